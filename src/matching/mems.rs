//! Every maximal exact match, at every place.
//!
//! A match of length L contains one of any seeds of q letters that lie L - q + 1 apart in the query.
//! Each place of each seed is extended both ways, and the match belongs to the first seed in it.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use super::{Exact, LONG_QUERY};
use crate::error::Result;
use crate::index::{Index, Lookup, Request, Want};
use crate::seq::{Queries, Strand, Strands};
use crate::sys::cpu::accelerated;
use crate::util::sorter::Sorter;

/// The seeds that are looked up together, and the most places that one task extends in memory.
const SEEDS: usize = if cfg!(test) { 8 } else { 1 << 12 };
const PLACES: usize = if cfg!(test) { 30 } else { 1 << 15 };

/// A match as it is sorted, with its start in the buffer of the queries.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
struct Sortable {
    start: usize,
    len: usize,
    /// The position, then a bit for the strand.
    place: usize,
    query: usize,
}

struct Seed {
    start: usize,
    query: usize,
    /// The run of known letters around it.
    run: Range<usize>,
    rows: [Range<usize>; 2],
}

impl Seed {
    fn places(&self) -> usize {
        self.rows[0].len() + self.rows[1].len()
    }
}

/// Calls `emit` with each query's number and each of its maximal matches of at least `min_len`, by
/// query, start, length, position and strand.
pub(crate) fn for_each_mem(
    index: &Index,
    queries: &Queries,
    min_len: usize,
    strands: Strands,
    mut emit: impl FnMut(usize, Exact) -> Result<()>,
) -> Result<()> {
    // Long enough to be rare by chance; beyond that, a longer seed is rarer in repeats but there are more.
    let rare = queries.packed().symbols_in(index.shape().table_bits + 8);
    let seed_len = min_len.min(rare.max(min_len / 2 + 4));
    let search = Search {
        index,
        queries,
        strands: index.alphabet().strands(strands),
        min_len,
        seed_len,
        stride: min_len - seed_len + 1,
    };
    let tasks = if queries.longest() >= LONG_QUERY { 2 * rayon::current_num_threads() } else { 1 };
    let runs = (0..queries.len()).flat_map(|query| queries.known(query).map(move |run| (query, run)));
    let mut seeds = runs.filter(|(_, run)| run.len() >= min_len).flat_map(|(query, run)| {
        let starts = (run.start + search.stride - 1..=run.end - seed_len).step_by(search.stride);
        starts.map(move |start| Seed { start, query, run: run.clone(), rows: [0..0, 0..0] })
    });
    let mut emit = |mem: Sortable| {
        let (start, strand) = (mem.start - queries.span(mem.query).start, Strand::from_bit(mem.place as u64));
        emit(mem.query, Exact { start, len: mem.len, position: mem.place >> 1, strand })
    };
    loop {
        let mut wave: Vec<Seed> = seeds.by_ref().take(tasks * SEEDS).collect();
        if wave.is_empty() {
            return Ok(());
        }
        in_tasks(wave.chunks_mut(SEEDS).collect(), |seeds| search.look_up(seeds));
        // A seed's matches start after the seed before it, so sorting each group sorts them all.
        for groups in groups(&wave).chunks(tasks) {
            for mut sorter in in_tasks(groups.to_vec(), |seeds| search.extend(seeds)) {
                sorter.sorted()?.try_for_each(|mem| emit(mem?))?;
            }
        }
    }
}

/// Maps in parallel; but a lone item stays on this thread, beside its data.
fn in_tasks<T: Send, R: Send>(items: Vec<T>, work: impl Fn(T) -> R + Sync + Send) -> Vec<R> {
    match items.len() {
        1 => items.into_iter().map(work).collect(),
        _ => items.into_par_iter().map(work).collect(),
    }
}

/// Cuts seeds into groups with few places, or of one seed.
fn groups(mut seeds: &[Seed]) -> Vec<&[Seed]> {
    let mut groups = Vec::new();
    while !seeds.is_empty() {
        let mut places = 0;
        let fitting = seeds.iter().take(SEEDS).take_while(|seed| {
            places += seed.places();
            places <= PLACES
        });
        groups.extend(seeds.split_off(..fitting.count().max(1)));
    }
    groups
}

struct Search<'a> {
    index: &'a Index,
    queries: &'a Queries,
    strands: &'static [Strand],
    min_len: usize,
    seed_len: usize,
    stride: usize,
}

impl Search<'_> {
    fn look_up(&self, seeds: &mut [Seed]) {
        let mut lookup = Lookup::default();
        for &strand in self.strands {
            let request = |seed: &Seed| {
                Request::whole(
                    self.queries.on(strand, seed.start..seed.start + self.seed_len),
                    Want::Candidates,
                )
            };
            let requests: Vec<Request> = seeds.iter().map(request).collect();
            for (seed, found) in
                seeds.iter_mut().zip(lookup.run(self.index, self.queries.packed(), &requests))
            {
                seed.rows[strand as usize] = found.rows.clone();
            }
        }
    }

    fn extend(&self, seeds: &[Seed]) -> Sorter<Sortable> {
        const IN_FLIGHT: usize = 64;
        let (rows, text) = (self.index.rows(), self.index.text().packed());
        let mut mems = Sorter::default();
        let mut places = Vec::with_capacity(IN_FLIGHT);
        accelerated(
            #[inline(always)]
            || {
                for seed in seeds {
                    for &strand in self.strands {
                        for row in seed.rows[strand as usize].clone() {
                            text.prefetch(rows.position(row));
                            places.push((seed, strand, rows.position(row)));
                            if places.len() == IN_FLIGHT {
                                self.extend_places(&mut places, &mut mems);
                            }
                        }
                    }
                }
                self.extend_places(&mut places, &mut mems);
            },
        );
        mems
    }

    #[inline(always)]
    fn extend_places(&self, places: &mut Vec<(&Seed, Strand, usize)>, mems: &mut Sorter<Sortable>) {
        let (text, gaps, queries) =
            (self.index.text().packed(), self.index.text().gaps(), self.queries.packed());
        for (seed, strand, position) in places.drain(..) {
            let at = self.queries.on(strand, seed.start..seed.start + self.seed_len).start;
            let run = self.queries.on(strand, seed.run.clone());
            let (mut room_before, mut room_after) = (
                (at - run.start).min(gaps.known_before(position)),
                (run.end - at).min(gaps.known_after(position)),
            );
            // Toward the previous seed one stride is enough to know that the match is that seed's.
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
                mems.push(Sortable {
                    start,
                    len: before + after,
                    place: (position - before) << 1 | strand as usize,
                    query: seed.query,
                });
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::matching::naive;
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
