//! A quick look at the first reads of a regular file, to tell what it holds and whose mate it is.
//!
//! A file that cannot be read shows nothing here. Reading it in earnest reports why.

use std::collections::HashMap;
use std::io::Read;

use crate::input::bam::pairs;
use crate::input::compression::decode::{Decoded, Purpose, decode};
use crate::input::compression::stream::Stream;
use crate::input::formats::mates::{
    LONGEST_FASTA_MATE, are_mates_without_flags, inner_mark, mostly_neighbours, shared_name, spot_of,
};
use crate::input::formats::scanner::Scanner;
use crate::input::formats::visitor::{RecordVisitor, Refusal, SequenceFormat};
use crate::input::{BamHeader, Decoding, Source, bam};
use crate::seq::{Alphabet, name_of};
use crate::util::first_error::FirstError;

const READS: usize = 32;
/// For two files whose names promise mates that their first reads do not show.
const DEEPER_READS: usize = 10_000;
/// The text that is looked at for each read.
const BYTES_PER_READ: usize = 1 << 10;
/// The bases kept of each read, which tell a mate from a copy.
const BASES: usize = 64;
/// So many of them are equal only in one read and its copy.
const TELLING_BASES: usize = 24;

/// What the reads that two files name alike are to each other.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kinship {
    /// There are too few such reads.
    Unrelated,
    Mates,
    /// The same reads, perhaps trimmed.
    Repeats,
}

#[derive(Default)]
struct PreviewedRead {
    header: Vec<u8>,
    start: Vec<u8>,
    len: usize,
}

impl PreviewedRead {
    fn name(&self) -> &[u8] {
        name_of(&self.header)
    }

    /// By `/2` after its name, or Illumina's `2:N:`.
    fn mate_number(&self) -> Option<u8> {
        self.header.split(u8::is_ascii_whitespace).find_map(|word| match *word {
            [.., b'/', number @ b'1'..=b'4'] | [number @ b'1'..=b'4', b':', b'N' | b'Y', b':', ..] => {
                Some(number)
            }
            _ => inner_mark(word).map(|at| word[at]),
        })
    }

    fn is_other_mate_than(&self, other: &Self) -> Option<bool> {
        Some(self.mate_number()? != other.mate_number()?)
    }

    fn is_named_like(&self, other: &Self) -> bool {
        shared_name(self.name(), other.name()).or(shared_name(other.name(), self.name())).is_some()
    }

    /// Whether the two have the same bases, though either may have lost some at its ends.
    fn repeats(&self, other: &Self) -> bool {
        let starts_within = |one: &[u8], other: &[u8]| {
            one.get(..TELLING_BASES).is_some_and(|start| other.windows(start.len()).any(|it| it == start))
        };
        let (one, other_start) = (&self.start, &other.start);
        let has_same_bases = one.iter().zip(other_start).take(TELLING_BASES).all(|(a, b)| a == b)
            || starts_within(one, other_start)
            || starts_within(other_start, one);
        has_same_bases && self.is_other_mate_than(other) != Some(true)
    }
}

#[derive(Default)]
pub(crate) struct Preview {
    reads: Vec<PreviewedRead>,
    /// The most that it takes.
    limit: usize,
    /// Whether these are all of the file's reads.
    is_whole: bool,
    pub(crate) is_fasta: bool,
    is_bam: bool,
    /// Whether it is BAM with reads that are flagged as paired.
    pub(crate) has_flagged_pairs: bool,
}

fn open(source: &Source) -> Option<Decoded> {
    let file = source.is_regular_file().then(|| source.open().ok())??;
    decode(Stream::of_reader(file), Purpose::Preview, &Decoding::new(0, &FirstError::default())).ok()
}

pub(crate) fn bam_header(source: &Source) -> Option<BamHeader> {
    let decoded = open(source).filter(|decoded| decoded.is_bam)?;
    bam::BamReader::new(decoded.stream, None).ok().map(|(_, header)| header)
}

/// Of any regular file, decompressed.
pub(crate) fn first_bytes(source: &Source) -> Option<Vec<u8>> {
    open(source).map(|decoded| start_of(decoded, READS * BYTES_PER_READ))
}

fn start_of(decoded: Decoded, len: usize) -> Vec<u8> {
    let mut text = Vec::new();
    let _ = decoded.stream.take(len as u64).read_to_end(&mut text);
    text
}

impl Preview {
    pub(crate) fn of(source: &Source) -> Self {
        let mut preview = Self::of_first(source, READS);
        if preview.is_bam && !preview.has_flagged_pairs {
            preview.has_flagged_pairs = source.path().is_some_and(pairs::shows_pairs);
        }
        preview
    }

