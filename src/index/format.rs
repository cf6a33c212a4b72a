//! The layout of an index file, which docs/index-format.md describes.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use crate::input::{MAX_RECORDS, MAX_TEXT};
use crate::seq::{Alphabet, Catalog, OddLetters, Text};

pub(super) const MAGIC: [u8; 8] = *b"\x89SUFFLOW";
/// The format that this release writes.
pub(crate) const VERSION: u32 = 1;
/// The bits of a suffix, after the table's, that its entry holds.
pub(super) const TAG_BITS: u32 = 8;

const ALPHABETS: [Alphabet; 3] = [Alphabet::Dna, Alphabet::Protein, Alphabet::Text];

/// The parts of the file after the header, in order.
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

/// The first bytes of the file, as they lie there.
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
}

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
}

impl Shape {
    /// The shape for a reference. It depends on nothing else, so that every build gives the same bytes.
    pub(super) fn choose(text: &Text, catalog: &Catalog, force_wide: bool) -> Self {
        let rows = text.known();
        // Large references get fuller table slots and a fuller filter, to stay within 6.25 bytes a base.
        let large = rows >= 1 << 30;
        let slots = if large { rows / 6 } else { rows * 2 / 7 };
        let filter_bits = if rows < 1 << 24 { 16 } else { 5 };
        Self {
            alphabet: text.alphabet(),
            width: if force_wide || text.len() > u32::MAX as usize { 5 } else { 4 },
            table_bits: slots.max(4).ilog2(),
            qmer: (rows.max(1).ilog2() as usize).div_ceil(2).clamp(11, 15) + 5,
            text_len: text.len(),
            rows,
            records: catalog.len(),
            header_bytes: catalog.headers.len(),
            gap_runs: text.gaps().runs().len(),
            odd_runs: catalog.odd_letters.len(),
            filter_words: if text.alphabet() == Alphabet::Dna { rows * filter_bits / 64 + 1 } else { 0 },
        }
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
        let mut end = size_of::<Header>();
        Section::ALL.map(|section| {
            let start = padded(end);
            end = start + self.section_size(section);
            start..end
        })
    }

    pub(crate) fn file_size(&self) -> usize {
        padded(self.sections()[Section::Filter as usize].end)
    }

    pub(super) fn header(&self, checksums: [u32; Section::ALL.len()]) -> Header {
        let mut header = Header {
            magic: MAGIC,
            version: VERSION,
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
            own_checksum: 0,
        };
        header.own_checksum = header.checksum();
        header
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
        if version > VERSION {
            return Err(format!(
                "the index has format version {version}, newer than version {VERSION} that this sufflow reads; upgrade sufflow, or build the index again"
            ));
        }
        let bytes = file
            .get(..size_of::<Self>())
            .ok_or("the index is cut short inside its header; copy or build it again")?;
        Ok(bytemuck::pod_read_unaligned(bytes))
    }

    fn checksum(&self) -> u32 {
        crc32fast::hash(&bytemuck::bytes_of(self)[..size_of::<Self>() - 4])
    }

    /// The shape, unless the header is damaged. No size computed from it overflows.
    pub(super) fn shape(&self) -> Option<Shape> {
        let plausible = self.own_checksum == self.checksum()
            && self.version == VERSION
            && (1..=MAX_TEXT as u64).contains(&self.text_len)
            && (self.width == 5 || (self.width == 4 && self.text_len <= u32::MAX.into()))
            && (1..=40).contains(&self.table_bits)
            && (1..=32).contains(&self.qmer)
            && (1..=self.text_len.min(MAX_RECORDS as u64)).contains(&self.records)
            && [self.rows, self.gap_runs, self.odd_runs].iter().all(|&count| count <= self.text_len)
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
        })
    }
}

/// The gaps from their section, if they are sorted, apart, and leave as many positions as there are rows.
pub(super) fn read_gaps(bytes: &[u8], shape: &Shape) -> Option<Vec<Range<usize>>> {
    let runs = bytes.as_chunks::<16>().0.iter().map(|run| bytemuck::pod_read_unaligned::<[usize; 2]>(run));
    let runs: Vec<_> = runs.map(|[start, end]| start..end).collect();
    let sound = runs.iter().all(|run| !run.is_empty())
        && runs.windows(2).all(|pair| pair[0].end < pair[1].start)
        && runs.last()?.end == shape.text_len
        && runs.iter().map(Range::len).sum::<usize>() + shape.rows == shape.text_len;
    sound.then_some(runs)
}
