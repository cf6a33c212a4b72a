//! Screening: how much of a read or a pair is covered by matches that count, and whether that is enough.

pub(crate) mod counted;
mod early_verdict;
pub(crate) mod intervals;
pub(crate) mod near;
pub(crate) mod oligos;
pub(crate) mod rule;

use std::ops::Range;

use super::screen::counted::CountedFinder;
use super::screen::intervals::{CountedMatch, CoveredInterval};
use super::screen::rule::Rule;
use crate::index::{AnyIndex, Lookup, LookupRequest, SuffixArray, Suffixes, Want};
use crate::seq::Queries;

/// The equal parts of a read for which [`Coverage::parts`] has a bit.
pub(crate) const PARTS: usize = 50;

/// How much of a read or a pair counted matches must cover.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Quota {
    pub(crate) min_fraction: f64,
    /// So many bases are enough, whatever the fraction.
    pub(crate) enough_bases: Option<usize>,
}

impl Quota {
    /// With the fraction that was asked for, if any.
    pub(crate) fn new(min_fraction: Option<f64>, sensitive: bool) -> Self {
        // More than any adapter has, and no more than a scrap of the host in a very long read.
        let enough_bases = (sensitive && min_fraction.is_none()).then_some(250);
        Self { min_fraction: min_fraction.unwrap_or(0.01), enough_bases }
    }

    /// Whether `covered` bases of `len` make a read or a pair match.
    #[inline]
    fn is_met(&self, covered: usize, len: usize) -> bool {
        covered > 0
            && (covered as f64 / len as f64 >= self.min_fraction
                || self.enough_bases.is_some_and(|it| covered >= it))
    }

    /// A number of bases that meets it for up to `len` bases.
    #[inline]
    fn enough(&self, len: usize) -> usize {
        ((self.min_fraction * len as f64) as usize + 1).min(self.enough_bases.unwrap_or(usize::MAX))
    }
}

/// How much of a [`Coverage`] is wanted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Detail {
    /// Only `matches` and `near_only`, so that work can stop there.
    Verdict,
    /// All but `score`.
    Coverage,
    Score,
}

/// What one reference covers of a read or a pair.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Coverage {
    pub(crate) matches: bool,
    /// Whether it does, and would not without its near matches.
    pub(crate) near_only: bool,
    /// The best of its counted matches, where near ones count.
    pub(crate) score: u32,
    pub(crate) covered: usize,
    /// The first of the longest matches that count.
    pub(crate) longest: Option<CountedMatch>,
    /// The number in the batch of the read that has it.
    pub(crate) longest_read: usize,
    /// Which of the [`PARTS`] of a read, in either mate, a match touches.
    pub(crate) parts: u64,
}

/// One thread's working memory for screening against one reference.
pub(crate) struct Screener<'a> {
    index: &'a AnyIndex,
    rule: Rule,
    quota: Quota,
    verdict_only: bool,
    /// The share of the last batch that had enough exact matches, which says whether shortcuts for those pay.
    share_matching: f64,
    finder: CountedFinder<'a>,
    lookup: Lookup,
    requests: Vec<LookupRequest>,
    settled: Vec<bool>,
}

impl<'a> Screener<'a> {
    pub(crate) fn new(index: &'a AnyIndex, rule: Rule, quota: Quota, detail: Detail) -> Self {
        let (lookup, requests, settled) = Default::default();
        let finder = CountedFinder::new(index, rule);
        let finder = if detail == Detail::Score { finder } else { finder.without_scores() };
        let verdict_only = detail == Detail::Verdict;
        Self { index, rule, quota, verdict_only, share_matching: 1.0, finder, lookup, requests, settled }
    }

    /// Fills in the coverage of each unit of `unit_len` queries, which is 1 or 2.
    pub(crate) fn screen(&mut self, queries: &Queries, unit_len: usize, coverages: &mut Vec<Coverage>) {
        coverages.clear();
        coverages.resize(queries.len() / unit_len, Coverage::default());
        self.settled.clear();
        self.settled.resize(queries.len(), false);
        if let (true, Suffixes::All(array)) =
            (self.verdict_only && self.share_matching >= 0.25, self.index.suffixes())
        {
            self.find_sufficient_matches(array, queries, unit_len);
        }
        let is_sensitive = self.rule.min_score.is_some();
        if !is_sensitive || (self.verdict_only && self.share_matching >= 0.5) {
            // For a verdict, second mates come after all first ones, and only where those leave it open.
            // But oligos are handed out in the order of the reads.
            let in_turns = self.verdict_only && unit_len == 2 && !self.finder.has_oligos();
            if self.goes_by_strips(queries, unit_len) {
                self.cover_by_strips(queries, coverages);
            } else {
                for mate in 0..=usize::from(in_turns) {
                    self.cover::<false>(queries, unit_len, |read| !in_turns || read % 2 == mate, coverages);
                }
            }
            if is_sensitive {
                coverages
                    .iter_mut()
                    .filter(|it| it.covered > 0 && !it.matches)
                    .for_each(|it| *it = Coverage::default());
            }
        }
        if is_sensitive {
            self.cover::<true>(queries, unit_len, |_| true, coverages);
        }
        let matching = coverages.iter().filter(|coverage| coverage.matches && !coverage.near_only).count();
        self.share_matching = matching as f64 / coverages.len().max(1) as f64;
    }

