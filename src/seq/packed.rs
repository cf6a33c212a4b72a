//! Symbols packed into words, and comparison a word at a time.

use super::Alphabet;
use crate::sys::cpu::prefetch;

/// The zero words that follow packed symbols, so that a word can be read from any of them.
pub(crate) const PADDING: usize = 2;

/// Symbols of 2 or 8 bits, the first in the highest bits of its word, so that words compare as
/// their symbols do. Reading past the end gives zeros: a damaged index must not crash a search.
#[derive(Clone, Copy)]
pub(crate) struct Packed<'a> {
    words: &'a [u64],
    log_bits: u32,
}

impl<'a> Packed<'a> {
    #[inline(always)]
    pub(crate) fn new(words: &'a [u64], alphabet: Alphabet) -> Self {
        Self { words, log_bits: alphabet.log_bits() }
    }

    #[inline(always)]
    pub(crate) fn words(self) -> &'a [u64] {
        self.words
    }

    /// The bits that `symbols` symbols take.
    #[inline(always)]
    pub(crate) fn bits(self, symbols: usize) -> usize {
        symbols << self.log_bits
    }

    /// The whole symbols in `bits` bits.
    #[inline(always)]
    pub(crate) fn symbols_in(self, bits: u32) -> usize {
        (bits >> self.log_bits) as usize
    }

    #[inline(always)]
    pub(crate) fn per_word(self) -> usize {
        self.symbols_in(64)
    }

    /// The bits of the first `symbols` symbols of a word; all of them if there are more.
    #[inline(always)]
    pub(crate) fn first(self, symbols: usize) -> u64 {
        let bits = self.bits(symbols.min(64));
        if bits >= 64 { u64::MAX } else { !(u64::MAX >> bits) }
    }

    /// The lowest bit of every symbol of a word.
    #[inline(always)]
    pub(crate) fn lowest_bits(self) -> u64 {
        if self.log_bits == 1 { 0x5555_5555_5555_5555 } else { 0x0101_0101_0101_0101 }
    }

    /// The lowest bit of every symbol in which two words differ.
    #[inline(always)]
    pub(crate) fn differing(self, one: u64, other: u64) -> u64 {
        let mut bits = one ^ other;
        bits |= bits >> 1;
        if self.log_bits != 1 {
            bits |= bits >> 2;
            bits |= bits >> 4;
        }
        bits & self.lowest_bits()
    }

    /// The word of symbols that starts at `position`.
    #[inline(always)]
    pub(crate) fn word(self, position: usize) -> u64 {
        let bit = self.bits(position);
        match self.words.get(bit / 64..bit / 64 + 2) {
            // `bit` is even. Written as one shift of both words, this becomes an instruction that AMD runs slowly.
            Some(pair) => pair[0] << (bit % 64) | pair[1] >> 2 >> (!bit & 62),
            None => 0,
        }
    }

    /// The `N` words of symbols that start at `position`.
    #[inline(always)]
    pub(crate) fn words_from<const N: usize>(self, position: usize) -> [u64; N] {
        let (bit, mut words) = (self.bits(position), [0; N]);
        if let Some(held) = self.words.get(bit / 64..bit / 64 + N + 1) {
            for at in 0..N {
                words[at] = held[at] << (bit % 64) | held[at + 1] >> 1 >> (63 - bit % 64);
            }
        } else {
            for (at, word) in words.iter_mut().enumerate() {
                *word = self.word(position + at * self.per_word());
            }
        }
        words
    }

    /// The word of symbols that ends just before `position`.
    #[inline(always)]
    pub(crate) fn word_before(self, position: usize) -> u64 {
        match position.checked_sub(self.per_word()) {
            Some(start) => self.word(start),
            None => self.word(0) >> 1 >> (63 - self.bits(position)),
        }
    }

    #[inline(always)]
    pub(crate) fn symbol(self, position: usize) -> u8 {
        (self.word(position) >> (64 - self.bits(1))) as u8
    }

    #[inline(always)]
    pub(crate) fn prefetch(self, position: usize) {
        prefetch(self.words, self.bits(position) / 64);
    }

    /// How many symbols agree from `position` here and `at` in `other`, up to `limit`.
    #[inline(always)]
    pub(crate) fn common_prefix(self, position: usize, other: Packed<'_>, at: usize, limit: usize) -> usize {
        let mut agreed = 0;
        loop {
            let difference = self.word(position + agreed) ^ other.word(at + agreed);
            agreed += self.symbols_in(difference.leading_zeros());
            if difference != 0 || agreed >= limit {
                return agreed.min(limit);
            }
        }
    }

    /// The same as [`common_prefix`](Self::common_prefix) within one text, and quicker if that is long.
    #[inline(always)]
    pub(crate) fn long_common_prefix(self, one: usize, other: usize, limit: usize) -> usize {
        const WORDS: usize = 4;
        let (mut agreed, step) = (0, WORDS * self.per_word());
        if self.word(one) == self.word(other) {
            while agreed + step <= limit {
                let (these, those) =
                    (self.words_from::<WORDS>(one + agreed), self.words_from::<WORDS>(other + agreed));
                let mut difference = 0;
                for word in 0..WORDS {
                    difference |= these[word] ^ those[word];
                }
                if difference != 0 {
                    break;
                }
                agreed += step;
            }
        }
        agreed + self.common_prefix(one + agreed, self, other + agreed, limit - agreed)
    }

    /// How many symbols agree before `position` here and `at` in `other`, up to `limit`, which must
    /// not reach before the start of either.
    #[inline(always)]
    pub(crate) fn common_suffix(self, position: usize, other: Packed<'_>, at: usize, limit: usize) -> usize {
        let mut agreed = 0;
        loop {
            let difference = self.word_before(position - agreed) ^ other.word_before(at - agreed);
            agreed += self.symbols_in(difference.trailing_zeros());
            if difference != 0 || agreed >= limit {
                return agreed.min(limit);
            }
        }
    }
}

/// The reverse complement of 32 bases.
#[inline(always)]
pub(crate) fn reverse_complement_word(word: u64) -> u64 {
    const NIBBLES: u64 = 0x0f0f_0f0f_0f0f_0f0f;
    const BASES: u64 = 0x3333_3333_3333_3333;
    let word = (!word).swap_bytes();
    let word = (word >> 4 & NIBBLES) | (word & NIBBLES) << 4;
    (word >> 2 & BASES) | (word & BASES) << 2
}
