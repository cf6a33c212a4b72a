//! How much of a job one run is asked to do.

use crate::input::Share;

/// How much of a job to do.
#[derive(Debug, Clone)]
pub(crate) struct Request {
    /// Only these samples, if any are named.
    pub(crate) samples: Vec<String>,
    /// Only this share of the samples.
    pub(crate) part: Option<Share>,
    pub(crate) piece: Piece,
    /// Also what is up to date.
    pub(crate) force: bool,
}

/// What to do with each sample.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Piece {
    Whole,
    Shard(Share),
    /// Join this many shards.
    Merge(usize),
    /// Only report on it.
    Nothing,
}

impl Request {
    /// Whether other tasks may be doing the rest of the job at the same time.
    pub(super) fn is_partial(&self) -> bool {
        !self.samples.is_empty() || self.part.is_some() || matches!(self.piece, Piece::Shard(_))
    }
}

impl Piece {
    pub(super) fn shard(self) -> Option<Share> {
        if let Self::Shard(shard) = self { Some(shard) } else { None }
    }
}
