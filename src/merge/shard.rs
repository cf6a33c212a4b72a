//! One shard's output: its format, told by content, its header and its records.

use std::io::{self, BufRead, Cursor, Read};

use xxhash_rust::xxh3::Xxh3;

use crate::error::{Error, Result};
use crate::input::{SequenceFormat, Shard, Source};
use crate::output::{Destination, FormatCheck, sam, targets};

const BAM_MAGIC: &[u8] = b"BAM\x01";
/// Enough for the first fields of any line, since a name is at most 1 MiB.
const HEAD: u64 = 3 << 20;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum ShardFormat {
    Empty,
    /// That of `screen`, and that of `classify`.
    Summary,
    Composition,
    /// The table of `screen --targets`.
    Targets,
    Tsv,
    Sam,
    Bam,
    Gff3,
    Paf,
    Bed,
    Mummer,
    Fasta,
    Fastq,
    /// Kraken's line for each read.
    Kraken,
}

impl ShardFormat {
    fn of(head: &[u8]) -> Option<Self> {
        let line = head.split(|&byte| byte == b'\n').next().unwrap_or_default();
        let fields: Vec<&[u8]> = line.split(|&byte| byte == b'\t').take(13).collect();
        let number =
            |at: usize| fields.get(at).is_some_and(|field| field.first().is_some_and(u8::is_ascii_digit));
        let strand = |at: usize| matches!(fields.get(at), Some([b'+' | b'-']));
        Some(match head {
            [] => Self::Empty,
            _ if head.starts_with(BAM_MAGIC) => Self::Bam,
            // The lines of these two formats start with a user's name, which can look like any other format.
            _ if fields.len() >= 12 && number(1) && number(2) && strand(4) => Self::Paf,
            _ if fields.len() == 6 && number(1) && number(2) && strand(5) => Self::Bed,
            // With a grade; a suspect interval has no strand.
            _ if fields.len() == 7
                && number(1)
                && number(2)
                && number(4)
                && (strand(5) || fields[5] == b".")
                && !number(6) =>
            {
                Self::Bed
            }
            _ if head.starts_with(b"query\t") => Self::Tsv,
            _ if head == targets::HEADER.as_bytes() => Self::Targets,
            _ if head.starts_with(b"@HD\tVN:") => Self::Sam,
            _ if head.starts_with(b"##gff-version") => Self::Gff3,
            [b'C' | b'U', b'\t', ..] if fields.len() == 5 && number(2) && number(3) => Self::Kraken,
            [b'{', ..] if memchr::memmem::find(head, b"\"expect\":").is_some() => Self::Composition,
            [b'{', ..] => Self::Summary,
            [b'>', b' ', ..] => Self::Mummer,
            [b'>', ..] => Self::Fasta,
            [b'@', ..] => Self::Fastq,
            _ => return None,
        })
    }

    pub(super) fn name(self) -> &'static str {
        [
            "nothing",
            "JSON",
            "JSON",
            "a TSV of targets",
            "TSV",
            "SAM",
            "BAM",
            "GFF3",
            "PAF",
            "BED",
            "MUMmer",
            "FASTA",
            "FASTQ",
            "Kraken's lines",
        ][self as usize]
    }

    /// Whether a shard has something to say even with no record.
    fn has_header(self) -> bool {
        matches!(
            self,
            Self::Summary
                | Self::Composition
                | Self::Targets
                | Self::Tsv
                | Self::Sam
                | Self::Bam
                | Self::Gff3
        )
    }

    /// Refuses an output whose name promises another format. Between FASTA and FASTQ it only warns.
    pub(super) fn check_name(self, destination: &Destination) -> Result<()> {
        match self {
            Self::Fasta => FormatCheck::new(destination).compare(SequenceFormat::Fasta),
            Self::Fastq => FormatCheck::new(destination).compare(SequenceFormat::Fastq),
            _ => {}
        }
        let extension =
            destination.extension().unwrap_or_default().replace("gff3", "gff").replace("gff", "gff3");
        let named =
            ["json", "tsv", "sam", "bam", "cram", "gff3", "paf", "bed", "mummer"].contains(&&*extension);
        let own = if matches!(self, Self::Targets | Self::Kraken) { Self::Tsv } else { self };
        match named && own != Self::Empty && !extension.eq_ignore_ascii_case(own.name()) {
            true => Err(Error::usage(format_args!(
                "{destination}: the shards are {}, and merge does not convert",
                self.name()
            ))),
            false => Ok(()),
        }
    }
}

