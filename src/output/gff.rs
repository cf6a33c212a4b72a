//! GFF3.

use std::io::Write;
use std::ops::Range;

use super::{Locus, Row};
use crate::seq::Strand;

pub(crate) const HEADER: &[u8] = b"##gff-version 3\n";

/// Writes a stretch of a sequence. Its longest match is of `matched` with `locus`, in a record that
/// `description` describes.
pub(crate) fn write_match(
    buffer: &mut Vec<u8>,
    sequence: [&[u8]; 2],
    stretch: &Range<usize>,
    matched: &Range<usize>,
    locus: &Locus<'_>,
    description: &[u8],
) {
    // The specification's list lacks '/', but bedtools would not know PacBio's names with it escaped.
    let in_name = |character: char| character.is_ascii_alphanumeric() || ".:^*$@!+_?-|/".contains(character);
    // Nothing else may be escaped in a value, so text in other scripts stays as it is.
    let in_value = |character: char| !character.is_ascii_control() && !"%;=&,".contains(character);
    let row = Row::new(buffer)
        .with(|buffer| escape(buffer, &sequence.concat(), in_name))
        .text("sufflow")
        .text("nucleotide_match");
    let row = row
        .number(stretch.start + 1)
        .number(stretch.end)
        .number(matched.len())
        .strand(locus.strand)
        .text(".");
    let attributes = |buffer: &mut Vec<u8>| {
        buffer.extend(b"Name=");
        escape(buffer, locus.target, in_value);
        buffer.extend(b";Target=");
        escape(buffer, locus.target, in_value);
        let _ = write!(buffer, " {} {}", locus.range.start + 1, locus.range.end);
        if matched != stretch || matched.len() != locus.range.len() {
            // The rest of the stretch has no counterpart in the target. Operations go along the target.
            let mut flanks = [matched.start - stretch.start, stretch.end - matched.end];
            flanks.rotate_left(usize::from(locus.strand == Strand::Reverse));
            // Where a near match has its gaps is not known, so what they add up to comes at its end.
            let paired = matched.len().min(locus.range.len());
            let operations = [
                ('D', flanks[0]),
                ('M', paired),
                ('I', locus.range.len() - paired),
                ('D', matched.len() - paired + flanks[1]),
            ];
            let used =
                operations.iter().filter(|(_, len)| *len > 0).map(|(code, len)| format!("{code}{len}"));
            let _ = write!(buffer, ";Gap={}", used.collect::<Vec<_>>().join(" "));
        }
        if !description.is_empty() {
            buffer.extend(b";Note=");
            escape(buffer, description, in_value);
        }
    };
    row.with(attributes).end();
}

/// Bytes that are not UTF-8 are escaped too, since the file has to be.
fn escape(buffer: &mut Vec<u8>, text: &[u8], allowed: impl Fn(char) -> bool) {
    let encode =
        |buffer: &mut Vec<u8>, bytes: &[u8]| bytes.iter().for_each(|byte| _ = write!(buffer, "%{byte:02X}"));
    for chunk in text.utf8_chunks() {
        for character in chunk.valid().chars() {
            let room = &mut [0; 4];
            match (allowed(character), character.encode_utf8(room).as_bytes()) {
                (true, bytes) => buffer.extend(bytes),
                (false, bytes) => encode(buffer, bytes),
            }
        }
        encode(buffer, chunk.invalid());
    }
}
