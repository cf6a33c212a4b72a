//! Searching one volume for a wave of reads.
//!
//! The seeds of the tiles go first, which settles a unit that is close to its genome. For the others a second round
//! takes the seeds that the best alignment so far does not explain: a better genome has to match where that one does not.

use super::MinScores;
use super::candidates::{Candidates, CrowdedSeed, Wave, starts_of};
use super::crowded::{keep_rarest, list_beside_leads, list_first_rows};
use super::diagonal::{extend, open_ends};
use super::placement::{EDIT, Floor, POINT, Placement, Placements, by_genome, score};
use super::seeds::{KMER, Seed, Seeds, TILE};
use super::segments::{Segment, bases};
use crate::database::{Database, Volume};
use crate::matching::align::worth::{self, Worths};
use crate::seq::{Queries, Strand};
use crate::sys::cpu::accelerated;

/// An alignment with this score cannot owe it to simple sequence, unless that is a repeat with crowded seeds.
const BEYOND_CHANCE: usize = 100 * POINT;

/// One thread's working memory.
pub(super) struct VolumeSearch<'a> {
    database: &'a Database,
    min_score: usize,
    lead: usize,
    worths: Worths,
    candidates: Candidates,
    /// The seeds of the second round.
    unexplained: Vec<Seed>,
    /// Of each round.
    crowded: [Vec<CrowdedSeed>; 2],
    /// Those of one unit.
    own: Vec<Placement>,
    /// Whether the second round passes over the seeds that an alignment explains.
    pub(super) trusts_alignments: bool,
}

impl<'a> VolumeSearch<'a> {
    pub(super) fn new(database: &'a Database, min_scores: MinScores) -> Self {
        let ((unexplained, crowded, own), candidates) =
            (Default::default(), Candidates::new(database.genomes.len()));
        let (min_score, worths) = (POINT * min_scores.alignment, Worths::new());
        Self {
            database,
            min_score,
            lead: min_scores.lead,
            worths,
            candidates,
            unexplained,
            crowded,
            own,
            trusts_alignments: true,
        }
    }

    /// Fills `after` with the placements of the wave's units, of which `before` has those on earlier volumes.
    pub(super) fn run(
        &mut self,
        wave: &Wave<'_>,
        seeds: &Seeds,
        before: &Placements,
        after: &mut Placements,
    ) {
        self.candidates.begin(wave.segments.numbers(wave.units.clone()));
        self.round(wave, &seeds.of_tiles, 0);
        let mut unexplained = std::mem::take(&mut self.unexplained);
        accelerated(
            #[inline(always)]
            || self.list_unexplained(wave, &seeds.others, before, &mut unexplained),
        );
        self.round(wave, &unexplained, 1);
        self.unexplained = unexplained;
        let [crowded, more] = &mut self.crowded;
        if !more.is_empty() {
            crowded.append(more);
            crowded.sort_by_key(|it| it.seed.segment);
        }
        if !crowded.is_empty() {
            list_beside_leads(wave, &self.database.genomes, crowded, &mut self.candidates, &mut self.own);
            self.align(wave);
        }
        accelerated(
            #[inline(always)]
            || self.settle(wave, before, after),
        );
    }

    fn round(&mut self, wave: &Wave<'_>, seeds: &[Seed], round: usize) {
        let (candidates, crowded) = (&mut self.candidates, &mut self.crowded[round]);
        crowded.clear();
        accelerated(
            #[inline(always)]
            || candidates.look_up(wave, seeds, crowded),
        );
        keep_rarest(crowded, wave.array.rows);
        self.align(wave);
        list_first_rows(wave, &self.crowded[round], &mut self.candidates);
        self.align(wave);
    }

    #[inline(never)]
    fn align(&mut self, wave: &Wave<'_>) {
        accelerated(
            #[inline(always)]
            || self.candidates.align(wave),
        );
    }

