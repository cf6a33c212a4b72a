//! Finding taxa by what people type: a taxid, or a name in any letter case.

use rustc_hash::FxHashMap;

use super::{Taxid, Taxon, Taxonomy};
use crate::input::tables::problems::nearest;

/// The taxa that have some names. One pass over a taxonomy finds them all.
pub(crate) struct NameIndex(FxHashMap<String, Namesakes>);

#[derive(Default)]
struct Namesakes {
    by_scientific_name: Vec<Taxon>,
    by_other_name: Vec<Taxon>,
}

/// Without case, and with one blank for any blanks and underscores.
fn fold(name: &str, folded: &mut String) {
    folded.clear();
    for word in name.split(|it: char| it.is_whitespace() || it == '_').filter(|word| !word.is_empty()) {
        match word.is_ascii() {
            true => folded.push_str(word),
            false => folded.push_str(&word.to_lowercase()),
        }
        folded.push(' ');
    }
    folded.make_ascii_lowercase();
}

fn folded(name: &str) -> String {
    let mut folded = String::new();
    fold(name, &mut folded);
    folded
}

impl NameIndex {
    pub(crate) fn of<'a>(taxonomy: &Taxonomy, names: impl IntoIterator<Item = &'a str>) -> Self {
        let mut wanted =
            FxHashMap::from_iter(names.into_iter().map(|name| (folded(name), Namesakes::default())));
        let (mut key, is_used) = (String::new(), !wanted.is_empty());
        let scientific = taxonomy.taxa().map(|taxon| (taxon, taxonomy.name(taxon), true));
        let others = taxonomy.other_names.iter().map(|(taxon, name)| (*taxon, taxonomy.text(name), false));
        for (taxon, name, is_scientific) in scientific.chain(others).take_while(|_| is_used) {
            fold(name, &mut key);
            if let Some(found) = wanted.get_mut(&key) {
                let list =
                    if is_scientific { &mut found.by_scientific_name } else { &mut found.by_other_name };
                list.extend((!list.contains(&taxon)).then_some(taxon));
            }
        }
        Self(wanted)
    }

    /// The taxa with this scientific name; or else those with such a synonym or common name.
    pub(crate) fn get(&self, name: &str) -> &[Taxon] {
        let found = self.0.get(&folded(name));
        found.map_or(&[], |it| {
            if it.by_scientific_name.is_empty() { &it.by_other_name } else { &it.by_scientific_name }
        })
    }
}

/// A taxid as people and spreadsheets write it.
fn parse_taxid(text: &str) -> Option<Taxid> {
    let text = text.trim().to_ascii_lowercase();
    let digits =
        ["txid", "taxid:", "ncbi:txid"].iter().find_map(|start| text.strip_prefix(start)).unwrap_or(&text);
    digits.strip_suffix(".0").unwrap_or(digits).parse().ok()
}

impl Taxonomy {
    pub(crate) fn by_taxid(&self, text: &str) -> Result<Taxon, String> {
        let taxid =
            parse_taxid(text).ok_or_else(|| format!("'{text}' is not a taxid, which is a whole number"))?;
        self.find(taxid).ok_or_else(|| format!("the taxonomy has no taxid {taxid}"))
    }

    /// The taxon with a name that `names` was made for; `None` if there is none.
    pub(crate) fn by_name(&self, name: &str, names: &NameIndex) -> Result<Option<Taxon>, String> {
        let describe = |&taxon: &Taxon| {
            format!("{} ({}, in {})", self.taxid(taxon), self.rank(taxon), self.name(self.parent(taxon)))
        };
        match names.get(name) {
            taxa @ ([] | [_]) => Ok(taxa.first().copied()),
            taxa => {
                let some = Vec::from_iter(taxa.iter().take(5).map(describe));
                Err(format!("several taxa are called '{name}'; give one of the taxids {}", some.join(", ")))
            }
        }
    }

    /// The taxon with this taxid or this name; `None` if there is none.
    pub(crate) fn look_up(&self, text: &str) -> Result<Option<Taxon>, String> {
        match self.by_taxid(text) {
            Ok(taxon) => Ok(Some(taxon)),
            Err(_) => self.by_name(text, &NameIndex::of(self, [text])),
        }
    }

    /// The name that `text` could be a slip for.
    pub(crate) fn suggestion(&self, text: &str) -> Option<String> {
        // A whole taxonomy has too many names to compare with each.
        let is_like = |name: &&str| {
            name.len().abs_diff(text.len()) < 4
                && name.bytes().zip(text.bytes()).take(1).all(|(one, other)| one.eq_ignore_ascii_case(&other))
        };
        let names = Vec::from_iter(self.taxa().map(|taxon| self.name(taxon)).filter(is_like));
        nearest(text, &names).map(|meant| format!("; did you mean '{meant}'?"))
    }
}
