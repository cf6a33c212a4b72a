//! Checking every file that a job may write against every file that it reads, before any work.
//!
//! All samples are checked, also by a run of only one: the tasks of a cluster write side by side.

use std::collections::{HashMap, HashSet};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::folder::{MANIFEST, PAGE, TABLE, resolved};
use super::names::check_file_name;
use super::pattern::Reach;
use super::step::StepSample;
use super::{Job, JobReference, JobStep};
use crate::input::tables::problems::{FileLine, Problems};
use crate::util::quoting::shown;
use crate::util::temporary::follow_links;

/// Equal for two paths that lead to one file, whether or not that exists yet.
#[derive(PartialEq, Eq, Hash)]
enum FileKey {
    Existing { device: u64, inode: u64 },
    Missing(PathBuf),
}

impl FileKey {
    /// `None` for a device, which any number of outputs can be linked to.
    fn of(path: &Path) -> Option<Self> {
        match path.metadata() {
            Ok(status) => {
                status.is_file().then(|| Self::Existing { device: status.dev(), inode: status.ino() })
            }
            Err(_) => Some(Self::Missing(resolved(&follow_links(path)))),
        }
    }
}

impl Job {
    pub(super) fn guard_inputs(&self, reaches: &[Reach], line: &FileLine, problems: &mut Problems) {
        const REMEDY: &str = "choose another output folder, or another name for the output";
        let results = self.folder.path();
        if results.exists() {
            problems.check(line, results.read_dir().map_err(|error| format!("{}: {error}", shown(results))));
        }
        self.guard_folders(line, problems);
        let mut beds = HashSet::new();
        for bed in
            self.references.iter().filter_map(|it| it.masked(self)).filter(|bed| !beds.insert(bed.clone()))
        {
            problems
                .add(line, format_args!("{}: two references have this as 'masked'; rename one", shown(&bed)));
        }
        let references = self.references.iter().flat_map(JobReference::inputs);
        let reads = self.samples.iter().flat_map(|sample| sample.files());
        let mut inputs = HashMap::new();
        for input in self.files.iter().chain(references).map(PathBuf::as_path).chain(reads) {
            if input.canonicalize().is_ok_and(|real| real.starts_with(self.folder.state())) {
                problems.add(
                    line,
                    format_args!(
                        "{}: an input cannot lie among the run's own records; move it",
                        shown(input)
                    ),
                );
            }
            inputs.extend(FileKey::of(input).map(|key| (key, input)));
        }

        let mut reaches: Vec<&Reach> = reaches.iter().collect();
        let mut written = HashMap::new();
        for output in self.outputs() {
            // A link in the output folder can lead anywhere, so both ends count.
            let ends = [resolved(&follow_links(&output)), output.clone()];
            let takes = |reach: &mut &Reach| ends.iter().any(|end| reach.takes(end, results));
            for Reach { given, line, .. } in reaches.extract_if(.., takes) {
                problems.add(
                    line,
                    format_args!(
                        "'{given}' would take the job's own output {} for reads; {REMEDY}",
                        shown(&output)
                    ),
                );
            }
            let Some(key) = FileKey::of(&output) else { continue };
            if let Some(input) = inputs.get(&key) {
                problems.add(
                    line,
                    format_args!(
                        "{}: this output would destroy the input {}; {REMEDY}",
                        shown(&output),
                        shown(input)
                    ),
                );
            }
            // Outputs of one name have been reported. A hard link is harmless, as files are replaced and not rewritten.
            let [real, _] = ends;
            if let Some(other) = written.insert(real, output.clone()).filter(|other| *other != output) {
                problems.add(
                    line,
                    format_args!(
                        "{} and {} are one file, through a link; remove it",
                        shown(&other),
                        shown(&output)
                    ),
                );
            }
        }
    }

    /// A step gets whole paths, and would fill in a placeholder in the name of a folder too.
    fn guard_folders(&self, line: &FileLine, problems: &mut Problems) {
        for placeholder in self.steps.iter().filter_map(JobStep::placeholder) {
            let mut folders = self.samples.iter().map(|sample| self.folder.sample(&sample.name).results);
            if let Some(folder) = folders.find(|folder| placeholder.is_in(folder)) {
                let cause = format!("matched reads cannot go to a folder with {placeholder} in its path");
                problems.add(line, format_args!("{}: {cause}; rename it", shown(&folder)));
            }
        }
    }

    /// All but the indexes and the run's own records.
    fn outputs(&self) -> impl Iterator<Item = PathBuf> {
        let well_named = self.samples.iter().filter(|sample| check_file_name("", &sample.name).is_ok());
        let of_samples = well_named.flat_map(|sample| {
            let folder = self.folder.sample(&sample.name).results;
            self.steps
                .iter()
                .flat_map(|step| step.files(StepSample::of(sample)))
                .map(move |name| folder.join(name))
        });
        let own = [MANIFEST, TABLE, PAGE].map(|name| self.folder.path().join(name));
        own.into_iter().chain(self.references.iter().filter_map(|it| it.masked(self))).chain(of_samples)
    }
}
