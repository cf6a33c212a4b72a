//! Sharing out `--memory`: first among threads, whose needs are bounded, and the rest as a budget for
//! what the input decides.

use super::{Resources, StepOptions};
use crate::error::Result;
use crate::input::{Decoding, LEAST_AHEAD};
use crate::output::Compressing;
use crate::util::budget::Budget;
use crate::util::first_error::FirstError;
use crate::util::pool;

/// The program, and two files that are decoded ahead.
const FIXED: usize = (12 << 20) + 2 * LEAST_AHEAD;
/// A stack, packed queries, and the blocks of two files that are being read or inflated.
const PER_THREAD: usize = 3 << 20;
/// Under a smaller `--memory`, ordinary reads and files still get through.
const LEAST_BUDGET: usize = 12 << 20;
/// A sample that runs beside others has this much for its long records and its decoders.
const SHARED_BUDGET: usize = 256 << 20;
/// What a thread that inflates part of an ordinary gzip file takes, with its share of the queues.
const PER_GZIP_THREAD: usize = 48 << 20;
/// Each block costs the reader and the writers some microseconds, which shows from this many threads on.
const LARGE_BLOCKS_FROM: usize = 8;
const LARGE_BLOCK: usize = 1 << 20;
/// One sample in gzip keeps about this many threads busy.
const THREADS_PER_SAMPLE: usize = 3;

/// What a pass with a light step takes beside its references.
pub(super) fn least_for_pass(threads: usize) -> usize {
    FIXED + threads * (PER_THREAD + (4 << 20))
}

/// What one pass over a sample may use.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Allotment {
    pub(crate) threads: usize,
    per_thread: usize,
    memory: usize,
    /// Whether other samples keep the spare threads busy.
    pub(crate) is_shared: bool,
}

impl Allotment {
    /// For as many threads as leave a third of the memory to the budget.
    pub(crate) fn new<'a>(
        resources: &Resources,
        steps: impl IntoIterator<Item = &'a dyn StepOptions>,
    ) -> Self {
        let frame = Compressing::memory_per_frame(resources.compression_level);
        let of_step = |step: &dyn StepOptions| step.memory_per_thread() + step.compressed_outputs() * frame;
        let per_thread = PER_THREAD + steps.into_iter().map(of_step).sum::<usize>();
        let fitting = resources.memory.saturating_sub(FIXED) / 3 * 2 / per_thread;
        Self {
            threads: resources.threads.min(fitting).max(1),
            per_thread,
            memory: resources.memory,
            is_shared: false,
        }
    }

    /// Starts the pool, and returns what the run then has.
    pub(crate) fn start_pool(&self, resources: &Resources) -> Result<Resources> {
        pool::start(self.threads).map(|()| resources.with_threads(self.threads))
    }

    /// How many of `samples` to work on at once, and what each of them may use.
    pub(crate) fn among(&self, samples: usize) -> (usize, Self) {
        let fitting = self.memory / (FIXED + self.threads * self.per_thread + SHARED_BUDGET);
        let at_once = samples.min(self.threads.div_ceil(THREADS_PER_SAMPLE)).min(fitting).max(1);
        (at_once, Self { memory: self.memory / at_once, is_shared: at_once > 1, ..*self })
    }

    /// The same, where a database takes so many bytes.
    pub(super) fn without(&self, bytes: usize) -> Self {
        Self { memory: self.memory.saturating_sub(bytes), ..*self }
    }

    /// For a sample of `lanes` lanes.
    pub(super) fn decoding(&self, lanes: usize, first_error: &FirstError) -> Decoding {
        let mut decoding = Decoding::new(self.threads, first_error);
        let mut left = self.memory.saturating_sub(FIXED + self.threads * self.per_thread).max(LEAST_BUDGET);
        // A thread holds blocks of two files, and the queries, results and output of a batch.
        let for_large_blocks = self.threads * 12 * LARGE_BLOCK;
        if self.threads >= LARGE_BLOCKS_FROM && left >= 4 * for_large_blocks {
            (decoding.block, left) = (LARGE_BLOCK, left - for_large_blocks);
        }
        // Inflating ahead can take a quarter of what is left, for the two files of each lane.
        let (spare, for_each_file) =
            (if self.is_shared { 0 } else { self.threads / THREADS_PER_SAMPLE }, left / 8);
        if lanes > 1 {
            decoding.lanes_ahead =
                spare.min(lanes - 1).min((for_each_file / LEAST_AHEAD).saturating_sub(1)).min(8);
        }
        if decoding.lanes_ahead > 0 {
            // Lanes are inflated side by side only as far as they fit into their buffers.
            decoding.ahead = (for_each_file / (1 + decoding.lanes_ahead)).min(64 << 20);
            left -= 2 * decoding.ahead * (1 + decoding.lanes_ahead);
        }
        // With fewer than this, guessing where deflate's blocks begin costs what it gains.
        let gzip_threads = spare.min(for_each_file / PER_GZIP_THREAD / (1 + decoding.lanes_ahead)).min(12);
        if gzip_threads >= 4 {
            decoding.gzip_threads = gzip_threads;
            left -= 2 * gzip_threads * PER_GZIP_THREAD * (1 + decoding.lanes_ahead);
        }
        // Ordinary batches never get to this bound; it keeps chromosomes from piling up.
        decoding.budget = Budget::new(left, (64 << 20) + 8 * self.threads * decoding.block);
        decoding
    }
}
