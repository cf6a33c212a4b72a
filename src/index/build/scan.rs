//! Finding the suffixes that start in a given way, by a pass over the packed text.

use std::ops::{Range, RangeInclusive};

use rayon::prelude::*;

use crate::seq::{Packed, Text, list_bits};
use crate::util::interrupt::checkpoint;
use crate::util::sizes::Sizes;

/// The words that are tested before their suffixes are visited.
const WORDS: usize = 128;

/// Cuts the text into stripes, and gives each thread one `state` for all that it takes.
pub(super) fn in_stripes<S: Send>(
    text: &Text,
    sizes: &Sizes,
    state: impl Fn() -> S + Sync,
    work: impl Fn(&mut S, Range<usize>) + Sync,
) -> Vec<S> {
    let next = std::sync::atomic::AtomicUsize::new(0);
    let take_stripes = |_| {
        let mut state = state();
        loop {
            checkpoint();
            match next.fetch_add(sizes.stripe, std::sync::atomic::Ordering::Relaxed) {
                start if start < text.len() => work(&mut state, start..text.len().min(start + sizes.stripe)),
                _ => return state,
            }
        }
    };
    (0..rayon::current_num_threads().min(text.len().div_ceil(sizes.stripe)))
        .into_par_iter()
        .map(take_stripes)
        .collect()
}

/// Calls `visit` with the position and padded key of each suffix that starts in `stripe` and has its
/// first 16 bits in `prefixes`.
#[inline(always)]
pub(super) fn for_each_suffix(
    text: &Text,
    stripe: Range<usize>,
    prefixes: RangeInclusive<u16>,
    visit: impl FnMut(usize, u64),
) {
    let (packed, (low, high)) = (text.packed(), prefixes.into_inner());
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = crate::sys::avx2::Avx2::detect().filter(|_| packed.per_word() == 32) {
        return avx2.run(
            #[inline(always)]
            || {
                scan(
                    text,
                    stripe,
                    (low, high),
                    #[inline(always)]
                    |word, next| avx2.bases_between(word, next, low, high),
                    visit,
                )
            },
        );
    }
    scan(text, stripe, (low, high), |word, next| symbols_between(packed, word, next, low, high), visit);
}

/// Bit `i` is set when the 16 bits from symbol `i` of `word` on are between `low` and `high`.
#[inline(always)]
fn symbols_between(packed: Packed<'_>, word: u64, next: u64, low: u16, high: u16) -> u32 {
    let both = u128::from(word) << 64 | u128::from(next);
    let between = |symbol| ((both << packed.bits(symbol) >> 112) as u16).wrapping_sub(low) <= high - low;
    (0..packed.per_word()).fold(0, |mask, symbol| mask | u32::from(between(symbol)) << symbol)
}

#[inline(always)]
fn scan(
    text: &Text,
    stripe: Range<usize>,
    (low, high): (u16, u16),
    between: impl Fn(u64, u64) -> u32,
    mut visit: impl FnMut(usize, u64),
) {
    let packed = text.packed();
    let per_word = packed.per_word();
    let mut offsets = [0; 32 * (WORDS + 1)];
    for run in text.gaps().between(stripe) {
        let end = run.start + text.gaps().known_after(run.start);
        // Whole words whose suffixes all have a full key take the fast way.
        let fast_start = run.start.next_multiple_of(per_word).min(run.end);
        let fast_words = run.end.min(end.saturating_sub(per_word)).saturating_sub(fast_start) / per_word;
        for first in (0..fast_words).step_by(WORDS) {
            let words = &packed.words()[fast_start / per_word + first..][..WORDS.min(fast_words - first) + 1];
            let mut count = 0;
            for (start, pair) in (0..).step_by(per_word).zip(words.windows(2)) {
                count += list_bits(between(pair[0], pair[1]), start, &mut offsets[count..]);
            }
            for &offset in &offsets[..count] {
                let position = fast_start + first * per_word + usize::from(offset);
                visit(position, packed.word(position));
            }
        }
        for position in (run.start..fast_start).chain(fast_start + fast_words * per_word..run.end) {
            let key = packed.word(position) & packed.first(end - position);
            if (low..=high).contains(&((key >> 48) as u16)) {
                visit(position, key);
            }
        }
    }
}

#[cfg(all(test, target_arch = "x86_64"))]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::seq::Alphabet;

    proptest! {
        #![proptest_config(crate::testing::cases(2000))]

        #[test]
        fn the_vector_kernel_agrees_with_the_portable_one(word: u64, next: u64, one: u16, other: u16) {
            let (low, high) = (one.min(other), one.max(other));
            let portable = symbols_between(Packed::new(&[], Alphabet::Dna), word, next, low, high);
            let Some(avx2) = crate::testing::avx2_or_skip() else { return Ok(()) };
            prop_assert_eq!(avx2.bases_between(word, next, low, high), portable);
        }
    }
}
