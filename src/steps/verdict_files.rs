//! The files of the clean reads and of the matched ones, for `screen` and `classify`.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;

use super::keys::{Key, OutputKind};
use super::read_files::{ReadFile, ReadFiles};
use super::sorting::{self, Placeholder};
use crate::error::{Error, Flag, Result, refusal};
use crate::input::{Opening, ReadSet, Records, Syntax};
use crate::output::sam::{ReadEncoder, ReadsHeader};
use crate::output::{BatchWriter, Destination, Outputs, reads};
use crate::pipeline::{Batch, Hazard, Setup};
use crate::util::log::warn;

/// With more labels, their files [share a thread](Outputs::open_many).
const FEW_LABELS: usize = 8;

#[derive(Debug, Clone, Default, Args)]
pub(super) struct VerdictFileOptions {
    /// Write the clean reads, as BAM if PATH ends in .bam; pairs are interleaved unless --clean2 is given
    #[arg(long, value_name = "PATH", help_heading = "Outputs")]
    clean: Option<PathBuf>,
    /// Write their mates
    #[arg(long, value_name = "PATH", requires = "clean", help_heading = "Outputs")]
    clean2: Option<PathBuf>,
    /// Write the clean single reads of a sample that also has pairs
    #[arg(long, value_name = "PATH", requires = "clean", help_heading = "Outputs")]
    clean_singles: Option<PathBuf>,
    /// Write the matched reads; {reference} in PATH sorts them into a file for each label, and ties into one for 'ambiguous'
    #[arg(long, value_name = "PATH", help_heading = "Outputs")]
    matched: Option<PathBuf>,
    /// Write their mates
    #[arg(long, value_name = "PATH", requires = "matched", help_heading = "Outputs")]
    matched2: Option<PathBuf>,
    /// Write the matched single reads of a sample that also has pairs
    #[arg(long, value_name = "PATH", requires = "matched", help_heading = "Outputs")]
    matched_singles: Option<PathBuf>,
    /// In the reads written, make each header SAMPLE.N, with N counting the input from 1, and /1 and /2 on mates
    #[arg(long, help_heading = "Outputs")]
    rename: bool,
}

