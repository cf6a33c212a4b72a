//! Which suffixes a compact index keeps, and how it orders them.

use crate::error::{Error, Result};
use crate::seq::Scheme;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Sampling {
    /// Every match of this length can be found.
    pub(crate) min_len: usize,
    pub(crate) scheme: Scheme,
    /// The most rows of a small group.
    pub(crate) small_group: usize,
    /// The rows of a large group are sorted by this many bases, the k-mer's included.
    pub(crate) depth: usize,
}

impl Sampling {
    /// The lengths that an index can be built for.
    pub(crate) const LENGTHS: std::ops::RangeInclusive<usize> = 24..=100;
    pub(super) const MAX_DEPTH: usize = 256;

    pub(crate) fn for_min_len(min_len: usize) -> Result<Self> {
        let (least, most) = Self::LENGTHS.into_inner();
        let scheme = Scheme::sparsest(min_len.min(most)).filter(|_| Self::LENGTHS.contains(&min_len));
        let refusal = || {
            Error::usage(format_args!(
                "a compact index is for matches of {least} to {most} bases, not {min_len}"
            ))
        };
        Ok(Self { min_len, scheme: scheme.ok_or_else(refusal)?, small_group: 16, depth: Self::MAX_DEPTH })
    }

    /// The bits of a large index's filter for each row. Only a database's volumes leave their groups unsorted. Each of
    /// those is asked for the k-mers of all the others, so a false positive costs it more.
    pub(super) fn filter_bits(&self) -> usize {
        if self.depth == self.scheme.kmer { 10 } else { 6 }
    }

    pub(super) fn is_valid(&self) -> bool {
        self.scheme.is_valid()
            && self.scheme.span() <= self.min_len
            && self.small_group > 0
            && (self.scheme.kmer..=Self::MAX_DEPTH).contains(&self.depth)
    }
}
