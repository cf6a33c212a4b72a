//! Myers's bit-vector edit distance (1999), as a filter for DNA patterns that fit a word.
//!
//! It reads unknown bases as A and runs across records, so it can only pass too much.

use std::ops::Range;

use crate::seq::Packed;
use crate::sys::cpu::accelerated;

pub(super) const MAX_LEN: usize = 64;
/// A scan runs through this many stretches of the text at once, one in each lane of a vector.
const LANES: usize = 8;

/// For each base, the positions that accept it, with the last position in the highest bit.
#[derive(Clone, Copy)]
pub(super) struct MatchMasks {
    accepting: [u64; 4],
    len: usize,
}

/// The differences down one column of the table, in each lane.
struct ColumnDeltas<const N: usize> {
    rising: [u64; N],
    falling: [u64; N],
    distance: [u64; N],
}

impl MatchMasks {
    /// `accepted` gives the set of bases at each offset, with A, C, G and T as bits 0 to 3.
    pub(super) fn new(len: usize, accepted: impl Fn(usize) -> u8) -> Self {
        // The bits below the pattern's match everything, and so stay at distance 0.
        let mut accepting = [u64::MAX >> 1 >> (len - 1); 4];
        for offset in 0..len {
            let bases = accepted(offset);
            (0..4).for_each(|base| accepting[base] |= u64::from(bases >> base & 1) << (64 - len + offset));
        }
        Self { accepting, len }
    }

    fn start<const N: usize>(&self) -> ColumnDeltas<N> {
        ColumnDeltas {
            rising: [u64::MAX << (64 - self.len); N],
            falling: [0; N],
            distance: [self.len as u64; N],
        }
    }

    /// Takes the first `bases` bases of each word, and returns the least distance on the way.
    #[inline(always)]
    fn advance<const N: usize>(
        &self,
        columns: &mut ColumnDeltas<N>,
        mut words: [u64; N],
        bases: usize,
    ) -> [i64; N] {
        let [a, c, g, t] = self.accepting;
        let mut least = [i64::MAX; N];
        for _ in 0..bases {
            for lane in 0..N {
                let (high, low) =
                    (0u64.wrapping_sub(words[lane] >> 63), 0u64.wrapping_sub(words[lane] >> 62 & 1));
                let (first, second) = (a ^ (a ^ c) & low, g ^ (g ^ t) & low);
                let equal = first ^ (first ^ second) & high;
                let (rising, falling) = (columns.rising[lane], columns.falling[lane]);
                let level = ((equal & rising).wrapping_add(rising) ^ rising) | equal | falling;
                let (up, down) = (falling | !(level | rising), rising & level);
                columns.distance[lane] =
                    columns.distance[lane].wrapping_add(up >> 63).wrapping_sub(down >> 63);
                columns.rising[lane] = down << 1 | !(level | up << 1);
                columns.falling[lane] = level & up << 1;
                least[lane] = least[lane].min(columns.distance[lane] as i64);
                words[lane] <<= 2;
            }
        }
        least
    }

    /// False if nothing within `region` is within `max_distance` of the pattern.
    #[inline(always)]
    pub(super) fn may_occur(&self, text: Packed<'_>, region: Range<usize>, max_distance: usize) -> bool {
        let mut columns = self.start::<1>();
        region.clone().step_by(32).any(|position| {
            self.advance(&mut columns, [text.word(position)], (region.end - position).min(32))[0]
                <= max_distance as i64
        })
    }

    /// Ranges of ends, in order, that hold every end within `max_distance`.
    pub(super) fn scan(
        self,
        text: Packed<'_>,
        text_len: usize,
        max_distance: usize,
        lane_len: usize,
    ) -> impl Iterator<Item = Range<usize>> {
        let lead = (self.len + max_distance).next_multiple_of(32);
        (0..text_len).step_by(LANES * lane_len).flat_map(move |first| {
            let mut passed = Vec::new();
            accelerated(
                #[inline(always)]
                || {
                    let mut columns = self.start::<LANES>();
                    for step in (0..lead + lane_len).step_by(32) {
                        // Before the text's start this wraps around to beyond its end, and reads as A.
                        let position = |lane: usize| (first + lane * lane_len + step).wrapping_sub(lead);
                        let words = std::array::from_fn(|lane| {
                            text.words().get(position(lane) / 32).copied().unwrap_or(0)
                        });
                        let least = self.advance(&mut columns, words, 32);
                        passed.extend(
                            (0..LANES)
                                .filter(|&lane| step >= lead && least[lane] <= max_distance as i64)
                                .map(position),
                        );
                    }
                },
            );
            passed.sort_unstable();
            passed.into_iter().map(|position| position + 1..position + 33)
        })
    }
}
