//! A quick look at the first reads of a regular file, to tell what it holds and whose mate it is.
//!
//! A file that cannot be read shows nothing here. Reading it in earnest reports why.

use std::io::Read;

use super::decode::{Decoded, Purpose, decode};
use super::mates::{LONGEST_FASTA_MATE, mostly_neighbours, shared_name};
use super::scanner::Scanner;
use super::stream::Stream;
use super::visitor::{RecordVisitor, Refusal, SequenceFormat};
use super::{BamHeader, Decoding, Source, bam};
use crate::seq::{Alphabet, name_of};
use crate::util::first_error::FirstError;

const READS: usize = 32;
const BYTES: usize = 1 << 15;
/// The bases kept of each read, which tell a mate from a copy.
const BASES: usize = 24;

#[derive(Default)]
struct PreviewedRead {
    header: Vec<u8>,
    start: Vec<u8>,
    len: usize,
}

#[derive(Default)]
pub(super) struct Preview {
    reads: Vec<PreviewedRead>,
    pub(super) is_fasta: bool,
    /// Whether it is BAM with reads that are flagged as paired.
    pub(super) has_flagged_pairs: bool,
}

fn open(source: &Source) -> Option<Decoded> {
    let file = source.is_regular_file().then(|| source.open().ok())??;
    decode(Stream::of_reader(file), Purpose::Preview, &Decoding::new(0, &FirstError::default())).ok()
}

pub(super) fn bam_header(source: &Source) -> Option<BamHeader> {
    let decoded = open(source).filter(|decoded| decoded.is_bam)?;
    bam::BamReader::new(decoded.stream, None).ok().map(|(_, header)| header)
}

impl Preview {
    pub(super) fn of(source: &Source) -> Self {
        let mut preview = Self::default();
        match open(source) {
            Some(decoded) if decoded.is_bam => _ = preview.read_bam(decoded),
            Some(decoded) => {
                let mut text = Vec::new();
                let _ = decoded.stream.take(BYTES as u64).read_to_end(&mut text);
                let (mut scanner, mut rest) = (Scanner::new(Alphabet::Text), &text[..]);
                while !rest.is_empty() && scanner.feed(&mut rest, &mut preview).is_ok() {}
            }
            None => {}
        }
        preview
    }

    fn read_bam(&mut self, decoded: Decoded) -> Option<()> {
        let (mut reader, _) = bam::BamReader::new(decoded.stream, None).ok()?;
        let mut bytes = 0;
        while bytes < 4 * BYTES {
            let (reads, _) = reader.read(BYTES).ok().filter(|&(_, passed)| passed > 0)?;
            bytes += reads.bytes();
            for read in reads.iter() {
                self.has_flagged_pairs |= read.bam()?.flags().is_segmented();
                let _ =
                    self.header(read.header(), SequenceFormat::Fastq).and_then(|()| self.bases(read.bases()));
            }
        }
        Some(())
    }

    pub(super) fn is_empty(&self) -> bool {
        self.reads.is_empty()
    }

    pub(super) fn first_name(&self) -> &[u8] {
        self.reads.first().map_or(b"", |read| name_of(&read.header))
    }

    /// The first name without a mate's suffix, and so the same in all files of a lane.
    pub(super) fn first_spot(&self) -> &[u8] {
        match self.first_name() {
            // In `SRR1.1`, unlike `SRR1.7.1`, the number is the read's own.
            [stem @ .., b'.', b'1'..=b'4'] if !stem.contains(&b'.') => self.first_name(),
            [stem @ .., b'/' | b'.' | b'_' | b'-' | b':' | b'#', b'1'..=b'4' | b'F' | b'R' | b'f' | b'r'] => {
                stem
            }
            [stem @ .., b'/' | b'.' | b'_' | b'-' | b':' | b'#', b'R', b'1' | b'2'] => stem,
            name => name,
        }
    }

    pub(super) fn longest(&self) -> usize {
        self.reads.iter().map(|read| read.len).max().unwrap_or(0)
    }

    /// Whether its reads all have one length, as those of an index do.
    pub(super) fn is_uniform(&self) -> bool {
        self.reads.iter().all(|read| read.len == self.reads[0].len)
    }

    /// Which mate the first header says that it is: by `/2` after its name, or Illumina's `2:N:`.
    pub(super) fn mate_number(&self) -> Option<u8> {
        let mut words = self.reads.first()?.header.split(u8::is_ascii_whitespace);
        words.find_map(|word| match *word {
            [.., b'/', number @ b'1'..=b'4'] | [number @ b'1'..=b'4', b':', b'N' | b'Y', b':', ..] => {
                Some(number)
            }
            _ => None,
        })
    }

    /// Whether it is FASTA of contigs or chromosomes, by their lengths or by the names that assemblers give.
    pub(super) fn is_assembly(&self) -> bool {
        const NAMES: [&str; 6] = ["contig", "scaffold", "node_", "ctg", "utg", "tig0"];
        let name = self.first_name().to_ascii_lowercase();
        // Simulators name reads for their origin, as in `chr1_1500`.
        let is_chromosome = name.starts_with(b"chr") && name.iter().all(u8::is_ascii_alphanumeric);
        let is_named_so = is_chromosome || NAMES.iter().any(|start| name.starts_with(start.as_bytes()));
        self.is_fasta && (self.longest() > LONGEST_FASTA_MATE || is_named_so && self.mate_number().is_none())
    }

    pub(super) fn is_interleaved(&self) -> bool {
        let reads: Vec<_> = self.reads.iter().map(|read| (name_of(&read.header), read.len)).collect();
        !self.is_assembly() && mostly_neighbours(&reads, !self.is_fasta).is_some()
    }

    /// Whether the two files' reads are mates by their names, one by one.
    pub(super) fn is_in_step_with(&self, other: &Self) -> bool {
        // The last header may be cut off.
        let compared = self.reads.len().min(other.reads.len()).saturating_sub(1).max(1);
        let are_mates = |(one, other): (&PreviewedRead, &PreviewedRead)| {
            let (one, other) = (name_of(&one.header), name_of(&other.header));
            shared_name(one, other).or(shared_name(other, one)).is_some()
        };
        !self.is_empty()
            && !other.is_empty()
            && self.reads.iter().zip(&other.reads).take(compared).all(are_mates)
    }

    /// Whether most reads start with the same bases in both files, as in a copy or a trimmed one.
    pub(super) fn is_copy_of(&self, other: &Self) -> bool {
        let reads = self.reads.iter().zip(&other.reads);
        let same =
            reads.clone().filter(|(one, other)| one.start.iter().zip(&other.start).all(|(a, b)| a == b));
        2 * same.count() > reads.count()
    }
}

impl RecordVisitor for Preview {
    fn header(&mut self, header: &[u8], format: SequenceFormat) -> Result<(), Refusal> {
        if self.reads.len() == READS {
            return Err("enough has been seen".into());
        }
        self.is_fasta = format == SequenceFormat::Fasta;
        self.reads.push(PreviewedRead { header: header.to_vec(), ..PreviewedRead::default() });
        Ok(())
    }

    fn bases(&mut self, bases: &[u8]) -> Result<(), Refusal> {
        if let Some(read) = self.reads.last_mut() {
            read.start.extend(bases.iter().take(BASES - read.start.len()));
            read.len += bases.len();
        }
        Ok(())
    }

    fn end(&mut self, _width: usize) -> Result<(), Refusal> {
        Ok(())
    }
}
