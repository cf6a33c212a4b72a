//! Marking and cutting what sequences share with an index, by the rules of `sufflow annotate`.

use std::ops::{ControlFlow, Range};

use super::callback::never_breaking;
use super::screen::ScreenOptions;
use super::search::Match;
use crate::database::Database;
use crate::error::Result;
use crate::index::AnyIndex;
use crate::matching::annotate::Annotator;
use crate::matching::annotate::foreign::Survey;
use crate::matching::annotate::interval::AnnotatedInterval;
use crate::matching::annotate::interval::Grade;
use crate::matching::annotate::trim::{Action, Cause, DEFAULT_MAX_GAP, Subject, Treated, TrimRule, Trimming};
use crate::matching::annotate::vecscreen::VectorFinder;
use crate::matching::screen::counted::CountedFinder;
use crate::seq::{Alphabet, Queries};

/// A stretch of a sequence that counted matches cover, or that has one grade.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Annotation {
    /// Where it lies in the sequence, whose number is that of `longest`.
    pub stretch: Range<usize>,
    /// The first of its longest matches. Under VecScreen's rule, the alignment with the best score; for a suspect
    /// stretch, that of a neighbour.
    pub longest: Match,
    /// Only under VecScreen's rule.
    pub grade: Option<Grade>,
    /// There that alignment's score, or 0 for a suspect stretch; otherwise that match's length.
    pub score: usize,
}

/// How [`AnyIndex::trim`] cuts. The defaults are the command's.
#[derive(Debug, Clone, Copy)]
pub struct TrimOptions(TrimRule);

impl Default for TrimOptions {
    fn default() -> Self {
        Self(TrimRule { max_gap: DEFAULT_MAX_GAP, split: false, min_piece: 1, one_piece: false })
    }
}

impl TrimOptions {
    /// Matches are joined across gaps of up to so many bases, and cut off with an end that is so near: 50 by default.
    pub fn max_gap(self, max_gap: usize) -> Self {
        Self(TrimRule { max_gap, ..self.0 })
    }

    /// Whether inner stretches are cut out, and not masked.
    pub fn split(self, split: bool) -> Self {
        Self(TrimRule { split, ..self.0 })
    }

    /// What is left of a cut sequence is dropped if it is shorter: 1 by default.
    pub fn min_piece(self, min_piece: usize) -> Self {
        Self(TrimRule { min_piece, ..self.0 })
    }

    /// The `annotator` searches the `library`, and `foreign` has a survey of each sequence.
    pub(super) fn trim_all(
        self,
        mut annotator: Annotator<'_>,
        sequences: &[&[u8]],
        library: Option<&AnyIndex>,
        foreign: Option<(&Database, &[Survey])>,
    ) -> Result<Vec<Trimmed>> {
        let subject = |(number, &bases)| Subject {
            bases,
            has_qualities: false,
            survey: foreign.and_then(|it| it.1.get::<usize>(number)),
        };
        let (subjects, mut all) = (Vec::from_iter(sequences.iter().enumerate().map(subject)), Vec::new());
        let trimmed = |query: usize, trimming: Trimming| {
            let piece = |range: &Range<usize>| {
                let mut bases = sequences[query][range.clone()].to_vec();
                trimming
                    .ranges_of(Action::Mask)
                    .for_each(|it| bases[it.start - range.start..it.end - range.start].fill(b'N'));
                (range.clone(), bases)
            };
            let treatment = |Treated { action, range, cause }: &Treated| {
                let (cause, taxon) = match (cause, foreign) {
                    (Some(Cause::Library(interval)), _) => {
                        (library.map(|it| it.annotation(query, interval)), None)
                    }
                    (Some(Cause::Foreign(stretch)), Some((Database { taxonomy, .. }, _))) => {
                        (None, Some((taxonomy.taxid(stretch.taxon), taxonomy.name(stretch.taxon).to_owned())))
                    }
                    _ => (None, None),
                };
                Treatment { action: *action, stretch: range.clone(), cause, taxon }
            };
            Trimmed {
                pieces: trimming.pieces.iter().map(piece).collect(),
                treatments: trimming.treated.iter().map(treatment).collect(),
            }
        };
        let queries =
            Queries::of(library.map_or(Alphabet::Dna, AnyIndex::alphabet), sequences.iter().copied());
        let outcome = annotator.annotate(&queries, Some((self.0, &subjects)), |query, _, trimming| {
            all.extend(trimming.map(|it| trimmed(query, it)));
            Ok(())
        });
        outcome.map(|()| all)
    }
}

/// What becomes of a sequence.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Trimmed {
    /// What is kept of it, from left to right: where each piece lay, and its bases, with N for those that are masked.
    pub pieces: Vec<(Range<usize>, Vec<u8>)>,
    /// Every base that was removed or masked is in one of these.
    pub treatments: Vec<Treatment>,
}

/// What was done to some bases.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Treatment {
    /// What it was.
    pub action: Action,
    /// Where they lay in the sequence.
    pub stretch: Range<usize>,
    /// The match to a library that it was done for, if any.
    pub cause: Option<Annotation>,
    /// The taxid and the name of the species of a database that it was done for, if any.
    pub taxon: Option<(u32, String)>,
}

impl AnyIndex {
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
        let mut annotator = self.annotator(options, max_gap)?;
        let outcome = annotator.annotate(&self.pack(sequences), None, |query, intervals, _| {
            let flow = intervals.iter().try_for_each(|interval| report(self.annotation(query, interval)));
            flow.break_value().map_or(Ok(()), Err)
        });
        Ok(outcome.map_or_else(ControlFlow::Break, ControlFlow::Continue))
    }

    /// Cuts or masks what [`annotate`](Self::annotate) reports, in each sequence on its own.
    ///
    /// ```
    /// use sufflow::{Action, Alphabet, Index, ScreenOptions, TrimOptions};
    ///
    /// let index = Index::from_records([("adapter", "TTGATTACCTTATTTGATCATTACAC")], Alphabet::Dna)?;
    /// let (contig, rule) = (format!("GATTACCTTATTTGATCATTACAC{}", "GC".repeat(40)), ScreenOptions::default().vecscreen(true));
    /// let trimmed = &index.trim(&[contig], rule, TrimOptions::default())?[0];
    /// assert_eq!((trimmed.pieces[0].0.clone(), trimmed.treatments[0].action), (24..104, Action::Trim));
    /// # Ok::<(), sufflow::Error>(())
    /// ```
    pub fn trim(
        &self,
        sequences: &[impl AsRef<[u8]>],
        options: ScreenOptions,
        cuts: TrimOptions,
    ) -> Result<Vec<Trimmed>> {
        let sequences = Vec::from_iter(sequences.iter().map(AsRef::as_ref));
        cuts.trim_all(self.annotator(options, cuts.0.max_gap)?, &sequences, Some(self), None)
    }

    pub(super) fn annotator(&self, options: ScreenOptions, max_gap: usize) -> Result<Annotator<'_>> {
        let rule = options.rule(self)?;
        Ok(match options.grading()? {
            Some(min_grade) => {
                Annotator::Grading(vec![VectorFinder::new(self, 0, options.strands)?], min_grade)
            }
            None => Annotator::Counting(vec![CountedFinder::new(self, rule).without_scores()], max_gap),
        })
    }

    fn annotation(&self, query: usize, interval: &AnnotatedInterval) -> Annotation {
        Annotation {
            stretch: interval.range.clone(),
            longest: self.counted_match(query, interval.best.matched),
            grade: interval.grade,
            score: interval.own_match().map_or(0, |own| own.score),
        }
    }
}
