//! Reads as BAM records, without aligning them.

use noodles_sam::alignment::RecordBuf;
use noodles_sam::alignment::io::Write as _;
use noodles_sam::alignment::record::{Flags, MappingQuality};

use super::{fields, tags};
use crate::input::Records;
use crate::seq::Strand;

/// One thread's working memory for encoding reads.
pub(crate) struct ReadEncoder {
    phred64: bool,
    header: noodles_sam::Header,
    record: RecordBuf,
    bam: noodles_bam::io::Writer<Vec<u8>>,
}

impl ReadEncoder {
    pub(crate) fn new(phred64: bool) -> Self {
        let (header, record) = Default::default();
        Self { phred64, header, record, bam: Vec::new().into() }
    }

    /// Appends the record that a read came from, or else an unaligned one. The error says why BAM cannot hold it.
    pub(crate) fn write(
        &mut self,
        buffer: &mut Vec<u8>,
        reads: &Records,
        number: usize,
        new_name: Option<&[u8]>,
    ) -> Result<(), String> {
        let (read, record) = (reads.get(number), &mut self.record);
        if let Some(stored) = read.stored_bam() {
            match new_name {
                Some(name) => fields::set_name(record, name).map(|()| push_renamed(buffer, stored, name))?,
                None => buffer.extend_from_slice(stored),
            }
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

/// Appends a stored BAM record with another name, of at most 254 bytes, and nothing else changed.
fn push_renamed(buffer: &mut Vec<u8>, stored: &[u8], name: &[u8]) {
    // From the record's own length on.
    const NAME_LEN: usize = 12;
    const NAME: usize = 36;
    let (start, after_name) = (buffer.len(), &stored[NAME + usize::from(stored[NAME_LEN])..]);
    buffer.extend(((NAME - 4 + name.len() + 1 + after_name.len()) as u32).to_le_bytes());
    [&stored[4..NAME], name, b"\0", after_name].iter().for_each(|part| buffer.extend_from_slice(part));
    buffer[start + NAME_LEN] = name.len() as u8 + 1;
}
