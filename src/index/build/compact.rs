//! The chunks of a compact index.
//!
//! Minimizers are counted by the first bits of their keys, which name their *bucket*, and a chunk is
//! some consecutive buckets. Its minimizers are gathered by a scan of the text and sorted by key, and then
//! its large [groups](groups) by their flanks. These take two rows for each minimizer, so where a chunk's
//! rows begin is known only when the chunks before it are done.

mod groups;
mod sections;
mod spilled;

use std::ops::Range;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::buckets::{fitting, gather};
use super::scan::in_stripes;
use super::store::{Extent, FileWriter};
use super::tuning::Tuning;
use crate::error::Result;
use crate::index::compact::{KEY_BITS_AFTER_SLOT, hash_kmer};
use crate::index::format::{TAG_BITS, compact_bucket_bits};
use crate::index::{Sampling, Section, Shape};
use crate::input::MAX_TEXT;
use crate::seq::{MAX_WINDOWS, Minimizers, Scheme, Text};
use crate::sys::cpu::accelerated;
use crate::util::pool::beside;
use crate::util::sizes::Sizes;
use groups::GroupSorter;
use sections::SectionWriter;

/// An *item* is a minimizer's position in these bits, below the bits of its key that follow its bucket's.
const POSITION_MASK: u64 = 2 * MAX_TEXT as u64 - 1;

#[derive(Serialize, Deserialize)]
pub(super) struct KmerChunk {
    first_bucket: usize,
    /// The minimizers in each bucket.
    sizes: Vec<usize>,
    /// Whether it is one bucket that is too large for the workspace, and is sorted on disk.
    spills: bool,
    /// The most rows that the chunks before it can have.
    pub(super) latest_first_row: usize,
}

impl KmerChunk {
    /// The workspace that it needs.
    pub(super) fn words(&self) -> usize {
        if self.spills { 0 } else { self.sizes.iter().sum() }
    }

    fn buckets(&self) -> Range<usize> {
        self.first_bucket..self.first_bucket + self.sizes.len()
    }
}

/// Counts the minimizers, which completes the shape but for its rows, and cuts them into chunks.
pub(super) fn plan(
    text: &Text,
    shape: &Shape,
    sampling: Sampling,
    tuning: Tuning,
) -> (Shape, Vec<KmerChunk>) {
    let finest = compact_bucket_bits(u32::MAX);
    let count = |(scanner, counts): &mut (MinimizerScanner, Vec<usize>), stripe| {
        scanner.scan(text, stripe, 0, 0..1, |_, hash| counts[(hash >> (64 - finest)) as usize] += 1);
    };
    let counts = in_stripes(
        text,
        tuning.sizes,
        || (MinimizerScanner::new(sampling.scheme), vec![0; 1 << finest]),
        count,
    );
    let counts: Vec<usize> =
        (0..1 << finest).map(|bucket| counts.iter().map(|(_, counts)| counts[bucket]).sum()).collect();
    let shape = shape.sampled(sampling, counts.iter().sum());
    let merged = counts.chunks(1 << (finest - compact_bucket_bits(shape.table_bits)));
    let sizes: Vec<usize> = merged.map(|counts| counts.iter().sum()).collect();

    let (mut chunks, mut first_bucket, mut latest_first_row) = (Vec::new(), 0, 0);
    while first_bucket < sizes.len() {
        let whole = fitting(&sizes[first_bucket..], tuning.capacity).len();
        let sizes = sizes[first_bucket..][..whole.max(1)].to_vec();
        let chunk = KmerChunk { first_bucket, sizes, spills: whole == 0, latest_first_row };
        first_bucket = chunk.buckets().end;
        latest_first_row += 2 * chunk.sizes.iter().sum::<usize>();
        chunks.push(chunk);
    }
    (shape, chunks)
}

