//! The page of a composition, for someone who has never seen the command.

use std::fmt::Write;

use super::table::{Part, PartKind, share};
use super::{Composition, SpeciesRow};
use crate::matching::classify::evidence::verdict::Verdict;
use crate::output::reports::html::{COLOURS, Escaped, bar, figure, page};
use crate::output::reports::summary::percent;
use crate::taxonomy::Taxon;
use crate::util::units::count;

/// The most species without a verdict of present or relative that are shown, and the most lines of the tree.
const MOST_DOUBTFUL: usize = 30;
const MOST_TAXA: usize = 200;
const MAIN_RANKS: [&str; 9] =
    ["domain", "superkingdom", "acellular root", "phylum", "class", "order", "family", "genus", "species"];

pub(super) fn html(composition: &Composition) -> String {
    let Composition { unit, total, .. } = composition;
    let mut body = format!("<p class=\"lead\">{}</p>\n", Escaped(&composition.in_words()));
    for why in composition.limit_passed().into_iter().chain(composition.untested().warning()) {
        let _ = writeln!(body, "<p class=\"alarm\">{}.</p>", Escaped(&why));
    }
    body += "<div class=\"figures\">\n";
    body += &figure(&count(*total), unit);
    body += &figure(&count(composition.with_verdict(Verdict::Present).count()), "species present");
    body += &figure(&share(composition.classified, *total), "classified");
    body.extend(composition.matched.map(|matched| figure(&share(matched, *total), "selected")));
    body += "</div>\n";
    if *total > 0 {
        body += &shares(composition);
    }
    body.extend(
        composition.cautions().iter().map(|caution| format!("<p class=\"note\">{}</p>\n", Escaped(caution))),
    );
    let (found, doubtful): (Vec<_>, Vec<_>) =
        composition.species.iter().partition(|row| row.verdict <= Verdict::Relative);
    if !found.is_empty() {
        let _ = write!(body, "<h2>Evidence</h2>\n<p class=\"note\">{STRIPS}</p>\n{}", evidence(&found, unit));
    }
    if !doubtful.is_empty() {
        let shown = &doubtful[..doubtful.len().min(MOST_DOUBTFUL)];
        let which = if shown.len() < doubtful.len() {
            format!(" These are the {MOST_DOUBTFUL} with the most reads.")
        } else {
            String::new()
        };
        let _ = write!(
            body,
            "<details{}><summary><h2>Species with reads, but without evidence ({})</h2></summary>\n<p class=\"note\">{DOUBTFUL}{which}</p>\n{}</details>\n",
            if found.is_empty() { " open" } else { "" },
            count(doubtful.len()),
            evidence(shown, unit),
        );
    }
    if composition.classified > 0 {
        body += &tree(composition);
    }
    page(&format!("What {} holds", composition.sample), &(body + &method(composition)))
}

const STRIPS: &str = "Each strip is a genome from end to end, and is the darker the more reads lie there. \
    A species that is in the sample has reads all along it.";
const DOUBTFUL: &str = "Some reads match these best, but too few, or only in parts that species share: plasmids, phages and \
    conserved genes. They are no sign that the species is there.";

/// The class of the style sheet for the part with this number.
pub(crate) fn colour(number: usize, part: &Part<'_>) -> String {
    match part.kind {
        PartKind::Present(_) | PartKind::Panel => format!("c{}", number % COLOURS),
        PartKind::Relative(_) => format!("c{} relative", number % COLOURS),
        PartKind::Shared => "shared".to_owned(),
        PartKind::Stray => "short".to_owned(),
        PartKind::Unclassified => "clean".to_owned(),
    }
}

fn shares(composition: &Composition) -> String {
    let (mut stack, mut rows) = (String::new(), String::new());
    for (number, part) in composition.parts().iter().enumerate().filter(|(_, part)| part.reads > 0) {
        let (class, name, text) = (colour(number, part), part.name(), share(part.reads, composition.total));
        let (name, width) = (Escaped(&name), percent(part.reads, composition.total));
        let _ = write!(
            stack,
            "<i class=\"{class}\" style=\"width:{width:.2}%\" title=\"{name}: {}\"></i>",
            Escaped(&text)
        );
        let _ = writeln!(
            rows,
            "<tr><td><i class=\"key {class}\"></i>{name}<td class=\"number\">{}<td class=\"number\">{}",
            count(part.reads),
            Escaped(&text)
        );
    }
    format!(
        "<h2>Composition</h2>\n<div class=\"stack tall\">{stack}</div>\n<table>\n<tr><th><th class=\"number\">{}<th class=\"number\">share\n{rows}</table>\n",
        Escaped(&composition.unit)
    )
}

fn evidence(rows: &[&SpeciesRow], unit: &str) -> String {
    let of_row = |row: &&SpeciesRow| {
        let SpeciesRow { name, verdict, reads, identity, breadth, evenness, genome, .. } = row;
        format!(
            "<div class=\"species\"><p><b>{}</b> <span class=\"verdict {verdict}\">{verdict}</span></p>\n{}\n\
             <small>{} {}; identity {identity:.1}%; breadth {breadth:.1}%; evenness {evenness:.2}; genome {}</small></div>\n",
            Escaped(name),
            strip(row.finding.as_ref().map_or(&[], |finding| &finding.strip)),
            count(*reads),
            Escaped(unit),
            Escaped(genome),
        )
    };
    rows.iter().map(of_row).collect()
}

