//! Reading a reference without going over the memory budget.

use super::Limits;
use super::budget::too_little;
use crate::error::{Error, Result};
use crate::index::Sampling;
use crate::input::{Decoding, MAX_TEXT, Sequences, Source, for_each_sequence};
use crate::seq::{Alphabet, Catalog, Census, Collect, Text, TextBuilder};
use crate::util::interrupt::checkpoint;
use crate::util::progress::Progress;
use crate::util::units::count;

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
    let ReadOutcome { kept, census, while_reading } = read(sources, kind, alphabet, limits)?;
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

struct ReadOutcome {
    /// `None` if it did not fit.
    kept: Option<(Text, Catalog, Vec<usize>)>,
    census: Census,
    while_reading: usize,
}

fn read(sources: &[Source], kind: Sequences, alphabet: Alphabet, limits: Limits) -> Result<ReadOutcome> {
    let decoding = Decoding::of_reference();
    let stored: Option<usize> = sources.iter().map(Source::size).sum();
    let progress = limits.progress.start("reading the reference", stored);
    let room = Text::packed_size(alphabet, stored.unwrap_or(0).min(MAX_TEXT)).min(limits.memory);
    let builder = TextBuilder::with_room(alphabet, room);
    let mut reader =
        Budgeted { builder, dropped: None, unchecked: 0, alphabet, limits, progress, decoding: &decoding };
    let ends = for_each_sequence(sources, kind, alphabet, &decoding, &mut reader)?;
    if reader.dropped.is_none() {
        kind.check_names(sources, &ends, reader.builder.catalog())?;
    }
    let (text, catalog) = reader.builder.finish();
    let census = reader.dropped.unwrap_or_default().plus(text.census(&catalog));
    let kept = reader.dropped.is_none().then_some((text, catalog, ends));
    Ok(ReadOutcome { kept, census, while_reading: census.while_reading(alphabet, &decoding) })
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
        checkpoint();
        let census = self.census();
        self.progress.update(self.decoding.consumed(), || format!("{} bases", count(census.text_len)));
        // The memory for sorting is left out here: it drops where the difference cover's period grows, so a
        // longer reference may still fit.
        if census.while_reading(self.alphabet, self.decoding) > self.limits.memory {
            let (text, catalog) =
                std::mem::replace(&mut self.builder, TextBuilder::new(self.alphabet)).finish();
            self.dropped = Some(self.dropped.unwrap_or_default().plus(text.census(&catalog)));
        }
    }
}

impl Collect for Budgeted<'_> {
    fn begin_record(&mut self, header: &[u8]) {
        self.builder.begin_record(header);
        self.took(header.len());
    }

    fn push_bases(&mut self, bases: &[u8]) {
        self.builder.push_bases(bases);
        self.took(bases.len());
    }

    fn push_packed(&mut self, bases: &Text) {
        self.builder.push_packed(bases);
        self.took(bases.len());
    }

    fn end_record(&mut self) {
        self.builder.end_record();
    }
}
