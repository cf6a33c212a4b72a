//! Every maximal exact match in a compact index. A match belongs to the seed of its first window.

use std::ops::Range;

use super::extend;
use crate::error::Result;
use crate::index::{Filtering, MinimizerSeed, Needle, SampleLookup, SampledArray, Seeder};
use crate::matching::ExactMatch;
use crate::matching::exact::waves::{Seeding, Sortable, in_waves};
use crate::seq::{MAX_WINDOWS, Queries, Strand};
use crate::sys::cpu::accelerated;
use crate::util::sizes::Sizes;
use crate::util::sorter::Sorter;

/// Rows whose text is being fetched at once.
const IN_FLIGHT: usize = 64;

pub(in crate::matching) fn for_each_mem(
    array: SampledArray<'_>,
    queries: &Queries,
    min_len: usize,
    strands: &'static [Strand],
    sizes: &Sizes,
    emit: impl FnMut(usize, ExactMatch) -> Result<()>,
) -> Result<()> {
    let runs = (0..queries.len()).flat_map(|query| queries.known(query).map(move |run| (query, run)));
    // Portions of the starts that leave room for a match, listed a few at a time.
    let mut portions = runs.filter(|(_, run)| run.len() >= min_len).flat_map(|(query, run)| {
        let end = run.end + 1 - min_len;
        (run.start..end)
            .step_by(MAX_WINDOWS)
            .map(move |start| (query, run.clone(), start..end.min(start + MAX_WINDOWS)))
    });
    let mut seeder = Seeder::new(array.sampling.scheme);
    let seeds = std::iter::from_fn(|| {
        let portions: Vec<_> = portions.by_ref().take(64).collect();
        if portions.is_empty() {
            return None;
        }
        let mut lists = vec![Vec::new(); portions.len()];
        seeder.list(
            &array,
            queries.packed(),
            portions.iter().map(|portion| portion.2.clone()).enumerate(),
            Filtering::On,
            &mut lists,
        );
        Some(portions.into_iter().zip(lists).flat_map(|((query, run, _), seeds)| {
            seeds.into_iter().map(move |seed| SeedRows { seed, query, run: run.clone(), rows: 0..0 })
        }))
    });
    in_waves(&CompactMems { array, queries, min_len, strands }, queries, sizes, seeds.flatten(), emit)
}

/// A seed, the run of known bases around it, and the rows that may hold its matches.
struct SeedRows {
    seed: MinimizerSeed,
    query: usize,
    run: Range<usize>,
    rows: Range<usize>,
}

struct CompactMems<'a> {
    array: SampledArray<'a>,
    queries: &'a Queries,
    min_len: usize,
    strands: &'static [Strand],
}

impl Seeding for CompactMems<'_> {
    type Seed = SeedRows;

    fn look_up(&self, seeds: &mut [SeedRows]) {
        // Every match of a seed starts by its last window, and is `min_len` long from its first.
        let needles = seeds.iter().map(|SeedRows { seed, .. }| Needle {
            seed,
            stretch: seed.windows.end - 1..seed.windows.start + self.min_len,
        });
        let (needles, mut candidates): (Vec<_>, _) = (needles.collect(), Vec::new());
        SampleLookup::default().find_candidates(
            &self.array,
            self.queries.packed(),
            &needles,
            &mut candidates,
        );
        seeds.iter_mut().zip(candidates).for_each(|(seed, rows)| seed.rows = rows);
    }

    fn occurrences(seed: &SeedRows) -> usize {
        seed.rows.len()
    }

    fn extend(&self, seeds: &[SeedRows], mems: &mut Sorter<Sortable>) {
        let mut fetched = Vec::with_capacity(IN_FLIGHT);
        let mut rows = seeds.iter().flat_map(|seed| seed.rows.clone().map(move |row| (seed, row)));
        accelerated(
            #[inline(always)]
            || loop {
                fetched.extend(
                    rows.by_ref().take(IN_FLIGHT).map(|(seed, row)| (seed, self.array.prefetch_text(row))),
                );
                if fetched.is_empty() {
                    return;
                }
                for (SeedRows { seed, query, run, .. }, position) in fetched.drain(..) {
                    // One base before the seed's windows shows that a match is an earlier seed's.
                    let within = run.start.max(seed.windows.start.saturating_sub(1))..run.end;
                    if let Some(exact) = extend(&self.array, self.queries, seed.position, &within, position)
                        && seed.windows.contains(&exact.start)
                        && exact.len >= self.min_len
                        && self.strands.contains(&exact.strand)
                    {
                        mems.push(Sortable::new(*query, exact));
                    }
                }
            },
        );
    }
}
