//! Local alignments to a library of vectors, under the scores and [grades](grade) of NCBI's VecScreen.
//!
//! Every 11-mer of a query is looked up. One in four is in the library by chance, so a shared word is
//! [extended](super::extension) only if more of the two agree beside it. The alignment counts if the word's exact
//! match has 11 bases in a row that [`dust`] does not mask.

mod dust;
pub(crate) mod grade;
#[cfg(test)]
mod tests;

use std::ops::Range;

use dust::Dust;
use grade::{Grade, GradedMatch, thin_out};

use super::annotation::LibraryMatch;
use super::counted::CountedMatch;
use super::extension::{Alignment, QuerySeed, Scoring};
use crate::error::Result;
use crate::index::{AnyIndex, WORD_LEN, WordTable, is_reversed};
use crate::seq::{Packed, Queries, Strand, Strands, reverse_complement_word};
use crate::sys::cpu::accelerated;

/// Words that are looked up side by side.
const LOCKSTEP: usize = 512;
/// An exact match of this length is extended, and a shorter one if [`RESUMED`] bases agree after one error.
const PROMISING: usize = 14;
const RESUMED: usize = 5;
/// The other words on an alignment with this score are not extended: whatever they gave would be strong too.
const SETTLED: usize = 60;

struct VecScreenScores;

impl Scoring for VecScreenScores {
    const MATCH: u8 = 1;
    const MISMATCH: u8 = 5;
    const GAP_OPEN: u8 = 3;
    const GAP_BASE: u8 = 3;
    const DROP: u8 = 25;
    const ESTABLISHED: usize = 0;
    const TRIAL: usize = 0;

    #[inline(always)]
    fn worths(&self, _: u128, _: usize, _: u64) -> [u8; 32] {
        [Self::MATCH; 32]
    }
}

/// Part of a query that is searched as if it were a sequence of its own. Positions count from the query's start.
pub(crate) struct Searched<'a> {
    pub(crate) queries: &'a Queries,
    pub(crate) query: usize,
    pub(crate) whole: Range<usize>,
    /// Where alignments are seeded.
    pub(crate) seeded: Range<usize>,
}

/// A word of a query that the library has.
struct SharedWord<'a> {
    at: usize,
    /// Its [`surroundings`].
    own: u64,
    /// Whether the word one base earlier is shared too.
    follows_a_word: bool,
    positions: &'a [u32],
}

/// One thread's working memory for aligning to one library.
pub(crate) struct VectorFinder<'a> {
    index: &'a AnyIndex,
    table: &'a WordTable,
    /// The number that its matches bear.
    library: usize,
    min_grade: Grade,
    strands: Strands,
    dust: Dust,
    /// Those alignments with a [`SETTLED`] score that reach beyond the last seed.
    settled: Vec<Alignment>,
    words: Vec<SharedWord<'a>>,
    seeds: Vec<(usize, usize, Strand)>,
}

impl<'a> VectorFinder<'a> {
    pub(crate) fn new(
        index: &'a AnyIndex,
        library: usize,
        min_grade: Grade,
        strands: Strands,
    ) -> Result<Self> {
        let (dust, settled, words, seeds) = Default::default();
        Ok(Self { index, table: index.words()?, library, min_grade, strands, dust, settled, words, seeds })
    }

    /// Appends the alignments that have the least grade, but maybe not those that another outdoes.
    pub(crate) fn search(&mut self, searched: &Searched<'_>, found: &mut Vec<GradedMatch>) {
        let (queries, first) = (searched.queries, searched.queries.span(searched.query).start);
        let [whole, seeded] =
            [&searched.whole, &searched.seeded].map(|range| first + range.start..first + range.end);
        self.settled.clear();
        for run in queries.known_beside(searched.query, seeded.clone()) {
            let run = run.start.max(whole.start)..run.end.min(whole.end);
            let starts = run.start.max(seeded.start)..(run.end.min(seeded.end) + 1).saturating_sub(WORD_LEN);
            self.dust.begin(run.clone());
            self.words.clear();
            for start in starts.clone().step_by(LOCKSTEP) {
                accelerated(
                    #[inline(always)]
                    || self.list_seeds(queries.packed(), start..starts.end.min(start + LOCKSTEP), &run),
                );
                for number in 0..self.seeds.len() {
                    let (at, position, strand) = self.seeds[number];
                    let seed = QuerySeed {
                        queries: queries.packed(),
                        position: at,
                        kmer: WORD_LEN,
                        score: WORD_LEN,
                        within: whole.clone(),
                        unknown: queries.unknown(searched.query),
                        enough: (usize::MAX, usize::MAX),
                    };
                    let Some((grade, alignment)) = self.align(&seed, &run, position, strand) else {
                        continue;
                    };
                    if found.len() == found.capacity() {
                        thin_out(found);
                        found.reserve(found.len());
                    }
                    let matched = CountedMatch::of(&alignment, first);
                    found.push(GradedMatch {
                        grade,
                        found: LibraryMatch { library: self.library, matched, score: alignment.score },
                    });
                }
            }
        }
    }

