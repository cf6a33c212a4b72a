//! Ordering suffixes that start alike, by the text, down to a fixed depth.
//!
//! They are sorted by their next words, and deeper ones by how far they follow a pivot, which reads a long repeat
//! once for each copy.

use std::cmp::Ordering;

use rayon::prelude::*;

use crate::seq::{Gaps, Packed, Text};
use crate::sys::cpu::accelerated;

/// Larger groups are worth several threads.
const PARALLEL: usize = 1 << 16;
/// The greatest depth at which a group is sorted a word at a time.
const SHALLOW: usize = 200;
/// The items whose text is being fetched while one is read.
const LOOK_AHEAD: usize = 24;

/// In place of a key, marks an item that is tied with the one before it.
pub(super) const TIED: u64 = 1 << 63;

/// Sorts *items*: words with a suffix's position in their low bits and a sort key above it.
#[derive(Clone, Copy)]
pub(super) struct Ties<'a> {
    text: Packed<'a>,
    gaps: &'a Gaps,
    /// The bits of an item that hold the position.
    position_mask: u64,
    /// Suffixes that share this many symbols are left to the caller. Below 2^15.
    depth: usize,
    /// The largest group that is sorted a word at a time.
    small_group: usize,
}

impl<'a> Ties<'a> {
    pub(super) fn new(text: &'a Text, depth: usize, small_group: usize, force_wide: bool) -> Self {
        let position_bits =
            if force_wide { crate::input::MAX_TEXT.ilog2() + 1 } else { text.len().ilog2() + 1 };
        Self {
            text: text.packed(),
            gaps: text.gaps(),
            position_mask: (1 << position_bits) - 1,
            depth,
            small_group,
        }
    }

    #[inline(always)]
    pub(super) fn position(self, item: u64) -> usize {
        (item & self.position_mask) as usize
    }

    /// An item with as many of the high bits of `key` as fit.
    #[inline(always)]
    pub(super) fn item(self, key: u64, position: usize) -> u64 {
        key & !self.position_mask | position as u64
    }

    /// The symbols that items with one key share, if `implied` bits come before the key.
    pub(super) fn key_symbols(self, implied: u32) -> usize {
        self.text.symbols_in((implied + self.position_mask.leading_zeros()).min(64))
    }

    #[inline(always)]
    pub(super) fn same_key(self, one: u64, other: u64) -> bool {
        one ^ other <= self.position_mask
    }

    /// The first word of a suffix, with zeros past its end. Padding with zeros keeps the order: a suffix that
    /// sorts later never has a smaller key.
    #[inline(always)]
    pub(super) fn key(self, position: usize) -> u64 {
        self.text.word(position) & self.text.first(self.gaps.known_after(position))
    }

    #[inline(always)]
    pub(super) fn prefetch(self, item: u64, known: usize) {
        self.text.prefetch(self.position(item) + known);
        self.text.prefetch(self.position(item) + known + 64);
    }

    /// The same, with another depth.
    #[inline(always)]
    pub(super) fn with_depth(self, depth: usize) -> Self {
        Self { depth, ..self }
    }

    /// The order of two suffixes, or `None` if they share the whole depth.
    #[inline(always)]
    pub(super) fn compare(self, one: usize, other: usize) -> Option<Ordering> {
        let lens = (self.gaps.known_after(one), self.gaps.known_after(other));
        let limit = lens.0.min(lens.1).min(self.depth);
        match self.text.long_common_prefix(one, other, limit) {
            shared if shared == self.depth => None,
            shared if shared == limit => Some((lens.0, one).cmp(&(lens.1, other))),
            shared => Some(self.text.symbol(one + shared).cmp(&self.text.symbol(other + shared))),
        }
    }

