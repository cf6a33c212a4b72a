//! Turning seeds into sorted maximal matches, in bounded memory however many there are.

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use crate::error::Result;
use crate::matching::ExactMatch;
use crate::seq::{Queries, Strand};
use crate::util::interrupt::checkpoint;
use crate::util::sizes::Sizes;
use crate::util::sorter::Sorter;

/// A match as it is sorted, with its start in the buffer of the queries.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Sortable {
    start: usize,
    len: usize,
    /// The position, then a bit for the strand.
    occurrence: usize,
    query: usize,
}

impl Sortable {
    #[inline(always)]
    pub(super) fn new(query: usize, ExactMatch { start, len, position, strand }: ExactMatch) -> Self {
        Self { start, len, occurrence: position << 1 | strand as usize, query }
    }
}

/// A way to find each maximal match from one seed. A seed's matches start after those of the seed before it.
pub(super) trait Seeding: Sync {
    type Seed: Send + Sync;

    fn look_up(&self, seeds: &mut [Self::Seed]);

    /// How many occurrences a seed that was looked up has to be extended at.
    fn occurrences(seed: &Self::Seed) -> usize;

    /// Adds the matches of seeds that were looked up.
    fn extend(&self, seeds: &[Self::Seed], mems: &mut Sorter<Sortable>);
}

/// Calls `emit` with each query's number and each match of the `seeds`, in order.
pub(super) fn in_waves<S: Seeding>(
    seeding: &S,
    queries: &Queries,
    sizes: &Sizes,
    mut seeds: impl Iterator<Item = S::Seed>,
    mut emit: impl FnMut(usize, ExactMatch) -> Result<()>,
) -> Result<()> {
    let tasks = if queries.longest() >= sizes.long_query { 2 * rayon::current_num_threads() } else { 1 };
    let mut emit = |mem: Sortable| {
        let (start, strand) =
            (mem.start - queries.span(mem.query).start, Strand::from_bit(mem.occurrence as u64));
        emit(mem.query, ExactMatch { start, len: mem.len, position: mem.occurrence >> 1, strand })
    };
    loop {
        let mut wave: Vec<S::Seed> = seeds.by_ref().take(tasks * sizes.wave_seeds).collect();
        if wave.is_empty() {
            return Ok(());
        }
        in_tasks(wave.chunks_mut(sizes.wave_seeds).collect(), |seeds| seeding.look_up(seeds));
        for groups in groups::<S>(&wave, sizes).chunks(tasks) {
            checkpoint();
            let extend = |seeds| {
                let mut mems = Sorter::with_memory(sizes.sorter_bytes);
                seeding.extend(seeds, &mut mems);
                mems
            };
            for mut sorter in in_tasks(groups.to_vec(), extend) {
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

/// Cuts seeds into groups with few occurrences, or of one seed.
fn groups<'a, S: Seeding>(mut seeds: &'a [S::Seed], sizes: &Sizes) -> Vec<&'a [S::Seed]> {
    let mut groups = Vec::new();
    while !seeds.is_empty() {
        let mut occurrences = 0;
        let fitting = seeds.iter().take(sizes.wave_seeds).take_while(|seed| {
            occurrences += S::occurrences(seed);
            occurrences <= sizes.wave_occurrences
        });
        groups.extend(seeds.split_off(..fitting.count().max(1)));
    }
    groups
}
