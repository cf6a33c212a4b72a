//! Sorting a large group by its flanks, in place, a few bases at a time.

use crate::error::Result;
use crate::index::{Flank, Sampling, is_reversed};
use crate::seq::{Gaps, Packed, Text};
use crate::sys::cpu::accelerated;

/// The items whose text is being fetched while one is read.
const LOOK_AHEAD: usize = 16;
/// Enough for the number of bases in a sort key.
const LEN_BITS: u32 = 5;

/// While it is sorted, an item is, from its highest bits down: some bases of its flank, how many the
/// flank has there, its position, and whether the flank is on the reverse strand.
#[derive(Clone, Copy)]
pub(super) struct GroupSorter<'a> {
    text: Packed<'a>,
    gaps: &'a Gaps,
    kmer: usize,
    depth: usize,
    /// The bits of the position and the strand.
    low_bits: u32,
}

impl<'a> GroupSorter<'a> {
    pub(super) fn new(text: &'a Text, sampling: Sampling) -> Self {
        let (kmer, depth, low_bits) = (sampling.scheme.kmer, sampling.depth, text.len().ilog2() + 2);
        Self { text: text.packed(), gaps: text.gaps(), kmer, depth, low_bits }
    }

    /// Visits the positions in `items` in the first order and then in the second, and overwrites them.
    pub(super) fn in_both_orders(
        self,
        items: &mut [u64],
        mut visit: impl FnMut(usize) -> Result<()>,
    ) -> Result<()> {
        items.iter_mut().for_each(|item| *item <<= 1);
        let (mut first_kmer, mut one_kmer) = (None, true);
        self.update(items, |item| {
            let item = item | u64::from(is_reversed(self.text.word(self.position(item)), self.kmer));
            let kmer = self.flank(item).word(self.text, 0) & self.text.first(self.kmer);
            one_kmer &= *first_kmer.get_or_insert(kmer) == kmer;
            item
        });
        for _ in 0..2 {
            self.sort(items, if one_kmer { self.kmer } else { 0 });
            items.iter().try_for_each(|&item| visit(self.position(item)))?;
            items.iter_mut().for_each(|item| *item ^= 1);
        }
        Ok(())
    }

    /// Sorts items whose flanks share `known` bases. Equal flanks go by position.
    fn sort(self, items: &mut [u64], known: usize) {
        let step = (((64 - self.low_bits - LEN_BITS) / 2) as usize).min(self.depth - known);
        self.update(
            items,
            #[inline(always)]
            |item| {
                let flank = self.flank(item);
                let len = step.min(flank.len - known);
                let bases = flank.word(self.text, known) & self.text.first(len);
                bases | (len as u64) << self.low_bits | item & !(u64::MAX << self.low_bits)
            },
        );
        items.sort_unstable();
        if known + step < self.depth {
            for tied in items.chunk_by_mut(|one, other| (one ^ other) >> self.low_bits == 0) {
                if tied.len() > 1 && (tied[0] >> self.low_bits) as usize % (1 << LEN_BITS) == step {
                    self.sort(tied, known + step);
                }
            }
        }
    }

    /// Replaces each item, with its text fetched ahead.
    #[inline(always)]
    fn update(self, items: &mut [u64], mut change: impl FnMut(u64) -> u64) {
        let prefetch = |item: &u64| {
            self.text.prefetch(self.position(*item).saturating_sub(64));
            self.text.prefetch(self.position(*item) + 96);
        };
        accelerated(
            #[inline(always)]
            || {
                items.iter().take(LOOK_AHEAD).for_each(prefetch);
                for index in 0..items.len() {
                    items.get(index + LOOK_AHEAD).map(prefetch);
                    items[index] = change(items[index]);
                }
            },
        );
    }

    #[inline(always)]
    fn position(self, item: u64) -> usize {
        ((item & !(u64::MAX << self.low_bits)) >> 1) as usize
    }

    #[inline(always)]
    fn flank(self, item: u64) -> Flank {
        let position = self.position(item);
        Flank::new(position, self.kmer, item & 1 == 1, &self.gaps.known_around(position))
    }
}
