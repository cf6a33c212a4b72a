//! LCP_k by the table of all pairs of positions, in time linear in k.
//!
//! `L_k[i][j]` is one more than `L_k[i+1][j+1]` on a match, and than `L_(k-1)[i+1][j+1]` on a
//! mismatch. Diagonals are independent, so a strip of them is advanced a row at a time, in vectors
//! that stay in the first-level cache. Lengths are bytes, and wider only if one overflows.
//! For bytes on AVX2 a kernel keeps a narrower band in registers.

use std::ops::BitAnd;

use super::side::{BestMatch, Profiles, Side};
use crate::sys::cpu::accelerated;

const LANES: usize = 32;
/// The diagonals of a strip. A power of two would put all levels in the same sets of the cache.
const STRIP: usize = 3456;

/// A rough forecast for sides of `x` and `y` positions.
pub(super) fn seconds(x: usize, y: usize, k: usize) -> f64 {
    x as f64 * (y + 8 * LANES) as f64 * (k + 2) as f64 * 1.2e-11
}

pub(super) fn compare(x: &Side, y: &Side, k: usize) -> Profiles {
    let (target, mut best, mut columns) =
        (ColumnSide::new(y), vec![BestMatch::default(); x.codes.len()], Vec::new());
    let rows = x.records.iter().map(|record| (record.start, &x.codes[record.clone()]));
    target.fill::<true>(&rows.collect::<Vec<_>>(), k, &mut best, &mut columns);
    Profiles { x: best, y: columns }
}

/// The side along the columns, with a strip of closed positions at either end.
pub(super) struct ColumnSide {
    bases: Vec<u8>,
    /// Negative within records, and -1 where 64 columns or more are left of one; else 0.
    open: Vec<i8>,
}

impl ColumnSide {
    pub(super) fn new(side: &Side) -> Self {
        // Only DNA has unknown bases, and it leaves 254 and 255 free.
        let bases = side.codes.iter().map(|code| code.wrapping_sub(1) as u8);
        let bases: Vec<u8> = [0; STRIP].into_iter().chain(bases).chain([0; STRIP]).collect();
        let mut open = vec![0; bases.len()];
        for record in &side.records {
            let open = &mut open[STRIP + record.start..STRIP + record.end];
            open.fill(-2);
            open[..record.len().saturating_sub(63)].fill(-1);
        }
        Self { bases, open }
    }

    pub(super) fn len(&self) -> usize {
        self.bases.len() - 2 * STRIP
    }

    /// The longest match at each position of one record.
    pub(super) fn matches(&self, codes: &[u16], k: usize) -> Vec<BestMatch> {
        let mut best = vec![BestMatch::default(); codes.len()];
        self.fill::<false>(&[(0, codes)], k, &mut best, &mut Vec::new());
        best
    }

    /// Each of `records` comes with its start in `best`.
    fn fill<const COLUMNS: bool>(
        &self,
        records: &[(usize, &[u16])],
        k: usize,
        best: &mut [BestMatch],
        columns: &mut Vec<u32>,
    ) {
        self.fill_bytes::<COLUMNS>(records, k, best, columns)
            .or_else(|| self.fill_as::<u16, COLUMNS>(records, k, best, columns))
            .or_else(|| self.fill_as::<u32, COLUMNS>(records, k, best, columns));
    }

    /// [`fill_as`](Self::fill_as) for bytes, with a kernel of its own where there is one.
    fn fill_bytes<const COLUMNS: bool>(
        &self,
        records: &[(usize, &[u16])],
        k: usize,
        best: &mut [BestMatch],
        columns: &mut Vec<u32>,
    ) -> Option<()> {
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = crate::sys::avx2::Avx2::detect() {
            use crate::sys::avx2::TableSide;
            // Columns whose best match cannot get longer are skipped.
            let mut longest = vec![if COLUMNS { 0 } else { u8::MAX }; self.bases.len()];
            for &(start, codes) in records {
                let bases: Vec<u8> = codes.iter().copied().map(row_base).collect();
                let (mut lens, mut places) = (vec![0; codes.len()], vec![0; codes.len()]);
                let rows = TableSide { bases: &bases, longest: &mut lens };
                let target = TableSide { bases: &self.bases, longest: &mut longest };
                avx2.run(
                    #[inline(always)]
                    || avx2.raise_lengths(k, rows, &mut places, target, (&self.open, STRIP)),
                )
                .then_some(())?;
                for (best, (len, position)) in best[start..].iter_mut().zip(lens.into_iter().zip(places)) {
                    *best = BestMatch { len: len.into(), position };
                }
            }
            columns.extend(self.columns::<u8, COLUMNS>(longest));
            return Some(());
        }
        self.fill_as::<u8, COLUMNS>(records, k, best, columns)
    }

