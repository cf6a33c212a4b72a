//! Collecting the evidence of a pass. Threads note that of a batch, and add it to one tally.

use rustc_hash::FxHashMap;

use super::coverage::{Coverage, Mark};
use super::{Evidence, GenomeEvidence, KINDS, Kind, SpeciesEvidence, Sums};
use crate::database::Database;
use crate::matching::classify::call::{Unit, UnitCall};
use crate::matching::classify::placement::{Placement, TIE, by_genome, score};
use crate::matching::classify::quality::ERROR;
use crate::matching::classify::segments::bases;
use crate::seq::Strand;
use crate::taxonomy::Taxon;

/// A unit that comes near to more species than these says nothing of any.
const MOST_SPECIES: usize = 16;
/// The most edits beyond its errors, in a thousand bases, of a unit that is close; and of one that is conspecific.
const CLOSE: usize = 15;
const CONSPECIFIC: usize = 50;
const VOTE: usize = 1 << 12;
/// A long read is counted at one more site for each such part of the genome, unless that is shorter than so many bases.
const SITES_IN_GENOME: usize = 20;
const LEAST_BETWEEN_SITES: usize = 1000;

/// What the units of a batch add.
#[derive(Default)]
pub(crate) struct Notes {
    calls: Vec<Taxon>,
    sums: Vec<(Taxon, Kind, Sums)>,
    far: Vec<Taxon>,
    rivals: Vec<[Taxon; 2]>,
    votes: Vec<(u32, usize)>,
    marks: Vec<(u32, Mark)>,
    /// The species that come near to the current unit, each with its placements and its best score.
    near: Vec<(Taxon, std::ops::Range<usize>, usize)>,
}

impl Notes {
    #[inline(always)]
    pub(crate) fn add(&mut self, unit: &Unit<'_>, call: &UnitCall<'_>, database: &Database) {
        let genome = |it: &Placement| &database.genomes[it.genome as usize];
        let (own, is_panel) = (genome(&call.best[0]).species, genome(&call.best[0]).is_panel);
        self.calls.push(call.taxon);
        self.far.extend(call.is_far.then_some(own));
        let (mut near, mut start) = (std::mem::take(&mut self.near), 0);
        near.clear();
        for of_species in unit.placements.chunk_by(|one, next| genome(one).species == genome(next).species) {
            let (best, first) = (by_genome(of_species).map(score).max().unwrap_or(0), genome(&of_species[0]));
            start += of_species.len();
            if best >= call.near && first.is_panel == is_panel {
                near.push((first.species, start - of_species.len()..start, best));
            }
        }
        let bases = alignable(unit, call);
        let is_within = |per_mille: usize| {
            let is_whole = 10 * call.aligned >= 9 * bases && !call.is_noisy;
            is_whole
                && 1000 * (ERROR * call.edits).saturating_sub(call.errors) <= per_mille * ERROR * call.columns
        };
        let kind = match near.len() {
            1 if is_within(CLOSE) => Kind::Close,
            1 => Kind::Distinctive,
            _ => Kind::Shared,
        };
        let winners = near.iter().filter(|it| it.2 + TIE >= call.score && near.len() <= MOST_SPECIES);
        for (species, placements, best) in winners.cloned() {
            let sums = Sums {
                units: 1,
                noisy_units: call.is_noisy.into(),
                conspecific_units: is_within(CONSPECIFIC).into(),
                bases,
                aligned: call.aligned,
                columns: call.columns,
                edits: call.edits,
                errors: call.errors,
            };
            self.sums.push((species, kind, sums));
            self.rivals.extend(near.iter().filter(|it| it.0 != species).map(|it| [species, it.0]));
            let of_genomes = by_genome(&unit.placements[placements]);
            let tied = of_genomes.clone().filter(|own| score(own) + TIE >= best);
            let passed_over =
                |own: &[Placement]| own.iter().map(|it| it.passed_over as usize).min().unwrap_or(0);
            let ties = tied.clone().count() + tied.clone().map(passed_over).max().unwrap_or(0);
            self.votes.extend(tied.map(|own| (own[0].genome, (VOTE as u32 / ties as u32) as usize)));
            of_genomes.for_each(|own| self.mark(unit, own, kind, genome(&own[0]).span.len()));
        }
        self.near = near;
    }

