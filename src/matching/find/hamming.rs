//! Counting mismatches: at one position, and at every position of the text.

use super::pattern::rejected;
use super::{Hits, Pattern, TextHit};
use crate::index::AnyIndex;
use crate::seq::{Alphabet, Packed};
use crate::sys::cpu::accelerated;

/// The words of text that a scan works on at once, in vectors.
const BLOCK: usize = 32;

/// Adds the hit at `start`, if there is one.
#[inline(always)]
pub(super) fn verify(
    index: &AnyIndex,
    text: Packed<'_>,
    pattern: &Pattern<'_>,
    start: usize,
    max_distance: usize,
    hits: &mut Hits,
) {
    let (mut distance, mut offset) = (0, 0);
    while offset < pattern.len {
        distance += (pattern.mismatches(offset, text.word(start + offset)) & text.first(pattern.len - offset))
            .count_ones() as usize;
        if distance > max_distance {
            return;
        }
        offset += text.per_word();
    }
    // An unknown base is packed as a symbol, and may have been taken for a match.
    if index.text().gaps().known_after(start) < pattern.len {
        distance = distance_across_gaps(index, pattern, start, max_distance);
    }
    if distance <= max_distance {
        hits.push(TextHit::new(distance, start, start + pattern.len, pattern.strand, false));
    }
}

#[cold]
fn distance_across_gaps(index: &AnyIndex, pattern: &Pattern<'_>, start: usize, max_distance: usize) -> usize {
    match start + pattern.len <= index.catalog().span(index.catalog().record_at(start)).end {
        true => pattern.mismatch_offsets(index.text(), start).take(max_distance + 1).count(),
        false => usize::MAX,
    }
}

/// The bases of a pattern that a scan looks at: enough that few positions pass by chance.
fn scanned_bases(max_distance: usize) -> usize {
    2 * max_distance + 12
}

/// For each position of a DNA text, in rough nanoseconds.
pub(super) fn scan_cost(len: usize, max_distance: usize) -> f64 {
    0.004 * (len.min(scanned_bases(max_distance)) * (3 + counter_bits(max_distance))) as f64
}

fn counter_bits(max_distance: usize) -> usize {
    (usize::BITS - max_distance.leading_zeros()) as usize
}

/// Tries every position. Each has a counter of mismatches, with one bit in each of several words, so a
/// base of the pattern is compared with 32 positions by a few operations on words.
pub(super) fn scan(index: &AnyIndex, pattern: &Pattern<'_>, max_distance: usize, hits: &mut Hits) {
    let (text, dna) = (index.text().packed(), index.alphabet() == Alphabet::Dna);
    let (lowest, per_word, bits) = (text.lowest_bits(), text.per_word(), counter_bits(max_distance));
    // The most telling bases, each repeated across a word: as sets for DNA, else as the symbol.
    let mut offsets: Vec<usize> = (0..pattern.len.min(4 * scanned_bases(max_distance))).collect();
    if dna {
        offsets.retain(|&offset| pattern.bases(offset) != 15);
        offsets.sort_by_key(|&offset| pattern.bases(offset).count_ones());
    }
    offsets.truncate(scanned_bases(max_distance));
    let repeated = |offset: usize| match dna {
        true => [pattern.bases(offset) & 3, pattern.bases(offset) >> 2].map(|half| u64::from(half) * lowest),
        false => [u64::from(pattern.packed.symbol(pattern.start + offset)) * lowest; 2],
    };
    let bases: Vec<(usize, [u64; 2])> =
        offsets.into_iter().map(|offset| (offset, repeated(offset))).collect();
    // Counters start so that they overflow at one mismatch too many.
    let bias = (1 << bits) - 1 - max_distance;
    let mut counters = vec![[0; BLOCK]; bits];
    accelerated(
        #[inline(always)]
        || {
            for first in (0..index.text().len().div_ceil(per_word)).step_by(BLOCK) {
                let block_start = first * per_word;
                if index.text().gaps().known_after(block_start) == 0
                    && index
                        .text()
                        .gaps()
                        .between(block_start..block_start + BLOCK * per_word + max_distance)
                        .next()
                        .is_none()
                {
                    continue;
                }
                (0..bits).for_each(|bit| counters[bit] = [lowest * (bias >> bit & 1) as u64; BLOCK]);
                let mut failed = [0; BLOCK];
                for &(offset, base) in &bases {
                    let mut carry = text.words_from::<BLOCK>(block_start + offset);
                    for word in &mut carry {
                        *word = if dna { rejected(base, *word) } else { text.differing(base[0], *word) };
                    }
                    for counter in &mut counters {
                        for lane in 0..BLOCK {
                            (counter[lane], carry[lane]) =
                                (counter[lane] ^ carry[lane], counter[lane] & carry[lane]);
                        }
                    }
                    for lane in 0..BLOCK {
                        failed[lane] |= carry[lane];
                    }
                }
                for (word, failed) in (first..).zip(failed) {
                    let mut passed = lowest & !failed;
                    while passed != 0 {
                        let start = (word + 1) * per_word - 1 - text.symbols_in(passed.trailing_zeros());
                        verify(index, text, pattern, start, max_distance, hits);
                        passed &= passed - 1;
                    }
                }
            }
        },
    );
}
