//! From seeds to each segment's best alignment without gaps to each genome.

use std::cmp::Reverse;
use std::ops::Range;

use super::diagonal::Diagonal;
use super::placement::Placement;
use super::seeds::{KMER, Seed};
use super::segments::{Segment, Segments};
use crate::database::Volume;
use crate::index::{Filtering, Prober, SampleLookup, SampledArray};
use crate::seq::{Queries, Strand};

/// A seed with more rows is crowded.
pub(super) const FEW_ROWS: usize = 16;
/// The diagonals of a segment that are remembered, so that each is aligned once.
const REMEMBERED: usize = 256;
/// How many occurrences ahead the text is fetched.
const AHEAD: usize = 24;

/// Some units of a batch, and the volume that they are searched in.
#[derive(Clone)]
pub(super) struct Wave<'a> {
    pub(super) volume: &'a Volume,
    pub(super) array: SampledArray<'a>,
    pub(super) queries: &'a Queries,
    pub(super) segments: &'a Segments,
    pub(super) units: Range<usize>,
}

#[derive(Debug, Clone)]
pub(super) struct CrowdedSeed {
    pub(super) seed: Seed,
    pub(super) rows: Range<usize>,
}

/// Where the text may have a seed.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Occurrence {
    pub(super) position: usize,
    pub(super) segment: u32,
    /// The seed's, in the segment.
    pub(super) offset: u16,
    /// The rows of its species that are not tried.
    pub(super) passed_over: u16,
}

/// An alignment, and the diagonal that it is on.
#[derive(Clone)]
pub(super) struct Candidate {
    pub(super) placement: Placement,
    pub(super) diagonal: Diagonal,
}

/// One thread's working memory.
pub(super) struct Candidates {
    prober: Prober,
    /// The rows of the seeds that passed the filter.
    groups: Vec<Range<usize>>,
    /// Those that are to be aligned next.
    pub(super) occurrences: Vec<Occurrence>,
    /// Each with the turn in which it was aligned. A turn is one segment's part of a call of `align`.
    seen: Box<[(usize, Diagonal); REMEMBERED]>,
    turn: usize,
    /// For each genome, where its candidate may be among those of the current segment.
    slots: Vec<u32>,
    /// For each segment of the wave, from the first on.
    found: Vec<Vec<Candidate>>,
    first: usize,
}

impl Candidates {
    pub(super) fn new(genomes: usize) -> Self {
        let (groups, occurrences, turn, found, first) = Default::default();
        let seen = Box::new(std::array::from_fn(|_| {
            (0, Diagonal { strand: Strand::Forward, origin: 0, target: 0..0 })
        }));
        Self { prober: Prober::new(), groups, occurrences, seen, turn, slots: vec![0; genomes], found, first }
    }

    pub(super) fn begin(&mut self, segments: Range<usize>) {
        self.found.resize_with(self.found.len().max(segments.len()), Vec::new);
        self.found[..segments.len()].iter_mut().for_each(Vec::clear);
        self.first = segments.start;
    }

    /// Those of a segment, one for each genome.
    #[inline(always)]
    pub(super) fn of(&self, segment: usize) -> &[Candidate] {
        &self.found[segment - self.first]
    }

    /// Lists the occurrences of the rare ones among some seeds, and appends the crowded ones to `crowded`.
    #[inline(always)]
    pub(super) fn look_up(&mut self, wave: &Wave<'_>, seeds: &[Seed], crowded: &mut Vec<CrowdedSeed>) {
        let (Self { prober, groups, occurrences, .. }, array, packed) =
            (self, &wave.array, wave.queries.packed());
        prober.ask(
            array,
            Filtering::On,
            seeds.len(),
            #[inline(always)]
            |words| {
                let segments = &wave.segments.all[..];
                for (word, seed) in words.iter_mut().zip(seeds) {
                    *word = packed.word(segments[seed.segment as usize].span.start + seed.offset as usize);
                }
            },
        );
        SampleLookup::find_groups_of(array, prober.passed().map(|(_, probe)| probe), groups);
        for (seed, group) in prober.passed().map(|(number, _)| seeds[number]).zip(&*groups) {
            if group.len() > FEW_ROWS {
                crowded.push(CrowdedSeed { seed, rows: array.once(group) });
                continue;
            }
            for row in group.clone() {
                let position = array.rows.position(row);
                occurrences.push(Occurrence {
                    position,
                    segment: seed.segment,
                    offset: seed.offset as u16,
                    passed_over: 0,
                });
            }
        }
    }

