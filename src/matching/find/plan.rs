//! Choosing, by estimated cost, between exact seeds, seeds with errors, and a scan.
//!
//! If disjoint pieces of a pattern are allowed e₁, e₂, … errors and Σ(eᵢ + 1) = k + 1, every hit has
//! a piece within its allowance. Every choice here is lossless; only the time differs.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use super::{Pattern, Tolerance, hamming, myers};
use crate::index::AnyIndex;
use crate::seq::Alphabet;

/// Costs are in rough nanoseconds.
const LOOK_UP: f64 = 50.0;
/// A piece that is spelt out has to fit a word, with its insertions.
const MAX_SPELT: usize = 28;
const MAX_ERRORS: usize = 4;
const MAX_SPELLINGS: f64 = 1e6;
/// Plans are kept for patterns shorter than this, with at most so many ambiguous positions; and only so many.
const KEPT_LEN: usize = 1024;
const KEPT_AMBIGUOUS: usize = 16;
const KEPT_PLANS: usize = 4096;

#[derive(Debug, Clone)]
pub(super) struct Piece {
    pub(super) range: Range<usize>,
    pub(super) errors: usize,
}

#[derive(Debug)]
pub(super) enum Plan {
    Pieces(Vec<Piece>),
    Scan,
}

impl Plan {
    pub(super) fn has_seeds(&self) -> bool {
        matches!(self, Self::Pieces(_))
    }

    /// Whether it has seeds, and none of them with errors.
    pub(super) fn is_exact(&self) -> bool {
        matches!(self, Self::Pieces(pieces) if pieces.iter().all(|piece| piece.errors == 0))
    }
}

/// All of a pattern that its plan depends on.
#[derive(PartialEq, Eq, Hash)]
struct Outline {
    len: usize,
    max_distance: usize,
    /// Each offset that accepts several bases, and their number.
    ambiguous: Vec<(u16, u8)>,
}

pub(super) struct Planner {
    tolerance: Tolerance,
    dna: bool,
    /// In a compact index, the least length of a piece, and all must be exact.
    min_piece: Option<usize>,
    text_len: f64,
    /// The runs of unknown letters, and the ends of records.
    gaps: f64,
    /// For each length, one in how many positions of the text starts with a given string.
    strings: [f64; 65],
    kept: HashMap<Outline, Arc<Plan>>,
    /// The length and distance of the last pattern, and their plan if no position is ambiguous.
    last: ((usize, usize), Arc<Plan>),
    /// For that length and distance, the plan for one ambiguous position at each offset, once it is known
    /// that the pieces can avoid it.
    around_one: Vec<Option<Arc<Plan>>>,
    /// Tests use this to reach every kind of plan on small texts.
    scan_weight: f64,
}

impl Planner {
    pub(super) fn new(index: &AnyIndex, tolerance: Tolerance) -> Self {
        let (dna, text) = (index.alphabet() == Alphabet::Dna, index.text());
        let (text_len, gaps) = (text.len() as f64, text.gaps().runs().len() as f64);
        // Real sequence is less even than random sequence, hence fewer than four letters.
        let letters: f64 = if dna { 3.8 } else { 12.0 };
        Self {
            tolerance,
            dna,
            min_piece: index.shape().sampling.map(|sampling| sampling.min_len),
            text_len,
            gaps,
            strings: std::array::from_fn(|len| letters.powi(len as i32)),
            kept: HashMap::new(),
            last: ((0, 0), Arc::new(Plan::Scan)),
            around_one: Vec::new(),
            scan_weight: 1.0,
        }
    }

    #[cfg(test)]
    pub(super) fn pretend(&mut self, text_len: f64, scan_weight: f64) {
        (self.text_len, self.scan_weight) = (text_len, scan_weight);
    }