    fn columns<L: Length, const COLUMNS: bool>(&self, longest: Vec<L>) -> impl Iterator<Item = u32> {
        longest.into_iter().skip(STRIP).take(if COLUMNS { self.len() } else { 0 }).map(L::into)
    }

    /// `None` if a length overflows; what is in `best` by then is true, if not yet the longest.
    fn fill_as<L: Length, const COLUMNS: bool>(
        &self,
        records: &[(usize, &[u16])],
        k: usize,
        best: &mut [BestMatch],
        columns: &mut Vec<u32>,
    ) -> Option<()> {
        let mut longest = vec![L::default(); if COLUMNS { self.bases.len() } else { STRIP }];
        let mut room = vec![L::MAX; (k + 3) * STRIP + LANES];
        let aligned = room.as_ptr().align_offset(LANES).min(LANES);
        let strip = room[aligned..].as_chunks_mut().0;
        for &(start, codes) in records {
            accelerated(
                #[inline(always)]
                || self.sweep::<L, COLUMNS>(codes, strip, &mut best[start..], &mut longest),
            )?;
        }
        columns.extend(self.columns::<L, COLUMNS>(longest));
        Some(())
    }

    /// `strip` has room to work in, and then a level for each number of mismatches, from -1 on.
    #[inline(always)]
    fn sweep<L: Length, const COLUMNS: bool>(
        &self,
        codes: &[u16],
        strip: &mut [Level<L>],
        best: &mut [BestMatch],
        longest: &mut [L],
    ) -> Option<()> {
        let (end, (matching, strip)) = (STRIP + self.len(), strip.split_first_mut()?);
        // Strips are numbered by the column at which they meet the last row.
        for first in (STRIP..end + codes.len()).step_by(STRIP) {
            strip[1..].fill([L::default(); STRIP]);
            for rise in (first + 1).saturating_sub(end)..codes.len().min(first) {
                let (row, column) = (codes.len() - 1 - rise, first - rise);
                let from = STRIP.saturating_sub(column) / LANES * LANES;
                let to = (end - column).next_multiple_of(LANES).min(STRIP);
                let base = row_base(codes[row]);
                let (bases, open) = (self.bases[column..].first_chunk()?, self.open[column..].first_chunk()?);
                let cells = Cells { from, to, base, bases, open };
                let len = cells.advance(
                    strip,
                    matching,
                    longest[if COLUMNS { column } else { 0 }..].first_chunk_mut()?,
                );
                if len.into() > best[row].len {
                    let lane = from + lane_of(&strip.last()?[from..to], len)?;
                    best[row] = BestMatch { len: len.into(), position: (column + lane - STRIP) as u32 };
                }
                if len == L::MAX {
                    return None;
                }
            }
        }
        Some(())
    }
}

#[inline(always)]
fn row_base(code: u16) -> u8 {
    code.checked_sub(1).map_or(254, |symbol| symbol as u8)
}

/// A strip's lengths for one number of mismatches.
type Level<L> = [L; STRIP];

/// The cells of one row in a strip, of which the lanes `from..to` may lie in the table.
#[derive(Clone, Copy)]
struct Cells<'a> {
    from: usize,
    to: usize,
    base: u8,
    bases: &'a [u8; STRIP],
    open: &'a [i8; STRIP],
}

