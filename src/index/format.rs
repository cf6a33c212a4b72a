//! The layout of an index file, which docs/index-format.md describes.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use super::{Curation, Sampling};
use crate::input::{MAX_RECORDS, MAX_TEXT};
use crate::seq::{Alphabet, Census, OddLetters, Scheme, Text};

pub(super) const MAGIC: [u8; 8] = *b"\x89SUFFLOW";
/// The format versions of the two kinds of index.
const FULL: u32 = 1;
const COMPACT: u32 = 2;
/// That of either kind, if genomes were added to its reference or excluded from it.
const CURATED: u32 = 3;
/// The same layout, if the near matches of the excluded genomes were masked too.
const SENSITIVE: u32 = 4;
/// The bits of a suffix, after the table's, that its entry holds.
pub(super) const TAG_BITS: u32 = 8;

const ALPHABETS: [Alphabet; 3] = [Alphabet::Dna, Alphabet::Protein, Alphabet::Text];

/// The parts of the file after the header, in the order of their checksums.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Section {
    RecordEnds,
    HeaderEnds,
    Headers,
    Gaps,
    OddLetters,
    Text,
    Table,
    Entries,
    Filter,
}

impl Section {
    pub(crate) const ALL: [Self; 9] = [
        Self::RecordEnds,
        Self::HeaderEnds,
        Self::Headers,
        Self::Gaps,
        Self::OddLetters,
        Self::Text,
        Self::Table,
        Self::Entries,
        Self::Filter,
    ];

    pub(crate) fn name(self) -> &'static str {
        ["record_ends", "header_ends", "headers", "gaps", "odd_letters", "text", "table", "entries", "filter"]
            [self as usize]
    }
}

/// The first bytes of the file, as they lie there. Version 1 has none after `own_checksum`, and version 2 none after `samples`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Pod, Zeroable, Serialize, Deserialize)]
#[repr(C)]
pub(super) struct Header {
    magic: [u8; 8],
    version: u32,
    alphabet: u8,
    width: u8,
    table_bits: u8,
    qmer: u8,
    text_len: u64,
    rows: u64,
    records: u64,
    header_bytes: u64,
    gap_runs: u64,
    odd_runs: u64,
    filter_words: u64,
    pub(super) checksums: [u32; Section::ALL.len()],
    own_checksum: u32,
    min_len: u8,
    window: u8,
    anchors: u8,
    anchor_len: u8,
    small_group: u16,
    depth: u16,
    samples: u64,
    added_bases: u64,
    masked_bases: u64,
}

const OWN_CHECKSUM: Range<usize> = 108..112;

/// The sizes that fix where everything lies.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Shape {
    pub(crate) alphabet: Alphabet,
    /// The bytes of a position or a row number.
    pub(crate) width: usize,
    pub(crate) table_bits: u32,
    /// The length of the filter's q-mers.
    pub(crate) qmer: usize,
    pub(crate) text_len: usize,
    pub(crate) rows: usize,
    pub(crate) records: usize,
    pub(super) header_bytes: usize,
    pub(super) gap_runs: usize,
    pub(super) odd_runs: usize,
    pub(super) filter_words: usize,
    /// What a compact index keeps; `None` for a full one.
    pub(crate) sampling: Option<Sampling>,
    /// The suffixes that have a row. In a compact index, those of large groups have two.
    pub(crate) suffixes: usize,
    pub(crate) curation: Option<Curation>,
}

impl Shape {
    /// The shape of a full index. It depends on nothing else, so that every build gives the same bytes.
    pub(super) fn of_census(census: Census, alphabet: Alphabet, force_wide: bool) -> Self {
        let Census { text_len, known: rows, gap_runs, records, header_bytes, odd_runs } = census;
        // Large references get fuller table slots and a fuller filter, to stay within 6.25 bytes a base.
        let large = rows >= 1 << 30;
        let slots = if large { rows / 6 } else { rows * 2 / 7 };
        let filter_bits = if rows < 1 << 24 { 16 } else { 5 };
        Self {
            alphabet,
            width: if force_wide || text_len > u32::MAX as usize { 5 } else { 4 },
            table_bits: slots.max(4).ilog2(),
            qmer: (rows.max(1).ilog2() as usize).div_ceil(2).clamp(11, 15) + 5,
            text_len,
            rows,
            records,
            header_bytes,
            gap_runs,
            odd_runs,
            filter_words: if alphabet == Alphabet::Dna { rows * filter_bits / 64 + 1 } else { 0 },
            sampling: None,
            suffixes: rows,
            curation: None,
        }
    }

