//! From files to samples, by their names and their first reads: which are mates, which are lanes or
//! chunks of one sample, and which hold only indexes.
//!
//! What is certain is paired. What is likely gets a warning or a refusal, since a host read's mate that
//! is screened on its own may pass as clean.

mod label;
mod strays;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use label::{Mark, split_mark, without_lane};

use super::preview::Preview;
use super::{Layout, Sample, Source, Syntax, label_of, natural_order, sequence_files};
use crate::util::quoting::shown;
use crate::util::temporary::folder_of;

/// Reads no longer than this, beside two longer ones, are an index or a UMI.
const LONGEST_INDEX: usize = 30;
/// The same beside only one, where they could also be its mates.
const LONGEST_LONE_INDEX: usize = 16;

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
    previews: std::cell::RefCell<HashMap<PathBuf, Rc<Preview>>>,
}

/// Files of one folder whose names differ only in their marks.
type Siblings = Vec<(Mark, PathBuf)>;

impl Grouping {
    pub(crate) fn new(pairing: Pairing, check_names: bool, syntax: Syntax) -> Self {
        Self { pairing, check_names, syntax, previews: Default::default() }
    }

    fn preview(&self, file: &Path) -> Rc<Preview> {
        let read = || Rc::new(Preview::of(&Source::Path(file.into())));
        Rc::clone(self.previews.borrow_mut().entry(file.into()).or_insert_with(read))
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
        Ok(self.one_sample(&name_of_folder(folder), Self::files_of(folder)?))
    }

    /// The sample that two folders are: one of first mates, and one of second mates.
    pub(crate) fn folders_of_mates(first: &Path, second: &Path) -> Result<Sample, String> {
        let sample = Self::zip(&name_of_folder(first), Self::files_of(first)?, Self::files_of(second)?);
        sample.map_err(|cause| format!("{} and {}: {cause}", shown(first), shown(second)))
    }

    /// The sequence files of a folder that has to hold some.
    pub(crate) fn files_of(folder: &Path) -> Result<Vec<PathBuf>, String> {
        let files = sequence_files(folder).map_err(|error| format!("{}: {error}", shown(folder)))?;
        match files.is_empty() {
            true => Err(format!(
                "{}: this folder holds no file named as FASTA, FASTQ or BAM; folders in it are not searched",
                shown(folder)
            )),
            false => Ok(files),
        }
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
        sample
    }

    /// Lanes from the files of first mates and those of second mates, both in order.
    pub(crate) fn zip(name: &str, first: Vec<PathBuf>, second: Vec<PathBuf>) -> Result<Sample, String> {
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
            .map(|(one, other)| Layout::Paired(Source::Path(one), Source::Path(other)));
        Ok(Sample { name: name.to_owned(), lanes: lanes.collect(), ..Sample::default() })
    }

    /// `in_one_sample` says that a number at the end of a name is that of a chunk, and not of a sample.
    fn group(&self, files: Vec<PathBuf>, in_one_sample: bool) -> Vec<Sample> {
        if matches!(self.pairing, Pairing::Single | Pairing::Interleaved | Pairing::Mixed) {
            return files.into_iter().map(|file| self.alone(file)).collect();
        }
        let (mut lanes, mut loose) = (BTreeMap::<(PathBuf, String, bool), Siblings>::new(), Vec::new());
        for file in files {
            match split_mark(&label_of(&file)) {
                Some((stem, mark)) => {
                    let key = (folder_of(&file).into(), stem, matches!(mark, Mark::Number(_)));
                    lanes.entry(key).or_default().push((mark, file));
                }
                None => loose.push(file),
            }
        }
        let mut joined = BTreeMap::<(PathBuf, String, bool), Sample>::new();
        let mut samples = Vec::new();
        for ((folder, stem, numbered), mut siblings) in lanes {
            siblings.sort();
            let name = without_lane(&stem);
            // A second file with one mark gives a second sample of that name, which a job refuses.
            while let Some(at) = siblings
                .windows(2)
                .position(|two| two[0].0 == two[1].0 && matches!(two[0].0.number(), Some(1 | 2)))
            {
                samples.push(Sample { name: name.to_owned(), ..self.alone(siblings.remove(at).1) });
            }
            let lane = self.lane_of(name, &mut siblings, in_one_sample);
            loose.extend(siblings.into_iter().map(|(_, file)| file));
            if let Some(lane) = lane {
                let sample = joined.entry((folder, name.to_owned(), numbered)).or_default();
                if sample.lanes.iter().any(|other| other.sources().len() != lane.lanes[0].sources().len()) {
                    sample
                        .defect
                        .get_or_insert("some of its lanes have two files and some have one".to_owned());
                }
                sample.name = name.to_owned();
                sample.absorb(lane);
            }
        }
        samples.extend(joined.into_values());
        self.place_strays(loose, &mut samples, in_one_sample);
        samples
    }

