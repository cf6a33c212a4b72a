//! What an index will take on disk and its build in memory, for those who have to ask a scheduler.

use super::budget::PER_THREAD;
use crate::index::{AnyIndex, Sampling, Shape};
use crate::seq::{Alphabet, Census};

#[derive(Debug, Clone, Copy)]
pub(crate) struct Forecast {
    pub(crate) bases: usize,
    pub(crate) index_bytes: usize,
    /// With one thread, and what each further one adds.
    pub(crate) build_memory: usize,
    pub(crate) per_thread: usize,
}

impl Forecast {
    pub(crate) fn of_index(index: &AnyIndex) -> Self {
        Self::new(index.text().census(index.catalog()), index.shape(), 0)
    }

    /// `other_peak` is the most memory that the work before sorting takes.
    pub(crate) fn of_census(
        census: Census,
        alphabet: Alphabet,
        sampling: Option<Sampling>,
        other_peak: usize,
    ) -> Self {
        let full = Shape::of_census(census, alphabet, false);
        let shape = sampling.map_or(full, |sampling| {
            // Ties add a few minimizers in a hundred to a genome's. At worst all lie in large groups.
            let samples = (1.05 * sampling.scheme.density() * full.rows as f64) as usize;
            Shape { rows: 2 * samples, ..full.sampled(sampling, samples) }
        });
        Self::new(census, &shape, other_peak)
    }

    fn new(census: Census, shape: &Shape, other_peak: usize) -> Self {
        Self {
            bases: shape.text_len - shape.records,
            index_bytes: shape.file_size(),
            build_memory: census.least_memory_for(shape.alphabet, shape.sampling).max(other_peak),
            per_thread: PER_THREAD,
        }
    }
}
