//! Sample sheets: a row for each lane, folder or pattern of a sample.

mod columns;
mod table;

use std::collections::HashMap;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use columns::{SheetColumns, is_fastq};
use table::{SheetRow, table};

use super::problems::{FileLine, Problems};
use super::sample::SampleSearch;
use super::{pattern, text};
use crate::input::{Grouping, Pairing, Sample, is_sequence_file, natural_order};
use crate::util::temporary::folder_of;

/// Adds the samples of a sheet, in its order. Its paths start from its own folder.
pub(super) fn read(path: &Path, search: &mut SampleSearch<'_>, problems: &mut Problems) {
    let text =
        text::read(path).map_err(|error| error.to_string().replace(&format!("{}: ", path.display()), ""));
    let text = problems.check(&FileLine::new(path, 0), text);
    let Some((header, rows)) = text.and_then(|text| table(path, &text, SheetColumns::is_header, problems))
    else {
        return;
    };
    if rows.is_empty() && !search.allow_empty {
        problems.add(&header.line, "there is no sample below the header");
    }
    let columns = SheetColumns::of(&header);
    columns.check(&header, &rows, problems);
    let mut sheet =
        Sheet { folder: folder_of(path), header: &header, columns, search, problems, seen: HashMap::new() };
    let mut numbers = HashMap::new();
    for row in &rows {
        let (sample, samples) = (sheet.row(row), &mut sheet.search.samples);
        let number = *numbers.entry(sample.name.clone()).or_insert(samples.len());
        match samples.get_mut(number) {
            Some((earlier, _)) => earlier.absorb(sample),
            None => samples.push((sample, row.line.clone())),
        }
    }
}

struct Sheet<'a, 'b> {
    folder: &'a Path,
    header: &'a SheetRow,
    columns: SheetColumns,
    search: &'a mut SampleSearch<'b>,
    problems: &'a mut Problems,
    /// The line that gave a sample a file, by device and inode.
    seen: HashMap<(String, u64, u64), usize>,
}

impl Sheet<'_, '_> {
    /// The part of a sample that one row gives.
    fn row(&mut self, row: &SheetRow) -> Sample {
        let (line, name) = (&row.line, row.cell(self.columns.sample));
        if row.cells.iter().skip(self.header.cells.len()).any(|cell| !cell.is_empty()) {
            self.problems
                .add(line, "this row has more cells than the header; quote a cell that holds the delimiter");
        }
        self.problems.check(line, text::legible(name));
        // Some pipelines write NA for no file.
        let filled = |at: &usize| !matches!(row.cell(Some(*at)), "" | "NA");
        let [first, second] = self.columns.mates.map(|at| at.filter(filled));
        let long_reads = self.columns.long_reads.filter(filled);
        let instead =
            self.columns.instead.iter().copied().find(filled).filter(|_| first.or(long_reads).is_none());
        let [first_name, second_name] = self.columns.mate_names;
        match (first, second, self.search.grouping.pairing) {
            (None, ..) if second.is_some() || long_reads.or(instead).is_none() => {
                self.problems.add(line, format_args!("{first_name} is empty"))
            }
            (_, None, _) | (.., Pairing::Auto | Pairing::Paired) => {}
            _ => self
                .problems
                .add(line, format_args!("{second_name} is given, but the layout has one file for each lane")),
        }

        let mut sample = Sample { name: name.to_owned(), ..Sample::default() };
        if let Some((first, second)) = first.zip(second) {
            let mates = [first, second].map(|at| self.files(line, name, row.cell(Some(at))));
            if let [Some(first), Some(second)] = mates {
                self.problems
                    .check(line, Grouping::zip(name, first, second))
                    .into_iter()
                    .for_each(|it| sample.absorb(it));
            }
        }
        for at in [first.filter(|_| second.is_none()), long_reads, instead].into_iter().flatten() {
            let (cell, files) = (row.cell(Some(at)), self.files(line, name, row.cell(Some(at))));
            let (grouping, Some(mut files)) = (&self.search.grouping, files) else { continue };
            if files != [self.folder.join(cell)] {
                sample.absorb(grouping.one_sample(name, files));
                continue;
            }
            let part = Sample::new(name, grouping.lane(files.remove(0)));
            if grouping.pairing == Pairing::Paired && !part.has_pairs() {
                self.problems
                    .add(line, format_args!("{cell} has no {second_name}, but the layout is paired"));
            }
            sample.absorb(part);
        }
        let is_used = |at: &usize| self.columns.used().chain(instead).any(|used| used == *at);
        for at in (0..self.header.cells.len()).filter(|at| !is_used(at) && is_fastq(row.cell(Some(*at)))) {
            let (cell, column) = (row.cell(Some(at)), &self.header.cells[at]);
            sample.warnings.push(format!("{cell}: left out, as the sheet's column '{column}' is not read"));
        }
        sample
    }

    /// The files of a cell, which is a file, a folder or a pattern, in natural order.
    fn files(&mut self, line: &FileLine, sample: &str, cell: &str) -> Option<Vec<PathBuf>> {
        let files = self.expand(line, cell);
        let files = self.problems.check(line, files)?;
        for status in files.iter().filter_map(|file| file.metadata().ok()) {
            if let Some(before) =
                self.seen.insert((sample.to_owned(), status.dev(), status.ino()), line.number)
            {
                let what = if files.len() > 1 { "one of these files" } else { "this file" };
                self.problems.add(
                    line,
                    format_args!("{cell}: sample '{sample}' has {what} already, from line {before}"),
                );
            }
        }
        Some(files)
    }

    fn expand(&mut self, line: &FileLine, cell: &str) -> Result<Vec<PathBuf>, String> {
        let (mut files, known) = (Vec::new(), self.search.reaches.len());
        for path in self.search.expand(self.folder, text::legible(cell)?, line)? {
            if path.is_dir() {
                files.extend(Grouping::files_of(&path)?);
            } else if is_sequence_file(&path) || pattern::is_literal(self.folder, cell) {
                files.push(path);
            }
        }
        self.search.reaches[known..].iter_mut().for_each(|reach| reach.only_sequences = true);
        files.sort_by(|one, other| natural_order(one, other));
        files.dedup();
        match files.is_empty() {
            true => Err(format!("no sequence file matches '{cell}', from {}", self.folder.display())),
            false => Ok(files),
        }
    }
}
