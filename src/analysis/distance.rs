//! Average-common-substring distances with k mismatches (Ulitsky et al., 2006; Thankachan et al.).

mod searched;
mod sums;

use std::sync::Mutex;

use rayon::prelude::*;

use searched::Trial;
use sums::Sums;

use super::budget::{MemoryNeed, SpareMemory, library_limits, on_threads};
use super::lcpk::{MemberPair, PairMethod, check_k};
use super::members::Members;
use crate::error::{Error, Result};
use crate::index::build::Limits;
use crate::matching::exact::smems;
use crate::seq::{Alphabet, Strands};
use crate::util::quoting::printable;

/// How the longest matches are found. All but the heuristic give the same distances.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Method {
    /// For each pair the quickest of the three that fits in memory.
    #[default]
    Auto,
    /// A table of all pairs of positions: for short sequences, or many mismatches.
    Table,
    /// ALFRED's recursion over suffix tries: for long sequences.
    Recursive,
    /// A search of each sequence in an index of each other: in little memory, and quick for close relatives.
    Search,
    /// Only extends the longest exact matches, in time nearly linear for any k. It gives upper bounds.
    #[cfg_attr(feature = "cli", value(skip))]
    Heuristic,
}

/// A symmetric matrix of distances with a zero diagonal.
#[derive(Debug, Clone, PartialEq)]
pub struct Distances {
    len: usize,
    cells: Vec<f64>,
}

impl Distances {
    /// For each sequence in order, its distances to all of them.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        self.cells.chunks_exact(self.len.max(1))
    }

    /// The neighbour-joining tree (Saitou and Nei, 1987) as a line of Newick, with `name` giving the
    /// name of each sequence from its number. It takes time cubic in their number.
    pub fn newick(&self, name: impl Fn(usize) -> String) -> String {
        let newick = super::tree::newick(self.rows(), &mut (0..self.len).map(|leaf| name(leaf).into_bytes()));
        String::from_utf8_lossy(&newick).into_owned()
    }

    #[cfg(test)]
    pub(super) fn of_rows<const N: usize>(rows: [[f64; N]; N]) -> Self {
        Self { len: N, cells: rows.concat() }
    }
}

/// The average-common-substring distances between all sequences, with `k` mismatches.
///
/// With ACS(X,Y) the mean of [`lcp_k`](super::lcp_k) of X against Y, and S(X) that mean when each
/// position is compared with itself alone, the distance is the mean over both directions of
/// log₁₀|Y| / ACS(X,Y) − log₁₀|X| / S(X), or 0 if that is less. Pairs are compared in parallel. It
/// fails if `k` is above 100, or if two sequences have nothing in common.
///
/// ```
/// use sufflow::analysis::{Method, distances};
/// use sufflow::{Alphabet, Strands};
///
/// let sequences = ["GATTACAGATTACA", "GATTACAGATTACA", "GATCACAGGTTACA"];
/// let matrix = distances(&sequences, 1, Alphabet::Dna, Strands::Both, Method::Auto)?;
/// let first = matrix.rows().next().unwrap();
/// assert!(first[1] == 0.0 && first[2] > 0.0);
/// assert!(matrix.newick(|number| format!("s{number}")).starts_with("(s0:0.000000,s1:0.000000,s2:0.0"));
/// # Ok::<(), sufflow::Error>(())
/// ```
pub fn distances(
    sequences: &[impl AsRef<[u8]>],
    k: usize,
    alphabet: Alphabet,
    strands: Strands,
    method: Method,
) -> Result<Distances> {
    let members = Members::of(sequences, alphabet);
    let names: Vec<_> = (1..=members.len()).map(|number| format!("sequence {number}").into_bytes()).collect();
    MethodChooser::new(&members, k, strands, method, library_limits())?.run(&names)
}

/// What distances take at the least: an index of one member, and another unpacked.
pub(crate) fn need(alphabet: Alphabet) -> MemoryNeed {
    MemoryNeed::new("distance", alphabet).sorting(Strands::Forward).per_base(3)
}

/// The method for each pair of members.
pub(crate) struct MethodChooser<'a> {
    members: &'a Members,
    k: usize,
    strands: Strands,
    method: Method,
    limits: Limits,
    spare: SpareMemory,
    pub(super) trial: Trial,
}

impl<'a> MethodChooser<'a> {
    pub(crate) fn new(
        members: &'a Members,
        k: usize,
        strands: Strands,
        method: Method,
        limits: Limits,
    ) -> Result<Self> {
        check_k(k)?;
        // The sums, the matrix, and a copy of that for the tree.
        let need = need(members.text.alphabet()).plus(3 * size_of::<f64>() * members.len().pow(2));
        let need = if method == Method::Heuristic { need.per_thread(smems::MEMORY_PER_THREAD) } else { need };
        let plan = Self {
            members,
            k,
            strands,
            method,
            limits,
            spare: SpareMemory(usize::MAX),
            trial: Trial::default(),
        };
        let asked_for = if method == Method::Auto { 0 } else { plan.largest() };
        let (need, Members { text, catalog, .. }) = (need.plus(asked_for), members);
        let (spare, threads) = (need.check(text, catalog, limits)?, need.threads(text, catalog, limits));
        let spare = SpareMemory(spare.0 - need.of_threads(threads) + asked_for);
        Ok(Self { spare, limits: Limits { threads, ..limits }, ..plan })
    }

