//! The intervals of whole sequences that come from some libraries: those that counted matches cover, or those that
//! VecScreen's rule grades. What is [foreign] by a database is cut together with them.

pub(crate) mod foreign;
pub(crate) mod interval;
pub(crate) mod read_through;
mod remnants;
pub(crate) mod trim;
pub(crate) mod vecscreen;

use std::collections::HashSet;
use std::ops::Range;

use super::screen::counted::CountedFinder;
use super::screen::intervals::{CoveredInterval, joined};
use crate::seq::Queries;
use crate::util::allowance::spend;
use interval::{AnnotatedInterval, Grade, LibraryMatch};
use trim::{Cause, Subject, TrimRule, Trimming};
use vecscreen::grade::{GradedMatch, graded_intervals, reported};
use vecscreen::{Searched, VectorFinder};

/// An alignment that only a new end makes worth its grade has a seed this near to that end.
const NEAR_END: usize = 100;

/// One thread's working memory, with a finder for each library.
pub(crate) enum Annotator<'a> {
    /// Matches are joined across gaps of up to so many bases.
    Counting(Vec<CountedFinder<'a>>, usize),
    /// With the least grade that is reported.
    Grading(Vec<VectorFinder<'a>>, Grade),
}

impl Annotator<'_> {
    /// Visits each query with its intervals, from left to right, and with what `trim` makes of it.
    pub(crate) fn annotate<E>(
        &mut self,
        queries: &Queries,
        trim: Option<(TrimRule, &[Subject<'_>])>,
        mut visit: impl FnMut(usize, &[AnnotatedInterval], Option<Trimming>) -> Result<(), E>,
    ) -> Result<(), E> {
        // An interval and the range that is masked for it; or with its copies, its treatment and the piece after it.
        let per_interval = size_of::<AnnotatedInterval>() * if trim.is_some() { 8 } else { 2 };
        let mut most = 0;
        match self {
            Self::Counting(finders, max_gap) => {
                let (mut searches, mut intervals) =
                    (Vec::from_iter(finders.iter_mut().map(|it| it.search(queries))), Vec::new());
                (0..queries.len()).try_for_each(|query| {
                    intervals.clear();
                    for (library, counted) in searches.iter_mut().enumerate() {
                        for interval in joined(counted.of(query), *max_gap) {
                            // The lists of one query are used again for the next.
                            if intervals.len() == most {
                                spend(per_interval);
                                most += 1;
                            }
                            intervals.push(ungraded(library, interval));
                        }
                    }
                    if searches.len() > 1 {
                        join_libraries(&mut intervals, *max_gap);
                    }
                    let trim = trim.map(|(rule, subjects)| {
                        let subject = subjects[query];
                        let foreign = Vec::from_iter(
                            intervals.iter().filter(|it| !subject.is_own(it.range.clone())).cloned(),
                        );
                        subject.reviewed(rule.apply(subject, &foreign), &intervals)
                    });
                    visit(query, &intervals, trim)
                })
            }
            Self::Grading(finders, min_grade) => (0..queries.len()).try_for_each(|query| {
                let (len, mut matches) = (queries.span(query).len(), Vec::new());
                let searched = Searched { queries, query, whole: 0..len, seeded: 0..len };
                finders.iter_mut().for_each(|finder| finder.search(&searched, &mut matches));
                // Suspect stretches can double their number.
                spend(2 * per_interval * matches.len().saturating_sub(most));
                most = most.max(matches.len());
                let intervals = graded_intervals(&mut reported(&mut matches, *min_grade), len);
                let trim = trim.map(|(rule, subjects)| {
                    let subject = subjects[query];
                    let trimming = trim_to_clean_ends(finders, searched, matches, |matches| {
                        matches.retain(|it| !subject.is_own(it.found.matched.stretch()));
                        rule.apply(subject, &graded_intervals(&mut reported(matches, *min_grade), len))
                    });
                    subject.reviewed(trimming, &intervals)
                });
                visit(query, &intervals, trim)
            }),
        }
    }
}

impl Subject<'_> {
    /// Vectors carry genes of their hosts. Where the expected taxon has one in the same place, it is not cut.
    fn is_own(&self, range: Range<usize>) -> bool {
        self.survey.is_some_and(|survey| survey.is_own(range))
    }

    fn reviewed(&self, mut trimming: Trimming, intervals: &[AnnotatedInterval]) -> Trimming {
        if let Some(survey) = self.survey {
            let near = survey.stretches.iter().filter(|it| !it.is_cut);
            let own =
                intervals.iter().filter(|it| it.own_match().is_some() && survey.is_own(it.range.clone()));
            let own = own.map(|it| (it.range.clone(), Cause::Library(it.clone())));
            trimming.review(near.map(|it| (it.range.clone(), Cause::Foreign(it.clone()))).chain(own));
        }
        trimming
    }
}

fn ungraded(library: usize, CoveredInterval { range, longest }: CoveredInterval) -> AnnotatedInterval {
    AnnotatedInterval {
        range,
        best: LibraryMatch { library, matched: longest, score: longest.len },
        grade: None,
    }
}

fn join_libraries(intervals: &mut Vec<AnnotatedInterval>, max_gap: usize) {
    intervals.sort_by_key(|interval| interval.range.start);
    intervals.dedup_by(|next, kept| {
        let joins = next.range.start.saturating_sub(kept.range.end) <= max_gap;
        if joins {
            kept.range.end = kept.range.end.max(next.range.end);
            kept.best = if next.best.score > kept.best.score { next.best } else { kept.best };
        }
        joins
    });
}

/// A cut makes a new end, near which a lower score earns a grade. So the ends of what is left are searched again,
/// until they are clean.
fn trim_to_clean_ends(
    finders: &mut [VectorFinder<'_>],
    all: Searched<'_>,
    mut matches: Vec<GradedMatch>,
    trim: impl Fn(&mut Vec<GradedMatch>) -> Trimming,
) -> Trimming {
    let (len, mut searched) = (all.whole.end, HashSet::new());
    loop {
        let trimming = trim(&mut matches);
        let mut more = Vec::new();
        for piece in
            trimming.pieces.iter().filter(|&piece| piece.len() < len && searched.insert(piece.clone()))
        {
            let near = NEAR_END.min(piece.len());
            for seeded in [piece.start..piece.start + near, piece.end - near..piece.end] {
                let end = Searched { whole: piece.clone(), seeded, ..all };
                finders.iter_mut().for_each(|finder| finder.search(&end, &mut more));
            }
        }
        if more.is_empty() {
            return trimming;
        }
        matches.append(&mut more);
    }
}
