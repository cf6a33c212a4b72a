//! A composition for people: in words, and as a short table in which every read is counted once.

use std::collections::HashSet;
use std::fmt::Write;

use super::{Composition, SpeciesRow};
use crate::input::panel;
use crate::matching::classify::evidence::verdict::Verdict;
use crate::output::reports::summary::percent;
use crate::util::units::count;

/// The names that a sentence lists.
const MOST_NAMED: usize = 5;
/// From this percentage of unclassified reads on, a host may be missing.
const MUCH_UNCLASSIFIED: f64 = 50.0;

/// Some of a sample's reads.
pub(crate) struct Part<'a> {
    pub(crate) kind: PartKind<'a>,
    pub(crate) reads: usize,
}

#[derive(Clone, Copy)]
pub(crate) enum PartKind<'a> {
    Present(&'a SpeciesRow),
    /// With the reads that were called higher up for their distance.
    Relative(&'a SpeciesRow),
    /// Called as the embedded panel, which no sample holds as a whole.
    Panel,
    /// Called as an ancestor of one of those.
    Shared,
    /// Called as anything else.
    Stray,
    Unclassified,
}

impl Part<'_> {
    pub(crate) fn name(&self) -> String {
        match self.kind {
            PartKind::Present(row) => row.name.clone(),
            PartKind::Relative(row) => format!("a relative of {}", row.name),
            PartKind::Panel => "vectors, adapters and PhiX".to_owned(),
            PartKind::Shared => "shared with other species".to_owned(),
            PartKind::Stray => "stray calls, without evidence".to_owned(),
            PartKind::Unclassified => "unclassified".to_owned(),
        }
    }
}

/// `a, b and c`, or the first few and how many more.
pub(super) fn listed(names: impl Iterator<Item = String>) -> String {
    let mut names = Vec::from_iter(names);
    if names.len() > MOST_NAMED + 1 {
        let more = names.drain(MOST_NAMED..).count();
        names.push(format!("{} more", count(more)));
    }
    match names.split_last() {
        Some((last, others @ [_, ..])) => format!("{} and {last}", others.join(", ")),
        _ => names.concat(),
    }
}

/// A percentage that shows a few reads in a million too.
pub(super) fn share(part: usize, whole: usize) -> String {
    match percent(part, whole) {
        small if part > 0 && small < 0.005 => "<0.01%".to_owned(),
        share => format!("{share:.2}%"),
    }
}

