//! Searching one volume for a wave of reads.

use std::cmp::Reverse;
use std::ops::Range;

use super::MinScores;
use super::crowded::{CrowdedSeed, FEW_ROWS, Occurrence, choose_rows};
use super::diagonal::{Diagonal, extend, open_ends};
use super::placement::{Floor, POINT, Placement, Placements, by_genome, score};
use super::seeds::{KMER, Seed, Seeds};
use super::segments::{Segment, Segments, bases};
use crate::database::{Database, Volume};
use crate::index::{Probe, SampleLookup, SampledArray};
use crate::matching::align::worth::{self, Worths};
use crate::seq::{Queries, Strand};
use crate::sys::cpu::accelerated;

/// The diagonals of a segment that are remembered, so that each is aligned once.
const REMEMBERED: usize = 256;
/// How many occurrences ahead the text is fetched.
const AHEAD: usize = 48;

/// A diagonal that has been aligned.
#[derive(Clone, Default)]
struct Seen {
    turn: usize,
    /// Its origin and its strand.
    key: usize,
    target: Range<usize>,
}

/// One thread's working memory.
pub(super) struct VolumeSearch<'a> {
    database: &'a Database,
    min_score: usize,
    worths: Worths,
    /// The seeds that passed the filter, and their rows.
    passed: Vec<(Seed, Probe)>,
    groups: Vec<Range<usize>>,
    crowded: Vec<CrowdedSeed>,
    occurrences: Vec<Occurrence>,
    seen: Box<[Seen; REMEMBERED]>,
    /// Counts the segments that have been aligned.
    turn: usize,
    /// For each genome, where the current segment's alignment to it may be among those found.
    slots: Vec<u32>,
    /// From rare seeds and from crowded ones, with the segments as numbered in the batch.
    found: [Vec<Placement>; 2],
    /// Those of one unit.
    own: Vec<Placement>,
}

impl<'a> VolumeSearch<'a> {
    pub(super) fn new(database: &'a Database, min_scores: MinScores) -> Self {
        let (passed, groups, crowded, occurrences, found, own) = Default::default();
        Self {
            database,
            min_score: POINT * min_scores.alignment,
            worths: Worths::new(),
            passed,
            groups,
            crowded,
            occurrences,
            seen: Box::new(std::array::from_fn(|_| Seen::default())),
            turn: 0,
            slots: vec![0; database.genomes.len()],
            found,
            own,
        }
    }

    /// Fills `after` with the placements of `units`, unless the volume adds nothing to those `before`.
    #[expect(clippy::too_many_arguments, reason = "they are the wave")]
    pub(super) fn run(
        &mut self,
        volume: &Volume,
        queries: &Queries,
        segments: &Segments,
        units: Range<usize>,
        seeds: &Seeds,
        before: &Placements,
        after: &mut Placements,
    ) -> bool {
        accelerated(
            #[inline(always)]
            || {
                let array = volume.array();
                self.look_up(&array, seeds);
                self.align(volume, &array, queries, segments, 0);
                self.occurrences.clear();
                if !self.crowded.is_empty() {
                    choose_rows(
                        volume,
                        self.database,
                        segments,
                        units.clone(),
                        &mut self.crowded,
                        &self.found[0],
                        &mut self.occurrences,
                    );
                }
                self.align(volume, &array, queries, segments, 1);
                let has_found = self.found.iter().any(|found| !found.is_empty());
                if has_found {
                    self.settle(volume, queries, segments, units, before, after);
                }
                has_found
            },
        )
    }

    /// Lists the occurrences of the rare seeds, and the crowded ones.
    #[inline(always)]
    fn look_up(&mut self, array: &SampledArray<'_>, seeds: &Seeds) {
        let Self { passed, groups, crowded, occurrences, .. } = self;
        passed.clear();
        passed.extend(seeds.all.iter().map(|&seed| {
            let probe = array.probe_of(seed.hash);
            array.prefetch_filter(probe);
            (seed, probe)
        }));
        // Few pass, or nearly all, in no order that a branch could learn.
        let mut kept = 0;
        for number in 0..passed.len() {
            let entry = passed[number];
            passed[kept] = entry;
            kept += usize::from(array.may_hold(entry.1));
        }
        passed.truncate(kept);
        SampleLookup::find_groups_of(array, passed.iter().map(|&(_, probe)| probe), groups);
        crowded.clear();
        occurrences.clear();
        for (&(Seed { segment, offset, .. }, _), group) in passed.iter().zip(&*groups) {
            if group.len() > FEW_ROWS {
                crowded.push(CrowdedSeed { segment, offset, rows: array.once(group) });
                continue;
            }
            let occurrence = |row| Occurrence {
                position: array.rows.position(row),
                segment,
                offset: offset as u16,
                passed_over: 0,
            };
            occurrences.extend(group.clone().map(occurrence));
        }
    }

