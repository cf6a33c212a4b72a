//! Writing records back as FASTA or FASTQ, as they are or masked.

mod format_check;
pub(crate) mod sam;

pub(crate) use format_check::FormatCheck;

use std::ops::Range;

use super::{BatchWriter, Destination, OutputId, Outputs};
use crate::error::Result;
use crate::input::Record;

/// A long record is not copied whole, but by so many bytes.
const AT_ONCE: usize = 1 << 16;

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
    outputs.open_for_anything(destination)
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
    write_piece(out, output, record, &header, 0..record.bases().len(), &[], Mask::Soft)
}

/// The same for a `piece` of a record, with the bases of sorted, disjoint `stretches` of the record masked.
#[inline]
pub(crate) fn write_piece(
    out: &mut BatchWriter,
    output: OutputId,
    record: Record<'_>,
    header: &[&[u8]],
    piece: Range<usize>,
    stretches: &[Range<usize>],
    mask: Mask,
) -> Result<()> {
    let buffer = out.buffer(output);
    buffer.push(if record.qualities().is_some() { b'@' } else { b'>' });
    header.iter().for_each(|part| buffer.extend_from_slice(part));
    buffer.push(b'\n');
    write_bases(out, output, record, piece.clone(), stretches, mask)?;
    if let Some(qualities) = record.qualities() {
        out.buffer(output).extend_from_slice(b"\n+\n");
        write_long(out, output, &qualities[piece])?;
    }
    out.buffer(output).push(b'\n');
    Ok(())
}

#[inline]
fn write_long(out: &mut BatchWriter, output: OutputId, text: &[u8]) -> Result<()> {
    text.chunks(AT_ONCE).try_for_each(|part| {
        out.buffer(output).extend_from_slice(part);
        if part.len() == AT_ONCE { out.spill() } else { Ok(()) }
    })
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
    write_bases(out, output, record, 0..record.bases().len(), stretches, mask)?;
    write_long(out, output, &block[bases_start + record.bases().len()..text.end])
}

/// In lines as long as those that it came in, without the last line break.
fn write_bases(
    out: &mut BatchWriter,
    output: OutputId,
    record: Record<'_>,
    range: Range<usize>,
    mut stretches: &[Range<usize>],
    mask: Mask,
) -> Result<()> {
    let (bases, width) = (&record.bases()[range.clone()], record.wrapped_at());
    for (start, piece) in
        (range.start..).step_by(width.unwrap_or(AT_ONCE)).zip(bases.chunks(width.unwrap_or(AT_ONCE)))
    {
        let buffer = out.buffer(output);
        buffer.extend((width.is_some() && start > range.start).then_some(b'\n'));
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
