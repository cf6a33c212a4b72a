//! Longest common substrings.

mod pairwise;
mod streamed;
mod table;

pub(crate) use pairwise::for_each_pairwise;
pub(crate) use streamed::Streamed;
pub(crate) use table::for_each_common;

use super::budget::{MemoryNeed, library_limits};
use super::members::Members;
use super::{Location, MaximalPair, gather};
use crate::error::Result;
use crate::seq::{Alphabet, Strand, Strands};

/// A longest substring that at least `k` sequences share.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct CommonSubstring {
    /// The least number of sequences that hold it.
    pub k: usize,
    /// Its first occurrence. A string and its reverse complement are one if both strands are searched.
    pub first: Location,
    /// Its bases.
    pub len: usize,
}

/// For each k from 2 up, every longest substring that at least k of the sequences share, by k and
/// then first occurrence. A k for which they share nothing is left out.
///
/// It takes one walk over the suffix array, in time n log K for K sequences of n bases in all.
///
/// ```
/// use sufflow::analysis::common_substrings;
/// use sufflow::{Alphabet, Strands};
///
/// let words = ["sandollar", "sandlot", "handler", "grand", "pantry"];
/// let table: Vec<_> = common_substrings(&words, Alphabet::Text, Strands::Forward)?
///     .iter()
///     .map(|common| (common.k, &words[common.first.record][common.first.start..][..common.len]))
///     .collect();
/// assert_eq!(table, [(2, "sand"), (2, "andl"), (3, "and"), (4, "and"), (5, "an")]);
/// # Ok::<(), sufflow::Error>(())
/// ```
pub fn common_substrings(
    sequences: &[impl AsRef<[u8]>],
    alphabet: Alphabet,
    strands: Strands,
) -> Result<Vec<CommonSubstring>> {
    if sequences.len() < 2 {
        return Ok(Vec::new());
    }
    gather(|emit| for_each_common(&Members::of(sequences, alphabet), strands, true, library_limits(), emit))
}

/// A longest common substring of each pair of sequences that share a base, with an occurrence in both,
/// by first and then second sequence.
///
/// Of just two sequences, only the shorter is indexed. More take one pass over their suffix array.
///
/// ```
/// use sufflow::analysis::pairwise_common_substrings;
/// use sufflow::{Alphabet, Strands};
///
/// let words = ["superiorcalifornialives", "sealiver"];
/// let alive = pairwise_common_substrings(&words, Alphabet::Text, Strands::Forward)?[0];
/// assert_eq!((alive.first.start, alive.second.start, alive.len), (17, 2, 5));
/// # Ok::<(), sufflow::Error>(())
/// ```
pub fn pairwise_common_substrings(
    sequences: &[impl AsRef<[u8]>],
    alphabet: Alphabet,
    strands: Strands,
) -> Result<Vec<MaximalPair>> {
    if sequences.len() < 2 {
        return Ok(Vec::new());
    }
    let members = Members::of(sequences, alphabet);
    gather(|emit| {
        for_each_pairwise(&members, strands, library_limits(), &mut |_, pair| pair.map_or(Ok(()), &mut *emit))
    })
}

/// What sorting the suffixes of all members together takes.
pub(crate) fn need(alphabet: Alphabet, strands: Strands) -> MemoryNeed {
    MemoryNeed::new("common", alphabet).sorting(strands).per_record(160)
}

/// How two occurrences lie to each other that hold one string on these strands.
fn relative(one: Strand, other: Strand) -> Strand {
    if one == other { Strand::Forward } else { Strand::Reverse }
}
