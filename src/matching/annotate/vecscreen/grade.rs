//! VecScreen's grades, and the intervals that graded alignments make.

use std::cmp::Reverse;
use std::ops::Range;

use crate::matching::annotate::interval::{AnnotatedInterval, Grade, LibraryMatch};

/// An alignment with fewer bases than this between it and an end of the sequence is *terminal*.
const TERMINAL_WITHIN: usize = 25;
/// Fewer bases than this between two intervals, or between one and an end, are suspect.
const SUSPECT_BELOW: usize = 50;

impl Grade {
    /// That of an alignment of `stretch`, in a sequence that is `whole`.
    pub(super) fn of(score: usize, stretch: &Range<usize>, whole: &Range<usize>) -> Option<Self> {
        let is_terminal = (stretch.start - whole.start).min(whole.end - stretch.end) < TERMINAL_WITHIN;
        let least = if is_terminal { [24, 19, 16] } else { [30, 25, 23] };
        [Self::Strong, Self::Moderate, Self::Weak]
            .into_iter()
            .zip(least)
            .find(|it| score >= it.1)
            .map(|it| it.0)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct GradedMatch {
    pub(crate) grade: Grade,
    pub(crate) found: LibraryMatch,
}

impl GradedMatch {
    fn stretch(&self) -> Range<usize> {
        self.found.matched.stretch()
    }

    /// The greatest names an interval. On a tie that is the first in the libraries.
    fn rank(&self) -> impl Ord + use<> {
        let LibraryMatch { library, matched, score } = self.found;
        (score, Reverse((library, matched.position, matched.start, matched.len)))
    }
}

/// Sorts matches by their starts, and drops some of those that another outdoes on every base.
pub(super) fn thin_out(matches: &mut Vec<GradedMatch>) {
    matches.sort_unstable_by_key(|it| (it.stretch().start, Reverse((it.stretch().end, it.grade, it.rank()))));
    matches.dedup_by(|next, kept| {
        next.stretch().end <= kept.stretch().end && next.grade <= kept.grade && next.rank() <= kept.rank()
    });
}

/// The longest stretches whose bases all have one best grade, and the suspect ones between, from left to right.
pub(crate) fn graded_intervals(matches: &mut Vec<GradedMatch>, len: usize) -> Vec<AnnotatedInterval> {
    thin_out(matches);
    let mut edges = Vec::from_iter(matches.iter().flat_map(|it| [it.stretch().start, it.stretch().end]));
    edges.sort_unstable();
    edges.dedup();
    let (mut waiting, mut open) = (matches.iter().peekable(), Vec::<&GradedMatch>::new());
    let mut graded = Vec::<(Range<usize>, &GradedMatch)>::new();
    for range in edges.windows(2).map(|pair| pair[0]..pair[1]) {
        open.retain(|it| it.stretch().end > range.start);
        open.extend(std::iter::from_fn(|| waiting.next_if(|it| it.stretch().start == range.start)));
        let Some(&best) = open.iter().max_by_key(|it| (it.grade, it.rank())) else { continue };
        match graded.last_mut().filter(|last| last.0.end == range.start && last.1.grade == best.grade) {
            Some(last) => {
                *last = (last.0.start..range.end, std::cmp::max_by_key(last.1, best, |it| it.rank()))
            }
            None => graded.push((range, best)),
        }
    }

    let suspect = |range: Range<usize>, beside: &GradedMatch| {
        let is_suspect = (1..SUSPECT_BELOW).contains(&range.len());
        is_suspect.then_some(AnnotatedInterval { range, best: beside.found, grade: Some(Grade::Suspect) })
    };
    let (mut intervals, mut reached) = (Vec::new(), 0);
    for (range, best) in &graded {
        intervals.extend(suspect(std::mem::replace(&mut reached, range.end)..range.start, best));
        intervals.push(AnnotatedInterval { range: range.clone(), best: best.found, grade: Some(best.grade) });
    }
    intervals.extend(graded.last().and_then(|last| suspect(reached..len, last.1)));
    intervals
}
