//! Cutting a pattern into factors of which one must occur with few errors, as cheaply as can be.
//!
//! If disjoint factors are allowed e₁, e₂, … errors and Σ(eᵢ + 1) = k + 1, then every occurrence with at most k errors
//! has a factor within its allowance. A factor with errors is searched by looking up all its *variants*: the strings
//! that are within that many errors of it. More factors have fewer variants, but are shorter and occur more often.

use std::ops::Range;

/// Costs are in rough nanoseconds.
const LOOK_UP: f64 = 50.0;
/// The most errors in a factor. With more, its variants outnumber the positions of most texts.
pub(crate) const MAX_ERRORS: usize = 4;

#[derive(Debug, Clone)]
pub(crate) struct Factor {
    pub(crate) range: Range<usize>,
    pub(crate) errors: usize,
}

/// For each offset of a pattern with IUPAC codes, the number of bases that it accepts.
pub(crate) type Degeneracy<'a> = Option<&'a dyn Fn(usize) -> f64>;

/// What searching for factors costs in one index.
pub(crate) struct CostModel {
    pub(crate) text_len: f64,
    /// For each length, one in how many positions of the text starts with a given string.
    pub(crate) rarity: [f64; 65],
    /// Of verifying one occurrence of a factor.
    pub(crate) verify: f64,
    /// The ways to make an error at one position.
    pub(crate) errors_per_position: f64,
    /// The longest variant, which has to fit a word, and the most variants of a factor.
    pub(crate) max_variant_len: usize,
    pub(crate) max_variants: f64,
}

/// The strings within `errors` of one of `len` symbols, if there are that many `ways` to err at each.
pub(crate) fn variants(len: usize, errors: usize, ways: f64) -> f64 {
    let terms = (0..errors.min(len)).scan(1.0, |term, spent| {
        *term *= (len - spent) as f64 / (spent + 1) as f64 * ways;
        Some(*term)
    });
    1.0 + terms.sum::<f64>()
}

/// A cost so close to the least possible, k + 1 look-ups, that no other way of cutting is worth trying.
pub(crate) fn good_enough(k: usize) -> f64 {
    3.0 * LOOK_UP * (k + 1) as f64
}

impl CostModel {
    /// The rarity of strings in a text whose symbols are as even as so many equally likely ones.
    pub(crate) fn rarity(symbols: f64) -> [f64; 65] {
        std::array::from_fn(|len| symbols.powi(len as i32))
    }

    /// Of looking up one string, and verifying its occurrences.
    pub(crate) fn of_string(&self, len: usize) -> f64 {
        LOOK_UP + self.verify * self.text_len / self.rarity[len.min(64)]
    }

    /// The cheapest factors for a pattern of more than k symbols, and their cost, if that is below `limit`.
    /// A factor has at most `max_errors`, and using errors at all costs `surcharge`.
    pub(crate) fn cheapest(
        &self,
        (len, k): (usize, usize),
        degeneracy: Degeneracy<'_>,
        (max_errors, surcharge): (usize, f64),
        mut limit: f64,
    ) -> Option<(f64, Vec<Factor>)> {
        let mut best = None;
        for count in ((k + 1).div_ceil(max_errors + 1)..=k + 1).rev() {
            let (cost, factors) = self.cut(len, k, count, degeneracy);
            let cost = cost + if count <= k { surcharge } else { 0.0 };
            if cost < limit {
                (limit, best) = (cost, Some((cost, factors)));
            }
            if limit < good_enough(k) {
                break;
            }
        }
        best
    }

    /// The cost of `count` factors, and the factors.
    fn cut(&self, len: usize, k: usize, count: usize, degeneracy: Degeneracy<'_>) -> (f64, Vec<Factor>) {
        let errors = |factor: usize| (k + 1 + factor) / count - 1;
        let seed = |cuts: &[usize], factor: usize| {
            self.best_part(cuts[factor]..cuts[factor + 1], errors(factor), degeneracy)
        };
        let mut cuts: Vec<usize> = (0..=count).map(|factor| len * factor / count).collect();
        // Factors with more errors or IUPAC codes need to be longer, so each cut moves while that is cheaper.
        if (count <= k || degeneracy.is_some()) && len <= 128 {
            for cut in (1..count).cycle().take(8 * (count - 1)) {
                let here = cuts[cut];
                let mut cost_at = |offset: usize| {
                    cuts[cut] = offset;
                    (seed(&cuts, cut - 1).0 + seed(&cuts, cut).0, offset)
                };
                let options = [cost_at(here), cost_at(here - 1), cost_at(here + 1)];
                let cheapest = options.into_iter().min_by(|one, other| one.0.total_cmp(&other.0));
                cuts[cut] = cheapest.map_or(here, |option| option.1);
            }
        }
        let (costs, factors): (Vec<f64>, _) = (0..count).map(|factor| seed(&cuts, factor)).unzip();
        (costs.iter().sum(), factors)
    }

    /// The cheapest part of a factor to look up. Any part has at most the errors of the whole.
    fn best_part(&self, factor: Range<usize>, errors: usize, degeneracy: Degeneracy<'_>) -> (f64, Factor) {
        let mut best = (f64::INFINITY, Factor { range: factor.clone(), errors });
        if errors == 0 && degeneracy.is_none() && !factor.is_empty() {
            return (self.of_string(factor.len()), best.1);
        }
        for start in factor.clone().take(if degeneracy.is_some() { 64 } else { 1 }) {
            let mut without_errors = 1.0;
            for end in start + 1..=factor.end.min(start + self.max_variant_len) {
                without_errors *= degeneracy.map_or(1.0, |bases| bases(end - 1));
                let count = without_errors * variants(end - start, errors, self.errors_per_position);
                let cost = count * self.of_string(end - start);
                if end - start > errors && count <= self.max_variants && cost < best.0 {
                    best = (cost, Factor { range: start..end, errors });
                }
            }
        }
        best
    }
}
