//! Records that needletail has parsed. It reads a file in order and trusts it, which suits small files and a
//! caller's own parser.

use needletail::FastxReader;

use super::records::{Records, Rewriter};
use super::visitor::{RecordVisitor, Refusal, SequenceFormat};

/// Shows the next record to `visitor`, and returns its bytes; `None` at the end.
pub(in crate::input) fn show_next(
    parser: &mut dyn FastxReader,
    visitor: &mut impl RecordVisitor,
) -> Result<Option<usize>, Refusal> {
    let Some(record) = parser.next().transpose().map_err(|error| error.to_string())? else { return Ok(None) };
    visitor.header(record.id(), record.qual().map_or(SequenceFormat::Fasta, |_| SequenceFormat::Fastq))?;
    visitor.bases(&record.seq())?;
    if let Some(qualities) = record.qual() {
        visitor.separator(b"");
        visitor.qualities(qualities);
    }
    visitor.end(0).map(|()| Some(record.all().len()))
}

impl Records {
    /// About the next `bytes` of a parser's records; none only at its end.
    pub(crate) fn of_needletail(parser: &mut dyn FastxReader, bytes: usize) -> Result<Self, Refusal> {
        let (mut rewriter, mut records, mut taken) = (Rewriter::default(), Self::default(), 0);
        while taken < bytes
            && let Some(more) = show_next(parser, &mut rewriter)?
        {
            taken += more;
        }
        rewriter.drain_into(&mut records);
        Ok(records)
    }
}
