//! The samples of a job, from its patterns and its sheet.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use super::names::check_file_name;
use super::pattern::{self, Matches, Reach};
use super::{MissingFiles, folder};
use crate::input::tables::problems::{FileLine, Problems};
use crate::input::{Grouping, Pairing, Sample};
use crate::util::quoting::shown;
use crate::util::temporary::folder_of;

/// The values of `layout`.
pub(super) const LAYOUTS: &[(&str, Pairing)] = &[
    ("auto", Pairing::Auto),
    ("single", Pairing::Single),
    ("paired", Pairing::Paired),
    ("interleaved", Pairing::Interleaved),
    ("mixed", Pairing::Mixed),
];

/// The samples that have been found so far, and where they were looked for.
pub(super) struct SampleSearch<'a> {
    pub(super) grouping: Grouping,
    pub(super) allow_empty: bool,
    pub(super) missing: MissingFiles,
    /// The output folder.
    pub(super) results: &'a Path,
    /// Each with the line that first named it.
    pub(super) samples: Vec<(Sample, FileLine)>,
    pub(super) reaches: Vec<Reach>,
    /// The folders that `files` matches, but that are no samples.
    pub(super) skipped: Vec<PathBuf>,
}

/// What a [`SampleSearch`] ends with.
pub(super) struct FoundSamples {
    pub(super) samples: Vec<Sample>,
    pub(super) reaches: Vec<Reach>,
    /// Of reads that belong to no sample.
    pub(super) warnings: Vec<String>,
}

impl SampleSearch<'_> {
    /// The files and folders that a path or a pattern stands for.
    pub(super) fn expand(&mut self, base: &Path, pattern: &str, line: &FileLine) -> Result<Matches, String> {
        let found = pattern::expand_fully(base, pattern, self.results)?;
        self.reaches.extend(Reach::of(base, pattern, line));
        Ok(found)
    }

    /// Adds the samples of the key `files`.
    pub(super) fn add_patterns(
        &mut self,
        base: &Path,
        patterns: &[String],
        line: &FileLine,
        problems: &mut Problems,
    ) {
        let (mut found, mut seen) = (Vec::new(), HashSet::new());
        for pattern in patterns {
            // Like a dangling link, it makes a sample that fails.
            let path = base.join(pattern);
            if self.missing == MissingFiles::FailSample
                && pattern::is_literal(base, pattern)
                && !path.exists()
            {
                found.extend(seen.insert(path.clone()).then_some(path));
                continue;
            }
            let Some(matches) = problems.check(line, self.expand(base, pattern, line)) else { continue };
            if matches.found.is_empty() && !self.allow_empty {
                problems.add(line, format_args!("no file matches '{pattern}', from {}", base.display()))
            }
            found.extend(matches.found.into_iter().filter(|path| seen.insert(path.clone())));
            self.skipped.extend(matches.skipped.into_iter().filter(|path| seen.insert(path.clone())));
        }
        let (mut folders, files): (Vec<PathBuf>, Vec<PathBuf>) =
            found.into_iter().partition(|path| path.is_dir());
        // A folder whose files are matched one by one is only the way to them.
        let entered: HashSet<&Path> = files.iter().map(|file| folder_of(file)).collect();
        folders.retain(|folder| !entered.contains(&**folder));
        let mut samples = self.grouping.samples(files);
        samples
            .extend(folders.iter().filter_map(|folder| problems.check(line, self.grouping.folder(folder))));
        samples.sort_by(|one, other| one.name.cmp(&other.name));
        self.samples.extend(samples.into_iter().map(|sample| (sample, line.clone())));
    }

    /// Checks the samples against each other.
    pub(super) fn finish(self, problems: &mut Problems) -> FoundSamples {
        check_names(&self.samples, problems);
        let mut samples = Vec::from_iter(self.samples.into_iter().map(|(sample, _)| sample));
        let warnings = self.grouping.review(&mut samples, &self.skipped, &[self.results]);
        FoundSamples { samples, reaches: self.reaches, warnings }
    }
}

/// Each name has to give a folder of its own, directly inside the output folder.
fn check_names(samples: &[(Sample, FileLine)], problems: &mut Problems) {
    let mut seen: HashMap<String, &Sample> = HashMap::new();
    for (sample @ Sample { name, .. }, line) in samples {
        problems.check(line, check_file_name("a sample", name));
        if folder::RESERVED.contains(&&*name.to_lowercase()) {
            problems.add(
                line,
                format_args!("'{name}' cannot be the name of a sample: the run writes that itself"),
            );
        }
        match seen.insert(name.to_lowercase(), sample) {
            Some(other) if other.name == *name => {
                let [one, other] = [other, sample]
                    .map(|sample| sample.files().first().map(|file| shown(file)).unwrap_or_default());
                problems.add(
                    line,
                    format_args!("{one} and {other} would both be sample '{name}'; list them in a sheet, under one name or two, in place of 'files'"),
                );
            }
            Some(other) => problems.add(
                line,
                format_args!(
                    "samples '{}' and '{name}' differ only in case, which some file systems ignore",
                    other.name
                ),
            ),
            None => {}
        }
    }
}
