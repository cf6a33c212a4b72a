//! LCP_k by the table of all pairs of positions, in time linear in k.
//!
//! `L_k[i][j]` is one more than `L_k[i+1][j+1]` on a match, and than `L_(k-1)[i+1][j+1]` on a
//! mismatch. Diagonals are independent, so a strip of them is advanced a row at a time, in vectors
//! that stay in the first-level cache. Lengths are bytes, and wider only if one overflows.

use std::array::from_fn;
use std::ops::BitAnd;

use super::side::{Best, Profiles, Side};
use crate::sys::cpu::accelerated;

const LANES: usize = 32;
/// The bytes of a strip's lengths.
const STRIP: usize = if cfg!(test) { 256 } else { 16 << 10 };

/// A rough forecast for sides of `x` and `y` positions.
pub(super) fn seconds(x: usize, y: usize, k: usize) -> f64 {
    x as f64 * (y + 8 * LANES) as f64 * (k + 2) as f64 * 1e-11
}

pub(super) fn compare(x: &Side, y: &Side, k: usize) -> Profiles {
    let (target, mut best, mut columns) = (Target::new(y), vec![Best::default(); x.codes.len()], Vec::new());
    let rows = x.records.iter().map(|record| (record.start, &x.codes[record.clone()]));
    target.fill::<true>(&rows.collect::<Vec<_>>(), k, &mut best, &mut columns);
    Profiles { x: best, y: columns }
}

/// The side along the columns, with a vector of closed positions at either end.
pub(super) struct Target {
    letters: Vec<u8>,
    /// -1 within records, else 0.
    open: Vec<i8>,
}

impl Target {
    pub(super) fn new(side: &Side) -> Self {
        // Only DNA has unknown letters, and it leaves 254 and 255 free.
        let letters = side.codes.iter().map(|code| code.wrapping_sub(1) as u8);
        let letters: Vec<u8> = [0; LANES].into_iter().chain(letters).chain([0; LANES]).collect();
        let mut open = vec![0; letters.len()];
        side.records.iter().for_each(|record| open[LANES + record.start..LANES + record.end].fill(-1));
        Self { letters, open }
    }

    pub(super) fn len(&self) -> usize {
        self.letters.len() - 2 * LANES
    }

    /// The longest match at each position of one record.
    pub(super) fn matches(&self, codes: &[u16], k: usize) -> Vec<Best> {
        let mut best = vec![Best::default(); codes.len()];
        self.fill::<false>(&[(0, codes)], k, &mut best, &mut Vec::new());
        best
    }

    /// Each of `records` comes with its start in `best`.
    fn fill<const COLUMNS: bool>(
        &self,
        records: &[(usize, &[u16])],
        k: usize,
        best: &mut [Best],
        columns: &mut Vec<u32>,
    ) {
        self.fill_as::<u8, COLUMNS>(records, k, best, columns)
            .or_else(|| self.fill_as::<u16, COLUMNS>(records, k, best, columns))
            .or_else(|| self.fill_as::<u32, COLUMNS>(records, k, best, columns));
    }

    /// `None` if a length overflows; what is in `best` by then is true, if not yet the longest.
    fn fill_as<L: Length, const COLUMNS: bool>(
        &self,
        records: &[(usize, &[u16])],
        k: usize,
        best: &mut [Best],
        columns: &mut Vec<u32>,
    ) -> Option<()> {
        let mut longest = vec![L::default(); if COLUMNS { self.letters.len() } else { 0 }];
        for &(start, codes) in records {
            let (best, longest) = (&mut best[start..], &mut longest[..]);
            accelerated(
                #[inline(always)]
                || match k {
                    // The compiler unrolls the levels where it knows their number.
                    0 => self.sweep::<L, COLUMNS>(codes, 1, best, longest),
                    1 => self.sweep::<L, COLUMNS>(codes, 2, best, longest),
                    2 => self.sweep::<L, COLUMNS>(codes, 3, best, longest),
                    3 => self.sweep::<L, COLUMNS>(codes, 4, best, longest),
                    _ => self.sweep::<L, COLUMNS>(codes, k + 1, best, longest),
                },
            )?;
        }
        columns.extend(longest.into_iter().skip(LANES).take(self.len()).map(L::into));
        Some(())
    }

