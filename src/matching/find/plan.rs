//! Choosing, by estimated cost, between exact seeds, seeds with errors, and a scan.
//!
//! The seeds come from [`pigeonhole`](crate::matching::find::pigeonhole), or for a compact index from
//! [`windows`](super::windows). Every choice here is lossless; only the time differs.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use super::windows::{WindowCutter, WindowFactor};
use super::{Pattern, Tolerance, hamming, myers};
use crate::index::{AnyIndex, GapMinimizers};
use crate::matching::find::pigeonhole::{CostModel, Degeneracy, Factor, MAX_ERRORS, good_enough};
use crate::seq::Alphabet;

/// Plans are kept for patterns shorter than this, with at most so many ambiguous positions; and only so many.
const KEPT_LEN: usize = 1024;
const KEPT_AMBIGUOUS: usize = 16;
const KEPT_PLANS: usize = 4096;
/// In rough nanoseconds: seeds in a compact index that cost no more than trying smaller distances first would.
const QUICK: f64 = 7500.0;
/// Seeds that cost more are worth a warning, as a scan is.
const SLOW: f64 = 1e6;

#[derive(Debug)]
pub(super) enum SeedPlan {
    Factors(Vec<Factor>),
    /// For a compact index.
    Windows {
        factors: Vec<WindowFactor>,
        /// Of its variants.
        cost: f64,
    },
    Scan,
}

impl SeedPlan {
    pub(super) fn has_seeds(&self) -> bool {
        !matches!(self, Self::Scan)
    }

    /// Whether it has seeds that are soon looked up. In a full index, those are seeds without errors.
    pub(super) fn is_quick(&self) -> bool {
        match self {
            Self::Factors(factors) => factors.iter().all(|factor| factor.errors == 0),
            Self::Windows { cost, .. } => *cost <= QUICK,
            Self::Scan => false,
        }
    }

    pub(super) fn is_slow(&self) -> bool {
        match self {
            Self::Factors(_) => false,
            Self::Windows { cost, .. } => *cost > SLOW,
            Self::Scan => true,
        }
    }
}

/// All of a pattern that its plan depends on.
#[derive(PartialEq, Eq, Hash)]
struct PatternShape {
    len: usize,
    max_distance: usize,
    /// Each offset that accepts several bases, and their number.
    ambiguous: Vec<(u16, u8)>,
}

pub(super) struct Planner<'a> {
    index: &'a AnyIndex,
    tolerance: Tolerance,
    dna: bool,
    /// Present if the index is compact.
    windows: Option<WindowCutter>,
    /// What factors with errors need in such an index, once one has been planned; and the most bytes that it may take.
    pub(super) gaps: Option<&'a GapMinimizers>,
    pub(super) gap_memory: usize,
    costs: CostModel,
    /// The runs of unknown bases, and the ends of records.
    gap_runs: f64,
    kept: HashMap<PatternShape, Arc<SeedPlan>>,
    /// The length and distance of the last pattern, and their plan if no position is ambiguous.
    last: ((usize, usize), Arc<SeedPlan>),
    /// For that length and distance, the plan for one ambiguous position at each offset, once it is known
    /// that the factors can avoid it.
    around_one: Vec<Option<Arc<SeedPlan>>>,
    /// Tests use this to reach every kind of plan on small texts.
    scan_weight: f64,
}

impl<'a> Planner<'a> {
    pub(super) fn new(index: &'a AnyIndex, tolerance: Tolerance) -> Self {
        let (dna, text) = (index.alphabet() == Alphabet::Dna, index.text());
        let (text_len, gap_runs) = (text.len() as f64, text.gaps().runs().len() as f64);
        let costs = CostModel {
            text_len,
            // Real sequence is less even than random sequence, hence fewer than four bases.
            rarity: CostModel::rarity(if dna { 3.8 } else { 12.0 }),
            verify: if tolerance.edits { 60.0 } else { 8.0 },
            errors_per_position: if tolerance.edits { 6.0 } else { 3.0 },
            // This leaves room in a word for insertions.
            max_variant_len: 32 - MAX_ERRORS,
            max_variants: 1e6,
        };
        Self {
            index,
            tolerance,
            dna,
            windows: index
                .shape()
                .sampling
                .map(|it| WindowCutter { span: it.scheme.span(), edits: tolerance.edits }),
            gaps: None,
            gap_memory: usize::MAX,
            costs,
            gap_runs,
            kept: HashMap::new(),
            last: ((0, 0), Arc::new(SeedPlan::Scan)),
            around_one: Vec::new(),
            scan_weight: 1.0,
        }
    }

