//! The scores of near matches, in which a matching base is worth what it tells.
//!
//! Unrelated genomes share sequence that is rich in A and T, or that repeats itself. So a base is worth half the
//! bits that it takes to encode after the bases between it and the seed, and at most 1.

use std::array::from_fn;
use std::ops::Range;
use std::sync::LazyLock;

use bytemuck::cast;

use crate::index::is_reversed;
use crate::matching::DEFAULT_MIN_SCORE;
use crate::matching::align::extension::{CHUNK, Scoring};
use crate::seq::{Packed, reverse_complement_word};
use crate::sys::cpu::accelerated;

/// Scores are counted in eighths.
pub(crate) const POINT: usize = 8;
/// The bases before a base whose composition predicts it.
const CONTEXT: usize = 64;
/// A base is worth nothing if the k-mer that it ends also ended so few bases before: each k, and that distance.
const REPEATS: [(usize, usize); 2] = [(4, 4), (6, 32)];

/// The lower bit of each base of a word.
const LOWER_BITS: u64 = 0x5555_5555_5555_5555;

/// For each worth from a whole point down, and each offset of an arm: the most bases of the context that can be in
/// the class of a base with that worth. The classes are A and T, and C and G. No base is worth less than half.
type Steps = [[u8; CONTEXT + 32]; POINT / 2];

static STEPS: LazyLock<Steps> = LazyLock::new(|| {
    from_fn(|lost| {
        from_fn(|offset| {
            let total = offset.min(CONTEXT);
            let bits = |alike: usize| -((alike + 2) as f64 / (total + 4) as f64 / 2.0).log2();
            let worth = |alike| (POINT as f64 * bits(alike) / 2.0).round() as usize;
            (0..=total).rfind(|&alike| worth(alike) >= POINT - lost).unwrap_or(0) as u8
        })
    })
});

#[derive(Clone, Copy)]
pub(crate) struct Worths {
    steps: &'static Steps,
    ceiling: usize,
}

impl Worths {
    pub(crate) fn new() -> Self {
        Self { steps: &STEPS, ceiling: usize::MAX }
    }

    /// For alignments whose score is of no interest beyond this.
    pub(crate) fn up_to(score: usize) -> Self {
        Self { steps: &STEPS, ceiling: score.max(Self::ESTABLISHED) }
    }

    /// The score of the k-mer that starts `word`, by its own composition and repeats. It is that of either strand.
    pub(crate) fn of_seed(self, word: u64, kmer: usize) -> usize {
        accelerated(
            #[inline(always)]
            || self.of_bases(word, kmer),
        )
    }

    /// Whether the bases of a stretch are worth `wanted` together, from left to right.
    pub(crate) fn reaches(self, sequence: Packed<'_>, stretch: Range<usize>, wanted: usize) -> bool {
        accelerated(
            #[inline(always)]
            || self.adds_up_to(sequence, stretch, wanted),
        )
    }

    #[inline(always)]
    fn adds_up_to(self, sequence: Packed<'_>, stretch: Range<usize>, wanted: usize) -> bool {
        let (mut before, mut sum) = (0u128, 0);
        for offset in (0..stretch.len()).step_by(CHUNK) {
            let (bases, len) =
                (sequence.word(stretch.start + offset), CHUNK.min(stretch.len() - offset) as u8);
            let worths = self.worths(before, offset, bases);
            let taken = (0..32).map(|base: u8| if base < len { worths[usize::from(base)] } else { 0 });
            sum += usize::from(taken.fold(0, u8::wrapping_add));
            if sum >= wanted {
                return true;
            }
            before = before << (2 * CHUNK) | u128::from(bases >> (64 - 2 * CHUNK));
        }
        false
    }

