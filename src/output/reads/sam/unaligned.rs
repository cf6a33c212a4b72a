//! Reads as BAM records, without aligning them.

use noodles_sam::alignment::RecordBuf;
use noodles_sam::alignment::io::Write as _;
use noodles_sam::alignment::record::{Flags, MappingQuality};

use super::{ReadsHeader, fields, stored, tags};
use crate::input::Records;
use crate::seq::Strand;

/// One thread's working memory for encoding reads.
pub(crate) struct ReadEncoder {
    phred64: bool,
    header: noodles_sam::Header,
    record: RecordBuf,
    bam: noodles_bam::io::Writer<Vec<u8>>,
    new_tags: Vec<u8>,
}

impl ReadEncoder {
    /// A read's bases and qualities, and three copies of its record.
    pub(crate) const MEMORY_PER_BASE: usize = 7;

    pub(crate) fn new(phred64: bool) -> Self {
        let (header, record, new_tags) = Default::default();
        Self { phred64, header, record, bam: Vec::new().into(), new_tags }
    }

    /// Appends the record that a read came from, or else an unaligned one. The error says why BAM cannot hold it.
    pub(crate) fn write(
        &mut self,
        buffer: &mut Vec<u8>,
        header: &ReadsHeader,
        reads: &Records,
        number: usize,
        new_name: Option<&[u8]>,
    ) -> Result<(), String> {
        let (read, record) = (reads.get(number), &mut self.record);
        if let Some((whole, parsed)) = read.stored_bam().zip(read.bam()) {
            new_name.map_or(Ok(()), |name| fields::set_name(record, name))?;
            let before_tags = &whole[..whole.len() - parsed.data().as_bytes().len()];
            push_record(buffer, before_tags, new_name, header.retagging.tags(read, &mut self.new_tags)?);
            return Ok(());
        }
        fields::set_name(record, new_name.unwrap_or_else(|| reads.unit_name(number)))?;
        fields::scores(read, self.phred64, record.quality_scores_mut().as_mut())?;
        record.sequence_mut().as_mut().clear();
        tags::normalize(read.bases(), Strand::Forward, record.sequence_mut().as_mut());
        let mate =
            Flags::SEGMENTED | Flags::MATE_UNMAPPED | [Flags::FIRST_SEGMENT, Flags::LAST_SEGMENT][number & 1];
        *record.flags_mut() = Flags::UNMAPPED | if reads.paired() { mate } else { Flags::empty() };
        *record.mapping_quality_mut() = MappingQuality::new(0);
        self.bam
            .write_alignment_record(&self.header, record)
            .map_err(|error| format!("BAM cannot hold it: {error}"))?;
        buffer.append(self.bam.get_mut());
        Ok(())
    }
}

impl ReadsHeader {
    /// Whether the mate of the read `first` has to be written before it, to keep the order that the header promises.
    pub(crate) fn puts_second_first(&self, reads: &Records, first: usize) -> bool {
        let position = |read| {
            let record = reads.get(read).bam()?;
            // Records without a reference come last.
            let reference = record.reference_sequence_id().and_then(Result::ok).unwrap_or(usize::MAX);
            Some((reference, record.alignment_start().and_then(Result::ok)))
        };
        self.is_by_position && position(first + 1) < position(first)
    }
}

/// Appends a stored BAM record from its parts, perhaps with another name, of at most 254 bytes.
fn push_record(buffer: &mut Vec<u8>, before_tags: &[u8], new_name: Option<&[u8]>, tags: &[u8]) {
    // From the record's own length on.
    const NAME_LEN: usize = 12;
    const NAME: usize = 36;
    let start = buffer.len();
    match new_name {
        Some(name) => {
            let after_name = &before_tags[NAME + usize::from(before_tags[NAME_LEN])..];
            [&before_tags[..NAME], name, b"\0", after_name]
                .iter()
                .for_each(|it| buffer.extend_from_slice(it));
            buffer[start + NAME_LEN] = name.len() as u8 + 1;
        }
        None => buffer.extend_from_slice(before_tags),
    }
    stored::append_to_record(buffer, start, tags);
}
