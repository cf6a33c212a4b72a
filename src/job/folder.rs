//! The output folder: where everything goes, and the locks on it.
//!
//! A whole run has the folder to itself. The tasks of a job array share it, and each has its sample
//! or its shard to itself. The system releases the locks however a process ends.

use std::fs::{self, File};
use std::path::{Component, Path, PathBuf};

use crate::error::{At, Result};
use crate::input::{Share, Source};
use crate::output::{Destination, Outputs};
use crate::util::lock::locked;

pub(super) const MANIFEST: &str = "manifest.json";
pub(super) const TABLE: &str = "summary.tsv";
pub(super) const PAGE: &str = "report.html";
const INDEXES: &str = "indexes";
/// What no sample can be called.
pub(super) const RESERVED: [&str; 4] = [MANIFEST, TABLE, PAGE, INDEXES];
const STATE: &str = ".sufflow";

pub(super) struct Folder(PathBuf);

/// Where a sample or one of its shards is written.
pub(super) struct Place {
    pub(super) results: PathBuf,
    state: PathBuf,
}

impl Folder {
    /// Links and `..` in the absolute `path` are resolved, whether or not it exists yet.
    pub(super) fn new(path: &Path) -> Self {
        let mut real = PathBuf::new();
        for part in path.components() {
            match part {
                Component::ParentDir => _ = real.pop(),
                _ => real.push(part),
            }
            real = real.canonicalize().unwrap_or(real);
        }
        Self(real)
    }

    pub(super) fn path(&self) -> &Path {
        &self.0
    }

    pub(super) fn indexes(&self) -> PathBuf {
        self.0.join(INDEXES)
    }

    /// Refuses a folder that is a file, or whose overview would replace one of `inputs`.
    pub(super) fn check(&self, inputs: &[PathBuf]) -> Result<()> {
        if !self.0.exists() {
            return Ok(());
        }
        fs::read_dir(&self.0).at(&self.0)?;
        let mut outputs = Outputs::new(&inputs.iter().cloned().map(Source::Path).collect::<Vec<_>>(), 1)?;
        [MANIFEST, TABLE, PAGE]
            .iter()
            .try_for_each(|name| outputs.claim(&Destination::Path(self.0.join(name))))
    }

    pub(super) fn lock(&self, shared: bool) -> Result<File> {
        fs::create_dir_all(&self.0).at(&self.0)?;
        lock(&self.0.join(STATE), shared)
    }

    pub(super) fn lock_index(&self, name: &str) -> Result<File> {
        lock(&self.0.join(STATE).join(INDEXES).join(name), false)
    }

    pub(super) fn sample(&self, name: &str) -> Place {
        Place { results: self.0.join(name), state: self.0.join(STATE).join("samples").join(name) }
    }
}

impl Place {
    pub(super) fn shards(&self) -> PathBuf {
        self.state.join("shards")
    }

    pub(super) fn shard(&self, shard: Share) -> Self {
        let state = self.shards().join(format!("{}-of-{}", shard.number, shard.of));
        Self { results: state.join("results"), state }
    }

    pub(super) fn record(&self) -> PathBuf {
        self.state.join("record.json")
    }

    /// Holds the error of the last attempt, if that failed.
    pub(super) fn failure(&self) -> PathBuf {
        self.state.join("error.txt")
    }

    pub(super) fn lock(&self, shared: bool) -> Result<File> {
        lock(&self.state, shared)
    }
}

fn lock(folder: &Path, shared: bool) -> Result<File> {
    fs::create_dir_all(folder).at(folder)?;
    locked(&folder.join("lock"), shared, "run").at(folder)
}

/// Removes the unfinished outputs of a run that was killed outright. Needs the lock on `folder`.
pub(super) fn sweep(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        if name.starts_with(".sufflow-") && name.ends_with(".tmp") {
            let _ = fs::remove_file(entry.path());
        }
    }
}

/// Removes what a failed sample leaves: a folder with at most empty folders in it.
pub(super) fn remove_if_hollow(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let _ = fs::remove_dir(entry.path());
    }
    let _ = fs::remove_dir(folder);
}
