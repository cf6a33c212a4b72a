//! Reads as BAM records, without aligning them.

use noodles_sam::alignment::RecordBuf;
use noodles_sam::alignment::io::Write as _;
use noodles_sam::alignment::record::{Flags, MappingQuality};

use super::{fields, tags};
use crate::input::Records;
use crate::seq::Strand;

/// One thread's means to encode reads.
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
    ) -> Result<(), String> {
        let (read, record) = (reads.get(number), &mut self.record);
        if let Some(stored) = read.stored_bam() {
            buffer.extend_from_slice(stored);
            return Ok(());
        }
        fields::set_name(record, reads.unit_name(number))?;
        fields::scores(read, self.phred64, record.quality_scores_mut().as_mut())?;
        record.sequence_mut().as_mut().clear();
        tags::normalize(read.letters(), Strand::Forward, record.sequence_mut().as_mut());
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