    /// Turns the occurrences into each segment's best alignment without gaps to each genome. Of equal ones, that is the
    /// first in the genome.
    #[inline(always)]
    fn align(
        &mut self,
        volume: &Volume,
        array: &SampledArray<'_>,
        queries: &Queries,
        segments: &Segments,
        round: usize,
    ) {
        let Self { occurrences, seen, turn, slots, found, .. } = self;
        let (found, packed, text) = (&mut found[round], queries.packed(), array.text);
        let fetch = |occurrence: &Occurrence| {
            text.prefetch(occurrence.position.saturating_sub(112));
            text.prefetch(occurrence.position + 128);
        };
        found.clear();
        occurrences.iter().take(AHEAD).for_each(fetch);
        let mut ahead = occurrences.iter().skip(AHEAD);
        for own in occurrences.chunk_by(|one, next| one.segment == next.segment) {
            let (number, first) = (own[0].segment, found.len());
            let segment = &segments.all[number as usize];
            let (len, starts) = (
                segment.span.len(),
                [segment.span.start, queries.on(Strand::Reverse, segment.span.clone()).start],
            );
            *turn += 1;
            for &Occurrence { position, offset, passed_over, .. } in own {
                ahead.next().into_iter().for_each(fetch);
                // The middle base of a k-mer tells its strands apart.
                let (word, offset) = (text.word(position), usize::from(offset));
                let reverse = ((word ^ packed.word(starts[0] + offset)) >> (64 - KMER) & 1) as usize;
                let offset = std::hint::select_unpredictable(reverse == 1, len - KMER - offset, offset);
                let origin = position.wrapping_sub(offset);
                let key = origin << 1 | reverse;
                let known = &mut seen[(key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56) % REMEMBERED];
                let is_seen = (known.turn == *turn)
                    & (known.key == key)
                    & (known.target.start <= position)
                    & (position < known.target.end);
                if is_seen || (word ^ packed.word(starts[reverse] + offset)) >> (64 - 2 * KMER) != 0 {
                    continue;
                }
                let (region, run) = (volume.region_at(position), array.gaps.known_around(position));
                let target =
                    position.saturating_sub(offset).max(run.start)..(position + len - offset).min(run.end);
                *known = Seen { turn: *turn, key, target: target.clone() };
                // Only a damaged volume has a k-mer that reaches into a gap.
                let Some(genome) = region.genome.filter(|_| target.len() >= KMER) else { continue };
                let slot = slots[genome as usize] as usize;
                let earlier = found.get_mut(slot).filter(|it| slot >= first && it.genome == genome);
                let diagonal = Diagonal { strand: Strand::from_bit(reverse as u64), origin, target };
                let wanted = earlier.as_ref().map_or(0, |it| it.score.into());
                let Some(aligned) = diagonal.align(queries, segment, text, wanted) else { continue };
                let position = aligned.position - region.start as u64;
                let aligned = Placement {
                    position,
                    genome,
                    segment: number,
                    passed_over: passed_over.into(),
                    ..aligned
                };
                match earlier {
                    Some(earlier) if rank(&aligned) < rank(earlier) => *earlier = aligned,
                    Some(_) => {}
                    None => {
                        slots[genome as usize] = found.len() as u32;
                        found.push(aligned);
                    }
                }
            }
        }
    }

