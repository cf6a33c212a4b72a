//! A screen's summary as MultiQC's custom content. Files of several samples share one section.

use std::path::{Path, PathBuf};

use serde_json::{Map, Value, json};

use super::html::Escaped;
use super::summary::{Summary, percent};
use crate::util::log::warn;

/// How the names of a sample's files end, in the order of [`files`].
pub(crate) const SCREEN_SUFFIXES: [&str; 2] = ["_sufflow_calls_mqc.json", "_sufflow_stats_mqc.json"];

/// The same for `classify`.
pub(crate) const SPECIES_SUFFIXES: [&str; 2] = ["_sufflow_species_mqc.json", "_sufflow_classified_mqc.json"];
/// The key, which MultiQC ignores, of the digest that tells whose files they are.
pub(super) const FIRST_READ: &str = "sufflow_first_read";

pub(crate) fn paths(folder: &Path, sample: &str, suffixes: [&str; 2]) -> [PathBuf; 2] {
    suffixes.map(|suffix| folder.join(sample.replace('/', "_") + suffix))
}

/// Warns if the sample's files are about to replace those of other reads.
pub(crate) fn warn_of_namesake(folder: &Path, summary: &Summary) {
    let [path, _] = paths(folder, &summary.sample, SCREEN_SUFFIXES);
    warn_of_other_reads(&path, summary.first_read.as_deref(), |earlier| {
        earlier["data"] != contents(summary)[0]["data"]
    });
}

/// Files without the digest can be told apart only by whether their counts `differ`.
pub(super) fn warn_of_other_reads(path: &Path, first_read: Option<&str>, differ: impl Fn(&Value) -> bool) {
    let read = path.is_file().then(|| std::fs::read(path).ok()).flatten();
    let Some(earlier) = read.and_then(|bytes| serde_json::from_slice::<Value>(&bytes).ok()) else { return };
    if earlier.get(FIRST_READ).map_or_else(|| differ(&earlier), |digest| digest.as_str() != first_read) {
        warn(format_args!(
            "{}: it was made from other reads, and is replaced; to keep both, give each a --sample of its own",
            path.display()
        ));
    }
}

/// A bar chart of the calls, and a column for the table of general statistics.
pub(crate) fn files(summary: &Summary) -> [String; 2] {
    contents(summary).map(|file| format!("{file:#}\n"))
}

/// MultiQC puts names into its page as they are, and into its tables too. So only what could open
/// a tag or end an attribute is escaped, and `R&D` stays.
pub(super) fn without_markup(name: &str) -> String {
    name.split('&').map(|part| Escaped(part).to_string()).collect::<Vec<_>>().join("&")
}

fn contents(summary: &Summary) -> [Value; 2] {
    let sample = without_markup(&summary.sample);
    let mut calls = Map::from_iter([("Clean".to_owned(), json!(summary.clean))]);
    calls.extend(
        summary.calls().map(|(label, called)| (format!("Matched {}", without_markup(label)), json!(called))),
    );
    let chart = json!({
        "id": "sufflow_screen",
        "section_name": "sufflow screen",
        "description": "Reads or pairs, by the reference whose exact matches cover most of them.",
        "plot_type": "bargraph",
        "pconfig": { "id": "sufflow_screen_calls", "title": "sufflow: screen calls", "ylab": "Reads or pairs" },
        "data": { &sample: calls },
        FIRST_READ: summary.first_read,
    });
    let statistics = json!({
        "id": "sufflow",
        "plot_type": "generalstats",
        "headers": {
            "percent_matched": {
                "title": "Matched", "description": "Reads or pairs that matched a screened reference",
                "min": 0, "max": 100, "suffix": "%", "format": "{:,.2f}", "scale": "OrRd",
            },
        },
        "data": { &sample: { "percent_matched": percent(summary.matched, summary.total) } },
    });
    [chart, statistics]
}
