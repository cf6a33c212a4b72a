//! Cutting the work into tasks that fit the workspace and do not depend on each other.
//!
//! Suffixes are counted by their first bases. A prefix too frequent for one chunk is cut at sampled suffixes, since
//! no longer prefix would cut a homopolymer.

use std::ops::{Range, RangeInclusive};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::buckets::fitting;
use super::difference_cover::DifferenceCover;
use super::scan::{for_each_suffix, in_stripes};
use super::tuning::Tuning;
use super::{compact, filter};
use crate::index::Shape;
use crate::index::format::compact_bucket_bits;
use crate::seq::Text;

#[derive(Serialize, Deserialize)]
pub(super) struct BuildPlan {
    /// A *bucket* is the suffixes that share this many first bits.
    pub(super) bucket_bits: u32,
    pub(super) force_wide: bool,
    pub(super) tasks: Vec<BuildTask>,
}

#[derive(Serialize, Deserialize)]
pub(super) enum BuildTask {
    Chunk(Chunk),
    /// These words of the filter.
    Filter(Range<usize>),
    /// The only kind in the plan of a compact index.
    Compact(compact::KmerChunk),
}

/// Consecutive rows: some whole buckets, or a part of one that is too large.
#[derive(Serialize, Deserialize)]
pub(super) struct Chunk {
    pub(super) first_bucket: usize,
    /// The rows that each bucket contributes.
    pub(super) sizes: Vec<usize>,
    pub(super) first_row: usize,
    /// The position of its least suffix, if it starts inside a bucket.
    pub(super) least: Option<usize>,
    /// The position of the next chunk's least suffix, if it ends inside a bucket.
    pub(super) beyond: Option<usize>,
}

impl BuildTask {
    /// The workspace that it needs.
    pub(super) fn words(&self) -> usize {
        match self {
            Self::Chunk(chunk) => chunk.sizes.iter().sum(),
            Self::Filter(words) => filter::workspace(words.len()),
            Self::Compact(chunk) => chunk.words(),
        }
    }
}

impl BuildPlan {
    /// The ranks that all tasks need. A compact index does without.
    pub(super) fn cover(text: &Text, shape: &Shape, tuning: Tuning) -> DifferenceCover {
        match shape.sampling {
            None => DifferenceCover::rank(text, tuning.period_bits, tuning.sizes),
            Some(_) => DifferenceCover::from_ranks(Vec::new(), tuning.period_bits, tuning.sizes),
        }
    }

    /// Also returns the shape with the number of its suffixes.
    pub(super) fn make(text: &Text, shape: &Shape, cover: &DifferenceCover, tuning: Tuning) -> (Self, Shape) {
        let Some(sampling) = shape.sampling else {
            return (Self::of_suffixes(text, shape, cover, tuning), *shape);
        };
        let (shape, chunks) = compact::plan(text, shape, sampling, tuning);
        let tasks = chunks.into_iter().map(BuildTask::Compact).collect();
        (
            Self { bucket_bits: compact_bucket_bits(shape.table_bits), force_wide: tuning.force_wide, tasks },
            shape,
        )
    }

    fn of_suffixes(text: &Text, shape: &Shape, cover: &DifferenceCover, tuning: Tuning) -> Self {
        // Buckets get a few thousand suffixes each, so that one is sorted within the cache.
        let bucket_bits = shape.table_bits.saturating_sub(10).clamp(1, 16);
        let mut plan = Self { bucket_bits, force_wide: tuning.force_wide, tasks: Vec::new() };
        let sizes =
            plan.histogram(text, tuning, 0..1 << bucket_bits, 1 << bucket_bits, |_, key| plan.bucket_of(key));
        let (mut bucket, mut first_row) = (0, 0);
        while bucket < sizes.len() {
            let fitting = fitting(&sizes[bucket..], tuning.capacity).to_vec();
            let (first_bucket, whole) = (bucket, fitting.len());
            let parts = match whole {
                0 => plan.split(text, cover, bucket, sizes[bucket], tuning),
                _ => {
                    vec![Chunk { first_bucket, sizes: fitting, first_row: 0, least: None, beyond: None }]
                }
            };
            for part in parts {
                let task = BuildTask::Chunk(Chunk { first_row, ..part });
                first_row += task.words();
                plan.tasks.push(task);
            }
            bucket += whole.max(1);
        }
        let slices = shape.filter_words.div_ceil(filter::longest_slice(tuning.capacity));
        let cut = |slice: usize| shape.filter_words * slice / slices;
        plan.tasks.extend((0..slices).map(|slice| BuildTask::Filter(cut(slice)..cut(slice + 1))));
        plan
    }