    #[cfg(test)]
    pub(super) fn pretend(&mut self, text_len: f64, scan_weight: f64) {
        (self.costs.text_len, self.scan_weight) = (text_len, scan_weight);
    }

    #[inline]
    pub(super) fn plan(&mut self, pattern: &Pattern<'_>) -> Arc<SeedPlan> {
        let (len, k) = (pattern.len, pattern.max_distance);
        if self.last.0 != (len, k) {
            self.last = ((len, k), self.recall(len, k, None));
            self.around_one.clear();
        }
        if pattern.is_ambiguous() { self.plan_ambiguous(pattern) } else { Arc::clone(&self.last.1) }
    }

    fn plan_ambiguous(&mut self, pattern: &Pattern<'_>) -> Arc<SeedPlan> {
        let (len, k) = (pattern.len, pattern.max_distance);
        if let Some(cutter) = self.windows {
            return exact_windows(cutter, len, k, Some(pattern))
                .map_or_else(|| self.recall(len, k, Some(pattern)), Arc::new);
        }
        let only = pattern.only_ambiguous_offset().filter(|_| len < KEPT_LEN);
        if let Some(Some(plan)) = only.and_then(|offset| self.around_one.get(offset)) {
            return Arc::clone(plan);
        }
        // In a read with a few N, what lies between them is seed enough.
        if self.last.1.is_quick()
            && let Some(factors) = long_factors(len, k + 1, 1, Some(pattern))
            && factors.iter().map(|factor| self.costs.of_string(factor.range.len())).sum::<f64>()
                < good_enough(k)
        {
            let plan = Arc::new(SeedPlan::Factors(factors));
            if let Some(offset) = only {
                self.around_one.resize(len, None);
                self.around_one[offset] = Some(Arc::clone(&plan));
            }
            return plan;
        }
        self.recall(len, k, Some(pattern))
    }

    /// Chooses a plan, unless one has been kept for a pattern of the same shape.
    fn recall(&mut self, len: usize, k: usize, ambiguous: Option<&Pattern<'_>>) -> Arc<SeedPlan> {
        if len >= KEPT_LEN || ambiguous.is_some_and(|pattern| pattern.ambiguous_positions() > KEPT_AMBIGUOUS)
        {
            return Arc::new(self.choose(len, k, ambiguous));
        }
        let positions = ambiguous.into_iter().flat_map(|pattern| {
            pattern
                .ambiguous_offsets(0..len)
                .map(|offset| (offset as u16, pattern.bases(offset).count_ones() as u8))
        });
        let outline = PatternShape { len, max_distance: k, ambiguous: positions.collect() };
        if let Some(plan) = self.kept.get(&outline) {
            return Arc::clone(plan);
        }
        if self.kept.len() == KEPT_PLANS {
            self.kept.clear();
        }
        let plan = Arc::new(self.choose(len, k, ambiguous));
        self.kept.insert(outline, Arc::clone(&plan));
        plan
    }

    fn choose(&mut self, len: usize, k: usize, ambiguous: Option<&Pattern<'_>>) -> SeedPlan {
        let scan = self.scan_weight * self.costs.text_len * self.scan_cost(len, k);
        if let Some(cutter) = self.windows {
            let exact = exact_windows(cutter, len, k, ambiguous);
            return exact
                .or_else(|| self.inexact_windows(cutter, (len, k), ambiguous, scan))
                .unwrap_or(SeedPlan::Scan);
        }
        let degeneracy =
            ambiguous.map(|pattern| |offset| f64::from(pattern.bases(offset).count_ones().max(1)));
        let degeneracy: Degeneracy<'_> = degeneracy.as_ref().map(|bases| bases as _);
        // Variants never hold an unknown base, so the surroundings of every gap are verified directly.
        let with_errors = (
            if self.dna && k < 64 { MAX_ERRORS } else { 0 },
            self.gap_runs * (2 * k) as f64 * self.costs.verify,
        );
        self.costs
            .cheapest((len, k), degeneracy, with_errors, scan)
            .map_or(SeedPlan::Scan, |(_, factors)| SeedPlan::Factors(factors))
    }

