//! A direct table of the 11-mers of a small text, from which VecScreen's alignments are seeded.

use super::{AnyIndex, is_reversed};
use crate::error::{Error, Result};
use crate::seq::{Text, reverse_complement_word};
use crate::sys::cpu::prefetch;

pub(crate) const WORD_LEN: usize = 11;
/// A word and its reverse complement have one key, which leaves out the bit that tells them apart.
const KEYS: usize = 1 << (2 * WORD_LEN - 1);

pub(crate) struct WordTable {
    /// A bit for each key that occurs, and for each 64 of those how many are set before.
    present: Vec<u64>,
    ranks: Vec<u32>,
    /// Where the positions of each key that occurs start, and then their end.
    starts: Vec<u32>,
    positions: Vec<u32>,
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
        Ok(self.words.get_or_init(|| WordTable::of(&self.text)))
    }
}

impl WordTable {
    /// That of the word that starts `bases`.
    #[inline(always)]
    pub(crate) fn key(bases: u64) -> usize {
        let (forward, reverse) = (bases >> (64 - 2 * WORD_LEN), reverse_complement_word(bases));
        let word = std::hint::select_unpredictable(is_reversed(bases, WORD_LEN), reverse, forward) as usize;
        let below = (1 << WORD_LEN) - 1;
        (word >> 1 & !below | word & below) % KEYS
    }

    fn of(text: &Text) -> Self {
        let words = || {
            let starts = text
                .gaps()
                .between(0..text.len())
                .flat_map(|run| run.start..(run.end + 1).saturating_sub(WORD_LEN));
            starts.map(|position| (position as u32, Self::key(text.packed().word(position))))
        };
        let mut present = vec![0u64; KEYS / 64];
        words().for_each(|(_, key)| present[key / 64] |= 1 << (key % 64));
        let mut keys = 0;
        let ranks = Vec::from_iter(present.iter().map(|bits| {
            keys += bits.count_ones();
            keys - bits.count_ones()
        }));
        let mut table = Self { present, ranks, starts: Vec::new(), positions: Vec::new() };

        // Each entry is first the start of the key before it, and moves on as that key's positions are filled in.
        let mut starts = vec![0; keys as usize + 2];
        words().for_each(|(_, key)| starts[table.rank(key) + 2] += 1);
        (1..starts.len()).for_each(|rank| starts[rank] += starts[rank - 1]);
        table.positions = vec![0; starts.pop().unwrap_or(0) as usize];
        words().for_each(|(position, key)| {
            let next = &mut starts[table.rank(key) + 1];
            table.positions[*next as usize] = position;
            *next += 1;
        });
        Self { starts, ..table }
    }

    #[inline(always)]
    pub(crate) fn has(&self, key: usize) -> bool {
        self.present[key / 64] >> (key % 64) & 1 == 1
    }

    #[inline(always)]
    fn rank(&self, key: usize) -> usize {
        (self.ranks[key / 64] + (self.present[key / 64] & !(u64::MAX << (key % 64))).count_ones()) as usize
    }

    /// Replaces `found` by the positions of each of some keys that the table [`has`](Self::has).
    #[inline(always)]
    pub(crate) fn look_up<'a>(
        &'a self,
        keys: impl Iterator<Item = usize> + Clone,
        found: &mut Vec<&'a [u32]>,
    ) {
        keys.clone().for_each(|key| prefetch(&self.starts, self.rank(key)));
        found.clear();
        found.extend(keys.map(|key| {
            let rank = self.rank(key);
            prefetch(&self.positions, self.starts[rank] as usize);
            &self.positions[self.starts[rank] as usize..self.starts[rank + 1] as usize]
        }));
    }
}
