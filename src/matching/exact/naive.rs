//! Exact matches by brute force, for the tests.

use std::collections::HashSet;
use std::ops::Range;

use crate::matching::ExactMatch;
use crate::seq::{Alphabet, Strand, Strands};
use crate::testing::{Case, oriented};

/// Every maximal exact match, by query start, length, position and strand.
pub(crate) fn mems(case: &Case, query: &[u8], min_len: usize, strands: Strands) -> Vec<ExactMatch> {
    let (mut all, mut record_start) = (Vec::new(), 0);
    for record in &case.records {
        for &strand in case.alphabet.strands(strands) {
            let query = oriented(query, strand);
            for (i, j) in (0..query.len()).flat_map(|i| (0..record.len()).map(move |j| (i, j))) {
                if i > 0 && j > 0 && case.matches(query[i - 1], record[j - 1]) {
                    continue;
                }
                let len = query[i..]
                    .iter()
                    .zip(&record[j..])
                    .take_while(|&(&one, &other)| case.matches(one, other))
                    .count();
                if len >= min_len {
                    let start = if strand == Strand::Forward { i } else { query.len() - i - len };
                    all.push(ExactMatch { start, len, position: record_start + j, strand });
                }
            }
        }
        record_start += record.len() + 1;
    }
    all.sort_by_key(|mem| (mem.start, mem.len, mem.position, mem.strand));
    all
}

/// Whether DNA is long, or has so many distinct 3-mers.
pub(crate) fn is_complex(sequence: &[u8], min_complexity: usize) -> bool {
    let bases = Vec::from_iter(sequence.iter().map(|&base| Alphabet::Dna.encode(base)));
    bases.len() >= 100 || HashSet::<_>::from_iter(bases.windows(3)).len() >= min_complexity
}

/// The stretches of the query that no other match contains, from left to right.
pub(crate) fn outermost(mems: &[ExactMatch]) -> Vec<Range<usize>> {
    let mut stretches: Vec<Range<usize>> = mems.iter().map(ExactMatch::stretch).collect();
    stretches.dedup();
    let inside = |inner: &Range<usize>, outer: &Range<usize>| {
        inner != outer && outer.start <= inner.start && inner.end <= outer.end
    };
    stretches.iter().filter(|inner| !stretches.iter().any(|outer| inside(inner, outer))).cloned().collect()
}