impl Composition {
    /// The species that are present, then the relatives, then the rest. They add up to the total.
    pub(crate) fn parts(&self) -> Vec<Part<'_>> {
        let tree = self.tree();
        let far = |row: &SpeciesRow| row.finding.as_ref().map_or(0, |finding| finding.far);
        let mut parts = Vec::from_iter(
            self.with_verdict(Verdict::Present)
                .map(|row| Part { kind: PartKind::Present(row), reads: row.reads }),
        );
        let present = parts.len();
        parts.extend(
            self.with_verdict(Verdict::Relative)
                .map(|row| Part { kind: PartKind::Relative(row), reads: row.reads + far(row) }),
        );
        parts[present..].sort_by_key(|part| std::cmp::Reverse(part.reads));
        let vectors =
            self.species.iter().filter(|row| row.name == panel::NAME && row.verdict > Verdict::Relative);
        parts.extend(vectors.map(|row| Part { kind: PartKind::Panel, reads: row.reads }));
        let found = self.species.iter().filter(|row| row.verdict <= Verdict::Relative);
        let found = HashSet::<_>::from_iter(found.filter_map(|row| tree.taxonomy.find(row.taxid)));
        let above = HashSet::<_>::from_iter(found.iter().flat_map(|&taxon| tree.taxonomy.ancestors(taxon)));
        let shared: usize = above.difference(&found).map(|taxon| tree.own[taxon.number()]).sum();
        let shared = shared.saturating_sub(self.with_verdict(Verdict::Relative).map(far).sum());
        let stray =
            self.classified.saturating_sub(shared + parts.iter().map(|part| part.reads).sum::<usize>());
        let rest = [
            (PartKind::Shared, shared),
            (PartKind::Stray, stray),
            (PartKind::Unclassified, self.unclassified),
        ];
        parts.extend(rest.map(|(kind, reads)| Part { kind, reads }));
        parts
    }

    /// What was found, in a few sentences.
    pub(super) fn in_words(&self) -> String {
        let (parts, total) = (self.parts(), self.total);
        if total == 0 {
            return "There are no reads.".to_owned();
        }
        let named = |wanted: fn(&PartKind<'_>) -> bool| {
            let parts = parts.iter().filter(move |part| wanted(&part.kind));
            Some(listed(parts.map(|part| format!("{} ({})", part.name(), share(part.reads, total)))))
                .filter(|it| !it.is_empty())
        };
        let present = named(|kind| matches!(kind, PartKind::Present(_)));
        let mut words = present
            .as_ref()
            .map_or("No species of the database is present.".to_owned(), |it| format!("Present: {it}."));
        if let Some(relatives) = named(|kind| matches!(kind, PartKind::Relative(_))) {
            let also = if present.is_some() { " also" } else { "" };
            let _ = write!(words, " The sample{also} holds what the database lacks: {relatives}.");
        }
        let unexplained =
            parts.iter().filter(|part| matches!(part.kind, PartKind::Stray | PartKind::Unclassified));
        let _ = write!(words, " Unexplained: {}.", share(unexplained.map(|part| part.reads).sum(), total));
        words
    }

    /// What to know before acting on it.
    pub(super) fn cautions(&self) -> Vec<String> {
        let mut cautions = Vec::new();
        if let Some(shard) = &self.shard {
            cautions.push(format!(
                "This is shard {shard} alone; `sufflow merge` gives the verdicts of the whole sample."
            ));
        }
        let findings = self.species.iter().filter_map(|row| Some((row, row.finding.as_ref()?)));
        if findings.clone().any(|(row, finding)| finding.is_noisy && row.verdict == Verdict::Present) {
            cautions.push(
                "The reads are too noisy to tell a species from a close relative that the database lacks."
                    .to_owned(),
            );
        }
        for found in self.species.iter().filter(|row| row.verdict == Verdict::Present) {
            let hidden = findings.clone().filter(|(row, it)| {
                it.overshadowed_by == Some(found.taxid) && 200 * row.reads >= found.reads
            });
            let names = listed(hidden.map(|(row, _)| row.name.clone()));
            cautions.extend((!names.is_empty()).then(|| {
                format!("The calls of {names} are no more than {} gives by its likeness; a little of it could hide there.", found.name)
            }));
        }
        if percent(self.unclassified - self.too_short.min(self.unclassified), self.total) >= MUCH_UNCLASSIFIED
        {
            cautions.push("Most reads match no genome. If a host is missing from the database, add it: its reads can pass for others.".to_owned());
        }
        let (_, outside) = self.by_expectation();
        let outside = outside.iter().filter(|row| row.verdict == Verdict::Present);
        let names = listed(outside.map(|row| format!("{} ({})", row.name, share(row.reads, self.total))));
        cautions.extend(
            (!names.is_empty()).then(|| format!("Not expected beside {}: {names}.", self.expected())),
        );
        cautions
    }
}

pub(super) fn text(composition: &Composition) -> String {
    let (Composition { sample, unit, total, .. }, parts) = (composition, composition.parts());
    let width = parts.iter().map(|part| part.name().chars().count()).max().unwrap_or(0);
    let line = |[verdict, name, reads, share, identity, breadth]: [&str; 6]| {
        format!("{verdict:9}{name:width$}  {reads:>13}  {share:>7}  {identity:>8}  {breadth:>7}")
            .trim_end()
            .to_owned()
            + "\n"
    };
    let mut table = format!("{sample}: {}\n\n", composition.in_words());
    table += &line(["", "", unit, "share", "identity", "breadth"]);
    let counted = |name: &str, reads: usize| line(["", name, &count(reads), &share(reads, *total), "", ""]);
    for part in &parts {
        table += &match part.kind {
            PartKind::Present(row) | PartKind::Relative(row) => {
                let (identity, breadth) = (format!("{:.1}%", row.identity), format!("{:.1}%", row.breadth));
                line([
                    row.verdict.name(),
                    &part.name(),
                    &count(part.reads),
                    &share(part.reads, *total),
                    &identity,
                    &breadth,
                ])
            }
            PartKind::Shared | PartKind::Stray if part.reads == 0 => continue,
            _ => counted(&part.name(), part.reads),
        };
    }
    let more = [
        ("  too short", Some(composition.too_short).filter(|&reads| reads > 0)),
        ("total", Some(*total)),
        ("  singles", composition.singles),
        ("  matched", composition.matched),
        ("  clean", composition.clean),
    ];
    table.extend(more.into_iter().filter_map(|(name, reads)| Some(counted(name, reads?))));
    let cautions = composition.cautions();
    if !cautions.is_empty() {
        let _ = writeln!(table, "\n{}", cautions.join("\n"));
    }
    table
}
