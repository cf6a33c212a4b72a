//! VecScreen's grades, and the intervals that graded alignments make.

use std::cmp::Reverse;
use std::ops::Range;

use crate::matching::annotate::interval::{AnnotatedInterval, Grade, LibraryMatch};

/// An alignment with fewer bases than this between it and an end of the sequence, or another match, is *terminal*.
const TERMINAL_WITHIN: usize = 25;
/// The other match has to reach so much further, or it is only the same bases in another vector.
const APART: usize = 11;
/// Fewer bases than this between two intervals, or between one and an end, are suspect.
const SUSPECT_BELOW: usize = 50;

impl Grade {
    /// That of an alignment of `stretch`, in a sequence that is `whole`.
    pub(super) fn of(score: usize, stretch: &Range<usize>, whole: &Range<usize>) -> Option<Self> {
        Self::of_score(score, (stretch.start - whole.start).min(whole.end - stretch.end) < TERMINAL_WITHIN)
    }

    /// What stands for a grade in an alignment that would have one beside another match.
    pub(super) fn pending(score: usize) -> Option<Self> {
        Self::of_score(score, true).map(|_| Self::Suspect)
    }

    fn of_score(score: usize, is_terminal: bool) -> Option<Self> {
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

/// Grades the matches that lie beside another as terminal, and returns those that then have `min_grade`.
pub(crate) fn reported(matches: &mut [GradedMatch], min_grade: Grade) -> Vec<GradedMatch> {
    for is_mirrored in [false, true] {
        let along = |it: &GradedMatch| match (it.stretch().start as isize, it.stretch().end as isize) {
            (start, end) if is_mirrored => (-end, -start),
            ends => ends,
        };
        matches.sort_by_key(along);
        // The furthest end of the graded matches that start clearly before this one.
        let (mut before, mut reached) = (0, isize::MIN);
        for number in 0..matches.len() {
            let (start, end) = along(&matches[number]);
            while along(&matches[before]).0 + APART as isize <= start {
                if matches[before].grade > Grade::Suspect {
                    reached = reached.max(along(&matches[before]).1);
                }
                before += 1;
            }
            if reached < end && start < reached + TERMINAL_WITHIN as isize {
                let own = &mut matches[number];
                own.grade = Grade::of_score(own.found.score, true).unwrap_or(own.grade);
            }
        }
    }
    matches.iter().filter(|it| it.grade >= min_grade.max(Grade::Weak)).copied().collect()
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
