//! Screening against an index, by the rule of `sufflow screen`.

use super::search::Match;
use crate::error::{Error, Result};
use crate::index::AnyIndex;
use crate::matching::annotate::interval::Grade;
use crate::matching::screen::intervals::CountedMatch;
use crate::matching::screen::rule::Rule;
use crate::matching::screen::{Detail, Quota, Screener};
use crate::matching::{self, DEFAULT_MIN_COMPLEXITY};
use crate::seq::{Alphabet, Strands};
use crate::util::log::warn;

/// Which matches count for [`AnyIndex::screen`] and [`AnyIndex::annotate`]. The defaults are the commands'.
#[derive(Debug, Clone, Copy)]
pub struct ScreenOptions {
    min_length: Option<usize>,
    min_complexity: usize,
    min_fraction: Option<f64>,
    sensitive: bool,
    min_score: Option<usize>,
    pub(super) strands: Strands,
    paired: bool,
    vecscreen: bool,
    min_grade: Grade,
}

impl Default for ScreenOptions {
    fn default() -> Self {
        Self {
            min_length: None,
            min_complexity: DEFAULT_MIN_COMPLEXITY,
            min_fraction: None,
            sensitive: false,
            min_score: None,
            strands: Strands::Both,
            paired: false,
            vecscreen: false,
            min_grade: Grade::default(),
        }
    }
}

impl ScreenOptions {
    /// The least length of a match that counts: by default 31, or a compact index's own if that is more.
    pub fn min_length(self, bases: usize) -> Self {
        Self { min_length: Some(bases.max(1)), ..self }
    }

    /// The fewest distinct 3-mers in a match shorter than 100 that counts: 14 by default, and 0 for any.
    pub fn min_complexity(self, min_complexity: usize) -> Self {
        Self { min_complexity, ..self }
    }

    /// For `screen`, the least fraction of a read or pair that counted matches must cover: 0.01 by default.
    pub fn min_fraction(self, min_fraction: f64) -> Self {
        Self { min_fraction: Some(min_fraction), ..self }
    }

    /// Whether near matches count too: local alignments with mismatches and gaps. Then 250 covered bases are
    /// enough for a read of any length, unless [`min_fraction`](Self::min_fraction) is set.
    pub fn sensitive(self, sensitive: bool) -> Self {
        Self { sensitive, ..self }
    }

    /// The least score of a near match that counts: 30 by default. Setting it makes near matches count.
    pub fn min_score(self, score: usize) -> Self {
        Self { min_score: Some(score.max(1)), ..self }
    }

    /// Which strands to search; both by default.
    pub fn strands(self, strands: Strands) -> Self {
        Self { strands, ..self }
    }

    /// For `screen`, whether each read is followed by its mate, with one call for both.
    pub fn paired(self, paired: bool) -> Self {
        Self { paired, ..self }
    }

    /// For `annotate` and `trim`, whether local alignments are found and graded by NCBI's rule for VecScreen, in
    /// place of the matches that count.
    pub fn vecscreen(self, vecscreen: bool) -> Self {
        Self { vecscreen, ..self }
    }

    /// Under VecScreen's rule, the least grade that is reported: moderate by default.
    pub fn min_grade(self, min_grade: Grade) -> Self {
        Self { min_grade, ..self }
    }

    /// The least grade, if VecScreen's rule was asked for.
    pub(super) fn grading(self) -> Result<Option<Grade>> {
        let counts_matches = self.min_length.or(self.min_score).is_some()
            || self.sensitive
            || self.min_complexity != DEFAULT_MIN_COMPLEXITY;
        match self.vecscreen {
            true if counts_matches => Err(Error::usage(
                "vecscreen has its own rule; leave out min_length, min_complexity, sensitive and min_score",
            )),
            false if self.min_grade != Grade::default() => {
                Err(Error::usage("min_grade also needs vecscreen"))
            }
            vecscreen => Ok(vecscreen.then_some(self.min_grade)),
        }
    }

    pub(super) fn rule(self, index: &AnyIndex) -> Result<Rule> {
        let Self { min_length, min_complexity, min_fraction, sensitive, min_score, strands, .. } = self;
        if index.alphabet() != Alphabet::Dna {
            return Err(Error::usage(format_args!("{}: only DNA can be screened against", index.name())));
        }
        if let Some(min_fraction) = min_fraction.filter(|it| !(0.0..=1.0).contains(it)) {
            return Err(Error::usage(format_args!("min_fraction is from 0 to 1, not {min_fraction}")));
        }
        let min_score = matching::min_score(sensitive, min_score);
        if min_score.is_some() {
            index.unspared_near_matches().into_iter().for_each(warn);
        }
        Ok(Rule { min_len: matching::min_length(min_length, index)?, min_complexity, min_score, strands })
    }
}

/// What a reference covers of a read or a pair.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Call {
    /// Whether that is enough for it to match the reference.
    pub matched: bool,
    /// The bases that counted matches cover.
    pub covered: usize,
    /// The first of the longest counted matches, exact or near.
    pub longest: Option<Match>,
    /// Where near matches count, the best score of a counted match, or 0 if there is none.
    pub score: Option<usize>,
}

impl AnyIndex {
    /// One call for each read, or for each pair.
    ///
    /// ```
    /// use sufflow::{Alphabet, Index, ScreenOptions};
    ///
    /// let index = Index::from_records([("host", "TTGATTACCTTATTTGATCATTACACATTGTACGCTTGTG")], Alphabet::Dna)?;
    /// let calls = index.screen(&["CCTACCTTATTTGATCATTACACATTGTACGCTTG", "GATTACA"], ScreenOptions::default())?;
    /// assert_eq!((calls[0].matched, calls[0].covered, calls[1].matched), (true, 33, false));
    /// # Ok::<(), sufflow::Error>(())
    /// ```
    pub fn screen(&self, reads: &[impl AsRef<[u8]>], options: ScreenOptions) -> Result<Vec<Call>> {
        if options.grading()?.is_some() {
            return Err(Error::usage("vecscreen is for annotate and trim, not for screen"));
        }
        let unit_len = 1 + usize::from(options.paired);
        if !reads.len().is_multiple_of(unit_len) {
            return Err(Error::usage("an odd number of reads cannot be pairs: the last has no mate"));
        }
        let (rule, mut coverages) = (options.rule(self)?, Vec::new());
        let quota = Quota::new(options.min_fraction, rule.min_score.is_some());
        Screener::new(self, rule, quota, Detail::Score).screen(&self.pack(reads), unit_len, &mut coverages);
        let calls = coverages.into_iter().map(|coverage| Call {
            matched: coverage.matches,
            covered: coverage.covered,
            longest: coverage.longest.map(|found| self.counted_match(coverage.longest_read, found)),
            score: rule.min_score.map(|_| coverage.score as usize),
        });
        Ok(calls.collect())
    }

    pub(super) fn counted_match(&self, query: usize, found: CountedMatch) -> Match {
        Match {
            query,
            stretch: found.stretch(),
            place: self.place(found.position, found.target_len, found.strand),
            count: None,
        }
    }
}
