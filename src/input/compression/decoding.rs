//! What the decoders of one pass share: threads, memory, progress and the first error.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use bytes::Bytes;

use super::stream::{BLOCK, ByteChunk};
use crate::util::budget::Budget;
use crate::util::first_error::FirstError;
use crate::util::warnings::Recorder;

/// The least that a decoder runs ahead. One program may feed both mates' pipes in bursts of this size.
pub(crate) const LEAST_AHEAD: usize = 4 << 20;

#[derive(Clone)]
pub(crate) struct Decoding {
    /// The threads of the pool that jobs are queued for; 0 leaves all to the thread that reads.
    pub(crate) threads: usize,
    /// The bytes that one job reads of a regular file.
    pub(crate) block: usize,
    /// The bytes of text that each file is decoded ahead by.
    pub(crate) ahead: usize,
    /// How many further lanes of gzip are decoded while one is read.
    pub(crate) lanes_ahead: usize,
    /// The threads, of its own, that inflate one ordinary gzip file; with fewer than 2 it is read in order.
    pub(crate) gzip_threads: usize,
    /// What a job does with a block of text, to spare the thread that takes the blocks in order.
    pub(crate) prepare: fn(Bytes) -> ByteChunk,
    pub(crate) budget: Arc<Budget>,
    /// What the steps take of it for each base of a long read.
    pub(crate) memory_per_base: usize,
    pub(crate) first_error: FirstError,
    consumed: Arc<AtomicUsize>,
}

impl Decoding {
    /// Without a limit on memory.
    pub(crate) fn new(threads: usize, first_error: &FirstError) -> Self {
        Self {
            threads,
            block: BLOCK,
            ahead: LEAST_AHEAD,
            lanes_ahead: 0,
            gzip_threads: 0,
            prepare: ByteChunk::parsed,
            budget: Budget::new(usize::MAX, usize::MAX),
            memory_per_base: 0,
            first_error: first_error.clone(),
            consumed: Arc::default(),
        }
    }

    /// For a reference, whose blocks one thread joins: a few more are enough to keep it busy.
    pub(crate) fn of_reference() -> Self {
        let threads = crate::util::pool::threads().map_or(0, |threads| threads.min(4));
        let prepare = if threads > 1 { ByteChunk::packed } else { ByteChunk::from };
        Self { prepare, ..Self::new(threads, &FirstError::default()) }
    }

    /// For a reference that is read while other threads read others.
    pub(crate) fn of_one_among_many() -> Self {
        Self { prepare: ByteChunk::from, ..Self::new(0, &FirstError::default()) }
    }

    /// The memory that records of so many bytes and bases take until they are written. Half as much again is for
    /// their packed strands, or for the copy of a BAM record.
    pub(crate) fn footprint(&self, bytes: usize, bases: usize) -> usize {
        bytes + bytes / 2 + self.memory_per_base * bases
    }

    /// The bytes read so far, as stored.
    pub(crate) fn consumed(&self) -> usize {
        self.consumed.load(Relaxed)
    }

    pub(super) fn count_consumed(&self, bytes: usize) {
        self.consumed.fetch_add(bytes, Relaxed);
    }

    /// The most memory that decompression has needed so far.
    pub(crate) fn window(&self) -> usize {
        self.budget.most_held()
    }
}

/// Starts a thread that nobody has to wait for, as it may be blocked on a pipe for ever.
pub(crate) fn spawn_decoder(name: &str, work: impl FnOnce() + Send + 'static) -> io::Result<()> {
    let recorder = Recorder::current();
    std::thread::Builder::new().name(name.to_owned()).spawn(move || recorder.keep(work)).map(drop)
}
