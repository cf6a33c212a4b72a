//! Reads that no reference could have matched, which must not pass for reads that none did.

use serde::{Deserialize, Serialize};

use crate::util::units::count;

/// More than one in this many gets a warning.
const TOLERATED: usize = 20;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct TooShort {
    pub(crate) count: usize,
    pub(crate) total: usize,
    /// What is counted, what is wrong with it and what becomes of it.
    unit: String,
    cause: String,
}

impl TooShort {
    /// Of `total` reads or pairs, `count` have no run of `min_length` known bases.
    pub(crate) fn for_matches(
        count: usize,
        total: usize,
        unit: &str,
        min_length: usize,
        outcome: &str,
    ) -> Self {
        let cause = format!(
            "they have no run of {min_length} known bases, the least length of a match (-l), and {outcome}"
        );
        Self { count, total, unit: unit.to_owned(), cause }
    }

    /// Of `total` reads or pairs, `count` cannot reach the least score of a call.
    pub(crate) fn for_calls(count: usize, total: usize, unit: &str) -> Self {
        let cause = "they have too few known bases for the least score of a call (--min-score), and stay unclassified";
        Self { count, total, unit: unit.to_owned(), cause: cause.to_owned() }
    }

    /// Of `total` queries, `count` are no longer than `max_distance`.
    pub(crate) fn for_hits(count: usize, total: usize, max_distance: u32) -> Self {
        let cause = format!("they are no longer than the distance of {max_distance} (-k), and get no hits");
        Self { count, total, unit: "queries".to_owned(), cause }
    }

    /// Adds another shard's.
    pub(crate) fn add(self, other: Self) -> Self {
        Self {
            count: self.count.saturating_add(other.count),
            total: self.total.saturating_add(other.total),
            ..self
        }
    }

    pub(crate) fn warning(&self) -> Option<String> {
        let (short, total, Self { unit, cause, .. }) = (count(self.count), count(self.total), self);
        (self.count > self.total / TOLERATED)
            .then(|| format!("{short} of {total} {unit} are too short to be tested: {cause}"))
    }
}
