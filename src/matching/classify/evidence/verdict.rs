//! From the evidence for a species to its verdict.
//!
//! A new strain matches its sister species best wherever the database's strains differ from it, so an abundant species
//! gives its neighbours reads that are close, and at a low depth even. A species whose reads such a neighbour comes near
//! to is *overshadowed*, and has to show reads from more of its genome than the neighbour could give.
//!
//! The thresholds were set on the mixtures of `scripts/benchmark verdicts`.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::spread::Spread;
use super::{Evidence, GenomeEvidence, Kind, SpeciesEvidence, Sums};
use crate::matching::classify::quality::ERROR;
use crate::taxonomy::Taxid;

/// Fewer sites are a trace.
const LEAST_SITES: usize = 10;
/// Of a species that is present; of its close reads alone; and of a relative, which lacks more of the genome.
const LEAST_EVENNESS: f64 = 0.65;
const LEAST_CLOSE_EVENNESS: f64 = 0.75;
const LEAST_RELATIVE_EVENNESS: f64 = 0.5;
/// In percent. The first is the usual bound of a species.
const LEAST_IDENTITY: f64 = 95.0;
const LEAST_ALIGNED: f64 = 80.0;
/// From this identity on, what is not aligned is taken for adapter.
const BEYOND_DOUBT: f64 = 98.5;
/// A genome with fewer bins is a phage or a plasmid, which a neighbour can carry most of.
const SMALL_GENOME: usize = 400;
/// The parts of a genome that its strip shows.
const STRIP: usize = 240;

/// What the reads say of a species.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// They spread over its genome, and are as close to it as a strain of the species would be.
    Present,
    /// They spread over it, but are further off: they are of a related species that the database lacks.
    Relative,
    /// They lie in a small part of it: a plasmid, a phage, a conserved gene, an amplicon or a contaminated reference.
    Partial,
    /// They are too few to tell.
    Trace,
}

impl Verdict {
    /// Its name in lower case.
    pub fn name(self) -> &'static str {
        ["present", "relative", "partial", "trace"][self as usize]
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

/// A species' verdict, and the figures behind it.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Finding {
    pub(crate) verdict: Verdict,
    pub(crate) genome: String,
    pub(crate) identity: f64,
    pub(crate) breadth: f64,
    pub(crate) evenness: f64,
    /// The units that were called as its parent, for being too far from it.
    pub(crate) far: usize,
    pub(crate) is_noisy: bool,
    /// The species that explains its reads, if one does.
    pub(crate) overshadowed_by: Option<Taxid>,
    /// How many reads lie along the genome, in no unit.
    pub(crate) strip: Vec<usize>,
}

impl Sums {
    fn percent_of_columns(&self, part: f64) -> f64 {
        100.0 * part / self.columns.max(1) as f64
    }

    fn error_rate(&self) -> f64 {
        self.percent_of_columns(self.errors as f64 / ERROR as f64)
    }

    fn identity(&self) -> f64 {
        100.0 - self.percent_of_columns(self.edits as f64)
    }

    fn is_noisy(&self) -> bool {
        2 * self.noisy_units > self.units
    }

    /// Whether the reads are as close as a strain's, which has `least` identity once their errors are added back. The
    /// more errors, the less the qualities can be trusted, and the more segments go without a seed.
    fn are_of_a_strain(&self, least: f64) -> bool {
        let (errors, aligned) = (self.error_rate(), 100.0 * self.aligned as f64 / self.bases.max(1) as f64);
        let identity = self.identity() + errors;
        let is_whole = aligned >= (LEAST_ALIGNED - 3.5 * errors).max(35.0)
            || identity >= BEYOND_DOUBT && !self.is_noisy();
        is_whole && identity >= least - 0.6 * (errors - 0.5).max(0.0)
    }
}

/// A more abundant species that comes near to many of a species' reads.
struct Shadow {
    by: Taxid,
    /// The share of its own reads that those are, which says how alike the two species are.
    likeness: f64,
}

impl SpeciesEvidence {
    /// Of the close units and the distinctive ones; and of all.
    fn totals(&self) -> (Sums, Sums) {
        let own = self.sums[Kind::Close as usize].plus(self.sums[Kind::Distinctive as usize]);
        (own, own.plus(self.sums[Kind::Shared as usize]))
    }

    /// The genome with the most votes, and the one on which the reads are measured. In a species with many genomes a
    /// read is placed on only a few, so the first has to have nearly as many sites as any.
    fn genomes(&self) -> Option<(&String, &GenomeEvidence)> {
        let sites = |genome: &GenomeEvidence| genome.coverage.sites();
        let (name, elected) = self.genomes.iter().rev().max_by_key(|(_, genome)| genome.votes)?;
        let fullest = self.genomes.values().rev().max_by_key(|genome| sites(genome))?;
        Some((name, if 5 * sites(elected) >= 4 * sites(fullest) { elected } else { fullest }))
    }
}

impl Evidence {
    pub(crate) fn findings(&self) -> BTreeMap<Taxid, Finding> {
        let of_all = self.0.values().map(|species| species.totals().0.units).fold(0, usize::saturating_add);
        self.0
            .iter()
            .filter_map(|(&taxid, species)| Some((taxid, self.finding(taxid, species, of_all)?)))
            .collect()
    }

