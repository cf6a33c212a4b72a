//! Algorithms from a batch of queries to results. They know nothing of files or flags.

mod compact;
pub(crate) mod complexity;
pub(crate) mod find;
pub(crate) mod mems;
#[cfg(test)]
pub(crate) mod naive;
pub(crate) mod oligos;
pub(crate) mod pigeonhole;
pub(crate) mod screen;
mod sieve;
pub(crate) mod smems;
pub(crate) mod statistics;
mod tandem;
mod task;
mod walk;
mod waves;

use std::ops::{Deref, Range};

use crate::error::Result;
use crate::index::AnyIndex;
use crate::seq::Strand;

/// The usual least length of a match: long enough not to occur in a mammal by chance.
pub(crate) const DEFAULT_MIN_LEN: usize = 31;
/// The fewest distinct 3-mers in a short match that counts, unless the user says otherwise.
pub(crate) const DEFAULT_MIN_COMPLEXITY: usize = 14;

/// The usual least fraction of a read that counted matches must cover.
pub(crate) const DEFAULT_MIN_FRACTION: f64 = 0.01;

/// The least length of a match: what was asked for, else the least usual one that all `indexes` can find.
pub(crate) fn min_length(asked: Option<usize>, indexes: &[impl Deref<Target = AnyIndex>]) -> Result<usize> {
    let usual = || indexes.iter().map(|index| index.min_length()).fold(DEFAULT_MIN_LEN, usize::max);
    let min_len = asked.unwrap_or_else(usual);
    indexes.iter().try_for_each(|index| index.check_min_len(min_len)).map(|()| min_len)
}

/// An exact match between a stretch of a query and one position in the text.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct ExactMatch {
    /// On the query's forward strand.
    pub(crate) start: usize,
    pub(crate) len: usize,
    /// The first position in the text, on its forward strand.
    pub(crate) position: usize,
    pub(crate) strand: Strand,
}

impl ExactMatch {
    #[inline]
    pub(crate) fn end(&self) -> usize {
        self.start + self.len
    }

    #[inline]
    pub(crate) fn stretch(&self) -> Range<usize> {
        self.start..self.end()
    }
}
