//! Extending a query's exact matches and seeds, and keeping the alignments that count.

use std::ops::Range;

use super::{MIN_SEED_SCORE, fetch_text, tried};
use crate::index::AnyIndex;
use crate::matching::align::extension::{Alignment, QuerySeed, Scoring};
use crate::matching::align::seeds::{NearSeed, SeedLister};
use crate::matching::align::worth::{POINT, Worths};
use crate::matching::screen::intervals::{CountedMatch, CoveredInterval, Intervals, NearFacts, list, unite};
use crate::seq::{Queries, Strand, Strands};

/// How far an alignment may go into what others cover.
const OVERLAP: usize = Worths::TRIAL;
/// The seeds inside an alignment of this length are passed over, even if it does not count.
const LONG: usize = 4 * Worths::TRIAL;

/// A stretch of the buffer of queries that nothing covers.
pub(super) struct Uncovered {
    pub(super) query: usize,
    pub(super) range: Range<usize>,
}

pub(super) struct NearExtender<'a> {
    pub(super) index: &'a AnyIndex,
    pub(super) kmer: usize,
    strands: Strands,
    /// In the units of [`Worths`].
    min_score: usize,
    /// Work on a query stops once so many of its bases are covered.
    pub(super) enough: usize,
    worths: Worths,
    /// For each query, no more than the bases that are covered so far.
    pub(super) covered: Vec<usize>,
    found: Intervals,
}

impl<'a> NearExtender<'a> {
    pub(super) fn new(index: &'a AnyIndex, kmer: usize, min_score: usize, strands: Strands) -> Self {
        let (min_score, worths, (covered, found)) =
            (min_score.saturating_mul(POINT), Worths::new(), Default::default());
        Self { index, kmer, strands, min_score, enough: usize::MAX, worths, covered, found }
    }

    /// Spares the work of scoring an alignment beyond what makes it count.
    pub(super) fn forgo_scores(&mut self) {
        self.worths = Worths::up_to(self.min_score);
    }

    pub(super) fn is_done(&self, query: usize) -> bool {
        self.covered[query] >= self.enough
    }

    /// The starts of a query's k-mers whose middle is in a stretch.
    pub(super) fn starts(&self, stretch: &Range<usize>, span: &Range<usize>) -> Range<usize> {
        let end = stretch.end.saturating_sub(self.kmer / 2).min((span.end + 1).saturating_sub(self.kmer));
        stretch.start.saturating_sub(self.kmer / 2).max(span.start)..end
    }

    pub(super) fn hand_over(&mut self, intervals: &mut Intervals) {
        if !self.found.is_empty() {
            intervals.append(&mut self.found);
            unite(intervals);
        }
    }

    fn seed<'q>(&self, queries: &'q Queries, position: usize, stretch: &Uncovered) -> QuerySeed<'q> {
        let (span, packed) = (queries.span(stretch.query), queries.packed());
        QuerySeed {
            queries: packed,
            position,
            kmer: self.kmer,
            score: self.worths.of_seed(packed.word(position), self.kmer),
            within: stretch.range.start.saturating_sub(OVERLAP).max(span.start)
                ..span.end.min(stretch.range.end + OVERLAP),
            unknown: queries.unknown(stretch.query),
            enough: (self.min_score, self.enough),
        }
    }

    fn extend(&self, seed: &QuerySeed<'_>, position: usize, strand: Strand) -> Alignment {
        let text = self.index.text();
        seed.extend(&self.worths, (text.packed(), text.gaps()), position, strand)
    }

    /// Extends the longest match of each interval of one query, unless an earlier extension covers it.
    pub(super) fn extend_exact_matches(
        &mut self,
        queries: &Queries,
        own: &[(usize, CoveredInterval)],
        facts: &mut NearFacts,
    ) {
        let (query, span, kmer) = (own[0].0, queries.span(own[0].0), self.kmer);
        let matches = own.iter().map(|(_, interval)| interval.longest).filter(|exact| exact.len >= kmer);
        let mut extend = |exact: CountedMatch, stretch: &Uncovered| {
            let (before, middle) = ((exact.len - kmer) / 2, span.start + exact.start + (exact.len - 1) / 2);
            if !stretch.range.contains(&middle) || self.is_done(query) {
                return None;
            }
            let offset = if exact.strand == Strand::Forward { before } else { exact.len - kmer - before };
            let seed = self.seed(queries, span.start + exact.start + before, stretch);
            let found = self.extend(&seed, exact.position + offset, exact.strand);
            facts.score = facts.score.max(found.score / POINT);
            self.keep(queries, query, &found, facts);
            Some(found.query)
        };
        let longest = matches.clone().rev().max_by_key(|exact| exact.len);
        let Some(first) = longest.and_then(|it| extend(it, &Uncovered { query, range: span.clone() })) else {
            return;
        };
        for range in [span.start..first.start, first.end..span.end] {
            let mut stretch = Uncovered { query, range };
            for exact in matches.clone() {
                stretch.range.start = extend(exact, &stretch).map_or(stretch.range.start, |found| found.end);
            }
        }
    }

    /// Tries occurrences of a seed until one counts, and takes what that covers from the start of `stretch`.
    pub(super) fn extend_seed(
        &mut self,
        queries: &Queries,
        NearSeed { position, rows: all }: &NearSeed,
        stretch: &mut Uncovered,
        lister: &mut SeedLister<'_>,
        facts: &mut NearFacts,
    ) {
        let (seed, rows, text) =
            (self.seed(queries, *position, stretch), lister.rows(), self.index.text().packed());
        if seed.score < MIN_SEED_SCORE {
            return;
        }
        if all.len() > 2 {
            tried(all).for_each(|row| rows.prefetch(row));
            tried(all).for_each(|row| fetch_text(self.index, rows.position(row)));
        }
        let mut passed = stretch.range.start;
        for position in tried(all).map(|row| rows.position(row)) {
            let is_searched = |strand: &Strand| *strand == Strand::Forward || self.strands == Strands::Both;
            let Some(strand) = seed.strand_at(text, position).filter(is_searched) else { continue };
            let found = self.extend(&seed, position, strand);
            if (found.score < self.min_score && found.query.len() < LONG) || !lister.is_sampled(position) {
                continue;
            }
            passed = passed.max(found.query.end);
            let (query, before) = (stretch.query, self.covered[stretch.query]);
            if self.keep(queries, query, &found, facts) {
                let fresh =
                    found.query.start.max(stretch.range.start)..found.query.end.min(stretch.range.end);
                self.covered[query] = self.covered[query].max(before + fresh.len());
                break;
            }
        }
        stretch.range.start = passed;
    }

    /// Notes an alignment if it counts.
    fn keep(&mut self, queries: &Queries, query: usize, found: &Alignment, facts: &mut NearFacts) -> bool {
        let counts = found.score >= self.min_score;
        if counts {
            let near = CountedMatch::of(found, queries.span(query).start);
            list(&mut self.found, query, near.into());
            self.covered[query] = self.covered[query].max(near.len);
            facts.score = facts.score.max(found.score / POINT);
        }
        counts
    }
}
