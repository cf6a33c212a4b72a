//! Lineages as GTDB writes them: `d__Bacteria;p__Bacillota;…;s__Staphylococcus aureus`.

use super::{NameIndex, SPECIES, Taxon, Taxonomy};

const RANKS: [(&str, &str); 9] = [
    ("d", "domain"),
    ("k", "kingdom"),
    ("p", "phylum"),
    ("c", "class"),
    ("o", "order"),
    ("f", "family"),
    ("g", "genus"),
    ("s", SPECIES),
    ("t", "strain"),
];

/// The rank and the name of each level that has a name, from the top down.
pub(crate) struct Lineage<'a>(Vec<(&'static str, &'a str)>);

impl<'a> Lineage<'a> {
    pub(crate) fn parse(text: &'a str) -> Result<Self, String> {
        let level = |level: &'a str| {
            let (letter, name) = level.split_once("__")?;
            Some((RANKS.iter().find(|rank| rank.0.eq_ignore_ascii_case(letter))?.1, name.trim()))
        };
        let levels = text.split([';', '|']).map(str::trim).filter(|level| !level.is_empty()).map(level);
        let named =
            levels.filter(|level| level.is_none_or(|(_, name)| !name.is_empty())).collect::<Option<Vec<_>>>();
        named.filter(|levels| !levels.is_empty()).map(Self).ok_or_else(|| {
            format!("'{text}' is not a lineage like d__Bacteria;p__Bacillota;…;s__Staphylococcus aureus")
        })
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &'a str> {
        self.0.iter().map(|&(_, name)| name)
    }
}

impl Taxonomy {
    /// The lowest taxon of a lineage. A level is the known taxon of its name and rank below the last level, if
    /// `names` has one, so that genomes with lineages and genomes with taxids share one tree.
    pub(crate) fn add_lineage(&mut self, lineage: &Lineage<'_>, names: &NameIndex) -> Taxon {
        lineage.0.iter().fold(Taxon::ROOT, |above, &(rank, name)| {
            let fits = |&&taxon: &&Taxon| {
                self.rank(taxon).replace("superkingdom", "domain") == rank
                    && self.is_within(self.parent(taxon), above)
            };
            names.get(name).iter().find(fits).copied().unwrap_or_else(|| self.made_up(above, rank, name))
        })
    }
}
