//! How each genome of a database stands to the taxon that a sequence should be of.

use crate::database::{Database, NamedTaxon};
use crate::error::{Error, Result};
use crate::taxonomy::{Taxid, Taxon, Taxonomy};
use crate::util::log::warn;

/// From the lowest up.
pub(crate) const RANKS: [&str; 8] =
    ["species", "genus", "family", "order", "class", "phylum", "kingdom", "domain"];
pub(crate) const DEFAULT_RANK: &str = "class";
const VIRUSES: Taxid = 10_239;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Relation {
    Own,
    /// A relative, a virus, or a genome with no place in the taxonomy. Its sequence can be the expected taxon's too.
    Near,
    Foreign,
    Selected,
    /// The panel of vectors, which has a rule of its own.
    Ignored,
}

impl Relation {
    pub(super) fn is_cut(self) -> bool {
        matches!(self, Self::Foreign | Self::Selected)
    }
}

/// The taxa that sequences should be of, and what is foreign to them, in one [`Database`].
#[derive(Debug, Clone)]
pub struct Expectation {
    /// For each genome.
    pub(super) relations: Vec<Relation>,
    pub(super) classes: Vec<Taxon>,
    /// The database's.
    pub(crate) fingerprint: String,
}

/// The place of a rank among the [`RANKS`].
pub(crate) fn level(rank: &str) -> Result<usize, String> {
    let rank = if rank == "superkingdom" { "domain" } else { rank };
    RANKS
        .iter()
        .position(|it| it.eq_ignore_ascii_case(rank))
        .ok_or_else(|| format!("a rank is one of {}", RANKS.join(", ")))
}

/// The lowest ancestor that has this rank or a higher one; the root if there is none.
fn ancestor_at(taxonomy: &Taxonomy, taxon: Taxon, least: usize) -> Taxon {
    taxonomy
        .ancestors(taxon)
        .find(|&it| level(taxonomy.rank(it)).is_ok_and(|own| own >= least))
        .unwrap_or(Taxon::ROOT)
}

impl Expectation {
    /// Sequences are of the taxa in `expect`, by taxid or name. What lies outside their ancestors of `rank`, such as
    /// `"class"`, is foreign, and so are the taxa in `select`.
    pub fn new(database: &Database, expect: &[String], select: &[String], rank: &str) -> Result<Self> {
        let (rank, class) = (level(rank).map_err(Error::usage)?, level(DEFAULT_RANK).map_err(Error::usage)?);
        if expect.is_empty() {
            return Err(Error::usage("foreign sequence cannot be told without a taxon to expect"));
        }
        let mut expected = database.look_up(&[expect, select].concat())?;
        let selected = Vec::from_iter(expected.drain(expect.len()..).map(|it| it.lineage.taxid(it.own)));
        let (mut own, mut near) = (Vec::new(), vec![VIRUSES]);
        for NamedTaxon { lineage, own: taxon } in &expected {
            let (species, above) = (lineage.species_of(*taxon), ancestor_at(lineage, *taxon, rank));
            if above == Taxon::ROOT && selected.is_empty() {
                warn(format_args!(
                    "{}: its taxonomy has no {} above {}, so nothing is cut, and other taxa are only listed for review; select those to cut",
                    database.name(),
                    RANKS[rank],
                    lineage.name(*taxon)
                ));
            }
            own.push(lineage.taxid(species));
            near.push(lineage.taxid(above));
        }
        let taxonomy = &database.taxonomy;
        let relations = database.genomes.iter().map(|genome| {
            let lineage = || taxonomy.ancestors(genome.taxon).chain([Taxon::ROOT]);
            // The lowest taxon that was named decides.
            let named =
                lineage().map(|it| taxonomy.taxid(it)).find(|it| own.contains(it) || selected.contains(it));
            let is_near =
                || lineage().any(|it| near.contains(&taxonomy.taxid(it)) || taxonomy.name(it) == "Viruses");
            match named {
                _ if genome.is_panel => Relation::Ignored,
                Some(taxid) if own.contains(&taxid) => Relation::Own,
                Some(_) => Relation::Selected,
                None if is_near() || ancestor_at(taxonomy, genome.taxon, rank) == Taxon::ROOT => {
                    Relation::Near
                }
                None => Relation::Foreign,
            }
        });
        Ok(Self {
            relations: relations.collect(),
            classes: database
                .genomes
                .iter()
                .map(|genome| ancestor_at(taxonomy, genome.taxon, class))
                .collect(),
            fingerprint: database.fingerprint().to_owned(),
        })
    }
}
