//! The top of a job's page: a line for each sample, with those that need attention first.

use std::fmt::Write;

use super::calls::{Calls, outliers};
use super::{Comparison, SampleResults, SampleStatus, link, species};
use crate::output::reports::html::{COLOURS, Escaped};
use crate::output::reports::summary::percent;
use crate::util::units::count;

pub(super) struct SampleBar<'a> {
    sample: &'a SampleResults,
    calls: Option<Calls<'a>>,
    /// How it stands out from the rest.
    remark: Option<String>,
}

impl SampleBar<'_> {
    pub(super) fn needs_attention(&self) -> bool {
        self.sample.status != SampleStatus::Ok
            || !self.sample.warnings.is_empty()
            || self.remark.is_some()
            || self.mismatch().is_some()
    }

    fn mismatch(&self) -> Option<String> {
        self.sample.steps.iter().find_map(|step| species::mismatch(step.composition.as_ref()?))
    }

    /// What is wrong, each after its kind.
    fn notes(&self) -> Vec<(String, String)> {
        let SampleResults { status, note, warnings, .. } = self.sample;
        let status = (*status != SampleStatus::Ok).then(|| (status.word().replace('_', " "), note.clone()));
        let remark = self.remark.clone().map(|remark| ("outlier".to_owned(), remark));
        let warnings = warnings.iter().map(|warning| ("warning".to_owned(), warning.clone()));
        let mismatch = self.mismatch().map(|text| ("not as expected".to_owned(), text));
        mismatch.into_iter().chain(status).chain(remark).chain(warnings).collect()
    }

    fn html(&self, file: Option<&str>, folds: bool) -> String {
        let name =
            file.map_or_else(|| Escaped(&self.sample.name).to_string(), |file| link(self.sample, file));
        let mut html =
            format!("<div class=\"sample\"><span title=\"{}\">{name}</span>", Escaped(&self.sample.name));
        if let Some(calls) = &self.calls {
            html += "<span class=\"stack\">";
            for (class, label, part) in segments(calls).filter(|(.., part)| *part > 0) {
                let share = percent(part, calls.total);
                let title = format!("{label}: {} {} ({share:.2}%)", count(part), calls.unit);
                let _ = write!(
                    html,
                    "<i class=\"{class}\" style=\"width:{share:.2}%\" title=\"{}\"></i>",
                    Escaped(&title)
                );
            }
            let _ = write!(html, "</span><span class=\"number\">{:.2}%</span>", calls.matched());
        }
        for (kind, text) in self.notes() {
            let (kind, text) = (format!("<b class=\"alarm\">{kind}:</b>"), Escaped(&text));
            let _ = match folds {
                true => write!(html, "<details class=\"why\"><summary>{kind} {text}</summary></details>"),
                false => write!(html, "<p class=\"why\">{kind} {text}</p>"),
            };
        }
        html + "</div>\n"
    }
}

/// The class, the name and the reads of each part of a bar.
fn segments<'a>(calls: &Calls<'a>) -> impl Iterator<Item = (String, &'a str, usize)> {
    let called = calls.called.iter().enumerate();
    let called = called.map(|(number, &(label, count))| (format!("c{}", number % COLOURS), label, count));
    let rest = [("short", "too short to test", calls.too_short), ("clean", "clean", calls.clean)];
    called.chain(rest.map(|(class, label, count)| (class.to_owned(), label, count)))
}

impl Comparison<'_> {
    /// Failures first, then the others that need attention by their contamination, then the rest in the job's order.
    pub(super) fn lines(&self) -> Vec<SampleBar<'_>> {
        let calls = Vec::from_iter(self.samples.iter().map(|sample| Calls::of(sample, &self.screens)));
        let remarks = outliers(&calls);
        let lines = self.samples.iter().zip(calls).zip(remarks);
        let mut lines =
            Vec::from_iter(lines.map(|((sample, calls), remark)| SampleBar { sample, calls, remark }));
        let urgency = |line: &SampleBar<'_>| match line.needs_attention() {
            true if line.sample.status.has_results() => line.calls.as_ref().map_or(0.0, Calls::matched),
            true => f64::INFINITY,
            false => -1.0,
        };
        lines.sort_by(|one, other| urgency(other).total_cmp(&urgency(one)));
        lines
    }

    /// With `folds`, a note takes one line until it is opened.
    pub(super) fn bars(&self, lines: &[SampleBar<'_>], folds: bool) -> String {
        let (urgent, calm) = lines.split_at(lines.partition_point(SampleBar::needs_attention));
        let list = |lines: &[SampleBar<'_>]| {
            String::from_iter(lines.iter().map(|line| {
                let screen = self.screens.first().and_then(|&step| line.sample.steps.get(step));
                line.html(screen.map(|step| &*step.file), folds)
            }))
        };
        let Some(calls) = lines.iter().find_map(|line| line.calls.as_ref()) else { return list(urgent) };
        let key = |(class, label, _)| format!("<span><i class=\"{class}\"></i>{}</span>", Escaped(label));
        let mut html = format!(
            "<h2>What the reads were called</h2>\n<p class=\"legend\">{}<span class=\"number\">share matched</span></p>\n",
            String::from_iter(segments(calls).map(key))
        );
        for (heading, group) in [("Need attention", urgent), ("Other samples", calm)] {
            if !urgent.is_empty() && !group.is_empty() {
                let _ = writeln!(html, "<h3>{heading} ({})</h3>", count(group.len()));
            }
            html += &list(group);
        }
        html
    }
}