    /// Removes from `siblings` the files that make a lane, if some do.
    fn lane_of(&self, name: &str, siblings: &mut Siblings, in_one_sample: bool) -> Option<Sample> {
        let indexes = self.remove_indexes(siblings);
        let at = |number| siblings.iter().position(|(mark, _)| mark.number() == Some(number));
        let is_sure = matches!(siblings.first()?.0, Mark::Read(_));
        let mut take = match (at(1), at(2)) {
            _ if !indexes.is_empty() && siblings.len() <= 2 => (0..siblings.len()).collect(),
            (Some(one), Some(other)) if self.are_named_mates(siblings, [one, other], in_one_sample) => {
                vec![one, other]
            }
            (Some(only), None) | (None, Some(only)) if is_sure => vec![only],
            _ => return None,
        };
        // `R1` and `R3` are mates where the pattern has left out the index between them.
        if let ([0], [(Mark::Read(1), one), (Mark::Read(3 | 4), other)]) = (&take[..], &siblings[..])
            && self.may_be_mates(one, other)
        {
            take.push(1);
        }
        let mut taken: Siblings = take.iter().rev().map(|&at| siblings.remove(at)).collect();
        let (mark, first) = taken.pop()?;
        let mut sample = match taken.pop() {
            Some((_, second)) => {
                Sample::new(name, Layout::Paired(Source::Path(first.clone()), Source::Path(second)))
            }
            None if mark == Mark::Read(2) && indexes.is_empty() && !self.preview(&first).is_assembly() => {
                Sample { defect: Some(self.no_mate(&first)), ..self.alone(first.clone()) }
            }
            None => self.alone(first.clone()),
        };
        if let Some((_, third)) = siblings.iter().find(|(_, file)| is_sure && self.may_be_mates(&first, file))
        {
            let remedy = self.syntax.choose("give the two that are as READS and MATES", SHEET);
            sample.defect = Some(format!(
                "{}: it is a third file of these reads, so which are mates is unclear; {remedy}",
                shown(third)
            ));
            sample.lanes.extend(siblings.drain(..).map(|(_, file)| Layout::Single(Source::Path(file))));
        }
        let left_out =
            |file: &PathBuf| format!("{}: left out, as it holds indexes or UMIs and no reads", shown(file));
        sample.warnings.extend(indexes.iter().map(left_out));
        Some(sample)
    }

    /// Removes and returns the files with the indexes or UMIs of the others' reads.
    fn remove_indexes(&self, siblings: &mut Siblings) -> Vec<PathBuf> {
        const MOST_FILES: usize = 5;
        let mut indexes = Vec::new();
        while (2..=MOST_FILES).contains(&siblings.len()) {
            let previews: Vec<_> = siblings.iter().map(|(_, file)| self.preview(file)).collect();
            let by_length = |&at: &usize| (siblings[at].0 != Mark::Index, previews[at].longest());
            let mut order: Vec<usize> = (0..siblings.len()).collect();
            order.sort_by_key(by_length);
            let (shortest, longest) = (&previews[order[0]], &previews[order[order.len() - 1]]);
            let limit = if siblings.len() > 2 { LONGEST_INDEX } else { LONGEST_LONE_INDEX };
            let is_short = shortest.longest() <= limit
                && shortest.longest() < longest.longest()
                && shortest.is_uniform();
            let is_named = siblings[order[0]].0 == Mark::Index && siblings[0].0 != Mark::Index;
            let is_of_lane = shortest.first_spot() == longest.first_spot();
            if !(is_of_lane && (is_named || is_short && !shortest.is_empty())) {
                break;
            }
            indexes.push(siblings.remove(order[0]).1);
        }
        indexes.sort();
        indexes
    }

    /// Whether the siblings marked 1 and 2 are a pair. In doubt they are, since mates that are out of
    /// step are then refused, and not screened apart.
    fn are_named_mates(&self, siblings: &Siblings, pair: [usize; 2], in_one_sample: bool) -> bool {
        if self.pairing == Pairing::Paired {
            return true;
        }
        let [one, other] = pair.map(|at| self.preview(&siblings[at].1));
        if one.is_assembly() || other.is_assembly() {
            return one.is_in_step_with(&other) && one.mate_number() != other.mate_number();
        }
        let has_chunks = siblings.iter().any(|(mark, _)| !matches!(mark.number(), Some(1..=4)));
        match siblings[pair[0]].0 {
            Mark::Number(_) if one.is_in_step_with(&other) => !(in_one_sample && has_chunks),
            Mark::Number(_) if in_one_sample || has_chunks => {
                one.mate_number() < other.mate_number() && one.mate_number().is_some()
            }
            Mark::Number(_) if one.is_fasta => !self.check_names,
            _ => true,
        }
    }

    /// Whether two files have other bases under the same names.
    fn may_be_mates(&self, one: &Path, other: &Path) -> bool {
        let (one, other) = (self.preview(one), self.preview(other));
        one.is_in_step_with(&other) && !one.is_copy_of(&other) && !one.is_assembly() && !other.is_assembly()
    }

    fn alone(&self, file: PathBuf) -> Sample {
        let sample = Sample::new(label_of(&file), self.lane(file.clone()));
        Sample {
            defect: (self.pairing == Pairing::Paired && !sample.has_pairs()).then(|| self.no_mate(&file)),
            ..sample
        }
    }

    fn no_mate(&self, file: &Path) -> String {
        let remedy = match self.pairing {
            Pairing::Paired => "leave out layout = \"paired\"",
            _ => self
                .syntax
                .choose("give it as READS on its own", "give it a row of a sheet, in place of 'files'"),
        };
        format!("{}: no file beside it is named as its mate; if it has none, {remedy}", shown(file))
    }
}

fn name_of_folder(folder: &Path) -> String {
    let real =
        folder.file_name().map_or_else(|| folder.canonicalize().unwrap_or_default(), |_| folder.into());
    real.file_name().unwrap_or("reads".as_ref()).to_string_lossy().replace(char::is_control, "_")
}

const SHEET: &str = "give the two that are as fastq_1 and fastq_2 of a sheet, in place of 'files'";
