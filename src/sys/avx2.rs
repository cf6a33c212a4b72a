//! Kernels for x86-64 processors with AVX2. Each has a portable twin beside its caller.

mod band;
mod fastq;
mod lengths;
pub(super) mod minimizers;

use std::arch::x86_64::*;
use std::sync::LazyLock;

pub(crate) use lengths::TableSide;

/// Proof that the processor has AVX2 and the bit instructions that came with it.
#[derive(Clone, Copy)]
pub(crate) struct Avx2(());

static PRESENT: LazyLock<bool> = LazyLock::new(|| {
    std::env::var_os("SUFFLOW_PORTABLE").is_none()
        && is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("lzcnt")
        && is_x86_feature_detected!("popcnt")
});

impl Avx2 {
    #[inline(always)]
    pub(crate) fn detect() -> Option<Self> {
        PRESENT.then_some(Self(()))
    }

    /// Runs `kernel`, compiled with these instructions as far as it is inlined.
    #[inline(always)]
    pub(crate) fn run<R>(self, kernel: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn enabled<R>(kernel: impl FnOnce() -> R) -> R {
            kernel()
        }
        // SAFETY: `self` exists only where the features were detected.
        unsafe { enabled(kernel) }
    }

    /// Packs 32 bases, the first into the highest bits. Bit `i` of the mask marks base `i` as
    /// unknown; such a base packs as A.
    #[inline(always)]
    pub(crate) fn pack_dna(self, bases: &[u8; 32]) -> (u64, u32) {
        // A, C, G, T and U differ in their low four bits, which index these tables.
        const BASE: [u8; 16] = *b"\xffA\xffCTU\xffG\xff\xff\xff\xff\xff\xff\xff\xff";
        const CODE: [u8; 16] = [0, 0, 0, 1, 3, 3, 0, 2, 0, 0, 0, 0, 0, 0, 0, 0];
        let table = |half: [u8; 16]| bytemuck::cast([half, half]);
        let bases: __m256i = bytemuck::cast(*bases);
        // SAFETY: `self` exists only where AVX2 was detected; nothing here touches memory.
        unsafe {
            let low = _mm256_and_si256(bases, _mm256_set1_epi8(0x0f));
            let upper = _mm256_and_si256(bases, _mm256_set1_epi8(!0x20));
            let known = _mm256_cmpeq_epi8(upper, _mm256_shuffle_epi8(table(BASE), low));
            let codes = _mm256_and_si256(known, _mm256_shuffle_epi8(table(CODE), low));
            let pairs = _mm256_maddubs_epi16(codes, _mm256_set1_epi16(0x0104));
            let quads = _mm256_madd_epi16(pairs, _mm256_set1_epi32(0x0001_0010));
            let halves = _mm256_shuffle_epi8(quads, _mm256_set1_epi32(0x0004_080c));
            let first = _mm256_extract_epi32::<0>(halves) as u32;
            let second = _mm256_extract_epi32::<4>(halves) as u32;
            let word = u64::from(first) << 32 | u64::from(second);
            (word, !(_mm256_movemask_epi8(known) as u32))
        }
    }

    /// Bit `i` is set when the 8 bases from base `i` of `word`, running on into `next`, are
    /// between `low` and `high` as a number.
    #[inline(always)]
    pub(crate) fn bases_between(self, word: u64, next: u64, low: u16, high: u16) -> u32 {
        // SAFETY: `self` exists only where AVX2 was detected; nothing here touches memory.
        unsafe {
            let shifts = _mm256_setr_epi32(0, 2, 4, 6, 8, 10, 12, 14);
            // Flipping the sign bit turns the signed comparison into an unsigned one.
            let base = _mm256_set1_epi32((i32::from(low) << 16) ^ i32::MIN);
            let span = _mm256_set1_epi32((i32::from(high - low) << 16 | 0xffff) ^ i32::MIN);
            let windows = [word >> 32, word >> 16, word, word << 16 | next >> 48];
            let mut outside = 0;
            for (quarter, window) in windows.into_iter().enumerate() {
                let keys = _mm256_sllv_epi32(_mm256_set1_epi32(window as i32), shifts);
                let above = _mm256_cmpgt_epi32(_mm256_sub_epi32(keys, base), span);
                outside |= (_mm256_movemask_ps(_mm256_castsi256_ps(above)) as u32) << (8 * quarter);
            }
            !outside
        }
    }
}
