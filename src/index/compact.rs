//! The compact index: a suffix array of only the suffixes that start at minimizers.
//!
//! Rows are ordered by a hash of the minimizer's canonical k-mer, so one look-up serves both strands.
//! The rows that agree in table slot and tag are a *group*. A small group is read whole. A large one,
//! from a repeat, is stored twice: sorted by the k-mer and what follows it, and by the same on the
//! other strand. Binary searches then give the longest extension to either side.

mod flank;
mod gap_minimizers;
mod prober;
mod search;
mod seeds;

use std::ops::Range;

pub(crate) use flank::Flank;
pub(crate) use gap_minimizers::{GapMinimizers, MAX_UNKNOWN};
pub(crate) use prober::Prober;
pub(crate) use search::{Bisection, Needle, SampleLookup};
pub(crate) use seeds::{MinimizerSeed, Seeder};

use super::format::TAG_BITS;
use super::{Filter, Probe, Rows, Sampling};
use crate::seq::{Gaps, Packed, reverse_complement_word};

/// The bits of a key after those of its slot. Those beyond the tag's serve only the filter.
pub(super) const KEY_BITS_AFTER_SLOT: u32 = TAG_BITS + 3;

/// Whether the k-mer that starts `word` is the reverse complement of its canonical form, which has A or
/// C in the middle.
#[inline(always)]
pub(crate) fn is_reversed(word: u64, kmer: usize) -> bool {
    word >> (64 - kmer) & 1 == 1
}

/// A hash of the canonical form of the k-mer that starts `word`. Its highest bits are the k-mer's key.
#[inline(always)]
pub(super) fn hash_kmer(word: u64, kmer: usize) -> u64 {
    let (forward, reverse) =
        (word >> (64 - 2 * kmer), reverse_complement_word(word) & !(u64::MAX << (2 * kmer)));
    let canonical = std::hint::select_unpredictable(is_reversed(word, kmer), reverse, forward);
    (canonical ^ 0x243f_6a88_85a3_08d3).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// Where the filter keeps a key: its word rises with the key, so that chunks are built apart.
#[inline(always)]
pub(super) fn probe_of(hash: u64, table_bits: u32) -> Probe {
    let below_key = u64::MAX >> (table_bits + KEY_BITS_AFTER_SLOT);
    let mixed = (hash | below_key).swap_bytes().wrapping_mul(0xbf58_476d_1ce4_e5b9);
    Probe::of_hash(hash & !below_key | mixed >> 46)
}

/// The sections of a compact index that searches read.
#[derive(Clone, Copy)]
pub(crate) struct SampledArray<'a> {
    pub(crate) sampling: Sampling,
    pub(crate) rows: Rows<'a>,
    pub(crate) text: Packed<'a>,
    pub(crate) gaps: &'a Gaps,
    pub(super) filter: Filter<'a>,
    pub(super) table_bits: u32,
}

impl SampledArray<'_> {
    /// Where the k-mer that starts `word` is kept.
    #[inline(always)]
    pub(crate) fn probe(&self, word: u64) -> Probe {
        probe_of(hash_kmer(word, self.sampling.scheme.kmer), self.table_bits)
    }

    #[inline(always)]
    pub(crate) fn prefetch_filter(&self, kmer: Probe) {
        self.filter.prefetch(kmer);
    }

    /// False only if the k-mer has no row.
    #[inline(always)]
    pub(crate) fn may_hold(&self, kmer: Probe) -> bool {
        self.filter.may_hold(kmer)
    }

    #[inline(always)]
    pub(crate) fn is_large(&self, group: &Range<usize>) -> bool {
        group.len() > self.sampling.small_group
    }

    /// The rows of a group that have each of its suffixes once.
    #[inline(always)]
    pub(crate) fn once(&self, group: &Range<usize>) -> Range<usize> {
        group.start..if self.is_large(group) { group.start.midpoint(group.end) } else { group.end }
    }

    /// Fetches the text around a row's k-mer, and returns its position.
    #[inline(always)]
    pub(crate) fn prefetch_text(&self, row: usize) -> usize {
        let position = self.rows.position(row);
        self.text.prefetch(position.saturating_sub(96));
        self.text.prefetch(position + 128);
        position
    }
}
