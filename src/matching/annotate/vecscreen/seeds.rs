//! The words that a query shares with a library, and that are worth extending.
//!
//! Every 11-mer is looked up, and one in five is in the panel by chance. So a word is a seed only if it starts an
//! exact match, and more agrees beside it. That is told from 32 bases of each, for many at a time and without branches.

use std::hint::select_unpredictable;
use std::ops::Range;

use crate::error::Result;
use crate::index::{AnyIndex, MOST_COPIES, WORD_LEN, WordTable, is_reversed};
use crate::seq::{Packed, Strand, Strands, Text, reverse_complement_word};
use crate::sys::cpu::accelerated;

/// Words that are looked up side by side, and occurrences that are compared so.
pub(super) const LOCKSTEP: usize = 512;
/// An exact match of this length is extended, and a shorter one if [`RESUMED`] bases agree after one error.
pub(super) const PROMISING: usize = 14;
const RESUMED: usize = 5;

pub(super) struct WordSeeder<'a> {
    table: &'a WordTable,
    text: &'a Text,
    strands: Strands,
    /// The last word that was shared.
    last: Option<usize>,
    /// The words that the table has: each one's position and key, then its occurrences, and its surroundings.
    present: Box<[(usize, usize); LOCKSTEP]>,
    positions: Vec<&'a [u32]>,
    own: Vec<u64>,
    pairs: Box<Pairs>,
    /// Each one's position in the query, and its occurrence.
    pub(super) seeds: Vec<(usize, usize, Strand)>,
}

/// Words, each with one of its occurrences.
struct Pairs {
    len: usize,
    /// In the query and in the text.
    places: [(usize, u32); LOCKSTEP],
    own: [u64; LOCKSTEP],
    stored: [u64; LOCKSTEP],
    /// All ones if the word one base earlier is shared too.
    follows: [u64; LOCKSTEP],
}

impl<'a> WordSeeder<'a> {
    pub(super) fn new(index: &'a AnyIndex, strands: Strands) -> Result<Self> {
        let pairs =
            Box::new(Pairs { len: 0, places: [(0, 0); _], own: [0; _], stored: [0; _], follows: [0; _] });
        let (table, text, present) = (index.words()?, index.text(), Box::new([(0, 0); _]));
        let (last, positions, own, seeds) = Default::default();
        Ok(Self { table, text, strands, last, present, positions, own, pairs, seeds })
    }

    /// Lists the seeds at up to [`LOCKSTEP`] `starts` in a `run` of known bases. `goes_on` says that those of the
    /// last call came just before.
    pub(super) fn list(
        &mut self,
        queries: Packed<'_>,
        starts: Range<usize>,
        run: &Range<usize>,
        goes_on: bool,
    ) {
        self.last = self.last.filter(|_| goes_on);
        self.seeds.clear();
        accelerated(
            #[inline(always)]
            || {
                let count = self.look_up(queries, starts);
                let mut is_simple = [false; LOCKSTEP];
                for ((is_simple, &own), &(at, _)) in
                    is_simple.iter_mut().zip(&self.own).zip(&self.present[..])
                {
                    *is_simple = plainly_masked(own, at, run) & WORD != 0;
                }
                let text = self.text.packed();
                for word in (0..count).filter(|&word| !is_simple[word]) {
                    let (at, own) = (self.present[word].0, self.own[word]);
                    let follows =
                        u64::from(self.last.replace(at).is_some_and(|last| last + 1 == at)).wrapping_neg();
                    // Where the table may have left out this word's occurrence, the next one starts the match.
                    let copies = self.positions[word];
                    if copies.len() >= MOST_COPIES && self.table.lacks_copies(self.present[word].1) {
                        self.last = None;
                    }
                    for &position in copies {
                        let (pair, pairs) = (self.pairs.len % LOCKSTEP, &mut *self.pairs);
                        (pairs.places[pair], pairs.own[pair], pairs.follows[pair]) =
                            ((at, position), own, follows);
                        (pairs.stored[pair], pairs.len) = (surroundings(text, position as usize), pair + 1);
                        if pair + 1 == LOCKSTEP {
                            self.keep_promising();
                        }
                    }
                }
                self.keep_promising();
            },
        );
    }

    /// Returns how many of the words the table has.
    #[inline(always)]
    fn look_up(&mut self, queries: Packed<'_>, starts: Range<usize>) -> usize {
        let (table, present, mut count) = (self.table, &mut *self.present, 0);
        WordTable::for_each_key(
            queries,
            starts,
            #[inline(always)]
            |at, key| {
                present[count % LOCKSTEP] = (at, key);
                count += usize::from(table.has(key));
            },
        );
        self.own.clear();
        for &(at, key) in &present[..count] {
            table.prefetch(key);
            self.own.push(surroundings(queries, at));
        }
        self.positions.clear();
        for &(_, key) in &present[..count] {
            self.positions.push(table.positions(key));
        }
        count
    }