pub(super) struct ShardFile<'a> {
    pub(super) source: &'a Source,
    pub(super) format: ShardFormat,
    /// The lines before the records. BAM has them as text too.
    header: Vec<u8>,
    /// BAM's own list of the targets.
    targets: Vec<u8>,
    pub(super) records: Box<dyn BufRead>,
}

/// What all shards of one run have in common.
pub(super) struct ShardTemplate {
    source: String,
    format: ShardFormat,
    header: Vec<u8>,
}

impl<'a> ShardFile<'a> {
    pub(super) fn open(source: &'a Source, threads: usize) -> Result<Self> {
        let failed = |error| explain(source, error);
        let (mut stream, mut head) = (source.own_contents(threads).map_err(failed)?, Vec::new());
        (&mut stream).take(HEAD).read_until(b'\n', &mut head).map_err(failed)?;
        if head.starts_with(b"{") {
            // The parameters tell which command a summary is from.
            (&mut stream).take(HEAD).read_to_end(&mut head).map_err(failed)?;
        }
        let format = ShardFormat::of(&head).ok_or_else(|| {
            let advice = "tables, reports and MultiQC's files are made anew by merging the --summary files";
            Error::input(format_args!(
                "{source}: this is not hits, reads or a summary as sufflow writes them; {advice}"
            ))
        })?;
        let records = Box::new(Cursor::new(head).chain(stream));
        let mut shard = Self { source, format, header: Vec::new(), targets: Vec::new(), records };
        shard.read_header().map_err(failed)?;
        Ok(shard)
    }

