//! LCP_k: for each position of a sequence, the longest match with at most k mismatches that starts there.
//!
//! Three exact methods give the same lengths. The [`table`] suits two short sequences, the
//! [`recursion`] two long ones, and the [`search`] any query against an index.

mod diagonal;
mod recursion;
pub(crate) mod search;
mod seeds;
mod side;
mod table;

use diagonal::Diagonal;
use search::Searcher;
use side::{Best, Profiles, Side};

use super::Location;
use super::budget::unlimited;
use super::members::Members;
use crate::error::{Error, Result};
use crate::index::{Index, Lce};
use crate::input::MAX_QUERY;
use crate::matching::Exact;
use crate::matching::smems::SmemFinder;
use crate::matching::statistics::{each_position, smem_options};
use crate::seq::{Alphabet, Queries, Strand, Strands};
use crate::util::words::count;

/// The most mismatches.
pub(crate) const MAX_K: usize = 100;

/// The longest match that starts at one position of a query.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct LongestMatch {
    /// Its letters, mismatches included.
    pub len: usize,
    /// One place that attains that length, and the strand that the query lies on there; none for 0.
    pub place: Option<(Location, Strand)>,
}

impl LongestMatch {
    pub(super) fn of(index: &Index, Exact { len, position, strand, .. }: Exact) -> Self {
        Self { len, place: (len > 0).then(|| (Location::of(index.catalog(), position), strand)) }
    }
}

/// For each position of `x`, the longest match with `y` that starts there and has at most `k`
/// mismatches. It stops before one more, or at the end of either. An unknown letter is a mismatch.
///
/// Short sequences take time k·|x|·|y|, in vector instructions. Long ones take the recursive method
/// of Thankachan et al. (ALFRED), about n·logᵏ n. It fails if `k` is above 100, or if the sequences and
/// strands together have 2³¹ letters or more.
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
    let pair = Comparison { members: &members, pair: [0, 1], k, strands };
    pair.matches(pair.quicker())
}

/// [`lcp_k`] of a query against all records of an index, in little memory.
///
/// Each stretch of the query that cannot be extended takes a search, whose cost grows steeply with
/// `k`. So a read that comes from the reference is quick, and a foreign one is not. It fails if `k`
/// is above 100 or the query has 2³² letters or more.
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
            "the query has more letters than the limit of {}",
            count(MAX_QUERY)
        )));
    }
    let (searcher, queries) =
        (Searcher::new(index, k, strands, unlimited())?, Queries::of(index.alphabet(), [query]));
    Ok(searcher.worker(index).statistics(&queries, 0).map(|found| LongestMatch::of(index, found)).collect())
}

pub(super) fn check_k(k: usize) -> Result<()> {
    match k {
        ..=MAX_K => Ok(()),
        _ => Err(Error::usage(format_args!("{k} mismatches are more than the limit of {MAX_K}"))),
    }
}

/// A forecast in words, if it is long enough to warn of.
pub(crate) fn hours(seconds: f64) -> Option<String> {
    match seconds / 3600.0 {
        ..1.0 => None,
        hours @ ..48.0 => Some(format!("about {:.0} hours", hours.max(2.0))),
        hours @ ..17_520.0 => Some(format!("about {:.0} days", hours / 24.0)),
        _ => Some("years".into()),
    }
}

/// A method that compares two sequences in memory, both ways at once.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Way {
    Table,
    Recursion,
}

/// LCP_k between two members.
#[derive(Clone, Copy)]
pub(super) struct Comparison<'a> {
    pub(super) members: &'a Members,
    pub(super) pair: [usize; 2],
    pub(super) k: usize,
    pub(super) strands: Strands,
}

impl Comparison<'_> {
    pub(super) fn quicker(self) -> Way {
        if self.seconds(Way::Table) <= self.seconds(Way::Recursion) { Way::Table } else { Way::Recursion }
    }

    /// A rough forecast, for one thread.
    pub(super) fn seconds(self, way: Way) -> f64 {
        let [x, y] = self.positions();
        match way {
            Way::Table => table::seconds(x, y, self.k),
            Way::Recursion => recursion::seconds(x + y, self.k),
        }
    }

    /// The bytes that it takes; `None` if the members are too long for it.
    pub(super) fn memory(self, way: Way) -> Option<usize> {
        let positions: usize = self.positions().iter().sum();
        let each = if way == Way::Table { 20 } else { recursion::bytes_per_position(self.k) };
        (positions <= Lce::MAX_LEN).then_some(each * positions)
    }

    /// The sum of the lengths of the first member against the second, and the other way round.
    pub(super) fn sums(self, way: Way) -> Result<[f64; 2]> {
        let (y, profiles) = self.profiles(way)?;
        let x_sum: u64 = profiles.x.iter().map(|best| u64::from(best.len)).sum();
        Ok([x_sum as f64, y.forward_lengths(&profiles.y).map(u64::from).sum::<u64>() as f64])
    }

    /// The matches of the first member, which has one record, in the second, which has one too.
    pub(super) fn matches(self, way: Way) -> Result<Vec<LongestMatch>> {
        let (y, profiles) = self.profiles(way)?;
        let longest = |&Best { len, position }: &Best| {
            let (strand, start) = y.stranded.origin(position as usize, len as usize);
            LongestMatch {
                len: len as usize,
                place: (len > 0).then_some((Location { record: 0, start }, strand)),
            }
        };
        Ok(profiles.x.iter().take(self.members.letters(self.pair[0])).map(longest).collect())
    }

    fn profiles(self, way: Way) -> Result<(Side, Profiles)> {
        if self.memory(way).is_none() {
            let limit = count(Lce::MAX_LEN);
            return Err(Error::input(format_args!(
                "two sequences and their strands exceed this method's limit of {limit} letters"
            )));
        }
        let Members { text, catalog, .. } = self.members;
        let side = |member, strands| Side::new(text, catalog, self.members.records(member), strands);
        let (x, y) = (side(self.pair[0], Strands::Forward), side(self.pair[1], self.strands));
        let profiles = match way {
            Way::Table => table::compare(&x, &y, self.k),
            Way::Recursion => recursion::compare(&x, &y, self.k)?,
        };
        Ok((y, profiles))
    }

    fn positions(self) -> [usize; 2] {
        let [x, y] = self.pair.map(|member| self.members.span(member).len());
        [x, y * self.members.text.alphabet().strands(self.strands).len()]
    }
}

/// A lower bound on the sum of LCP_k over all queries: one place of each longest exact match is
/// extended over `k` mismatches, as in kmacs (Leimeister and Morgenstern, 2014).
pub(super) fn heuristic_sum(
    index: &Index,
    queries: &Queries,
    k: usize,
    strands: Strands,
    threads: usize,
) -> f64 {
    let mut finder = SmemFinder::new(index, smem_options(strands)).with_threads(threads);
    let (mut smems, mut sum) = (finder.search(queries), 0u128);
    for query in 0..queries.len() {
        let mut end = 0;
        let extended = smems.of(query).filter_map(|smem| {
            let found =
                Diagonal::through(index, queries, query, smem.exact)?.starting_at(smem.exact.start, k);
            (found.end() > end).then(|| (end = found.end(), found).1)
        });
        sum +=
            each_position(extended, queries.span(query).len()).map(|found| found.len as u128).sum::<u128>();
    }
    sum as f64
}