/// What stands for a label in the names of the matched reads' files, and the labels.
#[derive(Clone, Copy)]
pub(super) struct Sorting<'a>(pub(super) Placeholder, pub(super) &'a [&'a str]);

impl VerdictFileOptions {
    pub(super) fn keys(&mut self, placeholder: Placeholder) -> [Key<'_>; 7] {
        use OutputKind::{File, SecondMates, Singles};
        [
            Key::output("clean", &mut self.clean, File),
            Key::output("clean2", &mut self.clean2, SecondMates).needs("clean"),
            Key::output("clean_singles", &mut self.clean_singles, Singles).needs("clean"),
            Key::output("matched", &mut self.matched, File).sorted_by(placeholder),
            Key::output("matched2", &mut self.matched2, SecondMates).needs("matched").sorted_by(placeholder),
            Key::output("matched_singles", &mut self.matched_singles, Singles)
                .needs("matched")
                .sorted_by(placeholder),
            Key::flag("rename", &mut self.rename),
        ]
    }

    pub(super) fn writes_clean(&self) -> bool {
        self.clean.is_some()
    }

    pub(super) fn writes_reads(&self) -> bool {
        self.clean.is_some() || self.matched.is_some()
    }

    /// Whether the matched reads are sorted by label.
    pub(super) fn sorts(&self, placeholder: Placeholder) -> bool {
        self.matched.as_deref().is_some_and(|path| placeholder.is_in(path))
    }

    fn clean_paths(&self) -> [Option<&PathBuf>; 3] {
        [&self.clean, &self.clean2, &self.clean_singles].map(Option::as_ref)
    }

    /// All files for the matched first mates, for the second mates and for the single reads.
    fn matched_paths(&self, Sorting(placeholder, labels): Sorting<'_>) -> [Vec<PathBuf>; 3] {
        [&self.matched, &self.matched2, &self.matched_singles].map(|path| {
            path.iter().flat_map(|path| placeholder.paths(path, labels.iter().copied())).collect()
        })
    }

    /// How many of them, and of the step's `others`, are compressed.
    pub(super) fn compressed(&self, sorting: Sorting<'_>, others: &[&Option<PathBuf>]) -> usize {
        let others = others.iter().copied().flatten().chain(self.clean_paths().into_iter().flatten());
        let is_compressed = |path: &&PathBuf| Destination::new(path).is_compressed();
        let matched = self.matched_paths(sorting);
        let count = matched.iter().flatten().filter(is_compressed).count();
        // Ten files that share a thread take what one of its own does.
        others.filter(is_compressed).count()
            + if matched[0].len() > FEW_LABELS { count.div_ceil(10) } else { count }
    }

    /// Checks the use of the placeholder. `others` are the step's further outputs.
    pub(super) fn check(
        &self,
        sorting: Sorting<'_>,
        others: &[&Option<PathBuf>],
        syntax: Syntax,
    ) -> Result<()> {
        let (placeholder, sorts) = (sorting.0, self.sorts(sorting.0));
        let others =
            Vec::from_iter(self.clean_paths().into_iter().flatten().chain(others.iter().copied().flatten()));
        // In a job's paths it can only have come from the name of a sample or a folder.
        for path in others.iter().filter(|path| syntax == Syntax::CommandLine && placeholder.is_in(path)) {
            warn(format_args!("{}: {placeholder} is filled in only for the matched reads", path.display()));
        }
        for (flag, path) in
            [(Flag("matched2"), &self.matched2), (Flag("matched-singles"), &self.matched_singles)]
        {
            if path.as_deref().is_some_and(|path| placeholder.is_in(path) != sorts) {
                return Err(refusal![
                    placeholder.text(),
                    " has to be in both ",
                    Flag("matched"),
                    " and ",
                    flag,
                    ", or in neither"
                ]);
            }
        }
        if sorts && placeholder == Placeholder::Reference {
            sorting::check_as_file_names(sorting.1.iter().copied())?;
        }
        if sorts { sorting::check_case(&self.matched_paths(sorting).concat(), &others) } else { Ok(()) }
    }

    pub(super) fn open(
        &self,
        sorting: Sorting<'_>,
        sample: &str,
        setup: &mut Setup<'_>,
    ) -> Result<VerdictFiles> {
        let (set, outputs) = (setup.reads, &mut *setup.outputs);
        let needs_pairs = [&self.clean2, &self.matched2, &self.clean_singles, &self.matched_singles]
            .iter()
            .any(|path| path.is_some());
        if needs_pairs && !set.sample.has_pairs() && !set.sample.may_hide_pairs() {
            return Err(only_for_pairs());
        }
        let clean = ReadFiles::open("clean", self.clean_paths(), set, outputs)?;
        let paths = self.matched_paths(sorting);
        let open_matched = |outputs: &mut Outputs| {
            let of_label =
                |label| ReadFiles::open("matched", paths.each_ref().map(|it| it.get(label)), set, outputs);
            (0..paths[0].len()).map(of_label).filter_map(Result::transpose).collect()
        };
        let matched = if paths[0].len() > FEW_LABELS {
            outputs.open_many(open_matched)
        } else {
            open_matched(outputs)
        }?;
        let renamed_as = (self.rename || setup.renamed_as.is_some()).then(|| reads::as_read_name(sample));
        Ok(VerdictFiles { clean, matched, reads: set.clone(), needs_pairs, renamed_as })
    }
}

fn only_for_pairs() -> Error {
    Error::usage("--clean2, --matched2 and the files for singles are for pairs: give MATES or --interleaved")
}

pub(super) struct VerdictFiles {
    clean: Option<ReadFiles>,
    /// At most one, unless reads are sorted.
    matched: Vec<ReadFiles>,
    reads: ReadSet,
    /// Whether an output is of use only to pairs.
    needs_pairs: bool,
    /// What the new names of the reads start with, if they get any.
    renamed_as: Option<String>,
}

impl VerdictFiles {
    fn files(&self) -> impl Iterator<Item = ReadFile> {
        self.clean.iter().chain(&self.matched).flat_map(ReadFiles::files)
    }

    /// Checks the start of the reads against the files, and writes the headers of BAM.
    pub(super) fn open(&mut self, opening: &Opening, out: &mut BatchWriter) -> Result<()> {
        // BAM without a single record may as well be of pairs.
        let has_singles = opening.first_read.is_some() || opening.bam_headers().next().is_none();
        if self.needs_pairs && !opening.has_pairs && has_singles {
            return Err(only_for_pairs());
        }
        // In a job, a later step may have a use for the new names.
        let is_alone = self.reads.syntax == Syntax::CommandLine;
        if is_alone && self.renamed_as.is_some() && self.files().next().is_none() {
            warn("--rename does nothing here, since no reads are written; add --clean or --matched");
        }
        if self.files().any(|file| file.is_bam) {
            let header = Arc::new(ReadsHeader::new(opening, &self.reads, self.renamed_as.as_deref())?);
            self.clean.iter_mut().chain(&mut self.matched).for_each(|files| files.start_bam(&header, out));
        }
        Ok(())
    }

    pub(super) fn hazards(&self) -> Vec<Hazard> {
        let of_file = |file: ReadFile| match file.is_bam {
            true => vec![Hazard::OldQualities, Hazard::ModificationsInHeaders],
            false => vec![Hazard::ModificationsInTags],
        };
        self.files().flat_map(of_file).collect()
    }

    pub(super) fn memory_per_base(&self) -> usize {
        if self.files().any(|file| file.is_bam) { ReadEncoder::MEMORY_PER_BASE } else { 0 }
    }

    pub(super) fn writer(&self) -> VerdictWriter<'_> {
        VerdictWriter { files: self, encoder: ReadEncoder::new(self.reads.phred64), name: Vec::new() }
    }
}

