//! Sample sheets with nf-core's columns, as spreadsheets save them.

use std::collections::HashMap;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::problems::{Line, Problems, input_file, nearest};
use super::sample::{Pairing, Sample};
use super::text;
use crate::input::{Layout, Source, label_of};
use crate::util::temporary::folder_of;
use crate::util::words::printable;

const COLUMNS: [&str; 3] = ["sample", "fastq_1", "fastq_2"];
const DELIMITERS: [u8; 4] = *b",\t;|";

struct Row {
    line: Line,
    cells: Vec<String>,
}

impl Row {
    /// Where the cells are that name `column`, whatever their case and punctuation.
    fn naming(&self, column: &str) -> impl Iterator<Item = usize> {
        let letters = |name: &str| name.to_lowercase().replace(|letter: char| !letter.is_alphanumeric(), "");
        (0..self.cells.len()).filter(move |&at| letters(&self.cells[at]) == letters(column))
    }

    fn is_header(&self) -> bool {
        COLUMNS[..2].iter().all(|column| self.naming(column).next().is_some())
    }

    fn cell(&self, at: Option<usize>) -> &str {
        at.and_then(|at| self.cells.get(at)).map_or("", String::as_str)
    }
}

/// The rows of `text`, which starts after `skipped` lines of the file.
fn rows(path: &Path, text: &str, skipped: usize, delimiter: u8) -> Vec<Row> {
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let cell = |cell: &str| {
        // After a space, quotes are not the parser's.
        let cell = text::trim(cell);
        text::trim(cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')).unwrap_or(cell)).to_owned()
    };
    let row = |record: csv::StringRecord| {
        // A record's position is where the empty lines before it start.
        let (byte, line) = record.position().map_or((0, 0), |at| (at.byte() as usize, at.line() as usize));
        let empty = text.as_bytes()[byte..].iter().take_while(|&&byte| byte == b'\n').count();
        Row { line: Line::new(path, skipped + line + empty), cells: record.iter().map(cell).collect() }
    };
    // Valid text in memory, in rows of any length, gives the parser nothing to fail on.
    reader.records().map_while(Result::ok).map(row).collect()
}

/// The header, which may come after a title, and the rows below it that hold something.
fn table(path: &Path, text: &str, problems: &mut Problems) -> Option<(Row, Vec<Row>)> {
    const END: &str = "\0";
    let mut start = 0;
    for (skipped, line) in text.split_inclusive('\n').enumerate() {
        let is_header = |&delimiter: &u8| rows(path, line, 0, delimiter).first().is_some_and(Row::is_header);
        if let Some(delimiter) =
            DELIMITERS.into_iter().filter(|_| line.to_lowercase().contains("fastq")).find(is_header)
        {
            let mut rows = rows(path, &format!("{}\n{END}", &text[start..]), skipped, delimiter);
            if let Some(last) = rows.pop().filter(|last| last.cells != [END]) {
                problems.add(&last.line, "a quote is opened and never closed");
            }
            let mut rows = rows.into_iter();
            let header = rows.next()?;
            let is_comment = |row: &Row| {
                let first = row.cell(Some(0));
                // A sample may be called #12.
                first.starts_with("# ")
                    || first.starts_with('#') && row.cells[1..].iter().all(String::is_empty)
            };
            let holds_something = |row: &Row| {
                row.cells.iter().any(|cell| !cell.is_empty()) && row.cells != header.cells && !is_comment(row)
            };
            let rows = rows.filter(holds_something).collect();
            return Some((header, rows));
        }
        start += line.len();
    }
    let first = printable(text.trim_start().lines().next().unwrap_or_default().as_bytes());
    let cause = "no line names the columns 'sample' and 'fastq_1', between commas, tabs or semicolons";
    problems.add(&Line::new(path, 0), format_args!("{cause}; the first is '{first}'"));
    None
}

/// The samples of a sheet, in its order. Its paths start from its own folder.
pub(super) fn read(path: &Path, pairing: Pairing, allow_empty: bool, problems: &mut Problems) -> Vec<Sample> {
    let text =
        text::read(path).map_err(|error| error.to_string().replace(&format!("{}: ", path.display()), ""));
    let table = problems.check(&Line::new(path, 0), text).and_then(|text| table(path, &text, problems));
    let Some((header, rows)) = table else { return Vec::new() };
    if rows.is_empty() && !allow_empty {
        problems.add(&header.line, "there is no sample below the header");
    }
    check_header(&header, &rows, problems);
    let columns = COLUMNS.map(|column| header.naming(column).next());
    let mut sheet = Sheet { folder: folder_of(path), pairing, problems, seen: HashMap::new() };
    let (mut samples, mut numbers) = (Vec::<Sample>::new(), HashMap::new());
    for row in &rows {
        if row.cells.iter().skip(header.cells.len()).any(|cell| !cell.is_empty()) {
            sheet.problems.add(
                &row.line,
                "this row has more cells than the header; quote a cell that holds the delimiter",
            );
        }
        let [name, first, second] = columns.map(|at| row.cell(at));
        sheet.problems.check(&row.line, text::legible(name));
        let lane = sheet.lane(&row.line, name, first, second);
        let number = *numbers.entry(name).or_insert(samples.len());
        let Some(sample) = samples.get_mut(number) else {
            samples.push(Sample {
                name: name.to_owned(),
                lanes: vec![lane],
                line: row.line.clone(),
                defect: None,
            });
            continue;
        };
        if std::mem::discriminant(&lane) != std::mem::discriminant(&sample.lanes[0]) {
            let cause = format!(
                "sample '{name}' has one file here or on line {}, and two on the other",
                sample.line.number
            );
            sheet.problems.add(&row.line, cause);
        }
        sample.lanes.push(lane);
    }
    samples
}

fn check_header(header: &Row, rows: &[Row], problems: &mut Problems) {
    for column in COLUMNS.into_iter().filter(|column| header.naming(column).count() > 1) {
        problems.add(&header.line, format_args!("there are two columns '{column}'"));
    }
    if header.naming("fastq_2").next().is_some() {
        return;
    }
    // Other columns are welcome, but mates under another name would be left out without a word.
    let is_reads = |cell: &str| {
        [".fq", ".fastq"].iter().any(|kind| cell.contains(kind)) && label_of(cell.as_ref()) != cell
    };
    for (at, name) in header.cells.iter().enumerate() {
        let known = COLUMNS.iter().any(|column| header.naming(column).any(|known| known == at));
        let alike = name.ends_with('2') && nearest(name, &["fastq_2"]).is_some();
        if !known && (alike || rows.iter().any(|row| is_reads(row.cell(Some(at))))) {
            problems.add(&header.line, format_args!("unknown column '{name}'; did you mean 'fastq_2'?"));
        }
    }
}

struct Sheet<'a> {
    folder: &'a Path,
    pairing: Pairing,
    problems: &'a mut Problems,
    /// The line that gave a sample a file, by device and inode.
    seen: HashMap<(String, u64, u64), usize>,
}

