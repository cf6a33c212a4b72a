//! The names that the common nf-core pipelines give to a sheet's columns.

use std::path::Path;

use crate::input::tables::problems::{Problems, nearest};
use crate::input::tables::sheet::SheetRow;

/// In each list, the first that a sheet has is taken.
const SAMPLE: &[&str] = &["sample", "sample_id", "sample_name", "id"];
const MATES: &[[&str; 2]] = &[
    ["fastq_1", "fastq_2"],
    ["short_reads_1", "short_reads_2"],
    ["short_reads_fastq_1", "short_reads_fastq_2"],
    ["forwardReads", "reverseReads"],
    ["R1", "R2"],
];
const LONG_READS: &[&str] = &["long_reads", "long_reads_fastq_1", "LongFastQ"];
/// Beside FASTQ these hold a reference or earlier results, so they count only in a row without it.
const INSTEAD: &[&str] = &["fastq", "bam", "fasta"];

/// Where the cells are.
pub(super) struct SheetColumns {
    pub(super) sample: Option<usize>,
    pub(super) mates: [Option<usize>; 2],
    /// What the sheet calls the mates' columns, or would.
    pub(super) mate_names: [&'static str; 2],
    pub(super) long_reads: Option<usize>,
    pub(super) instead: Vec<usize>,
    pub(super) expect: Option<usize>,
}

impl SheetColumns {
    pub(super) fn of(header: &SheetRow) -> Self {
        let at = |name: &&str| header.naming(name).next();
        let mate_names = *MATES.iter().find(|[first, _]| at(first).is_some()).unwrap_or(&MATES[0]);
        Self {
            sample: SAMPLE.iter().find_map(at),
            mates: mate_names.each_ref().map(at),
            mate_names,
            long_reads: LONG_READS.iter().find_map(at),
            instead: INSTEAD.iter().filter_map(at).collect(),
            expect: ["expect", "expected"].iter().find_map(at),
        }
    }

    pub(super) fn is_header(row: &SheetRow) -> bool {
        let Self { sample, mates, long_reads, instead, .. } = Self::of(row);
        sample.is_some() && (mates[0].or(long_reads).is_some() || !instead.is_empty())
    }

    /// Those that are always read.
    pub(super) fn used(&self) -> impl Iterator<Item = usize> {
        [self.sample, self.mates[0], self.mates[1], self.long_reads, self.expect].into_iter().flatten()
    }

    pub(super) fn check(&self, header: &SheetRow, rows: &[SheetRow], folder: &Path, problems: &mut Problems) {
        for name in self.used().map(|at| &header.cells[at]).filter(|name| header.naming(name).count() > 1) {
            problems.add(&header.line, format_args!("there are two columns '{name}'"));
        }
        // Other columns are welcome, but mates under another name would be left out.
        let second = self.mate_names[1];
        for (at, name) in header.cells.iter().enumerate().filter(|_| self.mates[1].is_none()) {
            let alike = name.ends_with('2') && nearest(name, &[second]).is_some();
            let is_known = self.used().chain(self.instead.iter().copied()).any(|known| known == at);
            if !is_known
                && (alike || rows.iter().any(|row| local_fastq(row.cell(Some(at)), folder).next().is_some()))
            {
                let remedy = match self.mates[0] {
                    Some(_) => format!("did you mean '{second}'?"),
                    None => "mates go under 'fastq_1' and 'fastq_2'".to_owned(),
                };
                problems.add(&header.line, format_args!("unknown column '{name}'; {remedy}"));
            }
        }
    }
}

/// The paths of FASTQ in a cell, which may be a list, without those that are addresses for a download.
pub(super) fn local_fastq<'a>(cell: &'a str, folder: &Path) -> impl Iterator<Item = &'a str> {
    let is_fastq = |path: &str| {
        [".fq", ".fastq"].iter().any(|kind| path.contains(kind))
            && crate::input::label_of(path.as_ref()) != path
    };
    // An address starts with a scheme or a host, and not with a folder that is here.
    let is_address = |path: &str| {
        path.split_once('/')
            .is_some_and(|(start, _)| start.contains([':', '.']) && !folder.join(start).exists())
    };
    cell.split(';').map(str::trim).filter(move |path| is_fastq(path) && !is_address(path))
}
