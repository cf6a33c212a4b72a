//! The intervals of whole sequences that come from some libraries: those that counted matches cover, or those that
//! VecScreen's rule grades.

pub(crate) mod interval;
pub(crate) mod trim;
pub(crate) mod vecscreen;

use std::collections::HashSet;

use super::screen::counted::CountedFinder;
use super::screen::intervals::{CoveredInterval, joined};
use crate::seq::Queries;
use interval::{AnnotatedInterval, LibraryMatch};
use trim::{TrimRule, Trimming};
use vecscreen::grade::{GradedMatch, graded_intervals};
use vecscreen::{Searched, VectorFinder};

/// An alignment that only a new end makes worth its grade has a seed this near to that end.
const NEAR_END: usize = 100;

/// One thread's working memory, with a finder for each library.
pub(crate) enum Annotator<'a> {
    /// Matches are joined across gaps of up to so many bases.
    Counting(Vec<CountedFinder<'a>>, usize),
    Grading(Vec<VectorFinder<'a>>),
}

impl Annotator<'_> {
    /// Visits each query with its intervals, from left to right, and with what `trim` makes of it.
    pub(crate) fn annotate<E>(
        &mut self,
        queries: &Queries,
        trim: Option<TrimRule>,
        mut visit: impl FnMut(usize, &[AnnotatedInterval], Option<Trimming>) -> Result<(), E>,
    ) -> Result<(), E> {
        match self {
            Self::Counting(finders, max_gap) => {
                let (mut searches, mut intervals) =
                    (Vec::from_iter(finders.iter_mut().map(|it| it.search(queries))), Vec::new());
                (0..queries.len()).try_for_each(|query| {
                    intervals.clear();
                    for (library, counted) in searches.iter_mut().enumerate() {
                        intervals.extend(joined(counted.of(query), *max_gap).map(|it| ungraded(library, it)));
                    }
                    if searches.len() > 1 {
                        join_libraries(&mut intervals, *max_gap);
                    }
                    visit(
                        query,
                        &intervals,
                        trim.map(|rule| rule.apply(queries.span(query).len(), &intervals)),
                    )
                })
            }
            Self::Grading(finders) => (0..queries.len()).try_for_each(|query| {
                let (len, mut matches) = (queries.span(query).len(), Vec::new());
                let searched = Searched { queries, query, whole: 0..len, seeded: 0..len };
                finders.iter_mut().for_each(|finder| finder.search(&searched, &mut matches));
                let intervals = graded_intervals(&mut matches, len);
                visit(
                    query,
                    &intervals,
                    trim.map(|rule| trim_to_clean_ends(finders, searched, matches, rule)),
                )
            }),
        }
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
    rule: TrimRule,
) -> Trimming {
    let (len, mut searched) = (all.whole.end, HashSet::new());
    loop {
        let trimming = rule.apply(len, &graded_intervals(&mut matches, len));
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