    pub(super) fn describe(&self, task: usize) -> String {
        format!("chunk {} of {}", task + 1, self.tasks.len())
    }

    #[inline(always)]
    pub(super) fn bucket_of(&self, key: u64) -> usize {
        (key >> (64 - self.bucket_bits)) as usize
    }

    /// The first 16 bits of the suffixes in some buckets.
    pub(super) fn prefixes(&self, buckets: Range<usize>) -> RangeInclusive<u16> {
        let shift = 16 - self.bucket_bits;
        (buckets.start << shift) as u16..=((buckets.end << shift) - 1) as u16
    }

    /// Counts the suffixes of some buckets by the class that their position and key give.
    fn histogram(
        &self,
        text: &Text,
        tuning: Tuning,
        buckets: Range<usize>,
        classes: usize,
        class: impl Fn(usize, u64) -> usize + Sync,
    ) -> Vec<usize> {
        let count = |counts: &mut Vec<usize>, stripe| {
            for_each_suffix(
                text,
                stripe,
                self.prefixes(buckets.clone()),
                #[inline(always)]
                |position, key| counts[class(position, key)] += 1,
            );
        };
        let counts = in_stripes(text, tuning.sizes, || vec![0; classes], count);
        (0..classes).map(|class| counts.iter().map(|counts| counts[class]).sum()).collect()
    }

    /// Cuts a bucket at sampled suffixes. A longer prefix would not cut a homopolymer.
    fn split(
        &self,
        text: &Text,
        cover: &DifferenceCover,
        bucket: usize,
        size: usize,
        tuning: Tuning,
    ) -> Vec<Chunk> {
        const SAMPLES_PER_PART: usize = 128;
        let ties = cover.ties(text, self.force_wide);
        let mut parts = (size + size / 3).div_ceil(tuning.capacity);
        loop {
            let threshold = (u64::MAX / size as u64).saturating_mul((parts * SAMPLES_PER_PART) as u64);
            let sample = |samples: &mut Vec<usize>, stripe| {
                for_each_suffix(text, stripe, self.prefixes(bucket..bucket + 1), |position, _| {
                    samples.extend(
                        (xxhash_rust::xxh3::xxh3_64(&position.to_le_bytes()) <= threshold)
                            .then_some(position),
                    );
                });
            };
            let mut samples = in_stripes(text, tuning.sizes, Vec::new, sample).concat();
            samples.par_sort_unstable_by(|&one, &other| cover.compare(ties, one, other));
            let mut cuts: Vec<usize> =
                (1..parts).filter_map(|part| samples.get(part * samples.len() / parts).copied()).collect();
            cuts.dedup();
            let part_of =
                |position, _| cuts.partition_point(|&cut| cover.compare(ties, cut, position).is_le());
            let sizes = self.histogram(text, tuning, bucket..bucket + 1, cuts.len() + 1, part_of);
            if sizes.iter().all(|&size| size <= tuning.capacity) {
                let chunk = |(part, size): (usize, usize)| Chunk {
                    first_bucket: bucket,
                    sizes: vec![size],
                    first_row: 0,
                    least: part.checked_sub(1).map(|before| cuts[before]),
                    beyond: cuts.get(part).copied(),
                };
                return sizes.into_iter().enumerate().map(chunk).collect();
            }
            parts *= 2;
        }
    }
}
