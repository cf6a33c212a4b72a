//! A k-mer and what follows it on one strand: what large groups are sorted by, and what a seed is extended along.

use std::ops::Range;

use super::is_reversed;
use crate::seq::{Packed, reverse_complement_word};

/// A k-mer and the bases after it; or its reverse complement and that of the bases before it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Flank {
    /// The k-mer's start, or on the reverse strand its end.
    origin: usize,
    /// The k-mer's bases included.
    pub(crate) len: usize,
    reverse: bool,
}

impl Flank {
    /// That of the k-mer at `position`, as far as it lies `within` a stretch.
    #[inline(always)]
    pub(crate) fn new(position: usize, kmer: usize, reverse: bool, within: &Range<usize>) -> Self {
        let (origin, len) = std::hint::select_unpredictable(
            reverse,
            (position + kmer, position + kmer - within.start),
            (position, within.end - position),
        );
        Self { origin, len, reverse }
    }

    /// The longer of the two.
    #[inline(always)]
    pub(crate) fn longer(position: usize, kmer: usize, within: &Range<usize>) -> Self {
        Self::new(position, kmer, position + kmer - within.start > within.end - position, within)
    }

    #[inline(always)]
    pub(crate) fn is_reverse(self) -> bool {
        self.reverse
    }

    /// Which of a group's two orders has this flank: 0 if it starts with the canonical k-mer, else 1.
    #[inline(always)]
    pub(super) fn order(self, sequence: Packed<'_>, kmer: usize) -> usize {
        is_reversed(self.word(sequence, 0), kmer).into()
    }

    /// Where its base at `offset` lies in the sequence.
    #[inline(always)]
    pub(crate) fn position(self, offset: usize) -> usize {
        if self.reverse { self.origin - 1 - offset } else { self.origin + offset }
    }

    /// The 32 bases from `offset` on, which is at most its length. Those past its end are arbitrary.
    #[inline(always)]
    pub(crate) fn word(self, sequence: Packed<'_>, offset: usize) -> u64 {
        // The strands of a repeat's copies are mixed, so a branch on the strand would be mispredicted.
        let end = self.origin.wrapping_sub(offset);
        if end < 32 && self.reverse {
            return reverse_complement_word(sequence.word_before(end));
        }
        let start = std::hint::select_unpredictable(self.reverse, end.wrapping_sub(32), self.origin + offset);
        let word = sequence.word(start);
        std::hint::select_unpredictable(self.reverse, reverse_complement_word(word), word)
    }
}