/// What the steps of one chunk share.
#[derive(Clone, Copy)]
pub(super) struct ChunkContext<'a> {
    pub(super) text: &'a Text,
    pub(super) shape: &'a Shape,
    pub(super) sampling: Sampling,
    pub(super) sizes: &'a Sizes,
    pub(super) writer: &'a FileWriter<'a>,
}

impl ChunkContext<'_> {
    /// Sorts and writes a chunk, with its rows from `first_row` on.
    pub(super) fn build(
        self,
        chunk: &KmerChunk,
        first_row: usize,
        mut items: &mut [u64],
    ) -> Result<Vec<Extent>> {
        if chunk.spills {
            return spilled::build(self, chunk.first_bucket, first_row);
        }
        let (bucket_bits, entry) = (self.bucket_bits(), self.shape.entry_size());
        let certain = first_row * entry..(first_row + items.len()) * entry;
        let reserve =
            || self.reserve_table(chunk).and_then(|()| self.writer.reserve(Section::Entries, certain));
        let reserved = beside(reserve, || self.gather(chunk, items)).0?;
        let mut buckets: Vec<&mut [u64]> =
            chunk.sizes.iter().map(|&size| items.split_off_mut(..size).unwrap_or_default()).collect();
        let per_bundle = ((self.sizes.bundle << bucket_bits) / self.shape.suffixes.max(1)).max(1);
        let sort = |bundle: &mut [&mut [u64]]| bundle.iter_mut().map(|items| self.sort(items)).sum();
        let rows: Vec<usize> = buckets.par_chunks_mut(per_bundle).with_max_len(1).map(sort).collect();
        self.writer.reserve(Section::Entries, reserved..(first_row + rows.iter().sum::<usize>()) * entry)?;
        let first_rows: Vec<usize> =
            rows.iter().scan(first_row, |next, rows| Some(std::mem::replace(next, *next + rows))).collect();
        let bundles = buckets.par_chunks_mut(per_bundle).zip(first_rows).enumerate().with_max_len(1);
        let extents = bundles.map(|(number, (bundle, first_row))| {
            self.write(bundle, chunk.first_bucket + number * per_bundle, first_row)
        });
        Ok(extents.collect::<Result<Vec<_>>>()?.concat())
    }

    /// Reserves the chunk's parts of the table and the filter.
    fn reserve_table(self, chunk: &KmerChunk) -> Result<()> {
        let (shape, Range { start, end }) = (self.shape, chunk.buckets());
        for (section, size) in
            [(Section::Table, shape.width << shape.table_bits), (Section::Filter, 8 * shape.filter_words)]
        {
            let per_bucket = size >> self.bucket_bits();
            self.writer.reserve(section, start * per_bucket..end * per_bucket)?;
        }
        Ok(())
    }

    fn gather(self, chunk: &KmerChunk, items: &mut [u64]) {
        let bucket_bits = self.bucket_bits();
        gather(
            self.text,
            self.sizes,
            &chunk.sizes,
            items,
            || MinimizerScanner::new(self.sampling.scheme),
            |scanner, stripe, writer| {
                scanner.scan(
                    self.text,
                    stripe,
                    bucket_bits,
                    chunk.buckets(),
                    #[inline(always)]
                    |position, hash| {
                        writer.deal(
                            (hash >> (64 - bucket_bits)) as usize - chunk.first_bucket,
                            self.item(hash, position),
                        )
                    },
                );
            },
        );
    }

    /// Sorts a bucket by key and position, and returns the rows that it will have.
    fn sort(self, items: &mut [u64]) -> usize {
        items.sort_unstable();
        let groups = items.chunk_by(|&one, &other| self.group(one) == self.group(other));
        items.len() + groups.map(<[u64]>::len).filter(|&len| len > self.sampling.small_group).sum::<usize>()
    }

    fn write(self, buckets: &mut [&mut [u64]], first_bucket: usize, first_row: usize) -> Result<Vec<Extent>> {
        let mut sections = SectionWriter::new(self, first_bucket..first_bucket + buckets.len(), first_row);
        let sorter = GroupSorter::new(self.text, self.sampling);
        for (bucket, items) in (first_bucket..).zip(buckets) {
            items.iter().for_each(|&item| sections.add_to_filter(self.key(bucket, item)));
            for group in items.chunk_by_mut(|&one, &other| self.group(one) == self.group(other)) {
                let key = self.key(bucket, group[0]);
                group.iter_mut().for_each(|item| *item &= POSITION_MASK);
                match group.len() > self.sampling.small_group {
                    true => sorter.in_both_orders(group, |position| sections.add_row(key, position))?,
                    false => {
                        group.iter().try_for_each(|&position| sections.add_row(key, position as usize))?
                    }
                }
            }
        }
        sections.finish()
    }

    #[inline(always)]
    fn bucket_bits(self) -> u32 {
        compact_bucket_bits(self.shape.table_bits)
    }

    #[inline(always)]
    fn item(self, hash: u64, position: usize) -> u64 {
        (hash & !(u64::MAX >> (self.shape.table_bits + KEY_BITS_AFTER_SLOT))) << self.bucket_bits()
            | position as u64
    }

    /// An item's key, in the highest bits.
    #[inline(always)]
    fn key(self, bucket: usize, item: u64) -> u64 {
        (bucket as u64) << (64 - self.bucket_bits()) | (item & !POSITION_MASK) >> self.bucket_bits()
    }

    /// The number of an item's group in its bucket.
    #[inline(always)]
    fn group(self, item: u64) -> u64 {
        item >> (64 + self.bucket_bits() - self.shape.table_bits - TAG_BITS)
    }
}

