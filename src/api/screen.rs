//! Screening and annotating against an index, by the rule of `sufflow screen`.

use std::ops::{ControlFlow, Range};

use super::callback::never_breaking;
use super::search::Match;
use crate::error::{Error, Result};
use crate::index::AnyIndex;
use crate::matching::screen::{Rule, Screener, stretches};
use crate::matching::{self, DEFAULT_MIN_COMPLEXITY, DEFAULT_MIN_FRACTION, ExactMatch};
use crate::seq::{Alphabet, Strands};

/// Which matches count for [`AnyIndex::screen`] and [`AnyIndex::annotate`]. The defaults are the commands'.
#[derive(Debug, Clone, Copy)]
pub struct ScreenOptions {
    min_length: Option<usize>,
    min_complexity: usize,
    min_fraction: f64,
    strands: Strands,
    paired: bool,
}

impl Default for ScreenOptions {
    fn default() -> Self {
        Self {
            min_length: None,
            min_complexity: DEFAULT_MIN_COMPLEXITY,
            min_fraction: DEFAULT_MIN_FRACTION,
            strands: Strands::Both,
            paired: false,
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
        Self { min_fraction, ..self }
    }

    /// Which strands to search; both by default.
    pub fn strands(self, strands: Strands) -> Self {
        Self { strands, ..self }
    }

    /// For `screen`, whether each read is followed by its mate, with one call for both.
    pub fn paired(self, paired: bool) -> Self {
        Self { paired, ..self }
    }

    fn rule(self, index: &AnyIndex) -> Result<Rule> {
        let Self { min_length, min_complexity, min_fraction, strands, .. } = self;
        if index.alphabet() != Alphabet::Dna {
            return Err(Error::usage(format_args!("{}: only DNA can be screened against", index.name())));
        }
        if !(0.0..=1.0).contains(&min_fraction) {
            return Err(Error::usage(format_args!("min_fraction is from 0 to 1, not {min_fraction}")));
        }
        Ok(Rule {
            min_len: matching::min_length(min_length, &[index])?,
            min_complexity,
            min_fraction,
            strands,
        })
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
    /// The first of the longest counted matches.
    pub longest: Option<Match>,
}

/// A stretch of a sequence that counted matches cover.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Annotation {
    /// Where it lies in the sequence, whose number is that of `longest`.
    pub stretch: Range<usize>,
    /// The first of its longest matches.
    pub longest: Match,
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
        let unit_len = 1 + usize::from(options.paired);
        if !reads.len().is_multiple_of(unit_len) {
            return Err(Error::usage("an odd number of reads cannot be pairs: the last has no mate"));
        }
        let mut coverages = Vec::new();
        Screener::new(self, options.rule(self)?, false).screen(&self.pack(reads), unit_len, &mut coverages);
        let calls = coverages.into_iter().map(|coverage| Call {
            matched: coverage.matches,
            covered: coverage.covered,
            longest: coverage.longest.map(|exact| self.counted_match(coverage.longest_read, exact)),
        });
        Ok(calls.collect())
    }

    /// Reports the stretches that counted matches cover, joined across gaps of up to `max_gap` bases, by
    /// sequence and then from left to right.
    ///
    /// ```
    /// use sufflow::{Alphabet, Index, ScreenOptions};
    ///
    /// let index = Index::from_records([("vector", "TTGATTACCTTATTTGATCATTACACATTGTACGCTTGTG")], Alphabet::Dna)?;
    /// let (contig, mut found) = ("CCTACCTTATTTGATCATTACACATTGTACGCTTGCC", Vec::new());
    /// index.annotate(&[contig], ScreenOptions::default(), 50, |annotation| found.push(annotation.stretch))?;
    /// assert_eq!(found, [2..35]);
    /// # Ok::<(), sufflow::Error>(())
    /// ```
    pub fn annotate(
        &self,
        sequences: &[impl AsRef<[u8]>],
        options: ScreenOptions,
        max_gap: usize,
        report: impl FnMut(Annotation),
    ) -> Result<()> {
        self.try_annotate(sequences, options, max_gap, never_breaking(report)).map(drop)
    }

    /// As [`annotate`](Self::annotate), but `report` can end the search, as in [`try_find`](Self::try_find).
    pub fn try_annotate<B>(
        &self,
        sequences: &[impl AsRef<[u8]>],
        options: ScreenOptions,
        max_gap: usize,
        mut report: impl FnMut(Annotation) -> ControlFlow<B>,
    ) -> Result<ControlFlow<B>> {
        let (rule, packed) = (options.rule(self)?, self.pack(sequences));
        let mut finder = rule.finder(self);
        let mut smems = finder.search(&packed);
        Ok((0..sequences.len()).try_for_each(|query| {
            stretches(rule.counted(&mut smems, &packed, query), max_gap).try_for_each(|found| {
                report(Annotation { stretch: found.range, longest: self.counted_match(query, found.longest) })
            })
        }))
    }

    fn counted_match(&self, query: usize, exact: ExactMatch) -> Match {
        Match {
            query,
            stretch: exact.stretch(),
            place: self.place(exact.position, exact.len, exact.strand),
            count: None,
        }
    }
}
