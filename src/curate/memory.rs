//! The memory that adding and excluding take, which is mostly their temporary indexes.

use crate::error::Result;
use crate::index::Sampling;
use crate::index::build::{Forecast, Limits, read_for, too_little};
use crate::input::{Sequences, Source};
use crate::seq::{Alphabet, Catalog, Census, Text};

/// A batch of segments, its matches, and a small index that is being built.
const WORKING: usize = 32 << 20;

/// The peak with one thread, for a reference that has grown to `census`.
pub(super) fn least(census: Census, sampling: Sampling) -> usize {
    let Forecast { build_memory, index_bytes, .. } =
        Forecast::of_census(census, Alphabet::Dna, Some(sampling), 0);
    WORKING + build_memory + index_bytes + census.catalog_bytes()
}

/// What is left for the pages of a temporary index, which can be larger than forecast.
pub(super) fn for_pages(census: Census, sampling: Sampling, limits: Limits) -> usize {
    let forecast = Forecast::of_census(census, Alphabet::Dna, Some(sampling), 0);
    limits.memory.saturating_add(forecast.index_bytes).saturating_sub(least(census, sampling))
}

pub(super) fn read_reference(
    sources: &[Source],
    sampling: Sampling,
    limits: Limits,
) -> Result<(Text, Catalog)> {
    let (least, refusal) = (|census| least(census, sampling), |least| too_little(least, limits));
    read_for(sources, Sequences::Reference, Alphabet::Dna, limits, least, refusal)
        .map(|(text, catalog, _)| (text, catalog))
}
