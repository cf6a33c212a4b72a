//! What a build takes in memory.
//!
//! Chunks are sized for the least budget whatever the real one is. Scanning for them is cheap, and
//! so one plan serves every part and every retry.

use super::Limits;
use super::difference_cover::DifferenceCover;
use super::tuning::Tuning;
use crate::error::{Error, Result};
use crate::index::{Sampling, Shape};
use crate::input::Decoding;
use crate::seq::{Alphabet, Census, Gaps, Text};
use crate::util::units::size;

/// The program, its decoders, the plan, and what the allocator keeps.
const FIXED: usize = 22 << 20;
/// Buffers for the buckets, a histogram, scratch for sorting, and the rows on their way to the file.
pub(crate) const PER_THREAD: usize = 3 << 20;

impl Census {
    pub(super) fn while_reading(self, alphabet: Alphabet, decoding: &Decoding) -> usize {
        let text = Text::packed_size(alphabet, self.text_len) + Gaps::memory(self.gap_runs);
        FIXED + decoding.window() + text + self.catalog_bytes()
    }

    /// The peak with one thread. The catalog is written and dropped before sorting starts.
    pub(crate) fn least_memory(self, alphabet: Alphabet) -> usize {
        self.least_memory_for(alphabet, None)
    }

    pub(super) fn least_memory_for(self, alphabet: Alphabet, sampling: Option<Sampling>) -> usize {
        let tuning = Tuning::of(self.text_len);
        let samples =
            if sampling.is_some() { 0 } else { DifferenceCover::samples(self.text_len, tuning.period_bits) };
        let sorting = 4 * samples + 8 * samples.max(tuning.capacity.min(self.text_len));
        let text = Text::packed_size(alphabet, self.text_len) + Gaps::memory(self.gap_runs);
        FIXED + PER_THREAD + text + sorting.max(self.catalog_bytes())
    }
}

pub(crate) fn too_little(least: usize, limits: Limits) -> Error {
    let (least, given) = (size(least), size(limits.memory));
    Error::resource(format_args!("indexing this reference needs at least --memory {least}, and has {given}"))
}

/// The threads that fit beside everything else.
pub(super) fn threads_within(shape: &Shape, limits: Limits) -> Result<usize> {
    let least =
        Census::of_bare_text(shape.text_len, shape.gap_runs).least_memory_for(shape.alphabet, shape.sampling);
    let spare = limits.memory.checked_sub(least).ok_or_else(|| too_little(least, limits))?;
    Ok(limits.threads.min(1 + spare / PER_THREAD))
}

/// Starts the run's pool before the size of the reference is known, with threads for a sixteenth of the memory.
/// They help to read it. The sorting gets a pool of its own if another number of threads turns out to fit.
pub(crate) fn start_pool(limits: Limits) -> Result<()> {
    match limits.threads.min(limits.memory / 16 / PER_THREAD) {
        0 | 1 => Ok(()),
        threads => crate::util::pool::start(threads),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_budget_is_within_64_mib_and_0_6_bytes_a_base() {
        let mut bases = 1000;
        while bases < crate::input::MAX_TEXT {
            for bases in [bases, bases.next_power_of_two() - 1] {
                assert!(
                    Census::of_bare_text(bases, 1).least_memory(Alphabet::Dna) <= (64 << 20) + bases * 6 / 10,
                    "{bases}"
                );
            }
            bases += bases / 3;
        }
    }
}