    /// Aligns on the diagonals of the occurrences, and forgets those. Of equal alignments to a genome, the first in it
    /// is kept.
    #[inline(always)]
    pub(super) fn align(&mut self, wave: &Wave<'_>) {
        let Self { occurrences, seen, turn, slots, found, first, .. } = self;
        let (Wave { volume, array, queries, segments, .. }, packed) = (wave, wave.queries.packed());
        let fetch = |occurrence: &Occurrence| {
            array.text.prefetch(occurrence.position.saturating_sub(112));
            array.text.prefetch(occurrence.position + 128);
        };
        occurrences.iter().take(AHEAD).for_each(fetch);
        let mut ahead = occurrences.iter().skip(AHEAD);
        for own in occurrences.chunk_by(|one, next| one.segment == next.segment) {
            let (segment, found) =
                (&segments.all[own[0].segment as usize], &mut found[own[0].segment as usize - *first]);
            let (len, starts) = (segment.span.len(), starts_of(segment, queries));
            *turn += 1;
            for (slot, Candidate { placement, diagonal }) in found.iter().enumerate() {
                seen[hash(diagonal.origin)] = (*turn, diagonal.clone());
                slots[placement.genome as usize] = slot as u32;
            }
            for &Occurrence { position, offset, passed_over, .. } in own {
                ahead.next().into_iter().for_each(fetch);
                // The middle base of a k-mer tells its strands apart.
                let (word, offset) = (array.text.word(position), usize::from(offset));
                let strand = Strand::from_bit((word ^ packed.word(starts[0] + offset)) >> (64 - KMER));
                let offset =
                    std::hint::select_unpredictable(strand == Strand::Reverse, len - KMER - offset, offset);
                let origin = position.wrapping_sub(offset);
                let (last_turn, last) = &seen[hash(origin)];
                let is_inside = (last.target.start <= position) & (position < last.target.end);
                if (*last_turn == *turn) & (last.origin == origin) & (last.strand == strand) & is_inside
                    || (word ^ packed.word(starts[strand as usize] + offset)) >> (64 - 2 * KMER) != 0
                {
                    continue;
                }
                let (region, run) = (volume.region_at(position), array.gaps.known_around(position));
                let target =
                    position.saturating_sub(offset).max(run.start)..(position + len - offset).min(run.end);
                let diagonal = Diagonal { strand, origin, target };
                seen[hash(origin)] = (*turn, diagonal.clone());
                // Only a damaged volume has a k-mer that reaches into a gap.
                let Some(genome) = region.genome.filter(|_| diagonal.target.len() >= KMER) else { continue };
                let earlier =
                    found.get_mut(slots[genome as usize] as usize).filter(|it| it.placement.genome == genome);
                let wanted = earlier.as_ref().map_or(0, |it| it.placement.score.into());
                let Some(aligned) = diagonal.align(queries, segment, array.text, wanted) else { continue };
                let position = aligned.position - region.start as u64;
                let placement = Placement { position, genome, passed_over: passed_over.into(), ..aligned };
                match earlier {
                    Some(earlier) if rank(&placement) < rank(&earlier.placement) => {
                        *earlier = Candidate { placement, diagonal }
                    }
                    Some(_) => {}
                    None => {
                        slots[genome as usize] = found.len() as u32;
                        found.push(Candidate { placement, diagonal });
                    }
                }
            }
        }
        occurrences.clear();
    }

    /// Replaces `own` by the placements of the unit with these segments, in order.
    #[inline(always)]
    pub(super) fn gather(&self, segments: Range<usize>, own: &mut Vec<Placement>) {
        own.clear();
        for (number, segment) in segments.enumerate() {
            for candidate in self.of(segment) {
                own.push(Placement { segment: number as u32, ..candidate.placement });
            }
        }
        own.sort_unstable_by_key(Placement::order);
    }
}

/// Where a segment starts in the buffer of the queries, as read on each strand.
#[inline(always)]
pub(super) fn starts_of(segment: &Segment, queries: &Queries) -> [usize; 2] {
    [segment.span.start, queries.on(Strand::Reverse, segment.span.clone()).start]
}

#[inline(always)]
fn hash(origin: usize) -> usize {
    (origin.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56) % REMEMBERED
}

/// The lower, the better.
#[inline(always)]
pub(super) fn rank(placement: &Placement) -> impl Ord + use<> {
    (Reverse(placement.score), placement.position, placement.is_reverse, placement.start, placement.len)
}
