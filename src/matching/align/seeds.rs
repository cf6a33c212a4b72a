//! The seeds of near matches: the minimizers of a query that the reference has too.
//!
//! A window that reaches a little past the end of a read still picks one, since the reference's own window there
//! may have picked it. That gives a short read half as many again.

use std::ops::Range;

use crate::index::{AnyIndex, Lookup, LookupRequest, Probe, Rows, SampleLookup, Suffixes, Want};
use crate::matching::DEFAULT_MIN_LEN;
use crate::seq::{MAX_WINDOWS, Minimizers, Queries, Scheme, Strand};
use crate::sys::cpu::accelerated;

/// K-mers that are probed or looked up side by side.
const LOCKSTEP: usize = 128;

/// A k-mer of a query, and rows of which some may have it, on either strand.
#[derive(Debug, Clone)]
pub(crate) struct NearSeed {
    pub(crate) position: usize,
    pub(crate) rows: Range<usize>,
}

/// Working memory for listing seeds.
pub(crate) struct SeedLister<'a> {
    index: &'a AnyIndex,
    pub(crate) scheme: Scheme,
    block: Minimizers,
    /// For each stretch of the block, the k-mers that are asked for.
    asked: Vec<Range<usize>>,
    probed: Vec<(usize, Probe)>,
    /// Those that passed the filter.
    passed: Vec<(usize, Probe)>,
    lookup: Lookup,
    groups: Vec<Range<usize>>,
    /// From left to right.
    pub(crate) seeds: Vec<NearSeed>,
}

impl<'a> SeedLister<'a> {
    /// A full index is searched as a compact one for the usual length would be.
    pub(crate) fn new(index: &'a AnyIndex) -> Self {
        let usual = || Scheme::sparsest(DEFAULT_MIN_LEN).expect("the usual length has a scheme");
        let scheme = index.shape().sampling.map_or_else(usual, |sampling| sampling.scheme);
        let (asked, probed, passed, lookup, groups, seeds) = Default::default();
        Self { index, scheme, block: Minimizers::new(scheme), asked, probed, passed, lookup, groups, seeds }
    }

    pub(crate) fn rows(&self) -> Rows<'a> {
        match self.index.suffixes() {
            Suffixes::All(array) => array.rows(),
            Suffixes::Sampled(array) => array.rows,
        }
    }

    /// Lists the minimizers among some k-mers. Each range of their starts comes after its run of known bases.
    pub(crate) fn list_minimizers(
        &mut self,
        queries: &Queries,
        ranges: impl Iterator<Item = (Range<usize>, Range<usize>)>,
    ) {
        let Scheme { kmer, window, .. } = self.scheme;
        let (overhang, most) = (2 * (window - 1) / 3, MAX_WINDOWS - window);
        self.seeds.clear();
        accelerated(
            #[inline(always)]
            || {
                for (run, mut starts) in ranges {
                    while !starts.is_empty() {
                        let asked = starts.start..starts.end.min(starts.start + most);
                        starts.start = asked.end;
                        // A k-mer is compared with those that share a window with it.
                        let room = [asked.start - run.start, run.end + 1 - kmer - asked.end];
                        let [before, after] = room.map(|room| room.min(window - 1));
                        let overhangs = [before, after].map(|beside| overhang.min(window - 1 - beside));
                        let kmers = asked.start - before..asked.end + after;
                        if kmers.len() + overhangs[0] + overhangs[1] < window {
                            continue;
                        }
                        self.asked.push(asked);
                        if self.block.push_overhanging(
                            queries.packed(),
                            kmers,
                            overhangs,
                            self.asked.len() - 1,
                        ) {
                            self.probe_block(queries);
                        }
                    }
                }
                self.probe_block(queries);
            },
        );
        self.look_up(queries);
    }

    /// Lists every k-mer that starts in `ranges`.
    pub(crate) fn list_all(&mut self, queries: &Queries, ranges: impl Iterator<Item = Range<usize>>) {
        self.seeds.clear();
        accelerated(
            #[inline(always)]
            || {
                let filter = self.index.kmer_filter(self.scheme.kmer);
                for position in ranges.flatten() {
                    self.probed.push((position, filter.probe(queries.packed(), position)));
                    if self.probed.len() == LOCKSTEP {
                        self.keep_passing(queries);
                    }
                }
                self.keep_passing(queries);
            },
        );
        self.look_up(queries);
    }

    #[inline(always)]
    fn probe_block(&mut self, queries: &Queries) {
        let Self { block, asked, probed, .. } = self;
        let (filter, packed) = (self.index.kmer_filter(self.scheme.kmer), queries.packed());
        block.select();
        block.for_each(
            #[inline(always)]
            |minimizer| {
                if asked[minimizer.owner].contains(&minimizer.position) {
                    probed.push((minimizer.position, filter.probe(packed, minimizer.position)));
                }
            },
        );
        block.clear();
        asked.clear();
        self.keep_passing(queries);
    }

    #[inline(always)]
    fn keep_passing(&mut self, queries: &Queries) {
        let filter = self.index.kmer_filter(self.scheme.kmer);
        // Few pass, or nearly all, in no order that a branch could learn.
        let mut kept = self.passed.len();
        self.passed.resize(kept + self.probed.len(), (0, Probe::default()));
        for (position, probe) in self.probed.drain(..) {
            self.passed[kept] = (position, probe);
            kept += usize::from(filter.may_hold(probe));
        }
        self.passed.truncate(kept);
        if kept >= LOCKSTEP {
            self.look_up(queries);
        }
    }

    /// Turns the k-mers that passed the filter into seeds.
    fn look_up(&mut self, queries: &Queries) {
        let Self { index, scheme: Scheme { kmer, .. }, passed, lookup, groups, seeds, .. } = self;
        let mut keep = |position: usize, rows: Range<usize>| {
            if !rows.is_empty() {
                seeds.push(NearSeed { position, rows });
            }
        };
        match index.suffixes() {
            Suffixes::Sampled(array) => {
                accelerated(
                    #[inline(always)]
                    || SampleLookup::find_groups_of(&array, passed.iter().map(|&(_, probe)| probe), groups),
                );
                for (&(position, _), group) in passed.iter().zip(groups.iter()) {
                    keep(position, array.once(group));
                }
            }
            Suffixes::All(array) => {
                let on_both_strands = |&(position, _): &(usize, Probe)| {
                    [Strand::Forward, Strand::Reverse].map(|strand| {
                        LookupRequest::whole(queries.on(strand, position..position + *kmer), Want::All)
                    })
                };
                let requests = Vec::from_iter(passed.iter().flat_map(on_both_strands));
                for (number, found) in lookup.run(array, queries.packed(), &requests).iter().enumerate() {
                    keep(passed[number / 2].0, found.rows.clone());
                }
            }
        }
        passed.clear();
    }

    /// Whether the k-mer at a position of the text is one of its minimizers, as all in a compact index are.
    pub(crate) fn is_sampled(&mut self, position: usize) -> bool {
        if self.index.shape().sampling.is_some() {
            return true;
        }
        let (text, mut is_picked) = (self.index.text(), false);
        let known = text.gaps().known_around(position);
        let windows = known.start.max((position + 1).saturating_sub(self.scheme.window))
            ..(known.end + 1).saturating_sub(self.scheme.span()).min(position + 1);
        if !windows.is_empty() {
            self.block.push(text.packed(), windows, 0);
            self.block.select();
            self.block.for_each(|minimizer| is_picked |= minimizer.position == position);
            self.block.clear();
        }
        is_picked
    }
}
