//! The types that stand for an index with every suffix.

use std::ops::{Deref, Range};
use std::path::Path;
use std::sync::Arc;

use super::{AnyIndex, Filter, Rows, Section};
use crate::error::{Error, Result};
use crate::seq::Alphabet;
use crate::sys::memory::release;

/// A full index: a reference and its generalized suffix array.
///
/// It can do all that an [`AnyIndex`] can, and also what needs every suffix: matching statistics,
/// matches of any length, and the [analyses](crate::analysis).
pub struct Index(pub(super) Arc<AnyIndex>);

impl Index {
    /// Maps an index file, as [`AnyIndex::open`] does, and refuses a compact one.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::of(Arc::new(AnyIndex::open(path)?))
    }

    /// Refuses a compact index.
    pub(crate) fn of(index: Arc<AnyIndex>) -> Result<Self> {
        match index.shape.sampling {
            None => Ok(Self(index)),
            Some(_) => Err(Error::usage(format_args!(
                "{}: this is a compact index, and this work needs every suffix; build a full one with `sufflow index FASTA -o INDEX`",
                index.name
            ))),
        }
    }

    pub(crate) fn into_shared(self) -> Arc<AnyIndex> {
        self.0
    }

    /// See [`AnyIndex::verify`].
    pub fn verify(&self) -> Result<()> {
        self.0.verify()
    }

    /// See [`AnyIndex::alphabet`].
    pub fn alphabet(&self) -> Alphabet {
        self.0.alphabet()
    }

    /// See [`AnyIndex::records`].
    pub fn records(&self) -> usize {
        self.0.records()
    }

    /// See [`AnyIndex::record_name`].
    pub fn record_name(&self, record: usize) -> Option<&[u8]> {
        self.0.record_name(record)
    }

    /// See [`AnyIndex::record_len`].
    pub fn record_len(&self, record: usize) -> Option<usize> {
        self.0.record_len(record)
    }

    /// The suffix array and its prefix table.
    #[inline(always)]
    pub(crate) fn rows(&self) -> Rows<'_> {
        self.stored_rows()
    }

    /// Lets go of the pages of rows that a pass in order is done with.
    pub(crate) fn release_rows(&self, rows: Range<usize>) {
        if let Some(map) = &self.map {
            let (start, entry) = (self.range(Section::Entries).start, self.shape.entry_size());
            release(map, start + rows.start * entry..start + rows.end * entry);
        }
    }
}

/// Refuses a compact index.
impl TryFrom<Arc<AnyIndex>> for Index {
    type Error = Error;

    fn try_from(index: Arc<AnyIndex>) -> Result<Self> {
        Self::of(index)
    }
}

impl From<Index> for Arc<AnyIndex> {
    fn from(index: Index) -> Self {
        index.into_shared()
    }
}

impl Deref for Index {
    type Target = AnyIndex;

    #[inline(always)]
    fn deref(&self) -> &AnyIndex {
        &self.0
    }
}

impl std::fmt::Debug for Index {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(formatter)
    }
}

/// A borrowed index that is known to be full.
#[derive(Clone, Copy)]
pub(crate) struct SuffixArray<'a>(pub(super) &'a AnyIndex);

impl<'a> SuffixArray<'a> {
    #[inline(always)]
    pub(crate) fn rows(self) -> Rows<'a> {
        self.0.stored_rows()
    }

    /// The q-mer filter, if it can tell anything about matches of `min_len`.
    pub(crate) fn filter(self, min_len: usize) -> Option<Filter<'a>> {
        (self.shape.filter_words > 0 && min_len >= self.shape.qmer).then(|| self.0.stored_filter())
    }
}

impl<'a> From<&'a Index> for SuffixArray<'a> {
    fn from(index: &'a Index) -> Self {
        Self(index)
    }
}

impl Deref for SuffixArray<'_> {
    type Target = AnyIndex;

    #[inline(always)]
    fn deref(&self) -> &AnyIndex {
        self.0
    }
}
