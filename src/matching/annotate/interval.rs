//! An annotated interval, and the match and the grade that it stands on.

use std::fmt;
use std::ops::Range;

use crate::matching::screen::intervals::CountedMatch;

/// How sure it is that a stretch is foreign, by NCBI's rule for VecScreen. Grades compare from weak to strong.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Default)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Grade {
    /// Fewer than 50 bases between two graded intervals, or between one and an end
    #[cfg_attr(feature = "cli", value(skip))]
    Suspect,
    /// A score of 16 near an end of the sequence, or 23 elsewhere
    Weak,
    /// 19 near an end, or 25 elsewhere
    #[default]
    Moderate,
    /// 24 near an end, or 30 elsewhere
    Strong,
}

impl Grade {
    /// Its name in lower case.
    pub fn name(self) -> &'static str {
        ["suspect", "weak", "moderate", "strong"][self as usize]
    }
}

impl fmt::Display for Grade {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

/// A match to one of several libraries.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct LibraryMatch {
    pub(crate) library: usize,
    pub(crate) matched: CountedMatch,
    /// Under VecScreen's rule the alignment's, and otherwise the match's length.
    pub(crate) score: usize,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct AnnotatedInterval {
    pub(crate) range: Range<usize>,
    /// The first of its matches with the best score. A suspect interval has that of a neighbour.
    pub(crate) best: LibraryMatch,
    /// Only under VecScreen's rule.
    pub(crate) grade: Option<Grade>,
}

impl AnnotatedInterval {
    /// `None` for a suspect interval.
    pub(crate) fn own_match(&self) -> Option<LibraryMatch> {
        (self.grade != Some(Grade::Suspect)).then_some(self.best)
    }
}
