//! The verdict on a long read, from as little of it as decides that.
//!
//! The reads of a batch are searched side by side, a piece at a time from their starts. A match in a piece lies in
//! one of the whole read that is no shorter and no simpler, so coverage is never counted too high. A piece begins
//! where the first match that the last one may have cut does, so each match is whole in some piece.

use std::ops::Range;

use super::{Coverage, Screener};
use crate::matching::exact::task::Span;
use crate::seq::Queries;

/// A batch without a read of so many pieces is searched whole.
const FEWEST_PIECES: usize = 4;
/// A piece adds this fraction of what has been searched, so that a foreign read takes few.
const GROWTH_DIVISOR: usize = 3;

/// A read whose verdict is open. Positions are in the buffer of the queries.
struct OpenRead {
    read: usize,
    piece: Range<usize>,
    /// Where the bases that have been counted as covered end.
    reached: usize,
}

impl Screener<'_> {
    pub(super) fn goes_piecewise(&self, queries: &Queries, unit_len: usize) -> bool {
        self.verdict_only
            && unit_len == 1
            && !self.finder.has_oligos()
            && queries.longest() >= FEWEST_PIECES * self.index.sizes().verdict_piece
    }

    /// Adds up the exact matches of each read that is not settled, until they are enough.
    pub(super) fn cover_piecewise(&mut self, queries: &Queries, coverages: &mut [Coverage]) {
        let (least, rule) = (self.index.sizes().verdict_piece, self.rule);
        let begin = |read| {
            let span = queries.span(read);
            let len = self.enough(span.len()).saturating_add(least).min(span.len());
            OpenRead { read, piece: span.start..span.start + len, reached: 0 }
        };
        let mut open = Vec::from_iter((0..queries.len()).filter(|&read| !self.settled[read]).map(begin));
        while !open.is_empty() {
            let pieces = open.iter().map(|it| Span { range: it.piece.clone(), owner: it.read });
            let mut smems = self.finder.smems().search_pieces(queries, pieces);
            open.retain_mut(|OpenRead { read, piece, reached }| {
                let (span, coverage) = (queries.span(*read), &mut coverages[*read]);
                let mut next_start = (piece.end + 1).saturating_sub(rule.min_len);
                for exact in smems.of(*read).map(|smem| smem.exact) {
                    let stretch = span.start + exact.start..span.start + exact.end();
                    if stretch.end == piece.end {
                        next_start = stretch.start;
                    }
                    if stretch.end > *reached && rule.counts(queries.packed(), stretch.clone()) {
                        coverage.covered += stretch.end - stretch.start.max(*reached);
                        *reached = stretch.end;
                    }
                }
                self.settled[*read] = self.quota.is_met(coverage.covered, span.len());
                let is_open = !self.settled[*read] && piece.end < span.end;
                let growth = least.max((piece.end - span.start) / GROWTH_DIVISOR);
                *piece = next_start..(piece.end + growth).min(span.end);
                is_open
            });
        }
        coverages.iter_mut().zip(&self.settled).for_each(|(coverage, &settled)| coverage.matches = settled);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::matching::screen::rule::Rule;
    use crate::matching::screen::{Detail, Quota};
    use crate::testing::{Case, cases, samplings};

    proptest! {
        #![proptest_config(cases(400))]

        #[test]
        fn a_verdict_turns_at_the_very_base_where_that_of_the_whole_read_does(
            case in prop_oneof![Case::dna(), Case::with_palindromes(120)],
            (min_len, min_complexity) in (2..45usize, prop::sample::select(&[0, 3, 8, 14][..])),
            sampling in prop::option::of(samplings()),
        ) {
            let (index, read) = (case.any_index(sampling), case.queries.concat());
            let rule = Rule { min_complexity, ..Rule::of_length(min_len.max(index.min_length())) };
            let queries = Queries::of(case.alphabet, [&read[read.len() / 2..], &read]);
            let screened = |bases, detail| {
                let (quota, mut coverages) = (Quota { min_fraction: 2.0, enough_bases: Some(bases) }, Vec::new());
                Screener::new(&index, rule, quota, detail).screen(&queries, 1, &mut coverages);
                coverages[1]
            };
            let covered = screened(1, Detail::Coverage).covered;
            prop_assert_eq!(screened(covered, Detail::Verdict).matches, covered > 0);
            prop_assert!(!screened(covered + 1, Detail::Verdict).matches);
        }
    }
}
