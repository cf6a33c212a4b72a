//! The matches through one seed that no other match through it contains.
//!
//! In a large group this is Fagin's threshold algorithm (2001). Rows are visited outward from the longest
//! match in each of the two orders, so the last visited bound how far any other row extends to the left
//! and to the right. It ends when a match as long as both bounds together would be of no use.

use std::cmp::Reverse;
use std::ops::Range;

use super::arrays::ArrayExtender;
use super::extend;
use crate::index::{Bisection, SampledArray};
use crate::matching::ExactMatch;
use crate::matching::exact::complexity::is_complex;
use crate::matching::exact::task::MatchTask;
use crate::seq::Strand;

/// The most rows that are fetched at once in one direction.
const MAX_STRIDE: usize = 1 << 10;

/// Which matches through a seed are wanted. Whatever holds a wanted stretch is wanted too.
pub(super) struct Goal<'a> {
    pub(super) array: &'a SampledArray<'a>,
    pub(super) task: &'a MatchTask<'a>,
    /// The start of the seed's k-mer, and the span that it lies in.
    pub(super) seed: usize,
    pub(super) span: &'a Range<usize>,
    /// A wanted match starts before the first of these positions, and reaches the second.
    pub(super) start_before: usize,
    pub(super) min_end: usize,
}

