//! LCP_k: for each position of a sequence, the longest match with at most k mismatches that starts there.
//!
//! Three exact methods give the same lengths. The [`table`] suits two short sequences, the
//! [`recursion`] two long ones, and the [`search`] any query against an index.

mod diagonal;
mod heuristic;
mod longest;
mod pair;
mod recursion;
pub(crate) mod search;
mod seeds;
mod side;
mod table;

pub(super) use heuristic::heuristic_sum;
pub use longest::LongestMatch;
pub(super) use pair::{MemberPair, PairMethod};
use search::LcpkSearcher;

use super::budget::library_limits;
use super::members::Members;
use crate::error::{Error, Result};
use crate::index::Index;
use crate::input::MAX_QUERY;
use crate::seq::{Alphabet, Queries, Strands};
use crate::util::units::count;

/// The most mismatches.
pub(crate) const MAX_K: usize = 100;

/// For each position of `x`, the longest match with `y` that starts there and has at most `k`
/// mismatches. It stops before one more, or at the end of either. An unknown base is a mismatch.
///
/// Short sequences take time k·|x|·|y|, in vector instructions. Long ones take the recursive method
/// of Thankachan et al. (ALFRED), about n·logᵏ n. It fails if `k` is above 100, or if the sequences and
/// strands together have 2³¹ bases or more.
///
/// ```
/// use sufflow::analysis::lcp_k;
/// use sufflow::{Alphabet, Strands};
///
/// let matches = lcp_k(b"GATTACA", b"CCGATCACT", 1, Alphabet::Dna, Strands::Forward)?;
/// assert_eq!(matches[0].len, 6); // GATTAC against GATCAC
/// assert_eq!(matches[0].place.map(|(location, _)| location.start), Some(2));
/// # Ok::<(), sufflow::Error>(())
/// ```
pub fn lcp_k(
    x: &[u8],
    y: &[u8],
    k: usize,
    alphabet: Alphabet,
    strands: Strands,
) -> Result<Vec<LongestMatch>> {
    check_k(k)?;
    let members = Members::of(&[x, y], alphabet);
    let pair = MemberPair { members: &members, pair: [0, 1], k, strands, sizes: library_limits().sizes };
    pair.matches(pair.quicker())
}

/// [`lcp_k`] of a query against all records of an index, in little memory.
///
/// Each stretch of the query that cannot be extended takes a search, whose cost grows steeply with
/// `k`. So a read that comes from the reference is quick, and a foreign one is not. It fails if `k`
/// is above 100 or the query has 2³² bases or more.
///
/// ```
/// use sufflow::analysis::lcp_k_in_index;
/// use sufflow::{Alphabet, Index, Strand, Strands};
///
/// let index = Index::from_records([("s", "CCGATCACT")], Alphabet::Dna)?;
/// let matches = lcp_k_in_index(&index, b"AGTGTTCG", 1, Strands::Both)?;
/// assert_eq!(matches[0].len, 8);
/// assert_eq!(matches[0].place.map(|(location, strand)| (location.start, strand)), Some((1, Strand::Reverse)));
/// # Ok::<(), sufflow::Error>(())
/// ```
pub fn lcp_k_in_index(index: &Index, query: &[u8], k: usize, strands: Strands) -> Result<Vec<LongestMatch>> {
    check_k(k)?;
    if query.len() > MAX_QUERY {
        return Err(Error::input(format_args!(
            "the query has more bases than the limit of {}",
            count(MAX_QUERY)
        )));
    }
    let (searcher, queries) =
        (LcpkSearcher::new(index, k, strands, library_limits())?, Queries::of(index.alphabet(), [query]));
    Ok(searcher.worker(index).statistics(&queries, 0).map(|found| LongestMatch::of(index, found)).collect())
}

pub(super) fn check_k(k: usize) -> Result<()> {
    match k {
        ..=MAX_K => Ok(()),
        _ => Err(Error::usage(format_args!("{k} mismatches are more than the limit of {MAX_K}"))),
    }
}