    /// The length from which one match that counts is enough for a read or a pair of `len` bases.
    #[inline]
    fn enough(&self, len: usize) -> usize {
        self.rule.min_len.max(self.quota.enough(len))
    }

    /// Adds the matches of the reads that are `due`, and settles the units that then match.
    #[inline]
    fn cover<const NEAR: bool>(
        &mut self,
        queries: &Queries,
        unit_len: usize,
        due: impl Fn(usize) -> bool,
        coverages: &mut [Coverage],
    ) {
        let enough = self.verdict_only.then(|| self.enough(unit_len * queries.longest()));
        let skip = Vec::from_iter((0..queries.len()).map(|read| self.settled[read] || !due(read)));
        let mut counted = match NEAR {
            true => self.finder.search_some(queries, &skip, enough),
            false => self.finder.search_exactly(queries, &skip, enough),
        };
        for (unit, coverage) in coverages.iter_mut().enumerate() {
            let reads = unit * unit_len..(unit + 1) * unit_len;
            if NEAR && self.settled[reads.start] {
                coverage.matches = true;
                continue;
            }
            for read in reads.clone().filter(|&read| due(read)) {
                let (len, mut reached) = (queries.span(read).len(), 0);
                for CoveredInterval { range, longest } in counted.of(read) {
                    coverage.covered += range.end - range.start.max(reached);
                    reached = range.end;
                    if coverage.longest.is_none_or(|known| known.len < longest.len) {
                        (coverage.longest, coverage.longest_read) = (Some(longest), read);
                    }
                    coverage.parts |=
                        (2 << ((range.end * PARTS - 1) / len)) - (1 << (range.start * PARTS / len));
                }
            }
            let is_enough =
                |covered| covered > 0 && self.quota.is_met(covered, bases(queries, reads.clone()));
            coverage.matches = self.settled[reads.start] || is_enough(coverage.covered);
            if NEAR && coverage.covered > 0 {
                let facts = reads.clone().filter_map(|read| counted.near_facts(read));
                coverage.near_only =
                    coverage.matches && !is_enough(facts.clone().map(|it| it.exactly_covered).sum());
                coverage.score = facts.map(|it| it.score.try_into().unwrap_or(u32::MAX)).max().unwrap_or(0);
            }
            if coverage.matches {
                self.settled[reads].fill(true);
            }
        }
    }

    /// Settles the units whose first bases alone are a match that is enough: one or two look-ups
    /// for a read of the reference, and no use of the filter.
    fn find_sufficient_matches(&mut self, array: SuffixArray<'_>, queries: &Queries, unit_len: usize) {
        let opening = |first: usize| {
            let total = bases(queries, first..first + unit_len);
            let len = self.enough(total);
            let run = queries.known(first).next().filter(|run| run.len() >= len)?;
            let stretch = run.start..run.start + len;
            (self.quota.is_met(len, total) && self.rule.counts(queries.packed(), stretch.clone()))
                .then_some((first, stretch))
        };
        let mut open: Vec<(usize, Range<usize>)> =
            (0..queries.len()).step_by(unit_len).filter_map(opening).collect();
        for &strand in self.index.alphabet().strands(self.rule.strands) {
            self.requests.clear();
            self.requests
                .extend(open.iter().map(|(_, stretch)| {
                    LookupRequest::whole(queries.on(strand, stretch.clone()), Want::One)
                }));
            let mut answers = self.lookup.run(array, queries.packed(), &self.requests).iter();
            open.retain(|(first, stretch)| {
                let occurs = answers.next().is_some_and(|found| found.len == stretch.len());
                self.settled[*first..first + unit_len].fill(occurs);
                !occurs
            });
        }
    }
}