impl Cells<'_> {
    /// Moves a strip up to this row, and returns its greatest length. Levels go up to four at a
    /// time, from the top down, so that each sees the old lengths of the one below.
    #[inline(always)]
    fn advance<L: Length>(
        self,
        mut strip: &mut [Level<L>],
        matching: &mut Level<L>,
        longest: &mut Level<L>,
    ) -> L {
        let mut greatest = L::default();
        loop {
            let (done, len) = match strip.len() {
                0 | 1 => return greatest,
                2 => (1, self.advance_top::<L, 2>(strip, matching, longest)),
                3 => (2, self.advance_top::<L, 3>(strip, matching, longest)),
                4 => (3, self.advance_top::<L, 4>(strip, matching, longest)),
                _ => (4, self.advance_top::<L, 5>(strip, matching, longest)),
            };
            (greatest, strip) = (greatest.max(len), strip.split_at_mut(strip.len() - done).0);
        }
    }

    /// Moves all but the lowest of the top `N` levels.
    #[inline(always)]
    fn advance_top<L: Length, const N: usize>(
        self,
        strip: &mut [Level<L>],
        matching: &mut Level<L>,
        longest: &mut Level<L>,
    ) -> L {
        let Some(levels) = strip.last_chunk_mut::<N>() else { return L::default() };
        // The compiler vectorises the second loop only while it has no comparison and no bounds check.
        let (lanes, mut greatest) = (self.from..self.to.min(STRIP), L::default());
        for lane in lanes.clone() {
            matching[lane] = L::mask(-i8::from(self.bases[lane] == self.base));
        }
        for lane in lanes {
            let (mut below, mut new) = (levels[0][lane].next(), L::default());
            for level in &mut levels[1..] {
                // A length is never less than the one below, so the greater is the right one.
                let own = level[lane].next();
                new = (own & matching[lane]).max(below) & L::mask(self.open[lane]);
                (level[lane], below) = (new, own);
            }
            (greatest, longest[lane]) = (greatest.max(new), new.max(longest[lane]));
        }
        greatest
    }
}

/// The first lane that holds `len`.
#[inline(always)]
fn lane_of<L: Length>(lengths: &[L], len: L) -> Option<usize> {
    let mut found = memchr::memchr_iter(bytemuck::bytes_of(&len)[0], bytemuck::cast_slice(lengths));
    found.find(|byte| lengths[byte / size_of::<L>()] == len).map(|byte| byte / size_of::<L>())
}

trait Length: bytemuck::Pod + Default + Ord + Into<u32> + BitAnd<Output = Self> {
    const MAX: Self;

    /// One more, wrapping round.
    fn next(self) -> Self;

    /// All bits for a negative number, and none for 0.
    fn mask(open: i8) -> Self;
}

macro_rules! length {
    ($($type:ty),*) => {$(
        impl Length for $type {
            const MAX: Self = Self::MAX;

            #[inline(always)]
            fn next(self) -> Self {
                self.wrapping_add(1)
            }

            #[inline(always)]
            fn mask(open: i8) -> Self {
                (open >> 7) as Self
            }
        }
    )*};
}

length!(u8, u16, u32);

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::seq::Strands;
    use crate::testing::{Case, cases};

    proptest! {
        #![proptest_config(cases(100))]

        #[test]
        fn the_vector_kernel_and_every_width_give_the_same(case in Case::of(&[crate::seq::Alphabet::Dna], 20), k in 0..7usize) {
            let (text, catalog) = case.text();
            let target = ColumnSide::new(&Side::new(&text, &catalog, 0..catalog.len(), Strands::Both));
            let codes: Vec<u16> = case.queries[0].iter().map(|&base| crate::index::Lce::code(case.alphabet.encode(base))).collect();
            let widths = [ColumnSide::fill_bytes::<true>, ColumnSide::fill_as::<u8, true>, ColumnSide::fill_as::<u16, true>, ColumnSide::fill_as::<u32, true>];
            let [kernel, others @ ..] = widths.map(|fill| {
                let (mut best, mut columns) = (vec![BestMatch::default(); codes.len()], Vec::new());
                fill(&target, &[(0, &codes)], k, &mut best, &mut columns).unwrap();
                (best.iter().map(|best| (best.len, best.position)).collect::<Vec<_>>(), columns)
            });
            prop_assert_eq!(others, [(); 3].map(|()| kernel.clone()));
        }
    }
}
