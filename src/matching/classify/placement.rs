//! A segment's best alignment to one genome, and which of them a read keeps.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use crate::database::Genome;
use crate::seq::Strand;

/// Scores are counted in halves. A match scores a point, a mismatch costs 2, and each base of a gap 2.5, as in
/// megablast. So every edit costs the same, whatever its kind.
pub(crate) const POINT: usize = 2;
pub(crate) const EDIT: usize = 3 * POINT;
/// Genomes whose scores differ by no more than this match equally well.
pub(super) const TIE: usize = POINT;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Placement {
    /// In the genome, on its forward strand.
    pub(crate) position: u64,
    pub(crate) genome: u32,
    /// Its number in the unit.
    pub(crate) segment: u32,
    /// The rows of its species that were not tried, if it was found only through a crowded seed.
    pub(super) passed_over: u32,
    /// In the segment, on the read's forward strand.
    pub(crate) start: u16,
    pub(crate) len: u16,
    pub(crate) target_len: u16,
    pub(crate) score: u16,
    pub(super) is_reverse: u16,
    /// Whether gaps raised its score.
    pub(super) has_gaps: u16,
}

impl Placement {
    /// By genome, and then by segment.
    #[inline(always)]
    pub(super) fn order(&self) -> u64 {
        u64::from(self.genome) << 32 | u64::from(self.segment)
    }

    #[inline(always)]
    pub(crate) fn strand(&self) -> Strand {
        Strand::from_bit(self.is_reverse.into())
    }

    #[inline(always)]
    pub(crate) fn stretch(&self) -> Range<usize> {
        self.start.into()..usize::from(self.start + self.len)
    }

    #[inline(always)]
    pub(crate) fn edits(&self) -> usize {
        usize::from((self.len + self.target_len).saturating_sub(self.score)) / EDIT
    }

    /// The columns of the alignment, if its gaps all lean one way.
    #[inline(always)]
    pub(crate) fn columns(&self) -> usize {
        self.len.max(self.target_len).into()
    }
}

/// A unit's placements, cut into those of each genome.
#[inline(always)]
pub(crate) fn by_genome(placements: &[Placement]) -> impl Iterator<Item = &[Placement]> + Clone {
    placements.chunk_by(|one, next| one.genome == next.genome)
}

#[inline(always)]
pub(crate) fn score(placements: &[Placement]) -> usize {
    placements.iter().map(|placement| usize::from(placement.score)).sum()
}

/// The least scores that a unit has a use for. Both rise with its best score, so what is dropped stays useless.
#[derive(Debug, Clone, Copy)]
pub(super) struct Floor {
    /// Of another species: below this, it is no rival.
    pub(super) rival: usize,
    /// Of another genome of the best species: below this, it does not show where on that genome the unit lies.
    pub(super) strain: usize,
}

impl Floor {
    /// The further a unit of so many `bases` is from its best genome, the less a lead over others says.
    #[inline(always)]
    pub(super) fn below(best: usize, bases: usize) -> Self {
        let margin = TIE + ((POINT * bases).saturating_sub(best) / 2).min(best / 8);
        Self { rival: best.saturating_sub(margin), strain: (best * 2 / 3).min(best.saturating_sub(margin)) }
    }
}

/// The placements of some units, each in the order of genomes and then of segments.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Placements {
    pub(super) all: Vec<Placement>,
    /// For each unit.
    pub(super) ends: Vec<u64>,
}

impl Placements {
    pub(crate) fn clear(&mut self) {
        self.all.clear();
        self.ends.clear();
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    #[inline(always)]
    pub(crate) fn of(&self, unit: usize) -> &[Placement] {
        &self.all
            [unit.checked_sub(1).map_or(0, |before| self.ends[before]) as usize..self.ends[unit] as usize]
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, unit: &[Placement]) {
        self.all.extend_from_slice(unit);
        self.ends.push(self.all.len() as u64);
    }

    pub(super) fn append(&mut self, more: &Self) {
        self.ends.extend(more.ends.iter().map(|end| self.all.len() as u64 + end));
        self.all.extend_from_slice(&more.all);
    }

    /// Adds a unit of so many `bases`, with those of its placements that are above the [`Floor`], were its best lower by `lead`.
    #[inline(always)]
    pub(super) fn push_useful(&mut self, unit: &[Placement], bases: usize, lead: usize, genomes: &[Genome]) {
        let best = by_genome(unit).map(score).max().unwrap_or(0);
        let (floor, species) = (Floor::below(best.saturating_sub(lead), bases), |it: &Placement| {
            genomes[it.genome as usize].species
        });
        for of_species in unit.chunk_by(|one, next| species(one) == species(next)) {
            let is_best = by_genome(of_species).any(|own| score(own) + TIE >= best);
            let least = if is_best { floor.strain } else { floor.rival };
            by_genome(of_species)
                .filter(|own| score(own) >= least)
                .for_each(|own| self.all.extend_from_slice(own));
        }
        self.ends.push(self.all.len() as u64);
    }
}
