//! Sample sheets: a row for each lane, folder or pattern of a sample.

mod columns;

use std::collections::HashMap;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use columns::{SheetColumns, local_fastq};

use super::sample::SampleSearch;
use super::{MissingFiles, pattern};
use crate::input::tables::problems::{FileLine, Problems};
use crate::input::tables::sheet::{SheetRow, table};
use crate::input::tables::text;
use crate::input::{Listing, Pairing, Sample, is_sequence_file, natural_order};
use crate::util::temporary::folder_of;

/// Adds the samples of a sheet, in its order. Its paths start from its own folder.
pub(super) fn read(path: &Path, search: &mut SampleSearch<'_>, problems: &mut Problems) {
    let text =
        text::read(path).map_err(|error| error.to_string().replace(&format!("{}: ", path.display()), ""));
    let text = problems.check(&FileLine::new(path, 0), text);
    let Some((header, rows)) =
        text.and_then(|text| table(path, &text, SheetColumns::is_header, "'sample' and 'fastq_1'", problems))
    else {
        return;
    };
    if rows.is_empty() && !search.allow_empty {
        problems.add(&header.line, "there is no sample below the header");
    }
    let columns = SheetColumns::of(&header);
    columns.check(&header, &rows, folder_of(path), problems);
    let mut sheet = Sheet {
        folder: folder_of(path),
        header: &header,
        columns,
        search,
        problems,
        seen: HashMap::new(),
        missing: None,
    };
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
    /// Why the current row has not all of its files, if that is to fail its sample alone.
    missing: Option<String>,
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

        let taxa = self
            .columns
            .expect
            .filter(filled)
            .into_iter()
            .flat_map(|at| row.cell(Some(at)).split([';', '|']));
        let expect = taxa.map(text::trim).filter(|taxon| !taxon.is_empty()).map(str::to_owned).collect();
        let mut sample = Sample { name: name.to_owned(), expect, ..Sample::default() };
        if let Some((first, second)) = first.zip(second) {
            let mates = [first, second].map(|at| self.files(line, name, row.cell(Some(at))));
            if let [Some(first), Some(second)] = mates {
                sample.skipped.extend([first.skipped, second.skipped].concat());
                let lanes = self.search.grouping.zip(name, first.files, second.files);
                self.delivered(line, lanes).into_iter().for_each(|it| sample.absorb(it));
            }
        }
        for at in [first.filter(|_| second.is_none()), long_reads, instead].into_iter().flatten() {
            let (cell, files) = (row.cell(Some(at)), self.files(line, name, row.cell(Some(at))));
            let (grouping, Some(Listing { mut files, skipped })) = (&self.search.grouping, files) else {
                continue;
            };
            sample.skipped.extend(skipped);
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
        for at in (0..self.header.cells.len()).filter(|at| !is_used(at)) {
            let (cell, column) = (row.cell(Some(at)), &self.header.cells[at]);
            if local_fastq(cell, self.folder).any(|path| self.is_unread(name, path)) {
                sample.warnings.push(format!(
                    "{cell}: left out, as the sheet's column '{column}' is not read; \
                     to have these reads too, put them under '{first_name}' in another row of the sample"
                ));
            }
        }
        Sample { defect: self.missing.take().or(sample.defect), ..sample }
    }

    /// Notes an error that a later delivery may cure.
    fn delivered<T>(&mut self, line: &FileLine, outcome: Result<T, String>) -> Option<T> {
        match self.search.missing {
            MissingFiles::StopJob => self.problems.check(line, outcome),
            MissingFiles::FailSample => outcome.map_err(|cause| _ = self.missing.get_or_insert(cause)).ok(),
        }
    }

    /// Whether a path from a column that is not read gives reads that the sample lacks.
    fn is_unread(&self, sample: &str, path: &str) -> bool {
        let is_read = |file: &PathBuf| {
            file.metadata().is_ok_and(|it| self.seen.contains_key(&(sample.to_owned(), it.dev(), it.ino())))
        };
        match pattern::expand(self.folder, path, self.search.results) {
            Ok(files) if !files.is_empty() => !files.iter().all(is_read),
            // Archives keep the name that a file was submitted under. A path may be on a disk that is not mounted.
            _ => path.contains('/'),
        }
    }

    /// The files of a cell, which is a file, a folder or a pattern, in natural order.
    fn files(&mut self, line: &FileLine, sample: &str, cell: &str) -> Option<Listing> {
        self.problems.check(line, text::legible(cell))?;
        let listing = self.expand(line, cell);
        let Listing { files, skipped } = self.delivered(line, listing)?;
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
        Some(Listing { files, skipped })
    }

    fn expand(&mut self, line: &FileLine, cell: &str) -> Result<Listing, String> {
        let (mut files, known) = (Vec::new(), self.search.reaches.len());
        let pattern::Matches { found, mut skipped } = self.search.expand(self.folder, cell, line)?;
        for path in found {
            if path.is_dir() {
                let listing = self.search.grouping.listing(&path)?;
                files.extend(listing.files);
                skipped.extend(listing.skipped);
            } else if is_sequence_file(&path) || pattern::is_literal(self.folder, cell) {
                files.push(path);
            } else {
                skipped.push(path);
            }
        }
        self.search.reaches[known..].iter_mut().for_each(|reach| reach.only_sequences = true);
        files.sort_by(|one, other| natural_order(one, other));
        files.dedup();
        match files.is_empty() {
            true => Err(format!("no sequence file matches '{cell}', from {}", self.folder.display())),
            false => Ok(Listing { files, skipped }),
        }
    }
}
