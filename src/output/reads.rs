//! Writing records back as FASTA or FASTQ, as they are or masked.

use std::ops::Range;

use super::{BatchWriter, Destination, OutputId, Outputs, Row};
use crate::error::Result;
use crate::input::Record;

/// How masked bases are written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mask {
    Hard,
    Soft,
}

/// Opens an output for records as they were read, unless its name promises another format.
/// `endings` are those that the message offers instead.
pub(crate) fn open(outputs: &mut Outputs, destination: &Destination, endings: &str) -> Result<OutputId> {
    destination.refuse_other_formats(endings)?;
    outputs.open(destination)
}

/// Whether reads that go here are written as BAM.
pub(crate) fn is_bam(destination: &Destination) -> bool {
    matches!(destination.extension().as_deref(), Some("bam" | "ubam"))
}

/// A sample's name as the start of its reads' new names, which end at a blank.
pub(crate) fn as_read_name(sample: &str) -> String {
    sample.replace(|it: char| it.is_whitespace() || it.is_control(), "_")
}

/// Writes a record unchanged.
#[inline]
pub(crate) fn write(out: &mut BatchWriter, output: OutputId, record: Record<'_>) -> Result<()> {
    if record.wrapped_at().is_some() {
        return write_masked(out, output, record, &[], Mask::Soft);
    }
    let (block, text) = record.text();
    out.append_shared(output, block, text);
    Ok(())
}

/// Writes a record with the pieces of `header` in place of its own, which the `+` line then does not repeat.
pub(crate) fn write_renamed(
    out: &mut BatchWriter,
    output: OutputId,
    record: Record<'_>,
    header: [&[u8]; 2],
) -> Result<()> {
    let marker = if record.qualities().is_some() { b"@" } else { b">" };
    Row::new(out.buffer(output)).joined([marker, header[0], header[1]]).end();
    write_bases(out, output, record, &[], Mask::Soft)?;
    let buffer = out.buffer(output);
    if let Some(qualities) = record.qualities() {
        buffer.extend_from_slice(b"\n+\n");
        buffer.extend_from_slice(qualities);
    }
    buffer.push(b'\n');
    Ok(())
}

/// Writes a record with the bases of sorted, disjoint `stretches` masked.
pub(crate) fn write_masked(
    out: &mut BatchWriter,
    output: OutputId,
    record: Record<'_>,
    stretches: &[Range<usize>],
    mask: Mask,
) -> Result<()> {
    let (block, text) = record.text();
    let bases_start = text.start + record.header().len() + 2;
    out.buffer(output).extend_from_slice(&block[text.start..bases_start]);
    write_bases(out, output, record, stretches, mask)?;
    out.buffer(output).extend_from_slice(&block[bases_start + record.bases().len()..text.end]);
    Ok(())
}

/// In lines as long as those that it came in, without the last line break.
fn write_bases(
    out: &mut BatchWriter,
    output: OutputId,
    record: Record<'_>,
    mut stretches: &[Range<usize>],
    mask: Mask,
) -> Result<()> {
    const PIECE: usize = 1 << 16;
    let (bases, width) = (record.bases(), record.wrapped_at());
    for (start, piece) in (0..).step_by(width.unwrap_or(PIECE)).zip(bases.chunks(width.unwrap_or(PIECE))) {
        let buffer = out.buffer(output);
        buffer.extend((width.is_some() && start > 0).then_some(b'\n'));
        let written = buffer.len();
        buffer.extend_from_slice(piece);
        let end = start + piece.len();
        stretches = &stretches[stretches.iter().take_while(|stretch| stretch.end <= start).count()..];
        for stretch in stretches.iter().take_while(|stretch| stretch.start < end) {
            let masked =
                &mut buffer[written..][stretch.start.max(start) - start..stretch.end.min(end) - start];
            match mask {
                Mask::Hard => masked.fill(b'N'),
                Mask::Soft => masked.make_ascii_lowercase(),
            }
        }
        out.spill()?;
    }
    Ok(())
}
