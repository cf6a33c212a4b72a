//! Super-maximal exact matches: those that no other match contains on the query.
//!
//! A long query is cut into strips, which are walked side by side as if they were reads. Their
//! matches are the query's own unless they touch a cut. Around each cut the two matches that touch
//! it bound a *seam*, which holds every match across the cut and is walked again on its own. In a tandem
//! array a seam can have a match for every base, so a long one is walked a slice at a time.

use std::collections::VecDeque;
use std::ops::Range;

use rayon::prelude::*;

use super::sieve::Sieve;
pub(crate) use super::task::Smem;
use super::task::{MatchTask, Span};
use super::{compact, walk};
use crate::index::{AnyIndex, Filtering, Index, Suffixes};
use crate::matching::ExactMatch;
use crate::seq::{Queries, Strand, Strands};
use crate::util::interrupt::checkpoint;

/// The memory for each thread that shares a long query, if nearly every position starts a match.
pub(crate) const MEMORY_PER_THREAD: usize = 20 << 20;

/// Which matches to find, and how.
#[derive(Debug, Clone, Copy)]
pub(crate) struct SmemOptions {
    /// At least 1.
    pub(crate) min_len: usize,
    pub(crate) strands: Strands,
    pub(crate) counts: bool,
    /// In a full index.
    pub(crate) filter: Filtering,
    /// A match with fewer distinct 3-mers may be left out.
    pub(crate) min_complexity: usize,
}

impl SmemOptions {
    /// All matches of `min_len`, without their counts.
    pub(crate) fn new(min_len: usize, strands: Strands) -> Self {
        Self { min_len, strands, counts: false, filter: Filtering::Off, min_complexity: 0 }
    }
}

/// Whether a match can go on past the ends of the runs that are searched.
#[derive(PartialEq, Eq)]
enum Runs {
    Whole,
    Cut,
}

/// One thread's working memory for finding matches in one index.
pub(crate) struct SmemFinder<'a> {
    index: &'a AnyIndex,
    options: SmemOptions,
    /// The threads that share a long query; by default all of the current pool.
    threads: Option<usize>,
    solver: SmemSolver,
}

impl<'a> SmemFinder<'a> {
    pub(crate) fn new(index: &'a Index, options: SmemOptions) -> Self {
        Self::of_long_matches(index, options)
    }

    /// For an index of either kind, which [`AnyIndex::check_min_len`] has passed.
    pub(crate) fn of_long_matches(index: &'a AnyIndex, options: SmemOptions) -> Self {
        assert!(options.min_len >= index.min_length(), "this index would miss matches");
        Self { index, options, threads: None, solver: SmemSolver::default() }
    }

    /// Holds the matches of only as much of a long query as keeps `threads` threads busy.
    pub(crate) fn with_threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// The matches of a batch.
    pub(crate) fn search<'b>(&'b mut self, queries: &'b Queries) -> Smems<'b> {
        self.search_some(queries, &[], None)
    }

    /// The matches of a batch, without those of the queries that `skip` marks. Where a query has a complex
    /// match of length `enough`, any one such may stand for all that start with or after it.
    pub(crate) fn search_some<'b>(
        &'b mut self,
        queries: &'b Queries,
        skip: &[bool],
        enough: Option<usize>,
    ) -> Smems<'b> {
        let min_len = self.options.min_len;
        let mut runs = Vec::with_capacity(queries.len());
        for query in (0..queries.len()).filter(|&query| skip.get(query) != Some(&true)) {
            runs.extend(
                queries
                    .known(query)
                    .filter(|run| run.len() >= min_len)
                    .map(|range| Span { range, owner: query }),
            );
        }
        self.search_runs(queries, runs, enough, Runs::Whole)
    }

    /// The matches of one strip of each of some queries, as if it were the whole query. A match that touches an
    /// end of its strip is never left out for being simple.
    pub(in crate::matching) fn search_strips<'b>(
        &'b mut self,
        queries: &'b Queries,
        strips: impl Iterator<Item = Span>,
    ) -> Smems<'b> {
        let runs = strips.flat_map(|Span { range: strip, owner }| {
            let runs = queries.known_beside(owner, strip.clone());
            runs.map(move |run| Span { range: run.start.max(strip.start)..run.end.min(strip.end), owner })
        });
        let runs = runs.filter(|run| run.range.len() >= self.options.min_len).collect();
        self.search_runs(queries, runs, None, Runs::Cut)
    }

    fn search_runs<'b>(
        &'b mut self,
        queries: &'b Queries,
        runs: Vec<Span>,
        enough: Option<usize>,
        kind: Runs,
    ) -> Smems<'b> {
        let SmemOptions { min_len, strands, counts, filter, min_complexity } = self.options;
        let min_len = min_len.min(crate::input::MAX_TEXT);
        Smems {
            index: self.index,
            task: MatchTask {
                queries,
                strands: self.index.alphabet().strands(strands),
                min_len,
                counts,
                min_complexity,
                enough,
                whole_below: 0,
            },
            filter,
            threads: match queries.longest() < self.index.sizes().long_query {
                true => 1,
                false => self.threads.unwrap_or_else(rayon::current_num_threads),
            },
            solver: &mut self.solver,
            runs,
            runs_are_whole: kind == Runs::Whole,
            next_run: 0,
            seam: None,
            ready: Vec::new().into_iter(),
            queued: VecDeque::new(),
        }
    }
}

