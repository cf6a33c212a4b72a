//! GFF3.

use std::io::Write;
use std::ops::Range;

use crate::output::{Locus, Row};
use crate::seq::Strand;

pub(crate) const HEADER: &[u8] = b"##gff-version 3\n";

/// The best match of an interval: of the bases `matched`, with `locus`, in a record that `description` describes.
pub(crate) struct Evidence<'a> {
    pub(crate) matched: Range<usize>,
    pub(crate) locus: Locus<'a>,
    pub(crate) score: usize,
    pub(crate) description: &'a [u8],
}

/// Nothing else may be escaped in a value, so text in other scripts stays as it is.
fn in_value(character: char) -> bool {
    !character.is_ascii_control() && !"%;=&,".contains(character)
}

fn begin<'a>(buffer: &'a mut Vec<u8>, sequence: [&[u8]; 2], kind: &str, interval: &Range<usize>) -> Row<'a> {
    // The specification's list lacks '/', but bedtools would not know PacBio's names with it escaped.
    let in_name = |character: char| character.is_ascii_alphanumeric() || ".:^*$@!+_?-|/".contains(character);
    let row = Row::new(buffer).with(|buffer| escape(buffer, &sequence.concat(), in_name)).text("sufflow");
    row.text(kind).number(interval.start + 1).number(interval.end)
}

/// Writes an interval that has a name and a score, but no one locus.
pub(crate) fn write_named(
    buffer: &mut Vec<u8>,
    sequence: [&[u8]; 2],
    interval: &Range<usize>,
    (name, score): (&[u8], usize),
    grade: &str,
) {
    let attributes = |buffer: &mut Vec<u8>| {
        buffer.extend(b"Name=");
        escape(buffer, name, in_value);
        let _ = write!(buffer, ";grade={grade}");
    };
    begin(buffer, sequence, "region", interval).number(score).text(".").text(".").with(attributes).end();
}

/// Writes an interval of a sequence. One without a match is a mere region.
pub(crate) fn write_interval(
    buffer: &mut Vec<u8>,
    sequence: [&[u8]; 2],
    interval: &Range<usize>,
    evidence: Option<&Evidence<'_>>,
    grade: Option<&str>,
) {
    let row =
        begin(buffer, sequence, if evidence.is_some() { "nucleotide_match" } else { "region" }, interval);
    let row = match evidence {
        Some(evidence) => row.number(evidence.score).strand(evidence.locus.strand),
        None => row.text(".").text("."),
    };
    let attributes = |buffer: &mut Vec<u8>| {
        evidence.iter().for_each(|evidence| evidence.push_attributes(buffer, interval));
        let separator = if evidence.is_some() { ";" } else { "" };
        grade.iter().for_each(|grade| _ = write!(buffer, "{separator}grade={grade}"));
    };
    row.text(".").with(attributes).end();
}

impl Evidence<'_> {
    fn push_attributes(&self, buffer: &mut Vec<u8>, interval: &Range<usize>) {
        let Self { matched, locus, description, .. } = self;
        buffer.extend(b"Name=");
        escape(buffer, locus.target, in_value);
        buffer.extend(b";Target=");
        escape(buffer, locus.target, |character| in_value(character) && character != ' ');
        let _ = write!(buffer, " {} {}", locus.range.start + 1, locus.range.end);
        // A better grade can take part of a match, or all of it.
        let inside = matched.start.clamp(interval.start, interval.end)
            ..matched.end.clamp(interval.start, interval.end);
        if inside != *interval || inside.len() != locus.range.len() {
            // The rest of the interval has no counterpart in the target. Operations go along the target.
            let mut flanks = [inside.start - interval.start, interval.end - inside.end];
            flanks.rotate_left(usize::from(locus.strand == Strand::Reverse));
            // Where an alignment has its gaps is not known, so what they add up to comes at its end.
            let paired = inside.len().min(locus.range.len());
            let operations = [
                ('D', flanks[0]),
                ('M', paired),
                ('I', locus.range.len() - paired),
                ('D', inside.len() - paired + flanks[1]),
            ];
            let used =
                operations.iter().filter(|(_, len)| *len > 0).map(|(code, len)| format!("{code}{len}"));
            let _ = write!(buffer, ";Gap={}", used.collect::<Vec<_>>().join(" "));
        }
        if !description.is_empty() {
            buffer.extend(b";Note=");
            escape(buffer, description, in_value);
        }
    }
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