    /// Sorts items whose suffixes share `known` symbols or end among them, and overwrites their keys.
    /// Groups that share the whole depth go to `deep`.
    ///
    /// Most ties are copies of a repeat that part within a word or two, and are sorted by those words.
    /// Otherwise each round sorts by how far a suffix follows a pivot and by what comes next, so a long
    /// repeat is read once for each copy, and not once for each comparison.
    pub(super) fn sort(
        self,
        mut items: &mut [u64],
        mut known: usize,
        scratch: &mut Vec<u128>,
        deep: &(impl Fn(&mut [u64]) + Sync),
    ) {
        while items.len() > 2 {
            if items.len() <= self.small_group && known + self.text.per_word() < self.depth.min(SHALLOW) {
                self.sort_by_next_word(items, known, scratch);
                for group in items.chunk_by_mut(|_, next| next & TIED != 0).filter(|group| group.len() > 1) {
                    self.sort(group, known + self.text.per_word(), scratch, deep);
                }
                return;
            }
            let pivot = self.position(items[items.len() / 2]);
            let pivot_len = self.gaps.known_after(pivot).min(self.depth);
            let rekey = |items: &mut [u64]| self.rekey(items, known, pivot, pivot_len);
            if items.len() < PARALLEL {
                rekey(items);
                items.sort_unstable();
            } else {
                items.par_chunks_mut(PARALLEL / 8).for_each(rekey);
                items.par_sort_unstable();
            }
            // Only the largest group may hold most of the items. Looping on it keeps the recursion shallow.
            let (half, mut largest) = (items.len() / 2, (&mut [][..], 0));
            for group in items.chunk_by_mut(|&one, &other| self.same_key(one, other)) {
                let (class, goes_on) = ((group[0] >> 48) as usize, group[0] >> 47 & 1 == 1);
                let shared = self.depth - class.abs_diff(self.depth);
                if group.len() == 1 {
                } else if shared == self.depth {
                    deep(group);
                } else if !goes_on {
                    // Equal suffixes, which the sort has put in order of position.
                } else if group.len() > half {
                    largest = (group, shared + 1);
                } else {
                    self.sort(group, shared + 1, scratch, deep);
                }
            }
            (items, known) = largest;
        }
        if let [one, other] = items {
            match self.compare(self.position(*one), self.position(*other)) {
                Some(Ordering::Greater) => std::mem::swap(one, other),
                Some(_) => {}
                None => deep(items),
            }
        }
    }

    /// Sorts by the word that follows `known` symbols, and marks the items that are still tied.
    fn sort_by_next_word(self, items: &mut [u64], known: usize, scratch: &mut Vec<u128>) {
        const LEN_SHIFT: u32 = 48;
        let reach = known + self.text.per_word();
        scratch.clear();
        for &item in items.iter().take(LOOK_AHEAD) {
            self.prefetch(item, known);
        }
        for (index, &item) in items.iter().enumerate() {
            if let Some(&ahead) = items.get(index + LOOK_AHEAD) {
                self.prefetch(ahead, known);
            }
            let position = self.position(item);
            let len = self.gaps.known_after(position).min(reach);
            let word = self.text.word(position + known) & self.text.first(len.saturating_sub(known));
            scratch.push(u128::from(word) << 64 | (len << LEN_SHIFT | position) as u128);
        }
        scratch.sort_unstable();
        let mut previous = u128::MAX;
        for (item, &entry) in items.iter_mut().zip(scratch.iter()) {
            // Suffixes that end within the word and agree are equal, and are in order of position now.
            let tied = (entry >> LEN_SHIFT == previous) & (entry as usize >> LEN_SHIFT == reach);
            *item = self.item(u64::from(tied) * TIED, self.position(entry as u64));
            previous = entry >> LEN_SHIFT;
        }
    }

    fn rekey(self, items: &mut [u64], known: usize, pivot: usize, pivot_len: usize) {
        accelerated(
            #[inline(always)]
            || {
                items.iter().take(LOOK_AHEAD).for_each(|&item| self.prefetch(item, known));
                for index in 0..items.len() {
                    items.get(index + LOOK_AHEAD).inspect(|&&item| self.prefetch(item, known));
                    items[index] = self.relative_item(self.position(items[index]), known, pivot, pivot_len);
                }
            },
        );
    }

    /// An item whose key is: 16 bits that rise with the shared length for suffixes up to the pivot
    /// and fall with it after; whether the suffix goes on there; and how.
    #[inline(always)]
    fn relative_item(self, position: usize, known: usize, pivot: usize, pivot_len: usize) -> u64 {
        let len = self.gaps.known_after(position);
        let limit = len.min(pivot_len);
        let known = known.min(limit);
        let shared = known + self.text.long_common_prefix(position + known, pivot + known, limit - known);
        if shared == self.depth || shared == len {
            return self.item((shared as u64) << 48, position);
        }
        let next = self.text.word(position + shared) & self.text.first(len - shared);
        let after_pivot = shared == pivot_len || next > self.text.word(pivot + shared) & self.text.first(1);
        let class = if after_pivot { 2 * self.depth - shared } else { shared };
        self.item((class as u64) << 48 | 1 << 47 | next >> 17, position)
    }
}
