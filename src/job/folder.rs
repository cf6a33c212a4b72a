//! The output folder: where everything goes, and the locks on it.
//!
//! A whole run has the folder to itself. The tasks of a job array share it, and each has its sample
//! or its shard to itself. The system releases the locks however a process ends.

use std::fs::{self, File};
use std::path::{Component, Path, PathBuf};

use crate::error::{At, Result};
use crate::input::Shard;
use crate::util::file_lock::{Access, locked};

pub(super) const MANIFEST: &str = "manifest.json";
pub(super) const TABLE: &str = "summary.tsv";
pub(super) const PAGE: &str = "report.html";
const INDEXES: &str = "indexes";
/// What no sample can be called.
pub(super) const RESERVED: [&str; 4] = [MANIFEST, TABLE, PAGE, INDEXES];
const STATE: &str = ".sufflow";

pub(super) struct JobFolder(PathBuf);

/// Where a sample or one of its shards is written.
pub(super) struct SamplePaths {
    pub(super) results: PathBuf,
    state: PathBuf,
}

/// An absolute path with its links and `..` resolved, whether or not it exists yet.
pub(super) fn resolved(path: &Path) -> PathBuf {
    let step = |mut real: PathBuf, part: Component<'_>| {
        match part {
            Component::ParentDir => _ = real.pop(),
            _ => real.push(part),
        }
        real.canonicalize().unwrap_or(real)
    };
    let quickly = || {
        Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?)).filter(|real| !real.is_symlink())
    };
    quickly().unwrap_or_else(|| path.components().fold(PathBuf::new(), step))
}

impl JobFolder {
    pub(super) fn new(path: &Path) -> Self {
        Self(resolved(path))
    }

    pub(super) fn path(&self) -> &Path {
        &self.0
    }

    pub(super) fn indexes(&self) -> PathBuf {
        self.0.join(INDEXES)
    }

    /// Holds the locks, the records and the shards.
    pub(super) fn state(&self) -> PathBuf {
        self.0.join(STATE)
    }

    /// Holds the warnings that building the index at `path` gave.
    pub(super) fn index_warnings(&self, name: &str, path: &Path) -> PathBuf {
        self.state()
            .join(INDEXES)
            .join(name)
            .join(path.file_name().unwrap_or_default())
            .with_extension("json")
    }

    pub(super) fn lock(&self, access: Access) -> Result<File> {
        fs::create_dir_all(&self.0).at(&self.0)?;
        lock(&self.0.join(STATE), access)
    }

    pub(super) fn lock_index(&self, name: &str) -> Result<File> {
        lock(&self.0.join(STATE).join(INDEXES).join(name), Access::Exclusive)
    }

    pub(super) fn sample(&self, name: &str) -> SamplePaths {
        SamplePaths { results: self.0.join(name), state: self.0.join(STATE).join("samples").join(name) }
    }
}

impl SamplePaths {
    pub(super) fn shards(&self) -> PathBuf {
        self.state.join("shards")
    }

    pub(super) fn shard(&self, shard: Shard) -> Self {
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

    /// Holds the warnings that came before that error.
    pub(super) fn failure_warnings(&self) -> PathBuf {
        self.state.join("warnings.json")
    }

    pub(super) fn lock(&self, access: Access) -> Result<File> {
        lock(&self.state, access)
    }
}

fn lock(folder: &Path, access: Access) -> Result<File> {
    fs::create_dir_all(folder).at(folder)?;
    locked(&folder.join("lock"), access, "run").at(folder)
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