    pub(crate) fn deeper(source: &Source) -> Self {
        Self::of_first(source, DEEPER_READS)
    }

    fn of_first(source: &Source, limit: usize) -> Self {
        let (mut preview, bytes) = (Self { limit, ..Self::default() }, limit * BYTES_PER_READ);
        match open(source) {
            Some(decoded) if decoded.is_bam => _ = preview.read_bam(decoded, bytes),
            Some(decoded) => {
                let text = start_of(decoded, bytes);
                let scanned = Scanner::new(Alphabet::Text).feed_all(&text, &mut preview);
                preview.is_whole = scanned.is_ok() && text.len() < bytes;
            }
            None => {}
        }
        preview
    }

    fn read_bam(&mut self, decoded: Decoded, bytes: usize) -> Option<()> {
        self.is_bam = true;
        let (mut reader, _) = bam::BamReader::new(decoded.stream, None).ok()?;
        let mut taken = 0;
        while taken < 4 * bytes && reader.long_record_ahead().is_none_or(|long| long.stored < 1 << 20) {
            let (reads, _) = reader.read(bytes).ok().filter(|&(_, passed)| passed > 0)?;
            taken += reads.bytes();
            for read in reads.iter() {
                self.has_flagged_pairs |= read.bam()?.flags().is_segmented();
                let _ =
                    self.header(read.header(), SequenceFormat::Fastq).and_then(|()| self.bases(read.bases()));
            }
        }
        Some(())
    }

    pub(crate) fn len(&self) -> usize {
        self.reads.len()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.reads.is_empty()
    }

    pub(crate) fn first_name(&self) -> &[u8] {
        self.reads.first().map_or(b"", PreviewedRead::name)
    }

    pub(crate) fn first_spot(&self) -> &[u8] {
        spot_of(self.first_name())
    }

    pub(crate) fn spots(&self) -> impl Iterator<Item = &[u8]> {
        self.reads.iter().map(|read| spot_of(read.name()))
    }

    /// Those that name their run, and so should be in no other sample.
    pub(crate) fn unique_spots(&self) -> impl Iterator<Item = &[u8]> {
        self.spots().take(if self.run().is_some() { READS } else { 0 })
    }

    /// Of the names and first bases of its first few reads.
    pub(crate) fn digest(&self) -> u64 {
        let hash = |seed, bytes| xxhash_rust::xxh3::xxh3_64_with_seed(bytes, seed);
        let reads = self.reads.iter().take(self.whole_reads().clamp(1, READS / 2));
        reads.flat_map(|read| [spot_of(read.name()), &read.start]).fold(0, hash)
    }

    /// Whether its reads are named after a run of the public archives.
    pub(crate) fn is_archived(&self) -> bool {
        matches!(self.first_name(), [b'S' | b'E' | b'D', b'R', b'R', b'0'..=b'9', ..])
    }

    /// The archive's run or Illumina's instrument, if the names have one, and so are in no other sample.
    pub(crate) fn run(&self) -> Option<&[u8]> {
        let name = self.first_name();
        let is_illumina = name.iter().filter(|&&byte| byte == b':').count() >= 4;
        name.split(|byte| b".:".contains(byte)).next().filter(|_| is_illumina || self.is_archived())
    }

    /// Whether its first record is of nucleotides.
    pub(crate) fn starts_with_bases(&self) -> bool {
        let is_base = |byte: &u8| b"ACGTUN.".contains(&byte.to_ascii_uppercase());
        self.reads.first().is_some_and(|read| read.len > 0 && read.start.iter().all(is_base))
    }

    pub(crate) fn longest(&self) -> usize {
        self.reads.iter().map(|read| read.len).max().unwrap_or(0)
    }

    /// Whether its reads all have one length, as those of an index do.
    pub(crate) fn is_uniform(&self) -> bool {
        self.reads.iter().all(|read| read.len == self.reads[0].len)
    }

    /// Which mate the first header says that it is.
    pub(crate) fn mate_number(&self) -> Option<u8> {
        self.reads.first()?.mate_number()
    }

    /// `None` unless both first headers say which mate they are.
    pub(crate) fn is_other_mate_than(&self, other: &Self) -> Option<bool> {
        self.reads.first()?.is_other_mate_than(other.reads.first()?)
    }

    /// Whether both say that they are one mate. An archive's do so too, if it repeats the first mate's own header.
    pub(crate) fn is_same_mate_as(&self, other: &Self) -> bool {
        self.is_other_mate_than(other) == Some(false) && !self.is_archived()
    }