impl Goal<'_> {
    #[inline(always)]
    pub(super) fn extend(&self, position: usize) -> Option<ExactMatch> {
        extend(self.array, self.task.queries, self.seed, self.span, position)
    }

    #[inline(always)]
    pub(super) fn wants(&self, exact: &ExactMatch) -> bool {
        (exact.strand == Strand::Forward || self.task.strands.len() == 2)
            && self.wants_stretch(exact.stretch())
    }

    #[inline(always)]
    pub(super) fn wants_stretch(&self, stretch: Range<usize>) -> bool {
        let (task, span) = (self.task, self.span);
        // A simple match that ends at a cut may be part of a complex one.
        let at_cut = || !task.is_whole(span) && (stretch.start == span.start || stretch.end == span.end);
        stretch.start < self.start_before
            && stretch.end >= self.min_end
            && stretch.len() >= task.min_len
            && (at_cut() || is_complex(task.queries.packed(), stretch.clone(), task.min_complexity))
    }

    /// How far to the left, or right, a match can reach if its flank there is no longer than `len`.
    #[inline(always)]
    pub(super) fn reach(&self, side: FlankSide, len: usize) -> usize {
        // Rows are sorted only to a fixed depth, so among those that match that far any may be the longest.
        let len = if len >= self.array.sampling.depth { self.span.len() } else { len };
        match side {
            FlankSide::Left => {
                (self.seed + self.array.sampling.scheme.kmer).saturating_sub(len).max(self.span.start)
            }
            FlankSide::Right => (self.seed + len).min(self.span.end),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum FlankSide {
    Left,
    Right,
}

/// A wanted match, and how many rows of each order have been seen to have its stretch.
#[derive(Clone, Copy)]
struct CandidateMatch {
    exact: ExactMatch,
    seen: [usize; 2],
}

/// Goes through the rows of one order, up or down from the longest match.
struct Cursor {
    side: FlankSide,
    rows: Range<usize>,
    upward: bool,
    /// No row that is left has a longer flank; 0 when none is left with the seed's k-mer.
    bound: usize,
}

#[derive(Default)]
pub(super) struct Front {
    candidates: Vec<CandidateMatch>,
}

impl Front {
    #[inline(always)]
    pub(super) fn clear(&mut self) {
        self.candidates.clear();
    }

    /// The matches from left to right, each with its number of occurrences if the task asks for counts.
    #[inline(always)]
    pub(super) fn matches(&self) -> impl Iterator<Item = (ExactMatch, usize)> {
        // The counts are complete: the search goes on until one of the two orders has shown every row of each match.
        self.candidates.iter().map(|candidate| (candidate.exact, candidate.seen[0].max(candidate.seen[1])))
    }

    #[inline(always)]
    pub(super) fn offer(&mut self, goal: &Goal<'_>, exact: ExactMatch, side: FlankSide) {
        if goal.wants(&exact) {
            let seen = [usize::from(side == FlankSide::Left), usize::from(side == FlankSide::Right)];
            self.candidates.push(CandidateMatch { exact, seen });
        }
    }

    /// Drops the candidates that others contain, and adds up those of one stretch.
    #[inline(always)]
    pub(super) fn prune(&mut self) {
        if self.candidates.len() < 2 {
            return;
        }
        self.candidates.sort_unstable_by_key(|CandidateMatch { exact, .. }| {
            (exact.start, Reverse(exact.len), exact.strand, exact.position)
        });
        self.candidates.dedup_by(|next, kept| {
            if next.exact.stretch() == kept.exact.stretch() {
                kept.seen = [kept.seen[0] + next.seen[0], kept.seen[1] + next.seen[1]];
            }
            next.exact.end() <= kept.exact.end()
        });
    }

    /// Searches a large group, given the finished searches for the seed's two flanks.
    #[inline(always)]
    pub(super) fn search(&mut self, goal: &Goal<'_>, left: &Bisection, right: &Bisection) {
        let cursors = |side, search: &Bisection| {
            [(search.rows.start..search.row(), false), (search.row()..search.rows.end, true)]
                .map(|(rows, upward)| Cursor { side, rows, upward, bound: search.longest })
        };
        let (mut sides, mut stride) = ([cursors(FlankSide::Left, left), cursors(FlankSide::Right, right)], 1);
        let mut extender = ArrayExtender::new(goal.array, goal.task.queries, goal.seed, goal.span);
        loop {
            let bounds = sides.each_ref().map(|[down, up]| down.bound.max(up.bound));
            let possible = goal.reach(FlankSide::Left, bounds[0])..goal.reach(FlankSide::Right, bounds[1]);
            if bounds.contains(&0)
                || !goal.wants_stretch(possible.clone())
                || self.holds(possible, goal.task.counts)
            {
                return;
            }
            for (cursor, bound) in
                sides.iter().zip(bounds).flat_map(|(both, bound)| both.iter().zip([bound; 2]))
            {
                if cursor.bound == bound {
                    cursor.next_rows(stride).for_each(|row| _ = goal.array.prefetch_text(row));
                }
            }
            for (both, bound) in sides.iter_mut().zip(bounds) {
                for cursor in both.iter_mut().filter(|cursor| cursor.bound == bound) {
                    self.visit(goal, &mut extender, cursor, stride);
                }
            }
            self.prune();
            stride = (stride + stride / 2 + 1).min(MAX_STRIDE);
        }
    }

    #[inline(always)]
    fn visit(
        &mut self,
        goal: &Goal<'_>,
        extender: &mut ArrayExtender<'_>,
        cursor: &mut Cursor,
        stride: usize,
    ) {
        let (rows, kmer) = (cursor.next_rows(stride), goal.array.sampling.scheme.kmer);
        for row in rows.clone() {
            let exact = extender.extend(goal.array.rows.position(row));
            let flank = exact.map_or(0, |exact| match cursor.side {
                FlankSide::Left => goal.seed + kmer - exact.start,
                FlankSide::Right => exact.end() - goal.seed,
            });
            cursor.bound = cursor.bound.min(flank);
            if let Some(exact) = exact {
                self.offer(goal, exact, cursor.side);
            }
        }
        cursor.rows = if cursor.upward { rows.end..cursor.rows.end } else { cursor.rows.start..rows.start };
        if cursor.rows.is_empty() {
            cursor.bound = 0;
        }
    }

    /// Whether a candidate contains `stretch`; with `strictly`, and is longer.
    #[inline(always)]
    fn holds(&self, stretch: Range<usize>, strictly: bool) -> bool {
        let starting = self.candidates.partition_point(|candidate| candidate.exact.start <= stretch.start);
        self.candidates[..starting].last().is_some_and(|last| {
            last.exact.end() >= stretch.end && !(strictly && last.exact.stretch() == stretch)
        })
    }
}

impl Cursor {
    #[inline(always)]
    fn next_rows(&self, count: usize) -> Range<usize> {
        let count = count.min(self.rows.len());
        if self.upward {
            self.rows.start..self.rows.start + count
        } else {
            self.rows.end - count..self.rows.end
        }
    }
}
