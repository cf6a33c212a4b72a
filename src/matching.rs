//! Algorithms from a batch of queries to results. They know nothing of files or flags.

mod compact;
mod complexity;
pub(crate) mod find;
pub(crate) mod mems;
#[cfg(test)]
pub(crate) mod naive;
pub(crate) mod oligos;
pub(crate) mod screen;
mod sieve;
pub(crate) mod smems;
pub(crate) mod statistics;
mod tandem;
mod task;
mod walk;
mod waves;

use std::ops::Range;

use crate::seq::Strand;

/// The usual least length of a match: long enough not to occur in a mammal by chance.
pub(crate) const DEFAULT_MIN_LEN: usize = 31;
/// The fewest distinct 3-mers in a short match that counts, unless the user says otherwise.
pub(crate) const DEFAULT_MIN_COMPLEXITY: usize = 14;

/// The usual least fraction of a read that counted matches must cover.
pub(crate) const DEFAULT_MIN_FRACTION: f64 = 0.01;

/// An exact match between a stretch of a query and one place in the text.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Exact {
    /// On the query's forward strand.
    pub(crate) start: usize,
    pub(crate) len: usize,
    /// The first position in the text, on its forward strand.
    pub(crate) position: usize,
    pub(crate) strand: Strand,
}

impl Exact {
    #[inline]
    pub(crate) fn end(&self) -> usize {
        self.start + self.len
    }

    #[inline]
    pub(crate) fn stretch(&self) -> Range<usize> {
        self.start..self.end()
    }
}

/// Queries this long are worth sharing out among the threads.
const LONG_QUERY: usize = if cfg!(test) { 200 } else { 1 << 19 };
