//! Which matches count.

use std::ops::Range;

use crate::matching::DEFAULT_MIN_COMPLEXITY;
use crate::matching::exact::complexity::is_complex;
use crate::seq::{Packed, Strands};

/// Which matches count.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Rule {
    pub(crate) min_len: usize,
    /// In distinct 3-mers.
    pub(crate) min_complexity: usize,
    /// Of a near match, if those count.
    pub(crate) min_score: Option<usize>,
    pub(crate) strands: Strands,
}

impl Rule {
    /// The default, but for the length.
    pub(crate) fn of_length(min_len: usize) -> Self {
        Self { min_len, min_complexity: DEFAULT_MIN_COMPLEXITY, min_score: None, strands: Strands::Both }
    }

    /// Whether an exact match of a stretch counts.
    #[inline]
    pub(crate) fn counts(&self, queries: Packed<'_>, stretch: Range<usize>) -> bool {
        stretch.len() >= self.min_len && is_complex(queries, stretch, self.min_complexity)
    }
}
