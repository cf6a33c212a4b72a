//! A Bloom filter of canonical q-mers, one word a probe: all of the reference's in a full index, and its
//! minimizers in a compact one. It has no false negatives.

use std::ops::Range;

use crate::seq::{Packed, reverse_complement_word};
use crate::sys::cpu::prefetch;

/// The hash of a q-mer and its reverse complement, which says where the filter keeps them.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub(crate) struct Probe(u64);

impl Probe {
    /// Both strands are given in the lowest bits.
    #[inline(always)]
    pub(super) fn of_strands(forward: u64, reverse: u64) -> Self {
        let product = u128::from(forward.min(reverse) ^ 0x243f_6a88_85a3_08d3) * 0x9e37_79b9_7f4a_7c15;
        Self(product as u64 ^ (product >> 64) as u64)
    }

    /// The highest bits of `hash` pick the word, and the lowest 18 the bits in it.
    #[inline(always)]
    pub(super) fn of_hash(hash: u64) -> Self {
        Self(hash)
    }

    #[inline(always)]
    pub(super) fn hash(self) -> u64 {
        self.0
    }

    #[inline(always)]
    pub(super) fn word(self, words: usize) -> usize {
        ((u128::from(self.0) * words as u128) >> 64) as usize
    }

    #[inline(always)]
    pub(super) fn bits(self) -> u64 {
        1 << (self.0 & 63) | 1 << (self.0 >> 6 & 63) | 1 << (self.0 >> 12 & 63)
    }

    /// Whether its bits are set in the words of a filter.
    #[inline(always)]
    pub(super) fn is_in(self, words: &[u64]) -> bool {
        !words[self.word(words.len())] & self.bits() == 0
    }
}

/// Whether a search asks the filter first, which pays where most of what it looks for is absent.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Filtering {
    On,
    Off,
}

#[derive(Clone, Copy)]
pub(crate) struct Filter<'a> {
    words: &'a [u64],
    qmer: usize,
}

impl<'a> Filter<'a> {
    pub(super) fn new(words: &'a [u64], qmer: usize) -> Self {
        Self { words, qmer }
    }

    #[inline(always)]
    pub(crate) fn qmer(self) -> usize {
        self.qmer
    }

    /// Starts to look for the q-mer at `position`.
    #[inline(always)]
    pub(crate) fn probe(self, sequence: Packed<'_>, position: usize) -> Probe {
        let (word, unused) = (sequence.word(position), 64 - 2 * self.qmer);
        let probe = Probe::of_strands(word >> unused, reverse_complement_word(word) << unused >> unused);
        self.prefetch(probe);
        probe
    }

    #[inline(always)]
    pub(super) fn prefetch(self, probe: Probe) {
        prefetch(self.words, probe.word(self.words.len()));
    }

    /// False only if neither strand of the reference has the q-mer.
    #[inline(always)]
    pub(crate) fn may_hold(self, probe: Probe) -> bool {
        probe.is_in(self.words)
    }
}

/// Calls `visit` for each q-mer that starts in `starts`.
#[inline(always)]
pub(super) fn for_each_probe(
    text: Packed<'_>,
    starts: Range<usize>,
    qmer: usize,
    mut visit: impl FnMut(Probe),
) {
    let (unused, per_word) = (64 - 2 * qmer, 33 - qmer);
    for start in starts.clone().step_by(per_word) {
        let mut forward = text.word(start);
        let mut reverse = reverse_complement_word(forward);
        for _ in 0..per_word.min(starts.end - start) {
            visit(Probe::of_strands(forward >> unused, reverse & (u64::MAX >> unused)));
            forward <<= 2;
            reverse >>= 2;
        }
    }
}
