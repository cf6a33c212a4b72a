//! What the scanner tells of the records that it reads.

use crate::seq::Text;

/// Why input is refused. The caller adds the file and the record.
pub(crate) type Refusal = String;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum SequenceFormat {
    Fasta,
    Fastq,
}

/// Receives the parts of each record, in order.
pub(crate) trait RecordVisitor {
    fn header(&mut self, header: &[u8], format: SequenceFormat) -> Result<(), Refusal>;
    fn bases(&mut self, bases: &[u8]) -> Result<(), Refusal>;
    /// The `+` line of a FASTQ record, without the `+`.
    fn separator(&mut self, _comment: &[u8]) {}
    fn qualities(&mut self, _qualities: &[u8]) {}
    /// `width` is the length of the first line of bases.
    fn end(&mut self, width: usize) -> Result<(), Refusal>;
}

/// One that also takes bases that a job has packed, as [`Text::of_dna`] does. It must ignore widths.
pub(crate) trait PackedVisitor: RecordVisitor {
    fn packed(&mut self, bases: &Text) -> Result<(), Refusal>;
}