    fn shadow(&self, taxid: Taxid, species: &SpeciesEvidence) -> Option<Shadow> {
        let abundance =
            |taxid: Taxid| (self.0.get(&taxid).map_or(0, |it| it.totals().1.units), std::cmp::Reverse(taxid));
        let greater = species.rivals.iter().filter(|&(&rival, _)| abundance(rival) > abundance(taxid));
        let (&by, &most) = greater.clone().max_by_key(|&(&rival, &units)| (units, abundance(rival)))?;
        let shared = greater
            .map(|(_, &units)| units as f64)
            .sum::<f64>()
            .min(species.sums[Kind::Shared as usize].units as f64);
        let own = species.totals().0.units as f64;
        // A species that is there has clearly more reads of its own than it shares.
        let is_explained = own < 1.5 * shared + 3.0 * (own + shared).sqrt() && own < 10.0 * shared;
        is_explained.then(|| Shadow { by, likeness: most as f64 / abundance(by).0 as f64 })
    }

    /// `of_all` is the number of units that no two species share.
    fn finding(&self, taxid: Taxid, species: &SpeciesEvidence, of_all: usize) -> Option<Finding> {
        let ((name, genome), (own, all), shadow) =
            (species.genomes()?, species.totals(), self.shadow(taxid, species));
        let bins = genome.coverage.unfold().bins;
        let up_to = |kind: Kind| {
            Spread(
                bins.iter()
                    .map(|bin| bin[..=kind as usize].iter().map(|&it| usize::from(it)).sum())
                    .collect(),
            )
        };
        let (close, distinctive, every) = (up_to(Kind::Close), up_to(Kind::Distinctive), up_to(Kind::Shared));
        let is_small = bins.len() < SMALL_GENOME;
        let even = |spread: &Spread, least_sites: usize, least: f64| {
            let levelled = spread.without_piles();
            Some(levelled.evenness()).filter(|&evenness| evenness >= least && levelled.sites() >= least_sites)
        };
        // The share of the genome that its own reads have to come from. The deeper, the more of it a neighbour fills.
        let least_support = shadow.as_ref().map_or(0.3, |shadow| {
            let depth = (distinctive.sites() as f64 / 5.0 / bins.len() as f64).min(1.0);
            (0.05 + 0.9 * shadow.likeness.sqrt() + 0.25 * depth).clamp(if is_small { 0.7 } else { 0.0 }, 0.75)
        });
        let (spread, is_strain) = match shadow {
            Some(_) => (
                (distinctive.support() >= least_support).then(|| distinctive.evenness()),
                own.are_of_a_strain(LEAST_IDENTITY + 1.0),
            ),
            None => {
                // A strain is nearer to its species than to any other, so one with near neighbours has to be closer.
                let shared = if all.is_noisy() { 0.0 } else { 1.0 - own.units as f64 / all.units as f64 };
                let spread =
                    [&every, &distinctive].into_iter().find_map(|it| even(it, LEAST_SITES, LEAST_EVENNESS));
                (spread, all.are_of_a_strain(LEAST_IDENTITY + 3.5 * shared.min(0.5)))
            }
        };
        // A relative's reads can outnumber the species' own. Those then stand out as close, with few just beyond them.
        let (close_units, beyond) = (
            species.sums[Kind::Close as usize].units as f64,
            species.sums[Kind::Distinctive as usize].conspecific_units as f64,
        );
        let stands_out = shadow.is_none() && close_units >= beyond + 2.0 * (close_units + beyond).sqrt();
        let is_supported =
            !is_small && close.support() >= least_support.max(0.15) && 2.0 * close_units >= beyond;
        let present = (spread.filter(|_| is_strain))
            .or_else(|| even(&close, 3 * LEAST_SITES / 2, LEAST_CLOSE_EVENNESS).filter(|_| stands_out))
            .or_else(|| is_supported.then(|| close.without_piles().evenness()));
        // The conserved genes of an abundant species alone make no relative of another.
        let is_substantial = 20 * own.units >= of_all || distinctive.support() >= 0.25;
        let is_relative =
            !is_strain && shadow.is_none() && is_substantial && every.evenness() >= LEAST_RELATIVE_EVENNESS;
        let (verdict, evenness) = match present {
            _ if every.sites() < LEAST_SITES => (Verdict::Trace, every.evenness()),
            Some(evenness) => (Verdict::Present, evenness),
            None if is_relative => (Verdict::Relative, every.evenness()),
            None => (Verdict::Partial, if shadow.is_some() { &distinctive } else { &every }.evenness()),
        };
        Some(Finding {
            verdict,
            genome: name.clone(),
            identity: all.identity(),
            breadth: genome.coverage.breadth(),
            evenness,
            far: species.far,
            is_noisy: all.is_noisy(),
            overshadowed_by: shadow.filter(|_| verdict == Verdict::Partial).map(|shadow| shadow.by),
            strip: every.strip(STRIP),
        })
    }
}
