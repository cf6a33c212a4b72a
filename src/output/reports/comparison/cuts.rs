//! What `annotate` cut from each sample, as its table of actions has it.

use std::collections::BTreeMap;
use std::io::BufRead;

use super::{SampleResults, link};
use crate::input::Source;
use crate::output::reports::html::Escaped;
use crate::util::units::count;

/// The rows that the page shows for one sample. A run of reads has millions.
const SHOWN: usize = 50;
/// Only so many are added up by taxon.
const COUNTED: usize = 100_000;

/// The first rows of a file of actions.
pub(crate) struct Cuts {
    /// Its name, in the sample's folder.
    file: String,
    header: String,
    /// Those of what was cut, and those for review; each with one more than are shown if there are more.
    rows: [Vec<String>; 2],
    /// Likewise, the bases of each taxon.
    taxa: [BTreeMap<String, usize>; 2],
}

impl Cuts {
    pub(crate) fn read(source: &Source, file: &str) -> std::io::Result<Self> {
        let (header, rows, taxa) = Default::default();
        let mut cuts = Self { file: file.to_owned(), header, rows, taxa };
        for (number, line) in source.own_contents(1)?.split(b'\n').take(COUNTED).enumerate() {
            let line = String::from_utf8_lossy(&line?).into_owned();
            let [_, _, action, start, end, target, _] = Vec::from_iter(line.split('\t'))[..] else {
                continue;
            };
            let (kind, [start, end]) =
                (usize::from(action == "review"), [start, end].map(|it| it.parse::<usize>().unwrap_or(0)));
            if let Some((_, name)) = target.split_once(':').filter(|it| it.0.parse::<u32>().is_ok()) {
                *cuts.taxa[kind].entry(name.to_owned()).or_default() += end.saturating_sub(start);
            }
            if number == 0 {
                cuts.header = line;
            } else if cuts.rows[kind].len() <= SHOWN {
                cuts.rows[kind].push(line);
            }
        }
        Ok(cuts)
    }

    /// Nothing, if nothing was cut or is to be reviewed.
    pub(super) fn html(&self, sample: &SampleResults, is_open: bool) -> String {
        let row = |line: &String, cell: &str| {
            format!(
                "<tr>{}\n",
                String::from_iter(line.split('\t').map(|text| format!("<{cell}>{}", Escaped(text))))
            )
        };
        let kinds = ["Cut from", "To look at in"].into_iter().zip(&self.rows).zip(&self.taxa);
        let table = |((title, rows), taxa): ((&str, &Vec<String>), &BTreeMap<String, usize>)| {
            let mut taxa = Vec::from_iter(taxa);
            taxa.sort_by_key(|taxon| std::cmp::Reverse(taxon.1));
            let taxa = Vec::from_iter(
                taxa.iter()
                    .take(5)
                    .map(|(name, bases)| format!("{} bases of {}", count(**bases), Escaped(name))),
            );
            format!(
                "<details{}><summary>{title} {}{}{}</summary>\n<div class=\"wide\"><table>\n{}{}</table></div></details>\n",
                if is_open && rows.len() <= 10 { " open" } else { "" },
                link(sample, &self.file),
                if taxa.is_empty() { String::new() } else { format!(" ({})", taxa.join(", ")) },
                if rows.len() > SHOWN { format!(": the first {SHOWN} actions") } else { String::new() },
                row(&self.header, "th"),
                String::from_iter(rows.iter().take(SHOWN).map(|line| row(line, "td"))),
            )
        };
        kinds.filter(|((_, rows), _)| !rows.is_empty()).map(table).collect()
    }
}
