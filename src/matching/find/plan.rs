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

pub(super) struct Planner {
    tolerance: Tolerance,
    dna: bool,
    /// In a compact index, the least length of a piece, and all must be exact.
    min_piece: Option<usize>,
    text_len: f64,
    /// The runs of unknown letters, and the ends of records.
    gaps: f64,
    /// Unambiguous patterns of one length share a plan.
    by_len: HashMap<usize, Arc<Plan>>,
    last: (usize, Arc<Plan>),
    /// Tests use this to reach every kind of plan on small texts.
    scan_weight: f64,
}

impl Planner {
    pub(super) fn new(index: &AnyIndex, tolerance: Tolerance) -> Self {
        let (dna, text) = (index.alphabet() == Alphabet::Dna, index.text());
        let (text_len, gaps) = (text.len() as f64, text.gaps().runs().len() as f64);
        Self {
            tolerance,
            dna,
            min_piece: index.shape().sampling.map(|sampling| sampling.min_len),
            text_len,
            gaps,
            by_len: HashMap::new(),
            last: (0, Arc::new(Plan::Scan)),
            scan_weight: 1.0,
        }
    }

    #[cfg(test)]
    pub(super) fn pretend(&mut self, text_len: f64, scan_weight: f64) {
        (self.text_len, self.scan_weight) = (text_len, scan_weight);
    }

    #[inline]
    pub(super) fn plan(&mut self, pattern: &Pattern<'_>) -> Arc<Plan> {
        if pattern.is_ambiguous() {
            return Arc::new(self.choose(pattern.len, Some(pattern)));
        }
        if self.last.0 != pattern.len {
            let plan = self
                .by_len
                .get(&pattern.len)
                .cloned()
                .unwrap_or_else(|| Arc::new(self.choose(pattern.len, None)));
            if pattern.len < 1024 {
                self.by_len.insert(pattern.len, Arc::clone(&plan));
            }
            self.last = (pattern.len, plan);
        }
        Arc::clone(&self.last.1)
    }

    fn choose(&self, len: usize, ambiguous: Option<&Pattern<'_>>) -> Plan {
        let k = self.tolerance.max_distance;
        if let Some(min_piece) = self.min_piece {
            return long_pieces(len, k + 1, min_piece, ambiguous).map_or(Plan::Scan, Plan::Pieces);
        }
        let mut best = (self.scan_weight * self.text_len * self.scan_cost(len), Plan::Scan);
        let fewest = if self.dna && k < 64 { (k + 1).div_ceil(MAX_ERRORS + 1) } else { k + 1 };
        for count in (fewest..=k + 1).rev() {
            let (cost, pieces) = self.cut(len, count, ambiguous);
            if cost < best.0 {
                best = (cost, Plan::Pieces(pieces));
            }
            if best.0 < 3.0 * LOOK_UP * (k + 1) as f64 {
                break;
            }
        }
        best.1
    }

    /// The cost of `count` pieces, and the pieces.
    fn cut(&self, len: usize, count: usize, ambiguous: Option<&Pattern<'_>>) -> (f64, Vec<Piece>) {
        let k = self.tolerance.max_distance;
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

    /// Real sequence is less even than random sequence, hence fewer than four letters.
    fn spelling_cost(&self, len: usize) -> f64 {
        let letters: f64 = if self.dna { 3.8 } else { 12.0 };
        LOOK_UP + self.verify_cost() * self.text_len / letters.powi(len.min(64) as i32)
    }

    fn verify_cost(&self) -> f64 {
        if self.tolerance.edits { 60.0 } else { 8.0 }
    }

    /// For each position of the text.
    fn scan_cost(&self, len: usize) -> f64 {
        let k = self.tolerance.max_distance;
        match self.tolerance.edits {
            true if self.dna && len <= myers::MAX_LEN => 0.6,
            true => 4.0 * (k + 1) as f64,
            false => hamming::scan_cost(len, k) * if self.dna { 1.0 } else { 4.0 },
        }
    }
}

/// `count` exact pieces of at least `min_len` bases, none with a position that accepts several.
fn long_pieces(
    len: usize,
    count: usize,
    min_len: usize,
    ambiguous: Option<&Pattern<'_>>,
) -> Option<Vec<Piece>> {
    let is_vague = |&offset: &usize| ambiguous.is_some_and(|pattern| pattern.bases(offset).count_ones() > 1);
    let (mut pieces, mut start) = (Vec::new(), 0);
    for end in (0..ambiguous.map_or(0, |_| len)).filter(is_vague).chain([len]) {
        let (run, fitting) = (end - start, ((end - start) / min_len).min(count - pieces.len()));
        let cut = |piece: usize| start + run * piece / fitting;
        pieces.extend((0..fitting).map(|piece| Piece { range: cut(piece)..cut(piece + 1), errors: 0 }));
        start = end + 1;
    }
    (pieces.len() == count).then_some(pieces)
}
