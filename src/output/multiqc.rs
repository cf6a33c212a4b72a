//! A screen's summary as MultiQC's custom content. Files of several samples share one section.

use serde_json::{Map, Value, json};

use super::html::Escaped;
use super::summary::{Summary, percent};

/// How the names of a sample's files end, in the order of [`files`].
pub(crate) const SUFFIXES: [&str; 2] = ["_sufflow_calls_mqc.json", "_sufflow_stats_mqc.json"];

/// A bar chart of the calls, and a column for the table of general statistics.
pub(crate) fn files(summary: &Summary) -> [String; 2] {
    // MultiQC puts names into its page as they are.
    let sample = Escaped(&summary.sample).to_string();
    let mut calls = Map::from_iter([("Clean".to_owned(), json!(summary.clean))]);
    calls.extend(
        summary
            .references
            .iter()
            .map(|reference| (format!("Matched {}", Escaped(&reference.label)), json!(reference.called))),
    );
    let chart = json!({
        "id": "sufflow_screen",
        "section_name": "sufflow screen",
        "description": "Reads or pairs, by the reference whose exact matches cover most of them.",
        "plot_type": "bargraph",
        "pconfig": { "id": "sufflow_screen_calls", "title": "sufflow: screen calls", "ylab": "Reads or pairs" },
        "data": { &sample: calls },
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
    [chart, statistics].map(|file: Value| format!("{file:#}\n"))
}
