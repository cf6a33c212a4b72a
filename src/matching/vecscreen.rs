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
const PROMISING: usize = 13;
const RESUMED: usize = 4;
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
    occurrences: Vec<&'a [u32]>,
    seeds: Vec<(usize, usize, Strand)>,
}

impl<'a> VectorFinder<'a> {
    pub(crate) fn new(
        index: &'a AnyIndex,
        library: usize,
        min_grade: Grade,
        strands: Strands,
    ) -> Result<Self> {
        let (dust, settled, occurrences, seeds) = Default::default();
        Ok(Self {
            index,
            table: index.words()?,
            library,
            min_grade,
            strands,
            dust,
            settled,
            occurrences,
            seeds,
        })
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
        let (mut present, mut count) = ([(0u32, 0u32); LOCKSTEP], 0);
        for (offset, at) in (0..).zip(starts.clone()) {
            let key = WordTable::key(queries.word(at));
            present[count % LOCKSTEP] = (offset, key as u32);
            count += usize::from(self.table.has(key));
        }
        self.table.look_up(present[..count].iter().map(|&(_, key)| key as usize), &mut self.occurrences);
        self.seeds.clear();
        let text = self.index.text();
        for (&(offset, _), &occurrences) in present[..count].iter().zip(&self.occurrences) {
            let at = starts.start + offset as usize;
            let own = surroundings(queries, at);
            for position in occurrences.iter().map(|&position| position as usize) {
                let stored = surroundings(text.packed(), position);
                let reverse = is_reversed((own ^ stored) << (2 * BEFORE), WORD_LEN);
                let stored =
                    std::hint::select_unpredictable(reverse, reverse_complement_word(stored) << 2, stored);
                let (goes_left, is_promising) = compare(own, stored);
                if !is_promising {
                    continue;
                }
                // Unknown bases are packed as A, and so may seem to agree.
                let is_first = !goes_left || at == run.start || {
                    let known = text.gaps().known_around(position);
                    if reverse { position + WORD_LEN == known.end } else { position == known.start }
                };
                if is_first && (!reverse || self.strands == Strands::Both) {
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

/// The word at `position` with ten bases on either side, and one more that has no use.
#[inline(always)]
fn surroundings(sequence: Packed<'_>, position: usize) -> u64 {
    match position.checked_sub(BEFORE) {
        Some(start) => sequence.word(start),
        None => sequence.word(0) >> (2 * (BEFORE - position)),
    }
}

/// For the [`surroundings`] of a word in a query and in the text: whether the bases before it agree, and whether the
/// exact match from it on is worth extending.
#[inline(always)]
fn compare(own: u64, stored: u64) -> (bool, bool) {
    const AFTER: usize = 2 * (BEFORE + WORD_LEN);
    let [own_before, stored_before] = [own, stored].map(|bases| bases >> (64 - 2 * BEFORE));
    let longer = (((own ^ stored) << AFTER).leading_zeros() as usize / 2).min(PROMISING - WORD_LEN);
    let [own_after, stored_after] = [own, stored].map(|bases| bases << (AFTER + 2 * longer));
    // A mismatch, or one base or two that only one of them has.
    let resumes =
        [(1, 1), (1, 0), (0, 1), (2, 0), (0, 2)].into_iter().fold(false, |resumes, (own, stored)| {
            let before = (own_before >> (2 * own) ^ stored_before >> (2 * stored)) << (64 - 2 * RESUMED);
            let after = (own_after << (2 * own) ^ stored_after << (2 * stored)) >> (64 - 2 * RESUMED);
            resumes | (before == 0) | (after == 0)
        });
    ((own_before ^ stored_before) & 3 == 0, resumes | (WORD_LEN + longer == PROMISING))
}
