//! The summary of a screen: what `--summary` writes, and what tables and reports are made from.

use std::collections::BTreeMap;
use std::fmt::Write;

use serde::{Deserialize, Serialize, Serializer};

use crate::output::TooShort;
use crate::util::quoting::printable;
use crate::util::units::count;

/// The records that `top_targets` lists.
const TOP: usize = 10;
/// What takes the place of a label for the reads that two references cover equally.
pub(crate) const AMBIGUOUS: &str = "ambiguous";
/// Where each class of [`ReferenceSummary::match_lengths`] starts.
pub(crate) const LENGTH_CLASSES: [usize; 18] =
    [1, 20, 31, 35, 40, 50, 60, 75, 100, 125, 150, 200, 300, 500, 1000, 3000, 10_000, 100_000];

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Summary {
    pub(crate) version: String,
    pub(crate) sample: String,
    pub(crate) parameters: Parameters,
    /// `I/N`, if only that shard of the reads was screened.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) shard: Option<String>,
    /// `reads` or `pairs`, which is what everything but `bases` counts.
    pub(crate) unit: String,
    pub(crate) total: usize,
    pub(crate) matched: usize,
    pub(crate) clean: usize,
    /// Where the matched ones are sorted by reference, those that two cover equally.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) ambiguous: Option<usize>,
    /// The clean ones that no reference could have matched. The first release did not count them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) too_short: Option<usize>,
    /// The single reads of a sample that also has pairs. Each is counted as if it were a pair.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) singles: Option<usize>,
    pub(crate) bases: usize,
    /// A digest of the sample's first read, which tells samples of one name apart.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) first_read: Option<String>,
    pub(crate) references: Vec<ReferenceSummary>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Parameters {
    /// The least of any reference.
    pub(crate) min_length: usize,
    pub(crate) min_complexity: usize,
    pub(crate) min_fraction: f64,
    /// So many covered bases are enough, whatever the fraction.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) enough_bases: Option<usize>,
    /// Whether near matches count, and from which score.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) sensitive: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) min_score: Option<usize>,
    pub(crate) strand: String,
    #[serde(default)]
    pub(crate) keep: Kept,
    pub(crate) fail_above: Option<f64>,
    /// If so, the references have no top records, lengths or positions.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) verdict_only: bool,
}

/// The labels of the sample's own genomes, in the order of the references. In JSON, none is `null` and one is a string.
#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(from = "Option<StoredLabels>")]
pub(crate) struct Kept(pub(crate) Vec<String>);

#[derive(Deserialize)]
#[serde(untagged, expecting = "'keep' is neither a label nor a list of labels")]
enum StoredLabels {
    One(String),
    Several(Vec<String>),
}

impl From<Option<StoredLabels>> for Kept {
    fn from(stored: Option<StoredLabels>) -> Self {
        Self(match stored {
            None => Vec::new(),
            Some(StoredLabels::One(label)) => vec![label],
            Some(StoredLabels::Several(labels)) => labels,
        })
    }
}

impl Serialize for Kept {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.0[..] {
            [] | [_] => self.0.first().serialize(serializer),
            several => several.serialize(serializer),
        }
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct ReferenceSummary {
    pub(crate) label: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) credit: Option<String>,
    /// Only where it is more than that of the parameters.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) min_length: Option<usize>,
    /// Whether its short records count when they occur whole.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) whole_oligos: bool,
    /// Those that match it; that match no other; and whose call it is.
    pub(crate) matched: usize,
    pub(crate) only: usize,
    pub(crate) called: usize,
    /// Where reads are sorted by reference, those in its file: the called ones, less the ambiguous.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) sorted: Option<usize>,
    /// Where near matches count, those that would not match it without them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) near_only: Option<usize>,
    /// Those with a counted match that covers too little for them to match it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) below_fraction: Option<usize>,
    /// The records that hold the longest match of most. A shard lists all, so that shards can be added up.
    pub(crate) top_targets: Vec<TargetCount>,
    /// Those that match it, by their longest match.
    pub(crate) match_lengths: Vec<LengthClass>,
    /// For each fiftieth of a read, those with a match that touches it.
    pub(crate) match_positions: Vec<usize>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct TargetCount {
    pub(crate) target: String,
    pub(crate) description: String,
    pub(crate) matched: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct LengthClass {
    /// It goes up to the next class's.
    pub(crate) from: usize,
    pub(crate) matched: usize,
}

/// 0 of nothing is 0%.
pub(crate) fn percent(part: usize, whole: usize) -> f64 {
    100.0 * part as f64 / whole.max(1) as f64
}

/// The sum of a count that both shards have.
fn sum_of_both(one: Option<usize>, other: Option<usize>) -> Option<usize> {
    Some(one?.saturating_add(other?))
}

impl ReferenceSummary {
    fn add(&mut self, other: Self) {
        let classes = self.match_lengths.iter_mut().map(|class| &mut class.matched);
        let sums = [&mut self.matched, &mut self.only, &mut self.called].into_iter().chain(classes);
        let more = [other.matched, other.only, other.called]
            .into_iter()
            .chain(other.match_lengths.iter().map(|class| class.matched));
        for (sum, more) in sums.zip(more).chain(self.match_positions.iter_mut().zip(other.match_positions)) {
            *sum = sum.saturating_add(more);
        }
        self.near_only = sum_of_both(self.near_only, other.near_only);
        self.below_fraction = sum_of_both(self.below_fraction, other.below_fraction);
        self.sorted = sum_of_both(self.sorted, other.sorted);
        let mut targets = BTreeMap::<_, usize>::new();
        for TargetCount { target, description, matched } in
            self.top_targets.drain(..).chain(other.top_targets)
        {
            let sum = targets.entry((target, description)).or_default();
            *sum = sum.saturating_add(matched);
        }
        self.top_targets.extend(targets.into_iter().map(|((target, description), matched)| TargetCount {
            target,
            description,
            matched,
        }));
    }
}

impl Summary {
    /// Adds the counts of another shard of the same screen, or says in what the two differ.
    pub(crate) fn add(&mut self, other: Self) -> Result<(), &'static str> {
        let labels = |summary: &Self| {
            summary.references.iter().map(|it| (it.label.clone(), it.min_length)).collect::<Vec<_>>()
        };
        let agreements = [
            (self.sample == other.sample, "their sample"),
            (self.version == other.version, "the version of sufflow"),
            (self.parameters == other.parameters, "their parameters"),
            (self.unit == other.unit, "whether reads are paired"),
            (labels(self) == labels(&other), "their references"),
        ];
        agreements.iter().find(|agreement| !agreement.0).map_or(Ok(()), |agreement| Err(agreement.1))?;
        let sums = [&mut self.total, &mut self.matched, &mut self.clean, &mut self.bases];
        for (sum, more) in sums.into_iter().zip([other.total, other.matched, other.clean, other.bases]) {
            *sum = sum.saturating_add(more);
        }
        self.too_short = sum_of_both(self.too_short, other.too_short);
        self.ambiguous = sum_of_both(self.ambiguous, other.ambiguous);
        self.singles = self.singles.into_iter().chain(other.singles).reduce(usize::saturating_add);
        self.references.iter_mut().zip(other.references).for_each(|(sum, more)| sum.add(more));
        Ok(())
    }

    /// The matched ones, each under one label: that of its file where they are sorted, or else of its call.
    pub(crate) fn calls(&self) -> impl Iterator<Item = (&str, usize)> {
        let of_references = self.references.iter().map(|it| (&*it.label, it.sorted.unwrap_or(it.called)));
        of_references.chain(self.ambiguous.map(|ambiguous| (AMBIGUOUS, ambiguous)))
    }

    /// Puts each reference's targets in order.
    pub(crate) fn rank_targets(&mut self) {
        for ReferenceSummary { top_targets, .. } in &mut self.references {
            top_targets.sort_by(|one, other| {
                other.matched.cmp(&one.matched).then_with(|| one.target.cmp(&other.target))
            });
        }
    }

    /// Whether every read that matched is counted for one of the targets that are listed.
    pub(crate) fn has_all_targets(&self) -> bool {
        let listed = |reference: &ReferenceSummary| {
            reference.top_targets.iter().map(|it| it.matched as u128).sum::<u128>()
        };
        self.references.iter().all(|reference| listed(reference) == reference.matched as u128)
    }

    /// Why the sample fails `--fail-above`, if it does.
    pub(crate) fn limit_passed(&self) -> Option<String> {
        let share = percent(self.matched, self.total);
        let limit = self.parameters.fail_above.filter(|&limit| share > limit)?;
        Some(format!(
            "{}: {share:.3}% of {} matched, more than the {limit}% of --fail-above",
            self.sample, self.unit
        ))
    }

    pub(crate) fn untested(&self) -> Option<TooShort> {
        let min_length = self.parameters.min_length;
        Some(TooShort::for_matches(self.too_short?, self.total, &self.unit, min_length, "count as clean"))
    }

    /// With only the top targets, unless this is a shard.
    pub(crate) fn json(&self) -> String {
        let mut shown = self.clone();
        if self.shard.is_none() {
            shown.references.iter_mut().for_each(|reference| reference.top_targets.truncate(TOP));
        }
        serde_json::to_string_pretty(&shown).unwrap_or_default() + "\n"
    }

    /// The table for a terminal.
    pub(crate) fn table(&self) -> String {
        let width = self
            .references
            .iter()
            .map(|reference| reference.label.chars().count())
            .fold("any reference".len(), usize::max);
        let share = |part: usize| format!("{:.2}%", percent(part, self.total));
        let line = |label: &str, cells: [String; 3]| {
            format!("{label:width$}  {:>13}  {:>8}  {:>13}", cells[0], cells[1], cells[2])
                .trim_end()
                .to_owned()
                + "\n"
        };
        let mut table = line("reference", [&self.unit, "share", "only"].map(str::to_owned));
        for ReferenceSummary { label, matched, only, .. } in &self.references {
            table += &line(label, [count(*matched), share(*matched), count(*only)]);
        }
        for (label, part) in [
            ("any reference", Some(self.matched)),
            ("clean", Some(self.clean)),
            ("  too_short", self.too_short),
            ("total", Some(self.total)),
            ("  singles", self.singles),
        ] {
            table.extend(part.map(|part| line(label, [count(part), share(part), String::new()])));
        }
        if self.ambiguous.is_some() {
            table += "\n";
            table += &line("sorted into", [&self.unit, "share", ""].map(str::to_owned));
            table.extend(
                self.calls().map(|(label, part)| line(label, [count(part), share(part), String::new()])),
            );
        }
        for reference in self.references.iter().filter(|reference| !reference.top_targets.is_empty()) {
            let credit = reference.credit.as_ref().map(|credit| format!(", {credit}")).unwrap_or_default();
            let _ = writeln!(table, "\ntop records of {}{}", reference.label, credit);
            for TargetCount { target, description, matched } in reference.top_targets.iter().take(5) {
                let row = format!(
                    "{:>13}  {}  {}",
                    count(*matched),
                    printable(target.as_bytes()),
                    printable(description.as_bytes())
                );
                let _ = writeln!(table, "{}", row.trim_end());
            }
        }
        table.extend(
            self.references.iter().filter_map(|it| Some(format!("\n{}\n", self.partly_covered(it)?))),
        );
        table
    }

    /// Says how many have a match to a reference, but too little of it.
    fn partly_covered(&self, reference: &ReferenceSummary) -> Option<String> {
        let below = reference.below_fraction.filter(|&below| below > 0)?;
        let advice = reference.credit.as_ref().map_or("", |_| " `sufflow annotate --vecscreen` finds adapters inside long reads, noisy ones too, and can cut them out.");
        Some(format!(
            "{} more of the {} have a match to {} that covers less than --min-fraction.{advice}",
            count(below),
            self.unit,
            reference.label
        ))
    }
}
