//! From labels to taxa.

use super::labels::Label;
use crate::taxonomy::{Lineage, NameIndex, SPECIES, Taxid, Taxon, Taxonomy};

/// Suggestions take a pass over the taxonomy each.
const MOST_SUGGESTIONS: usize = 10;

/// Finds the taxa of labels, and adds those that are made up.
pub(super) struct Resolver<'a> {
    taxonomy: &'a mut Taxonomy,
    names: NameIndex,
    /// Whether the taxonomy is NCBI's, in which every name has to be.
    is_ncbis: bool,
    suggestions: usize,
}

impl<'a> Resolver<'a> {
    pub(super) fn new<'l>(
        taxonomy: &'a mut Taxonomy,
        is_ncbis: bool,
        labels: impl Iterator<Item = &'l Label>,
    ) -> Self {
        let names = labels.flat_map(|label| match label {
            Label::Taxid(_) => Vec::new(),
            Label::Lineage(text) => {
                Lineage::parse(text).map_or(Vec::new(), |lineage| lineage.names().collect())
            }
            Label::Name(name) => vec![&**name],
        });
        Self { names: NameIndex::of(taxonomy, names), taxonomy, is_ncbis, suggestions: 0 }
    }

    pub(super) fn taxid(&self, taxon: Taxon) -> Taxid {
        self.taxonomy.taxid(taxon)
    }

    /// A taxon that stands alone below the root.
    pub(super) fn of_its_own(&mut self, rank: &str, name: &str) -> Taxon {
        self.taxonomy.made_up(Taxon::ROOT, rank, name)
    }

    pub(super) fn resolve(&mut self, label: &Label) -> Result<Taxon, String> {
        let taxon = match label {
            Label::Taxid(text) => self.taxonomy.by_taxid(text).map_err(|cause| match self.is_ncbis {
                true => cause,
                false => "a taxid needs a taxonomy; give NCBI's taxdump.tar.gz as the taxonomy".to_owned(),
            })?,
            Label::Lineage(text) => self.taxonomy.add_lineage(&Lineage::parse(text)?, &self.names),
            Label::Name(name) if name.is_empty() => return Err("its label is empty".to_owned()),
            Label::Name(name) => match self
                .taxonomy
                .by_name(crate::input::tables::text::legible(name)?, &self.names)?
            {
                Some(taxon) => taxon,
                None if !self.is_ncbis => self.of_its_own(SPECIES, name),
                None => {
                    self.suggestions += 1;
                    let meant = (self.suggestions <= MOST_SUGGESTIONS)
                        .then(|| self.taxonomy.suggestion(name))
                        .flatten();
                    return Err(format!("the taxonomy has no taxon '{name}'{}", meant.unwrap_or_default()));
                }
            },
        };
        if taxon == Taxon::ROOT { Err("the root is no taxon for a genome".to_owned()) } else { Ok(taxon) }
    }
}
