//! GFF3.

use std::io::Write;
use std::ops::Range;

use super::{Place, Row};

pub(crate) const HEADER: &[u8] = b"##gff-version 3\n";

/// Writes a stretch of a sequence whose longest match is at `place`, in a record that `description` describes.
pub(crate) fn write_match(
    buffer: &mut Vec<u8>,
    sequence: [&[u8]; 2],
    stretch: &Range<usize>,
    place: &Place<'_>,
    description: &[u8],
) {
    // The specification's list lacks '/', but bedtools would not know PacBio's names with it escaped.
    let in_name = |byte: u8| byte.is_ascii_alphanumeric() || b".:^*$@!+_?-|/".contains(&byte);
    let in_value = |byte: u8| (b' '..=b'~').contains(&byte) && !b"%;=&,".contains(&byte);
    let row = Row::new(buffer)
        .with(|buffer| escape(buffer, &sequence.concat(), in_name))
        .text("sufflow")
        .text("nucleotide_match");
    let row = row
        .number(stretch.start + 1)
        .number(stretch.end)
        .number(place.range.len())
        .strand(place.strand)
        .text(".");
    let attributes = |buffer: &mut Vec<u8>| {
        buffer.extend(b"Name=");
        escape(buffer, place.target, in_value);
        buffer.extend(b";Target=");
        escape(buffer, place.target, in_value);
        let _ = write!(buffer, " {} {}", place.range.start + 1, place.range.end);
        if !description.is_empty() {
            buffer.extend(b";Note=");
            escape(buffer, description, in_value);
        }
    };
    row.with(attributes).end();
}

fn escape(buffer: &mut Vec<u8>, text: &[u8], allowed: impl Fn(u8) -> bool) {
    for &byte in text {
        match allowed(byte) {
            true => buffer.push(byte),
            false => _ = write!(buffer, "%{byte:02X}"),
        }
    }
}