    /// Whether it is FASTA of contigs or chromosomes, by their lengths or by the names that assemblers give.
    pub(crate) fn is_assembly(&self) -> bool {
        const NAMES: [&str; 6] = ["contig", "scaffold", "node_", "ctg", "utg", "tig0"];
        let name = self.first_name().to_ascii_lowercase();
        // Simulators name reads for their origin, as in `chr1_1500`.
        let is_chromosome = name.starts_with(b"chr") && name.iter().all(u8::is_ascii_alphanumeric);
        let is_named_so = is_chromosome || NAMES.iter().any(|start| name.starts_with(start.as_bytes()));
        self.is_fasta && (self.longest() > LONGEST_FASTA_MATE || is_named_so && self.mate_number().is_none())
    }

    pub(crate) fn is_interleaved(&self) -> bool {
        let reads: Vec<_> = self.reads.iter().map(|read| (read.name(), read.len)).collect();
        let counts = |(first, _): (usize, bool)| {
            !self.is_bam
                || self.has_flagged_pairs
                || are_mates_without_flags(reads[first].0, reads[first + 1].0)
        };
        !self.is_assembly() && mostly_neighbours(&reads, !self.is_fasta).is_some_and(counts)
    }

    /// The reads at the same places in two files, without a last one that is cut off, unless that is the only one.
    fn beside<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = (&'a PreviewedRead, &'a PreviewedRead)> {
        self.reads.iter().zip(&other.reads).take(self.whole_reads().min(other.whole_reads()).max(1))
    }

    fn whole_reads(&self) -> usize {
        let is_cut = !(self.is_whole || self.is_bam || self.len() == self.limit);
        self.len().saturating_sub(is_cut.into())
    }

    /// Whether the two files' reads are mates by their names, one by one.
    pub(crate) fn is_in_step_with(&self, other: &Self) -> bool {
        !self.is_empty()
            && !other.is_empty()
            && self.beside(other).all(|(one, other)| one.is_named_like(other))
    }

    /// Whether two files have other bases under the same names.
    pub(crate) fn may_be_mates(&self, other: &Self) -> bool {
        let are_reads = !self.is_assembly() && !other.is_assembly();
        are_reads && self.is_in_step_with(other) && self.kinship(other) == Kinship::Mates
    }

    /// The same, where the names cannot be equal by chance, as those from simulators and renaming tools are.
    pub(crate) fn are_certainly_mates(&self, other: &Self) -> bool {
        self.is_other_mate_than(other).unwrap_or(self.run().is_some()) && self.may_be_mates(other)
    }

    /// Whether two files start with the very same reads, in one format or as FASTQ and BAM.
    pub(crate) fn has_the_reads_of(&self, other: &Self) -> bool {
        let is_same = |(one, other): (&PreviewedRead, &PreviewedRead)| {
            spot_of(one.name()) == spot_of(other.name()) && one.start == other.start
        };
        let has_same_lengths = self.whole_reads().min(other.whole_reads()) == 0
            || self.beside(other).all(|(a, b)| a.len == b.len);
        self.is_fasta == other.is_fasta && has_same_lengths && self.beside(other).all(is_same)
    }

    pub(crate) fn differs_in_count_from(&self, other: &Self) -> bool {
        let is_shorter = |one: &Self, other: &Self| one.is_whole && one.len() < other.len();
        is_shorter(self, other) || is_shorter(other, self)
    }

    /// In whatever order the reads are.
    pub(crate) fn kinship(&self, other: &Self) -> Kinship {
        /// A file may give all its reads one name.
        const MOST_OF_A_SPOT: usize = 4;
        let mut by_spot = HashMap::<&[u8], Vec<&PreviewedRead>>::new();
        other.spots().zip(&other.reads).for_each(|(spot, read)| by_spot.entry(spot).or_default().push(read));
        let (mut shared, mut repeated) = (0, 0);
        for (spot, read) in self.spots().zip(&self.reads) {
            let of_spot = by_spot.get(spot).into_iter().flatten().take(MOST_OF_A_SPOT);
            let mut namesakes = of_spot
                .filter(|it| it.is_named_like(read) || it.name() == spot || read.name() == spot)
                .peekable();
            shared += usize::from(namesakes.peek().is_some());
            repeated += usize::from(namesakes.any(|it| it.repeats(read)));
        }
        let is_telling = self.run().is_some() || self.is_other_mate_than(other) == Some(true);
        match shared {
            0 => Kinship::Unrelated,
            _ if 2 * repeated > shared => Kinship::Repeats,
            _ if is_telling || 2 * shared >= self.len().min(other.len()) => Kinship::Mates,
            _ => Kinship::Unrelated,
        }
    }
}

impl RecordVisitor for Preview {
    fn header(&mut self, header: &[u8], format: SequenceFormat) -> Result<(), Refusal> {
        if self.reads.len() == self.limit {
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
