//! Extending a seed at every copy of a tandem array's unit, while reading the array only once.
//!
//! If the query and the text repeat the same unit around a seed and an occurrence of it, they agree
//! until the first of the two arrays ends. So only the bases beyond that have to be compared.

use std::ops::Range;

use super::{extend, extend_beyond};
use crate::index::SampledArray;
use crate::matching::ExactMatch;
use crate::matching::exact::tandem::array_around;
use crate::seq::Queries;

/// Comparing a shorter match takes less time than fetching its text.
const LONG_MATCH: usize = 256;
/// The long matches that are compared before a period is looked for, and again after twice as many.
const PATIENCE: usize = 8;

/// Extends one seed of one span at many occurrences.
pub(super) struct ArrayExtender<'a> {
    array: &'a SampledArray<'a>,
    queries: &'a Queries,
    seed: usize,
    span: &'a Range<usize>,
    /// The long matches since the last that `arrays` was of use for.
    compared: usize,
    arrays: Option<Arrays>,
}

/// An array of the query and one of the text, with the same unit.
struct Arrays {
    period: usize,
    /// An occurrence of the seed that puts the two in phase.
    position: usize,
    text: Range<usize>,
    /// The bases of the query's array before the seed's start and from it on, as read on the text's strand.
    before: usize,
    after: usize,
}

impl<'a> ArrayExtender<'a> {
    #[inline(always)]
    pub(super) fn new(
        array: &'a SampledArray<'a>,
        queries: &'a Queries,
        seed: usize,
        span: &'a Range<usize>,
    ) -> Self {
        Self { array, queries, seed, span, compared: 0, arrays: None }
    }

    /// The same as [`extend`].
    #[inline(always)]
    pub(super) fn extend(&mut self, position: usize) -> Option<ExactMatch> {
        let Self { array, queries, seed, span, .. } = *self;
        if let Some(arrays) = &self.arrays
            && arrays.text.contains(&position)
            && position.abs_diff(arrays.position).is_multiple_of(arrays.period)
        {
            let (before, after) = (
                arrays.before.min(position - arrays.text.start),
                arrays.after.min(arrays.text.end - position),
            );
            if after >= array.sampling.scheme.kmer {
                self.compared = 0;
                return extend_beyond(array, queries, seed, span, position, before, after);
            }
        }
        let exact = extend(array, queries, seed, span, position)?;
        if exact.len >= LONG_MATCH {
            self.compared += 1;
            if self.compared >= PATIENCE && self.compared.is_power_of_two() {
                self.arrays = self.arrays_of(position, exact);
            }
        }
        Some(exact)
    }

    /// The arrays through the middle of the match at `position`, if the query's holds the seed.
    #[cold]
    fn arrays_of(&self, position: usize, exact: ExactMatch) -> Option<Arrays> {
        let (packed, kmer) = (self.queries.packed(), self.array.sampling.scheme.kmer);
        let on_strand = |stretch| self.queries.on(exact.strand, stretch);
        let (seed, half) = (on_strand(self.seed..self.seed + kmer).start, exact.len / 2);
        let middle = on_strand(exact.stretch()).start + half;
        let period = (1..half).find(|period| packed.word(middle + period) == packed.word(middle))?;
        let query = array_around(packed, middle..middle + period, &on_strand(self.span.clone()));
        let unit = exact.position + half..exact.position + half + period;
        let text = array_around(self.array.text, unit, &self.array.gaps.known_around(position));
        let (before, after) = (seed.checked_sub(query.start)?, query.end.checked_sub(seed)?);
        Some(Arrays { period, position, text, before, after })
    }
}