    /// Joins what was found for each unit with what it had.
    #[inline(always)]
    fn settle(
        &mut self,
        volume: &Volume,
        queries: &Queries,
        segments: &Segments,
        units: Range<usize>,
        before: &Placements,
        after: &mut Placements,
    ) {
        let found = std::mem::take(&mut self.found);
        let mut rest = found.each_ref().map(Vec::as_slice);
        after.clear();
        for (number, unit) in units.enumerate() {
            let (numbers, earlier) = (segments.numbers(unit..unit + 1), before.of(number));
            self.own.clear();
            for rest in &mut rest {
                let own = rest
                    .split_off(..rest.iter().take_while(|it| (it.segment as usize) < numbers.end).count());
                let renumbered =
                    |it: &Placement| Placement { segment: it.segment - numbers.start as u32, ..*it };
                self.own.extend(own.unwrap_or_default().iter().map(renumbered));
            }
            if self.own.is_empty() {
                after.push(earlier);
                continue;
            }
            let order = |it: &Placement| u64::from(it.genome) << 32 | u64::from(it.segment);
            self.own.sort_unstable_by_key(order);
            if !found[1].is_empty() {
                self.own.dedup_by(|next, kept| {
                    let (is_same, passed_over) =
                        (order(next) == order(kept), next.passed_over.min(kept.passed_over));
                    if is_same {
                        *kept = Placement { passed_over, ..std::cmp::min_by_key(*kept, *next, rank) };
                    }
                    is_same
                });
            }
            let own = segments.of(unit);
            self.add_gaps(volume, queries, own, by_genome(earlier).map(score).max().unwrap_or(0));
            self.drop_chance(queries, own);
            if !earlier.is_empty() {
                self.own.extend_from_slice(earlier);
                self.own.sort_unstable_by_key(order);
            }
            after.push_useful(&self.own, bases(own), &self.database.genomes);
        }
        self.found = found;
    }

    /// Extends the alignments that stop short, the leading genome's first. A genome that would stay below the floor
    /// even if all the rest of its segments matched is spared that.
    #[inline(always)]
    fn add_gaps(&mut self, volume: &Volume, queries: &Queries, segments: &[Segment], mut best: usize) {
        let open = |it: &Placement| open_ends(it, &segments[it.segment as usize]).iter().sum::<usize>();
        if self.own.iter().all(|it| open(it) == 0) {
            return;
        }
        let (genomes, min_score) = (&self.database.genomes, self.min_score);
        let leader = by_genome(&self.own).max_by_key(|own| score(own)).map_or(0, |own| own[0].genome);
        for is_leader in [true, false] {
            let of_genomes = self.own.chunk_by_mut(|one, next| one.genome == next.genome);
            for own in of_genomes.filter(|own| (own[0].genome == leader) == is_leader) {
                let (genome, floor) = (&genomes[own[0].genome as usize], Floor::below(best, bases(segments)));
                let least = if genome.species == genomes[leader as usize].species {
                    floor.strain
                } else {
                    floor.rival
                };
                let mut most = score(own) + POINT * own.iter().map(open).sum::<usize>();
                for placement in own.iter_mut().filter(|it| open(it) > 0) {
                    if most < least {
                        break;
                    }
                    most -= usize::from(placement.score) + POINT * open(placement);
                    extend(
                        placement,
                        queries,
                        &segments[placement.segment as usize],
                        volume.index.text(),
                        genome.span.start,
                    );
                    most += usize::from(placement.score);
                }
                best =
                    best.max(own.iter().map(|it| usize::from(it.score)).filter(|&it| it >= min_score).sum());
            }
        }
    }

    /// Drops the alignments that chance could give: those that score too little; and, if the leading genome owes one
    /// to simple sequence, all that do.
    #[inline(always)]
    fn drop_chance(&mut self, queries: &Queries, segments: &[Segment]) {
        let (min_score, worths) = (self.min_score, self.worths);
        self.own.retain(|it| usize::from(it.score) >= min_score);
        let tells_enough = |it: &Placement| {
            let start = segments[it.segment as usize].span.start + usize::from(it.start);
            // Edits count at half their cost here, or a diverged genome that is rich in A and T would have no reads.
            let wanted = min_score + (POINT * usize::from(it.len)).saturating_sub(it.score.into()) / 2;
            worths.reaches(
                queries.packed(),
                start..start + usize::from(it.len),
                wanted * worth::POINT / POINT,
            )
        };
        if by_genome(&self.own).max_by_key(|own| score(own)).is_some_and(|own| !own.iter().all(tells_enough))
        {
            self.own.retain(tells_enough);
        }
    }
}

/// The lower, the better.
#[inline(always)]
fn rank(placement: &Placement) -> impl Ord + use<> {
    (Reverse(placement.score), placement.position, placement.is_reverse, placement.start, placement.len)
}