impl Sheet<'_> {
    fn lane(&mut self, line: &Line, sample: &str, first: &str, second: &str) -> Layout {
        match (first, second, self.pairing) {
            ("", ..) => self.problems.add(line, "fastq_1 is empty"),
            (_, "", Pairing::Paired) => self.problems.add(line, "fastq_2 is empty, but the layout is paired"),
            (_, "", _) | (.., Pairing::Auto | Pairing::Paired) => {}
            _ => self.problems.add(line, "fastq_2 is given, but the layout has one file for each lane"),
        }
        let first = self.file(line, sample, first);
        match second {
            "" => self.pairing.alone(first),
            _ => Layout::Paired(Source::Path(first), Source::Path(self.file(line, sample, second))),
        }
    }

    fn file(&mut self, line: &Line, sample: &str, cell: &str) -> PathBuf {
        let checked = || text::legible(cell).and_then(|cell| input_file(self.folder, cell));
        if !cell.is_empty()
            && let Some(Ok(status)) = self.problems.check(line, checked()).map(|file| file.metadata())
            && let Some(before) =
                self.seen.insert((sample.to_owned(), status.dev(), status.ino()), line.number)
        {
            self.problems.add(
                line,
                format_args!("{cell}: sample '{sample}' has this file already, from line {before}"),
            );
        }
        self.folder.join(cell)
    }
}