/// The matches of a batch. They are found as they are asked for, so a chromosome's never pile up.
pub(crate) struct Smems<'a> {
    index: &'a AnyIndex,
    task: MatchTask<'a>,
    filter: Filtering,
    threads: usize,
    solver: &'a mut SmemSolver,
    /// Runs of known bases, each with its query's number. Strips are cut off their starts.
    runs: Vec<Span>,
    /// Whether no match can go on past their ends.
    runs_are_whole: bool,
    next_run: usize,
    /// The seam around the last cut, whose end is not known yet.
    seam: Option<Seam>,
    /// Matches that are ready, each with its query's number.
    ready: std::vec::IntoIter<Smem>,
    /// What comes between those and the next strips.
    queued: VecDeque<QueuedMatches>,
}

enum QueuedMatches {
    /// Matches, each with its query's number, and with its start still counted in the buffer.
    Matches(Vec<Smem>),
    /// The rest of a long seam, and where its next slice ends.
    Seam(Seam, usize),
}

struct Strip {
    range: Range<usize>,
    query: usize,
    cut_after: bool,
}

struct Seam {
    range: Range<usize>,
    query: usize,
    /// The first and last cut in it. The strips between them match whole.
    cuts: (usize, usize),
}

impl Seam {
    /// Gives a match to the seam's query if it touches a cut. The strips have the others.
    fn own(&self, smem: Smem) -> Option<Smem> {
        (smem.exact.start <= self.cuts.1 && smem.exact.end() >= self.cuts.0)
            .then_some(Smem { owner: self.query, ..smem })
    }
}

