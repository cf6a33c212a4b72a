//! The two kinds of index: their file format, their construction in chunks, and batched look-up.

pub(crate) mod build;
mod compact;
mod curation;
mod filter;
mod format;
mod full;
mod kmer_filter;
mod lce;
mod lookup;
mod open;
mod rows;
mod sampling;
mod words;

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use bytes::Bytes;
use memmap2::Mmap;

pub(crate) use compact::{
    Bisection, Flank, GapMinimizers, MAX_UNKNOWN, MinimizerSeed, Needle, Prober, SampleLookup, SampledArray,
    Seeder, is_reversed,
};
pub(crate) use curation::Curation;
pub(crate) use filter::{Filter, Filtering, Probe};
pub(crate) use format::{Section, Shape};
pub use full::Index;
pub(crate) use full::SuffixArray;
pub use lce::Lce;
pub(crate) use lookup::{LongestPrefix, Lookup, LookupRequest, Want};
pub(crate) use open::is_index;
pub(crate) use rows::Rows;
pub(crate) use sampling::Sampling;
pub(crate) use words::{MOST_COPIES, WORD_LEN, WordTable};

use crate::error::{Error, Result};
use crate::seq::{Alphabet, Catalog, Text};
use crate::sys::memory::{Advice, advise, release};
use crate::util::sizes::Sizes;

/// An index of either kind: full, or compact.
///
/// A compact index keeps only what is needed to find every exact match of its
/// [`min_length`](Self::min_length), and is a sixth of the size. What needs every suffix takes an
/// [`Index`], which is always full and dereferences to this type.
///
/// It is immutable, and can be shared between threads. One that was opened from a file is mapped
/// into memory, so processes on one machine share its pages too.
pub struct AnyIndex {
    /// What messages call it.
    name: String,
    bytes: Bytes,
    /// The file behind `bytes`, if there is one.
    map: Option<Arc<Mmap>>,
    header: format::Header,
    shape: Shape,
    sections: [Range<usize>; Section::ALL.len()],
    text: Text,
    catalog: Catalog,
    /// Whether the suffix array is left on disk, to be read a page at a time.
    on_disk: AtomicBool,
    /// What searches of it work with.
    sizes: &'static Sizes,
    /// Whether it is of the embedded panel.
    is_panel: bool,
    words: OnceLock<WordTable>,
    gap_minimizers: OnceLock<Option<GapMinimizers>>,
}

