//! Kernels for x86-64 processors with the AVX-512 of Ice Lake and Zen 4. Earlier ones slow down for all code when
//! they meet such vectors. Each kernel has a portable twin beside its caller.

use std::arch::x86_64::*;
use std::sync::LazyLock;

use bytemuck::cast;

use super::avx2::Avx2;
use super::avx2::minimizers::{FIRST_TWO_BYTES, REVERSED, SHIFTS, SWAP_BYTES, THIRD_BYTE};

/// Proof that the processor has these instructions, and those of [`Avx2`].
#[derive(Clone, Copy)]
pub(crate) struct Avx512(());

static PRESENT: LazyLock<bool> = LazyLock::new(|| {
    Avx2::detect().is_some()
        && is_x86_feature_detected!("avx512f")
        && is_x86_feature_detected!("avx512bw")
        && is_x86_feature_detected!("avx512dq")
        && is_x86_feature_detected!("avx512vbmi2")
});

impl Avx512 {
    pub(crate) fn detect() -> Option<Self> {
        PRESENT.then_some(Self(()))
    }

    /// Runs `kernel`, compiled with these instructions as far as it is inlined.
    #[inline(always)]
    pub(crate) fn run<R>(self, kernel: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vbmi2,bmi1,bmi2,lzcnt,popcnt")]
        fn enabled<R>(kernel: impl FnOnce() -> R) -> R {
            kernel()
        }
        // SAFETY: `self` exists only where the features were detected.
        unsafe { enabled(kernel) }
    }

    /// [`Avx2::anchor_hashes`] of two words.
    #[inline(always)]
    pub(crate) fn anchor_hashes(self, [one, next]: [u64; 2], len: usize, salt: u16) -> [i16; 32] {
        let unused = 16 - 2 * len;
        // SAFETY: `self` exists only where the features were detected; nothing here touches memory.
        unsafe {
            let words = _mm512_mask_set1_epi64(_mm512_set1_epi64(one as i64), 0xf0, next as i64);
            let (shifts, nibble) = (_mm512_set1_epi64(SHIFTS), _mm512_set1_epi8(15));
            let eight = _mm512_or_si512(
                _mm512_mullo_epi16(_mm512_shuffle_epi8(words, cast([FIRST_TWO_BYTES; 2])), shifts),
                _mm512_srli_epi16::<8>(_mm512_mullo_epi16(
                    _mm512_shuffle_epi8(words, cast([THIRD_BYTE; 2])),
                    shifts,
                )),
            );
            let (swapped, reversed) =
                (_mm512_shuffle_epi8(eight, cast([SWAP_BYTES; 4])), cast([REVERSED; 4]));
            let reverse = _mm512_or_si512(
                _mm512_slli_epi16::<4>(_mm512_shuffle_epi8(reversed, _mm512_and_si512(swapped, nibble))),
                _mm512_shuffle_epi8(reversed, _mm512_and_si512(_mm512_srli_epi16::<4>(swapped), nibble)),
            );
            let canonical = _mm512_min_epu16(
                _mm512_and_si512(eight, _mm512_set1_epi16(-1 << unused)),
                _mm512_sll_epi16(reverse, _mm_cvtsi32_si128(unused as i32)),
            );
            let hashes = _mm512_xor_si512(canonical, _mm512_set1_epi16(salt as i16));
            cast(_mm512_or_si512(hashes, _mm512_set1_epi16(1)))
        }
    }

    /// `start` plus the number of each lane that is equal, in the first lanes; and how many those are.
    #[inline(always)]
    pub(crate) fn list_equal(self, one: &[i16; 32], other: &[i16; 32], start: u16) -> ([u16; 32], usize) {
        let lanes: [u16; 32] = std::array::from_fn(|lane| lane as u16);
        // SAFETY: `self` exists only where the features were detected; nothing here touches memory.
        unsafe {
            let equal = _mm512_cmpeq_epi16_mask(cast(*one), cast(*other));
            let offsets = _mm512_add_epi16(cast(lanes), _mm512_set1_epi16(start as i16));
            (cast(_mm512_maskz_compress_epi16(equal, offsets)), equal.count_ones() as usize)
        }
    }
}
