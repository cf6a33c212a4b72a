//! Every occurrence of a whole query with at most k mismatches, or k edits.
//!
//! A [plan](plan) cuts the query into pieces, one of which must occur with few errors. Their
//! [seeds](seeds) are looked up in the index, and each candidate is verified against the text: by XOR
//! and a population count for [mismatches](hamming), by furthest-reaching diagonals for
//! [edits](edits). Where seeds would be too common, a vector scan of the text replaces them.
//! If only the first hits are wanted, smaller distances are searched first, in [stages].

mod align;
mod blocks;
mod cigar;
mod circular;
mod edits;
mod hamming;
mod hits;
pub(crate) mod landau_vishkin;
mod myers;
pub(crate) mod pairs;
mod pam;
mod pattern;
mod plan;
mod seeds;
mod selection;
mod stages;
#[cfg(test)]
mod tests;
mod tolerance;

use std::sync::Arc;

pub(crate) use align::Aligner;
pub(crate) use cigar::{Operation, push_cigar};
pub(crate) use circular::Circles;
use edits::EditVerifier;
pub(crate) use hits::{Hits, TextHit};
use pam::SiteFinder;
pub(crate) use pattern::Pattern;
use plan::{Planner, SeedPlan};
use seeds::{SeedOrigin, Seeds};
pub(crate) use selection::Selection;
pub(crate) use stages::Wanted;
use stages::{CandidateLimit, Stages};
pub(crate) use tolerance::{Pam, Tolerance};

use crate::error::Result;
use crate::index::AnyIndex;
use crate::seq::Queries;
use crate::sys::cpu::accelerated;

/// Seeds that are looked up together, and candidates whose text is fetched together.
const SEEDS: usize = 256;
const CANDIDATES: usize = 64;