    /// That of a compact index of the same reference with `samples` suffixes, before its large groups are
    /// known. The reference's own sections lie at the same offsets whatever their number.
    pub(super) fn sampled(self, sampling: Sampling, samples: usize) -> Self {
        let table_bits = (samples / 6).max(4).ilog2().min(MAX_COMPACT_TABLE_BITS);
        let filter_bits = if samples < 1 << 21 { 16 } else { sampling.filter_bits() };
        Self {
            table_bits,
            qmer: sampling.scheme.kmer,
            rows: samples,
            // No word is shared by two of the buckets that the index is built in.
            filter_words: (samples * filter_bits / 64 + 1)
                .next_multiple_of(1 << compact_bucket_bits(table_bits)),
            sampling: Some(sampling),
            suffixes: samples,
            width: if 2 * samples > u32::MAX as usize { 5 } else { self.width },
            ..self
        }
    }

    pub(crate) fn version(&self) -> u32 {
        match (self.curation, self.sampling) {
            (Some(Curation { sensitive_mask: true, .. }), _) => SENSITIVE,
            (Some(_), _) => CURATED,
            (None, Some(_)) => COMPACT,
            (None, None) => FULL,
        }
    }

    pub(super) fn header_size(&self) -> usize {
        header_size(self.version())
    }

    /// The sections as they follow each other. A compact index has its entries last, since their number is
    /// known only once they are sorted.
    pub(super) fn layout(&self) -> [Section; Section::ALL.len()] {
        let mut layout = Section::ALL;
        if self.sampling.is_some() {
            layout.swap(Section::Entries as usize, Section::Filter as usize);
        }
        layout
    }

    #[inline(always)]
    pub(super) fn entry_size(&self) -> usize {
        1 + self.width
    }

    pub(crate) fn section_size(&self, section: Section) -> usize {
        match section {
            Section::RecordEnds | Section::HeaderEnds => 8 * self.records,
            Section::Headers => self.header_bytes,
            Section::Gaps => 16 * self.gap_runs,
            Section::OddLetters => size_of::<OddLetters>() * self.odd_runs,
            Section::Text => Text::packed_size(self.alphabet, self.text_len),
            Section::Table => self.width * ((1 << self.table_bits) + 1),
            Section::Entries => self.entry_size() * self.rows,
            Section::Filter => 8 * self.filter_words,
        }
    }

    /// Where each section lies in the file.
    pub(super) fn sections(&self) -> [Range<usize>; Section::ALL.len()] {
        let (mut end, mut sections) = (self.header_size(), Section::ALL.map(|_| 0..0));
        for section in self.layout() {
            let start = padded(end);
            end = start + self.section_size(section);
            sections[section as usize] = start..end;
        }
        sections
    }

    pub(crate) fn file_size(&self) -> usize {
        padded(self.sections().iter().map(|section| section.end).max().unwrap_or(0))
    }

    pub(super) fn header(&self, checksums: [u32; Section::ALL.len()]) -> Header {
        let mut header = Header {
            magic: MAGIC,
            version: self.version(),
            alphabet: self.alphabet as u8,
            width: self.width as u8,
            table_bits: self.table_bits as u8,
            qmer: self.qmer as u8,
            text_len: self.text_len as u64,
            rows: self.rows as u64,
            records: self.records as u64,
            header_bytes: self.header_bytes as u64,
            gap_runs: self.gap_runs as u64,
            odd_runs: self.odd_runs as u64,
            filter_words: self.filter_words as u64,
            checksums,
            ..Header::zeroed()
        };
        if let Some(Sampling { min_len, scheme, small_group, depth }) = self.sampling {
            [header.min_len, header.window, header.anchors, header.anchor_len] =
                [min_len, scheme.window, scheme.anchors, scheme.anchor_len].map(|len| len as u8);
            (header.small_group, header.depth) = (small_group as u16, depth as u16);
            header.samples = self.suffixes as u64;
        }
        if let Some(Curation { added_bases, masked_bases, .. }) = self.curation {
            (header.added_bases, header.masked_bases) = (added_bases as u64, masked_bases as u64);
        }
        header.own_checksum = header.checksum();
        header
    }
}

/// With 14 bits of bucket, the rest of a key and a position then fit one word while they are sorted.
const MAX_COMPACT_TABLE_BITS: u32 = 29;

/// The first bits of a key by which a compact index is cut into buckets of a cache's size.
pub(super) fn compact_bucket_bits(table_bits: u32) -> u32 {
    table_bits.saturating_sub(10).clamp(1, 14)
}

fn header_size(version: u32) -> usize {
    match version {
        CURATED | SENSITIVE => size_of::<Header>(),
        COMPACT => std::mem::offset_of!(Header, added_bases),
        _ => OWN_CHECKSUM.end,
    }
}

