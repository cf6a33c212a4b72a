//! A composition as MultiQC's custom content.

use serde_json::{Map, json};

use super::Composition;
use crate::matching::classify::evidence::verdict::Verdict;
use crate::output::reports::multiqc::{FIRST_READ, without_markup};
use crate::output::reports::summary::percent;

pub(super) fn chart(composition: &Composition) -> String {
    let parts = composition.parts().into_iter().map(|part| (without_markup(&part.name()), json!(part.reads)));
    let chart = json!({
        "id": "sufflow_classify",
        "section_name": "sufflow classify",
        "description": "Reads or pairs, by the species that their evidence shows to be present.",
        "plot_type": "bargraph",
        "pconfig": { "id": "sufflow_classify_species", "title": "sufflow: species", "ylab": "Reads or pairs" },
        "data": { without_markup(&composition.sample): Map::from_iter(parts) },
        FIRST_READ: composition.first_read,
    });
    format!("{chart:#}\n")
}

pub(super) fn statistics(composition: &Composition) -> String {
    let statistics = json!({
        "id": "sufflow_classified",
        "plot_type": "generalstats",
        "headers": {
            "percent_classified": {
                "title": "Classified",
                "description": "Reads or pairs that were called as some taxon",
                "min": 0, "max": 100, "suffix": "%", "format": "{:,.2f}", "scale": "Blues",
            },
            "species_present": { "title": "Species", "description": "Species that are present", "format": "{:,.0f}" },
        },
        "data": { without_markup(&composition.sample): {
            "percent_classified": percent(composition.classified, composition.total),
            "species_present": composition.with_verdict(Verdict::Present).count(),
        } },
    });
    format!("{statistics:#}\n")
}
