//! Counting intervals, and what was done about them.

use crate::matching::annotate::foreign::ForeignStretch;
use crate::matching::annotate::interval::AnnotatedInterval;
use crate::matching::annotate::interval::Grade;
use crate::matching::annotate::trim::{Action, Trimming};

#[derive(Default)]
pub(super) struct Tally {
    /// Sequences that are too short for an interval.
    pub(super) too_short: usize,
    intervals: usize,
    bases: usize,
    /// Intervals by their [`Grade`], and bases by their [`Action`].
    graded: [usize; 4],
    treated: [usize; 5],
    /// The bases of other organisms: those for review, and those that are cut.
    foreign: [usize; 2],
    sequences_cut: usize,
    sequences_dropped: usize,
}

impl Tally {
    pub(super) fn count_intervals(&mut self, intervals: &[AnnotatedInterval], stretches: &[ForeignStretch]) {
        for ForeignStretch { range, is_cut, .. } in stretches {
            (self.intervals, self.bases) = (self.intervals + 1, self.bases + range.len());
            self.foreign[usize::from(*is_cut)] += range.len();
        }
        for AnnotatedInterval { range, grade, .. } in intervals {
            (self.intervals, self.bases) = (self.intervals + 1, self.bases + range.len());
            grade.iter().for_each(|&grade| self.graded[grade as usize] += 1);
        }
    }

    pub(super) fn count_trimming(&mut self, Trimming { pieces, treated }: &Trimming) {
        treated.iter().for_each(|it| self.treated[it.action as usize] += it.range.len());
        match pieces.is_empty() {
            true => self.sequences_dropped += 1,
            false => {
                self.sequences_cut +=
                    usize::from(treated.iter().any(|it| !matches!(it.action, Action::Mask | Action::Review)))
            }
        }
    }

    pub(super) fn add(&mut self, mut other: Self) {
        self.all().zip(other.all()).for_each(|(sum, more)| *sum += *more);
    }

    fn all(&mut self) -> impl Iterator<Item = &mut usize> {
        let Self { too_short, intervals, bases, graded, treated, foreign, sequences_cut, sequences_dropped } =
            self;
        [too_short, intervals, bases, sequences_cut, sequences_dropped]
            .into_iter()
            .chain(graded)
            .chain(treated)
            .chain(foreign)
    }

    /// The counts that a run has a use for, by name.
    pub(super) fn counts(&self, grades: bool, trims: bool, has_database: bool) -> Vec<(&'static str, usize)> {
        let mut counts = vec![("stretches", self.intervals), ("letters_in_stretches", self.bases)];
        if grades {
            let grades = [Grade::Strong, Grade::Moderate, Grade::Weak, Grade::Suspect];
            counts.extend(grades.map(|grade| (grade.name(), self.graded[grade as usize])));
        }
        if has_database {
            counts.extend([("bases_foreign", self.foreign[1]), ("bases_for_review", self.foreign[0])]);
        }
        if trims {
            counts.extend(
                ["bases_trimmed", "bases_masked", "bases_split_out", "bases_dropped"]
                    .into_iter()
                    .zip(self.treated),
            );
            counts.extend([
                ("sequences_cut", self.sequences_cut),
                ("sequences_dropped", self.sequences_dropped),
            ]);
        }
        counts
    }
}