/// The suffixes of an index.
#[derive(Clone, Copy)]
pub(crate) enum Suffixes<'a> {
    All(SuffixArray<'a>),
    Sampled(SampledArray<'a>),
}

impl AnyIndex {
    /// The length of the shortest match that can be searched for: 1, unless the index is compact.
    pub fn min_length(&self) -> usize {
        self.shape.sampling.map_or(1, |sampling| sampling.min_len)
    }

    /// Refuses a search for matches of `min_len` if this index could miss some.
    pub(crate) fn check_min_len(&self, min_len: usize) -> Result<()> {
        if min_len >= self.min_length() {
            return Ok(());
        }
        let compact = if Sampling::LENGTHS.contains(&min_len) {
            format!(" --compact -l {min_len}")
        } else {
            String::new()
        };
        Err(Error::usage(format_args!(
            "{}: this compact index finds matches of {} bases or more, and would miss some of {min_len}; ask for longer ones, or build another with `sufflow index{compact} FASTA -o INDEX`",
            self.name,
            self.min_length(),
        )))
    }

    /// Whether it comes from a file. Invariants that rest on the order of its rows are asserted only if not.
    pub(crate) fn may_be_damaged(&self) -> bool {
        self.map.is_some()
    }

    /// What messages call it.
    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn is_panel(&self) -> bool {
        self.is_panel
    }

    /// The alphabet that the reference was read in.
    pub fn alphabet(&self) -> Alphabet {
        self.shape.alphabet
    }

    /// The number of records. Results name a record by its number, from 0.
    pub fn records(&self) -> usize {
        self.catalog.len()
    }

    /// A record's header up to the first space or tab, if there is such a record.
    pub fn record_name(&self, record: usize) -> Option<&[u8]> {
        (record < self.records()).then(|| self.catalog.name(record))
    }

    /// The number of bases in a record, if there is such a record.
    pub fn record_len(&self, record: usize) -> Option<usize> {
        (record < self.records()).then(|| self.catalog.span(record).len())
    }

    pub(crate) fn shape(&self) -> &Shape {
        &self.shape
    }

    pub(crate) fn sizes(&self) -> &'static Sizes {
        self.sizes
    }

    /// The size of the file.
    pub(crate) fn size(&self) -> usize {
        self.bytes.len()
    }

    #[inline(always)]
    pub(crate) fn text(&self) -> &Text {
        &self.text
    }

    #[inline(always)]
    pub(crate) fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    #[inline(always)]
    pub(crate) fn suffixes(&self) -> Suffixes<'_> {
        let Some(sampling) = self.shape.sampling else { return Suffixes::All(SuffixArray(self)) };
        Suffixes::Sampled(SampledArray {
            sampling,
            rows: self.stored_rows(),
            text: self.text.packed(),
            gaps: self.text.gaps(),
            filter: self.stored_filter(),
            table_bits: self.shape.table_bits,
        })
    }

    #[inline(always)]
    fn stored_rows(&self) -> Rows<'_> {
        // Numbers are read as whole words, which run on into the padding.
        let padded = |section: Section| &self.bytes[self.range(section).start..self.range(section).end + 8];
        Rows::new(&self.shape, padded(Section::Table), padded(Section::Entries), self.on_disk.load(Relaxed))
    }

    fn stored_filter(&self) -> Filter<'_> {
        Filter::new(bytemuck::cast_slice(self.section(Section::Filter)), self.shape.qmer)
    }

    /// Readies the pages for searching about `query_bytes` of reads (`None`: a stream) with `memory`
    /// allowed. Faults from a cold disk take far longer than reading everything in order, unless
    /// there are few of them or the pages would not stay.
    pub(crate) fn prepare(&self, query_bytes: Option<usize>, memory: usize, filtering: Filtering) {
        if self.map.is_none() {
            return;
        }
        if query_bytes.is_some_and(|bytes| bytes < self.size() / 8192) {
            return advise(&self.bytes, Advice::Random);
        }
        let (mut room, with_filter) = (memory, filtering == Filtering::On || self.shape.sampling.is_some());
        let mut loaded = Vec::new();
        // The sections with the most look-ups for each byte are loaded first.
        for section in [Section::Filter, Section::Text, Section::Table, Section::Entries] {
            let bytes = self.section(section);
            let load = bytes.len() <= room && (with_filter || section != Section::Filter);
            if section == Section::Entries {
                self.on_disk.store(!load, Relaxed);
            }
            // Huge pages spare most misses of the TLB.
            advise(bytes, if load { Advice::Huge } else { Advice::Random });
            if load {
                room -= bytes.len();
                loaded.push(bytes);
            }
        }
        // Only now, so that a page can be huge where two sections meet.
        loaded.into_iter().for_each(|bytes| advise(bytes, Advice::Load));
    }

    /// Stops counting its pages as resident. They come back when they are touched.
    pub(crate) fn release(&self) {
        self.map.iter().for_each(|map| release(map, 0..map.len()));
    }

    #[inline(always)]
    fn range(&self, section: Section) -> Range<usize> {
        self.sections[section as usize].clone()
    }

    fn section(&self, section: Section) -> &[u8] {
        &self.bytes[self.range(section)]
    }
}

impl std::fmt::Debug for AnyIndex {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct(if self.shape.sampling.is_some() { "CompactIndex" } else { "Index" })
            .field("name", &self.name)
            .field("records", &self.records())
            .finish_non_exhaustive()
    }
}
