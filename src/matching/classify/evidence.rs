//! What a sample's reads say of each species. All of it is sums of whole numbers, so batches and shards add up exactly.

mod coverage;
mod spread;
pub(crate) mod tally;
pub(crate) mod verdict;

use std::collections::BTreeMap;

use coverage::Coverage;
use serde::{Deserialize, Serialize};

use crate::taxonomy::Taxid;

/// Sums over some units' alignments to a species.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Sums {
    units: usize,
    noisy_units: usize,
    /// Those that are within the usual bound of a species.
    conspecific_units: usize,
    /// The bases that could have been aligned, and those that were.
    bases: usize,
    aligned: usize,
    columns: usize,
    edits: usize,
    /// Those that the qualities predict, in parts of [`ERROR`](super::quality::ERROR).
    errors: usize,
}

impl Sums {
    fn plus(self, more: Self) -> Self {
        Self {
            units: self.units.saturating_add(more.units),
            noisy_units: self.noisy_units.saturating_add(more.noisy_units),
            conspecific_units: self.conspecific_units.saturating_add(more.conspecific_units),
            bases: self.bases.saturating_add(more.bases),
            aligned: self.aligned.saturating_add(more.aligned),
            columns: self.columns.saturating_add(more.columns),
            edits: self.edits.saturating_add(more.edits),
            errors: self.errors.saturating_add(more.errors),
        }
    }
}

const KINDS: usize = 3;

/// How a unit stands to a species that it matches best.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// No other species comes near, and it is as close as the strains of most species are to each other.
    Close,
    /// No other species comes near, but it is further off.
    Distinctive,
    /// Another does, or matches as well.
    Shared,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct SpeciesEvidence {
    /// By [`Kind`].
    sums: [Sums; KINDS],
    /// The units that were called as its parent, for being too far from it.
    far: usize,
    /// For each other species, the shared units that it comes near to.
    rivals: BTreeMap<Taxid, usize>,
    /// By name.
    genomes: BTreeMap<String, GenomeEvidence>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct GenomeEvidence {
    /// The units that match it best of its species. A unit shares its vote among the genomes that tie.
    votes: usize,
    coverage: Coverage,
}

/// For each species that some unit matches best.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Evidence(BTreeMap<Taxid, SpeciesEvidence>);

impl Evidence {
    pub(crate) fn species(&self) -> impl Iterator<Item = Taxid> {
        self.0.keys().copied()
    }

    /// Adds another shard's.
    pub(crate) fn add(&mut self, other: Self) {
        for (taxid, more) in other.0 {
            let sum = self.0.entry(taxid).or_default();
            sum.sums = std::array::from_fn(|kind| sum.sums[kind].plus(more.sums[kind]));
            sum.far = sum.far.saturating_add(more.far);
            for (rival, units) in more.rivals {
                sum.rivals.entry(rival).and_modify(|sum| *sum = sum.saturating_add(units)).or_insert(units);
            }
            for (name, more) in more.genomes {
                let add = |sum: &mut GenomeEvidence| {
                    sum.votes = sum.votes.saturating_add(more.votes);
                    sum.coverage.add(&more.coverage);
                };
                sum.genomes.entry(name).and_modify(add).or_insert(more);
            }
        }
    }
}
