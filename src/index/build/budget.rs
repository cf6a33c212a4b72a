//! What a build takes in memory, and reading the reference without going over.
//!
//! Chunks are sized for the least budget whatever the real one is. Scanning for them is cheap, and
//! so one plan serves every part and every retry.

use super::Limits;
use super::cover::Cover;
use crate::error::{Error, Result};
use crate::index::{Sampling, Shape};
use crate::input::{Collect, Decoding, Sequences, Source, for_each_sequence};
use crate::seq::{Alphabet, Catalog, Census, Gaps, Text, TextBuilder};
use crate::util::progress::Progress;
use crate::util::words::{count, size};

/// The program, its decoders, the plan, and what the allocator keeps.
const FIXED: usize = 22 << 20;
/// Buffers for the buckets, a histogram, scratch for sorting, and the rows on their way to the file.
pub(crate) const PER_THREAD: usize = 3 << 20;

/// Choices that change how a text is sorted, but not the result.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Tuning {
    /// The words of the workspace, and so the most suffixes in a chunk.
    pub(crate) capacity: usize,
    /// The difference cover's period is 2 to this even power: a longer one takes less memory, and
    /// more time where the text repeats.
    pub(crate) period_bits: u32,
    /// Five-byte positions whatever the length, which does change the file.
    pub(crate) force_wide: bool,
}

impl Tuning {
    pub(super) fn of(text_len: usize) -> Self {
        let period_bits = match text_len {
            ..0x400_0000 => 10,
            0x400_0000..0x4000_0000 => 12,
            _ => 14,
        };
        Self { capacity: ((28 << 20) + text_len / 5) / 8, period_bits, force_wide: false }
    }
}

impl Census {
    fn while_reading(self, alphabet: Alphabet, decoding: &Decoding) -> usize {
        let text = Text::packed_size(alphabet, self.text_len) + Gaps::memory(self.gap_runs);
        FIXED + decoding.window() + text + self.catalog_bytes()
    }

    /// The peak with one thread. The catalog is written and dropped before sorting starts.
    pub(crate) fn least_memory(self, alphabet: Alphabet) -> usize {
        self.least_memory_for(alphabet, None)
    }

    pub(super) fn least_memory_for(self, alphabet: Alphabet, sampling: Option<Sampling>) -> usize {
        let tuning = Tuning::of(self.text_len);
        let samples = if sampling.is_some() { 0 } else { Cover::samples(self.text_len, tuning.period_bits) };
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

/// Reads and packs a reference. Once it is too large for the budget, the rest is only counted, so
/// that the error can name a budget that would do.
pub(super) fn read_within(
    sources: &[Source],
    alphabet: Alphabet,
    sampling: Option<Sampling>,
    limits: Limits,
) -> Result<(Text, Catalog)> {
    let least = |census: Census| census.least_memory_for(alphabet, sampling);
    let refusal = |least| too_little(least, limits);
    read_for(sources, Sequences::Reference, alphabet, limits, least, refusal)
        .map(|(text, catalog, _)| (text, catalog))
}

/// [`read_within`] for work that needs the `least` memory. Also returns the records up to each source's end.
pub(crate) fn read_for(
    sources: &[Source],
    kind: Sequences,
    alphabet: Alphabet,
    limits: Limits,
    least: impl FnOnce(Census) -> usize,
    refusal: impl FnOnce(usize) -> Error,
) -> Result<(Text, Catalog, Vec<usize>)> {
    let Read { kept, census, while_reading } = read(sources, kind, alphabet, limits)?;
    match (least(census).max(while_reading), kept) {
        (least, Some(kept)) if least <= limits.memory => Ok(kept),
        (least, _) => Err(refusal(least.max(limits.memory + 1))),
    }
}

/// Counts a reference without keeping it. Also returns the memory that reading it whole takes.
pub(crate) fn count_reference(
    sources: &[Source],
    alphabet: Alphabet,
    limits: Limits,
) -> Result<(Census, usize)> {
    let read = read(sources, Sequences::Reference, alphabet, Limits { memory: 0, ..limits })?;
    Ok((read.census, read.while_reading))
}

struct Read {
    /// `None` if it did not fit.
    kept: Option<(Text, Catalog, Vec<usize>)>,
    census: Census,
    while_reading: usize,
}

fn read(sources: &[Source], kind: Sequences, alphabet: Alphabet, limits: Limits) -> Result<Read> {
    let decoding = Decoding::of_reference();
    let progress =
        Progress::new(limits.quiet, "reading the reference", sources.iter().map(Source::size).sum());
    let builder = TextBuilder::new(alphabet);
    let mut reader =
        Budgeted { builder, dropped: None, unchecked: 0, alphabet, limits, progress, decoding: &decoding };
    let ends = for_each_sequence(sources, kind, alphabet, &decoding, &mut reader)?;
    if reader.dropped.is_none() {
        kind.check_names(sources, &ends, reader.builder.catalog())?;
    }
    let (text, catalog) = reader.builder.finish();
    let census = reader.dropped.unwrap_or_default().plus(Census::of(&text, &catalog));
    let kept = reader.dropped.is_none().then_some((text, catalog, ends));
    Ok(Read { kept, census, while_reading: census.while_reading(alphabet, &decoding) })
}

struct Budgeted<'a> {
    builder: TextBuilder,
    /// What was counted and thrown away, once the budget is known to be too small.
    dropped: Option<Census>,
    /// Roughly the bytes taken since the budget was last checked.
    unchecked: usize,
    alphabet: Alphabet,
    limits: Limits,
    progress: Progress,
    decoding: &'a Decoding,
}

impl Budgeted<'_> {
    fn census(&self) -> Census {
        self.dropped.unwrap_or_default().plus(self.builder.census())
    }

    fn took(&mut self, bytes: usize) {
        self.unchecked += bytes;
        if self.unchecked < 1 << 17 {
            return;
        }
        self.unchecked = 0;
        let census = self.census();
        self.progress.update(self.decoding.consumed(), || format!("{} letters", count(census.text_len)));
        // Sorting takes less just past a change of period than just before, so it is left out here.
        if census.while_reading(self.alphabet, self.decoding) > self.limits.memory {
            let (text, catalog) =
                std::mem::replace(&mut self.builder, TextBuilder::new(self.alphabet)).finish();
            self.dropped = Some(self.dropped.unwrap_or_default().plus(Census::of(&text, &catalog)));
        }
    }
}

impl Collect for Budgeted<'_> {
    fn begin_record(&mut self, header: &[u8]) {
        self.builder.begin_record(header);
        self.took(header.len());
    }

    fn push_letters(&mut self, letters: &[u8]) {
        self.builder.push_letters(letters);
        self.took(letters.len());
    }

    fn end_record(&mut self) {
        self.builder.end_record();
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
