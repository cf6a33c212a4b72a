//! One pass over a batch: from each pattern's plan to its seeds, their candidates, and its hits.

use super::edits::{self, EditVerifier};
use super::pam::SiteFinder;
use super::plan::{Planner, SeedPlan};
use super::seeds::{self, SeedOrigin, Seeds};
use super::stages::CandidateLimit;
use super::windows::{KmerOrigin, KmerSeed, WindowSeeds};
use super::{Hits, Pattern, Tolerance, hamming};
use crate::error::Result;
use crate::index::{AnyIndex, SampledArray, SuffixArray, is_reversed};
use crate::seq::Packed;
use crate::sys::cpu::accelerated;
use crate::util::interrupt::checkpoint;

/// What is looked up together: seeds in a full index, and in a compact one flanks, of which many share a k-mer.
const SEEDS: usize = 256;
const FLANKS: usize = 1024;
/// Candidates whose text is fetched together.
const CANDIDATES: usize = 64;

/// Turns candidates into hits. Patterns arrive in order, and a query is emitted when a later one's do.
pub(super) struct Verifier<'a, E> {
    pub(super) index: &'a AnyIndex,
    pub(super) tolerance: Tolerance,
    /// For each query, one for each strand.
    pub(super) patterns: &'a [Pattern<'a>],
    pub(super) strands: usize,
    pub(super) limits: &'a mut [CandidateLimit],
    pub(super) edits: &'a mut EditVerifier,
    pub(super) sites: &'a mut SiteFinder,
    pub(super) hits: &'a mut Hits,
    pub(super) emit: E,
    /// The query whose hits are being collected.
    pub(super) query: usize,
}

impl<E: FnMut(usize, &[Pattern<'_>], &mut Hits, CandidateLimit) -> Result<()>> Verifier<'_, E> {
    /// Seeds each pattern in a full index.
    pub(super) fn search_full(
        &mut self,
        array: SuffixArray<'_>,
        planner: &mut Planner<'_>,
        seeds: &mut Seeds,
    ) -> Result<()> {
        for (number, pattern) in self.patterns.iter().enumerate() {
            if !pattern.can_match() || self.limit(number).is_skipped() {
                continue;
            }
            let plan = planner.plan(pattern);
            let SeedPlan::Factors(factors) = &*plan else {
                self.verify_seeds(array, seeds)?;
                self.scan(number)?;
                continue;
            };
            for factor in factors {
                let seed = SeedOrigin { pattern: number, offset: factor.range.start };
                if seeds.add_if_exact(seed, pattern, factor) {
                    continue;
                }
                for variant in seeds::variants(pattern, factor, self.tolerance.edits) {
                    seeds.add_word(seed, variant);
                    if seeds.len() >= SEEDS {
                        self.verify_seeds(array, seeds)?;
                    }
                }
            }
            if factors.iter().any(|factor| factor.errors > 0) {
                self.verify_seeds(array, seeds)?;
                self.verify_unknown_bases(number)?;
            } else if seeds.len() >= SEEDS {
                self.verify_seeds(array, seeds)?;
            }
        }
        self.verify_seeds(array, seeds)
    }

    /// Seeds each query in a compact index, for both strands at once.
    pub(super) fn search_compact<'i>(
        &mut self,
        planner: &mut Planner<'i>,
        seeds: &mut WindowSeeds<'i>,
    ) -> Result<()> {
        for (number, pattern) in self.patterns.iter().enumerate().step_by(self.strands) {
            if !pattern.can_match() || self.limit(number).is_skipped() {
                continue;
            }
            let plan = planner.plan(pattern);
            let SeedPlan::Windows { factors, .. } = &*plan else {
                self.verify_kmers(seeds)?;
                (number..number + self.strands).try_for_each(|number| self.scan(number))?;
                continue;
            };
            seeds.gaps = planner.gaps;
            for factor in factors {
                seeds.add(number, pattern, factor, |seeds| self.verify_kmers(seeds))?;
                if seeds.len() >= FLANKS {
                    self.verify_kmers(seeds)?;
                }
            }
        }
        self.verify_kmers(seeds)
    }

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
    pub(super) fn move_to(&mut self, pattern: usize) -> Result<()> {
        while (self.query + 1) * self.strands <= pattern {
            self.emit_query()?;
        }
        Ok(())
    }

    #[inline(never)]
    fn emit_query(&mut self) -> Result<()> {
        checkpoint();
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

    fn verify_seeds(&mut self, array: SuffixArray<'_>, seeds: &mut Seeds) -> Result<()> {
        let (text, rows, answers) =
            (self.index.text().packed(), array.rows(), seeds.look_up(array, self.index.alphabet()));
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
            self.verify(text, *seed, position);
        }
        occurrences.clear();
        Ok(())
    }

    fn verify_kmers(&mut self, seeds: &mut WindowSeeds<'_>) -> Result<()> {
        let (array, gaps) = (seeds.array, seeds.gaps);
        let seeds = seeds.look_up();
        if !self.limits.is_empty() {
            for seed in seeds {
                self.limits[self.query_of(seed.origin.pattern)].candidates +=
                    seed.rows.len() + seed.beside_gaps.len();
            }
        }
        let mut occurrences = Vec::with_capacity(CANDIDATES);
        accelerated(
            #[inline(always)]
            || {
                for KmerSeed { origin, rows, beside_gaps } in seeds {
                    if self.limit(origin.pattern).is_exceeded() {
                        continue;
                    }
                    for row in rows.clone() {
                        occurrences.push((origin, array.prefetch_text(row)));
                        if occurrences.len() == CANDIDATES {
                            self.verify_either_strand(&array, &mut occurrences)?;
                        }
                    }
                    if let Some(gaps) = gaps {
                        for entry in beside_gaps.clone() {
                            occurrences.push((origin, gaps.position(entry)));
                            self.verify_either_strand(&array, &mut occurrences)?;
                        }
                    }
                }
                self.verify_either_strand(&array, &mut occurrences)
            },
        )
    }

    /// Verifies each occurrence of a k-mer with the pattern of the strand that it is on.
    #[inline(always)]
    fn verify_either_strand(
        &mut self,
        array: &SampledArray<'_>,
        occurrences: &mut Vec<(&KmerOrigin, usize)>,
    ) -> Result<()> {
        let kmer = array.sampling.scheme.kmer;
        for &(origin, position) in occurrences.iter() {
            self.move_to(origin.pattern)?;
            let is_reverse = is_reversed(array.text.word(position), kmer) != origin.is_reversed;
            let mirrored = self.patterns[origin.pattern].len - kmer - origin.offset;
            let offset = std::hint::select_unpredictable(is_reverse, mirrored, origin.offset);
            if usize::from(is_reverse) < self.strands {
                let seed = SeedOrigin { pattern: origin.pattern + usize::from(is_reverse), offset };
                self.verify(array.text, seed, position);
            }
        }
        occurrences.clear();
        Ok(())
    }

    /// Tries the pattern of a seed that may occur at `position`.
    #[inline(always)]
    fn verify(&mut self, text: Packed<'_>, seed: SeedOrigin, position: usize) {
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

    /// No variant of a factor has an unknown base, so where seeds have errors the positions that overlap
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