    fn read_header(&mut self) -> io::Result<()> {
        let Self { header, targets, records, .. } = self;
        match self.format {
            ShardFormat::Targets | ShardFormat::Tsv | ShardFormat::Gff3 => {
                _ = records.read_until(b'\n', header)?
            }
            // No read's name can start with @ in SAM.
            ShardFormat::Sam => {
                while records.fill_buf()?.starts_with(b"@") {
                    records.read_until(b'\n', header)?;
                }
            }
            ShardFormat::Bam => {
                take(records, BAM_MAGIC.len(), &mut Vec::new())?;
                let text = take_length(records, &mut Vec::new())?;
                take(records, text, header)?;
                for _ in 0..take_length(records, targets)? {
                    let name = take_length(records, targets)?;
                    take(records, name + 4, targets)?;
                }
                return Ok(());
            }
            _ => return Ok(()),
        }
        if header.ends_with(b"\n") { Ok(()) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
    }

    /// Where the command line in a SAM header has ` --shard I/N`, and that shard.
    fn shard_option(&self) -> Option<(std::ops::Range<usize>, Shard)> {
        const OPTION: &[u8] = b" --shard";
        let program = memchr::memmem::rfind(&self.header, b"\tPN:sufflow\t")?;
        let start = program + memchr::memmem::rfind(&self.header[program..], OPTION)?;
        let value = self.header.get(start + OPTION.len() + 1..)?.split(u8::is_ascii_whitespace).next()?;
        let end = start + OPTION.len() + 1 + value.len();
        // Of renamed reads it tells nothing else, and the whole has no command line.
        let is_all = self.header.get(end) == Some(&b'\n');
        let before = self.header[..start].strip_suffix(b"\tCL:sufflow").filter(|_| is_all);
        Some((before.map_or(start, <[u8]>::len)..end, str::from_utf8(value).ok()?.parse().ok()?))
    }

    pub(super) fn part(&self) -> Option<Shard> {
        self.shard_option().map(|(_, part)| part)
    }

    /// Its header, as that of the whole.
    pub(super) fn merged_header(&self) -> Vec<u8> {
        let mut text = self.header.clone();
        text.drain(self.shard_option().map_or(0..0, |(range, _)| range));
        let text = sam::unsorted(&text);
        match self.format {
            ShardFormat::Bam => {
                [BAM_MAGIC, &(text.len() as u32).to_le_bytes(), &text, &self.targets].concat()
            }
            _ => text,
        }
    }

    pub(super) fn model(&self) -> ShardTemplate {
        let lines =
            self.header.split_inclusive(|&byte| byte == b'\n').filter(|line| !line.starts_with(b"@PG\t"));
        let header = lines.flatten().chain(&self.targets).copied().collect();
        ShardTemplate { source: self.source.to_string(), format: self.format, header }
    }

    pub(super) fn check_like(&self, model: &ShardTemplate) -> Result<()> {
        let (other, format) = (&model.source, model.format.name());
        let cause = match self.format {
            ShardFormat::Empty if !model.format.has_header() => return Ok(()),
            ShardFormat::Empty => {
                format!("it is empty, which a shard in {format} never is; it may be incomplete")
            }
            own if own != model.format => format!("it is {}, but {other} is {format}", own.name()),
            _ if self.model().header != model.header => {
                format!(
                    "its header is not that of {other}; they are not shards of one command on one reference"
                )
            }
            _ => return Ok(()),
        };
        Err(Error::input(format_args!("{}: {cause}", self.source)))
    }

    /// Passes on its records, in portions, and checks that the last is whole. Returns their digest, if there are any.
    pub(super) fn copy(&mut self, mut write: impl FnMut(&[u8]) -> Result<()>) -> Result<Option<u128>> {
        let failed = |error| explain(self.source, error);
        let (mut digest, mut portion, mut lines, mut last) = (Xxh3::new(), Vec::new(), 0, None);
        while !self.records.fill_buf().map_err(failed)?.is_empty() {
            portion.clear();
            if self.format == ShardFormat::Bam {
                take_length(&mut self.records, &mut portion)
                    .and_then(|len| take(&mut self.records, len, &mut portion))
                    .map_err(failed)?;
            } else {
                portion.extend_from_slice(self.records.fill_buf().map_err(failed)?);
                self.records.consume(portion.len());
                lines += memchr::memchr_iter(b'\n', &portion).count();
            }
            digest.update(&portion);
            last = portion.last().copied();
            write(&portion)?;
        }
        let whole =
            last.is_none_or(|last| last == b'\n') && (self.format != ShardFormat::Fastq || lines % 4 == 0);
        match whole || self.format == ShardFormat::Bam {
            true => Ok(last.map(|_| digest.digest128())),
            false => Err(failed(io::ErrorKind::UnexpectedEof.into())),
        }
    }
}

fn explain(source: &Source, error: io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => {
            Error::input(format_args!("{source}: it ends inside a record; the copy may be incomplete"))
        }
        _ => Error::io(source, error),
    }
}

/// Appends exactly `len` bytes. Memory grows with what is there, not with what a damaged file claims.
fn take(stream: &mut impl Read, len: usize, bytes: &mut Vec<u8>) -> io::Result<()> {
    match stream.take(len as u64).read_to_end(bytes)? == len {
        true => Ok(()),
        false => Err(io::ErrorKind::UnexpectedEof.into()),
    }
}

/// Appends one of BAM's lengths, and returns it.
fn take_length(stream: &mut impl Read, bytes: &mut Vec<u8>) -> io::Result<usize> {
    let mut length = [0; 4];
    stream.read_exact(&mut length)?;
    bytes.extend(length);
    Ok(u32::from_le_bytes(length) as usize)
}
