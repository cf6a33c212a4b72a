//! Every occurrence of a whole query with at most k mismatches, or k edits.
//!
//! A [plan](plan) cuts the query into factors, one of which must occur with few errors. Their
//! [seeds](seeds) are looked up in the index, and each candidate is verified against the text: by XOR
//! and a population count for [mismatches](hamming), by furthest-reaching diagonals for
//! [edits](edits). Where seeds would be too common, a vector scan of the text replaces them.
//! A compact index needs longer factors, so it has a way of its own to cut and seed them: [windows].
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
pub(crate) mod pigeonhole;
mod plan;
mod seeds;
mod selection;
mod stages;
#[cfg(test)]
mod tests;
mod tolerance;
mod verifier;
mod windows;

pub(crate) use align::Aligner;
pub(crate) use cigar::{Operation, push_cigar};
pub(crate) use circular::Circles;
use edits::EditVerifier;
pub(crate) use hits::{Hits, TextHit};
use pam::SiteFinder;
pub(crate) use pattern::Pattern;
use plan::Planner;
use seeds::Seeds;
pub(crate) use selection::Selection;
pub(crate) use stages::Wanted;
use stages::{CandidateLimit, Stages};
pub(crate) use tolerance::{Pam, Tolerance};
use verifier::Verifier;
use windows::WindowSeeds;

use crate::error::Result;
use crate::index::{AnyIndex, SuffixArray, Suffixes};
use crate::seq::Queries;
use crate::util::scope::ThreadSettings;

/// Takes a query's number, its pattern on each strand, and its hits.
pub(crate) trait Emit: FnMut(usize, &[Pattern<'_>], &mut Hits) -> Result<()> {}
impl<F: FnMut(usize, &[Pattern<'_>], &mut Hits) -> Result<()>> Emit for F {}

/// The seeds for either kind of index.
enum AnySeeds<'a> {
    Full(SuffixArray<'a>, Box<Seeds>),
    Compact(Box<WindowSeeds<'a>>),
}

/// One thread's working memory for finding hits in one index.
pub(crate) struct HitFinder<'a> {
    index: &'a AnyIndex,
    tolerance: Tolerance,
    planner: Planner<'a>,
    seeds: AnySeeds<'a>,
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
        let seeds = match index.suffixes() {
            Suffixes::All(array) => AnySeeds::Full(array, Box::default()),
            Suffixes::Sampled(array) => AnySeeds::Compact(Box::new(WindowSeeds::new(array, tolerance.edits))),
        };
        let ((sites, stages), planner) = (Default::default(), Planner::new(index, tolerance));
        Self { index, tolerance, planner, seeds, edits, sites, hits, wanted: Wanted::All, stages }
            .within(ThreadSettings::current().memory.unwrap_or(usize::MAX))
    }

    pub(crate) fn wanting(self, wanted: Wanted) -> Self {
        Self { wanted, ..self }
    }

    /// For a run that is allowed so many bytes in all. A small part may go to a table that its threads share.
    pub(crate) fn within(mut self, memory: usize) -> Self {
        self.planner.gap_memory = memory / 16;
        self
    }

    /// The first query that a compact index has to be scanned for, or can seed only with very many variants.
    pub(crate) fn first_slow_query<'l>(
        &mut self,
        queries: &Queries,
        bases: impl Fn(usize) -> &'l [u8],
    ) -> Option<usize> {
        self.index.shape().sampling?;
        (0..queries.len()).find(|&query| {
            let forward = Pattern::of_query(queries, query, &bases, &self.tolerance).next();
            forward.is_some_and(|pattern| pattern.can_match() && self.planner.plan(&pattern).is_slow())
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
        let tolerance = *tolerance;
        let mut verifier =
            Verifier { index, tolerance, patterns, strands, limits, edits, sites, hits, emit, query: 0 };
        match seeds {
            AnySeeds::Full(array, seeds) => verifier.search_full(*array, planner, seeds),
            AnySeeds::Compact(seeds) => verifier.search_compact(planner, seeds),
        }?;
        verifier.move_to(patterns.len())
    }
}
