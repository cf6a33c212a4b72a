//! Reads and their overlaps as GFA 1.

use crate::analysis::Overlap;
use crate::analysis::members::portions;
use crate::error::{Error, Result};
use crate::input::Source;
use crate::output::{BatchWriter, OutputId, Row, push_number};
use crate::seq::{Alphabet, Catalog, Text};
use crate::util::quoting::printable;

/// Writes the header and a segment for each record. GFA has no field for the letters of a text, and
/// gets N or X for what is not a letter in other alphabets.
pub(crate) fn segments(
    out: &mut BatchWriter,
    output: OutputId,
    source: &Source,
    text: &Text,
    catalog: &Catalog,
) -> Result<()> {
    if let Some(record) = (0..catalog.len()).find(|&record| !is_segment_name(catalog.name(record))) {
        return Err(Error::input(format_args!(
            "{source}: record {} ({}): GFA allows only printable ASCII in a name, no * or = at its start and no +, or -, in it; rename the record, or write TSV or PAF",
            record + 1,
            printable(catalog.name(record))
        )));
    }
    let unknown = if text.alphabet() == Alphabet::Dna { b'N' } else { b'X' };
    Row::header(out.buffer(output), "H VN:Z:1.0");
    for (record, span) in (0..catalog.len()).map(|record| (record, catalog.span(record))) {
        let _unfinished = Row::new(out.buffer(output)).text("S").text(catalog.name(record));
        let spelled = !span.is_empty() && text.alphabet() != Alphabet::Text;
        for portion in portions(span.clone()).filter(|_| spelled) {
            let buffer = out.buffer(output);
            let start = buffer.len();
            buffer.extend(text.bases_as_read(catalog, portion));
            buffer[start..]
                .iter_mut()
                .filter(|letter| !letter.is_ascii_alphabetic())
                .for_each(|letter| *letter = unknown);
            out.spill()?;
        }
        let row = Row::new(out.buffer(output)).text(if spelled { "" } else { "*" });
        row.joined([b"LN:i:", itoa::Buffer::new().format(span.len()).as_bytes()]).end();
        out.spill()?;
    }
    Ok(())
}

pub(crate) fn link(buffer: &mut Vec<u8>, catalog: &Catalog, overlap: Overlap) {
    let from = Row::new(buffer).text("L").text(catalog.name(overlap.a)).strand(overlap.a_strand);
    let to = from.text(catalog.name(overlap.b)).strand(overlap.b_strand);
    to.with(|buffer| {
        push_number(buffer, overlap.len);
        buffer.push(b'M');
    })
    .end();
}

fn is_segment_name(name: &[u8]) -> bool {
    !matches!(name.first(), None | Some(b'*' | b'='))
        && name.iter().all(u8::is_ascii_graphic)
        && !name.windows(2).any(|pair| pair == b"+," || pair == b"-,")
}