    #[inline]
    pub(super) fn plan(&mut self, pattern: &Pattern<'_>) -> Arc<Plan> {
        let (len, k) = (pattern.len, pattern.max_distance);
        if self.last.0 != (len, k) {
            self.last = ((len, k), self.recall(len, k, None));
            self.around_one.clear();
        }
        if pattern.is_ambiguous() { self.plan_ambiguous(pattern) } else { Arc::clone(&self.last.1) }
    }

    fn plan_ambiguous(&mut self, pattern: &Pattern<'_>) -> Arc<Plan> {
        let (len, k) = (pattern.len, pattern.max_distance);
        if self.min_piece.is_some() {
            return Arc::new(self.choose(len, k, Some(pattern)));
        }
        let only = pattern.only_ambiguous_offset().filter(|_| len < KEPT_LEN);
        if let Some(Some(plan)) = only.and_then(|offset| self.around_one.get(offset)) {
            return Arc::clone(plan);
        }
        // In a read with a few N, what lies between them is seed enough.
        if self.last.1.is_exact()
            && let Some(pieces) = long_pieces(len, k + 1, 1, Some(pattern))
            && pieces.iter().map(|piece| self.spelling_cost(piece.range.len())).sum::<f64>() < good_enough(k)
        {
            let plan = Arc::new(Plan::Pieces(pieces));
            if let Some(offset) = only {
                self.around_one.resize(len, None);
                self.around_one[offset] = Some(Arc::clone(&plan));
            }
            return plan;
        }
        self.recall(len, k, Some(pattern))
    }

