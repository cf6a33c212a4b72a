//! How much of a job one run is asked to do.

use crate::input::Shard;

/// How much of a job to do.
#[derive(Debug, Clone)]
pub(crate) struct RunRequest {
    /// Only these samples, if any are named.
    pub(crate) samples: Vec<String>,
    /// Only this part of the samples.
    pub(crate) part: Option<Shard>,
    pub(crate) mode: RunMode,
    /// Also what is up to date.
    pub(crate) force: bool,
}

/// What to do with each sample.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum RunMode {
    Whole,
    Shard(Shard),
    /// Join this many shards.
    Merge(usize),
    /// Only report on it.
    ReportOnly,
}

/// What comes of a sample's files that are not there.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum MissingFiles {
    StopJob,
    FailSample,
}

impl RunRequest {
    /// Whether other tasks may be doing the rest of the job at the same time.
    pub(super) fn is_partial(&self) -> bool {
        !self.samples.is_empty() || self.part.is_some() || matches!(self.mode, RunMode::Shard(_))
    }
}

impl RunMode {
    pub(super) fn shard(self) -> Option<Shard> {
        if let Self::Shard(shard) = self { Some(shard) } else { None }
    }
}
