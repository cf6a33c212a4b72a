//! Choosing which occurrences of a crowded seed to try: one of a repeat, or of a species with many genomes.
//!
//! Its rows are in the order of the taxonomy, so a binary search steps over a species. A segment takes the first few
//! rows of each; and at last those beside its *leads*, the places where it or its mate matches best. Those are in the
//! strains that share its variants, or in the right copy of a repeat.

use std::cmp::Reverse;
use std::ops::Range;

use super::candidates::{Candidates, CrowdedSeed, Occurrence, Wave};
use super::placement::{POINT, Placement, by_genome, score};
use crate::database::Genome;
use crate::index::Rows;

/// The crowded seeds of a segment that are used in each round: the rarest ones.
const SEEDS: usize = 2;
/// The first rows of a species that are tried.
const FIRST_ROWS: usize = 2;
/// After so many species, the rest of a seed's rows are sampled for as many again.
const SPECIES: usize = 48;
/// The genomes whose leads are followed.
const LEADS: usize = 3;

impl CrowdedSeed {
    #[inline(always)]
    fn at(&self, position: usize, passed_over: usize) -> Occurrence {
        let passed_over = passed_over.min(u16::MAX.into()) as u16;
        Occurrence { position, segment: self.seed.segment, offset: self.seed.offset as u16, passed_over }
    }
}

/// Keeps only the rarest of each segment's seeds, and starts to fetch their rows.
#[inline(always)]
pub(super) fn keep_rarest(seeds: &mut Vec<CrowdedSeed>, rows: Rows<'_>) {
    let (mut kept, mut start) = (0, 0);
    while start < seeds.len() {
        let end = start
            + seeds[start..].iter().take_while(|it| it.seed.segment == seeds[start].seed.segment).count();
        for first in start..end.min(start + SEEDS) {
            let rarest =
                (first..end).min_by_key(|&number| (seeds[number].rows.len(), seeds[number].seed.offset));
            seeds.swap(first, rarest.unwrap_or(first));
            seeds.swap(kept, first);
            kept += 1;
        }
        start = end;
    }
    seeds.truncate(kept);
    seeds.iter().for_each(|seed| rows.prefetch(seed.rows.start));
}

/// Lists the first rows of each species, unless they are more copies in a genome that the segment matches well already.
#[inline(always)]
pub(super) fn list_first_rows(wave: &Wave<'_>, seeds: &[CrowdedSeed], candidates: &mut Candidates) {
    let rows = wave.array.rows;
    for seed in seeds {
        let (mut row, mut species, segment) = (seed.rows.start, 0, seed.seed.segment as usize);
        while row < seed.rows.end {
            let region = wave.volume.region_at(rows.position(row));
            let end = first_from(rows, row + 1..seed.rows.end, region.species_end);
            let is_one_genome = rows.position(end - 1) < region.end;
            let is_placed = |it: &Placement| Some(it.genome) == region.genome && is_good(it, wave, segment);
            if !(is_one_genome
                && (region.genome.is_none()
                    || candidates.of(segment).iter().any(|it| is_placed(&it.placement))))
            {
                let taken = row..end.min(row + FIRST_ROWS);
                let passed_over = if is_one_genome { 0 } else { end - taken.end };
                taken.for_each(|own| candidates.occurrences.push(seed.at(rows.position(own), passed_over)));
            }
            species += 1;
            row = end.max(row + if species < SPECIES { 1 } else { seed.rows.len() / SPECIES });
        }
    }
}

#[inline(always)]
fn is_good(placement: &Placement, wave: &Wave<'_>, segment: usize) -> bool {
    6 * usize::from(placement.score) >= 5 * POINT * wave.segments.all[segment].span.len()
}

/// Lists the rows beside each unit's leads, for the segments that do not match well there yet.
#[inline(always)]
pub(super) fn list_beside_leads(
    wave: &Wave<'_>,
    genomes: &[Genome],
    mut seeds: &[CrowdedSeed],
    candidates: &mut Candidates,
    own: &mut Vec<Placement>,
) {
    let (rows, mut leads) = (wave.array.rows, Vec::new());
    for unit in wave.units.clone() {
        let segments = wave.segments.numbers(unit..unit + 1);
        let own_seeds = seeds
            .split_off(..seeds.iter().take_while(|it| (it.seed.segment as usize) < segments.end).count());
        let Some(own_seeds @ [_, ..]) = own_seeds else { continue };
        candidates.gather(segments.clone(), own);
        leads.clear();
        let mut end = 0;
        for of_genome in by_genome(own) {
            // A genome that has only some segments so far may well match the others as closely.
            let lacking = of_genome
                .iter()
                .map(|it| POINT * wave.segments.all[segments.start + it.segment as usize].span.len());
            let rate = 1024 * score(of_genome) / lacking.sum::<usize>();
            end += of_genome.len();
            leads.push((Reverse((rate, of_genome.len())), end - of_genome.len(), end));
        }
        leads.sort_unstable();
        for seed in own_seeds {
            let (segment, number) = (seed.seed.segment as usize, seed.seed.segment - segments.start as u32);
            for of_genome in leads.iter().take(LEADS).map(|&(_, start, end)| &own[start..end]) {
                let next = of_genome.partition_point(|it| it.segment < number);
                if of_genome.get(next).is_some_and(|it| it.segment == number && is_good(it, wave, segment)) {
                    continue;
                }
                let neighbours =
                    of_genome[next.saturating_sub(1)..].iter().take(3).filter(|it| it.segment != number);
                let Some(lead) = neighbours.max_by_key(|it| it.score) else { continue };
                let span = &genomes[lead.genome as usize].span;
                let row = first_from(rows, seed.rows.clone(), span.start + lead.position as usize);
                let beside = (row.saturating_sub(1).max(seed.rows.start)..seed.rows.end.min(row + 1))
                    .map(|row| rows.position(row));
                beside
                    .filter(|it| span.contains(it))
                    .for_each(|it| candidates.occurrences.push(seed.at(it, seed.rows.len())));
            }
        }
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
