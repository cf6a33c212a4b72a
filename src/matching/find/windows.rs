//! Cutting a pattern into factors for a compact index, which finds nothing shorter than a window of minimizers.
//!
//! A pattern with room for k + 1 windows has one without errors. A shorter one is cut into s ≤ k + 1 factors, which
//! may overlap, and every *variant* of each factor's first window is looked up: every string within its budget of errors.
//!
//! The budgets are k + 1 − s, …, k. An error counts s where it is in that factor alone, and 1 where factors overlap.
//! If p errors lie in one factor alone, shares of ⌊(p + 1 + r) / s⌋ for r = 0, …, s − 1 add up to p + 1, so some factor r
//! has fewer of them than its share. With the other k − p errors at most, it is within the budget k + 1 − s + r.

mod seeds;
mod variants;

use std::ops::Range;

pub(super) use seeds::{KmerOrigin, KmerSeed, WindowSeeds};

use super::Pattern;
use crate::index::MAX_UNKNOWN;
use crate::matching::find::pigeonhole::variants;

/// Of listing a variant and asking the filter about its minimizer, in rough nanoseconds.
const VARIANT: f64 = 24.0;
/// Of the look-ups of a factor that pass the filter.
const FACTOR: f64 = 150.0;

#[derive(Debug, Clone)]
pub(super) struct WindowFactor {
    /// At least a window, and with edits a base more for each error.
    pub(super) range: Range<usize>,
    /// The part that no other factor overlaps, and what an error counts there.
    own: Range<usize>,
    own_weight: usize,
    budget: usize,
}

impl WindowFactor {
    pub(super) fn exact(range: Range<usize>) -> Self {
        Self { own: range.clone(), range, own_weight: 1, budget: 0 }
    }

    /// What an error at an offset of the pattern counts.
    #[inline(always)]
    fn weight(&self, offset: usize) -> usize {
        if self.own.contains(&offset) { self.own_weight } else { 1 }
    }

    /// The least that an error from an offset on counts.
    #[inline(always)]
    fn least_weight_from(&self, offset: usize) -> usize {
        if self.own.start <= offset && self.own.end == self.range.end { self.own_weight } else { 1 }
    }

    pub(super) fn max_errors(&self) -> usize {
        self.budget / self.least_weight_from(self.range.start)
    }

    /// About how many variants its first `span` bases have, with so many `ways` to err at each.
    fn variants(&self, span: usize, ways: f64) -> f64 {
        let own = self.own.end.min(self.range.start + span).saturating_sub(self.own.start);
        let with_own_errors = |errors: usize| {
            let fewer = errors.checked_sub(1).map_or(0.0, |fewer| variants(own, fewer, ways));
            (variants(own, errors, ways) - fewer)
                * variants(span - own, self.budget - errors * self.own_weight, ways)
        };
        (0..=self.budget / self.own_weight).map(with_own_errors).sum()
    }
}

/// What the factors for one index and one kind of error have in common.
#[derive(Clone, Copy)]
pub(super) struct WindowCutter {
    /// The bases of a window.
    pub(super) span: usize,
    pub(super) edits: bool,
}

impl WindowCutter {
    /// The cheapest factors within a `region` of a pattern, and their cost. `None` if it is too short for any.
    pub(super) fn cheapest(
        self,
        region: Range<usize>,
        k: usize,
        ambiguous: Option<&Pattern<'_>>,
    ) -> Option<(f64, Vec<WindowFactor>)> {
        // More factors have fewer errors, so only the most that fit side by side are tried, and a few that overlap.
        let side_by_side =
            (0..=if self.edits { MAX_UNKNOWN } else { 0 }).map(|spare| region.len() / (self.span + spare));
        let counts = side_by_side.chain([1, 2].map(|more| region.len() / self.span + more));
        let mut counts = Vec::from_iter(counts.map(|count| count.clamp(1, k + 1)));
        counts.dedup();
        let cuts = counts.into_iter().filter_map(|count| self.cut(region.clone(), k, count));
        cuts.map(|factors| (factors.iter().map(|factor| self.cost(factor, ambiguous)).sum::<f64>(), factors))
            .min_by(|one, other| one.0.total_cmp(&other.0))
    }

    fn cost(self, factor: &WindowFactor, ambiguous: Option<&Pattern<'_>>) -> f64 {
        let spellings = ambiguous.map_or(1.0, |pattern| {
            let offsets = pattern.ambiguous_offsets(factor.range.start..factor.range.start + self.span);
            offsets.map(|offset| f64::from(pattern.bases(offset).count_ones())).product()
        });
        FACTOR + VARIANT * spellings * factor.variants(self.span, if self.edits { 8.0 } else { 3.0 })
    }

    fn cut(self, region: Range<usize>, k: usize, count: usize) -> Option<Vec<WindowFactor>> {
        // The factors at the ends overlap least, so they get the greatest budgets.
        let budget = |factor: usize| k + 1 - count + (factor + count - 1) % count;
        // A base of the pattern that the text lacks does not help to fill a window.
        let lens = |weight: usize| {
            Vec::from_iter(
                (0..count).map(|factor| self.span + if self.edits { budget(factor) / weight } else { 0 }),
            )
        };
        let ranges = match side_by_side(region.clone(), &lens(count), |factor| budget(factor) < count) {
            Some(ranges) => ranges,
            None => overlapping(region.clone(), &lens(1))?,
        };
        let mut factors = Vec::with_capacity(count);
        let mut covered = region.start;
        for (factor, range) in ranges.iter().enumerate() {
            let start = covered.clamp(range.start, range.end);
            let end = ranges.get(factor + 1).map_or(range.end, |next| next.start.clamp(start, range.end));
            factors.push(WindowFactor {
                range: range.clone(),
                own: start..end,
                own_weight: count,
                budget: budget(factor),
            });
            covered = covered.max(range.end);
        }
        // Each error may be an unknown base of the text.
        factors.iter().all(|factor| factor.max_errors() <= MAX_UNKNOWN.min(self.span - 1)).then_some(factors)
    }
}

/// Ranges of at least these lengths. Those that `grow` share what is left of the region, which makes them rarer.
fn side_by_side(
    region: Range<usize>,
    lens: &[usize],
    grows: impl Fn(usize) -> bool,
) -> Option<Vec<Range<usize>>> {
    let spare = region.len().checked_sub(lens.iter().sum())?;
    let (share, mut end) =
        (spare / (0..lens.len()).filter(|&factor| grows(factor)).count().max(1), region.start);
    let ranges = lens.iter().enumerate().map(|(factor, len)| {
        let start = end;
        end += len + if grows(factor) { share } else { 0 };
        start..end
    });
    Some(ranges.collect())
}

/// Ranges of these lengths, by rising start, that share evenly what the region lacks.
fn overlapping(region: Range<usize>, lens: &[usize]) -> Option<Vec<Range<usize>>> {
    let (lacking, mut before) = (lens.iter().sum::<usize>().checked_sub(region.len())?, 0usize);
    let mut ranges = Vec::with_capacity(lens.len());
    for (factor, &len) in lens.iter().enumerate() {
        let start = region.start + before.checked_sub(lacking * factor / (lens.len() - 1).max(1))?;
        ranges.push(start..start + len);
        before += len;
    }
    let fit =
        ranges.is_sorted_by_key(|range| range.start) && ranges.iter().all(|range| range.end <= region.end);
    fit.then_some(ranges)
}
