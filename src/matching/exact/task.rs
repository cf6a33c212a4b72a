//! What the walks over both kinds of index are given, and what they find.

use std::ops::Range;

use crate::matching::ExactMatch;
use crate::seq::{Queries, Strand};

/// A stretch of known bases in a batch of queries, and a number that its owner gave it.
#[derive(Debug, Clone)]
pub(in crate::matching) struct Span {
    pub(in crate::matching) range: Range<usize>,
    pub(in crate::matching) owner: usize,
}

/// A super-maximal exact match.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Smem {
    pub(crate) exact: ExactMatch,
    /// The number of occurrences, on both strands. It is 0 or too low unless counts were asked for.
    pub(crate) count: usize,
    pub(in crate::matching) owner: usize,
}

/// What to look for. Matches start at positions in the buffer of `queries`.
#[derive(Clone, Copy)]
pub(in crate::matching) struct MatchTask<'a> {
    pub(in crate::matching) queries: &'a Queries,
    pub(in crate::matching) strands: &'static [Strand],
    pub(in crate::matching) min_len: usize,
    pub(in crate::matching) counts: bool,
    /// A match with fewer distinct 3-mers may be left out.
    pub(in crate::matching) min_complexity: usize,
    /// A walk may end at a complex match of this length, which need not be super-maximal.
    pub(in crate::matching) enough: Option<usize>,
    /// Spans shorter than this were not cut out of longer ones.
    pub(in crate::matching) whole_below: usize,
}

impl MatchTask<'_> {
    /// Whether no match can go on past the span's ends. Otherwise those that touch them are all needed.
    #[inline(always)]
    pub(in crate::matching) fn is_whole(&self, span: &Range<usize>) -> bool {
        span.len() < self.whole_below
    }

    /// Whether the walk over `span` may end at this complex match.
    #[inline(always)]
    pub(in crate::matching) fn is_enough(&self, span: &Range<usize>, exact: &ExactMatch) -> bool {
        self.enough.is_some_and(|len| exact.len >= len) && self.is_whole(span)
    }
}
