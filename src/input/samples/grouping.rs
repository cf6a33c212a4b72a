//! From files to samples. The names of their reads say which files are mates; their own names break ties,
//! and name the samples.
//!
//! Mates are paired or get a warning or a refusal, since a host read's mate that is screened on its own may
//! pass as clean. Every file with reads is read once, or is named as left out.

mod candidate;
mod label;
mod lanes;
mod marks;
mod mix_ups;
mod pairs;
#[cfg(test)]
mod properties;
mod review;
mod surplus;
#[cfg(test)]
mod tests;

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use candidate::{Candidate, Role};
use pairs::PairSearch;

use super::folder::Listing;
use super::skipped::ReadSearch;
use crate::input::parsing::preview::Preview;
use crate::input::{Layout, Sample, Source, Syntax, natural_order};
use crate::util::quoting::shown;

/// How the user says that files hold their reads: a job's `layout`, or `--interleaved`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pairing {
    Auto,
    Single,
    Paired,
    Interleaved,
    /// Interleaved, with single reads among the pairs.
    Mixed,
}

/// The rules for grouping, and the previews that it has needed so far.
pub(crate) struct Grouping {
    pub(crate) pairing: Pairing,
    check_names: bool,
    syntax: Syntax,
    previews: RefCell<HashMap<PathBuf, Rc<Preview>>>,
    /// The files that a folder or a pattern has brought in, and that the user may not have thought of.
    gathered: RefCell<HashSet<PathBuf>>,
}

impl Grouping {
    pub(crate) fn new(pairing: Pairing, check_names: bool, syntax: Syntax) -> Self {
        Self { pairing, check_names, syntax, previews: Default::default(), gathered: Default::default() }
    }

    fn preview(&self, file: &Path) -> Rc<Preview> {
        let read = || Rc::new(Preview::of(&Source::Path(file.into())));
        Rc::clone(self.previews.borrow_mut().entry(file.into()).or_insert_with(read))
    }

    /// What to do about two files that are named as mates, and whose reads are not.
    fn warning_of_unpaired(&self, [one, other]: [&Path; 2]) -> String {
        let remedy = self.syntax.choose(
            "give them as READS and MATES, with --no-check-names",
            "give them as fastq_1 and fastq_2 of a sheet, and set check_names = false",
        );
        format!(
            "{} and {} are named as mates, but their reads are not, and are taken as single; if they are mates in \
             the same order, {remedy}",
            shown(one),
            shown(other)
        )
    }

    /// The lane that a file is on its own.
    pub(crate) fn lane(&self, file: PathBuf) -> Layout {
        match self.pairing {
            Pairing::Interleaved => return Layout::Interleaved(Source::Path(file)),
            Pairing::Mixed => return Layout::Mixed(Source::Path(file)),
            _ => {}
        }
        // A command reads FASTQ as pairs only when it is told to; it warns of what it sees.
        let by_names = self.pairing != Pairing::Single && self.syntax == Syntax::JobFile;
        let preview = self.preview(&file);
        match preview.has_flagged_pairs || by_names && preview.is_interleaved() {
            true => Layout::Mixed(Source::Path(file)),
            false => Layout::Single(Source::Path(file)),
        }
    }

    /// The samples that `files` make, in the order of their names.
    pub(crate) fn samples(&self, files: Vec<PathBuf>) -> Vec<Sample> {
        let mut samples = self.group(files, false);
        samples.sort_by(|one, other| one.name.cmp(&other.name));
        samples
    }

    /// The sample that a folder is.
    pub(crate) fn folder(&self, folder: &Path) -> Result<Sample, String> {
        let Listing { files, skipped } = self.listing(folder)?;
        Ok(Sample { skipped, ..self.one_sample(&name_of_folder(folder), files) })
    }

    /// The sample that two folders are: one of first mates, and one of second mates.
    pub(crate) fn folders_of_mates(&self, first: &Path, second: &Path) -> Result<Sample, String> {
        let (one, other) = (self.listing(first)?, self.listing(second)?);
        match self.zip(&name_of_folder(first), one.files, other.files) {
            Ok(sample) => Ok(Sample { skipped: [one.skipped, other.skipped].concat(), ..sample }),
            Err(cause) => Err(format!("{} and {}: {cause}", shown(first), shown(second))),
        }
    }

