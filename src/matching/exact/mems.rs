//! Every maximal exact match, at every occurrence.
//!
//! In a full index, a match of length L contains one of any seeds of q bases that lie L - q + 1 apart
//! in the query. Each occurrence of each seed is extended both ways, and the match belongs to the first seed in it.

use std::ops::Range;

use super::compact;
use super::waves::{Seeding, Sortable, in_waves};
use crate::error::Result;
use crate::index::{AnyIndex, Lookup, LookupRequest, SuffixArray, Suffixes, Want};
use crate::matching::ExactMatch;
use crate::seq::{Queries, Strand, Strands};
use crate::sys::cpu::accelerated;
use crate::util::sorter::Sorter;

struct MemSeed {
    start: usize,
    query: usize,
    /// The run of known bases around it.
    run: Range<usize>,
    rows: [Range<usize>; 2],
}

/// Calls `emit` with each query's number and each of its maximal matches of at least `min_len`, by
/// query, start, length, position and strand.
pub(crate) fn for_each_mem(
    index: &AnyIndex,
    queries: &Queries,
    min_len: usize,
    strands: Strands,
    emit: impl FnMut(usize, ExactMatch) -> Result<()>,
) -> Result<()> {
    index.check_min_len(min_len)?;
    let strands = index.alphabet().strands(strands);
    let index = match index.suffixes() {
        Suffixes::All(index) => index,
        Suffixes::Sampled(array) => {
            return compact::mems::for_each_mem(array, queries, min_len, strands, index.sizes(), emit);
        }
    };
    // Long enough to be rare by chance; beyond that, a longer seed is rarer in repeats but there are more.
    let rare = queries.packed().symbols_in(index.shape().table_bits + 8);
    let seed_len = min_len.min(rare.max(min_len / 2 + 4));
    let search = FullMems { index, queries, strands, min_len, seed_len, stride: min_len - seed_len + 1 };
    let runs = (0..queries.len()).flat_map(|query| queries.known(query).map(move |run| (query, run)));
    let seeds = runs.filter(|(_, run)| run.len() >= min_len).flat_map(|(query, run)| {
        let starts = (run.start + search.stride - 1..=run.end - seed_len).step_by(search.stride);
        starts.map(move |start| MemSeed { start, query, run: run.clone(), rows: [0..0, 0..0] })
    });
    in_waves(&search, queries, search.index.sizes(), seeds, emit)
}

struct FullMems<'a> {
    index: SuffixArray<'a>,
    queries: &'a Queries,
    strands: &'static [Strand],
    min_len: usize,
    seed_len: usize,
    stride: usize,
}

impl Seeding for FullMems<'_> {
    type Seed = MemSeed;

    fn look_up(&self, seeds: &mut [MemSeed]) {
        let mut lookup = Lookup::default();
        for &strand in self.strands {
            let request = |seed: &MemSeed| {
                LookupRequest::whole(
                    self.queries.on(strand, seed.start..seed.start + self.seed_len),
                    Want::Candidates,
                )
            };
            let requests: Vec<LookupRequest> = seeds.iter().map(request).collect();
            for (seed, found) in
                seeds.iter_mut().zip(lookup.run(self.index, self.queries.packed(), &requests))
            {
                seed.rows[strand as usize] = found.rows.clone();
            }
        }
    }

    fn occurrences(seed: &MemSeed) -> usize {
        seed.rows[0].len() + seed.rows[1].len()
    }

    fn extend(&self, seeds: &[MemSeed], mems: &mut Sorter<Sortable>) {
        const IN_FLIGHT: usize = 64;
        let (rows, text) = (self.index.rows(), self.index.text().packed());
        let mut occurrences = Vec::with_capacity(IN_FLIGHT);
        accelerated(
            #[inline(always)]
            || {
                for seed in seeds {
                    for &strand in self.strands {
                        for row in seed.rows[strand as usize].clone() {
                            text.prefetch(rows.position(row));
                            occurrences.push((seed, strand, rows.position(row)));
                            if occurrences.len() == IN_FLIGHT {
                                self.extend_occurrences(&mut occurrences, mems);
                            }
                        }
                    }
                }
                self.extend_occurrences(&mut occurrences, mems);
            },
        );
    }
}

impl FullMems<'_> {
    #[inline(always)]
    fn extend_occurrences(
        &self,
        occurrences: &mut Vec<(&MemSeed, Strand, usize)>,
        mems: &mut Sorter<Sortable>,
    ) {
        let (text, gaps, queries) =
            (self.index.text().packed(), self.index.text().gaps(), self.queries.packed());
        for (seed, strand, position) in occurrences.drain(..) {
            let at = self.queries.on(strand, seed.start..seed.start + self.seed_len).start;
            let run = self.queries.on(strand, seed.run.clone());
            let (mut room_before, mut room_after) = (
                (at - run.start).min(gaps.known_before(position)),
                (run.end - at).min(gaps.known_after(position)),
            );
            // A match that reaches one stride back holds the previous seed too, and is reported from there.
            match strand {
                Strand::Forward => room_before = room_before.min(self.stride),
                Strand::Reverse => room_after = room_after.min(self.seed_len + self.stride),
            }
            let before = || text.common_suffix(position, queries, at, room_before);
            let after = || text.common_prefix(position, queries, at, room_after);
            let (before, after) = match strand {
                Strand::Forward => match before() {
                    before if before == self.stride => continue,
                    before => (before, after()),
                },
                Strand::Reverse => match after() {
                    after if after == self.seed_len + self.stride || after < self.seed_len => continue,
                    after => (before(), after),
                },
            };
            if after >= self.seed_len && before + after >= self.min_len {
                let start = self.queries.on(strand, at - before..at + after).start;
                let exact = ExactMatch { start, len: before + after, position: position - before, strand };
                mems.push(Sortable::new(seed.query, exact));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::matching::exact::naive;
    use crate::testing::{Case, cases};

    proptest! {
        #![proptest_config(cases(300))]

        #[test]
        fn are_those_of_a_brute_force_search(case in Case::any(), min_len in 2..40usize, forward: bool) {
            let strands = if forward { Strands::Forward } else { Strands::Both };
            let mut found = vec![Vec::new(); case.queries.len()];
            for_each_mem(&case.index(), &case.packed_queries(), min_len, strands, |query, mem| {
                found[query].push(mem);
                Ok(())
            })?;
            for (query, found) in case.queries.iter().zip(found) {
                prop_assert_eq!(found, naive::mems(&case, query, min_len, strands));
            }
        }
    }
}
