//! The header of a SAM or BAM file, and the references that it cannot describe.

use std::collections::HashSet;
use std::ffi::OsString;
use std::fmt::Write;
use std::str::FromStr;
use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;

use super::header_line::HeaderLine;
use super::joining::JoinedHeader;
use super::renaming::rename;
use super::retagging::Retagging;
use crate::error::{Error, Result};
use crate::input::{BamHeader, Opening, ReadSet, Shard, Source};
use crate::seq::Catalog;
use crate::util::log::warn;
use crate::util::quoting::printable;
use crate::util::units::count;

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

/// The header of reads that are aligned here.
pub(crate) struct SamHeader {
    /// Its reference sequences, which is all that noodles' encoder needs.
    pub(super) inner: noodles_sam::Header,
    /// The same as text.
    sequences: String,
    pub(super) binary: bool,
    /// For each record, its number in the header. Empty records cannot be listed there.
    pub(super) ids: Vec<usize>,
    pub(super) read_group: Option<ReadGroup>,
    pub(super) phred64: bool,
    shard: Option<Shard>,
    /// Known once it is written.
    pub(super) retagging: Retagging,
    /// Whether a tag has been left out that SAM cannot hold.
    pub(super) has_warned: AtomicBool,
}

impl SamHeader {
    /// `reference` is for messages.
    pub(crate) fn new(
        catalog: &Catalog,
        reference: &Source,
        read_group: Option<&ReadGroup>,
        binary: bool,
        set: &ReadSet,
    ) -> Result<Self> {
        let mut sequences = String::new();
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
                let _ = writeln!(sequences, "@SQ\tSN:{}\tLN:{len}", String::from_utf8_lossy(name));
                listed += 1;
            }
        }
        let inner = sequences.parse().map_err(|error| {
            Error::input(format_args!("{reference}: no SAM header can be made for it: {error}"))
        })?;
        let (retagging, has_warned) = Default::default();
        let (read_group, phred64, shard) = (read_group.cloned(), set.phred64, set.shard);
        Ok(Self { inner, sequences, binary, ids, read_group, phred64, shard, retagging, has_warned })
    }

    /// Writes it with the read groups, programs and comments of the reads, if those are BAM.
    /// `renamed_as` is the sample that they are renamed after.
    pub(crate) fn write(&mut self, opening: &Opening, renamed_as: Option<&str>, buffer: &mut Vec<u8>) {
        let mut joined = JoinedHeader::of_all(&Vec::from_iter(opening.bam_headers()));
        renamed_as.inspect(|sample| rename(&mut joined, sample));
        match &self.read_group {
            Some(group) => {
                joined.lines.retain(|line| !line.is(b"@RG"));
                joined.lines.insert(1, HeaderLine::new(group.line.trim_end_matches('\n').as_bytes()));
            }
            None => joined.clash.iter().for_each(warn),
        }
        let mut text = Vec::new();
        joined.lines[0].push(&mut text);
        text.extend(self.sequences.bytes());
        push_signed(&mut text, &joined.lines[1..], command_line(renamed_as.is_some(), self.shard));
        self.retagging = joined.retagging.settled();
        if !self.binary {
            return buffer.extend(text);
        }
        let sequences = self.inner.reference_sequences();
        let mut references = (sequences.len() as u32).to_le_bytes().to_vec();
        for (name, sequence) in sequences {
            references.extend((name.len() as u32 + 1).to_le_bytes().iter().chain(name.iter()).chain(&[0]));
            references.extend((sequence.length().get() as u32).to_le_bytes());
        }
        buffer.extend(as_bam(&text, &references));
    }
}

/// The header of BAM that holds reads as they came: that of their files, if those are BAM.
#[derive(Default)]
pub(crate) struct ReadsHeader {
    /// As BAM starts.
    pub(crate) stored: Vec<u8>,
    /// Whether it promises records in the order of their positions.
    pub(super) is_by_position: bool,
    pub(super) retagging: Retagging,
}

impl ReadsHeader {
    /// `renamed_as` is the sample that the reads are renamed after.
    pub(crate) fn new(opening: &Opening, set: &ReadSet, renamed_as: Option<&str>) -> Result<Self> {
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
        let mut joined = match &headers[..] {
            // Only one whole file is still in the order that its header states.
            [(_, only)] if set.sample.sources().len() == 1 && set.shard.is_none() => {
                JoinedHeader::of_one(only)
            }
            _ => {
                let mut joined = JoinedHeader::of_all(&headers);
                let lines = model.iter().flat_map(|(_, header)| header.lines());
                joined
                    .lines
                    .splice(1..1, lines.filter(|line| line.starts_with(b"@SQ\t")).map(HeaderLine::new));
                joined
            }
        };
        renamed_as.inspect(|sample| rename(&mut joined, sample));
        joined.clash.iter().for_each(warn);
        let mut text = Vec::new();
        push_signed(&mut text, &joined.lines, command_line(renamed_as.is_some(), set.shard));
        Ok(Self {
            stored: as_bam(&text, model.map_or(NO_REFERENCES, |(_, header)| &header.references)),
            is_by_position: joined.lines.first().is_some_and(promises_order_of_positions),
            retagging: joined.retagging.settled(),
        })
    }
}

fn promises_order_of_positions(first_line: &HeaderLine) -> bool {
    let says_so = |(name, value): (&[u8; 2], &[u8])| match name {
        b"SO" | b"SS" => memchr::memmem::find(value, b"coordinate").is_some(),
        b"GO" => value == b"reference",
        _ => false,
    };
    first_line.is(b"@HD") && first_line.fields().any(says_so)
}

/// Appends `lines`, then the `@PG` line of this run, which follows on the last program that no other follows.
fn push_signed(text: &mut Vec<u8>, lines: &[HeaderLine], command: Option<String>) {
    let of_programs =
        |name| lines.iter().filter(|line| line.is(b"@PG")).filter_map(move |line| line.get(name));
    let [ids, followed] = [b"ID", b"PP"].map(|name| HashSet::<_>::from_iter(of_programs(name)));
    let numbered = (1..).map(|number| format!("sufflow.{number}"));
    let id = ["sufflow".to_owned()].into_iter().chain(numbered).find(|id| !ids.contains(id.as_bytes()));
    let mut own = HeaderLine::new(format!("@PG\tID:{}\tPN:sufflow", id.unwrap_or_default()).as_bytes());
    of_programs(b"ID").rfind(|id| !followed.contains(id)).inspect(|previous| own.set(b"PP", previous));
    own.set(b"VN", env!("CARGO_PKG_VERSION").as_bytes());
    command.inspect(|command| own.set(b"CL", command.as_bytes()));
    lines.iter().chain([&own]).for_each(|line| line.push(text));
}

/// Its paths would give away the old names of reads that are renamed. Then only the shard is told, for `merge`.
fn command_line(is_renamed: bool, shard: Option<Shard>) -> Option<String> {
    match is_renamed {
        true => shard.map(|shard| format!("sufflow --shard {}/{}", shard.number, shard.of)),
        false => Some(COMMAND_LINE.get().map_or("sufflow", String::as_str).to_owned()),
    }
}

fn as_bam(text: &[u8], references: &[u8]) -> Vec<u8> {
    [b"BAM\x01", &(text.len() as u32).to_le_bytes()[..], text, references].concat()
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
