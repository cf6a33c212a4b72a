//! Every place where a whole query occurs with at most k mismatches, or k edits.
//!
//! A [plan](plan) cuts the query into pieces, one of which must occur with few errors. Their
//! [seeds](seeds) are looked up in the index, and each place is verified against the text: by XOR
//! and a population count for [mismatches](hamming), by furthest-reaching diagonals for
//! [edits](edits). Where seeds would be too common, a vector scan of the text replaces them.

mod align;
mod blocks;
mod edits;
mod hamming;
mod hits;
pub(crate) mod landau_vishkin;
mod myers;
pub(crate) mod pairs;
mod pattern;
mod plan;
mod seeds;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub(crate) use align::{Aligner, Operation, push_cigar};
use edits::EditVerifier;
pub(crate) use hits::{Hit, Hits};
pub(crate) use pattern::Pattern;
use plan::{Plan, Planner};
use seeds::{Seed, Seeds};

use crate::error::{Error, Result};
use crate::index::AnyIndex;
use crate::seq::{Queries, Strands};
use crate::sys::cpu::accelerated;

/// Seeds that are looked up together, and places whose text is fetched together.
const SEEDS: usize = 256;
const PLACES: usize = 64;

/// What counts as a hit.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Tolerance {
    pub(crate) max_distance: usize,
    /// Whether insertions and deletions are allowed.
    pub(crate) edits: bool,
    /// With edits, whether an end is reported though a better one is near.
    pub(crate) all_ends: bool,
    /// Whether IUPAC codes in queries stand for their bases.
    pub(crate) iupac: bool,
    pub(crate) strands: Strands,
}

impl Tolerance {
    /// Refuses more edits than an alignment can count.
    pub(crate) fn check(&self) -> Result<()> {
        match self.edits && self.max_distance > align::MAX_EDITS {
            true => Err(Error::usage(format_args!("at most {} edits can be allowed", align::MAX_EDITS))),
            false => Ok(()),
        }
    }
}

/// Takes a query's number, its pattern on each strand, and its hits.
pub(crate) trait Emit: FnMut(usize, &[Pattern<'_>], &mut Hits) -> Result<()> {}
impl<F: FnMut(usize, &[Pattern<'_>], &mut Hits) -> Result<()>> Emit for F {}

/// One thread's means to find hits in one index.
pub(crate) struct Finder<'a> {
    index: &'a AnyIndex,
    tolerance: Tolerance,
    planner: Planner,
    seeds: Seeds,
    edits: EditVerifier,
    hits: Hits,
}

impl<'a> Finder<'a> {
    pub(crate) fn new(index: &'a AnyIndex, tolerance: Tolerance) -> Self {
        let (seeds, edits, hits) = Default::default();
        Self { index, tolerance, planner: Planner::new(index, tolerance), seeds, edits, hits }
    }

    /// The first query that the index is too sparse to seed, so that the whole text is scanned for it.
    pub(crate) fn first_unseeded<'l>(
        &mut self,
        queries: &Queries,
        letters: impl Fn(usize) -> &'l [u8],
    ) -> Option<usize> {
        self.index.shape().sampling?;
        (0..queries.len()).find(|&query| {
            let forward = Pattern::of_query(queries, query, &letters, &self.tolerance).next();
            forward.is_some_and(|pattern| {
                pattern.can_match() && matches!(*self.planner.plan(&pattern), Plan::Scan)
            })
        })
    }

    /// Calls `emit` once for each query, in order. `letters` gives a query's text, for IUPAC codes.
    pub(crate) fn search<'l>(
        &mut self,
        queries: &Queries,
        letters: impl Fn(usize) -> &'l [u8],
        emit: impl Emit,
    ) -> Result<()> {
        let Self { index, tolerance, planner, seeds, edits, hits } = self;
        let strands = index.alphabet().strands(tolerance.strands);
        let mut patterns = Vec::with_capacity(strands.len() * queries.len());
        for query in 0..queries.len() {
            patterns.extend(Pattern::of_query(queries, query, &letters, tolerance));
        }
        let mut verifier = Verifier {
            index,
            tolerance: *tolerance,
            patterns: &patterns,
            strands: strands.len(),
            edits,
            hits,
            emit,
            query: 0,
        };
        for (number, pattern) in patterns.iter().enumerate().filter(|(_, pattern)| pattern.can_match()) {
            let plan: Arc<Plan> = planner.plan(pattern);
            let Plan::Pieces(pieces) = &*plan else {
                verifier.verify_seeds(seeds)?;
                verifier.scan(number)?;
                continue;
            };
            for piece in pieces {
                let seed = Seed { pattern: number, offset: piece.range.start };
                for spelling in seeds.add_or_spell(seed, pattern, piece, tolerance.edits) {
                    seeds.add_word(seed, spelling);
                    if seeds.len() >= SEEDS {
                        verifier.verify_seeds(seeds)?;
                    }
                }
            }
            if pieces.iter().any(|piece| piece.errors > 0) {
                verifier.verify_seeds(seeds)?;
                verifier.verify_unknown_letters(number)?;
            } else if seeds.len() >= SEEDS {
                verifier.verify_seeds(seeds)?;
            }
        }
        verifier.verify_seeds(seeds)?;
        verifier.move_to(patterns.len())
    }
}

/// Turns places into hits. Patterns arrive in order, and a query is emitted when a later one's do.
struct Verifier<'a, E> {
    index: &'a AnyIndex,
    tolerance: Tolerance,
    /// For each query, one for each strand.
    patterns: &'a [Pattern<'a>],
    strands: usize,
    edits: &'a mut EditVerifier,
    hits: &'a mut Hits,
    emit: E,
    /// The query whose hits are being collected.
    query: usize,
}