    /// That of a folder that has to hold sequence files.
    pub(crate) fn listing(&self, folder: &Path) -> Result<Listing, String> {
        let listing = Listing::of(folder).map_err(|error| format!("{}: {error}", shown(folder)))?;
        if !listing.files.is_empty() {
            return Ok(listing);
        }
        let cause = format!("{}: this folder holds no file named as FASTA, FASTQ or BAM", shown(folder));
        let left_out = ReadSearch::new([].into_iter(), true).warnings(&listing.skipped, self.syntax);
        Err([vec![cause], left_out].concat().join("; "))
    }

    /// Files that are known to be one sample, with its lanes in natural order.
    pub(crate) fn one_sample(&self, name: &str, files: Vec<PathBuf>) -> Sample {
        let is_fasta = |wanted: bool| {
            files.iter().find(|file| !self.preview(file).is_empty() && self.preview(file).is_fasta == wanted)
        };
        let defect = is_fasta(true).zip(is_fasta(false)).map(|(fasta, other)| {
            format!(
                "{} is FASTA and {} is not, so they cannot be one sample; move one away",
                shown(fasta),
                shown(other)
            )
        });
        let mut sample = Sample { name: name.to_owned(), defect, ..Sample::default() };
        self.group(files, true).into_iter().for_each(|part| sample.absorb(part));
        let first = |lane: &Layout| lane.sources()[0].path().unwrap_or("".as_ref()).to_path_buf();
        sample.lanes.sort_by(|one, other| natural_order(&first(one), &first(other)));
        sample.warnings.extend(mix_ups::warning_of_pooling(&sample));
        sample
    }

    /// Lanes from the files of first mates and those of second mates, both in order.
    pub(crate) fn zip(
        &self,
        name: &str,
        first: Vec<PathBuf>,
        second: Vec<PathBuf>,
    ) -> Result<Sample, String> {
        let mut warnings = Vec::new();
        let [first, second] = [first, second].map(|files| {
            let mut files = self.without_copies(files);
            files.retain(|file| file.role != Role::LeftOut);
            files.iter_mut().for_each(|file| warnings.append(&mut file.warnings));
            files
        });
        if first.len() != second.len() {
            return Err(format!(
                "there are {} files of first mates, but {} of second mates",
                first.len(),
                second.len()
            ));
        }
        let lanes = first
            .into_iter()
            .zip(second)
            .map(|(one, other)| Layout::Paired(Source::Path(one.path), Source::Path(other.path)));
        let mut sample =
            Sample { name: name.to_owned(), lanes: lanes.collect(), warnings, ..Sample::default() };
        sample.warnings.extend(mix_ups::warning_of_pooling(&sample).filter(|_| sample.lanes.len() > 1));
        Ok(sample)
    }

    /// Whether a file may be another's mate.
    fn pairs_files(&self) -> bool {
        matches!(self.pairing, Pairing::Auto | Pairing::Paired)
    }

    fn without_copies(&self, files: Vec<PathBuf>) -> Vec<Candidate> {
        let candidate = |file: PathBuf| Candidate::new(file.clone(), self.preview(&file));
        let mut files = Vec::from_iter(files.into_iter().map(candidate));
        surplus::leave_out_copies(&mut files);
        files
    }

    /// `in_one_sample` says that a number at the end of a name is that of a chunk, and not of a sample.
    fn group(&self, mut files: Vec<PathBuf>, in_one_sample: bool) -> Vec<Sample> {
        files.sort_by(|one, other| natural_order(one, other));
        self.gathered.borrow_mut().extend(files.iter().cloned());
        let (mut files, mut pairs) = (self.without_copies(files), Vec::new());
        if self.pairs_files() {
            surplus::leave_out_indexes(&mut files);
            pairs = PairSearch::run(self, &mut files, in_one_sample);
            surplus::leave_out_beside_mates(&mut files, in_one_sample);
        }
        self.assemble(&files, pairs)
    }
}

fn name_of_folder(folder: &Path) -> String {
    let real =
        folder.file_name().map_or_else(|| folder.canonicalize().unwrap_or_default(), |_| folder.into());
    real.file_name().unwrap_or("reads".as_ref()).to_string_lossy().replace(char::is_control, "_")
}
