//! The sixteen cells of a band as the bytes of one vector.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::Avx2;
use crate::sys::lanes::{LANES, Lanes};

/// Defines methods whose bodies are intrinsics that work on registers alone.
macro_rules! in_registers {
    ($(fn $name:ident $(<const $constant:ident: i32>)? ($($argument:ident: $kind:ty),*) -> $result:ty $body:block)*) => {$(
        #[inline(always)]
        fn $name $(<const $constant: i32>)? (self, $($argument: $kind),*) -> $result {
            // SAFETY: `self` exists only where AVX2 was detected; nothing here touches memory.
            unsafe { $body }
        }
    )*};
}

impl Lanes for Avx2 {
    type Vector = __m128i;

    #[inline(always)]
    fn load(self, lanes: [u8; LANES]) -> __m128i {
        cast(lanes)
    }

    #[inline(always)]
    fn store(self, vector: __m128i) -> [u8; LANES] {
        cast(vector)
    }

    in_registers! {
        fn splat(value: u8) -> __m128i { _mm_set1_epi8(value as i8) }
        fn add(one: __m128i, other: __m128i) -> __m128i { _mm_adds_epu8(one, other) }
        fn subtract(one: __m128i, other: __m128i) -> __m128i { _mm_subs_epu8(one, other) }
        fn max(one: __m128i, other: __m128i) -> __m128i { _mm_max_epu8(one, other) }
        fn up<const BY: i32>(vector: __m128i) -> __m128i { _mm_slli_si128::<BY>(vector) }
        fn down(vector: __m128i) -> __m128i { _mm_srli_si128::<1>(vector) }

        fn unless_zero(vector: __m128i, test: __m128i) -> __m128i {
            _mm_andnot_si128(_mm_cmpeq_epi8(test, _mm_setzero_si128()), vector)
        }

        fn where_equal(differences: u32, value: u8) -> __m128i {
            // The first four bases are in the last byte.
            let bytes = _mm_setr_epi32(0x0303_0303, 0x0202_0202, 0x0101_0101, 0);
            let spread = _mm_shuffle_epi8(_mm_cvtsi32_si128(differences as i32), bytes);
            let own = _mm_and_si128(spread, _mm_set1_epi32(0x030c_30c0));
            _mm_and_si128(_mm_cmpeq_epi8(own, _mm_setzero_si128()), _mm_set1_epi8(value as i8))
        }

        fn greatest(vector: __m128i) -> __m128i {
            let inverted = _mm_xor_si128(vector, _mm_set1_epi8(-1));
            let least = _mm_minpos_epu16(_mm_min_epu8(inverted, _mm_srli_epi16::<8>(inverted)));
            _mm_xor_si128(_mm_broadcastb_epi8(least), _mm_set1_epi8(-1))
        }

        fn lanes_of(vector: __m128i, value: u8) -> u16 {
            _mm_movemask_epi8(_mm_cmpeq_epi8(vector, _mm_set1_epi8(value as i8))) as u16
        }
    }
}
