//! Kraken's report: six columns, and a line for each taxon with reads.

use std::fmt::Write;

use super::Composition;
use crate::output::reports::summary::percent;
use crate::taxonomy::Taxon;

pub(super) fn report(composition: &Composition) -> String {
    let (tree, mut report) = (composition.tree(), String::new());
    let mut line = |clade: usize, own: usize, code: &str, taxid, depth: usize, name: &str| {
        let (share, indent) = (percent(clade, composition.total), 2 * depth);
        let _ = writeln!(report, "{share:6.2}\t{clade}\t{own}\t{code}\t{taxid}\t{:indent$}{name}", "");
    };
    // Without any reads this line is all there is, since readers refuse an empty file.
    if composition.unclassified > 0 || composition.total == 0 {
        line(composition.unclassified, composition.unclassified, "U", 0, 0, "unclassified");
    }
    let taxonomy = &tree.taxonomy;
    for (taxon, depth) in tree.walk() {
        let letter = |taxon: Taxon| match taxonomy.rank(taxon) {
            "domain" | "superkingdom" => Some("D".to_owned()),
            rank @ ("kingdom" | "phylum" | "class" | "order" | "family" | "genus" | "species") => {
                Some(rank[..1].to_uppercase())
            }
            _ => (taxon == Taxon::ROOT).then(|| "R".to_owned()),
        };
        // A taxon of another rank is numbered from the nearest one above that has a letter.
        let code = taxonomy.ancestors(taxon).enumerate().find_map(|(steps, above)| match steps {
            0 => letter(above),
            _ => letter(above).map(|letter| format!("{letter}{steps}")),
        });
        let (clade, own) = (tree.clade[taxon.number()], tree.own[taxon.number()]);
        line(clade, own, &code.unwrap_or_default(), taxonomy.taxid(taxon), depth, taxonomy.name(taxon));
    }
    report
}
