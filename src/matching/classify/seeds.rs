//! The minimizers of some segments, which serve every volume.
//!
//! A segment is *tiled* with windows that do not overlap. An alignment with fewer edits than there are tiles leaves one
//! of them whole, so the minimizers of the tiles alone find every genome that is close.

use std::ops::Range;

use super::segments::Segments;
use crate::database::Volume;
use crate::seq::{Minimizers, Queries};
use crate::sys::cpu::accelerated;

pub(super) const KMER: usize = Volume::SCHEME.kmer;
const WINDOW: usize = Volume::SCHEME.window;
/// In bases.
pub(super) const TILE: usize = KMER + WINDOW - 1;
/// How far a window may reach past the end of a read: the genome's own window there may have picked the k-mer.
pub(super) const OVERHANG: usize = 2 * (WINDOW - 1) / 3;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Seed {
    /// Its number in the batch.
    pub(super) segment: u32,
    /// In the segment.
    pub(super) offset: u32,
}

#[derive(Default)]
pub(super) struct Seeds {
    /// Those of the tiles, and the others; each from left to right.
    pub(super) of_tiles: Vec<Seed>,
    pub(super) others: Vec<Seed>,
}

/// Working memory for listing them.
pub(super) struct TileSeeder {
    block: Minimizers,
    /// For each stretch of the block: its segment, where that starts, and the starts of its k-mers.
    stretches: Vec<(usize, usize, Range<usize>)>,
    /// Both lists of a block, which are filled without a branch.
    sorted: Box<[[Seed; 2048]; 2]>,
}

impl TileSeeder {
    pub(super) fn new() -> Self {
        let sorted = Box::new([[Seed::default(); _]; 2]);
        Self { block: Minimizers::new(Volume::SCHEME), stretches: Vec::new(), sorted }
    }

    pub(super) fn list(
        &mut self,
        queries: &Queries,
        segments: &Segments,
        units: Range<usize>,
        seeds: &mut Seeds,
    ) {
        seeds.of_tiles.clear();
        seeds.others.clear();
        accelerated(
            #[inline(always)]
            || {
                for number in segments.numbers(units) {
                    let segment = &segments.all[number];
                    if queries.unknown(segment.query).is_empty() {
                        self.push(queries, number, segment.span.start, segment.span.clone(), seeds);
                        continue;
                    }
                    for run in queries.known_beside(segment.query, segment.span.clone()) {
                        let run = run.start.max(segment.span.start)..run.end.min(segment.span.end);
                        self.push(queries, number, segment.span.start, run, seeds);
                    }
                }
                self.select(seeds);
            },
        );
    }

    #[inline(always)]
    fn push(
        &mut self,
        queries: &Queries,
        segment: usize,
        start: usize,
        run: Range<usize>,
        seeds: &mut Seeds,
    ) {
        if run.len() < KMER {
            return;
        }
        let kmers = run.start..run.end + 1 - KMER;
        self.stretches.push((segment, start, kmers.clone()));
        if self.block.push_overhanging(queries.packed(), kmers, [OVERHANG; 2], self.stretches.len() - 1) {
            self.select(seeds);
        }
    }

    #[inline(always)]
    fn select(&mut self, Seeds { of_tiles, others }: &mut Seeds) {
        let (Self { block, stretches, sorted }, mut counts) = (self, [0; 2]);
        block.select();
        block.for_each(
            #[inline(always)]
            |minimizer| {
                let (segment, start, ref kmers) = stretches[minimizer.owner];
                let (offset, is_own) =
                    (minimizer.position.wrapping_sub(start) as u32, kmers.contains(&minimizer.position));
                let in_tile = (offset % TILE as u32) as usize;
                let is_of_tile = (in_tile < WINDOW) & block.is_picked_by(minimizer, in_tile.min(WINDOW - 1));
                let seed = Seed { segment: segment as u32, offset };
                (sorted[0][counts[0]], sorted[1][counts[1]]) = (seed, seed);
                counts[0] += usize::from(is_own & is_of_tile);
                counts[1] += usize::from(is_own & !is_of_tile);
            },
        );
        of_tiles.extend_from_slice(&sorted[0][..counts[0]]);
        others.extend_from_slice(&sorted[1][..counts[1]]);
        block.clear();
        stretches.clear();
    }
}