impl<E: Emit> Verifier<'_, E> {
    /// Emits the queries before that of a pattern.
    #[inline(always)]
    fn move_to(&mut self, pattern: usize) -> Result<()> {
        while (self.query + 1) * self.strands <= pattern {
            self.emit_query()?;
        }
        Ok(())
    }

    #[inline(never)]
    fn emit_query(&mut self) -> Result<()> {
        let patterns = &self.patterns[self.query * self.strands..][..self.strands];
        self.edits.settle(self.index, patterns, self.tolerance, self.hits)?;
        (self.emit)(self.query, patterns, self.hits)?;
        self.hits.clear();
        self.query += 1;
        Ok(())
    }

    fn verify_seeds(&mut self, seeds: &mut Seeds) -> Result<()> {
        let (text, (rows, answers)) = (self.index.text().packed(), seeds.look_up(self.index));
        let mut places = Vec::with_capacity(PLACES);
        accelerated(
            #[inline(always)]
            || {
                for (seed, candidates) in answers {
                    for row in candidates {
                        let position = rows.position(row);
                        text.prefetch(position.saturating_sub(seed.offset + 8));
                        text.prefetch(position.saturating_sub(seed.offset) + 128);
                        places.push((seed, position));
                        if places.len() == PLACES {
                            self.verify_places(&mut places)?;
                        }
                    }
                }
                self.verify_places(&mut places)
            },
        )?;
        seeds.clear();
        Ok(())
    }

    #[inline(always)]
    fn verify_places(&mut self, places: &mut Vec<(&Seed, usize)>) -> Result<()> {
        let (text, max_distance) = (self.index.text().packed(), self.tolerance.max_distance);
        for &(seed, position) in places.iter() {
            self.move_to(seed.pattern)?;
            let pattern = &self.patterns[seed.pattern];
            if self.tolerance.edits {
                let end = position + pattern.len - seed.offset;
                if edits::promising(text, pattern, end, max_distance) {
                    self.edits.propose(pattern.strand, end);
                }
            } else if let Some(start) = position.checked_sub(seed.offset) {
                hamming::verify(self.index, text, pattern, start, max_distance, self.hits);
            }
        }
        places.clear();
        Ok(())
    }

    /// No spelling of a piece has an unknown letter, so where seeds have errors the places that overlap
    /// one are tried directly. A hit reaches at most k letters into a longer run.
    fn verify_unknown_letters(&mut self, number: usize) -> Result<()> {
        self.move_to(number)?;
        let (text, pattern, k) = (self.index.text(), &self.patterns[number], self.tolerance.max_distance);
        for run in text.gaps().runs() {
            let separator = run.len() == 1 && self.index.catalog().ends.binary_search(&run.end).is_ok();
            let ends = match run.len() > k {
                _ if separator => continue,
                true => [run.start + 1..run.start + k + 1, run.end - k + pattern.len..run.end + pattern.len],
                false => [run.start + 1..run.end + pattern.len, 0..0],
            };
            for end in ends.into_iter().flatten() {
                if self.tolerance.edits {
                    self.edits.propose(pattern.strand, end);
                } else if let Some(start) = end.checked_sub(pattern.len) {
                    hamming::verify(self.index, text.packed(), pattern, start, k, self.hits);
                }
            }
        }
        Ok(())
    }

    fn scan(&mut self, number: usize) -> Result<()> {
        self.move_to(number)?;
        let pattern = &self.patterns[number];
        match self.tolerance.edits {
            true => self.edits.scan(self.index, pattern, self.tolerance, self.hits)?,
            false => hamming::scan(self.index, pattern, self.tolerance.max_distance, self.hits),
        }
        Ok(())
    }
}
