//! Low-complexity stretches by symmetric DUST (Morgulis, Gertz, Schäffer and Agarwala, 2006).
//!
//! A stretch scores the pairs of equal 3-mers in it, over its 3-mers less one. It is masked if it has at most 64
//! bases, scores more than 2, and no part of it scores more. Few places need the answer, so it is worked out for a
//! block at a time, as it is asked for.

use std::ops::Range;

use crate::seq::Packed;

const WINDOW: usize = 64;
const LEVEL: f32 = 2.0;
const BLOCK: usize = u128::BITS as usize;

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

/// A bit for each base of the block from `first` on.
fn masked_in(sequence: Packed<'_>, run: &Range<usize>, first: usize) -> u128 {
    let around = run.start.max(first.saturating_sub(WINDOW))..run.end.min(first + BLOCK + WINDOW);
    let triplets = Vec::from_iter(
        (around.start..around.end.saturating_sub(2)).map(|at| (sequence.word(at) >> 58) as u8),
    );
    // For the stretches of one length, by their first 3-mer: their pairs, how many of those their last 3-mer is
    // in, and the best score of any part.
    let (mut pairs, mut with_last, mut best) =
        (vec![0.0f32; triplets.len()], vec![0.0f32; triplets.len()], vec![0.0f32; triplets.len()]);
    // The length of the longest masked stretch from each.
    let mut longest = vec![0u32; triplets.len()];
    for last in 1..triplets.len().min(WINDOW - 2) {
        let count = triplets.len() - last;
        let (pairs, with_last, best, longest) =
            (&mut pairs[..count], &mut with_last[..=count], &mut best[..=count], &mut longest[..count]);
        let (firsts, lasts) = (&triplets[..count], &triplets[last..][..count]);
        for start in 0..count {
            with_last[start] = with_last[start + 1] + f32::from(u8::from(firsts[start] == lasts[start]));
            pairs[start] += with_last[start];
            let (score, of_parts) = (
                pairs[start] / last as f32,
                if best[start] > best[start + 1] { best[start] } else { best[start + 1] },
            );
            best[start] = if score > of_parts { score } else { of_parts };
            longest[start] =
                if (score > LEVEL) & (score >= of_parts) { last as u32 + 3 } else { longest[start] };
        }
    }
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
