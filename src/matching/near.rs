//! Near matches: local alignments with mismatches and gaps, whose [score](worth) is more than chance gives.
//!
//! A query's exact matches are [extended](super::extension) first, beginning with the longest. Then the [seeds]
//! in what is still uncovered are, from left to right, each at a few of its occurrences until one counts. No
//! alignment goes far into what is covered, so the work is in proportion to the query's length.

pub(crate) mod every;
mod seeds;
#[cfg(test)]
mod tests;
pub(crate) mod worth;

use std::ops::Range;

use seeds::{NearSeed, SeedLister};
use worth::{POINT, Worths};

use super::compact;
use super::counted::{CountedMatch, CoveredInterval, Intervals, NearFacts, unite};
use super::extension::{Alignment, QuerySeed, Scoring};
use crate::index::{AnyIndex, Rows, Suffixes};
use crate::seq::{Queries, Strand, Strands};

/// The occurrences of a seed that are tried, spread evenly over all. The copies of a repeat are alike.
const OCCURRENCES: usize = 16;
/// A k-mer that is worth less is not a seed. Such k-mers have most of the occurrences, and seldom lead anywhere.
const MIN_SEED_SCORE: usize = 9 * POINT;
/// How far an alignment may go into what others cover.
const OVERLAP: usize = Worths::TRIAL;
/// The seeds inside an alignment of this length are passed over, even if it does not count.
const LONG: usize = 4 * Worths::TRIAL;
/// How many seeds ahead the text is fetched.
const AHEAD: usize = 12;

/// A stretch of the buffer of queries that nothing covers.
#[derive(Clone)]
struct Uncovered {
    query: usize,
    range: Range<usize>,
}

/// One thread's working memory for finding near matches in one reference.
pub(super) struct NearFinder<'a> {
    lister: SeedLister<'a>,
    extender: NearExtender<'a>,
    pub(super) scores_all: bool,
    /// Whether `lister` has the seeds of the whole batch.
    is_sifted: bool,
    /// Whether so much of the last batch had exact matches that sifting would not pay.
    expects_matches: bool,
    uncovered: Vec<Uncovered>,
}

impl<'a> NearFinder<'a> {
    pub(super) fn new(index: &'a AnyIndex, min_score: usize, strands: Strands) -> Self {
        let lister = SeedLister::new(index);
        let extender = NearExtender {
            index,
            kmer: lister.scheme.kmer,
            strands,
            min_score: min_score.saturating_mul(POINT),
            enough: usize::MAX,
            worths: Worths::new(),
            covered: Vec::new(),
            found: Vec::new(),
        };
        Self {
            lister,
            extender,
            scores_all: false,
            is_sifted: false,
            expects_matches: false,
            uncovered: Vec::new(),
        }
    }

    /// Marks the queries that `skip` does, and maybe those that have no exact match of `min_len`. Such a match
    /// holds a seed, so a query that has none is looked at only once.
    pub(super) fn sift(&mut self, queries: &Queries, skip: &[bool], min_len: usize) -> Vec<bool> {
        let (index, kmer) = (self.extender.index, self.extender.kmer);
        let is_skipped = |query: usize| skip.get(query) == Some(&true);
        self.is_sifted = false;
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
        self.is_sifted = true;
        let (mut without, mut query, seeds) = (vec![true; queries.len()], 0, &self.lister.seeds);
        for (number, NearSeed { position, rows }) in seeds.iter().enumerate() {
            fetch_ahead(index, array.rows, &seeds[number..]);
            while queries.span(query).end <= *position {
                query += 1;
            }
            let is_long = |row| {
                compact::extend(&array, queries, *position, &queries.span(query), array.rows.position(row))
                    .is_some_and(|exact| exact.len >= min_len)
            };
            without[query] = without[query] && rows.len() <= 4 && !rows.clone().any(is_long);
        }
        without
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
            self.scores_all || interval.longest.len < queries.span(*query).len()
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
        match self.is_sifted {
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
            if self.is_sifted {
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

struct NearExtender<'a> {
    index: &'a AnyIndex,
    kmer: usize,
    strands: Strands,
    /// In the units of [`Worths`].
    min_score: usize,
    enough: usize,
    worths: Worths,
    /// For each query, no more than the bases that are covered so far.
    covered: Vec<usize>,
    found: Intervals,
}

impl NearExtender<'_> {
    fn is_done(&self, query: usize) -> bool {
        self.covered[query] >= self.enough
    }

    /// The starts of a query's k-mers whose middle is in a stretch.
    fn starts(&self, stretch: &Range<usize>, span: &Range<usize>) -> Range<usize> {
        let end = stretch.end.saturating_sub(self.kmer / 2).min((span.end + 1).saturating_sub(self.kmer));
        stretch.start.saturating_sub(self.kmer / 2).max(span.start)..end
    }

    fn hand_over(&mut self, intervals: &mut Intervals) {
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
    fn extend_exact_matches(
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
    fn extend_seed(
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
            self.found.push((query, near.into()));
            self.covered[query] = self.covered[query].max(near.len);
            facts.score = facts.score.max(found.score / POINT);
        }
        counts
    }
}