    /// Turns the pairs into seeds.
    #[inline(always)]
    fn keep_promising(&mut self) {
        let Pairs { len, places, own, stored, follows } = &mut *self.pairs;
        let (len, mut verdicts) = (std::mem::take(len).min(LOCKSTEP), [0; LOCKSTEP]);
        for pair in 0..len {
            verdicts[pair] = verdict(own[pair], stored[pair], follows[pair]);
        }
        for pair in (0..len).filter(|&pair| verdicts[pair] != NO_SEED) {
            let (at, position) = (places[pair].0, places[pair].1 as usize);
            let reverse = is_on_reverse_strand(own[pair], stored[pair]);
            let is_at_gap = || {
                let known = self.text.gaps().known_around(position);
                if reverse { position + WORD_LEN == known.end } else { position == known.start }
            };
            if (verdicts[pair] == SEED || is_at_gap()) && (!reverse || self.strands == Strands::Both) {
                self.seeds.push((at, position, Strand::from_bit(reverse.into())));
            }
        }
    }
}

/// The bases before a word in its [`surroundings`].
const BEFORE: usize = 10;
/// The word's own bits there.
const WORD: u64 = u64::MAX << (64 - 2 * WORD_LEN) >> (2 * BEFORE);

/// A bit for some of the bases that [`dust`] masks in the [`surroundings`] of a query's word: those in 7 equal bases,
/// or in 12 that alternate. The words there have most of the occurrences, and so are dropped first.
#[inline(always)]
fn plainly_masked(bases: u64, at: usize, run: &Range<usize>) -> u64 {
    let (before, after) = (BEFORE.saturating_sub(at - run.start), (32 - BEFORE).saturating_sub(run.end - at));
    let known = 0x5555_5555_5555_5555 & u64::MAX >> (2 * before) & u64::MAX << (2 * after);
    // The bases that equal the one `period` before them, as do the three before them.
    let four_in_a_row = |period: usize| {
        let differences = bases ^ bases >> (2 * period);
        let one = !(differences | differences >> 1) & known & known >> (2 * period);
        let two = one & one >> 2;
        two & two >> 4
    };
    // From their last bases back over 4, and then over all.
    let (single, double) = (four_in_a_row(1), four_in_a_row(2));
    let widened = |ends: u64| ends | ends << 2 | ends << 4 | ends << 6;
    let (seven, twelve) = (widened(single & single >> 4), widened(double & double >> 8 & double >> 12));
    seven | seven << 6 | twelve | twelve << 8 | twelve << 16
}

/// The word at `position` with ten bases on either side, and one more that has no use.
#[inline(always)]
fn surroundings(sequence: Packed<'_>, position: usize) -> u64 {
    match position.checked_sub(BEFORE) {
        Some(start) => sequence.word(start),
        None => sequence.word(0) >> (2 * (BEFORE - position)),
    }
}

#[inline(always)]
fn is_on_reverse_strand(own: u64, stored: u64) -> bool {
    is_reversed((own ^ stored) << (2 * BEFORE), WORD_LEN)
}

/// They are words, so that the loop over pairs becomes vector instructions.
const NO_SEED: u64 = 0;
const SEED: u64 = 1;
/// Unknown bases are packed as A, so the exact match may only seem to start earlier.
const SEED_AFTER_A_GAP: u64 = 2;

/// What the [`surroundings`] of a word in a query and in the text make of it.
#[inline(always)]
fn verdict(own: u64, stored: u64, follows: u64) -> u64 {
    const AFTER: usize = 2 * (BEFORE + WORD_LEN);
    let reverse = is_on_reverse_strand(own, stored);
    let stored = select_unpredictable(reverse, reverse_complement_word(stored) << 2, stored);
    let [own_before, stored_before] = [own >> (64 - 2 * BEFORE), stored >> (64 - 2 * BEFORE)];
    let agree = |bases: usize| u64::from((own ^ stored) << AFTER >> (64 - 2 * bases) == 0);
    const { assert!(PROMISING == WORD_LEN + 3) };
    let end = AFTER as u64 + 2 * (agree(1) + agree(2));
    let [own_after, stored_after] = [own << end, stored << end];
    let resumes = |own: usize, stored: usize| {
        ((own_before >> (2 * own) ^ stored_before >> (2 * stored)) << (64 - 2 * RESUMED) == 0)
            | ((own_after << (2 * own) ^ stored_after << (2 * stored)) >> (64 - 2 * RESUMED) == 0)
    };
    // After a mismatch, or after one base or two that only one of them has.
    let is_promising =
        (agree(3) == 1) | resumes(1, 1) | resumes(1, 0) | resumes(0, 1) | resumes(2, 0) | resumes(0, 2);
    let goes_left = (own_before ^ stored_before) & 3 == 0;
    let may_be_gap = own_before & 3 == 3 * u64::from(reverse);
    select_unpredictable(
        goes_left & (follows != 0),
        select_unpredictable(may_be_gap, SEED_AFTER_A_GAP, NO_SEED),
        select_unpredictable(goes_left | is_promising, SEED, NO_SEED),
    )
}
