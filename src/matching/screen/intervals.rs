//! The matches that count, and the intervals of a query that they cover.

use std::ops::Range;

use crate::matching::ExactMatch;
use crate::matching::align::extension::Alignment;
use crate::seq::{Queries, Strand};
use crate::util::allowance::spend;

/// An exact or a near match that counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct CountedMatch {
    /// On the query's forward strand.
    pub(crate) start: usize,
    pub(crate) len: usize,
    /// In the text, on its forward strand.
    pub(crate) position: usize,
    pub(crate) target_len: usize,
    pub(crate) strand: Strand,
}

impl CountedMatch {
    /// `first` is where its query starts in the buffer.
    pub(in crate::matching) fn of(Alignment { query, target, strand, .. }: &Alignment, first: usize) -> Self {
        Self {
            start: query.start - first,
            len: query.len(),
            position: target.start,
            target_len: target.len(),
            strand: *strand,
        }
    }

    #[inline]
    pub(crate) fn stretch(&self) -> Range<usize> {
        self.start..self.start + self.len
    }

    #[inline]
    pub(crate) fn target(&self) -> Range<usize> {
        self.position..self.position + self.target_len
    }
}

impl From<ExactMatch> for CountedMatch {
    #[inline]
    fn from(ExactMatch { start, len, position, strand }: ExactMatch) -> Self {
        Self { start, len, position, target_len: len, strand }
    }
}

/// A stretch of a query that matches cover, and the first of the longest of them.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct CoveredInterval {
    pub(crate) range: Range<usize>,
    pub(crate) longest: CountedMatch,
}

impl From<CountedMatch> for CoveredInterval {
    #[inline]
    fn from(longest: CountedMatch) -> Self {
        Self { range: longest.stretch(), longest }
    }
}

impl CoveredInterval {
    /// Takes in one that does not start before it.
    fn absorb(&mut self, next: &Self) {
        self.range.end = self.range.end.max(next.range.end);
        if next.longest.len > self.longest.len {
            self.longest = next.longest;
        }
    }
}

/// Joins intervals, given in the order of their starts, across gaps of up to `max_gap` bases.
pub(crate) fn joined(
    intervals: impl Iterator<Item = CoveredInterval>,
    max_gap: usize,
) -> impl Iterator<Item = CoveredInterval> {
    let mut intervals = intervals.peekable();
    std::iter::from_fn(move || {
        let mut whole = intervals.next()?;
        while let Some(next) =
            intervals.next_if(|next| next.range.start.saturating_sub(whole.range.end) <= max_gap)
        {
            whole.absorb(&next);
        }
        Some(whole)
    })
}

/// Intervals, each after its query's number.
pub(super) type Intervals = Vec<(usize, CoveredInterval)>;

/// Appends an interval, of which a chromosome can have millions. Sorting or moving them takes as much again.
#[inline]
pub(super) fn list(intervals: &mut Intervals, query: usize, interval: CoveredInterval) {
    spend(2 * size_of::<(usize, CoveredInterval)>());
    intervals.push((query, interval));
}

/// Sorts intervals, and joins those that touch.
pub(super) fn unite(intervals: &mut Intervals) {
    intervals.sort_by_key(|(query, interval)| (*query, interval.range.start));
    intervals.dedup_by(|(query, next), (owner, kept)| {
        let touches = query == owner && next.range.start <= kept.range.end;
        if touches {
            kept.absorb(next);
        }
        touches
    });
}

/// Turns the intervals of the queries that were searched as their reverse complements back.
pub(super) fn mirror(intervals: &mut Intervals, queries: &Queries, is_turned: &[bool]) {
    for own in intervals.chunk_by_mut(|one, next| one.0 == next.0).filter(|own| is_turned[own[0].0]) {
        let len = queries.span(own[0].0).len();
        own.reverse();
        for (_, CoveredInterval { range, longest }) in own {
            *range = len - range.end..len - range.start;
            (longest.start, longest.strand) = (len - longest.stretch().end, longest.strand.opposite());
        }
    }
}

/// What the intervals of a query do not show, where near matches count.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct NearFacts {
    pub(crate) exactly_covered: usize,
    /// The best of a counted match, exact ones included.
    pub(crate) score: usize,
}
