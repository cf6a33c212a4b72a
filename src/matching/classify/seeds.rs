//! The minimizers of some segments, which serve every volume.

use std::ops::Range;

use super::segments::Segments;
use crate::database::Volume;
use crate::index::hash_kmer;
use crate::seq::{Minimizers, Queries};
use crate::sys::cpu::accelerated;

pub(super) const KMER: usize = Volume::SCHEME.kmer;
/// How far a window may reach past the end of a read: the genome's own window there may have picked the k-mer.
pub(super) const OVERHANG: usize = 2 * (Volume::SCHEME.window - 1) / 3;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Seed {
    pub(super) hash: u64,
    /// Its number in the batch.
    pub(super) segment: u32,
    /// In the segment.
    pub(super) offset: u32,
}

pub(super) struct Seeds {
    /// From left to right.
    pub(super) all: Vec<Seed>,
    block: Minimizers,
    /// For each stretch of the block: its segment, where that starts, and the starts of its k-mers.
    stretches: Vec<(usize, usize, Range<usize>)>,
}

impl Seeds {
    pub(super) fn new() -> Self {
        Self { all: Vec::new(), block: Minimizers::new(Volume::SCHEME), stretches: Vec::new() }
    }

    pub(super) fn list(&mut self, queries: &Queries, segments: &Segments, units: Range<usize>) {
        self.all.clear();
        accelerated(
            #[inline(always)]
            || {
                for number in segments.numbers(units) {
                    let segment = &segments.all[number];
                    if queries.unknown(segment.query).is_empty() {
                        self.push(queries, number, segment.span.start, segment.span.clone());
                        continue;
                    }
                    for run in queries.known_beside(segment.query, segment.span.clone()) {
                        let run = run.start.max(segment.span.start)..run.end.min(segment.span.end);
                        self.push(queries, number, segment.span.start, run);
                    }
                }
                self.select(queries);
            },
        );
    }

    #[inline(always)]
    fn push(&mut self, queries: &Queries, segment: usize, start: usize, run: Range<usize>) {
        if run.len() < KMER {
            return;
        }
        let kmers = run.start..run.end + 1 - KMER;
        self.stretches.push((segment, start, kmers.clone()));
        if self.block.push_overhanging(queries.packed(), kmers, [OVERHANG; 2], self.stretches.len() - 1) {
            self.select(queries);
        }
    }

    #[inline(always)]
    fn select(&mut self, queries: &Queries) {
        let (Self { all, block, stretches }, packed) = (self, queries.packed());
        block.select();
        block.for_each(
            #[inline(always)]
            |minimizer| {
                let (segment, start, ref kmers) = stretches[minimizer.owner];
                if kmers.contains(&minimizer.position) {
                    let hash = hash_kmer(packed.word(minimizer.position), KMER);
                    all.push(Seed {
                        hash,
                        segment: segment as u32,
                        offset: (minimizer.position - start) as u32,
                    });
                }
            },
        );
        block.clear();
        stretches.clear();
    }
}
