//! Algorithms from a batch of queries to results. They know nothing of files or flags.
//!
//! [`exact`] and [`align`] serve the others, which are named for their commands.

pub(crate) mod align;
pub(crate) mod annotate;
pub(crate) mod classify;
pub(crate) mod exact;
pub(crate) mod find;
pub(crate) mod screen;

use std::ops::Range;

use crate::error::Result;
use crate::index::AnyIndex;
use crate::seq::Strand;

/// The usual least length of a match: long enough not to occur in a mammal by chance.
pub(crate) const DEFAULT_MIN_LEN: usize = 31;
/// The fewest distinct 3-mers in a short match that counts, unless the user says otherwise.
pub(crate) const DEFAULT_MIN_COMPLEXITY: usize = 14;
/// The usual least score of a near match, which chance hardly ever reaches in a mammal.
pub(crate) const DEFAULT_MIN_SCORE: usize = 30;

/// The least usual length of a match that `index` can find.
pub(crate) fn default_min_length(index: &AnyIndex) -> usize {
    index.min_length().max(DEFAULT_MIN_LEN)
}

/// The least length of a match: what was asked for, else the default.
pub(crate) fn min_length(asked: Option<usize>, index: &AnyIndex) -> Result<usize> {
    let min_len = asked.unwrap_or(default_min_length(index));
    index.check_min_len(min_len).map(|()| min_len)
}

/// The least score of a near match, if those count. Asking for one makes them count.
pub(crate) fn min_score(sensitive: bool, asked: Option<usize>) -> Option<usize> {
    asked.or(sensitive.then_some(DEFAULT_MIN_SCORE))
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