/// Takes a query's number, its pattern on each strand, and its hits.
pub(crate) trait Emit: FnMut(usize, &[Pattern<'_>], &mut Hits) -> Result<()> {}
impl<F: FnMut(usize, &[Pattern<'_>], &mut Hits) -> Result<()>> Emit for F {}

/// One thread's working memory for finding hits in one index.
pub(crate) struct HitFinder<'a> {
    index: &'a AnyIndex,
    tolerance: Tolerance,
    planner: Planner,
    seeds: Seeds,
    edits: EditVerifier,
    sites: SiteFinder,
    hits: Hits,
    wanted: Wanted,
    stages: Stages,
}

impl<'a> HitFinder<'a> {
    pub(crate) fn new(index: &'a AnyIndex, tolerance: Tolerance) -> Self {
        // Any end may be the one that a PAM is at.
        let tolerance = Tolerance { all_ends: tolerance.all_ends || tolerance.pam.is_some(), ..tolerance };
        let (edits, hits) =
            (EditVerifier::new(index.sizes().sorter_bytes), Hits::with_memory(index.sizes().sorter_bytes));
        let ((seeds, sites, stages), planner) = (Default::default(), Planner::new(index, tolerance));
        Self { index, tolerance, planner, seeds, edits, sites, hits, wanted: Wanted::All, stages }
    }

    pub(crate) fn wanting(self, wanted: Wanted) -> Self {
        Self { wanted, ..self }
    }

    /// The first query that the index is too sparse to seed, so that the whole text is scanned for it.
    pub(crate) fn first_unseeded<'l>(
        &mut self,
        queries: &Queries,
        bases: impl Fn(usize) -> &'l [u8],
    ) -> Option<usize> {
        self.index.shape().sampling?;
        (0..queries.len()).find(|&query| {
            let forward = Pattern::of_query(queries, query, &bases, &self.tolerance).next();
            forward.is_some_and(|pattern| pattern.can_match() && !self.planner.plan(&pattern).has_seeds())
        })
    }

    /// Calls `emit` once for each query, in order. `bases` gives a query's text, for IUPAC codes.
    pub(crate) fn search<'l>(
        &mut self,
        queries: &Queries,
        bases: impl Fn(usize) -> &'l [u8],
        mut emit: impl Emit,
    ) -> Result<()> {
        let mut patterns = Vec::with_capacity(self.strands() * queries.len());
        for query in 0..queries.len() {
            patterns.extend(Pattern::of_query(queries, query, &bases, &self.tolerance));
        }
        match self.wanted {
            Wanted::First(wanted) if self.tolerance.max_distance > 0 => {
                let mut stages = std::mem::take(&mut self.stages);
                let searched = stages.search(self, &mut patterns, wanted.max(1), emit);
                self.stages = stages;
                searched
            }
            _ => self.pass(&patterns, &mut [], |query, patterns, hits, _| emit(query, patterns, hits)),
        }
    }

    fn strands(&self) -> usize {
        self.index.alphabet().strands(self.tolerance.strands).len()
    }

    /// Searches each pattern at its own distance. `limits` has an entry for each query, or is empty.
    fn pass(
        &mut self,
        patterns: &[Pattern<'_>],
        limits: &mut [CandidateLimit],
        emit: impl FnMut(usize, &[Pattern<'_>], &mut Hits, CandidateLimit) -> Result<()>,
    ) -> Result<()> {
        let strands = self.strands();
        let Self { index, tolerance, planner, seeds, edits, sites, hits, .. } = self;
        let mut verifier = Verifier {
            index,
            tolerance: *tolerance,
            patterns,
            strands,
            limits,
            edits,
            sites,
            hits,
            emit,
            query: 0,
        };
        for (number, pattern) in patterns.iter().enumerate().filter(|(_, pattern)| pattern.can_match()) {
            if verifier.limit(number).is_skipped() {
                continue;
            }
            let plan: Arc<SeedPlan> = planner.plan(pattern);
            let SeedPlan::Pieces(pieces) = &*plan else {
                verifier.verify_seeds(seeds)?;
                verifier.scan(number)?;
                continue;
            };
            for piece in pieces {
                let seed = SeedOrigin { pattern: number, offset: piece.range.start };
                if seeds.add_if_exact(seed, pattern, piece) {
                    continue;
                }
                for variant in seeds::variants(pattern, piece, tolerance.edits) {
                    seeds.add_word(seed, variant);
                    if seeds.len() >= SEEDS {
                        verifier.verify_seeds(seeds)?;
                    }
                }
            }
            if pieces.iter().any(|piece| piece.errors > 0) {
                verifier.verify_seeds(seeds)?;
                verifier.verify_unknown_bases(number)?;
            } else if seeds.len() >= SEEDS {
                verifier.verify_seeds(seeds)?;
            }
        }
        verifier.verify_seeds(seeds)?;
        verifier.move_to(patterns.len())
    }
}

/// Turns candidates into hits. Patterns arrive in order, and a query is emitted when a later one's do.
struct Verifier<'a, E> {
    index: &'a AnyIndex,
    tolerance: Tolerance,
    /// For each query, one for each strand.
    patterns: &'a [Pattern<'a>],
    strands: usize,
    limits: &'a mut [CandidateLimit],
    edits: &'a mut EditVerifier,
    sites: &'a mut SiteFinder,
    hits: &'a mut Hits,
    emit: E,
    /// The query whose hits are being collected.
    query: usize,
}

impl<E: FnMut(usize, &[Pattern<'_>], &mut Hits, CandidateLimit) -> Result<()>> Verifier<'_, E> {
    /// The limit on candidates for a pattern's query.
    #[inline(always)]
    fn limit(&self, pattern: usize) -> CandidateLimit {
        if self.limits.is_empty() { CandidateLimit::UNLIMITED } else { self.limits[self.query_of(pattern)] }
    }

    #[inline(always)]
    fn query_of(&self, pattern: usize) -> usize {
        if self.strands == 2 { pattern / 2 } else { pattern }
    }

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
        if let Some(pam) = self.tolerance.pam {
            self.sites.keep_sites(self.index, patterns, pam, self.tolerance.edits, self.hits)?;
        }
        let limit = self.limit(self.query * self.strands);
        (self.emit)(self.query, patterns, self.hits, limit)?;
        self.hits.clear();
        self.query += 1;
        Ok(())
    }

    fn verify_seeds(&mut self, seeds: &mut Seeds) -> Result<()> {
        let (text, (rows, answers)) = (self.index.text().packed(), seeds.look_up(self.index));
        if !self.limits.is_empty() {
            for (seed, candidates) in answers.clone() {
                self.limits[self.query_of(seed.pattern)].candidates += candidates.len();
            }
        }
        let mut occurrences = Vec::with_capacity(CANDIDATES);
        accelerated(
            #[inline(always)]
            || {
                for (seed, candidates) in answers {
                    if self.limit(seed.pattern).is_exceeded() {
                        continue;
                    }
                    for row in candidates {
                        let position = rows.position(row);
                        text.prefetch(position.saturating_sub(seed.offset + 8));
                        text.prefetch(position.saturating_sub(seed.offset) + 128);
                        occurrences.push((seed, position));
                        if occurrences.len() == CANDIDATES {
                            self.verify_candidates(&mut occurrences)?;
                        }
                    }
                }
                self.verify_candidates(&mut occurrences)
            },
        )?;
        seeds.clear();
        Ok(())
    }

    #[inline(always)]
    fn verify_candidates(&mut self, occurrences: &mut Vec<(&SeedOrigin, usize)>) -> Result<()> {
        let text = self.index.text().packed();
        for &(seed, position) in occurrences.iter() {
            self.move_to(seed.pattern)?;
            let pattern = &self.patterns[seed.pattern];
            if self.tolerance.edits {
                let end = position + pattern.len - seed.offset;
                if edits::promising(text, pattern, end, pattern.max_distance) {
                    self.edits.propose(pattern.strand, end);
                }
            } else if let Some(start) = position.checked_sub(seed.offset) {
                hamming::verify(self.index, text, pattern, start, pattern.max_distance, self.hits);
            }
        }
        occurrences.clear();
        Ok(())
    }

    /// No variant of a piece has an unknown base, so where seeds have errors the positions that overlap
    /// one are tried directly. A hit reaches at most k bases into a longer run.
    fn verify_unknown_bases(&mut self, number: usize) -> Result<()> {
        self.move_to(number)?;
        let (text, pattern) = (self.index.text(), &self.patterns[number]);
        let k = pattern.max_distance;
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
            false => hamming::scan(self.index, pattern, pattern.max_distance, self.hits),
        }
        Ok(())
    }
}