    /// The threads that the memory is enough for.
    pub(crate) fn threads(&self) -> usize {
        self.limits.threads
    }

    /// A rough forecast of the time on all threads, if no two members are related.
    pub(crate) fn seconds(&self) -> f64 {
        let seconds = |pair: MemberPair<'_>| match (self.method(pair), self.method) {
            (Some(method), _) => pair.seconds(method),
            (None, Method::Heuristic) => {
                pair.pair.map(|member| self.members.bases(member) as f64 * 1e-7).iter().sum()
            }
            // Between unrelated sequences the search is about as slow as the quicker of the others.
            (None, _) => pair.seconds(pair.quicker()),
        };
        self.pairs().map(seconds).sum::<f64>() / self.limits.threads as f64
    }

    /// `names` are for messages.
    pub(crate) fn run(&self, names: &[Vec<u8>]) -> Result<Distances> {
        let (members, len) = (self.members, self.members.len());
        let sums = Sums::new(len, self.limits.progress);
        on_threads(self.limits, || {
            (0..len).try_for_each(|y| self.search_in(y, &sums))?;
            self.compare_in_memory(&sums)
        })?;

        let sums = sums.finish();
        let bases = |member: usize| members.bases(member) as f64;
        let own: Vec<f64> = (0..len).map(|member| self.own_sum(member)).collect();
        let mut cells = vec![0.0; len * len];
        for MemberPair { pair: [x, y], .. } in self.pairs() {
            if sums[x * len + y] == 0.0 || sums[y * len + x] == 0.0 {
                let (x, y) = (printable(&names[x]), printable(&names[y]));
                return Err(Error::input(format_args!(
                    "{x} and {y} have no match at all, so their distance is undefined; leave one of them out"
                )));
            }
            let one_way = |x: usize, y: usize| {
                bases(y).log10() / (sums[x * len + y] / bases(x)) - bases(x).log10() / (own[x] / bases(x))
            };
            let distance = ((one_way(x, y) + one_way(y, x)) / 2.0).max(0.0);
            (cells[x * len + y], cells[y * len + x]) = (distance, distance);
        }
        Ok(Distances { len, cells })
    }

    fn pairs(&self) -> impl Iterator<Item = MemberPair<'a>> + Send {
        let len = self.members.len();
        (0..len).flat_map(move |x| (x + 1..len).map(move |y| self.pair(x, y)))
    }

    fn pair(&self, x: usize, y: usize) -> MemberPair<'a> {
        MemberPair {
            members: self.members,
            pair: [x.min(y), x.max(y)],
            k: self.k,
            strands: self.strands,
            sizes: self.limits.sizes,
        }
    }

    /// `None` for a pair that is searched.
    fn method(&self, pair: MemberPair<'_>) -> Option<PairMethod> {
        match self.method {
            Method::Auto => Some(pair.quicker())
                .filter(|&method| pair.memory(method).is_some_and(|bytes| bytes <= self.spare.0)),
            Method::Table => Some(PairMethod::Table),
            Method::Recursive => Some(PairMethod::Recursion),
            Method::Search | Method::Heuristic => None,
        }
    }

    /// The most memory that one pair takes.
    fn largest(&self) -> usize {
        self.pairs().filter_map(|pair| pair.memory(self.method(pair)?)).max().unwrap_or(0)
    }

    /// Compares the pairs that were not searched, as many at a time as there are threads and memory for.
    fn compare_in_memory(&self, sums: &Sums) -> Result<()> {
        let at_once = (self.spare.0 / self.largest().max(1)).clamp(1, self.limits.threads);
        let left =
            self.pairs().filter(|&MemberPair { pair: [x, y], .. }| !(sums.has(x, y) && sums.has(y, x)));
        few_at_once(at_once, left.filter_map(|pair| Some((pair, self.method(pair)?))), |(pair, method)| {
            let ([x, y], [forth, back]) = (pair.pair, pair.sums(method)?);
            sums.set(x, y, forth);
            sums.set(y, x, back);
            Ok(())
        })
    }

    /// The sum of the lengths when each position is compared with itself alone: each match stops at
    /// its record's end, or before unknown base k + 1.
    fn own_sum(&self, member: usize) -> f64 {
        let Members { text, catalog, .. } = self.members;
        let mut sum = 0;
        for record in self.members.records(member).map(|record| catalog.span(record)) {
            let unknown = || text.gaps().within(record.clone()).flatten();
            let (mut stops, mut start) = (unknown().skip(self.k), record.start);
            for end in unknown().map(|position| position + 1).chain([record.end]) {
                let (stop, positions) = (stops.next().unwrap_or(record.end), (end - start) as u128);
                sum += positions * (stop - start.min(stop)) as u128
                    - positions * positions.saturating_sub(1) / 2;
                start = end;
            }
        }
        sum as f64
    }
}

/// Works on at most `at_once` items at a time, though the work itself may use all threads.
fn few_at_once<T>(
    at_once: usize,
    items: impl Iterator<Item = T> + Send,
    work: impl Fn(T) -> Result<()> + Sync,
) -> Result<()> {
    let queue = Mutex::new(items);
    (0..at_once).into_par_iter().with_max_len(1).try_for_each(|_| {
        while let Some(item) = queue.lock().ok().and_then(|mut queue| queue.next()) {
            work(item)?;
        }
        Ok(())
    })
}
