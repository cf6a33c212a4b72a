//! The samples of a job side by side, as a table and as a page.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use super::html::{Escaped, bar, figure, page};
use super::summary::{Summary, percent};
use crate::util::words::count;

pub(crate) struct Comparison<'a> {
    pub(crate) job: &'a str,
    /// The name of each, and what it does.
    pub(crate) steps: Vec<(&'a str, String)>,
    pub(crate) samples: Vec<&'a SampleResults>,
    /// Those that concern every sample.
    pub(crate) warnings: &'a [String],
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Standing {
    Ok,
    OverLimit,
    Failed,
    Pending,
}

impl Standing {
    pub(crate) fn word(self) -> &'static str {
        ["ok", "over_limit", "failed", "pending"][self as usize]
    }

    fn has_results(self) -> bool {
        matches!(self, Self::Ok | Self::OverLimit)
    }
}

pub(crate) struct SampleResults {
    pub(crate) name: String,
    pub(crate) standing: Standing,
    /// What is wrong, if anything.
    pub(crate) note: String,
    pub(crate) warnings: Vec<String>,
    pub(crate) paired: bool,
    pub(crate) reads: usize,
    pub(crate) letters: usize,
    /// For each step, if the sample has results.
    pub(crate) steps: Vec<StepResults>,
}

pub(crate) struct StepResults {
    pub(crate) counts: BTreeMap<String, usize>,
    pub(crate) screen: Option<Summary>,
    /// The output to link to, in the sample's folder.
    pub(crate) file: String,
}

