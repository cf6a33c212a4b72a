//! Asking the filter of either kind of index whether a k-mer can have a row.

use super::compact::{hash_kmer, probe_of};
use super::{AnyIndex, Filter, Probe, Suffixes};
use crate::seq::Packed;

#[derive(Clone, Copy)]
pub(crate) enum KmerFilter<'a> {
    /// With the bits of the index's table.
    OfMinimizers(Filter<'a>, u32),
    OfQmers(Filter<'a>),
    /// The q-mers are longer than the k-mers, so all of those pass.
    Absent,
}

impl AnyIndex {
    /// In a compact index, `kmer` is the length of its minimizers.
    #[inline(always)]
    pub(crate) fn kmer_filter(&self, kmer: usize) -> KmerFilter<'_> {
        match self.suffixes() {
            Suffixes::Sampled(array) => KmerFilter::OfMinimizers(array.filter, array.table_bits),
            Suffixes::All(array) => array.filter(kmer).map_or(KmerFilter::Absent, KmerFilter::OfQmers),
        }
    }
}

impl KmerFilter<'_> {
    /// Starts to look for the k-mer at `position`.
    #[inline(always)]
    pub(crate) fn probe(self, sequence: Packed<'_>, position: usize) -> Probe {
        match self {
            Self::OfMinimizers(filter, table_bits) => {
                let probe = probe_of(hash_kmer(sequence.word(position), filter.qmer()), table_bits);
                filter.prefetch(probe);
                probe
            }
            Self::OfQmers(filter) => filter.probe(sequence, position),
            Self::Absent => Probe::default(),
        }
    }

    #[inline(always)]
    pub(crate) fn may_hold(self, probe: Probe) -> bool {
        match self {
            Self::OfMinimizers(filter, _) | Self::OfQmers(filter) => filter.may_hold(probe),
            Self::Absent => true,
        }
    }
}