/// One thread's working memory for finding the minimizers of the text.
struct MinimizerScanner {
    scheme: Scheme,
    block: Minimizers,
    kept: Vec<(usize, u64)>,
}

impl MinimizerScanner {
    fn new(scheme: Scheme) -> Self {
        Self { scheme, block: Minimizers::new(scheme), kept: vec![(0, 0); MAX_WINDOWS + 1] }
    }

    /// Visits the position and hash of each minimizer that starts in `stripe`, and whose first `bits` bits
    /// of hash are in `buckets`.
    #[inline(always)]
    fn scan(
        &mut self,
        text: &Text,
        stripe: Range<usize>,
        bits: u32,
        buckets: Range<usize>,
        mut visit: impl FnMut(usize, u64),
    ) {
        let (Self { scheme, block, kept }, packed) = (self, text.packed());
        let portion = MAX_WINDOWS - scheme.window;
        accelerated(
            #[inline(always)]
            || {
                for run in text.gaps().between(stripe) {
                    let known = text.gaps().known_around(run.start);
                    for start in run.clone().step_by(portion) {
                        let own = start..run.end.min(start + portion);
                        let first_window = known.start.max((start + 1).saturating_sub(scheme.window));
                        let windows =
                            first_window..own.end.min((known.end + 1).saturating_sub(scheme.span()));
                        if windows.is_empty() {
                            continue;
                        }
                        block.clear();
                        block.push(packed, windows, 0);
                        block.select();
                        // Most belong to other chunks, at random, so they are dropped without a branch.
                        let mut count = 0;
                        block.for_each(
                            #[inline(always)]
                            |minimizer| {
                                let hash = hash_kmer(packed.word(minimizer.position), scheme.kmer);
                                let bucket = (hash >> 1 >> (63 - bits)) as usize;
                                kept[count] = (minimizer.position, hash);
                                count += usize::from(
                                    (bucket.wrapping_sub(buckets.start) < buckets.len())
                                        & (minimizer.position.wrapping_sub(own.start) < own.len()),
                                );
                            },
                        );
                        kept[..count].iter().for_each(|&(position, hash)| visit(position, hash));
                    }
                }
            },
        );
    }
}
