//! The result of LCP_k at one position.

use crate::analysis::Location;
use crate::index::Index;
use crate::matching::ExactMatch;
use crate::seq::Strand;

/// The longest match that starts at one position of a query.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct LongestMatch {
    /// Its bases, mismatches included.
    pub len: usize,
    /// One locus that attains that length, and the strand that the query lies on there; none for 0.
    pub place: Option<(Location, Strand)>,
}

impl LongestMatch {
    pub(in crate::analysis) fn of(
        index: &Index,
        ExactMatch { len, position, strand, .. }: ExactMatch,
    ) -> Self {
        Self { len, place: (len > 0).then(|| (Location::of(index.catalog(), position), strand)) }
    }
}
