//! A query's hits, in the order of its rows.

use bytemuck::{Pod, Zeroable};

use crate::seq::Strand;
use crate::util::sorter::Sorter;

/// An occurrence of a whole query. Hits sort by distance, start, end and strand.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct TextHit {
    pub(crate) distance: usize,
    /// A position in the text.
    pub(crate) start: usize,
    /// The end, then a bit for the strand and one for whether there are gaps.
    rest: usize,
}

impl TextHit {
    #[inline]
    pub(super) fn new(distance: usize, start: usize, end: usize, strand: Strand, gapped: bool) -> Self {
        Self { distance, start, rest: end << 2 | (strand as usize) << 1 | usize::from(gapped) }
    }

    /// The same alignment at another start.
    pub(super) fn moved_to(self, start: usize) -> Self {
        Self::new(self.distance, start, start + self.end() - self.start, self.strand(), self.gapped())
    }

    #[inline]
    pub(crate) fn end(self) -> usize {
        self.rest >> 2
    }

    #[inline]
    pub(crate) fn strand(self) -> Strand {
        Strand::from_bit(self.rest as u64 >> 1)
    }

    #[inline]
    pub(super) fn gapped(self) -> bool {
        self.rest & 1 == 1
    }
}

/// A hit that several seeds find is kept once, and millions of them go to disk.
pub(crate) type Hits = Sorter<TextHit>;