/// One thread's working memory for writing to them.
pub(super) struct VerdictWriter<'a> {
    files: &'a VerdictFiles,
    encoder: ReadEncoder,
    name: Vec<u8>,
}

impl VerdictWriter<'_> {
    pub(super) fn check_formats(&self, batch: &Records) {
        self.files.clean.iter().chain(&self.files.matched).for_each(|files| files.check_formats(batch));
    }

    /// Writes a read or a pair as clean, or as matched under the label of that number.
    #[inline(always)]
    pub(super) fn write(
        &mut self,
        batch: &Batch<'_>,
        (unit, members): (usize, Range<usize>),
        label: Option<usize>,
        out: &mut BatchWriter,
    ) -> Result<()> {
        let VerdictFiles { clean, matched, renamed_as, .. } = self.files;
        let Some(files) = label.map_or(clean.as_ref(), |label| matched.get(label).or(matched.first())) else {
            return Ok(());
        };
        let name = renamed_as.as_ref().map(|sample| {
            self.name.clear();
            batch.push_new_name(sample, unit, &mut self.name);
            &self.name[..]
        });
        files.write(batch.reads, members, name, &mut self.encoder, out)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn memory_is_set_aside_for_every_compressed_file_of_sorted_reads() {
        let options = VerdictFileOptions {
            clean: Some("clean.fq.gz".into()),
            matched: Some("{reference}_1.fq.zst".into()),
            matched2: Some("{reference}_2.bam".into()),
            matched_singles: Some("{reference}.fq".into()),
            ..VerdictFileOptions::default()
        };
        assert_eq!(options.compressed(Sorting(Placeholder::Reference, &["a", "b"]), &[]), 7);
    }
}
