//! Choosing the minimizers of queries that are worth looking up.

use std::ops::Range;

use super::{Prober, SampledArray};
use crate::index::Filtering;
use crate::seq::{MAX_WINDOWS, Minimizers, Packed, Scheme};
use crate::sys::cpu::accelerated;

/// A minimizer of a query. Every match that holds one of its windows has a row in its group.
#[derive(Debug, Clone)]
pub(crate) struct MinimizerSeed {
    pub(crate) position: usize,
    /// The starts of the windows that it stands for. No other seed of the same list has them.
    pub(crate) windows: Range<usize>,
    pub(super) hash: u64,
}

/// Working memory for listing seeds.
pub(crate) struct Seeder {
    portions: Vec<(usize, Range<usize>)>,
    block: Minimizers,
    prober: Prober,
}

impl Seeder {
    pub(crate) fn new(scheme: Scheme) -> Self {
        Self { portions: Vec::new(), block: Minimizers::new(scheme), prober: Prober::new() }
    }

    /// Takes numbers of `lists` with starts of windows, and appends seeds for those windows, from left to
    /// right. With `filter`, a window that the reference cannot have may be left without one.
    pub(crate) fn list(
        &mut self,
        array: &SampledArray<'_>,
        queries: Packed<'_>,
        stretches: impl Iterator<Item = (usize, Range<usize>)>,
        filter: Filtering,
        lists: &mut [Vec<MinimizerSeed>],
    ) {
        let portions = stretches.flat_map(|(list, windows)| {
            windows
                .clone()
                .step_by(MAX_WINDOWS)
                .map(move |start| (list, start..windows.end.min(start + MAX_WINDOWS)))
        });
        self.portions.clear();
        self.portions.extend(portions);
        self.list_portions(array, queries, filter, lists);
    }

    fn list_portions(
        &mut self,
        array: &SampledArray<'_>,
        queries: Packed<'_>,
        filter: Filtering,
        lists: &mut [Vec<MinimizerSeed>],
    ) {
        let Self { portions, block, prober } = self;
        accelerated(
            #[inline(always)]
            || {
                for (number, (list, windows)) in portions.iter().enumerate() {
                    if !block.push(queries, windows.clone(), *list) && number + 1 < portions.len() {
                        continue;
                    }
                    block.select();
                    prober.ask(
                        array,
                        filter,
                        block.count(),
                        #[inline(always)]
                        |words| {
                            let mut words = words.iter_mut();
                            block.for_each(
                                #[inline(always)]
                                |minimizer| {
                                    if let Some(word) = words.next() {
                                        *word = queries.word(minimizer.position);
                                    }
                                },
                            );
                        },
                    );
                    block.keep(prober.passed().map(|(number, _)| number));
                    let mut hashes = prober.passed().map(|(_, probe)| probe.hash());
                    block.for_each(
                        #[inline(always)]
                        |minimizer| {
                            let (position, windows) = (minimizer.position, block.windows_of(minimizer));
                            let hash = hashes.next().unwrap_or_default();
                            append(&mut lists[minimizer.owner], MinimizerSeed { position, windows, hash });
                        },
                    );
                    block.clear();
                }
            },
        );
    }
}

/// Where minimizers tie, a window needs only one of them, and the last serves the most windows after it.
#[inline(always)]
fn append(seeds: &mut Vec<MinimizerSeed>, mut seed: MinimizerSeed) {
    match seeds.last_mut() {
        Some(last) if seed.windows.end <= last.windows.end => {}
        Some(last) if seed.windows.start <= last.windows.start => {
            seed.windows.start = last.windows.start;
            *last = seed;
        }
        last => {
            seed.windows.start = seed.windows.start.max(last.map_or(0, |last| last.windows.end));
            seeds.push(seed);
        }
    }
}
