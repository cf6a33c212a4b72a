//! Local alignments to a library of vectors, under the scores and [grades](grade) of NCBI's VecScreen.
//!
//! Each of the [seeds] is [extended](super::extension). The alignment counts if the seed's exact match has 11 bases
//! in a row that [`dust`] does not mask.

mod dust;
pub(crate) mod grade;
mod seeds;
#[cfg(test)]
mod tests;

use std::ops::Range;

use dust::Dust;
use grade::{GradedMatch, thin_out};
use seeds::{LOCKSTEP, WordSeeder};

use super::interval::{Grade, LibraryMatch};
use crate::error::Result;
use crate::index::{AnyIndex, WORD_LEN};
use crate::matching::align::extension::{Alignment, QuerySeed, Scoring};
use crate::matching::screen::intervals::CountedMatch;
use crate::seq::{Queries, Strand, Strands};
use crate::util::allowance::spend;
use crate::util::interrupt::checkpoint;

/// The other words on an alignment with this score are not extended: whatever they gave would be strong too.
const SETTLED: usize = 60;
/// Where so many of those lie in one record, no other word of it is extended. A tandem repeat has one for each period.
const MOST_SETTLED: usize = 8;

struct VecScreenScores;

impl Scoring for VecScreenScores {
    const MATCH: u8 = 1;
    const MISMATCH: u8 = 5;
    const GAP_OPEN: u8 = 3;
    const GAP_BASE: u8 = 3;
    const DROP: u8 = 25;
    const TAKES_TIES: bool = false;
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
    /// The number that its matches bear.
    library: usize,
    dust: Dust,
    /// Where the next word starts that is not masked, as far as that has been asked for.
    unmasked: Option<usize>,
    /// Where the last alignment ends that was dropped for want of one. Up to there, [`dust`] is asked first.
    simple_until: usize,
    /// Those alignments with a [`SETTLED`] score that reach beyond the last seed.
    settled: Vec<Alignment>,
    seeder: WordSeeder<'a>,
}

impl<'a> VectorFinder<'a> {
    pub(crate) fn new(index: &'a AnyIndex, library: usize, strands: Strands) -> Result<Self> {
        let seeder = WordSeeder::new(index, strands)?;
        Ok(Self {
            index,
            library,
            dust: Dust::default(),
            unmasked: None,
            simple_until: 0,
            settled: Vec::new(),
            seeder,
        })
    }

    /// Appends the alignments that have a grade, or would beside another, but maybe not those that another outdoes.
    pub(crate) fn search(&mut self, searched: &Searched<'_>, found: &mut Vec<GradedMatch>) {
        let (queries, first) = (searched.queries, searched.queries.span(searched.query).start);
        let [whole, seeded] =
            [&searched.whole, &searched.seeded].map(|range| first + range.start..first + range.end);
        self.settled.clear();
        for run in queries.known_beside(searched.query, seeded.clone()) {
            let run = run.start.max(whole.start)..run.end.min(whole.end);
            let starts = run.start.max(seeded.start)..(run.end.min(seeded.end) + 1).saturating_sub(WORD_LEN);
            self.dust.begin(run.clone());
            (self.unmasked, self.simple_until) = (None, 0);
            for start in starts.clone().step_by(LOCKSTEP) {
                checkpoint();
                self.seeder.list(
                    queries.packed(),
                    start..starts.end.min(start + LOCKSTEP),
                    &run,
                    start > starts.start,
                );
                for number in 0..self.seeder.seeds.len() {
                    let (at, position, strand) = self.seeder.seeds[number];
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
                        spend(found.len() * size_of::<GradedMatch>());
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

    fn align(
        &mut self,
        seed: &QuerySeed<'_>,
        run: &Range<usize>,
        position: usize,
        strand: Strand,
    ) -> Option<(Grade, Alignment)> {
        let text = self.index.text();
        self.settled.retain(|alignment| alignment.query.end > seed.position);
        let is_on = |it: &Alignment| it.passes_near(seed.position, position..position + WORD_LEN, strand);
        let is_crowded = || {
            let known = text.gaps().known_around(position);
            self.settled.iter().filter(|it| known.contains(&it.target.start)).count() >= MOST_SETTLED
        };
        if self.settled.iter().any(is_on) || (self.settled.len() >= MOST_SETTLED && is_crowded()) {
            return None;
        }
        if seed.position < self.simple_until && !self.has_unmasked_word(seed, run, position, strand) {
            return None;
        }
        let alignment = seed.extend(&VecScreenScores, (text.packed(), text.gaps()), position, strand);
        let grade =
            Grade::of(alignment.score, &alignment.query, &seed.within).or(Grade::pending(alignment.score))?;
        if !self.has_unmasked_word(seed, run, position, strand) {
            self.simple_until = alignment.query.end;
            return None;
        }
        if alignment.score >= SETTLED {
            self.settled.push(alignment.clone());
        }
        Some((grade, alignment))
    }

    /// Whether the exact match that starts with an occurrence of a seed holds one.
    fn has_unmasked_word(
        &mut self,
        seed: &QuerySeed<'_>,
        run: &Range<usize>,
        position: usize,
        strand: Strand,
    ) -> bool {
        let (text, known) = (self.index.text(), self.unmasked.filter(|&start| start >= seed.position));
        let start = *self.unmasked.insert(known.unwrap_or_else(|| {
            let mut len = 0;
            let ends_word = |&at: &usize| {
                len = if self.dust.is_masked(seed.queries, at) { 0 } else { len + 1 };
                len == WORD_LEN
            };
            (seed.position..run.end).find(ends_word).map_or(run.end, |last| last + 1 - WORD_LEN)
        }));
        // That word is compared first, since all of a long array may lie before it.
        let offset = start - seed.position;
        let there =
            if strand == Strand::Forward { Some(position + offset) } else { position.checked_sub(offset) };
        let word = QuerySeed { position: start, ..seed.clone() };
        start < run.end
            && there.is_some_and(|there| {
                there < text.len() && word.strand_at(text.packed(), there) == Some(strand)
            })
            && seed.exact_end(run.end, (text.packed(), text.gaps()), position, strand) >= start + WORD_LEN
    }
}
