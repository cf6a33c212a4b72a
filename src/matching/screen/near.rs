//! Near matches: local alignments with mismatches and gaps, whose [score](crate::matching::align::worth) is more than chance gives.
//!
//! A query's exact matches are [extended](crate::matching::align::extension) first, beginning with the longest. Then the seeds
//! in what is still uncovered are, from left to right, each at a few of its occurrences until one counts. No
//! alignment goes far into what is covered, so the work is in proportion to the query's length.

pub(crate) mod every;
mod extender;
mod sieve;
#[cfg(test)]
mod tests;

use std::ops::Range;

use extender::{NearExtender, Uncovered};
use sieve::SeedSieve;

use super::intervals::{CoveredInterval, Intervals, NearFacts};
use super::rule::Rule;
use crate::index::{AnyIndex, Rows, Suffixes};
use crate::matching::ExactMatch;
use crate::matching::align::seeds::{NearSeed, SeedLister};
use crate::matching::align::worth::POINT;
use crate::seq::{Queries, Strands};
use crate::util::interrupt::checkpoint;

/// The occurrences of a seed that are tried, spread evenly over all. The copies of a repeat are alike.
const OCCURRENCES: usize = 16;
/// A k-mer that is worth less is not a seed. Such k-mers have most of the occurrences, and seldom lead anywhere.
const MIN_SEED_SCORE: usize = 9 * POINT;
/// How many seeds ahead the text is fetched.
const AHEAD: usize = 12;

/// One thread's working memory for finding near matches in one reference.
pub(super) struct NearFinder<'a> {
    lister: SeedLister<'a>,
    extender: NearExtender<'a>,
    scores_all: bool,
    /// Whether `lister` has the seeds of the whole batch.
    has_all_seeds: bool,
    /// Whether so much of the last batch had exact matches that listing all seeds first would not pay.
    expects_matches: bool,
    uncovered: Vec<Uncovered>,
}

impl<'a> NearFinder<'a> {
    pub(super) fn new(index: &'a AnyIndex, min_score: usize, strands: Strands) -> Self {
        let lister = SeedLister::new(index);
        let extender = NearExtender::new(index, lister.scheme.kmer, min_score, strands);
        Self {
            lister,
            extender,
            scores_all: true,
            has_all_seeds: false,
            expects_matches: false,
            uncovered: Vec::new(),
        }
    }

    /// Scores may then be too low.
    pub(super) fn forgo_scores(&mut self) {
        self.scores_all = false;
        self.extender.forgo_scores();
    }

    /// Lists the seeds of a batch ahead of the search for its exact matches, where that spares work. `sufficient`
    /// gets a match that counts and is `enough` for some queries.
    ///
    /// Returns for each query whether that search can skip it.
    pub(super) fn list_seeds_first(
        &mut self,
        queries: &Queries,
        skip: &[bool],
        rule: Rule,
        enough: Option<usize>,
        sufficient: &mut Vec<(usize, ExactMatch)>,
    ) -> Vec<bool> {
        let (index, kmer) = (self.extender.index, self.extender.kmer);
        let is_skipped = |query: usize| skip.get(query) == Some(&true);
        self.has_all_seeds = false;
        let array = match index.suffixes() {
            Suffixes::Sampled(array)
                if !self.expects_matches && queries.longest() < index.sizes().long_query =>
            {
                array
            }
            _ => return Vec::from_iter((0..queries.len()).map(is_skipped)),
        };
        let runs =
            (0..queries.len()).filter(|&query| !is_skipped(query)).flat_map(|query| queries.known(query));
        let starts =
            runs.filter(|run| run.len() >= kmer).map(|run| (run.clone(), run.start..run.end + 1 - kmer));
        self.lister.list_minimizers(queries, starts);
        self.has_all_seeds = true;
        let sieve = SeedSieve { index, array, queries, rule };
        if let Some(enough) = enough {
            sieve.find_sufficient_matches(&mut self.lister.seeds, enough, sufficient);
        }
        sieve.without_exact_matches(&self.lister.seeds)
    }

    /// Adds near matches to the `intervals` that exact ones cover, and their scores to `facts`. Work on a query
    /// may stop once `enough` of its bases are covered.
    pub(super) fn add_matches(
        &mut self,
        queries: &Queries,
        skip: &[bool],
        enough: usize,
        intervals: &mut Intervals,
        facts: &mut [NearFacts],
    ) {
        let extender = &mut self.extender;
        extender.enough = enough;
        extender.covered.clear();
        extender.covered.extend(facts.iter().map(|facts| facts.exactly_covered));
        let mut matching = 0;
        let is_extended = |(query, interval): &&(usize, CoveredInterval)| {
            self.scores_all || interval.longest.len < queries.span(*query).len().min(enough)
        };
        let mut ahead = intervals.iter().skip(AHEAD);
        for own in intervals.chunk_by(|one, next| one.0 == next.0) {
            for (_, CoveredInterval { longest, .. }) in ahead.by_ref().take(own.len()).filter(is_extended) {
                fetch_text(extender.index, longest.position + longest.len / 2);
            }
            if is_extended(&&own[0]) {
                extender.extend_exact_matches(queries, own, &mut facts[own[0].0]);
            }
            matching += 1;
        }
        let searched = queries.len() - skip.iter().filter(|&&skipped| skipped).count();
        self.expects_matches = 3 * matching > searched;
        extender.hand_over(intervals);

        self.list_uncovered(queries, skip, intervals);
        match self.has_all_seeds {
            true => self.extend_seeds(queries, 0..self.uncovered.len(), facts),
            false => self.extend_in_waves(queries, facts),
        }
        self.extender.hand_over(intervals);
    }

