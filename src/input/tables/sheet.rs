//! The rows and cells of a sheet, as spreadsheets save them.

use std::path::Path;

use crate::input::tables::problems::{FileLine, Problems};
use crate::input::tables::text;
use crate::util::quoting::printable;

const DELIMITERS: [u8; 4] = *b",\t;|";

pub(crate) struct SheetRow {
    pub(crate) line: FileLine,
    pub(crate) cells: Vec<String>,
}

impl SheetRow {
    /// Where the cells are that name `column`, whatever their case and punctuation.
    pub(crate) fn naming(&self, column: &str) -> impl Iterator<Item = usize> {
        let normalized =
            |name: &str| name.to_lowercase().replace(|character: char| !character.is_alphanumeric(), "");
        (0..self.cells.len()).filter(move |&at| normalized(&self.cells[at]) == normalized(column))
    }

    pub(crate) fn cell(&self, at: Option<usize>) -> &str {
        at.and_then(|at| self.cells.get(at)).map_or("", String::as_str)
    }
}

/// The rows of `text`, which starts after `skipped` lines of the file.
fn rows(path: &Path, text: &str, skipped: usize, delimiter: u8) -> Vec<SheetRow> {
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let cell = |cell: &str| {
        // The CSV parser does not remove quotes that follow a space.
        let cell = text::trim(cell);
        text::trim(cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')).unwrap_or(cell)).to_owned()
    };
    let row = |record: csv::StringRecord| {
        // The parser reports a record at the start of the empty lines before it, so those are counted here.
        let (byte, line) = record.position().map_or((0, 0), |at| (at.byte() as usize, at.line() as usize));
        let empty = text.as_bytes()[byte..].iter().take_while(|&&byte| byte == b'\n').count();
        SheetRow {
            line: FileLine::new(path, skipped + line + empty),
            cells: record.iter().map(cell).collect(),
        }
    };
    // Valid text in memory, in rows of any length, gives the parser nothing to fail on.
    reader.records().map_while(Result::ok).map(row).collect()
}

/// The header, which may come after a title, and the rows below it that hold something. `columns` are
/// those that a message asks for.
pub(crate) fn table(
    path: &Path,
    text: &str,
    is_header: fn(&SheetRow) -> bool,
    columns: &str,
    problems: &mut Problems,
) -> Option<(SheetRow, Vec<SheetRow>)> {
    const END: &str = "\0";
    let mut start = 0;
    for (skipped, line) in text.split_inclusive('\n').enumerate() {
        let gives_header = |&delimiter: &u8| rows(path, line, 0, delimiter).first().is_some_and(is_header);
        if let Some(delimiter) =
            DELIMITERS.into_iter().filter(|delimiter| line.as_bytes().contains(delimiter)).find(gives_header)
        {
            let mut rows = rows(path, &format!("{}\n{END}", &text[start..]), skipped, delimiter);
            if let Some(last) = rows.pop().filter(|last| last.cells != [END]) {
                problems.add(&last.line, "a quote is opened and never closed");
            }
            let mut rows = rows.into_iter();
            let header = rows.next()?;
            let is_comment = |row: &SheetRow| {
                let first = row.cell(Some(0));
                // Only `# ` starts a comment, since a sample may be called #12.
                first.starts_with("# ")
                    || first.starts_with('#') && row.cells[1..].iter().all(String::is_empty)
            };
            let holds_something = |row: &SheetRow| {
                row.cells.iter().any(|cell| !cell.is_empty()) && row.cells != header.cells && !is_comment(row)
            };
            let rows = rows.filter(holds_something).collect();
            return Some((header, rows));
        }
        start += line.len();
    }
    let first = printable(text.trim_start().lines().next().unwrap_or_default().as_bytes());
    let cause = format!("no line names the columns {columns}, between commas, tabs or semicolons");
    problems.add(&FileLine::new(path, 0), format_args!("{cause}; the first is '{first}'"));
    None
}
