//! A tree of taxa, as flat arrays in which a parent comes before its children.
//!
//! It is read from [NCBI's files](ncbi), grows by [lineages](lineage), and is [stored] with a database.

mod lineage;
mod names;
mod ncbi;
mod stored;

use std::ops::Range;

pub(crate) use lineage::Lineage;
pub(crate) use names::NameIndex;
use rustc_hash::FxHashMap;
pub(crate) use stored::TaxonRow;

/// NCBI's number for a taxon, or one that was made up for a taxon that has none.
pub(crate) type Taxid = u32;

pub(crate) const SPECIES: &str = "species";
pub(crate) const NO_RANK: &str = "no rank";
/// Made-up taxids lie from here to twice as much: far above NCBI's, and within the signed 32 bits of other programs.
const MADE_UP: Taxid = 1 << 30;

/// A taxon's place in one [`Taxonomy`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Taxon(u32);

impl Taxon {
    pub(crate) const ROOT: Self = Self(0);

    #[inline(always)]
    pub(crate) fn number(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone)]
struct Node {
    taxid: Taxid,
    parent: Taxon,
    rank: u32,
    /// In the names.
    name: Range<u32>,
}

#[derive(Clone)]
pub(crate) struct Taxonomy {
    nodes: Vec<Node>,
    ranks: Vec<String>,
    names: String,
    /// Synonyms and common names.
    other_names: Vec<(Taxon, Range<u32>)>,
    /// Also by the taxids that were merged into others.
    by_taxid: FxHashMap<Taxid, Taxon>,
}

impl Default for Taxonomy {
    /// The root alone.
    fn default() -> Self {
        let (nodes, ranks, names, other_names, by_taxid) = Default::default();
        let mut taxonomy = Self { nodes, ranks, names, other_names, by_taxid };
        taxonomy.push(1, Taxon::ROOT, NO_RANK, "root");
        taxonomy
    }
}

impl Taxonomy {
    pub(crate) fn len(&self) -> usize {
        self.nodes.len()
    }

    /// Whether any but the root has a taxid that was not made up.
    pub(crate) fn has_real_taxids(&self) -> bool {
        self.nodes[1..].iter().any(|node| node.taxid < MADE_UP)
    }

    /// Parents first.
    pub(crate) fn taxa(&self) -> impl DoubleEndedIterator<Item = Taxon> + use<> {
        (0..self.len() as u32).map(Taxon)
    }

    pub(crate) fn find(&self, taxid: Taxid) -> Option<Taxon> {
        self.by_taxid.get(&taxid).copied()
    }

    #[inline]
    pub(crate) fn taxid(&self, taxon: Taxon) -> Taxid {
        self.nodes[taxon.number()].taxid
    }

    /// The root is its own.
    #[inline]
    pub(crate) fn parent(&self, taxon: Taxon) -> Taxon {
        self.nodes[taxon.number()].parent
    }

    #[inline]
    pub(crate) fn name(&self, taxon: Taxon) -> &str {
        self.text(&self.nodes[taxon.number()].name)
    }

    #[inline]
    pub(crate) fn rank(&self, taxon: Taxon) -> &str {
        &self.ranks[self.nodes[taxon.number()].rank as usize]
    }

    /// The taxon itself, and on up to the root.
    pub(crate) fn ancestors(&self, taxon: Taxon) -> impl Iterator<Item = Taxon> {
        std::iter::successors(Some(taxon), |&taxon| (taxon != Taxon::ROOT).then(|| self.parent(taxon)))
    }

    #[inline]
    pub(crate) fn common_ancestor(&self, mut one: Taxon, mut other: Taxon) -> Taxon {
        while one != other {
            (one, other) = (self.parent(one.max(other)), one.min(other));
        }
        one
    }

    /// Whether `taxon` is `ancestor`, or lies below it.
    pub(crate) fn is_within(&self, taxon: Taxon, ancestor: Taxon) -> bool {
        self.common_ancestor(taxon, ancestor) == ancestor
    }

    /// The species that a taxon is or belongs to. One that lies in none stands for itself.
    pub(crate) fn species_of(&self, taxon: Taxon) -> Taxon {
        self.ancestors(taxon).find(|&it| self.rank(it) == SPECIES).unwrap_or(taxon)
    }

    /// The taxids from the root down. Sorting by them gives a depth-first order that new taxa do not disturb.
    pub(crate) fn path(&self, taxon: Taxon) -> Vec<Taxid> {
        let mut path = Vec::from_iter(self.ancestors(taxon).map(|it| self.taxid(it)));
        path.reverse();
        path
    }

    /// A taxon of `other` in this taxonomy, where it is added with those of its ancestors that are missing.
    pub(crate) fn graft(&mut self, other: &Self, taxon: Taxon) -> Taxon {
        let missing =
            Vec::from_iter(other.ancestors(taxon).take_while(|&it| self.find(other.taxid(it)).is_none()));
        let known = missing.last().map_or(taxon, |&highest| other.parent(highest));
        let known = self.find(other.taxid(known)).unwrap_or(Taxon::ROOT);
        missing
            .iter()
            .rfold(known, |parent, &it| self.push(other.taxid(it), parent, other.rank(it), other.name(it)))
    }