    /// Factors with variants, unless a `scan` of each strand costs less.
    fn inexact_windows(
        &mut self,
        cutter: WindowCutter,
        (len, k): (usize, usize),
        ambiguous: Option<&Pattern<'_>>,
        scan: f64,
    ) -> Option<SeedPlan> {
        // Any part of a pattern has at most the errors of the whole.
        let plain = ambiguous.and_then(|_| unambiguous_runs(len, ambiguous).max_by_key(Range::len));
        let cuts =
            std::iter::once(0..len).chain(plain).filter_map(|region| cutter.cheapest(region, k, ambiguous));
        let strands = Alphabet::Dna.strands(self.tolerance.strands).len() as f64;
        let (cost, factors) =
            cuts.min_by(|one, other| one.0.total_cmp(&other.0)).filter(|cut| cut.0 < strands * scan)?;
        if factors.iter().any(|factor| factor.max_errors() > 0) {
            self.gaps = Some(self.index.gap_minimizers(self.gap_memory)?);
        }
        Some(SeedPlan::Windows { factors, cost })
    }

    /// For each candidate.
    pub(super) fn verify_cost(&self) -> f64 {
        self.costs.verify
    }

    /// For each position of the text.
    fn scan_cost(&self, len: usize, k: usize) -> f64 {
        match self.tolerance.edits {
            true if self.dna && len <= myers::MAX_LEN => 0.6,
            true => 4.0 * (k + 1) as f64,
            false => hamming::scan_cost(len, k) * if self.dna { 1.0 } else { 4.0 },
        }
    }
}

/// A factor for each error and one more, if each can hold a window.
fn exact_windows(
    cutter: WindowCutter,
    len: usize,
    k: usize,
    ambiguous: Option<&Pattern<'_>>,
) -> Option<SeedPlan> {
    let factors = long_factors(len, k + 1, cutter.span, ambiguous)?.into_iter();
    Some(SeedPlan::Windows {
        factors: factors.map(|factor| WindowFactor::exact(factor.range)).collect(),
        cost: 0.0,
    })
}

/// What lies between the positions that accept several bases.
fn unambiguous_runs(len: usize, ambiguous: Option<&Pattern<'_>>) -> impl Iterator<Item = Range<usize>> {
    let (stops, mut start) =
        (ambiguous.into_iter().flat_map(move |pattern| pattern.ambiguous_offsets(0..len)), 0);
    stops.chain([len]).map(move |stop| std::mem::replace(&mut start, stop + 1)..stop)
}

/// `count` exact factors, none with a position that accepts several bases, of which the shortest is as long
/// as can be. `None` if that is less than `min_len`.
fn long_factors(
    len: usize,
    count: usize,
    min_len: usize,
    ambiguous: Option<&Pattern<'_>>,
) -> Option<Vec<Factor>> {
    let runs = unambiguous_runs(len, ambiguous);
    let mut runs = Vec::from_iter(runs.filter(|run| run.len() >= min_len).map(|run| (run, 0)));
    // Each factor goes to the run whose factors are then longest.
    let with_one_more = |(run, factors): &(Range<usize>, usize)| run.len() / (factors + 1);
    for _ in 0..count {
        runs.iter_mut()
            .max_by_key(|run| with_one_more(run))
            .filter(|run| with_one_more(run) >= min_len)?
            .1 += 1;
    }
    let mut factors = Vec::with_capacity(count);
    for (run, parts) in runs {
        let cut = |factor: usize| run.start + run.len() * factor / parts;
        factors.extend((0..parts).map(|factor| Factor { range: cut(factor)..cut(factor + 1), errors: 0 }));
    }
    Some(factors)
}