    fn list_uncovered(
        &mut self,
        queries: &Queries,
        skip: &[bool],
        mut intervals: &[(usize, CoveredInterval)],
    ) {
        let Self { extender, uncovered, lister, .. } = self;
        uncovered.clear();
        let mut seeds = &lister.seeds[..];
        for query in 0..queries.len() {
            let span = queries.span(query);
            let own = intervals
                .split_off(..intervals.iter().take_while(|it| it.0 == query).count())
                .unwrap_or_default();
            if self.has_all_seeds {
                let count = seeds.iter().take_while(|seed| seed.position < span.end).count();
                if seeds.split_off(..count).is_none_or(<[_]>::is_empty) {
                    continue;
                }
            }
            extender.covered[query] = own.iter().map(|(_, interval)| interval.range.len()).sum();
            if skip.get(query) == Some(&true) || extender.is_done(query) {
                continue;
            }
            let mut start = span.start;
            let covered = own.iter().map(|(_, it)| span.start + it.range.start..span.start + it.range.end);
            for next in covered.chain(std::iter::once(span.end..span.end)) {
                let range = std::mem::replace(&mut start, next.end)..next.start;
                if !extender.starts(&range, &span).is_empty() {
                    uncovered.push(Uncovered { query, range });
                }
            }
        }
    }

    /// Lists and extends so few seeds at a time that a chromosome's do not pile up.
    fn extend_in_waves(&mut self, queries: &Queries, facts: &mut [NearFacts]) {
        let (mut next, mut listed, mut starts) = (0, 0, Vec::new());
        while next < self.uncovered.len() {
            checkpoint();
            let (first, mut room) = (next, self.extender.index.sizes().near_wave);
            while let Some(Uncovered { query, range }) = self.uncovered.get(next).filter(|_| room > 0) {
                let all = self.extender.starts(range, &queries.span(*query));
                let from = all.start.max(listed);
                let part = from..if self.extender.is_done(*query) { from } else { all.end.min(from + room) };
                for run in queries.known_beside(*query, part.clone()) {
                    let end = (run.end + 1).saturating_sub(self.extender.kmer).min(part.end);
                    starts.push((run.clone(), run.start.max(part.start)..end));
                }
                (listed, room) = (part.end.max(listed), room - part.len());
                next += usize::from(part.is_empty() || part.end == all.end);
            }
            self.lister.list_minimizers(queries, starts.drain(..));
            self.extend_seeds(queries, first..self.uncovered.len().min(next + 1), facts);
        }
    }

    /// Extends those of the listed seeds whose middle is in one of these uncovered stretches.
    fn extend_seeds(&mut self, queries: &Queries, stretches: Range<usize>, facts: &mut [NearFacts]) {
        let Self { lister, extender, uncovered, .. } = self;
        let (seeds, rows) = (std::mem::take(&mut lister.seeds), lister.rows());
        let mut stretches = uncovered[stretches].iter_mut().peekable();
        for (number, seed) in seeds.iter().enumerate() {
            fetch_ahead(extender.index, rows, &seeds[number..]);
            let middle = seed.position + extender.kmer / 2;
            while stretches.next_if(|stretch| stretch.range.end <= middle).is_some() {}
            let Some(stretch) = stretches.peek_mut() else { break };
            if middle >= stretch.range.start && !extender.is_done(stretch.query) {
                let facts = &mut facts[stretch.query];
                extender.extend_seed(queries, seed, stretch, lister, facts);
            }
        }
        lister.seeds = seeds;
    }
}

/// Starts loading the text at the first occurrences of a seed that is soon due.
#[inline(always)]
fn fetch_ahead(index: &AnyIndex, rows: Rows<'_>, seeds: &[NearSeed]) {
    for row in seeds.get(AHEAD).into_iter().flat_map(|seed| tried(&seed.rows).take(2)) {
        fetch_text(index, rows.position(row));
    }
}

#[inline(always)]
fn fetch_text(index: &AnyIndex, position: usize) {
    let text = index.text().packed();
    text.prefetch(position.saturating_sub(64));
    text.prefetch(position + 96);
}

#[inline(always)]
fn tried(rows: &Range<usize>) -> impl Iterator<Item = usize> + Clone + use<> {
    let (first, len) = (rows.start, rows.len());
    (0..len.min(OCCURRENCES)).map(move |nth| first + nth * len.max(OCCURRENCES) / OCCURRENCES)
}
