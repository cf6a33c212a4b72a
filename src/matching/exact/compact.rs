//! Exact matches in a compact index: every one that is long enough passes through a seed.

mod arrays;
mod front;
pub(super) mod mems;
#[cfg(test)]
mod tests;
pub(super) mod walk;

use std::ops::Range;

use crate::index::{SampledArray, is_reversed};
use crate::matching::ExactMatch;
use crate::seq::{Queries, Strand};

/// The maximal match, `within` a stretch of the queries, that pairs their k-mer at `seed` with the text's
/// at `position`; `None` if these are different k-mers. Its start is in the buffer of the queries.
#[inline(always)]
pub(in crate::matching) fn extend(
    array: &SampledArray<'_>,
    queries: &Queries,
    seed: usize,
    within: &Range<usize>,
    position: usize,
) -> Option<ExactMatch> {
    extend_beyond(array, queries, seed, within, position, 0, 0)
}

/// [`extend`], given that so many bases agree `before` the k-mer's start in the text, and `after` it.
#[inline(always)]
fn extend_beyond(
    array: &SampledArray<'_>,
    queries: &Queries,
    seed: usize,
    within: &Range<usize>,
    position: usize,
    mut before: usize,
    mut after: usize,
) -> Option<ExactMatch> {
    let (text, packed, kmer) = (array.text, queries.packed(), array.sampling.scheme.kmer);
    let strand = Strand::from_bit(is_reversed(text.word(position) ^ packed.word(seed), kmer).into());
    let (at, within) = (queries.on(strand, seed..seed + kmer).start, queries.on(strand, within.clone()));
    let known = array.gaps.known_around(position);
    let room = (within.end - at).min(known.end - position) - after;
    after += text.common_prefix(position + after, packed, at + after, room);
    if after < kmer {
        return None;
    }
    let room = (at - within.start).min(position - known.start) - before;
    before += text.common_suffix(position - before, packed, at - before, room);
    let start = queries.on(strand, at - before..at + after).start;
    Some(ExactMatch { start, len: before + after, position: position - before, strand })
}
