//! The HTML report of a screen.

use std::fmt::Write;

use super::html::{Escaped, bar, columns, figure, page};
use super::summary::{AMBIGUOUS, ReferenceSummary, Summary, percent};
use crate::matching::screen::oligos::SHORTEST_OLIGO;
use crate::util::units::count;

pub(crate) fn html(summary: &Summary) -> String {
    let Summary { unit, total, .. } = summary;
    let mut body = String::from("<div class=\"figures\">\n");
    body += &figure(&count(*total), &format!("{unit} screened"));
    for (part, what) in [(summary.matched, "matched"), (summary.clean, "clean")] {
        body += &figure(&format!("{:.2}%", percent(part, *total)), &format!("{what} ({})", count(part)));
    }
    if let Some(short) = summary.too_short {
        let caption = format!("clean, but too short to test ({})", count(short));
        body += &figure(&format!("{:.2}%", percent(short, *total)), &caption);
    }
    body += "</div>\n";
    for why in summary.limit_passed().into_iter().chain(summary.untested().and_then(|short| short.warning()))
    {
        let _ = writeln!(body, "<p class=\"alarm\">{}.</p>", Escaped(&why));
    }
    body += "<h2>References</h2>\n<table>\n<tr><th>Reference<th class=\"number\">Matched<th class=\"number\">Only it<th>Share\n";
    for ReferenceSummary { label, matched, only, .. } in &summary.references {
        let own = if summary.parameters.keep.0.contains(label) {
            "<small>the sample's own genome</small>"
        } else {
            ""
        };
        let _ = writeln!(
            body,
            "<tr><td>{}{own}{}{}{}",
            Escaped(label),
            number(*matched),
            number(*only),
            share(*matched, *total)
        );
    }
    body += "</table>\n";
    if summary.ambiguous.is_some() {
        body += &sorted(summary);
    }
    body.extend(summary.references.iter().map(|reference| section(reference, unit)));
    page(&format!("Screen of {}", summary.sample), &(body + &rule(summary)))
}

fn number(number: usize) -> String {
    format!("<td class=\"number\">{}", count(number))
}

fn share(part: usize, whole: usize) -> String {
    format!("<td class=\"share\">{:.2}%{}", percent(part, whole), bar(percent(part, whole)))
}

/// What went into each file of matched reads.
fn sorted(summary: &Summary) -> String {
    let row =
        |(label, part)| format!("<tr><td>{}{}{}\n", Escaped(label), number(part), share(part, summary.total));
    format!(
        "<h2>Sorted by reference</h2>\n<p class=\"note\">Each matched read or pair went to the reference that covers \
         most of it, or to {AMBIGUOUS} on a tie.</p>\n<table>\n<tr><th>File<th class=\"number\">Sorted<th>Share\n{}</table>\n",
        String::from_iter(summary.calls().map(row))
    )
}

fn section(reference: &ReferenceSummary, unit: &str) -> String {
    let mut body = format!("<h2>{}</h2>\n", Escaped(&reference.label));
    body.extend(reference.credit.iter().map(|credit| format!("<p class=\"note\">{}</p>\n", Escaped(credit))));
    if reference.matched == 0 {
        return body + &format!("<p>No {} matched.</p>\n", Escaped(unit));
    }
    if let Some(near) = reference.near_only {
        let _ = writeln!(
            body,
            "<p>{} of these {} match only with their near matches.</p>",
            count(near),
            Escaped(unit)
        );
    }
    if reference.top_targets.is_empty() {
        return body
            + "<p>Work on each read stopped at its verdict, so there are no top records or charts.</p>\n";
    }
    body += "<table>\n<tr><th>Top records<th class=\"number\">Matched<th>Share\n";
    for target in reference.top_targets.iter().take(10) {
        let (name, description) = (Escaped(&target.target), Escaped(&target.description));
        let _ = writeln!(
            body,
            "<tr><td>{name}<small>{description}</small>{}{}",
            number(target.matched),
            share(target.matched, reference.matched)
        );
    }

    let classes = &reference.match_lengths;
    let used = |class: &super::summary::LengthClass| class.matched > 0;
    let shown =
        classes.iter().position(used).unwrap_or(0)..classes.iter().rposition(used).map_or(0, |last| last + 1);
    let short = |len: usize| if len < 1000 { len.to_string() } else { format!("{}k", len / 1000) };
    let ticks: Vec<String> = classes[shown.clone()].iter().map(|class| short(class.from)).collect();
    let length = |class: usize| {
        let to = classes.get(class + 1).map_or("or more".to_owned(), |next| format!("to {}", next.from - 1));
        (
            classes[class].matched,
            format!("{} {to} bases: {} {unit}", classes[class].from, count(classes[class].matched)),
        )
    };
    let lengths = columns("Longest match", &shown.map(length).collect::<Vec<_>>(), &ticks, "bases, from");

    let at = |part: usize| percent(part, reference.match_positions.len());
    let position = |(part, &matched): (usize, &usize)| {
        (matched, format!("{}% to {}%: {} {unit}", at(part), at(part + 1), count(matched)))
    };
    let values: Vec<_> = reference.match_positions.iter().enumerate().map(position).collect();
    let positions = columns(
        "Where matches lie",
        &values,
        &["start", "middle", "end"].map(str::to_owned),
        "along the read",
    );
    format!("{body}</table>\n<div class=\"charts\">\n{lengths}{positions}</div>\n")
}

fn rule(summary: &Summary) -> String {
    let parameters = &summary.parameters;
    let complex = match parameters.min_complexity {
        0 => String::new(),
        distinct => format!(", and holds at least {distinct} distinct 3-mers or is at least 100 long"),
    };
    let strands = if parameters.strand == "both" { "either strand" } else { "the forward strand" };
    let own = (!parameters.keep.0.is_empty()).then(|| {
        let labels = parameters.keep.0.join(" or ");
        format!(" One that {} covers at least as well as any other reference is clean.", Escaped(&labels))
    });
    let oligos = match summary.references.iter().any(|reference| reference.whole_oligos) {
        true => format!(
            " So does a whole adapter or primer of the embedded panel, from {SHORTEST_OLIGO} bases on."
        ),
        false => String::new(),
    };
    let own_length =
        |it: &ReferenceSummary| Some(format!(" ({} for {})", it.min_length?, Escaped(&it.label)));
    let longer = String::from_iter(summary.references.iter().filter_map(own_length));
    let near = parameters.min_score.map(|score| {
        format!(" A near match, with mismatches and gaps, counts when it scores at least {score}.")
    });
    let enough = parameters.enough_bases.map(|bases| format!(" or {bases} bases"));
    format!(
        "<h2>Rule</h2>\n<p>An exact match on {strands} counts when it is at least {} bases long{longer}{complex}.{oligos} No such match is missed.{} \
         A read or pair matches a reference when those cover at least one of its bases, and a fraction of at least {}{}.{}</p>\n",
        parameters.min_length,
        near.unwrap_or_default(),
        parameters.min_fraction,
        enough.unwrap_or_default(),
        own.unwrap_or_default(),
    )
}
