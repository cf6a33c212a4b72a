//! The page of a job: its [bars](super::bars), and then a table for each step.

use std::collections::BTreeSet;

use super::{Comparison, SampleResults, StepResults, link, species};
use crate::output::reports::html::{Escaped, bar, figure, page};
use crate::output::reports::summary::{Summary, percent};
use crate::util::units::count;

/// With more samples, tables and notes are folded away until they are opened.
const MOST_UNFOLDED: usize = 30;

impl Comparison<'_> {
    pub(crate) fn html(&self) -> String {
        let done = Vec::from_iter(self.samples.iter().copied().filter(|it| it.status.has_results()));
        let (lines, folds) = (self.lines(), self.samples.len() > MOST_UNFOLDED);
        let mut body = String::from("<div class=\"figures\">\n");
        for (number, caption) in [
            (self.samples.len(), "samples"),
            (lines.iter().filter(|line| line.needs_attention()).count(), "need attention"),
            (done.iter().map(|sample| sample.reads).sum(), "reads"),
            (done.iter().map(|sample| sample.bases).sum(), "bases"),
        ] {
            body += &figure(&count(number), caption);
        }
        body += "</div>\n";
        for warning in self.warnings {
            body +=
                &format!("<p><span class=\"alarm\">All samples (warning):</span> {}</p>\n", Escaped(warning));
        }
        body += &self.bars(&lines, folds);
        if !done.is_empty() {
            let row = |sample: &&SampleResults| {
                let layout = if sample.paired { "<small>paired</small>" } else { "" };
                (format!("{}{layout}", Escaped(&sample.name)), vec![sample.reads, sample.bases])
            };
            body += &section("Reads", &counts(&["reads", "bases"], done.iter().map(row).collect()), folds);
            body.extend((0..self.steps.len()).map(|step| self.step_section(step, &done, folds)));
        }
        page(&format!("Samples of {}", self.job), &body)
    }

    fn step_section(&self, step: usize, samples: &[&SampleResults], folds: bool) -> String {
        let (name, description) = &self.steps[step];
        let rows = samples.iter().map(|sample| (link(sample, &sample.steps[step].file), &sample.steps[step]));
        let first = &samples[0].steps[step];
        let table = if first.composition.is_some() {
            species::matrix(&Vec::from_iter(
                rows.filter_map(|(link, results)| Some((link, results.composition.as_ref()?))),
            ))
        } else if let Some(summary) = &first.screen {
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
        let cuts =
            samples.iter().filter_map(|sample| Some(sample.steps[step].cuts.as_ref()?.html(sample, !folds)));
        let table = table + &String::from_iter(cuts);
        section(
            name,
            &format!("<p class=\"note\">{}</p>\n{table}", Escaped(description)),
            folds && first.composition.is_none(),
        )
    }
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

/// `body` is markup.
fn section(heading: &str, body: &str, folds: bool) -> String {
    match folds {
        true => format!("<details><summary><h2>{}</h2></summary>\n{body}</details>\n", Escaped(heading)),
        false => format!("<h2>{}</h2>\n{body}", Escaped(heading)),
    }
}
