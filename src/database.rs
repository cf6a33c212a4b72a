//! A database: genomes, each with a taxon, in [volumes](volume), and their taxonomy.
//!
//! It is a folder. Its [manifest] names the other files, which never change, so replacing the manifest is an atomic
//! update.

pub(crate) mod build;
mod manifest;
mod memory;
mod open;
mod volume;

use std::ops::Range;

use bytes::Bytes;
pub(crate) use manifest::{FORMAT_VERSION, is_database};
pub(crate) use volume::Volume;

use crate::error::{Error, Result};
use crate::taxonomy::{Taxon, Taxonomy};

/// A set of genomes, each with a taxon, and their taxonomy.
///
/// It is immutable, and can be shared between threads. It stays whole while its folder is updated.
pub struct Database {
    /// What messages call it.
    name: String,
    /// A digest of all that it holds.
    fingerprint: String,
    /// The taxa of the genomes and their ancestors, in depth-first order.
    pub(crate) taxonomy: Taxonomy,
    /// The file of the whole taxonomy, and its name.
    whole_taxonomy: (Bytes, String),
    /// By taxon and then by name, in whichever volumes they lie. So those of a species are neighbours.
    pub(crate) genomes: Vec<Genome>,
    pub(crate) volumes: Vec<Volume>,
}

#[derive(Debug, Clone)]
pub(crate) struct Genome {
    pub(crate) name: String,
    pub(crate) taxon: Taxon,
    /// That of its taxon.
    pub(crate) species: Taxon,
    pub(crate) bases: usize,
    pub(crate) volume: usize,
    /// Its positions in the volume.
    pub(crate) span: Range<usize>,
    /// Whether it is the embedded panel.
    pub(crate) is_panel: bool,
}

/// A taxon that a user has named, which need have no genome.
pub(crate) struct NamedTaxon {
    /// The taxon and its ancestors alone.
    pub(crate) lineage: Taxonomy,
    pub(crate) own: Taxon,
}

impl NamedTaxon {
    /// Where it is in another taxonomy.
    pub(crate) fn place_in(&self, taxonomy: &Taxonomy) -> Option<Taxon> {
        taxonomy.find(self.lineage.taxid(self.own))
    }
}

impl Database {
    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn fingerprint(&self) -> &str {
        &self.fingerprint
    }

    /// The bases of all its genomes.
    pub fn bases(&self) -> usize {
        self.genomes.iter().map(|genome| genome.bases).sum()
    }

    pub(crate) fn species(&self) -> usize {
        std::collections::HashSet::<_>::from_iter(self.genomes.iter().map(|genome| genome.species)).len()
    }

    /// The size of all volumes.
    pub(crate) fn size(&self) -> usize {
        self.volumes.iter().map(|volume| volume.index.size()).sum()
    }

    pub(crate) fn largest_volume(&self) -> usize {
        self.volumes.iter().map(|volume| volume.index.size()).max().unwrap_or(0)
    }

    /// The name of the record that holds a position of a genome, and the offset in it.
    pub(crate) fn locate(&self, genome: usize, position: usize) -> (&[u8], usize) {
        let Genome { volume, span, .. } = &self.genomes[genome];
        let catalog = self.volumes[*volume].index.catalog();
        let (record, offset) = catalog.locate(span.start + position);
        (catalog.name(record), offset)
    }

    fn whole_taxonomy(&self) -> Result<Taxonomy> {
        manifest::read_taxonomy(&self.whole_taxonomy.0, &self.whole_taxonomy.1)
    }

    /// The taxa with these taxids or names. Those with genomes go first, and spare reading the whole taxonomy.
    pub(crate) fn look_up(&self, texts: &[String]) -> Result<Vec<NamedTaxon>> {
        let refusal = |cause: String| Error::usage(format_args!("{}: {cause}", self.name));
        let named = |taxonomy: &Taxonomy, taxon| {
            let mut lineage = Taxonomy::default();
            NamedTaxon { own: lineage.graft(taxonomy, taxon), lineage }
        };
        let (mut whole, mut taxa) = (None, Vec::new());
        for text in texts {
            if let Some(taxon) = self.taxonomy.look_up(text).map_err(refusal)? {
                taxa.push(named(&self.taxonomy, taxon));
                continue;
            }
            let whole = match &whole {
                Some(whole) => whole,
                None => whole.insert(self.whole_taxonomy()?),
            };
            let unknown = || {
                let meant = self.taxonomy.suggestion(text).or_else(|| whole.suggestion(text));
                let meant = meant.unwrap_or_else(|| {
                    "; `sufflow info --genomes` lists the taxa that have genomes".to_owned()
                });
                refusal(format!("its taxonomy has no taxon '{text}'{meant}"))
            };
            taxa.push(named(whole, whole.look_up(text).map_err(refusal)?.ok_or_else(unknown)?));
        }
        if whole.take().is_some() {
            crate::sys::memory::return_freed();
        }
        Ok(taxa)
    }

    /// Checks every byte of the database against its checksums.
    pub fn verify(&self) -> Result<()> {
        self.whole_taxonomy()?;
        self.volumes.iter().try_for_each(|volume| volume.index.verify())
    }
}

impl std::fmt::Debug for Database {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Database")
            .field("name", &self.name)
            .field("genomes", &self.genomes.len())
            .finish_non_exhaustive()
    }
}