    /// Notes where a unit lies on a genome of `len` positions.
    #[inline(always)]
    fn mark(&mut self, unit: &Unit<'_>, placements: &[Placement], kind: Kind, len: usize) {
        let (between_sites, mut next_site) = ((len / SITES_IN_GENOME).max(LEAST_BETWEEN_SITES), 0);
        for placement in placements {
            let (segment, start) = (&unit.segments[placement.segment as usize], placement.position as usize);
            let (end, unseen) =
                (start + usize::from(placement.target_len), segment.stride - segment.span.len());
            let range = match placement.strand() {
                Strand::Forward => start..(end + unseen).min(len - 1),
                Strand::Reverse => start.saturating_sub(unseen)..end,
            };
            let site = (segment.span.start >= next_site).then_some(kind);
            if site.is_some() {
                next_site = segment.span.start + between_sites;
            }
            self.marks.push((placement.genome, Mark { range, site }));
        }
    }
}

/// The bases of a unit that are from its genome, as far as can be told. Mates that end at each other's start have read
/// through a short insert, into the adapter.
#[inline(always)]
fn alignable(unit: &Unit<'_>, call: &UnitCall<'_>) -> usize {
    const SLACK: u64 = 8;
    match call.best {
        [one, other]
            if one.is_reverse != other.is_reverse && one.position.abs_diff(other.position) <= SLACK =>
        {
            call.aligned
        }
        _ => bases(unit.segments),
    }
}

#[derive(Clone, Default)]
pub(crate) struct Tally {
    /// By taxon.
    calls: Vec<usize>,
    sums: Vec<[Sums; KINDS]>,
    far: Vec<usize>,
    rivals: FxHashMap<[Taxon; 2], usize>,
    genomes: Vec<GenomeEvidence>,
}

impl Tally {
    pub(crate) fn new(database: &Database) -> Self {
        let taxa = database.taxonomy.len();
        let genomes = database
            .genomes
            .iter()
            .map(|it| GenomeEvidence { votes: 0, coverage: Coverage::new(it.span.len()) });
        Self {
            calls: vec![0; taxa],
            sums: vec![Default::default(); taxa],
            far: vec![0; taxa],
            rivals: Default::default(),
            genomes: genomes.collect(),
        }
    }

    /// Empties `notes`.
    pub(crate) fn add(&mut self, notes: &mut Notes) {
        notes.calls.drain(..).for_each(|taxon| self.calls[taxon.number()] += 1);
        notes.far.drain(..).for_each(|taxon| self.far[taxon.number()] += 1);
        for (species, kind, more) in notes.sums.drain(..) {
            let sums = &mut self.sums[species.number()][kind as usize];
            *sums = sums.plus(more);
        }
        notes.rivals.drain(..).for_each(|pair| *self.rivals.entry(pair).or_default() += 1);
        notes.votes.drain(..).for_each(|(genome, votes)| self.genomes[genome as usize].votes += votes);
        notes.marks.drain(..).for_each(|(genome, mark)| self.genomes[genome as usize].coverage.mark(mark));
    }

    /// The units that were called as each taxon, and the evidence.
    pub(crate) fn finish(self, database: &Database) -> (Vec<usize>, Evidence) {
        let (taxonomy, mut evidence) = (&database.taxonomy, Evidence::default());
        for (genome, own) in
            database.genomes.iter().zip(self.genomes).filter(|(_, own)| !own.coverage.is_empty())
        {
            let number = genome.species.number();
            let blank = || SpeciesEvidence {
                sums: self.sums[number],
                far: self.far[number],
                ..SpeciesEvidence::default()
            };
            evidence
                .0
                .entry(taxonomy.taxid(genome.species))
                .or_insert_with(blank)
                .genomes
                .insert(genome.name.clone(), own);
        }
        for ([species, rival], units) in self.rivals {
            evidence
                .0
                .entry(taxonomy.taxid(species))
                .or_default()
                .rivals
                .insert(taxonomy.taxid(rival), units);
        }
        (self.calls, evidence)
    }
}
