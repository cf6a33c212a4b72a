//! The steps of finding minimizers that the compiler does not turn into vector code by itself.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::Avx2;

/// Four lanes start in each byte of the word, whose first bases are in its last byte.
pub(in crate::sys) const FIRST_TWO_BYTES: [u64; 4] =
    [0x0706_0706_0706_0706, 0x0605_0605_0605_0605, 0x0504_0504_0504_0504, 0x0403_0403_0403_0403];
pub(in crate::sys) const THIRD_BYTE: [u64; 4] =
    [0x8005_8005_8005_8005, 0x8004_8004_8004_8004, 0x8003_8003_8003_8003, 0x8002_8002_8002_8002];
/// The reverse complement of the two bases of each nibble.
pub(in crate::sys) const REVERSED: [u8; 16] = [15, 11, 7, 3, 14, 10, 6, 2, 13, 9, 5, 1, 12, 8, 4, 0];
pub(in crate::sys) const SWAP_BYTES: [u8; 16] = [1, 0, 3, 2, 5, 4, 7, 6, 9, 8, 11, 10, 13, 12, 15, 14];
/// As factors, these shift the four by one base more each.
pub(in crate::sys) const SHIFTS: i64 = 0x0040_0010_0004_0001;

impl Avx2 {
    /// For each of the first 16 bases of `word`: the lesser of the `len` bases from there and their
    /// reverse complement, in the highest bits, XOR `salt`, made odd.
    #[inline(always)]
    pub(crate) fn anchor_hashes(self, word: u64, len: usize, salt: u16) -> [i16; 16] {
        let unused = 16 - 2 * len;
        // SAFETY: `self` exists only where AVX2 was detected; nothing here touches memory.
        unsafe {
            let (word, shifts) = (_mm256_set1_epi64x(word as i64), _mm256_set1_epi64x(SHIFTS));
            let eight = _mm256_or_si256(
                _mm256_mullo_epi16(_mm256_shuffle_epi8(word, cast(FIRST_TWO_BYTES)), shifts),
                _mm256_srli_epi16::<8>(_mm256_mullo_epi16(
                    _mm256_shuffle_epi8(word, cast(THIRD_BYTE)),
                    shifts,
                )),
            );
            let (swapped, nibble) = (_mm256_shuffle_epi8(eight, cast([SWAP_BYTES; 2])), _mm256_set1_epi8(15));
            let (low, high) = (
                _mm256_and_si256(swapped, nibble),
                _mm256_and_si256(_mm256_srli_epi16::<4>(swapped), nibble),
            );
            let reverse = _mm256_or_si256(
                _mm256_slli_epi16::<4>(_mm256_shuffle_epi8(cast([REVERSED; 2]), low)),
                _mm256_shuffle_epi8(cast([REVERSED; 2]), high),
            );
            let canonical = _mm256_min_epu16(
                _mm256_and_si256(eight, _mm256_set1_epi16(-1 << unused)),
                _mm256_sll_epi16(reverse, _mm_cvtsi32_si128(unused as i32)),
            );
            let hashes = _mm256_xor_si256(canonical, _mm256_set1_epi16(salt as i16));
            cast(_mm256_or_si256(hashes, _mm256_set1_epi16(1)))
        }
    }

    /// Bit `i` is set where lane `i` is equal.
    #[inline(always)]
    pub(crate) fn equal_lanes(self, one: &[i16; 32], other: &[i16; 32]) -> u32 {
        let (one, other): ([__m256i; 2], [__m256i; 2]) = (cast(*one), cast(*other));
        // SAFETY: `self` exists only where AVX2 was detected; nothing here touches memory.
        unsafe {
            let bytes = _mm256_packs_epi16(
                _mm256_cmpeq_epi16(one[0], other[0]),
                _mm256_cmpeq_epi16(one[1], other[1]),
            );
            _mm256_movemask_epi8(_mm256_permute4x64_epi64::<0b11_01_10_00>(bytes)) as u32
        }
    }
}
