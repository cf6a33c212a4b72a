//! Choosing which occurrences of a crowded seed to try: one of a repeat, or of a species with many genomes.
//!
//! Its rows are in the order of the taxonomy, so a binary search steps over a species. A segment takes the first few
//! rows of each, and those beside the places where its rare seeds or its mate's have led. Those are in the strains that
//! share its variants, or in the right copy of a repeat.

use std::cmp::Reverse;
use std::ops::Range;

use super::placement::{POINT, Placement, by_genome, score};
use super::segments::Segments;
use crate::database::{Database, Volume};
use crate::index::Rows;

/// A seed with more rows is crowded.
pub(super) const FEW_ROWS: usize = 16;
/// The crowded seeds of a segment that are used: the rarest ones.
const SEEDS: usize = 2;
/// The first rows of a species that are tried.
const FIRST_ROWS: usize = 2;
/// After so many species, the rest of a seed's rows are sampled for as many again.
const SPECIES: usize = 48;
/// The genomes in which a unit's alignments so far are followed up.
const LEADS: usize = 6;

#[derive(Debug, Clone)]
pub(super) struct CrowdedSeed {
    pub(super) segment: u32,
    pub(super) offset: u32,
    pub(super) rows: Range<usize>,
}

/// Where the text may have a seed.
#[derive(Debug, Clone, Copy)]
pub(super) struct Occurrence {
    pub(super) position: usize,
    pub(super) segment: u32,
    /// The seed's, in the segment.
    pub(super) offset: u16,
    /// The rows of its species that are not tried.
    pub(super) passed_over: u16,
}

/// Appends occurrences of the `seeds` of some units. The alignments from their rare seeds are `found`.
pub(super) fn choose_rows(
    volume: &Volume,
    database: &Database,
    segments: &Segments,
    units: Range<usize>,
    seeds: &mut Vec<CrowdedSeed>,
    mut found: &[Placement],
    chosen: &mut Vec<Occurrence>,
) {
    let rows = volume.array().rows;
    keep_rarest(seeds);
    for seed in seeds.iter() {
        seed.rows.clone().step_by((seed.rows.len() / 16).max(12)).for_each(|row| rows.prefetch(row));
    }
    let (mut seeds, mut own, mut leads) = (&seeds[..], Vec::new(), Vec::new());
    for unit in units {
        let end = segments.numbers(unit..unit + 1).end as u32;
        let own_seeds =
            seeds.split_off(..seeds.iter().take_while(|it| it.segment < end).count()).unwrap_or_default();
        let aligned =
            found.split_off(..found.iter().take_while(|it| it.segment < end).count()).unwrap_or_default();
        if own_seeds.is_empty() {
            continue;
        }
        own.clear();
        own.extend_from_slice(aligned);
        own.sort_unstable_by_key(|it| (it.genome, it.segment));
        leads.clear();
        let lead = |at: &mut usize, of_genome: &[Placement]| {
            *at += of_genome.len();
            Some((Reverse(score(of_genome)), *at - of_genome.len(), *at))
        };
        leads.extend(by_genome(&own).scan(0, lead));
        leads.sort_unstable();
        for seed in own_seeds {
            let mut take = |row: usize, passed_over: usize| {
                let (position, passed_over) = (rows.position(row), passed_over.min(u16::MAX.into()) as u16);
                chosen.push(Occurrence {
                    position,
                    segment: seed.segment,
                    offset: seed.offset as u16,
                    passed_over,
                });
            };
            take_first_rows(volume, rows, seed.rows.clone(), &mut take);
            for of_genome in leads.iter().take(LEADS).map(|&(_, start, end)| &own[start..end]) {
                let nearest = &of_genome
                    [of_genome.partition_point(|it| it.segment < seed.segment).min(of_genome.len() - 1)];
                let is_good = 3 * usize::from(nearest.score)
                    >= 2 * POINT * segments.all[seed.segment as usize].span.len();
                if nearest.segment != seed.segment || !is_good {
                    let span = &database.genomes[nearest.genome as usize].span;
                    let next = first_from(rows, seed.rows.clone(), span.start + nearest.position as usize);
                    let beside = next.saturating_sub(1).max(seed.rows.start)..seed.rows.end.min(next + 1);
                    beside.filter(|&row| span.contains(&rows.position(row))).for_each(|row| take(row, 0));
                }
            }
        }
    }
}

fn keep_rarest(seeds: &mut Vec<CrowdedSeed>) {
    let mut kept = 0;
    let mut start = 0;
    while start < seeds.len() {
        let end = start + seeds[start..].iter().take_while(|it| it.segment == seeds[start].segment).count();
        for first in start..end.min(start + SEEDS) {
            let rarest = (first..end).min_by_key(|&number| (seeds[number].rows.len(), seeds[number].offset));
            seeds.swap(first, rarest.unwrap_or(first));
            seeds.swap(kept, first);
            kept += 1;
        }
        start = end;
    }
    seeds.truncate(kept);
}

/// Takes the first rows of each species, each with the number of those that are not taken.
fn take_first_rows(volume: &Volume, rows: Rows<'_>, all: Range<usize>, take: &mut impl FnMut(usize, usize)) {
    let (mut row, mut species) = (all.start, 0);
    while row < all.end {
        let region = volume.region_at(rows.position(row));
        let end = first_from(rows, row + 1..all.end, region.species_end);
        let taken = if region.genome.is_some() { FIRST_ROWS.min(end - row) } else { 0 };
        let is_one_genome = rows.position(end - 1) < region.end;
        (row..row + taken).for_each(|own| take(own, if is_one_genome { 0 } else { end - row - taken }));
        species += 1;
        row = end.max(row + if species < SPECIES { 1 } else { all.len() / SPECIES });
    }
}

/// The first of some rows whose position is not before `position`, or their end.
#[inline(always)]
fn first_from(rows: Rows<'_>, Range { mut start, end }: Range<usize>, position: usize) -> usize {
    if start == end || rows.position(end - 1) < position {
        return end;
    }
    let mut len = end - start;
    while len > 1 {
        start += std::hint::select_unpredictable(rows.position(start + len / 2 - 1) < position, len / 2, 0);
        len -= len / 2;
    }
    start
}
