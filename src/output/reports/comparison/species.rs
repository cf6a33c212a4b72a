//! The samples of a job against the species that are present in them.

use std::collections::BTreeMap;
use std::fmt::Write;

use crate::matching::classify::evidence::verdict::Verdict;
use crate::output::composition::{Composition, SpeciesRow};
use crate::output::reports::html::{Escaped, bar};
use crate::output::reports::summary::percent;
use crate::util::units::count;

/// Further species share a column.
const MOST_COLUMNS: usize = 12;

/// Says how a sample is not what was expected, if its most abundant species is another.
pub(super) fn mismatch(composition: &Composition) -> Option<String> {
    let (inside, outside) = composition.by_expectation();
    let other = outside.first().filter(|other| inside.first().is_none_or(|own| own.reads < other.reads))?;
    let kind = if other.verdict == Verdict::Relative { "a relative of " } else { "" };
    Some(format!("expected {}, but most of it is {kind}{}", composition.expected(), other.name))
}

/// `samples` are their names as markup, with their compositions.
pub(super) fn matrix(samples: &[(String, &Composition)]) -> String {
    let mut sums = BTreeMap::<_, f64>::new();
    for row in samples.iter().flat_map(|(_, composition)| composition.with_verdict(Verdict::Present)) {
        *sums.entry((&row.name, row.taxid)).or_default() += row.share;
    }
    let mut columns = Vec::from_iter(sums.keys().copied());
    columns.sort_by(|one, other| sums[other].total_cmp(&sums[one]));
    columns.truncate(MOST_COLUMNS);
    let expects = samples.iter().any(|(_, composition)| !composition.parameters.expect.is_empty());
    let mut html = format!(
        "<div class=\"wide\"><table class=\"matrix\">\n<tr><th>sample{}",
        if expects { "<th>expected" } else { "" }
    );
    html.extend(columns.iter().map(|(name, _)| format!("<th>{}", Escaped(name))));
    html += "<th>also<th>unclassified\n";
    for (name, composition) in samples {
        let (inside, outside) = composition.by_expectation();
        let _ = write!(html, "<tr><td>{name}");
        if expects {
            let is_wrong = !composition.parameters.expect.is_empty()
                && (inside.is_empty() || mismatch(composition).is_some());
            let mark = if is_wrong { "<b class=\"alarm\">not</b> " } else { "" };
            let _ = write!(html, "<td class=\"words\">{mark}{}", Escaped(&composition.expected()));
        }
        for &(_, taxid) in &columns {
            html += &match composition.with_verdict(Verdict::Present).find(|row| row.taxid == taxid) {
                Some(row) => cell(row, outside.iter().any(|other| other.taxid == taxid), &composition.unit),
                None => "<td>".to_owned(),
            };
        }
        let others = composition.species.iter().filter_map(|row| match row.verdict {
            Verdict::Present if !columns.contains(&(&row.name, row.taxid)) => {
                Some(format!("{} ({:.2}%)", row.name, row.share))
            }
            Verdict::Relative => Some(format!("a relative of {}", row.name)),
            _ => None,
        });
        let unclassified = percent(composition.unclassified, composition.total);
        let others = Vec::from_iter(others).join("; ");
        let _ = writeln!(
            html,
            "<td class=\"words\">{}<td>{unclassified:.2}%{}",
            Escaped(&others),
            bar(unclassified)
        );
    }
    html + "</table></div>\n<p class=\"note\">The share of each species that is present. One that was not expected is marked.</p>\n"
}

fn cell(row: &SpeciesRow, is_unexpected: bool, unit: &str) -> String {
    format!(
        "<td{} title=\"{} {}; identity {:.1}%; breadth {:.1}%\">{:.2}%{}",
        if is_unexpected { " class=\"alarm\"" } else { "" },
        count(row.reads),
        Escaped(unit),
        row.identity,
        row.breadth,
        row.share,
        bar(row.share),
    )
}
