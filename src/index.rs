//! The index: its file format, its construction in chunks, and batched look-up.

pub(crate) mod build;
mod filter;
mod format;
mod lce;
mod lookup;
mod open;
mod rows;

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use bytes::Bytes;
use memmap2::Mmap;

pub(crate) use filter::{Filter, Probe};
pub(crate) use format::{Section, Shape, VERSION};
pub use lce::Lce;
pub(crate) use lookup::{Found, Lookup, Request, Want};
pub(crate) use open::is_index;
pub(crate) use rows::Rows;

use crate::seq::{Alphabet, Catalog, Text};
use crate::sys::memory::{Advice, advise, release};

/// A reference and its generalized suffix array.
///
/// It is immutable, and can be shared between threads. One that was opened from a file is mapped
/// into memory, so processes on one machine share its pages too.
pub struct Index {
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
}

impl Index {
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

    /// The number of letters in a record, if there is such a record.
    pub fn record_len(&self, record: usize) -> Option<usize> {
        (record < self.records()).then(|| self.catalog.span(record).len())
    }

    pub(crate) fn shape(&self) -> &Shape {
        &self.shape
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

    /// The suffix array and its prefix table.
    #[inline(always)]
    pub(crate) fn rows(&self) -> Rows<'_> {
        // Numbers are read as whole words, which run on into the padding.
        let padded = |section: Section| &self.bytes[self.range(section).start..self.range(section).end + 8];
        Rows::new(&self.shape, padded(Section::Table), padded(Section::Entries), self.on_disk.load(Relaxed))
    }

    /// The q-mer filter, if it can tell anything about matches of `min_len`.
    pub(crate) fn filter(&self, min_len: usize) -> Option<Filter<'_>> {
        let words = bytemuck::cast_slice(self.section(Section::Filter));
        (!words.is_empty() && min_len >= self.shape.qmer).then(|| Filter::new(words, self.shape.qmer))
    }

    /// Readies the pages for searching about `query_bytes` of reads (`None`: a stream) with `memory`
    /// allowed. Faults from a cold disk take far longer than reading everything in order, unless
    /// there are few of them or the pages would not stay.
    pub(crate) fn prepare(&self, query_bytes: Option<usize>, memory: usize, with_filter: bool) {
        if self.map.is_none() {
            return;
        }
        if query_bytes.is_some_and(|bytes| bytes < self.size() / 8192) {
            return advise(&self.bytes, Advice::Random);
        }
        let mut room = memory;
        // Those with the most look-ups for each byte come first.
        for section in [Section::Filter, Section::Text, Section::Table, Section::Entries] {
            let bytes = self.section(section);
            let load = bytes.len() <= room && (with_filter || section != Section::Filter);
            if section == Section::Entries {
                self.on_disk.store(!load, Relaxed);
            }
            if load {
                room -= bytes.len();
                advise(bytes, Advice::Huge);
                advise(bytes, Advice::Load);
            } else {
                advise(bytes, Advice::Random);
            }
        }
    }

    /// Lets go of the pages of rows that a pass in order is done with.
    pub(crate) fn release_rows(&self, rows: Range<usize>) {
        if let Some(map) = &self.map {
            let (start, entry) = (self.range(Section::Entries).start, self.shape.entry_size());
            release(map, start + rows.start * entry..start + rows.end * entry);
        }
    }

    #[inline(always)]
    fn range(&self, section: Section) -> Range<usize> {
        self.sections[section as usize].clone()
    }

    fn section(&self, section: Section) -> &[u8] {
        &self.bytes[self.range(section)]
    }
}

impl std::fmt::Debug for Index {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Index")
            .field("name", &self.name)
            .field("records", &self.records())
            .finish_non_exhaustive()
    }
}
