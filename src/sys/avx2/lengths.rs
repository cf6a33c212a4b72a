//! The kernel of the LCP_k table, for lengths that fit in a byte.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::Avx2;

/// The diagonals that are followed together, in two registers for each number of mismatches.
const BAND: usize = 64;

/// One side of the table.
pub(crate) struct TableSide<'a> {
    pub(crate) bases: &'a [u8],
    /// The greatest length yet at each base.
    pub(crate) longest: &'a mut [u8],
}

impl Avx2 {
    /// Raises the longest matches with `k` mismatches of both axes, and sets a row's `position` to the
    /// first column that raises it most. False if a length overflows.
    ///
    /// Matches run only over columns where `open` is negative, and it may be -1 only where that holds
    /// for 64 columns on. There must be `margin` closed columns at either end, at least 64.
    #[inline(always)]
    pub(crate) fn raise_lengths(
        self,
        k: usize,
        rows: TableSide<'_>,
        places: &mut [u32],
        columns: TableSide<'_>,
        (open, margin): (&[i8], usize),
    ) -> bool {
        let zero: [__m256i; 2] = cast([0u8; BAND]);
        let mut table = LengthTable { avx2: self, rows, places, columns, open, margin };
        // Where the number of levels is a constant, they stay in registers.
        match k {
            0 => table.sweep(&mut [zero; 1]),
            1 => table.sweep(&mut [zero; 2]),
            2 => table.sweep(&mut [zero; 3]),
            3 => table.sweep(&mut [zero; 4]),
            4 => table.sweep(&mut [zero; 5]),
            5 => table.sweep(&mut [zero; 6]),
            _ => table.sweep(&mut vec![zero; k + 1]),
        }
        .is_some()
    }
}

struct LengthTable<'a> {
    avx2: Avx2,
    rows: TableSide<'a>,
    places: &'a mut [u32],
    columns: TableSide<'a>,
    open: &'a [i8],
    margin: usize,
}

impl LengthTable<'_> {
    /// A clock counts the rows, and a level holds the time at which its match ends. So a match costs
    /// nothing, and a length is a difference.
    #[inline(always)]
    fn sweep(&mut self, levels: &mut [[__m256i; 2]]) -> Option<()> {
        let (rows, end) = (self.rows.bases.len(), self.open.len() - self.margin);
        // A band is known by its first column in the last row.
        for first in (self.margin..end + rows).step_by(BAND) {
            levels.fill(cast([0u8; BAND]));
            let mut clock: __m256i = cast([0u8; 32]);
            for rise in (first + 1).saturating_sub(end)..rows.min(first + BAND - self.margin) {
                let (row, column) = (rows - 1 - rise, first - rise);
                let bases: [__m256i; 2] = cast(*self.columns.bases[column..].first_chunk::<BAND>()?);
                let open = self.open[column..].first_chunk::<BAND>()?;
                let longest = self.columns.longest[column..].first_chunk_mut::<BAND>()?;
                let (base, in_row, in_columns) =
                    (self.rows.bases[row], self.rows.longest[row], cast::<_, [__m256i; 2]>(*longest));
                let (mut top, Avx2(())) = (bases, self.avx2);
                // SAFETY: an `Avx2` exists only where AVX2 was detected; nothing here touches memory.
                unsafe {
                    let (minus_one, mut gains) = (_mm256_set1_epi8(-1), _mm256_setzero_si256());
                    clock = _mm256_sub_epi8(clock, minus_one);
                    for half in 0..2 {
                        let matching = _mm256_cmpeq_epi8(bases[half], _mm256_set1_epi8(base as i8));
                        let mut below = clock;
                        for level in &mut *levels {
                            (level[half], below) =
                                (_mm256_blendv_epi8(below, level[half], matching), level[half]);
                        }
                    }
                    if open[0] != -1 {
                        let open: [__m256i; 2] = cast(*open);
                        for level in &mut *levels {
                            *level = [
                                _mm256_blendv_epi8(clock, level[0], open[0]),
                                _mm256_blendv_epi8(clock, level[1], open[1]),
                            ];
                        }
                    }
                    for half in 0..2 {
                        top[half] = _mm256_sub_epi8(clock, levels[levels.len() - 1][half]);
                        let to_beat = _mm256_min_epu8(in_columns[half], _mm256_set1_epi8(in_row as i8));
                        gains = _mm256_or_si256(gains, _mm256_subs_epu8(top[half], to_beat));
                    }
                    if _mm256_testz_si256(gains, gains) == 1 {
                        continue;
                    }
                    *longest = cast([
                        _mm256_max_epu8(top[0], in_columns[0]),
                        _mm256_max_epu8(top[1], in_columns[1]),
                    ]);
                    // The greatest byte is the least of the inverted ones, which takes 16-bit lanes.
                    let [low, high]: [__m128i; 2] =
                        cast(_mm256_xor_si256(_mm256_max_epu8(top[0], top[1]), minus_one));
                    let least = _mm_min_epu8(low, high);
                    let len =
                        !_mm_cvtsi128_si32(_mm_minpos_epu16(_mm_min_epu8(least, _mm_srli_epi16::<8>(least))))
                            as u8;
                    if len == u8::MAX {
                        return None;
                    }
                    if len > in_row {
                        let low =
                            _mm256_movemask_epi8(_mm256_cmpeq_epi8(top[0], _mm256_set1_epi8(len as i8)));
                        let high =
                            _mm256_movemask_epi8(_mm256_cmpeq_epi8(top[1], _mm256_set1_epi8(len as i8)));
                        let lane = cast::<_, u64>([low, high]).trailing_zeros() as usize;
                        (self.rows.longest[row], self.places[row]) =
                            (len, (column + lane - self.margin) as u32);
                    }
                }
            }
        }
        Some(())
    }
}
