//! What `annotate` cut from each sample, as its table of actions has it.

use std::io::BufRead;

use super::{SampleResults, link};
use crate::input::Source;
use crate::output::reports::html::Escaped;

/// The rows that the page shows for one sample. A run of reads has millions.
const SHOWN: usize = 50;

/// The first rows of a file of actions.
pub(crate) struct Cuts {
    /// Its name, in the sample's folder.
    file: String,
    /// The header first, and one more than are shown if there are more.
    lines: Vec<String>,
}

impl Cuts {
    pub(crate) fn read(source: &Source, file: &str) -> std::io::Result<Self> {
        let lines = source.own_contents(1)?.split(b'\n').take(SHOWN + 2);
        let lines = lines.map(|line| Ok(String::from_utf8_lossy(&line?).into_owned()));
        Ok(Self { file: file.to_owned(), lines: lines.collect::<std::io::Result<_>>()? })
    }

    /// Nothing, if nothing was cut.
    pub(super) fn html(&self, sample: &SampleResults, is_open: bool) -> String {
        let [header, rows @ ..] = &self.lines[..] else { return String::new() };
        if rows.is_empty() {
            return String::new();
        }
        let row = |line: &String, cell: &str| {
            format!(
                "<tr>{}\n",
                String::from_iter(line.split('\t').map(|text| format!("<{cell}>{}", Escaped(text))))
            )
        };
        let body = String::from_iter(rows.iter().take(SHOWN).map(|line| row(line, "td")));
        let part = if rows.len() > SHOWN { format!(": the first {SHOWN} actions") } else { String::new() };
        format!(
            "<details{}><summary>Cut from {}{part}</summary>\n<div class=\"wide\"><table>\n{}{body}</table></div></details>\n",
            if is_open && rows.len() <= 10 { " open" } else { "" },
            link(sample, &self.file),
            row(header, "th"),
        )
    }
}