    #[inline(always)]
    fn sweep<L: Length, const COLUMNS: bool>(
        &self,
        codes: &[u16],
        levels: usize,
        best: &mut [Best],
        longest: &mut [L],
    ) -> Option<()> {
        let vectors = (STRIP / levels / size_of::<Vector<L>>()).max(2);
        let empty = Vector([L::default(); LANES]);
        let mut strip = vec![empty; vectors * levels];
        // A diagonal is numbered by its column in the last row.
        let end = LANES + self.len();
        for first in (LANES..end + codes.len()).step_by(vectors * LANES) {
            strip.fill(empty);
            for rise in (first + 1).saturating_sub(end)..codes.len().min(first + (vectors - 1) * LANES) {
                let row = codes.len() - 1 - rise;
                let used = (rise + LANES).saturating_sub(first) / LANES
                    ..(end + rise - first).div_ceil(LANES).min(vectors);
                let columns = first + used.start * LANES - rise..first + used.end * LANES - rise;
                let letter = codes[row].checked_sub(1).map_or(254, |symbol| symbol as u8);
                let strip = &mut strip[used.start * levels..used.end * levels];
                let (letters, open) = (&self.letters[columns.clone()], &self.open[columns.clone()]);
                let longest = if COLUMNS { &mut longest[columns.clone()] } else { &mut [] };
                let len = advance::<L, COLUMNS>(strip, levels, letter, letters, open, longest);
                if len.into() > best[row].len {
                    let lane = lane_of(strip, levels, len)?;
                    best[row] = Best { len: len.into(), position: (columns.start + lane - LANES) as u32 };
                }
                if len == L::MAX {
                    return None;
                }
            }
        }
        Some(())
    }
}

#[derive(Clone, Copy)]
#[repr(align(32))]
struct Vector<L>([L; LANES]);

/// Moves a strip up to the row of `letter`, and returns its greatest length.
#[inline(always)]
fn advance<L: Length, const COLUMNS: bool>(
    strip: &mut [Vector<L>],
    levels: usize,
    letter: u8,
    letters: &[u8],
    open: &[i8],
    longest: &mut [L],
) -> L {
    let mut greatest = [L::default(); LANES];
    let targets = letters.as_chunks::<LANES>().0.iter().zip(open.as_chunks::<LANES>().0);
    let longest = longest.as_chunks_mut::<LANES>().0;
    for (number, (lengths, (&letters, &open))) in strip.chunks_exact_mut(levels).zip(targets).enumerate() {
        // Below level 0 lies -1.
        let (mut below, mut new) = ([L::MAX; LANES], [L::default(); LANES]);
        for Vector(level) in lengths {
            let old = *level;
            for lane in 0..LANES {
                let from = if letters[lane] == letter { old[lane] } else { below[lane] };
                new[lane] = from.next() & L::mask(open[lane]);
            }
            (*level, below) = (new, old);
        }
        greatest = from_fn(|lane| greatest[lane].max(new[lane]));
        if COLUMNS {
            let old = longest[number];
            longest[number] = from_fn(|lane| old[lane].max(new[lane]));
        }
    }
    greatest.into_iter().fold(L::default(), L::max)
}

/// The first lane that holds `len` at the top level.
#[inline(always)]
fn lane_of<L: Length>(strip: &[Vector<L>], levels: usize, len: L) -> Option<usize> {
    for (number, lengths) in strip.chunks_exact(levels).enumerate() {
        let Vector(top) = &lengths[levels - 1];
        if top.iter().fold(false, |found, &other| found | (other == len)) {
            return top.iter().position(|&other| other == len).map(|lane| number * LANES + lane);
        }
    }
    None
}

trait Length: Copy + Default + Ord + Into<u32> + BitAnd<Output = Self> {
    const MAX: Self;

    /// One more, wrapping round.
    fn next(self) -> Self;

    /// All bits for -1, and none for 0.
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
                open as Self
            }
        }
    )*};
}

length!(u8, u16, u32);
