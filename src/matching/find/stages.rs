//! Searching the least distances first, when only a query's first hits are wanted.
//!
//! A smaller distance has fewer and longer factors, which in a repeat occur far less often. So a batch is
//! searched in rounds, and a query leaves as soon as its hits so far are enough. Most queries are cheap
//! even at the full distance, and one round finishes them. Only the expensive ones go through the
//! distances, with a share of what their full search would cost. Hits are held until their query's turn.

use std::ops::Range;

use super::{Emit, HitFinder, Hits, Pattern, TextHit};
use crate::error::Result;

/// The most hits that are held for a batch. A query whose hits do not fit is searched again in its turn.
const MAX_HELD: usize = 1 << 16;
/// In rough nanoseconds of verification: a search that takes less is not worth putting off.
const CHEAP: f64 = 4000.0;

/// Which of a query's hits have to be found. Others may come with them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wanted {
    All,
    /// This many from the start of their order, and all others at the distance of the last.
    First(usize),
}

/// How far a query's search has come.
#[derive(Clone)]
enum SearchState {
    /// With the candidates that searches at smaller distances may still verify.
    Open { allowance: usize },
    /// Where its hits lie among the held ones.
    Held(Range<usize>),
    /// A search at this distance gives enough hits.
    Within(usize),
}

/// The rounds over one batch.
pub(super) struct Stages {
    stages: Vec<SearchState>,
    held: Vec<TextHit>,
    /// Whether enough of the last batch occurred exactly to try that first for all queries.
    expects_exact: bool,
    pub(super) max_held: usize,
    pub(super) cheap: f64,
}

impl Default for Stages {
    fn default() -> Self {
        Self { stages: Vec::new(), held: Vec::new(), expects_exact: true, max_held: MAX_HELD, cheap: CHEAP }
    }
}

/// What one pass does about a query.
#[derive(Debug, Clone, Copy)]
pub(super) struct CandidateLimit {
    /// The candidates that may be verified. If its seeds have more, the query's hits are incomplete.
    pub(super) allowed: usize,
    /// The candidates of its seeds; `usize::MAX` if they were not looked up.
    pub(super) candidates: usize,
}

impl CandidateLimit {
    pub(super) const UNLIMITED: Self = Self { allowed: usize::MAX, candidates: 0 };
    const NOTHING: Self = Self { allowed: 0, candidates: usize::MAX };

    fn of(allowed: usize) -> Self {
        Self { allowed, candidates: 0 }
    }

    #[inline(always)]
    pub(super) fn is_skipped(self) -> bool {
        self.candidates == usize::MAX
    }

    #[inline(always)]
    pub(super) fn is_exceeded(self) -> bool {
        self.candidates > self.allowed
    }
}

impl Stages {
    /// Calls `emit` once for each query, in order, with at least its first `wanted` hits.
    pub(super) fn search(
        &mut self,
        finder: &mut HitFinder<'_>,
        patterns: &mut [Pattern<'_>],
        wanted: usize,
        mut emit: impl Emit,
    ) -> Result<()> {
        let (k, queries) = (finder.tolerance.max_distance, patterns.len() / finder.strands());
        self.held.clear();
        self.stages.clear();
        self.stages.resize(queries, SearchState::Open { allowance: usize::MAX });
        let opens = wanted == 1 && self.expects_exact;
        if opens {
            self.round(finder, patterns, 0, wanted)?;
        }
        self.round(finder, patterns, k, wanted)?;
        let distances = std::iter::successors(Some(usize::from(opens)), |last| Some(last + 1 + last / 4));
        for distance in distances.take_while(|&distance| distance < k) {
            self.round(finder, patterns, distance, wanted)?;
        }

        let mut limits = Vec::with_capacity(queries);
        for (stage, patterns) in self.stages.iter().zip(patterns.chunks_mut(finder.strands())) {
            let distance = if let SearchState::Within(distance) = *stage { distance } else { k };
            patterns.iter_mut().for_each(|pattern| pattern.max_distance = distance);
            limits.push(if let SearchState::Held(_) = stage {
                CandidateLimit::NOTHING
            } else {
                CandidateLimit::UNLIMITED
            });
        }
        let mut exact = 0;
        finder.pass(patterns, &mut limits, |query, patterns, hits, _| {
            if let SearchState::Held(range) = &self.stages[query] {
                let held = &self.held[range.clone()];
                exact += usize::from(held.first().is_some_and(|hit| hit.distance == 0));
                held.iter().for_each(|&hit| hits.push(hit));
            }
            emit(query, patterns, hits)
        })?;
        // An exact search takes one look-up a strand, and spares k + 1 if it succeeds.
        self.expects_exact = 2 * exact * (k + 1) >= 3 * queries;
        Ok(())
    }

    /// Searches the open queries at one distance. At the full distance, only the cheap ones are verified.
    fn round(
        &mut self,
        finder: &mut HitFinder<'_>,
        patterns: &mut [Pattern<'_>],
        distance: usize,
        wanted: usize,
    ) -> Result<()> {
        let k = finder.tolerance.max_distance;
        let is_full = distance == k;
        // A read has one good hit far more often than two, so less work is spent on smaller distances when
        // several are wanted.
        let (cheap, share) = if wanted == 1 { (self.cheap, 2) } else { (8.0 * self.cheap, 8) };
        let few = (cheap / finder.planner.verify_cost()) as usize;
        let mut limits = Vec::with_capacity(self.stages.len());
        for (stage, patterns) in self.stages.iter().zip(patterns.chunks_mut(finder.strands())) {
            let SearchState::Open { allowance } = *stage else {
                limits.push(CandidateLimit::NOTHING);
                continue;
            };
            patterns.iter_mut().for_each(|pattern| pattern.max_distance = distance);
            let mut plans =
                patterns.iter().filter(|pattern| pattern.can_match()).map(|it| finder.planner.plan(it));
            limits.push(match is_full {
                true if plans.all(|plan| plan.is_quick()) => CandidateLimit::of(few),
                false if plans.all(|plan| plan.has_seeds()) => CandidateLimit::of(allowance),
                _ => CandidateLimit::NOTHING,
            });
        }
        if limits.iter().all(|limit| limit.is_skipped()) {
            return Ok(());
        }
        finder.pass(patterns, &mut limits, |query, _, hits, limit| {
            let SearchState::Open { allowance } = self.stages[query] else { return Ok(()) };
            self.stages[query] = match (limit.is_exceeded(), is_full) {
                (true, true) => SearchState::Open { allowance: limit.candidates / share },
                // Greater distances would cost more still.
                (true, false) => SearchState::Within(k),
                (false, false)
                    if hits.is_empty() || hits.sorted()?.nth(wanted - 1).transpose()?.is_none() =>
                {
                    SearchState::Open { allowance: allowance - limit.candidates }
                }
                (false, _) => self.hold(hits)?.map_or(SearchState::Within(distance), SearchState::Held),
            };
            Ok(())
        })
    }

    /// `None` if the hits do not fit.
    fn hold(&mut self, hits: &mut Hits) -> Result<Option<Range<usize>>> {
        let start = self.held.len();
        for hit in hits.sorted()? {
            if self.held.len() == self.max_held {
                self.held.truncate(start);
                return Ok(None);
            }
            self.held.push(hit?);
        }
        Ok(Some(start..self.held.len()))
    }
}
