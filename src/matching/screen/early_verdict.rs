//! The verdict on a long read, from as little of it as decides that.
//!
//! The reads of a batch are searched side by side, a strip at a time from their starts. A match in a strip lies in
//! one of the whole read that is no shorter and no simpler, so coverage is never counted too high. A strip begins
//! where the first match that the last one may have cut does, so each match is whole in some strip.

use std::ops::Range;

use super::{Coverage, Screener};
use crate::matching::exact::task::Span;
use crate::seq::Queries;

/// A batch without a read of so many strips is searched whole.
const FEWEST_STRIPS: usize = 4;
/// A strip adds this fraction of what has been searched, so that a foreign read takes few.
const GROWTH_DIVISOR: usize = 3;

/// A read whose verdict is open. Positions are in the buffer of the queries.
struct OpenRead {
    read: usize,
    strip: Range<usize>,
    /// Where the bases that have been counted as covered end.
    reached: usize,
}

impl Screener<'_> {
    pub(super) fn goes_by_strips(&self, queries: &Queries, unit_len: usize) -> bool {
        self.verdict_only
            && unit_len == 1
            && !self.finder.has_oligos()
            && queries.longest() >= FEWEST_STRIPS * self.index.sizes().verdict_strip
    }

    /// Adds up the exact matches of each read that is not settled, until they are enough.
    pub(super) fn cover_by_strips(&mut self, queries: &Queries, coverages: &mut [Coverage]) {
        let (least, rule) = (self.index.sizes().verdict_strip, self.rule);
        let begin = |read| {
            let span = queries.span(read);
            let len = self.enough(span.len()).saturating_add(least).min(span.len());
            OpenRead { read, strip: span.start..span.start + len, reached: 0 }
        };
        let mut open = Vec::from_iter((0..queries.len()).filter(|&read| !self.settled[read]).map(begin));
        while !open.is_empty() {
            let strips = open.iter().map(|it| Span { range: it.strip.clone(), owner: it.read });
            let mut smems = self.finder.smems().search_strips(queries, strips);
            open.retain_mut(|OpenRead { read, strip, reached }| {
                let (span, coverage) = (queries.span(*read), &mut coverages[*read]);
                let mut next_start = (strip.end + 1).saturating_sub(rule.min_len);
                for exact in smems.of(*read).map(|smem| smem.exact) {
                    let stretch = span.start + exact.start..span.start + exact.end();
                    if stretch.end == strip.end {
                        next_start = stretch.start;
                    }
                    if stretch.end > *reached && rule.counts(queries.packed(), stretch.clone()) {
                        coverage.covered += stretch.end - stretch.start.max(*reached);
                        *reached = stretch.end;
                    }
                }
                self.settled[*read] = self.quota.is_met(coverage.covered, span.len());
                let is_open = !self.settled[*read] && strip.end < span.end;
                let growth = least.max((strip.end - span.start) / GROWTH_DIVISOR);
                *strip = next_start..(strip.end + growth).min(span.end);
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
