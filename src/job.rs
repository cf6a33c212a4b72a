//! Jobs: the references, samples and steps of a TOML file, kept up to date in an output folder.

mod database;
mod entry;
mod file;
mod folder;
mod guard;
mod names;
mod options;
mod overview;
mod pattern;
mod plan;
mod record;
mod reference;
mod rehearsal;
mod request;
mod run;
mod sample;
mod shards;
mod sheet;
mod step;
mod task;

use std::path::PathBuf;

use folder::JobFolder;
use reference::JobReference;
pub(crate) use request::{MissingFiles, RunMode, RunRequest};
use step::JobStep;

use crate::input::Sample;
use crate::seq::Alphabet;

/// A job file that has been read and found free of problems.
pub(crate) struct Job {
    /// The job file, then the sample sheet if there is one. Every path in a job is absolute.
    files: Vec<PathBuf>,
    /// The job file's folder.
    base: PathBuf,
    folder: JobFolder,
    /// Those that a step uses, and likewise its databases.
    references: Vec<JobReference>,
    samples: Vec<Sample>,
    /// Of reads that its patterns came upon, and that belong to no sample.
    warnings: Vec<String>,
    steps: Vec<JobStep>,
    alphabet: Alphabet,
    compression_level: Option<u8>,
    check_names: bool,
    phred64: bool,
}