    /// Lists those words at `starts` that begin an exact match that is worth extending, with their occurrences.
    #[inline(always)]
    fn list_seeds(&mut self, queries: Packed<'_>, starts: Range<usize>, run: &Range<usize>) {
        let (table, text) = (self.table, self.index.text());
        let (mut present, mut count) = ([(0u32, 0u32); LOCKSTEP], 0);
        WordTable::for_each_key(
            queries,
            starts.clone(),
            #[inline(always)]
            |at, key| {
                present[count % LOCKSTEP] = ((at - starts.start) as u32, key as u32);
                count += usize::from(table.has(key));
            },
        );
        for &(_, key) in &present[..count] {
            table.prefetch(key as usize);
        }
        let mut last = self.words.last().map(|word| word.at);
        self.words.clear();
        for &(offset, key) in &present[..count] {
            let at = starts.start + offset as usize;
            let (own, positions) = (surroundings(queries, at), table.positions(key as usize));
            if plainly_masked(own, at, run) & WORD == 0 {
                let follows_a_word = last.replace(at).is_some_and(|last| last + 1 == at);
                self.words.push(SharedWord { at, own, follows_a_word, positions });
            }
        }

        self.seeds.clear();
        for &SharedWord { at, own, follows_a_word, positions } in &self.words {
            for &position in positions {
                let (position, stored) = (position as usize, surroundings(text.packed(), position as usize));
                let reverse = is_reversed((own ^ stored) << (2 * BEFORE), WORD_LEN);
                let stored =
                    std::hint::select_unpredictable(reverse, reverse_complement_word(stored) << 2, stored);
                let goes_left = (own ^ stored) >> (64 - 2 * BEFORE) & 3 == 0;
                // Unknown bases are packed as A, and so an A may only seem to agree.
                let may_be_gap = own >> (64 - 2 * BEFORE) & 3 == 3 * u64::from(reverse);
                let is_inside = goes_left & follows_a_word;
                if (is_inside & !may_be_gap) || !(goes_left || is_promising(own, stored)) {
                    continue;
                }
                let is_at_gap = || {
                    let known = text.gaps().known_around(position);
                    if reverse { position + WORD_LEN == known.end } else { position == known.start }
                };
                if (!is_inside || is_at_gap()) && (!reverse || self.strands == Strands::Both) {
                    self.seeds.push((at, position, Strand::from_bit(reverse.into())));
                }
            }
        }
    }

    fn align(
        &mut self,
        seed: &QuerySeed<'_>,
        run: &Range<usize>,
        position: usize,
        strand: Strand,
    ) -> Option<(Grade, Alignment)> {
        let text = self.index.text();
        self.settled.retain(|alignment| alignment.query.end > seed.position);
        if self
            .settled
            .iter()
            .any(|alignment| alignment.passes_near(seed.position, position..position + WORD_LEN, strand))
        {
            return None;
        }
        let alignment = seed.extend(&VecScreenScores, (text.packed(), text.gaps()), position, strand);
        let grade =
            Grade::of(alignment.score, &alignment.query, &seed.within).filter(|&it| it >= self.min_grade)?;
        let exact = seed.exact_end(run.end, (text.packed(), text.gaps()), position, strand);
        let mut unmasked = (seed.position..exact).scan(0, |len, at| {
            *len = if self.dust.is_masked(seed.queries, at) { 0 } else { *len + 1 };
            Some(*len)
        });
        unmasked.find(|&len| len == WORD_LEN)?;
        if alignment.score >= SETTLED {
            self.settled.push(alignment.clone());
        }
        Some((grade, alignment))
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

/// For the [`surroundings`] of a word in a query and in the text: whether the exact match from it on is worth extending.
#[inline(always)]
fn is_promising(own: u64, stored: u64) -> bool {
    const AFTER: usize = 2 * (BEFORE + WORD_LEN);
    let [own_before, stored_before] = [own, stored].map(|bases| bases >> (64 - 2 * BEFORE));
    let longer = (((own ^ stored) << AFTER).leading_zeros() as usize / 2).min(PROMISING - WORD_LEN);
    let [own_after, stored_after] = [own, stored].map(|bases| bases << (AFTER + 2 * longer));
    let resumes = |own: usize, stored: usize| {
        (own_before >> (2 * own) ^ stored_before >> (2 * stored)) << (64 - 2 * RESUMED) == 0
            || (own_after << (2 * own) ^ stored_after << (2 * stored)) >> (64 - 2 * RESUMED) == 0
    };
    // After a mismatch, or after one base or two that only one of them has.
    WORD_LEN + longer == PROMISING
        || resumes(1, 1)
        || resumes(1, 0)
        || resumes(0, 1)
        || resumes(2, 0)
        || resumes(0, 2)
}
