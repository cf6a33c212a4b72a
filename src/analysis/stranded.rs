//! A text followed by its reverse complement, for analyses that sort both strands together.

use std::ops::Range;

use super::budget::SpareMemory;
use crate::error::Result;
use crate::index::Index;
use crate::index::build::{IndexKind, Limits, index_as};
use crate::seq::{Alphabet, Catalog, Census, Strand, Strands, Text, reverse_complement_word};

/// Where the strands of a text lie in its copy.
#[derive(Clone, Copy)]
pub(super) struct Stranded {
    /// The positions of one strand.
    len: usize,
    pub(super) both: bool,
}

impl Stranded {
    pub(super) fn new(text: &Text, strands: Strands) -> Self {
        Self::of_len(text.len(), text.alphabet(), strands)
    }

    pub(super) fn of_len(len: usize, alphabet: Alphabet, strands: Strands) -> Self {
        Self { len, both: alphabet.strands(strands).len() == 2 }
    }

    /// Where a stretch of the forward strand lies as read on the reverse one, and the other way round.
    #[inline]
    pub(super) fn mirror(self, stretch: Range<usize>) -> Range<usize> {
        // Only a damaged index gives a stretch that holds the last position.
        let last = 2 * self.len - 1;
        last.saturating_sub(stretch.end)..last.saturating_sub(stretch.start)
    }

    /// The strand that `len` bases from `position` of the copy are on, and their start in the text.
    #[inline]
    pub(super) fn origin(self, position: usize, len: usize) -> (Strand, usize) {
        match position < self.len {
            true => (Strand::Forward, position),
            false => (Strand::Reverse, self.mirror(position..position + len).start),
        }
    }

    pub(super) fn copy(self, text: &Text) -> Text {
        let (packed, mut gaps) = (text.packed(), text.gaps().runs().to_vec());
        let len = if self.both { 2 * self.len } else { self.len };
        let size = Text::packed_size(text.alphabet(), len) / 8;
        let mut words = Vec::with_capacity(size);
        words.extend_from_slice(packed.words());
        words.resize(size, 0);
        if self.both {
            // The gaps are left as they are, zero.
            for stretch in text.gaps().between(0..self.len) {
                let mirrored = self.mirror(stretch.clone());
                for done in (0..stretch.len()).step_by(32) {
                    let word = reverse_complement_word(packed.word_before(stretch.end - done));
                    let bit = 2 * (mirrored.start + done);
                    let pair = u128::from(word & packed.first(stretch.len() - done)) << (64 - bit % 64);
                    words[bit / 64] |= (pair >> 64) as u64;
                    words[bit / 64 + 1] |= pair as u64;
                }
            }
            let mirrored = text.gaps().runs().iter().rev().map(|run| self.mirror(run.clone()));
            for run in mirrored.chain(std::iter::once(len - 1..len)) {
                match gaps.last_mut() {
                    Some(last) if last.end >= run.start => last.end = run.end,
                    _ => gaps.push(run),
                }
            }
        }
        Text::new(text.alphabet(), Text::storage(words), len, gaps)
    }
}

/// Sorts the suffixes of a [copy](Stranded::copy), which becomes the index's one record.
pub(super) fn sort(copy: Text, spare: SpareMemory, limits: Limits) -> Result<Index> {
    let census = Census::of_bare_text(copy.len(), copy.gaps().runs().len() + 1);
    // `spare` is beyond the least for sorting, so this leaves out whatever else is held meanwhile.
    let memory = census.least_memory(copy.alphabet()) + spare.0;
    let catalog = Catalog { ends: vec![copy.len()], header_ends: vec![0], ..Catalog::default() };
    let limits = Limits { memory, ..limits };
    Index::of(index_as(IndexKind::Unfiltered, "the sequences".to_owned(), copy, catalog, limits)?.into())
}