    #[inline(always)]
    fn list_unexplained(
        &mut self,
        wave: &Wave<'_>,
        seeds: &[Seed],
        before: &Placements,
        unexplained: &mut Vec<Seed>,
    ) {
        let (packed, mut rest, mut kept) = (wave.queries.packed(), seeds, 0);
        unexplained.resize(seeds.len(), Seed::default());
        for (number, unit) in wave.units.clone().enumerate() {
            let (numbers, segments) = (wave.segments.numbers(unit..unit + 1), wave.segments.of(unit));
            let leading =
                |segment: usize| self.candidates.of(segment).iter().max_by_key(|it| it.placement.score);
            let mut best = by_genome(before.of(number)).map(score).max().unwrap_or(0);
            if let Some(first) = leading(numbers.start) {
                let of_first = |segment| {
                    self.candidates
                        .of(segment)
                        .iter()
                        .find(|it| it.placement.genome == first.placement.genome)
                };
                let scores = numbers.clone().filter_map(of_first).map(|it| usize::from(it.placement.score));
                best = best.max(scores.filter(|&score| score >= self.min_score).sum());
            }
            // What a genome can lose and still be a rival.
            let allowed =
                POINT * bases(segments) - Floor::below(best.saturating_sub(self.lead), bases(segments)).rival;
            for (number, segment) in numbers.clone().zip(segments) {
                let own = rest
                    .split_off(..rest.iter().take_while(|it| it.segment as usize == number).count())
                    .unwrap_or_default();
                if allowed < least_loss(segment) {
                    continue;
                }
                let Some(diagonal) =
                    leading(number).filter(|_| self.trusts_alignments).map(|it| &it.diagonal)
                else {
                    unexplained[kept..][..own.len()].copy_from_slice(own);
                    kept += own.len();
                    continue;
                };
                let start = starts_of(segment, wave.queries)[diagonal.strand as usize];
                for &seed in own {
                    let offset = seed.offset as usize;
                    let offset = if diagonal.strand == Strand::Reverse {
                        segment.span.len() - KMER - offset
                    } else {
                        offset
                    };
                    let position = diagonal.origin.wrapping_add(offset).min(diagonal.target.end);
                    let differs = (wave.array.text.word(position) ^ packed.word(start + offset))
                        >> (64 - 2 * KMER)
                        != 0;
                    unexplained[kept] = seed;
                    kept += usize::from(differs);
                }
            }
        }
        unexplained.truncate(kept);
    }

    /// Joins what was found for each unit with what it had.
    #[inline(always)]
    fn settle(&mut self, wave: &Wave<'_>, before: &Placements, after: &mut Placements) {
        let mut crowded = 0;
        after.clear();
        for (number, unit) in wave.units.clone().enumerate() {
            let (numbers, segments, earlier) =
                (wave.segments.numbers(unit..unit + 1), wave.segments.of(unit), before.of(number));
            let repeats = self.crowded[0][crowded..]
                .iter()
                .take_while(|it| (it.seed.segment as usize) < numbers.end)
                .count();
            crowded += repeats;
            self.candidates.gather(numbers, &mut self.own);
            if self.own.is_empty() {
                after.push(earlier);
                continue;
            }
            self.add_gaps(
                wave.volume,
                wave.queries,
                segments,
                by_genome(earlier).map(score).max().unwrap_or(0),
            );
            self.drop_chance(wave.queries, segments, if repeats > 0 { usize::MAX } else { BEYOND_CHANCE });
            if !earlier.is_empty() {
                self.own.extend_from_slice(earlier);
                self.own.sort_unstable_by_key(Placement::order);
            }
            after.push_useful(&self.own, bases(segments), self.lead, &self.database.genomes);
        }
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
                let (genome, floor) = (
                    &genomes[own[0].genome as usize],
                    Floor::below(best.saturating_sub(self.lead), bases(segments)),
                );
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
    /// to simple sequence, all that do. Those from a score of `beyond_chance` on are not examined.
    #[inline(always)]
    fn drop_chance(&mut self, queries: &Queries, segments: &[Segment], beyond_chance: usize) {
        let (min_score, worths) = (self.min_score, self.worths);
        self.own.retain(|it| usize::from(it.score) >= min_score);
        let tells_enough = |it: &Placement| {
            let start = segments[it.segment as usize].span.start + usize::from(it.start);
            // Edits count at half their cost here, or a diverged genome that is rich in A and T would have no reads.
            let wanted = min_score + (POINT * usize::from(it.len)).saturating_sub(it.score.into()) / 2;
            usize::from(it.score) >= beyond_chance
                || worths.reaches(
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

/// The least that an alignment loses if it leaves no tile of a segment whole. Each costs it an edit, but it can also stop
/// one base short of either end.
#[inline(always)]
fn least_loss(segment: &Segment) -> usize {
    let (tiles, beyond) = (segment.span.len() / TILE, segment.span.len() % TILE);
    (EDIT * tiles).saturating_sub(EDIT - POINT + EDIT.saturating_sub(POINT * (beyond + 1)))
}