impl StepResults {
    /// Its columns of the table, by name.
    fn columns(&self) -> Vec<(String, String)> {
        let mut columns: Vec<_> =
            self.counts.iter().map(|(name, count)| (name.clone(), count.to_string())).collect();
        if let Some(Summary { matched, total, references, .. }) = &self.screen {
            columns.push(("percent_matched".to_owned(), format!("{:.4}", percent(*matched, *total))));
            columns.extend(
                references.iter().map(|it| (format!("matched.{}", it.label), it.matched.to_string())),
            );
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
                ("letters", sample.letters.to_string()),
            ];
            let mut cells = Vec::from(own.map(|(name, value)| (name.to_owned(), value)));
            for ((step, _), results) in self.steps.iter().zip(&sample.steps) {
                cells.extend(
                    results.columns().into_iter().map(|(name, value)| (format!("{step}.{name}"), value)),
                );
            }
            cells.retain(|_| sample.standing.has_results());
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
                writeln!(table, "{}\t{}\t{}\t{note}", sample.name, sample.standing.word(), values.join("\t"));
        }
        table
    }

    pub(crate) fn html(&self) -> String {
        let done: Vec<&SampleResults> =
            self.samples.iter().copied().filter(|it| it.standing.has_results()).collect();
        let troubled: Vec<_> =
            self.samples.iter().filter(|it| it.standing != Standing::Ok || !it.warnings.is_empty()).collect();
        let mut body = String::from("<div class=\"figures\">\n");
        for (number, caption) in [
            (self.samples.len(), "samples"),
            (troubled.len(), "need attention"),
            (done.iter().map(|sample| sample.reads).sum(), "reads"),
            (done.iter().map(|sample| sample.letters).sum(), "letters"),
        ] {
            body += &figure(&count(number), caption);
        }
        body += "</div>\n";
        let alarm = |subject: &str, what: &str, text: &str| {
            format!("<p><span class=\"alarm\">{} ({what}):</span> {}</p>\n", Escaped(subject), Escaped(text))
        };
        body.extend(self.warnings.iter().map(|warning| alarm("All samples", "warning", warning)));
        for SampleResults { name, standing, note, warnings, .. } in troubled {
            body.extend(
                (*standing != Standing::Ok).then(|| alarm(name, &standing.word().replace('_', " "), note)),
            );
            body.extend(warnings.iter().map(|warning| alarm(name, "warning", warning)));
        }
        if !done.is_empty() {
            let row = |sample: &&SampleResults| {
                let layout = if sample.paired { "<small>paired</small>" } else { "" };
                (format!("{}{layout}", Escaped(&sample.name)), vec![sample.reads, sample.letters])
            };
            body += "<h2>Reads</h2>\n";
            body += &counts(&["reads", "letters"], done.iter().map(row).collect());
            body.extend((0..self.steps.len()).map(|step| self.section(step, &done)));
        }
        page(&format!("Samples of {}", self.job), &body)
    }

    fn section(&self, step: usize, samples: &[&SampleResults]) -> String {
        let (name, description) = &self.steps[step];
        let rows = samples.iter().map(|sample| (link(sample, &sample.steps[step].file), &sample.steps[step]));
        let first = &samples[0].steps[step];
        let table = if let Some(summary) = &first.screen {
            let labels = summary.references.iter().map(|reference| &*reference.label);
            let headings: Vec<&str> = ["clean"].into_iter().chain(labels).collect();
            let legend = "<p class=\"note\">The share that is clean, and that matches each reference. One read can match several.</p>\n";
            table(
                &headings,
                rows.filter_map(|(link, results)| Some(shares(&link, results.screen.as_ref()?))).collect(),
            ) + legend
        } else {
            // A count that is zero throughout says nothing, unless all are.
            let used = |name: &&str| rows.clone().any(|(_, results)| results.counts.get(*name) > Some(&0));
            // Results of an earlier version may lack a count.
            let all = BTreeSet::from_iter(rows.clone().flat_map(|(_, results)| results.counts.keys()));
            let all = all.iter().map(|name| name.as_str());
            let names: Vec<&str> =
                if all.clone().any(|name| used(&name)) { all.filter(used).collect() } else { all.collect() };
            let values = |results: &StepResults| {
                names.iter().map(|name| results.counts.get(*name).map_or(0, |it| *it)).collect()
            };
            let headings: Vec<String> = names.iter().map(|name| name.replace('_', " ")).collect();
            counts(&headings, rows.map(|(link, results)| (link, values(results))).collect())
        };
        format!("<h2>{}</h2>\n<p class=\"note\">{}</p>\n{table}", Escaped(name), Escaped(description))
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

/// `rows` is markup. A table that is too wide scrolls on its own.
fn table(headings: &[impl AsRef<str>], rows: String) -> String {
    let headings: String =
        headings.iter().map(|heading| format!("<th>{}", Escaped(heading.as_ref()))).collect();
    format!("<div class=\"wide\"><table>\n<tr><th>sample{headings}\n{rows}</table></div>\n")
}

/// Each column's bars are scaled to its largest count.
fn counts(headings: &[impl AsRef<str>], rows: Vec<(String, Vec<usize>)>) -> String {
    let largest: Vec<usize> =
        (0..headings.len()).map(|column| rows.iter().map(|row| row.1[column]).max().unwrap_or(0)).collect();
    let cell = |(&value, &largest): (&usize, &usize)| {
        format!("<td>{}{}", count(value), bar(percent(value, largest)))
    };
    let row = |(name, values): &(String, Vec<usize>)| {
        format!("<tr><td>{name}{}\n", values.iter().zip(&largest).map(cell).collect::<String>())
    };
    table(headings, rows.iter().map(row).collect())
}

/// A row of the shares that are clean and that match each reference.
fn shares(name: &str, summary: &Summary) -> String {
    let cell = |part: usize, top: String| {
        let (share, unit) = (percent(part, summary.total), Escaped(&summary.unit));
        format!("<td title=\"{} {unit}{}\">{share:.2}%{}", count(part), Escaped(&top), bar(share))
    };
    let mut row = format!("<tr><td>{name}{}", cell(summary.clean, String::new()));
    for reference in &summary.references {
        let top =
            reference.top_targets.first().map(|top| format!("; most in {} {}", top.target, top.description));
        row += &cell(reference.matched, top.unwrap_or_default());
    }
    row + "\n"
}