impl Smems<'_> {
    /// A query's matches from left to right. Queries must be asked for in order.
    #[inline]
    pub(crate) fn of(&mut self, query: usize) -> impl Iterator<Item = Smem> {
        std::iter::from_fn(move || {
            loop {
                match self.ready.as_slice().first() {
                    Some(smem) if smem.owner > query => return None,
                    Some(smem) if smem.owner < query => _ = self.ready.next(),
                    Some(_) => return self.ready.next(),
                    None if self.queued.is_empty() && self.runs.get(self.next_run)?.owner > query => {
                        return None;
                    }
                    None => self.advance(),
                }
            }
        })
    }

    /// Makes the next matches ready.
    fn advance(&mut self) {
        checkpoint();
        let mut ready = match self.queued.pop_front() {
            Some(QueuedMatches::Matches(matches)) => matches,
            Some(QueuedMatches::Seam(seam, end)) => self.walk_slice(seam, end),
            None => self.walk_strips(),
        };
        debug_assert!(
            self.index.may_be_damaged() || ready.is_sorted_by_key(|smem| (smem.owner, smem.exact.start)),
            "matches go from left to right"
        );
        ready.iter_mut().for_each(|smem| smem.exact.start -= self.task.queries.span(smem.owner).start);
        self.ready = ready.into_iter();
    }

    /// The matches of the next strips, up to the first long seam. What follows that is queued.
    fn walk_strips(&mut self) -> Vec<Smem> {
        let strips = self.cut_strips();
        let whole_below = if self.runs_are_whole { self.strip_len().max(2 * self.task.min_len) } else { 0 };
        let task = MatchTask { whole_below, ..self.task };
        let found = self.solve(task, self.filter, strips.iter().map(|strip| strip.range.clone()));
        let (mut ready, mut seams, mut rest) = (Vec::with_capacity(found.len()), Vec::new(), &found[..]);
        if self.seam.is_none() && !strips.iter().any(|strip| strip.cut_after) {
            ready.extend(found.iter().map(|&smem| Smem { owner: strips[smem.owner].query, ..smem }));
        } else {
            for (number, strip) in strips.iter().enumerate() {
                let own = rest
                    .split_off(..rest.iter().take_while(|smem| smem.owner == number).count())
                    .unwrap_or_default();
                let inner = self.trim(strip, own, &mut seams);
                ready.extend(inner.iter().map(|&smem| Smem { owner: strip.query, ..smem }));
            }
            let (long, seams): (Vec<_>, Vec<_>) =
                seams.into_iter().partition(|seam| seam.range.len() > self.index.sizes().seam_slice);
            let across = self.solve(self.task, Filtering::Off, seams.iter().map(|seam| seam.range.clone()));
            ready.extend(across.into_iter().filter_map(|smem| seams[smem.owner].own(smem)));
            ready.sort_by_key(|smem| smem.exact.start);
            for seam in long.into_iter().rev() {
                let later = ready.partition_point(|smem| smem.exact.start < seam.range.start);
                self.queued.push_front(QueuedMatches::Matches(ready.split_off(later)));
                let end = seam.cuts.0 + self.index.sizes().seam_slice;
                self.queued.push_front(QueuedMatches::Seam(seam, end));
            }
        }
        ready
    }

    /// The matches of a seam that end before `end`. The rest of it is queued.
    fn walk_slice(&mut self, mut seam: Seam, end: usize) -> Vec<Smem> {
        let end = end.min(seam.range.end);
        let mut found = self.solve(self.task, Filtering::Off, std::iter::once(seam.range.start..end));
        let cut = found.pop_if(|smem| smem.exact.end() == end && end < seam.range.end);
        let found = found.into_iter().filter_map(|smem| seam.own(smem)).collect();
        if end < seam.range.end {
            // No match that was cut starts earlier, and none that is still to come ends sooner.
            let (start, reached) = match cut {
                Some(Smem { exact, .. }) => (exact.start, end + self.extension(exact, seam.range.end)),
                None => (end + 1 - self.task.min_len, end),
            };
            seam.range.start = start;
            self.queued.push_front(QueuedMatches::Seam(seam, reached + self.index.sizes().seam_slice));
        }
        found
    }

    /// How much further a match that was cut goes on at its occurrence, up to `limit` in the queries.
    fn extension(&self, exact: ExactMatch, limit: usize) -> usize {
        let (text, queries, room) = (self.index.text(), self.task.queries, limit - exact.end());
        if exact.strand == Strand::Forward {
            let position = exact.position + exact.len;
            let room = room.min(text.gaps().known_after(position));
            return text.packed().common_prefix(position, queries.packed(), exact.end(), room);
        }
        let at = queries.on(Strand::Reverse, exact.stretch()).start;
        let room = room.min(text.gaps().known_before(exact.position));
        text.packed().common_suffix(exact.position, queries.packed(), at, room)
    }

    /// Short matches are many, so their strips are small, which bounds those held at once.
    fn strip_len(&self) -> usize {
        let longest = self.index.sizes().smem_strip;
        (64 * self.task.min_len).clamp(longest / 4, longest)
    }

    fn cut_strips(&mut self) -> Vec<Strip> {
        let strip = self.strip_len();
        let longest = strip.max(2 * self.task.min_len);
        let mut budget =
            self.index.sizes().strips_per_task * strip * if self.threads > 1 { 2 * self.threads } else { 1 };
        let mut strips = Vec::with_capacity(self.runs.len() - self.next_run);
        while let Some(Span { range: run, owner }) = self.runs.get_mut(self.next_run).filter(|_| budget > 0) {
            // The last strip is the long one, so that none is too short to hold a match.
            let cut_after = run.len() >= 2 * longest;
            let range = run.start..if cut_after { run.start + longest } else { run.end };
            (run.start, budget) = (range.end, budget.saturating_sub(range.len()));
            strips.push(Strip { range, query: *owner, cut_after });
            self.next_run += usize::from(!cut_after);
        }
        strips
    }

    /// Ends and starts seams at a strip's cuts, and returns its matches that touch neither.
    fn trim<'m>(&mut self, strip: &Strip, mut smems: &'m [Smem], seams: &mut Vec<Seam>) -> &'m [Smem] {
        let Range { start, end } = strip.range;
        let at_start = smems.first().map(|smem| smem.exact).filter(|exact| exact.start == start);
        let at_end = smems.last().map(|smem| smem.exact).filter(|exact| exact.end() == end);
        if let Some(mut seam) = self.seam.take() {
            (seam.range.end, seam.cuts.1) =
                (at_start.map_or(start + self.task.min_len, |exact| exact.end()), start);
            if strip.cut_after && at_start.is_some_and(|exact| exact.end() == end) {
                self.seam = Some(seam);
                return &[];
            }
            seams.push(seam);
            smems = &smems[usize::from(at_start.is_some())..];
        }
        if strip.cut_after {
            let range = at_end.map_or(end - self.task.min_len, |exact| exact.start)..end;
            self.seam = Some(Seam { range, query: strip.query, cuts: (end, end) });
            smems = &smems[..smems.len() - usize::from(at_end.is_some())];
        }
        smems
    }

    /// The matches of each range, owned by the range's number.
    fn solve(
        &mut self,
        task: MatchTask<'_>,
        filter: Filtering,
        ranges: impl Iterator<Item = Range<usize>>,
    ) -> Vec<Smem> {
        let spans: Vec<Span> = ranges.enumerate().map(|(owner, range)| Span { range, owner }).collect();
        let (index, task) = (self.index, &task);
        if self.threads == 1 {
            return self.solver.solve(index, task, filter, spans);
        }
        let shares = spans
            .par_chunks(index.sizes().strips_per_task)
            .map_init(SmemSolver::default, |solver, spans| solver.solve(index, task, filter, spans.to_vec()));
        shares.collect::<Vec<_>>().concat()
    }
}

