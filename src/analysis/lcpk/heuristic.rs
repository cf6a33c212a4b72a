//! An estimate of LCP_k in time that is nearly linear for any k.

use super::diagonal::Diagonal;
use crate::index::Index;
use crate::matching::exact::smems::SmemFinder;
use crate::matching::exact::statistics::{each_position, smem_options};
use crate::seq::{Queries, Strands};

/// A lower bound on the sum of LCP_k over all queries: one occurrence of each longest exact match is
/// extended over `k` mismatches, as in kmacs (Leimeister and Morgenstern, 2014).
pub(in crate::analysis) fn heuristic_sum(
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
