//! The samples of a job side by side, as a table and as a page.

mod bars;
mod calls;
mod cuts;
mod page;
mod species;

use std::collections::BTreeMap;
use std::fmt::Write;

pub(crate) use cuts::Cuts;

use super::composition::Composition;
use super::html::Escaped;
use super::summary::{Summary, percent};
use crate::matching::classify::evidence::verdict::Verdict;

pub(crate) struct Comparison<'a> {
    pub(crate) job: &'a str,
    /// The name of each, and what it does.
    pub(crate) steps: Vec<(&'a str, String)>,
    /// The numbers of the steps that share the reads out among them: each screens what those before left clean.
    pub(crate) screens: Vec<usize>,
    pub(crate) samples: Vec<&'a SampleResults>,
    /// Those that concern every sample.
    pub(crate) warnings: &'a [String],
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum SampleStatus {
    Ok,
    OverLimit,
    Failed,
    Pending,
}

impl SampleStatus {
    pub(crate) fn word(self) -> &'static str {
        ["ok", "over_limit", "failed", "pending"][self as usize]
    }

    fn has_results(self) -> bool {
        matches!(self, Self::Ok | Self::OverLimit)
    }
}

pub(crate) struct SampleResults {
    pub(crate) name: String,
    pub(crate) status: SampleStatus,
    /// What is wrong, if anything.
    pub(crate) note: String,
    pub(crate) warnings: Vec<String>,
    pub(crate) paired: bool,
    pub(crate) reads: usize,
    pub(crate) bases: usize,
    /// For each step, if the sample has results.
    pub(crate) steps: Vec<StepResults>,
}

pub(crate) struct StepResults {
    pub(crate) counts: BTreeMap<String, usize>,
    pub(crate) screen: Option<Summary>,
    pub(crate) composition: Option<Composition>,
    pub(crate) cuts: Option<Cuts>,
    /// The output to link to, in the sample's folder.
    pub(crate) file: String,
}

impl StepResults {
    /// Why the sample fails this step's limit, if it does.
    pub(crate) fn limit_passed(&self) -> Option<String> {
        self.screen
            .as_ref()
            .and_then(Summary::limit_passed)
            .or_else(|| self.composition.as_ref()?.limit_passed())
    }

    /// Its columns of the table, by name.
    fn columns(&self) -> Vec<(String, String)> {
        let mut columns: Vec<_> =
            self.counts.iter().map(|(name, count)| (name.clone(), count.to_string())).collect();
        if let Some(summary @ Summary { matched, total, references, ambiguous, .. }) = &self.screen {
            columns.push(("percent_matched".to_owned(), format!("{:.4}", percent(*matched, *total))));
            columns.extend(
                references.iter().map(|it| (format!("matched.{}", it.label), it.matched.to_string())),
            );
            let sorted = summary.calls().filter(|_| ambiguous.is_some());
            columns.extend(sorted.map(|(label, count)| (format!("sorted.{label}"), count.to_string())));
        }
        if let Some(composition) = &self.composition {
            for verdict in [Verdict::Present, Verdict::Relative] {
                let names = Vec::from_iter(composition.with_verdict(verdict).map(|row| &*row.name));
                columns.push((
                    verdict.name().to_owned(),
                    if names.is_empty() { ".".to_owned() } else { names.join("; ") },
                ));
            }
        }
        columns
    }
}

impl Comparison<'_> {
    /// TSV, with a row for each sample and `.` where there is nothing to say.
    pub(crate) fn table(&self) -> String {
        let cells = |sample: &SampleResults| {
            let own = [
                ("paired", sample.paired.to_string()),
                ("reads", sample.reads.to_string()),
                ("letters", sample.bases.to_string()),
            ];
            let mut cells = Vec::from(own.map(|(name, value)| (name.to_owned(), value)));
            for ((step, _), results) in self.steps.iter().zip(&sample.steps) {
                cells.extend(
                    results.columns().into_iter().map(|(name, value)| (format!("{step}.{name}"), value)),
                );
            }
            cells.retain(|_| sample.status.has_results());
            cells
        };
        let mut names = Vec::from(["paired", "reads", "letters"].map(str::to_owned));
        for (name, _) in self.samples.iter().flat_map(|sample| cells(sample)) {
            names.extend((!names.contains(&name)).then_some(name));
        }
        let mut table = format!("sample\tstatus\t{}\tnote\n", names.join("\t"));
        for sample in &self.samples {
            let cells = BTreeMap::from_iter(cells(sample));
            let values: Vec<&str> =
                names.iter().map(|name| cells.get(name).map_or(".", String::as_str)).collect();
            let warnings =
                sample.warnings.iter().chain(self.warnings).map(|warning| format!("warning: {warning}"));
            let notes: Vec<String> =
                [sample.note.clone()].into_iter().chain(warnings).filter(|it| !it.is_empty()).collect();
            let note = if notes.is_empty() {
                ".".to_owned()
            } else {
                notes.join(" | ").replace(char::is_control, " ")
            };
            let _ =
                writeln!(table, "{}\t{}\t{}\t{note}", sample.name, sample.status.word(), values.join("\t"));
        }
        table
    }
}

/// The sample's name, leading to one of its files.
fn link(sample: &SampleResults, file: &str) -> String {
    let encode = |byte: u8| match byte {
        b'/' | b'.' | b'-' | b'_' | b'0'..=b'9' | b'a'..=b'z' | b'A'..=b'Z' => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    let target: String = format!("{}/{file}", sample.name).bytes().map(encode).collect();
    format!("<a href=\"./{target}\">{}</a>", Escaped(&sample.name))
}
