//! The table of every record that holds the longest match of a read.

use std::collections::BTreeMap;

use super::summary::Summary;

pub(crate) const HEADER: &str = "reference\ttarget\tmatched\tdescription\n";

/// Reads or pairs, by reference, record and description.
#[derive(Default)]
pub(crate) struct Targets(BTreeMap<[String; 3], usize>);

impl Targets {
    pub(crate) fn of(summary: &Summary) -> Self {
        let mut targets = Self::default();
        for reference in &summary.references {
            for target in &reference.top_targets {
                targets.add(
                    [&reference.label, &target.target, &target.description].map(String::as_str),
                    target.matched,
                );
            }
        }
        targets
    }

    fn add(&mut self, texts: [&str; 3], matched: usize) {
        let sum = self.0.entry(texts.map(|text| text.replace(char::is_control, " "))).or_default();
        *sum = sum.saturating_add(matched);
    }

    /// Adds a line of another such table; `None` if it is not one.
    pub(crate) fn add_line(&mut self, line: &str) -> Option<()> {
        let [reference, target, matched, description] = Vec::from_iter(line.split('\t'))[..] else {
            return None;
        };
        matched.parse().ok().map(|matched| self.add([reference, target, description], matched))
    }

    /// With the most reads first.
    pub(crate) fn tsv(&self) -> String {
        let mut rows = Vec::from_iter(&self.0);
        rows.sort_by_key(|(_, matched)| std::cmp::Reverse(**matched));
        let lines = rows.into_iter().map(|([reference, target, description], matched)| {
            format!("{reference}\t{target}\t{matched}\t{description}\n")
        });
        [HEADER.to_owned()].into_iter().chain(lines).collect()
    }
}
