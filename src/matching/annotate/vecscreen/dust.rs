//! Low-complexity stretches by symmetric DUST (Morgulis, Gertz, Schäffer and Agarwala, 2006).
//!
//! A stretch scores the pairs of equal 3-mers in it, over its 3-mers less one. It is masked if it has at most 64
//! bases, scores more than 2, and no part of it scores more. Few places need the answer, so it is worked out for a
//! block at a time, as it is asked for.

use std::hint::select_unpredictable;
use std::ops::Range;

use crate::seq::Packed;
use crate::sys::cpu::accelerated;

const WINDOW: usize = 64;
const LEVEL: f32 = 2.0;
const BLOCK: usize = u128::BITS as usize;
/// The bases on which a block's mask depends.
const SPAN: usize = BLOCK + 2 * WINDOW;

/// The blocks of one run of known bases that were last asked about.
#[derive(Default)]
pub(super) struct Dust {
    run: Range<usize>,
    /// Each block's number from the run's start, and a bit for each of its bases.
    blocks: Vec<(usize, u128)>,
}

impl Dust {
    /// Starts on another run.
    pub(super) fn begin(&mut self, run: Range<usize>) {
        self.run = run;
        self.blocks.clear();
    }

    pub(super) fn is_masked(&mut self, sequence: Packed<'_>, position: usize) -> bool {
        let (number, bit) = ((position - self.run.start) / BLOCK, (position - self.run.start) % BLOCK);
        let known = self.blocks.iter().find(|block| block.0 == number).map(|block| block.1);
        let masked = known.unwrap_or_else(|| {
            let masked = masked_in(sequence, &self.run, position - bit);
            self.blocks.truncate(3);
            self.blocks.insert(0, (number, masked));
            masked
        });
        masked >> bit & 1 == 1
    }
}

/// The stretches of one length, by their first 3-mer. The last place is never set.
struct Stretches {
    pairs: [f32; SPAN + 1],
    /// How many of the pairs the last 3-mer is in.
    with_last: [f32; SPAN + 1],
    /// The best score of any part.
    best: [f32; SPAN + 1],
    /// The length of the longest stretch so far that is masked.
    longest: [u32; SPAN + 1],
}

impl Stretches {
    const NONE: Self = Self {
        pairs: [0.0; SPAN + 1],
        with_last: [0.0; SPAN + 1],
        best: [0.0; SPAN + 1],
        longest: [0; SPAN + 1],
    };

    /// Makes these the stretches of `last + 1` 3-mers. The loop has a fixed length, no branch, and reads
    /// nothing that it writes, so that it is vectorised wherever it is inlined.
    #[inline(always)]
    fn lengthen(&mut self, shorter: &Self, triplets: &[u32; SPAN + WINDOW], last: usize) {
        let lasts = &triplets[last..][..SPAN];
        let larger = |one: f32, other: f32| select_unpredictable(one > other, one, other);
        for start in 0..SPAN {
            let with_last = shorter.with_last[start + 1]
                + select_unpredictable(triplets[start] == lasts[start], 1.0, 0.0);
            let pairs = shorter.pairs[start] + with_last;
            let (score, of_parts) =
                (pairs / last as f32, larger(shorter.best[start], shorter.best[start + 1]));
            let is_masked = (score > LEVEL) & (score >= of_parts);
            (self.pairs[start], self.with_last[start]) = (pairs, with_last);
            self.best[start] = larger(score, of_parts);
            self.longest[start] = select_unpredictable(is_masked, last as u32 + 3, shorter.longest[start]);
        }
    }
}

/// A bit for each base of the block from `first` on.
fn masked_in(sequence: Packed<'_>, run: &Range<usize>, first: usize) -> u128 {
    let around = run.start.max(first.saturating_sub(WINDOW))..run.end.min(first + BLOCK + WINDOW);
    // Past the end, each is unlike any other, so a stretch that reaches there scores less than a part of it.
    let triplets = std::array::from_fn(|offset| match around.start + offset {
        at if at + 3 <= around.end => (sequence.word(at) >> 58) as u32,
        _ => 64 + offset as u32,
    });
    let longest = accelerated(
        #[inline(always)]
        || {
            let mut both = [Stretches::NONE; 2];
            let [mut shorter, mut longer] = both.each_mut();
            for last in 1..WINDOW - 2 {
                longer.lengthen(shorter, &triplets, last);
                std::mem::swap(&mut shorter, &mut longer);
            }
            shorter.longest
        },
    );
    let below = |position: usize| {
        u128::MAX.checked_shl(position.saturating_sub(first) as u32).map_or(u128::MAX, |above| !above)
    };
    (around.start..)
        .zip(longest)
        .fold(0, |masked, (start, len)| masked | below(start + len as usize) & !below(start))
}

/// The same by the definition, for all of some known bases.
#[cfg(test)]
pub(super) fn plain(bases: &[u8]) -> Vec<bool> {
    // For each start and length, the score, and the best of the stretch and its parts.
    let mut best = vec![[0.0; WINDOW + 1]; bases.len() + 1];
    let mut masked = vec![false; bases.len()];
    for start in (0..bases.len()).rev() {
        let (mut seen, mut pairs) = (std::collections::HashMap::<_, usize>::new(), 0);
        for len in 3..=WINDOW.min(bases.len() - start) {
            let count = seen.entry(&bases[start + len - 3..start + len]).or_default();
            (pairs, *count) = (pairs + *count, *count + 1);
            let (score, of_parts) = (
                pairs as f64 / (len - 3).max(1) as f64,
                f64::max(best[start][len - 1], best[start + 1][len - 1]),
            );
            best[start][len] = score.max(of_parts);
            if score > 2.0 && score >= of_parts {
                masked[start..start + len].fill(true);
            }
        }
    }
    masked
}
