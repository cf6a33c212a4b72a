//! Finding the groups of many seeds, and searching large groups, in lockstep.
//!
//! As in the full index, each step prefetches what one search needs next and moves on to the others.

use std::cmp::Ordering;
use std::ops::Range;

use super::{Flank, MinimizerSeed, SampledArray, is_reversed};
use crate::index::format::TAG_BITS;
use crate::index::{Probe, Rows};
use crate::seq::Packed;
use crate::sys::cpu::accelerated;

/// Searches in lockstep.
const LOCKSTEP: usize = 128;
/// A table slot with at most this many rows has its tags counted.
const FEW_TAGS: usize = 32;

/// A binary search for a flank of a query in one order of a large group.
#[derive(Debug, Clone)]
pub(crate) struct Bisection {
    /// The rows of that order.
    pub(crate) rows: Range<usize>,
    /// The rows that the search has not ruled out. At the end the range is empty, and the longest matches are
    /// beside it.
    open: Range<usize>,
    order: usize,
    flank: Flank,
    /// How a row that starts with the whole flank compares with it. `Equal` ends the search.
    on_match: Ordering,
    /// How far the rows just below and above `open` match, which all between them do too.
    shared: [usize; 2],
    /// The longest match, up to the depth that rows are sorted by, and the position of a k-mer with it.
    pub(crate) longest: usize,
    pub(crate) position: usize,
    probe_position: usize,
}

impl Bisection {
    /// Looks for the longest match of `flank`.
    #[inline(always)]
    pub(crate) fn new(
        array: &SampledArray<'_>,
        queries: Packed<'_>,
        group: &Range<usize>,
        mut flank: Flank,
    ) -> Self {
        let (order, half) = (flank.order(queries, array.sampling.scheme.kmer), group.len() / 2);
        let rows = group.start + order * half..group.start + (order + 1) * half;
        flank.len = flank.len.min(array.sampling.depth);
        Self {
            open: rows.clone(),
            rows,
            order,
            flank,
            on_match: Ordering::Equal,
            shared: [0; 2],
            longest: 0,
            position: 0,
            probe_position: 0,
        }
    }

    /// Where the flank would be inserted.
    #[inline(always)]
    pub(crate) fn row(&self) -> usize {
        self.open.start
    }

    #[inline(always)]
    fn probe(&self) -> usize {
        self.open.start.midpoint(self.open.end)
    }

    #[inline(always)]
    fn compare(&mut self, array: &SampledArray<'_>, queries: Packed<'_>) {
        let (row, position, kmer) = (self.probe(), self.probe_position, array.sampling.scheme.kmer);
        let reverse = is_reversed(array.text.word(position), kmer) != (self.order == 1);
        let stored = Flank::new(position, kmer, reverse, &array.gaps.known_around(position));
        let limit = stored.len.min(self.flank.len);
        let mut shared = self.shared[0].min(self.shared[1]).min(limit);
        let order = loop {
            let (one, other) = (stored.word(array.text, shared), self.flank.word(queries, shared));
            shared += (one ^ other).leading_zeros() as usize / 2;
            if shared >= limit {
                shared = limit;
                // A flank that ends first sorts first.
                break if limit == self.flank.len { self.on_match } else { Ordering::Less };
            }
            if one != other {
                break one.cmp(&other);
            }
        };
        (self.longest, self.position) = std::hint::select_unpredictable(
            shared > self.longest,
            (shared, position),
            (self.longest, self.position),
        );
        self.shared[usize::from(order.is_gt())] = shared;
        let start =
            std::hint::select_unpredictable(order.is_gt(), self.open.start, row + usize::from(order.is_lt()));
        self.open = start..std::hint::select_unpredictable(order.is_lt(), self.open.end, row);
    }
}

/// A seed, and a stretch of the query around its k-mer that every wanted match holds.
pub(crate) struct Needle<'a> {
    pub(crate) seed: &'a MinimizerSeed,
    pub(crate) stretch: Range<usize>,
}

/// Working memory for look-ups in a compact index.
#[derive(Default)]
pub(crate) struct SampleLookup {
    active: Vec<usize>,
    bounds: Vec<Bisection>,
}

