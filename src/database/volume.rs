//! One index file of a database, and which genome each of its positions belongs to.

use super::Genome;
use crate::index::{AnyIndex, SampledArray, Sampling, Suffixes};
use crate::seq::Scheme;

/// A compact index whose genomes lie in depth-first order of the taxonomy, and whose groups of rows are in the order
/// of their positions. So the rows of a species are neighbours, and a search can step over them.
pub(crate) struct Volume {
    pub(crate) index: AnyIndex,
    /// From left to right, without a gap.
    regions: Vec<Region>,
    /// For each block of positions, the region that holds its first.
    directory: Vec<u32>,
    block_bits: u32,
}

/// The positions of one genome, or of some that have been removed.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Region {
    pub(crate) start: usize,
    pub(crate) end: usize,
    /// Where the genomes of its species end that follow it directly.
    pub(crate) species_end: usize,
    /// Its number in the database.
    pub(crate) genome: Option<u32>,
}

impl Volume {
    /// All volumes have these minimizers, so a read's seeds serve them all.
    pub(crate) const SCHEME: Scheme = Scheme { kmer: 19, window: 13, anchors: 2, anchor_len: 6 };
    pub(super) const SAMPLING: Sampling =
        Sampling { min_len: 31, scheme: Self::SCHEME, small_group: u16::MAX as usize, depth: 19 };

    pub(super) fn can_be(index: &AnyIndex) -> bool {
        index.shape().sampling == Some(Self::SAMPLING)
    }

    /// `genomes` are its own, with their numbers in the database.
    pub(super) fn new(index: AnyIndex, mut genomes: Vec<(usize, &Genome)>) -> Self {
        genomes.sort_by_key(|(_, genome)| genome.span.start);
        let (mut regions, mut start) = (Vec::new(), 0);
        let removed = |start, end| Region { start, end, species_end: end, genome: None };
        for run in genomes.chunk_by(|(_, one), (_, next)| one.species == next.species) {
            let species_end = run[run.len() - 1].1.span.end;
            for (number, Genome { span, .. }) in run {
                regions.extend((start < span.start).then(|| removed(start, span.start)));
                regions.push(Region {
                    start: span.start,
                    end: span.end,
                    species_end,
                    genome: Some(*number as u32),
                });
                start = span.end;
            }
        }
        regions.push(removed(start, usize::MAX));
        let len = index.text().len();
        let block_bits = (len / regions.len() / 16 + 1).ilog2();
        let holding = |block: usize| regions.partition_point(|it| it.end <= block << block_bits) as u32;
        Self { directory: (0..=len >> block_bits).map(holding).collect(), index, regions, block_bits }
    }

    #[inline(always)]
    pub(crate) fn array(&self) -> SampledArray<'_> {
        match self.index.suffixes() {
            Suffixes::Sampled(array) => array,
            Suffixes::All(_) => unreachable!("only a compact index is opened as a volume"),
        }
    }

    #[inline(always)]
    pub(crate) fn region_at(&self, position: usize) -> &Region {
        let mut region = self.directory[position >> self.block_bits] as usize;
        while self.regions[region].end <= position {
            region += 1;
        }
        &self.regions[region]
    }

    /// What it takes in memory while none of its pages is.
    pub(crate) fn memory_at_rest(&self) -> usize {
        let census = self.index.text().census(self.index.catalog());
        census.catalog_bytes()
            + crate::seq::Gaps::memory(census.gap_runs)
            + 400 * self.regions.len()
            + (64 << 10)
    }
}
