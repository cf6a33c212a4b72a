//! The header of a SAM or BAM file, and the references that it cannot describe.

use std::ffi::OsString;
use std::fmt::Write;
use std::str::FromStr;
use std::sync::OnceLock;

use super::inherited;
use crate::error::{Error, Result};
use crate::input::{BamHeader, Opening, ReadSet, Source};
use crate::seq::Catalog;
use crate::util::quoting::printable;
use crate::util::units::count;

const UNSORTED: &str = "@HD\tVN:1.6\tSO:unsorted\tGO:query\n";

/// An `@RG` line.
#[derive(Debug, Clone)]
pub(crate) struct ReadGroup {
    pub(super) id: String,
    line: String,
}

impl FromStr for ReadGroup {
    type Err = String;

    /// Takes an ID, which is then the sample's name too; or fields as BWA takes them, with `\t` for tabs.
    fn from_str(text: &str) -> Result<Self, String> {
        let fields = match text.replace("\\t", "\t") {
            fields if fields.contains('\t') || fields.starts_with("ID:") => {
                fields.trim_start_matches("@RG\t").to_owned()
            }
            id => format!("ID:{id}\tSM:{id}"),
        };
        let line = format!("@RG\t{fields}\n");
        let printable = fields.bytes().all(|byte| byte == b'\t' || (b' '..=b'~').contains(&byte));
        match (
            fields.split('\t').find_map(|field| field.strip_prefix("ID:")),
            line.parse::<noodles_sam::Header>(),
        ) {
            (Some(id), Ok(_)) if printable && !id.is_empty() => Ok(Self { id: id.to_owned(), line }),
            _ => {
                Err(r"expected an ID, or a line like '@RG\tID:lane1\tSM:sample', in printable ASCII"
                    .to_owned())
            }
        }
    }
}

pub(crate) struct SamHeader {
    /// Its reference sequences, which is all that the encoder needs.
    pub(super) inner: noodles_sam::Header,
    /// The same as text.
    text: String,
    pub(super) binary: bool,
    /// For each record, its number in the header. Empty records cannot be listed there.
    pub(super) ids: Vec<usize>,
    pub(super) read_group: Option<ReadGroup>,
    pub(super) phred64: bool,
}

impl SamHeader {
    /// `reference` is for messages.
    pub(crate) fn new(
        catalog: &Catalog,
        reference: &Source,
        read_group: Option<&ReadGroup>,
        binary: bool,
        phred64: bool,
    ) -> Result<Self> {
        let mut text = String::from(UNSORTED);
        let (mut ids, mut listed) = (Vec::with_capacity(catalog.len()), 0);
        for record in 0..catalog.len() {
            let (name, len) = (catalog.name(record), catalog.span(record).len());
            ids.push(listed);
            if len > 0 {
                let refuse = |cause| {
                    Error::input(format_args!(
                        "{reference}: record {} ({}): {cause}; use TSV, PAF or BED",
                        record + 1,
                        printable(name)
                    ))
                };
                check_reference(name, len).map_err(refuse)?;
                let _ = writeln!(text, "@SQ\tSN:{}\tLN:{len}", String::from_utf8_lossy(name));
                listed += 1;
            }
        }
        let inner = text.parse().map_err(|error| {
            Error::input(format_args!("{reference}: no SAM header can be made for it: {error}"))
        })?;
        Ok(Self { inner, text, binary, ids, read_group: read_group.cloned(), phred64 })
    }

    /// Writes it with the read groups, programs and comments of the reads, if those are BAM.
    pub(crate) fn write(&self, opening: &Opening, buffer: &mut Vec<u8>) {
        let headers: Vec<_> = opening.bam_headers().collect();
        let mut lines = inherited::lines(&headers);
        if let Some(group) = &self.read_group {
            lines.retain(|line| !line.starts_with(b"@RG\t"));
            lines.insert(0, group.line.trim_end_matches('\n').as_bytes());
        }
        let text = signed(self.text.as_bytes(), &lines);
        if !self.binary {
            return buffer.extend(text);
        }
        let sequences = self.inner.reference_sequences();
        let mut references = (sequences.len() as u32).to_le_bytes().to_vec();
        for (name, sequence) in sequences {
            references.extend((name.len() as u32 + 1).to_le_bytes().iter().chain(name.iter()).chain(&[0]));
            references.extend((sequence.length().get() as u32).to_le_bytes());
        }
        write_binary(&text, &references, buffer);
    }
}