    /// Chooses a plan, unless one has been kept for a pattern of the same outline.
    fn recall(&mut self, len: usize, k: usize, ambiguous: Option<&Pattern<'_>>) -> Arc<Plan> {
        if len >= KEPT_LEN || ambiguous.is_some_and(|pattern| pattern.ambiguous_positions() > KEPT_AMBIGUOUS)
        {
            return Arc::new(self.choose(len, k, ambiguous));
        }
        let positions = ambiguous.into_iter().flat_map(|pattern| {
            pattern
                .ambiguous_offsets(0..len)
                .map(|offset| (offset as u16, pattern.bases(offset).count_ones() as u8))
        });
        let outline = Outline { len, max_distance: k, ambiguous: positions.collect() };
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

    fn choose(&self, len: usize, k: usize, ambiguous: Option<&Pattern<'_>>) -> Plan {
        if let Some(min_piece) = self.min_piece {
            return long_pieces(len, k + 1, min_piece, ambiguous).map_or(Plan::Scan, Plan::Pieces);
        }
        let mut best = (self.scan_weight * self.text_len * self.scan_cost(len, k), Plan::Scan);
        let fewest = if self.dna && k < 64 { (k + 1).div_ceil(MAX_ERRORS + 1) } else { k + 1 };
        for count in (fewest..=k + 1).rev() {
            let (cost, pieces) = self.cut(len, k, count, ambiguous);
            if cost < best.0 {
                best = (cost, Plan::Pieces(pieces));
            }
            if best.0 < good_enough(k) {
                break;
            }
        }
        best.1
    }

    /// The cost of `count` pieces, and the pieces.
    fn cut(&self, len: usize, k: usize, count: usize, ambiguous: Option<&Pattern<'_>>) -> (f64, Vec<Piece>) {
        let errors = |piece: usize| (k + 1 + piece) / count - 1;
        let seed = |cuts: &[usize], piece: usize| {
            self.best_window(cuts[piece]..cuts[piece + 1], errors(piece), ambiguous)
        };
        let mut cuts: Vec<usize> = (0..=count).map(|piece| len * piece / count).collect();
        // Pieces with more errors or vaguer letters need to be longer.
        if (count <= k || ambiguous.is_some()) && len <= 128 {
            for cut in (1..count).cycle().take(8 * (count - 1)) {
                let here = cuts[cut];
                let mut cost_at = |place: usize| {
                    cuts[cut] = place;
                    (seed(&cuts, cut - 1).0 + seed(&cuts, cut).0, place)
                };
                let options = [cost_at(here), cost_at(here - 1), cost_at(here + 1)];
                cuts[cut] = options
                    .into_iter()
                    .min_by(|one, other| one.0.total_cmp(&other.0))
                    .map_or(here, |option| option.1);
            }
        }
        let (costs, pieces): (Vec<f64>, _) = (0..count).map(|piece| seed(&cuts, piece)).unzip();
        let near_gaps = if count <= k { self.gaps * (2 * k) as f64 * self.verify_cost() } else { 0.0 };
        (costs.iter().sum::<f64>() + near_gaps, pieces)
    }

    /// The cheapest part of a piece to seed with. Any part has at most the errors of the whole.
    fn best_window(
        &self,
        piece: Range<usize>,
        errors: usize,
        ambiguous: Option<&Pattern<'_>>,
    ) -> (f64, Piece) {
        let mut best = (f64::INFINITY, Piece { range: piece.clone(), errors });
        if errors == 0 && ambiguous.is_none() && !piece.is_empty() {
            return (self.spelling_cost(piece.len()), best.1);
        }
        let choices: f64 = if self.tolerance.edits { 6.0 } else { 3.0 };
        for start in piece.clone().take(if ambiguous.is_some() { 64 } else { 1 }) {
            let mut exact = 1.0;
            for end in start + 1..=piece.end.min(start + MAX_SPELT) {
                exact *=
                    ambiguous.map_or(1.0, |pattern| f64::from(pattern.bases(end - 1).count_ones().max(1)));
                let len = end - start;
                let mut term = exact;
                let spellings = (0..errors).fold(exact, |sum, error| {
                    term *= choices * len.saturating_sub(error) as f64 / (error + 1) as f64;
                    sum + term
                });
                let cost = spellings * self.spelling_cost(len);
                if len > errors && spellings <= MAX_SPELLINGS && cost < best.0 {
                    best = (cost, Piece { range: start..end, errors });
                }
            }
        }
        best
    }

    fn spelling_cost(&self, len: usize) -> f64 {
        LOOK_UP + self.verify_cost() * self.text_len / self.strings[len.min(64)]
    }

    /// For each candidate.
    pub(super) fn verify_cost(&self) -> f64 {
        if self.tolerance.edits { 60.0 } else { 8.0 }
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

/// A cost so near that of k + 1 look-ups that no other plan is worth trying.
fn good_enough(k: usize) -> f64 {
    3.0 * LOOK_UP * (k + 1) as f64
}

/// `count` exact pieces, none with a position that accepts several bases, of which the shortest is as long
/// as can be. `None` if that is less than `min_len`.
fn long_pieces(
    len: usize,
    count: usize,
    min_len: usize,
    ambiguous: Option<&Pattern<'_>>,
) -> Option<Vec<Piece>> {
    let (stops, mut start) = (ambiguous.into_iter().flat_map(|pattern| pattern.ambiguous_offsets(0..len)), 0);
    let runs = stops.chain([len]).map(|stop| std::mem::replace(&mut start, stop + 1)..stop);
    let mut runs = Vec::from_iter(runs.filter(|run| run.len() >= min_len).map(|run| (run, 0)));
    // Each piece goes to the run whose pieces are then longest.
    let with_one_more = |(run, pieces): &(Range<usize>, usize)| run.len() / (pieces + 1);
    for _ in 0..count {
        runs.iter_mut()
            .max_by_key(|run| with_one_more(run))
            .filter(|run| with_one_more(run) >= min_len)?
            .1 += 1;
    }
    let mut pieces = Vec::with_capacity(count);
    for (run, parts) in runs {
        let cut = |piece: usize| run.start + run.len() * piece / parts;
        pieces.extend((0..parts).map(|piece| Piece { range: cut(piece)..cut(piece + 1), errors: 0 }));
    }
    Some(pieces)
}