    /// Only these taxa and their ancestors, in depth-first order.
    pub(crate) fn pruned(&self, taxa: impl Iterator<Item = Taxon>) -> Self {
        let (mut taxa, mut pruned) = (Vec::from_iter(taxa), Self::default());
        taxa.sort_by_cached_key(|&taxon| self.path(taxon));
        taxa.into_iter().for_each(|taxon| _ = pruned.graft(self, taxon));
        pruned
    }

    /// The child of `parent` with this name and a made-up taxid, which is added if it is new. The taxid follows from
    /// the name and the parent's, so other databases give it the same one unless two happen to collide.
    pub(crate) fn made_up(&mut self, parent: Taxon, rank: &str, name: &str) -> Taxon {
        // Text that is typed or pasted has double and no-break spaces, which must not split a species.
        let name = Vec::from_iter(as_name(name).split_whitespace()).join(" ");
        let mut hash =
            xxhash_rust::xxh3::xxh3_64_with_seed(name.as_bytes(), self.taxid(parent).into()) as Taxid;
        loop {
            let taxid = MADE_UP + hash % MADE_UP;
            match self.find(taxid) {
                None => return self.push(taxid, parent, rank, &name),
                Some(known) if self.parent(known) == parent && self.name(known) == name => return known,
                Some(_) => hash = hash.wrapping_add(1),
            }
        }
    }

    /// About the memory that it takes.
    pub(crate) fn memory(&self) -> usize {
        size_of::<Node>() * self.len()
            + self.names.len()
            + 12 * self.other_names.len()
            + 10 * self.by_taxid.capacity()
    }

    fn push(&mut self, taxid: Taxid, parent: Taxon, rank: &str, name: &str) -> Taxon {
        let (rank, name) = (self.number_of_rank(rank), self.keep(name));
        self.push_node(Node { taxid, parent, rank, name })
    }

    fn push_node(&mut self, node: Node) -> Taxon {
        let taxon = Taxon(self.len() as u32);
        self.by_taxid.insert(node.taxid, taxon);
        self.nodes.push(node);
        taxon
    }

    fn number_of_rank(&mut self, rank: &str) -> u32 {
        let known = self.ranks.iter().position(|known| known == rank);
        known.unwrap_or_else(|| {
            self.ranks.push(as_name(rank).into_owned());
            self.ranks.len() - 1
        }) as u32
    }

    fn keep(&mut self, name: &str) -> Range<u32> {
        let start = self.names.len() as u32;
        self.names.push_str(&as_name(name));
        start..self.names.len() as u32
    }

    #[inline]
    fn text(&self, range: &Range<u32>) -> &str {
        &self.names[range.start as usize..range.end as usize]
    }
}

/// A name that fits a cell of a table.
fn as_name(text: &str) -> std::borrow::Cow<'_, str> {
    let is_plain = text.bytes().all(|byte| (b' '..=b'~').contains(&byte));
    if is_plain { text.into() } else { text.replace(char::is_control, " ").into() }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn the_spaces_in_a_name_make_no_new_taxon() {
        let mut taxonomy = Taxonomy::default();
        let taxa = ["E.\u{a0}coli", "E. coli", "E.  coli ", "E.\tcoli", "E.\u{202f}coli"]
            .map(|name| taxonomy.made_up(Taxon::ROOT, SPECIES, name));
        assert_eq!((taxa, taxonomy.name(taxa[0])), ([taxa[0]; 5], "E. coli"));
    }

    proptest! {
        #![proptest_config(crate::testing::cases(200))]

        #[test]
        fn pruning_keeps_common_ancestors(parents: Vec<prop::sample::Index>, picks: [prop::sample::Index; 3]) {
            let mut whole = Taxonomy::default();
            for (number, parent) in parents.iter().enumerate() {
                whole.made_up(Taxon(parent.index(whole.len()) as u32), NO_RANK, &number.to_string());
            }
            let taxa = picks.map(|pick| Taxon(pick.index(whole.len()) as u32));
            let naive = whole.ancestors(taxa[0]).find(|it| whole.ancestors(taxa[1]).any(|other| other == *it)).unwrap();
            prop_assert_eq!(whole.common_ancestor(taxa[0], taxa[1]), naive);

            let pruned = whole.pruned(taxa.into_iter());
            let [one, other, _] = taxa.map(|taxon| pruned.find(whole.taxid(taxon)).unwrap());
            prop_assert_eq!(pruned.path(pruned.common_ancestor(one, other)), whole.path(naive));
            prop_assert!(pruned.taxa().map(|taxon| pruned.path(taxon)).is_sorted());
        }
    }
}
