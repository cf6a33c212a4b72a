//! One chunk: gather its suffixes into buckets, sort each, and write its rows and table slots.

use std::ops::Range;

use rayon::prelude::*;

use super::buckets::gather;
use super::difference_cover::DifferenceCover;
use super::plan::{BuildPlan, Chunk};
use super::scan::for_each_suffix;
use super::store::{Extent, FileWriter};
use super::ties::Ties;
use crate::error::Result;
use crate::index::format::TAG_BITS;
use crate::index::{Section, Shape};
use crate::seq::Text;
use crate::sys::cpu::accelerated;
use crate::util::sizes::Sizes;

/// Buckets are numbered from the chunk's first. An item's key is what follows its bucket's bits.
pub(super) struct ChunkSorter<'a> {
    pub(super) text: &'a Text,
    pub(super) shape: &'a Shape,
    pub(super) cover: &'a DifferenceCover,
    pub(super) plan: &'a BuildPlan,
    pub(super) chunk: &'a Chunk,
    pub(super) ties: Ties<'a>,
    pub(super) sizes: &'a Sizes,
}

impl ChunkSorter<'_> {
    pub(super) fn build(&self, mut items: &mut [u64], writer: &FileWriter<'_>) -> Result<Vec<Extent>> {
        let chunk = self.chunk;
        self.gather(items);
        let mut bundles = Vec::new();
        let (mut first, mut first_row, mut rows) = (0, chunk.first_row, 0);
        for (bucket, size) in chunk.sizes.iter().enumerate() {
            rows += size;
            if rows.max(self.slots(first..bucket + 1).len()) >= self.sizes.bundle
                || bucket + 1 == chunk.sizes.len()
            {
                bundles.push((first..bucket + 1, first_row, items.split_off_mut(..rows).unwrap_or_default()));
                (first, first_row, rows) = (bucket + 1, first_row + rows, 0);
            }
        }
        let extents = bundles
            .into_par_iter()
            .with_max_len(1)
            .map(|(buckets, first_row, items)| self.finish(buckets, first_row, items, writer));
        Ok(extents.collect::<Result<Vec<_>>>()?.concat())
    }

    fn gather(&self, items: &mut [u64]) {
        let Self { plan, chunk, ties, .. } = *self;
        let prefixes = plan.prefixes(chunk.first_bucket..chunk.first_bucket + chunk.sizes.len());
        let partial = chunk.least.is_some() || chunk.beyond.is_some();
        gather(
            self.text,
            self.sizes,
            &chunk.sizes,
            items,
            || (),
            |(), stripe, writer| {
                for_each_suffix(
                    self.text,
                    stripe,
                    prefixes.clone(),
                    #[inline(always)]
                    |position, key| {
                        if !partial || self.within_cuts(position) {
                            let item = ties.item(key << plan.bucket_bits, position);
                            writer.deal(plan.bucket_of(key) - chunk.first_bucket, item);
                        }
                    },
                );
            },
        );
    }

    #[inline(never)]
    fn within_cuts(&self, position: usize) -> bool {
        let below = |cut| self.cover.compare(self.ties, position, cut).is_lt();
        !self.chunk.least.is_some_and(below) && self.chunk.beyond.is_none_or(below)
    }

    /// The table slots whose first row these buckets decide. The table's last number counts as a slot.
    fn slots(&self, buckets: Range<usize>) -> Range<usize> {
        let table_bits = self.shape.table_bits;
        let first_slot = |bucket| (self.chunk.first_bucket + bucket) << (table_bits - self.plan.bucket_bits);
        let slot_after = |cut| (self.ties.key(cut) >> (64 - table_bits)) as usize + 1;
        let end = first_slot(buckets.end) + (first_slot(buckets.end) >> table_bits);
        self.chunk.least.map_or(first_slot(buckets.start), slot_after)
            ..self.chunk.beyond.map_or(end, slot_after)
    }

    /// Sorts and writes a bundle. The entries, being shorter, overwrite the items that they come from.
    fn finish(
        &self,
        buckets: Range<usize>,
        first_row: usize,
        items: &mut [u64],
        writer: &FileWriter<'_>,
    ) -> Result<[Extent; 2]> {
        let (width, entry) = (self.shape.width, self.shape.entry_size());
        let slot_bits = self.shape.table_bits - self.plan.bucket_bits;
        let slots = self.slots(buckets.clone());
        // One past each slot's last row, at the index of the next slot. Parts of a bucket also have
        // rows in the slot before their first and in their last, hence the spare entry at the end.
        let mut starts = vec![first_row; slots.len() + 1];
        let (mut row, mut scratch) = (0, Vec::new());
        for bucket in buckets {
            let end = row + self.chunk.sizes[bucket];
            self.sort(&mut items[row..end], &mut scratch);
            let first_slot = (self.chunk.first_bucket + bucket) << slot_bits;
            while row < end {
                let item = items[row];
                let key = (item >> (64 - TAG_BITS - slot_bits)) as usize;
                let bytes = ((self.ties.position(item) << TAG_BITS | key & 0xff) as u64).to_le_bytes();
                bytemuck::cast_slice_mut(items)[row * entry..][..8].copy_from_slice(&bytes);
                row += 1;
                starts[first_slot + (key >> TAG_BITS) + 1 - slots.start] = first_row + row;
            }
        }
        let mut table = Vec::with_capacity(width * slots.len() + 8);
        let mut start = first_row;
        for &next in &starts[..slots.len()] {
            start = start.max(next);
            table.extend_from_slice(&start.to_le_bytes());
            table.truncate(table.len() - 8 + width);
        }
        Ok([
            writer.write(Section::Table, width * slots.start, &table)?,
            writer.write(Section::Entries, entry * first_row, &bytemuck::cast_slice(items)[..entry * row])?,
        ])
    }

    /// Sorts one bucket, and leaves the keys as they were.
    fn sort(&self, items: &mut [u64], scratch: &mut Vec<u128>) {
        const LOOK_AHEAD: usize = 64;
        let (ties, known) = (self.ties, self.ties.key_symbols(self.plan.bucket_bits));
        let by_ranks =
            |one: &u64, other: &u64| self.cover.compare_tied(ties.position(*one), ties.position(*other));
        let deep = |group: &mut [u64]| match group.len() > 4 * self.sizes.bundle {
            true => group.par_sort_unstable_by(by_ranks),
            false => group.sort_unstable_by(by_ranks),
        };
        match items.len() > 4 * self.sizes.bundle {
            true => items.par_sort_unstable(),
            false => items.sort_unstable(),
        }
        let (mut start, mut fetched) = (0, 1);
        accelerated(
            #[inline(always)]
            || {
                while let Some(offset) =
                    items[start..].windows(2).position(|pair| ties.same_key(pair[0], pair[1]))
                {
                    start += offset;
                    let key = items[start];
                    let end =
                        start + items[start..].iter().take_while(|&&item| ties.same_key(key, item)).count();
                    let horizon = items.len().min(end + LOOK_AHEAD);
                    for pair in items[fetched.max(end) - 1..horizon]
                        .windows(2)
                        .filter(|pair| ties.same_key(pair[0], pair[1]))
                    {
                        ties.prefetch(pair[0], known);
                        ties.prefetch(pair[1], known);
                    }
                    fetched = horizon;
                    ties.sort(&mut items[start..end], known, scratch, &deep);
                    items[start..end]
                        .iter_mut()
                        .for_each(|item| *item = ties.item(key, ties.position(*item)));
                    start = end;
                }
            },
        );
    }
}
