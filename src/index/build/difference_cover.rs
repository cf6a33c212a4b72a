//! A difference-cover sample of the suffixes, ranked (Burkhardt and Kärkkäinen, 2003).
//!
//! Any two suffixes reach sampled positions after the same number of symbols, fewer than the period.
//! If they agree that far, the samples' ranks give their order, however long they go on agreeing.
//! For a period of r², the sample is the positions whose remainder is below r or a multiple of r.

use std::cmp::Ordering;

use rayon::prelude::*;

use super::ties::{TIED, Ties};
use crate::seq::Text;
use crate::sys::cpu::accelerated;
use crate::sys::memory::zeroed_huge;
use crate::util::sizes::Sizes;

pub(super) struct DifferenceCover {
    period_bits: u32,
    tied_group: usize,
    pub(super) ranks: Vec<u32>,
}

impl DifferenceCover {
    /// The number of ranks for a text.
    pub(super) fn samples(text_len: usize, period_bits: u32) -> usize {
        ((text_len >> period_bits) + 1) << (period_bits / 2 + 1)
    }

    pub(super) fn from_ranks(ranks: Vec<u32>, period_bits: u32, sizes: &Sizes) -> Self {
        Self { period_bits, tied_group: sizes.tied_group, ranks }
    }

    /// Sorts the samples by one period of text, then doubles the depth until no two are tied.
    pub(super) fn rank(text: &Text, period_bits: u32, sizes: &Sizes) -> Self {
        let samples = Self::samples(text.len(), period_bits);
        let mut cover = Self::from_ranks(zeroed_huge(samples), period_bits, sizes);
        let ties = cover.ties(text, false);
        let (period, root) = (1 << period_bits, 1 << (period_bits / 2));
        // No item is as great as this, since no position has all its bits set.
        const UNUSED: u64 = u64::MAX;
        let mut items = zeroed_huge(samples);
        items.par_chunks_mut(2 * root).enumerate().for_each(|(number, items)| {
            items.fill(UNUSED);
            let positions =
                (0..root).chain((root..period).step_by(root)).map(|offset| number * period + offset);
            for (item, position) in items.iter_mut().zip(positions) {
                if text.gaps().known_after(position) > 0 {
                    *item = ties.item(ties.key(position), position);
                }
            }
        });
        items.par_sort_unstable();
        items.truncate(items.partition_point(|&item| item != UNUSED));
        items.par_chunk_by_mut(|&one, &other| ties.same_key(one, other)).for_each_init(
            Vec::new,
            |scratch, group| {
                ties.sort(group, 0, scratch, &|_| ());
                mark_ties(ties, group, |one, other| ties.compare(one, other).is_none());
            },
        );
        cover.store_ranks(ties, &items, 0);
        let mut depth = period;
        while cover.refine(ties, &mut items, depth) {
            depth *= 2;
        }
        cover
    }

    /// Orders by the text as deep as the ranks need. The extra symbol means that tied suffixes go
    /// on at every multiple of the period that they share.
    pub(super) fn ties<'a>(&self, text: &'a Text, force_wide: bool) -> Ties<'a> {
        Ties::new(text, (1 << self.period_bits) + 1, self.tied_group, force_wide)
    }

    /// The order of any two suffixes. The text is read only as far as their nearest samples.
    pub(super) fn compare(&self, ties: Ties<'_>, one: usize, other: usize) -> Ordering {
        let ahead = self.ahead(one, other).min(self.ahead(other, one));
        let by_text = accelerated(
            #[inline(always)]
            || ties.with_depth(ahead + 1).compare(one, other),
        );
        by_text.unwrap_or_else(|| self.compare_ranks(one + ahead, other + ahead))
    }

    /// The order of two suffixes that share a period.
    #[inline(always)]
    pub(super) fn compare_tied(&self, one: usize, other: usize) -> Ordering {
        let ahead = self.ahead(one, other);
        self.compare_ranks(one + ahead, other + ahead)
    }

    /// How far it is until both are samples: `one` below r, at the remainder that puts `other` on a multiple of r.
    #[inline(always)]
    fn ahead(&self, one: usize, other: usize) -> usize {
        let stop = one.wrapping_sub(other) & ((1 << (self.period_bits / 2)) - 1);
        stop.wrapping_sub(one) & ((1 << self.period_bits) - 1)
    }

    #[inline(always)]
    fn compare_ranks(&self, one: usize, other: usize) -> Ordering {
        self.ranks[self.slot(one)].cmp(&self.ranks[self.slot(other)])
    }

    #[inline(always)]
    fn slot(&self, position: usize) -> usize {
        let (root_bits, offset) = (self.period_bits / 2, position & ((1 << self.period_bits) - 1));
        let within = if offset >> root_bits == 0 { offset } else { (1 << root_bits) + (offset >> root_bits) };
        (position >> self.period_bits << (root_bits + 1)) + within
    }

    /// Orders each tied group by the ranks `depth` further on. False if there was none.
    fn refine(&mut self, ties: Ties<'_>, items: &mut [u64], depth: usize) -> bool {
        let (mut first, mut any) = (0, false);
        for group in items.chunk_by_mut(|_, next| next & TIED != 0) {
            if group.len() > 1 {
                any = true;
                let later = |position: usize| self.ranks[self.slot(position + depth)];
                group.sort_unstable_by_key(|&item| later(ties.position(item)));
                mark_ties(ties, group, |one, other| later(one) == later(other));
                self.store_ranks(ties, group, first);
            }
            first += group.len();
        }
        any
    }

    /// Tied samples share the rank of the first of them.
    fn store_ranks(&mut self, ties: Ties<'_>, items: &[u64], first: usize) {
        let mut rank = first;
        for (place, &item) in (first..).zip(items) {
            rank = if item & TIED == 0 { place } else { rank };
            let slot = self.slot(ties.position(item));
            self.ranks[slot] = rank as u32;
        }
    }
}

/// Replaces the keys of sorted items by the mark for ties.
fn mark_ties(ties: Ties<'_>, items: &mut [u64], tied: impl Fn(usize, usize) -> bool) {
    let mut previous = None;
    for item in items {
        let position = ties.position(*item);
        let tied = previous.replace(position).is_some_and(|previous| tied(previous, position));
        *item = ties.item(if tied { TIED } else { 0 }, position);
    }
}