    #[inline(always)]
    fn of_bases(self, word: u64, kmer: usize) -> usize {
        let word = match is_reversed(word, kmer) {
            true => reverse_complement_word(word) << (64 - 2 * kmer),
            false => word,
        };
        let (bases, own) = (word >> (64 - 2 * kmer), u64::MAX >> (64 - 2 * kmer));
        let repeated = repeated(bases.into(), own.into());
        let (strong, own) = ((bases ^ bases >> 1) & LOWER_BITS, own & LOWER_BITS);
        let class = |bases: u64| {
            let lost = self.steps.iter().filter(|most| bases.count_ones() > most[kmer].into()).count();
            (POINT - lost) * (bases & !repeated).count_ones() as usize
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
    /// Matches that are worth nothing still cover their bases.
    const TAKES_TIES: bool = true;
    const ESTABLISHED: usize = DEFAULT_MIN_SCORE * POINT;
    const TRIAL: usize = 128;

    #[inline(always)]
    fn ceiling(&self) -> usize {
        self.ceiling
    }

    /// Its loops become vector instructions.
    #[inline(always)]
    fn worths(&self, before: u128, offset: usize, next: u64) -> [u8; 32] {
        let bases = before << (2 * CHUNK) | u128::from(next >> (64 - 2 * CHUNK));
        let within = u128::MAX >> (2 * CONTEXT.saturating_sub(offset + CHUNK));
        let is_repeat = spread(repeated(bases, within) << (64 - 2 * CHUNK));

        // The context of each base has one base more than that of the last, and maybe one less.
        let strong = |bases: u64| (bases ^ bases >> 1) & LOWER_BITS;
        let (older, newer) = (strong((before >> 64) as u64), strong(before as u64));
        let is_strong = spread(strong(next));
        let ([entered, left], total) = ([is_strong, spread(older)].map(sums_before), offset.min(CONTEXT));
        let at_first = (older.count_ones() + newer.count_ones()) as u8;
        let steps: [&[u8; 32]; POINT / 2] =
            from_fn(|lost| self.steps[lost][total..].first_chunk().unwrap_or(&[0; 32]));
        let mut worths = [0; 32];
        for base in 0..32 {
            let strong = at_first.wrapping_add(entered[base]).wrapping_sub(left[base]);
            let weak = (total as u8).wrapping_add(base as u8).min(CONTEXT as u8).wrapping_sub(strong);
            let alike = if is_strong[base] == 1 { strong } else { weak };
            let lost = steps.iter().fold(0u8, |lost, most| lost.wrapping_add(u8::from(alike > most[base])));
            worths[base] = (POINT as u8).wrapping_sub(lost) & is_repeat[base].wrapping_sub(1);
        }
        worths
    }
}

/// The lower bit of those of the last 32 `bases` that end a repeat, among the bases that are
/// `within` the arm. The first few of the 32 can be missed.
#[inline(always)]
fn repeated(bases: u128, within: u128) -> u64 {
    const { assert!(REPEATS[0].0 == 4 && REPEATS[1].0 == 6) };
    let mut repeated = 0;
    for distance in 1..REPEATS[1].1 as u64 + 1 {
        let back = |both: u128| {
            both as u64 >> 1 >> (2 * distance - 1) | ((both >> 64) as u64) << (64 - 2 * distance)
        };
        let differences = bases as u64 ^ back(bases);
        let one = !(differences | differences >> 1) & back(within);
        let two = one & one >> 2;
        let is_near = if distance <= REPEATS[0].1 as u64 { u64::MAX } else { 0 };
        repeated |= two & two >> 4 & (two >> 8 | is_near);
    }
    repeated & LOWER_BITS
}

/// The lower bit of each base of a word, as a byte.
#[inline(always)]
fn spread(bases: u64) -> [u8; 32] {
    let bytes = bases.to_be_bytes();
    from_fn(|base| u8::from(bytes[base / 4] & 0x40 >> (2 * (base % 4)) != 0))
}

/// For each of a chunk's bytes, the sum of those before it.
#[inline(always)]
fn sums_before(bytes: [u8; 32]) -> [u8; 32] {
    const ONES: u64 = 0x0101_0101_0101_0101;
    let (mut words, mut carried) = (cast::<_, [u64; 4]>(bytes), 0);
    for word in &mut words[..CHUNK / 8] {
        let sums = u64::from_le(*word).wrapping_add(carried).wrapping_mul(ONES);
        (*word, carried) = ((sums - u64::from_le(*word)).to_le(), sums >> 56);
    }
    cast(words)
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