/// A part is as dark as can be from twice the median of those with reads on, so that a pile does not bleach the rest.
fn strip(counts: &[usize]) -> String {
    let mut filled = Vec::from_iter(counts.iter().copied().filter(|&reads| reads > 0));
    filled.sort_unstable();
    let darkest = 2 * filled.get(filled.len() / 2).copied().unwrap_or(1);
    let shades = Vec::from_iter(
        counts.iter().map(|&reads| if reads == 0 { 0 } else { 2 + 8 * reads.min(darkest) / darkest }),
    );
    let mut svg = format!(
        "<svg class=\"strip\" viewBox=\"0 0 {} 1\" preserveAspectRatio=\"none\" role=\"img\" aria-label=\"Reads lie in {} of {} parts of the genome\">",
        counts.len().max(1),
        filled.len(),
        counts.len()
    );
    let mut start = 0;
    for run in shades.chunk_by(|one, next| one == next) {
        if run[0] > 0 {
            let _ = write!(
                svg,
                "<rect x=\"{start}\" width=\"{}\" height=\"1\" opacity=\"{}\"/>",
                run.len(),
                run[0] as f64 / 10.0
            );
        }
        start += run.len();
    }
    svg + "</svg>"
}

/// The main ranks, down to the species, of the clades with most reads.
fn tree(composition: &Composition) -> String {
    let tree = composition.tree();
    let (taxonomy, clade) = (&tree.taxonomy, |taxon: Taxon| tree.clade[taxon.number()]);
    let verdict = |taxon: Taxon| {
        composition.species.iter().find(|row| row.taxid == taxonomy.taxid(taxon)).map(|row| row.verdict)
    };
    let is_main = |taxon: Taxon| {
        MAIN_RANKS.contains(&taxonomy.rank(taxon))
            || taxon != Taxon::ROOT
                && taxonomy.parent(taxon) == Taxon::ROOT
                && tree.own[taxon.number()] == clade(taxon)
    };
    let found = composition
        .species
        .iter()
        .filter(|row| row.verdict <= Verdict::Relative)
        .filter_map(|row| taxonomy.find(row.taxid));
    let wanted = std::collections::HashSet::<_>::from_iter(found.flat_map(|taxon| taxonomy.ancestors(taxon)));
    let mut taxa =
        Vec::from_iter(tree.walk().into_iter().map(|(taxon, _)| taxon).filter(|&taxon| is_main(taxon)));
    let mut sizes = Vec::from_iter(taxa.iter().map(|&taxon| clade(taxon)));
    sizes.sort_unstable_by(|one, other| other.cmp(one));
    let least = sizes.get(MOST_TAXA).map_or(0, |size| size + 1).max(composition.total.div_ceil(1000));
    taxa.retain(|taxon| clade(*taxon) >= least || wanted.contains(taxon));
    let row = |&taxon: &Taxon| {
        let depth = taxonomy.ancestors(taxon).skip(1).filter(|&above| is_main(above)).count();
        let verdict =
            verdict(taxon).map(|verdict| format!(" <span class=\"verdict {verdict}\">{verdict}</span>"));
        format!(
            "<tr><td style=\"--depth:{depth}\">{}{}<td class=\"rank\">{}<td class=\"number\">{}<td class=\"share\">{}{}\n",
            Escaped(taxonomy.name(taxon)),
            verdict.unwrap_or_default(),
            Escaped(taxonomy.rank(taxon)),
            count(clade(taxon)),
            Escaped(&share(clade(taxon), composition.total)),
            bar(percent(clade(taxon), composition.total)),
        )
    };
    format!(
        "<h2>Tree of calls</h2>\n<p class=\"note\">A read that matches several species equally well is called as their common ancestor. \
         Each count takes in the taxa below. Taxa with fewer than {} {} are left out, unless they were found.</p>\n\
         <table class=\"tree\">\n<tr><th>taxon<th class=\"rank\">rank<th class=\"number\">{1}<th>share\n{}</table>\n",
        count(least),
        Escaped(&composition.unit),
        String::from_iter(taxa.iter().map(row)),
    )
}

fn method(Composition { database, parameters, .. }: &Composition) -> String {
    format!(
        "<h2>How to read this</h2>\n<p>Each read was aligned to a database of {} genomes of {} species ({} bases), and called as the taxon \
         that it matches best, from a score of {} on. Only what the database holds can be named.</p>\n<dl>\n\
         <dt>present<dd>The reads spread over the genome, and are as close to it as a strain of the species would be.\n\
         <dt>relative<dd>They spread over it, but are further off: a related species that the database lacks.\n\
         <dt>partial<dd>They lie in a small part of it, or are no more than a more abundant species gives by its likeness.\n\
         <dt>trace<dd>They are too few to tell.\n\
         <dt>identity<dd>The share of the aligned bases that agree. Sequencing errors lower it too.\n\
         <dt>breadth<dd>The share of the genome that the reads cover.\n\
         <dt>evenness<dd>How widely they spread, as a share of what as many random reads would: about 1 for a genome that is there.\n</dl>\n\
         <p>The verdicts assume shotgun sequencing of DNA. Amplicons, capture and RNA cover only parts of a genome, and so come out as partial. \
         Shares are of reads, not of cells.</p>\n",
        count(database.genomes),
        count(database.species),
        count(database.bases),
        parameters.min_score,
    )
}