#[derive(Default)]
struct SmemSolver {
    sieve: Sieve,
    full: walk::Walker,
    compact: Option<Box<compact::walk::CompactWalker>>,
}

impl SmemSolver {
    fn solve(
        &mut self,
        index: &AnyIndex,
        task: &MatchTask<'_>,
        filter: Filtering,
        mut spans: Vec<Span>,
    ) -> Vec<Smem> {
        match index.suffixes() {
            Suffixes::All(array) => {
                if let Some(filter) = array.filter(task.min_len).filter(|_| filter == Filtering::On) {
                    self.sieve.keep_possible(filter, task.queries.packed(), task.min_len, &mut spans);
                }
                self.full.solve(array, task, &spans)
            }
            Suffixes::Sampled(array) => {
                let new = || Box::new(compact::walk::CompactWalker::new(array.sampling.scheme));
                self.compact.get_or_insert_with(new).solve(&array, task, &spans)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::matching::exact::naive;
    use crate::testing::{Case, cases};

    proptest! {
        #![proptest_config(cases(600))]

        #[test]
        fn are_the_matches_that_no_other_contains(case in prop_oneof![100 => Case::any(), 1 => Case::large()], min_len in prop_oneof![1..5usize, 5..40usize], counts: bool, filter in prop::sample::select(&[Filtering::On, Filtering::Off][..]), forward: bool) {
            // The naive search is quadratic in the number of matches, and a large case has millions of short ones.
            let min_len = if case.records.concat().len() > 5000 { min_len.max(14) } else { min_len };
            let strands = if forward { Strands::Forward } else { Strands::Both };
            let (index, queries) = (case.index(), case.packed_queries());
            let mut finder = SmemFinder::new(&index, SmemOptions { counts, filter, ..SmemOptions::new(min_len, strands) });
            let mut smems = finder.search(&queries);
            for (number, query) in case.queries.iter().enumerate() {
                let all = naive::mems(&case, query, min_len, strands);
                let found: Vec<Smem> = smems.of(number).collect();
                prop_assert_eq!(found.iter().map(|smem| smem.exact.stretch()).collect::<Vec<_>>(), naive::outermost(&all));
                for smem in found {
                    prop_assert!(all.contains(&smem.exact));
                    prop_assert!(!counts || smem.count == all.iter().filter(|mem| mem.stretch() == smem.exact.stretch()).count());
                }
            }
        }
    }
}
