//! What the analyses take in memory, so that a budget is refused before the work and not during it.

use crate::error::{Error, Result};
use crate::index::build::Limits;
use crate::seq::{Alphabet, Catalog, Census, Gaps, Strands, Text};
use crate::util::pool;
use crate::util::progress::Reporter;
use crate::util::scope::ThreadSettings;
use crate::util::sizes::Sizes;
use crate::util::sorter::Sorter;
use crate::util::units::size;

/// The program, its output buffers, a portion of mapped rows, the stacks that spill to disk and the smallest sorters.
const FIXED: usize = 28 << 20;

/// What a thread takes to sort suffixes or to search, with its stack and what the allocator keeps for it.
const PER_THREAD: usize = 4 << 20;

/// For the library's callers: the memory of their [`Scope`](crate::Scope), or else no limit.
pub(crate) fn library_limits() -> Limits {
    let ThreadSettings { memory, sizes } = ThreadSettings::current();
    let (threads, memory) = (rayon::current_num_threads(), memory.unwrap_or(usize::MAX / 4));
    Limits { threads, memory, progress: Reporter::SILENT, sizes }
}

/// Runs `work` with no more threads than the limits allow.
pub(super) fn on_threads<R: Send>(limits: Limits, work: impl FnOnce() -> Result<R> + Send) -> Result<R> {
    if limits.threads >= rayon::current_num_threads() {
        return work();
    }
    pool::Pool::of(limits.threads)?.install(work)
}

/// The memory that some work needs, which depends on its input.
#[derive(Clone, Copy)]
pub(crate) struct MemoryNeed {
    /// What messages call the work.
    task: &'static str,
    pub(crate) alphabet: Alphabet,
    /// The strands that it has to sort the suffixes of.
    sorted: Option<Strands>,
    bytes_per_base: usize,
    bytes_per_record: usize,
    bytes: usize,
    /// For each thread beyond the first.
    bytes_per_thread: usize,
}

impl MemoryNeed {
    /// For holding a text and passing over its suffix array.
    pub(crate) fn new(task: &'static str, alphabet: Alphabet) -> Self {
        Self {
            task,
            alphabet,
            sorted: None,
            bytes_per_base: 0,
            bytes_per_record: 0,
            bytes: 0,
            bytes_per_thread: PER_THREAD,
        }
    }

    pub(crate) fn sorting(self, strands: Strands) -> Self {
        Self { sorted: Some(strands), ..self }
    }

    pub(crate) fn per_base(self, bytes_per_base: usize) -> Self {
        Self { bytes_per_base, ..self }
    }

    pub(crate) fn per_record(self, bytes_per_record: usize) -> Self {
        Self { bytes_per_record, ..self }
    }

    pub(crate) fn per_thread(self, bytes_per_thread: usize) -> Self {
        Self { bytes_per_thread, ..self }
    }

    pub(crate) fn plus(self, bytes: usize) -> Self {
        Self { bytes: self.bytes + bytes, ..self }
    }

    /// The memory that is left over; an error if there is too little.
    pub(crate) fn check(self, text: &Text, catalog: &Catalog, limits: Limits) -> Result<SpareMemory> {
        let least = self.least(text.census(catalog));
        limits.memory.checked_sub(least).map(SpareMemory).ok_or_else(|| self.refusal(least, limits))
    }

    /// As many of the threads as fit, and at least one. They get half of what is left beside an index
    /// that is small enough to be built in memory; the other half is for sorters and the like.
    pub(crate) fn threads(self, text: &Text, catalog: &Catalog, limits: Limits) -> usize {
        let taken = self.least(text.census(catalog)) + limits.largest_in_memory();
        limits.threads.min(1 + limits.memory.saturating_sub(taken) / 2 / self.bytes_per_thread)
    }

    /// What that many threads take beyond the least.
    pub(crate) fn of_threads(self, threads: usize) -> usize {
        (threads - 1) * self.bytes_per_thread
    }

    pub(crate) fn least(self, census: Census) -> usize {
        let held = |census: Census| {
            Text::packed_size(self.alphabet, census.text_len)
                + Gaps::memory(census.gap_runs)
                + census.catalog_bytes()
        };
        let passing = |census: Census| FIXED + super::lcp::memory(census.text_len);
        let working = self.sorted.map_or(passing(census), |strands| {
            let copies = self.alphabet.strands(strands).len();
            let (text_len, gap_runs) = (copies * census.text_len, copies * census.gap_runs);
            let sorted = Census::of_bare_text(text_len, gap_runs);
            sorted.least_memory(self.alphabet).max(held(sorted) + passing(sorted))
        });
        held(census)
            + working
            + self.bytes_per_base * census.text_len
            + self.bytes_per_record * census.records
            + self.bytes
    }

    pub(crate) fn refusal(self, least: usize, limits: Limits) -> Error {
        let (task, least, given) = (self.task, size(least), size(limits.memory));
        Error::resource(format_args!(
            "{task} needs at least --memory {least} for this input, and has {given}"
        ))
    }
}

/// The bytes of a budget beyond the least.
#[derive(Clone, Copy)]
pub(crate) struct SpareMemory(pub(crate) usize);

impl SpareMemory {
    /// One of the two sorters that there is room for, beside a small index in memory.
    pub(crate) fn sorter<T: bytemuck::Pod + Ord>(self, sizes: &Sizes) -> Sorter<T> {
        Sorter::with_memory((self.0 / 6).clamp(sizes.sorter_bytes, sizes.largest_sorter_bytes))
    }
}