#[inline]
fn bases(queries: &Queries, reads: Range<usize>) -> usize {
    reads.map(|read| queries.span(read).len()).sum()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::matching::exact::naive;
    use crate::matching::screen::intervals::joined;
    use crate::seq::Strands;
    use crate::testing::{Case, cases, samplings};

    /// For each base, whether a match that counts covers it; and the longest such match.
    fn naive_cover(case: &Case, query: &[u8], rule: Rule) -> (Vec<bool>, usize) {
        let (mut covered, mut longest) = (vec![false; query.len()], 0);
        for mem in naive::mems(case, query, rule.min_len, rule.strands) {
            if naive::is_complex(&query[mem.stretch()], rule.min_complexity) {
                covered[mem.stretch()].fill(true);
                longest = longest.max(mem.len);
            }
        }
        (covered, longest)
    }

    fn rules() -> impl Strategy<Value = Rule> {
        (2..45usize, prop::sample::select(&[0, 3, 8, 14][..]), 0..4).prop_map(
            |(min_len, min_complexity, strands)| Rule {
                min_complexity,
                strands: if strands == 0 { Strands::Forward } else { Strands::Both },
                ..Rule::of_length(min_len)
            },
        )
    }

    fn quotas() -> impl Strategy<Value = Quota> {
        prop::sample::select(&[0.0, 0.01, 0.25, 0.5, 1.0][..])
            .prop_map(|fraction| Quota::new(Some(fraction), false))
    }

    proptest! {
        #![proptest_config(cases(400))]

        #[test]
        fn calls_follow_the_rule_with_and_without_the_fast_paths(mut case in Case::dna(), rule in rules(), quota in quotas(), unit_len in 1..=2usize) {
            case.queries.truncate(case.queries.len() / unit_len * unit_len);
            let (index, queries) = (case.index(), case.packed_queries());
            let [full, verdicts] = [Detail::Coverage, Detail::Verdict].map(|detail| {
                let (mut screener, mut coverages) = (Screener::new(&index, rule, quota, detail), Vec::new());
                screener.screen(&queries, unit_len, &mut coverages);
                coverages
            });
            for (unit, reads) in case.queries.chunks(unit_len).enumerate() {
                let (bases, longest): (Vec<_>, Vec<_>) = reads.iter().map(|read| naive_cover(&case, read, rule)).unzip();
                let covered = bases.concat().iter().filter(|&&covered| covered).count();
                let matches = covered > 0 && covered as f64 >= quota.min_fraction * bases.concat().len() as f64;
                let coverage = full[unit];
                prop_assert_eq!((coverage.matches, coverage.covered, coverage.longest.map_or(0, |exact| exact.len)), (matches, covered, *longest.iter().max().unwrap()));
                prop_assert_eq!(verdicts[unit].matches, matches);
            }
        }

        #[test]
        fn a_compact_index_gives_the_calls_of_a_full_one(mut case in Case::with_palindromes(120), mut rule in rules(), quota in quotas(), sampling in samplings(), unit_len in 1..=2usize) {
            // Reads that are too short to be cut into windows take shortcuts of their own.
            let short = case.queries.iter().flat_map(|query| query.chunks(2 * sampling.min_len - 1).map(<[u8]>::to_vec));
            case.queries.extend(Vec::from_iter(short));
            case.queries.truncate(case.queries.len() / unit_len * unit_len);
            rule.min_len = rule.min_len.max(sampling.min_len);
            let (full, compact) = (case.any_index(None), case.compact_index(sampling));
            let mut screeners = [(&full, Detail::Coverage), (&compact, Detail::Coverage), (&compact, Detail::Verdict)].map(|(index, detail)| Screener::new(index, rule, quota, detail));
            for reads in case.queries.chunks(4) {
                let queries = Queries::of(case.alphabet, reads.iter().map(Vec::as_slice));
                let [expected, found, verdicts] = screeners.each_mut().map(|screener| {
                    let mut coverages = Vec::new();
                    screener.screen(&queries, unit_len, &mut coverages);
                    Vec::from_iter(coverages.iter().map(|it| (it.matches, it.covered, it.longest.map(|exact| exact.stretch()), it.parts)))
                });
                prop_assert_eq!(&found, &expected);
                prop_assert!(verdicts.iter().map(|coverage| coverage.0).eq(expected.iter().map(|coverage| coverage.0)));
            }
        }

        #[test]
        fn intervals_are_the_covered_bases_joined_across_gaps(case in Case::dna(), rule in rules(), max_gap in 0..30usize, sampling in prop::option::of(samplings())) {
            let (index, queries) = (case.any_index(sampling), case.packed_queries());
            let rule = Rule { min_len: rule.min_len.max(index.min_length()), ..rule };
            let mut finder = CountedFinder::new(&index, rule);
            let mut counted = finder.search(&queries);
            for (number, query) in case.queries.iter().enumerate() {
                let covered = naive_cover(&case, query, rule).0;
                let positions: Vec<usize> = (0..query.len()).filter(|&position| covered[position]).collect();
                let expected = positions.chunk_by(|one, next| next - one <= max_gap + 1).map(|run| run[0]..run[run.len() - 1] + 1);
                let found = joined(counted.of(number), max_gap).map(|stretch| stretch.range);
                prop_assert_eq!(found.collect::<Vec<_>>(), expected.collect::<Vec<_>>());
            }
        }
    }
}
