//! Analyses of whole sequences: repeats, common substrings, overlaps, matches with mismatches,
//! distances and the substring graph.
//!
//! All of them serve every [`Alphabet`](crate::Alphabet). Coordinates are 0-based, on the forward
//! strand. A least length of 0 is taken as 1. Work that outgrows its buffers goes on in temporary
//! files, in the folder that `TMPDIR` names.

pub(crate) mod budget;
pub(crate) mod common;
pub(crate) mod distance;
mod graph;
mod intervals;
pub(crate) mod lcp;
pub(crate) mod lcpk;
pub(crate) mod members;
pub(crate) mod overlaps;
pub(crate) mod pairs;
pub(crate) mod palindromes;
pub(crate) mod repeats;
mod spill_stack;
mod stranded;
pub(crate) mod tandem;
#[cfg(test)]
mod tests;
pub(crate) mod tree;

pub use common::{CommonSubstring, common_substrings, pairwise_common_substrings};
pub use distance::{Distances, Method, distances};
pub use graph::SubstringGraph;
pub use lcpk::{LongestMatch, lcp_k, lcp_k_in_index};
pub use overlaps::{Overlap, OverlapKind, for_each_overlap};
pub use pairs::{MaximalPair, count_maximal_pairs, for_each_maximal_pair};
pub use palindromes::{Palindrome, Symmetry, palindromes};
pub use repeats::{Repeat, RepeatKind, repeats};
pub use tandem::{Tandem, tandems};

use crate::error::Result;
use crate::seq::Catalog;

/// A position among the sequences.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Location {
    /// The number of the record or sequence, from 0.
    pub record: usize,
    /// The offset in it.
    pub start: usize,
}

impl Location {
    fn of(catalog: &Catalog, position: usize) -> Self {
        let (record, start) = catalog.locate(position);
        Self { record, start }
    }
}

/// Collects what a search passes on.
fn gather<T>(search: impl FnOnce(&mut dyn FnMut(T) -> Result<()>) -> Result<()>) -> Result<Vec<T>> {
    let mut found = Vec::new();
    search(&mut |item| {
        found.push(item);
        Ok(())
    })?;
    Ok(found)
}
