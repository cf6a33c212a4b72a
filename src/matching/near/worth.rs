//! The scores of near matches, in which a matching base is worth what it tells.
//!
//! Unrelated genomes share sequence that is rich in A and T, or that repeats itself. So a base is worth half the
//! bits that it takes to encode after the bases between it and the seed, and at most 1.

use std::sync::LazyLock;

use crate::index::is_reversed;
use crate::matching::DEFAULT_MIN_SCORE;
use crate::matching::extension::Scoring;
use crate::seq::reverse_complement_word;

/// Scores are counted in eighths.
pub(crate) const POINT: usize = 8;
/// The bases before a base whose composition predicts it.
const CONTEXT: usize = 64;
/// A base is worth nothing if the k-mer that it ends also ended so few bases before: each k, and that distance.
const REPEATS: [(usize, usize); 2] = [(4, 4), (6, 32)];

/// By the number of bases that predict a base, and of those that are in its class: A and T, or C and G.
type ByComposition = [[u8; 2 * CONTEXT]; CONTEXT + 1];

static BY_COMPOSITION: LazyLock<ByComposition> = LazyLock::new(|| {
    std::array::from_fn(|total| {
        std::array::from_fn(|alike| {
            let bits = -((alike + 2) as f64 / (total + 4) as f64 / 2.0).log2();
            (POINT as f64 * (bits / 2.0).min(1.0)).round() as u8
        })
    })
});

/// The state of an arm.
pub(crate) struct Worths {
    by_composition: &'static ByComposition,
    /// The last bases, with the latest in the lowest bits; and a set bit for each of the last that is C or G.
    bases: u32,
    strong: u64,
    /// How many bits of `strong` are in use.
    total: usize,
    /// It counts bases, and leaps between arms, which spares clearing the tables.
    clock: u32,
    /// When each 4-mer and each 6-mer last ended.
    short: [u32; 1 << (2 * REPEATS[0].0)],
    long: [u32; 1 << (2 * REPEATS[1].0)],
}

impl Worths {
    pub(crate) fn new() -> Box<Self> {
        let by_composition = &*BY_COMPOSITION;
        Box::new(Self {
            by_composition,
            bases: 0,
            strong: 0,
            total: 0,
            clock: 0,
            short: [0; _],
            long: [0; _],
        })
    }

    /// The score of the k-mer that starts `word`, by its own composition and repeats. It is that of either strand.
    #[inline(always)]
    pub(crate) fn of_seed(&self, word: u64, kmer: usize) -> usize {
        let word = match is_reversed(word, kmer) {
            true => reverse_complement_word(word) << (64 - 2 * kmer),
            false => word,
        };
        // The lower bit of each base.
        let own = 0x5555_5555_5555_5555 & !(u64::MAX >> (2 * kmer));
        let mut repeated = 0;
        for distance in 1..=kmer.saturating_sub(REPEATS[0].0) {
            let differences = word ^ word >> (2 * distance);
            let one = !(differences | differences >> 1) & own >> (2 * distance);
            let two = one & one >> 2;
            let four = two & two >> 4;
            repeated |= if distance <= REPEATS[0].1 { four } else { four & two >> 8 };
        }
        let strong = (word ^ word >> 1) & own;
        let class = |bases: u64| {
            let worth = self.by_composition[kmer][bases.count_ones() as usize];
            usize::from(worth) * (bases & !repeated).count_ones() as usize
        };
        class(strong) + class(own & !strong)
    }
}

impl Scoring for Worths {
    const MATCH: u8 = POINT as u8;
    const MISMATCH: u8 = 2 * POINT as u8;
    const GAP_OPEN: u8 = 0;
    const GAP_BASE: u8 = 3 * POINT as u8;
    /// No less than a band's width of matches. Otherwise masking the text could raise an arm's score.
    const DROP: u8 = 15 * POINT as u8;
    const ESTABLISHED: usize = DEFAULT_MIN_SCORE * POINT;
    const TRIAL: usize = 128;

    #[inline(always)]
    fn begin(&mut self, seed: u64, kmer: usize) {
        if self.clock > u32::MAX / 2 {
            (self.clock, self.short, self.long) = (0, [0; _], [0; _]);
        }
        (self.clock, self.strong, self.total) = (self.clock + 2 * CONTEXT as u32, 0, kmer);
        for len in 1..=kmer {
            self.bases = (seed >> (64 - 2 * len)) as u32;
            self.strong = self.strong << 1 | u64::from((self.bases ^ self.bases >> 1) & 1);
            self.clock += 1;
            if len + REPEATS[0].1 > kmer && len >= REPEATS[0].0 {
                self.short[self.bases as usize % self.short.len()] = self.clock;
            }
            if len >= REPEATS[1].0 {
                self.long[self.bases as usize % self.long.len()] = self.clock;
            }
        }
    }

    #[inline(always)]
    fn worth(&mut self, base: u8) -> u8 {
        let (is_strong, strong) = ((base ^ base >> 1) & 1, self.strong.count_ones() as usize);
        let alike = std::hint::select_unpredictable(is_strong == 1, strong, self.total - strong);
        let worth = self.by_composition[self.total.min(CONTEXT)][alike % (2 * CONTEXT)];
        (self.strong, self.total) = (self.strong << 1 | u64::from(is_strong), CONTEXT.min(self.total + 1));
        (self.bases, self.clock) = (self.bases << 2 | u32::from(base), self.clock.wrapping_add(1));
        let (bases, clock) = (self.bases as usize, self.clock);
        let since = |times: &mut [u32]| {
            clock.wrapping_sub(std::mem::replace(&mut times[bases % times.len()], clock)) as usize
        };
        let is_new = (since(&mut self.short) > REPEATS[0].1) & (since(&mut self.long) > REPEATS[1].1);
        worth * u8::from(is_new)
    }
}

/// The same by the definition.
#[cfg(test)]
pub(crate) mod plain {
    use super::*;

    fn worth_among(bases: &[u8], at: usize, context: &[u8]) -> usize {
        let is_repeat = |&(kmer, distance): &(usize, usize)| {
            (1..=distance).any(|back| {
                at + 1 >= back + kmer && bases[..=at].ends_with(&bases[at + 1 - back - kmer..=at - back])
            })
        };
        let alike = context.iter().filter(|&&base| base == bases[at] || base == 3 - bases[at]).count();
        let chance = (alike as f64 + 2.0) / (context.len() as f64 + 4.0) / 2.0;
        if REPEATS.iter().any(is_repeat) { 0 } else { (-4.0 * chance.log2()).min(8.0).round() as usize }
    }

    /// Of the base at an offset of an arm, whose bases are 0 to 3.
    pub(crate) fn worth(bases: &[u8], at: usize) -> usize {
        worth_among(bases, at, &bases[at.saturating_sub(CONTEXT)..at])
    }

    pub(crate) fn of_seed(seed: &[u8]) -> usize {
        let reverse = Vec::from_iter(seed.iter().rev().map(|base| 3 - base));
        let canonical = if seed[seed.len() / 2] < 2 { seed } else { &reverse };
        (0..seed.len()).map(|at| worth_among(canonical, at, canonical)).sum()
    }
}
