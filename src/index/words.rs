//! A direct table of the 11-mers of a small text, from which VecScreen's alignments are seeded.

use std::ops::Range;

use super::{AnyIndex, is_reversed};
use crate::error::{Error, Result};
use crate::seq::{Packed, Text, reverse_complement_word};
use crate::sys::cpu::{accelerated, prefetch};

pub(crate) const WORD_LEN: usize = 11;
/// A word and its reverse complement have one key, which leaves out the bit that tells them apart.
const KEYS: usize = 1 << (2 * WORD_LEN - 1);

/// Occurrences of a word in one record that follow each other within so many bases are taken for a tandem repeat's.
const LONGEST_PERIOD: u32 = 4096;
/// The table keeps so many of those, spread evenly. The copies are alike.
pub(crate) const MOST_COPIES: usize = 32;

pub(crate) struct WordTable {
    /// A bit for each key that occurs, and for each 64 of those how many are set before.
    present: Vec<u64>,
    ranks: Vec<u32>,
    /// Where the positions of each key that occurs start, and then their end.
    starts: Vec<u32>,
    positions: Vec<u32>,
    /// The ranks of the keys of which copies were left out, in order.
    thinned: Vec<usize>,
}

impl AnyIndex {
    /// The memory that [`words`](Self::words) takes, at most.
    pub(crate) fn memory_for_words(&self) -> usize {
        4 * (self.text.len() + KEYS.min(self.text.len())) + KEYS / 4
    }

    /// It is made on first use.
    pub(crate) fn words(&self) -> Result<&WordTable> {
        if self.text.len() > u32::MAX as usize {
            return Err(Error::usage(format_args!(
                "{}: a library for VecScreen's rule can have 4 Gbp at most; for a genome, look for near matches instead",
                self.name
            )));
        }
        Ok(self.words.get_or_init(|| {
            accelerated(
                #[inline(always)]
                || WordTable::of(&self.text),
            )
        }))
    }
}

impl WordTable {
    /// Visits each of some `starts` with the key of its word.
    #[inline(always)]
    pub(crate) fn for_each_key(
        sequence: Packed<'_>,
        starts: Range<usize>,
        mut visit: impl FnMut(usize, usize),
    ) {
        const PER_WORD: usize = 33 - WORD_LEN;
        let below = (1 << WORD_LEN) - 1;
        for first in starts.clone().step_by(PER_WORD) {
            let (mut forward, mut reverse) =
                (sequence.word(first), reverse_complement_word(sequence.word(first)));
            for start in first..starts.end.min(first + PER_WORD) {
                let own = forward >> (64 - 2 * WORD_LEN);
                let word =
                    std::hint::select_unpredictable(is_reversed(forward, WORD_LEN), reverse, own) as usize;
                visit(start, (word >> 1 & !below | word & below) % KEYS);
                (forward, reverse) = (forward << 2, reverse >> 2);
            }
        }
    }

    #[inline(always)]
    fn of(text: &Text) -> Self {
        let mut present = vec![0u64; KEYS / 64];
        for_each_word(
            text,
            #[inline(always)]
            |_, key| present[key / 64] |= 1 << (key % 64),
        );
        let (mut ranks, mut keys) = (Vec::with_capacity(present.len()), 0);
        for bits in &present {
            ranks.push(keys);
            keys += bits.count_ones();
        }
        let table = Self { present, ranks, starts: Vec::new(), positions: Vec::new(), thinned: Vec::new() };

        // Each entry is first the start of the key before it, and moves on as that key's positions are filled in.
        let mut starts = vec![0; keys as usize + 2];
        for_each_word(
            text,
            #[inline(always)]
            |_, key| starts[table.rank(key) + 2] += 1,
        );
        (1..starts.len()).for_each(|rank| starts[rank] += starts[rank - 1]);
        let mut positions = vec![0; starts.pop().unwrap_or(0) as usize];
        for_each_word(
            text,
            #[inline(always)]
            |position, key| {
                let next = &mut starts[table.rank(key) + 1];
                positions[*next as usize] = position as u32;
                *next += 1;
            },
        );
        Self { starts, positions, ..table }.without_surplus_copies(text)
    }

    fn without_surplus_copies(mut self, text: &Text) -> Self {
        let are_copies = |&one: &u32, &next: &u32| {
            next - one <= LONGEST_PERIOD && text.gaps().known_around(one as usize).contains(&(next as usize))
        };
        let (mut len, mut kept) = (0, Vec::new());
        for rank in 0..self.starts.len() - 1 {
            let own = std::mem::replace(&mut self.starts[rank], len as u32) as usize
                ..self.starts[rank + 1] as usize;
            if own.len() > MOST_COPIES {
                kept.clear();
                for copies in self.positions[own.clone()].chunk_by(are_copies) {
                    let count = copies.len().min(MOST_COPIES);
                    kept.extend((0..count).map(|nth| copies[nth * (copies.len() - 1) / (count - 1).max(1)]));
                }
                self.thinned.extend((kept.len() < own.len()).then_some(rank));
                self.positions[len..][..kept.len()].copy_from_slice(&kept);
                len += kept.len();
            } else if own.start > len {
                self.positions.copy_within(own.clone(), len);
                len += own.len();
            } else {
                len = own.end;
            }
        }
        self.starts.pop();
        self.starts.push(len as u32);
        self
    }

    #[inline(always)]
    pub(crate) fn has(&self, key: usize) -> bool {
        self.present[key / 64] >> (key % 64) & 1 == 1
    }

    /// Whether some occurrences of a key that it [`has`](Self::has) were left out.
    pub(crate) fn lacks_copies(&self, key: usize) -> bool {
        self.thinned.binary_search(&self.rank(key)).is_ok()
    }

    #[inline(always)]
    fn rank(&self, key: usize) -> usize {
        (self.ranks[key / 64] + (self.present[key / 64] & !(u64::MAX << (key % 64))).count_ones()) as usize
    }

    /// Starts to fetch what [`positions`](Self::positions) will read.
    #[inline(always)]
    pub(crate) fn prefetch(&self, key: usize) {
        prefetch(&self.starts, self.rank(key));
    }

    /// Those of a key that the table [`has`](Self::has). They are being fetched.
    #[inline(always)]
    pub(crate) fn positions(&self, key: usize) -> &[u32] {
        let rank = self.rank(key);
        prefetch(&self.positions, self.starts[rank] as usize);
        &self.positions[self.starts[rank] as usize..self.starts[rank + 1] as usize]
    }
}

#[inline(always)]
fn for_each_word(text: &Text, mut visit: impl FnMut(usize, usize)) {
    for run in text.gaps().between(0..text.len()) {
        WordTable::for_each_key(text.packed(), run.start..(run.end + 1).saturating_sub(WORD_LEN), &mut visit);
    }
}
