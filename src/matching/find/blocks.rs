//! A lower bound on edit distance that needs no branch for each difference.
//!
//! Cut a pattern into blocks of four bases, a byte each. A block without a difference matches the text
//! on one of the 2k + 1 diagonals around a seed's, so more than k blocks that match on none rule the
//! position out. Comparing bytes in vectors tests 128 bases on one diagonal at once, which is what most
//! of a repeat's copies need to fail.

use super::Pattern;
use crate::seq::Packed;

const WORDS: usize = 4;
const BASES: usize = 32 * WORDS;
const HIGH_BITS: u64 = 0x8080_8080_8080_8080;
/// All diagonals have to lie within one word of each other.
const MAX_DISTANCE: usize = 15;

/// False only if the pattern has no alignment with k edits that touches the diagonal from `start`.
/// It is blind to gaps, and passes whatever it cannot judge.
#[inline(always)]
pub(super) fn may_align(text: Packed<'_>, pattern: &Pattern<'_>, start: usize, k: usize) -> bool {
    if text.per_word() != 32 || k > MAX_DISTANCE || start < k {
        return true;
    }
    // A position that accepts several bases is packed as one, and may break a block that matches.
    let (mut broken, allowed) = (0, k + pattern.ambiguous_positions());
    for offset in (0..pattern.len.min(8 * BASES)).step_by(BASES) {
        let blocks = pattern.packed.words_from::<WORDS>(pattern.start + offset);
        let mut region = text.words_from::<WORDS>(start - k + offset);
        let mut next = text.words_from::<WORDS>(start - k + offset + 32);
        let mut unmatched = [HIGH_BITS; WORDS];
        for _ in 0..=2 * k {
            for word in 0..WORDS {
                // The sum carries into a byte's high bit if any of its other bits is set.
                let difference = region[word] ^ blocks[word];
                unmatched[word] &= ((difference & !HIGH_BITS) + !HIGH_BITS) | difference;
                region[word] = region[word] << 2 | next[word] >> 62;
                next[word] <<= 2;
            }
        }
        let whole_blocks = (pattern.len - offset) / 4 * 4;
        for (word, unmatched) in unmatched.into_iter().enumerate() {
            broken += (unmatched & text.first(whole_blocks.saturating_sub(32 * word))).count_ones() as usize;
        }
        if broken > allowed {
            return false;
        }
    }
    true
}