/// Where the next section starts: on a cache line, after at least a word of zeros.
fn padded(end: usize) -> usize {
    (end + 8).next_multiple_of(64)
}

impl Header {
    /// Reads the start of a file. The error completes a sentence that starts with the file's name.
    pub(super) fn read(file: &[u8]) -> Result<Self, String> {
        if !file.starts_with(&MAGIC) {
            return Err("not a sufflow index; make one with `sufflow index`".into());
        }
        // Later versions may change everything after these twelve bytes.
        let version = file[MAGIC.len()..].first_chunk().map_or(0, |&bytes| u32::from_le_bytes(bytes));
        if version > SENSITIVE {
            return Err(format!(
                "the index has format version {version}, newer than version {SENSITIVE} that this sufflow reads; upgrade sufflow, or build the index again"
            ));
        }
        let bytes = file
            .get(..header_size(version))
            .ok_or("the index is cut short inside its header; copy or build it again")?;
        let mut header = Self::zeroed();
        bytemuck::bytes_of_mut(&mut header)[..bytes.len()].copy_from_slice(bytes);
        Ok(header)
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &bytemuck::bytes_of(self)[..header_size(self.version)]
    }

    fn checksum(&self) -> u32 {
        crc32fast::hash(&[&self.bytes()[..OWN_CHECKSUM.start], &self.bytes()[OWN_CHECKSUM.end..]].concat())
    }

    /// The shape, unless the header is damaged. No size computed from it overflows.
    pub(super) fn shape(&self) -> Option<Shape> {
        let [min_len, kmer, window, anchors, anchor_len] =
            [self.min_len, self.qmer, self.window, self.anchors, self.anchor_len].map(usize::from);
        let sampling = (self.version == COMPACT || min_len > 0).then_some(Sampling {
            min_len,
            scheme: Scheme { kmer, window, anchors, anchor_len },
            small_group: self.small_group.into(),
            depth: self.depth.into(),
        });
        let suffixes = if sampling.is_some() { self.samples } else { self.rows };
        let plausible = self.own_checksum == self.checksum()
            && (FULL..=SENSITIVE).contains(&self.version)
            && self.added_bases.max(self.masked_bases) <= self.text_len
            && sampling.is_none_or(|sampling| {
                sampling.is_valid() && self.alphabet == Alphabet::Dna as u8 && self.filter_words > 0
            })
            && (1..=MAX_TEXT as u64).contains(&self.text_len)
            && (self.width == 5 || (self.width == 4 && self.text_len <= u32::MAX.into()))
            && (1..=40).contains(&self.table_bits)
            && (1..=32).contains(&self.qmer)
            && (1..=self.text_len.min(MAX_RECORDS as u64)).contains(&self.records)
            && [suffixes, self.gap_runs, self.odd_runs].iter().all(|&count| count <= self.text_len)
            && self.rows <= 2 * suffixes
            && self.gap_runs < u32::MAX.into()
            && self.header_bytes.max(self.filter_words) < 1 << 50;
        plausible.then_some(Shape {
            alphabet: *ALPHABETS.get(usize::from(self.alphabet))?,
            width: self.width.into(),
            table_bits: self.table_bits.into(),
            qmer: self.qmer.into(),
            text_len: self.text_len as usize,
            rows: self.rows as usize,
            records: self.records as usize,
            header_bytes: self.header_bytes as usize,
            gap_runs: self.gap_runs as usize,
            odd_runs: self.odd_runs as usize,
            filter_words: self.filter_words as usize,
            sampling,
            suffixes: suffixes as usize,
            curation: (self.version >= CURATED).then_some(Curation {
                added_bases: self.added_bases as usize,
                masked_bases: self.masked_bases as usize,
                sensitive_mask: self.version == SENSITIVE,
            }),
        })
    }
}

/// The gaps from their section, if they are sorted, apart, and leave as many positions as a full index has rows.
pub(super) fn read_gaps(bytes: &[u8], shape: &Shape) -> Option<Vec<Range<usize>>> {
    let runs = bytes.as_chunks::<16>().0.iter().map(|run| bytemuck::pod_read_unaligned::<[usize; 2]>(run));
    let runs: Vec<_> = runs.map(|[start, end]| start..end).collect();
    let sound = runs.iter().all(|run| !run.is_empty())
        && runs.windows(2).all(|pair| pair[0].end < pair[1].start)
        && runs.last()?.end == shape.text_len
        && (shape.sampling.is_some()
            || runs.iter().map(Range::len).sum::<usize>() + shape.rows == shape.text_len);
    sound.then_some(runs)
}