/// Writes the header of BAM that holds reads as they came: that of their files, if those are BAM.
pub(crate) fn write_for_reads(opening: &Opening, set: &ReadSet, buffer: &mut Vec<u8>) -> Result<()> {
    const NO_REFERENCES: &[u8] = &[0; 4];
    let headers: Vec<_> = opening.bam_headers().collect();
    let mut aligned = headers.iter().filter(|(_, header)| header.references != NO_REFERENCES);
    let model: Option<&(&Source, BamHeader)> = aligned.next();
    if let Some((first, header)) = model
        && let Some((other, _)) = aligned.find(|(_, other)| other.references != header.references)
    {
        return Err(Error::input(format_args!(
            "{first} and {other} are aligned to different references, so their records cannot share a BAM file; write FASTQ"
        )));
    }
    let text = match &headers[..] {
        // Only one whole file is still in the order that its header states.
        [(_, only)] if set.sample.sources().len() == 1 && set.shard.is_none() => {
            signed(b"", &Vec::from_iter(only.lines()))
        }
        _ => {
            let sequences =
                model.iter().flat_map(|(_, header)| header.lines()).filter(|line| line.starts_with(b"@SQ\t"));
            signed(UNSORTED.as_bytes(), &Vec::from_iter(sequences.chain(inherited::lines(&headers))))
        }
    };
    write_binary(&text, model.map_or(NO_REFERENCES, |(_, header)| &header.references), buffer);
    Ok(())
}

/// `start`, then `lines`, then the `@PG` line of this run, which follows on the last one among them.
fn signed(start: &[u8], lines: &[&[u8]]) -> Vec<u8> {
    let programs = lines.iter().filter(|line| line.starts_with(b"@PG\t"));
    let ids: Vec<&[u8]> = programs.filter_map(|line| inherited::field(line, b"ID:")).collect();
    let numbered = (1..).map(|number| format!("sufflow.{number}"));
    let id = ["sufflow".to_owned()].into_iter().chain(numbered).find(|id| !ids.contains(&id.as_bytes()));
    let previous = ids.last().map(|last| format!("\tPP:{}", String::from_utf8_lossy(last)));
    let command = COMMAND_LINE.get().map_or("sufflow", String::as_str);
    let (id, previous, version) =
        (id.unwrap_or_default(), previous.unwrap_or_default(), env!("CARGO_PKG_VERSION"));
    let mut text = start.to_vec();
    text.extend(lines.iter().flat_map(|line| line.iter().chain(b"\n")));
    text.extend(format!("@PG\tID:{id}\tPN:sufflow{previous}\tVN:{version}\tCL:{command}\n").bytes());
    text
}

fn write_binary(text: &[u8], references: &[u8], buffer: &mut Vec<u8>) {
    buffer.extend([b"BAM\x01", &(text.len() as u32).to_le_bytes()[..], text, references].concat());
}

fn check_reference(name: &[u8], len: usize) -> Result<(), String> {
    const FORBIDDEN: &str = "\\,\"`'()[]{}<>";
    if len > i32::MAX as usize {
        return Err(format!("it is longer than the {} bases that SAM can hold", count(i32::MAX as usize)));
    }
    match name {
        [b'*' | b'=', ..] => Err("a name in SAM cannot start with '*' or '='".to_owned()),
        _ if name.iter().all(|byte| byte.is_ascii_graphic() && !FORBIDDEN.as_bytes().contains(byte)) => {
            Ok(())
        }
        _ => Err(format!("SAM cannot hold its name: only printable ASCII other than {FORBIDDEN} is allowed")),
    }
}

static COMMAND_LINE: OnceLock<String> = OnceLock::new();

/// Sets what `@PG` lines say that the command was, in the characters that SAM allows.
pub(crate) fn set_command_line(arguments: &[OsString]) {
    let words =
        Vec::from_iter(arguments.iter().map(|word| word.to_string_lossy().replace(char::is_control, " ")));
    COMMAND_LINE.get_or_init(|| words.join(" ").replace(|character: char| !character.is_ascii(), "?"));
}