impl SampleLookup {
    /// Replaces `groups` by those of `seeds`. One may be empty, or hold other k-mers too.
    #[inline(always)]
    pub(crate) fn find_groups<'a>(
        array: &SampledArray<'_>,
        seeds: impl Iterator<Item = &'a MinimizerSeed> + Clone,
        groups: &mut Vec<Range<usize>>,
    ) {
        Self::find_groups_of(array, seeds.map(|seed| Probe::of_hash(seed.hash)), groups);
    }

    /// The same for k-mers that the filter was asked about.
    #[inline(always)]
    pub(crate) fn find_groups_of(
        array: &SampledArray<'_>,
        seeds: impl Iterator<Item = Probe> + Clone,
        groups: &mut Vec<Range<usize>>,
    ) {
        let (rows, slot) = (array.rows, |seed: Probe| (seed.hash() >> (64 - array.table_bits)) as usize);
        groups.clear();
        for seed in seeds.clone() {
            rows.prefetch_slot(slot(seed));
        }
        for seed in seeds.clone() {
            let of_slot = rows.of_slots(slot(seed), slot(seed));
            rows.page_in(of_slot.start);
            rows.prefetch(of_slot.start);
            rows.prefetch(of_slot.end);
            groups.push(of_slot);
        }
        for (seed, group) in seeds.zip(groups) {
            *group = with_tag(rows, group.clone(), (seed.hash() >> (64 - array.table_bits - TAG_BITS)) as u8);
        }
    }

    /// Runs searches to their ends.
    pub(crate) fn bisect(
        &mut self,
        array: &SampledArray<'_>,
        queries: Packed<'_>,
        searches: &mut [Bisection],
    ) {
        accelerated(
            #[inline(always)]
            || {
                for searches in searches.chunks_mut(LOCKSTEP) {
                    self.active.clear();
                    self.active.extend(0..searches.len());
                    while !self.active.is_empty() {
                        let mut kept = 0;
                        for turn in 0..self.active.len() {
                            let search = &searches[self.active[turn]];
                            array.rows.prefetch(search.probe());
                            self.active[kept] = self.active[turn];
                            kept += usize::from(!search.open.is_empty());
                        }
                        self.active.truncate(kept);
                        for &number in &self.active {
                            searches[number].probe_position = array.prefetch_text(searches[number].probe());
                        }
                        for &number in &self.active {
                            searches[number].compare(array, queries);
                        }
                    }
                }
            },
        );
    }

    /// Replaces `candidates` by rows that hold every occurrence of each needle's stretch, on both strands,
    /// once. In a large group they are those that match its longer side.
    pub(crate) fn find_candidates(
        &mut self,
        array: &SampledArray<'_>,
        queries: Packed<'_>,
        needles: &[Needle<'_>],
        candidates: &mut Vec<Range<usize>>,
    ) {
        Self::find_groups(array, needles.iter().map(|needle| needle.seed), candidates);
        let large = needles.iter().zip(&*candidates).filter(|(_, group)| array.is_large(group));
        let searches = large.map(|(Needle { seed, stretch }, group)| {
            (group.clone(), Flank::longer(seed.position, array.sampling.scheme.kmer, stretch))
        });
        self.narrow(array, queries, searches);
        let large = candidates.iter_mut().filter(|group| array.is_large(group));
        large.zip(self.narrowed()).for_each(|(group, rows)| *group = rows);
    }

    /// Searches each of some large groups for the rows that start with a flank.
    pub(crate) fn narrow(
        &mut self,
        array: &SampledArray<'_>,
        queries: Packed<'_>,
        searches: impl Iterator<Item = (Range<usize>, Flank)>,
    ) {
        let mut bounds = std::mem::take(&mut self.bounds);
        bounds.clear();
        for (group, flank) in searches {
            let search = Bisection::new(array, queries, &group, flank);
            bounds.extend(
                [Ordering::Greater, Ordering::Less].map(|on_match| Bisection { on_match, ..search.clone() }),
            );
        }
        self.bisect(array, queries, &mut bounds);
        self.bounds = bounds;
    }

    /// The rows that [`narrow`](Self::narrow) found, for each of its searches.
    pub(crate) fn narrowed(&self) -> impl Iterator<Item = Range<usize>> {
        self.bounds.as_chunks().0.iter().map(|[first, beyond]| first.row()..beyond.row())
    }
}

/// The rows of a slot that have `tag`.
#[inline(always)]
fn with_tag(rows: Rows<'_>, slot: Range<usize>, tag: u8) -> Range<usize> {
    if slot.len() <= FEW_TAGS {
        return rows.with_tags(slot, (tag, tag));
    }
    // Such a slot is mostly one large group, which is likely the one that is wanted.
    let start = slot.start + gallop(slot.len(), |skipped| rows.tag(slot.start + skipped) < tag);
    start..slot.end - gallop(slot.end - start, |skipped| rows.tag(slot.end - 1 - skipped) > tag)
}

/// The first number below `len` that `passes` denies, or `len`; quickly if it is small.
#[inline(always)]
fn gallop(len: usize, passes: impl Fn(usize) -> bool) -> usize {
    let (mut low, mut high) = (0, 0);
    while high < len && passes(high) {
        (low, high) = (high + 1, 2 * high + 2);
    }
    high = high.min(len);
    while low < high {
        let middle = low.midpoint(high);
        (low, high) = if passes(middle) { (middle + 1, high) } else { (low, middle) };
    }
    low
}
