//! Building the index of a reference, with genomes [added](add) to it and others [excluded](exclude) from it.
//!
//! Both work by screening: genomes are streamed in [segments] past temporary compact indexes, with the rule
//! that `screen` has by default. So what they promise of `screen` is exact.

mod add;
mod exclude;
mod genome;
mod masks;
mod memory;
mod segments;
#[cfg(test)]
mod tests;

use std::collections::HashSet;
use std::ops::Range;
use std::path::Path;

use exclude::Exclusion;
use genome::Genome;
use masks::Masks;
pub(crate) use masks::is_masked_list_of;
use segments::{SegmentSearcher, SegmentSizes};

use crate::error::{Error, Result};
use crate::index::build::{self, BuildInput, BuildStage, Built, Forecast, Limits};
use crate::index::{AnyIndex, Curation, Sampling};
use crate::input::Source;
use crate::matching::DEFAULT_MIN_LEN;
use crate::matching::screen::rule::Rule;
use crate::output::{Destination, Outputs};
use crate::seq::{Alphabet, Catalog, Census, Text, TextBuilder};
use crate::util::log::warn;
use crate::util::progress::Reporter;
use crate::util::quoting::printable;

/// The files that an index is made from, and its kind.
#[derive(Debug, Clone, Default)]
pub(crate) struct IndexSpec {
    pub(crate) fasta: Vec<Source>,
    /// Genomes of which only what is new is stored.
    pub(crate) add: Vec<Source>,
    /// Genomes whose matches are masked.
    pub(crate) exclude: Vec<Source>,
    /// Whether their near matches are too.
    pub(crate) sensitive: bool,
    /// Where to write the masked intervals, as BED.
    pub(crate) masked: Option<Destination>,
    /// What a compact index keeps; `None` for a full one.
    pub(crate) sampling: Option<Sampling>,
}

impl IndexSpec {
    /// Builds `stage` of the index at `output`. The masked intervals are written with the whole index.
    pub(crate) fn build(&self, output: &Path, stage: BuildStage, limits: Limits) -> Result<Built> {
        let sources = [&self.fasta[..], &self.add, &self.exclude].concat();
        let mut outputs = Outputs::new(&sources, Default::default())?;
        outputs.claim(&Destination::Path(output.into()))?;
        let is_part = matches!(stage, BuildStage::Part(_));
        let bed = self.masked.as_ref().filter(|_| !is_part).map(|bed| outputs.open(bed)).transpose()?;
        let read = || {
            if !self.is_curated() {
                return BuildInput::read(&self.fasta, self.sampling, limits);
            }
            let (reference, masks) = self.curate(limits, SegmentSizes::SHIPPED)?;
            masks.warning(&reference.text).into_iter().for_each(warn);
            bed.map_or(Ok(()), |bed| outputs.write(|out| masks.write_bed(&reference.catalog, out, bed)))?;
            // The index must not appear if this fails.
            outputs.close().map(|()| reference)
        };
        // What was masked is not kept between runs, and the run that completes the index has to report it.
        let stamp = build::stamp(&sources).filter(|_| is_part || self.exclude.is_empty());
        let labels = Vec::from_iter(self.add.iter().map(Source::label));
        let stamp = stamp.map(|stamp| format!("{stamp} {} {labels:?} {}", self.fasta.len(), self.sensitive));
        let built = build::build_file(&read, stamp, output, self.sampling, stage, limits)?;
        outputs.commit().map(|()| built)
    }

    /// Reads only the reference's own files, and takes the added genomes to bring as much again.
    pub(crate) fn forecast(&self, alphabet: Alphabet, limits: Limits) -> Result<Forecast> {
        let (census, while_reading) = build::count_reference(&self.fasta, alphabet, limits)?;
        let census = if self.add.is_empty() { census } else { census.plus(census) };
        let curating = if self.is_curated() { memory::least(census, self.working_sampling()?) } else { 0 };
        Ok(Forecast::of_census(census, alphabet, self.sampling, while_reading.max(curating)))
    }

    fn is_curated(&self) -> bool {
        !self.add.is_empty() || !self.exclude.is_empty()
    }

    /// The shortest match that is masked: the shortest that a compact index was asked to find.
    fn min_masked_len(&self) -> usize {
        self.sampling.map_or(DEFAULT_MIN_LEN, |sampling| sampling.min_len)
    }

    /// That of the temporary indexes.
    fn working_sampling(&self) -> Result<Sampling> {
        let floor = if self.exclude.is_empty() { DEFAULT_MIN_LEN } else { 0 };
        Sampling::for_min_len(self.min_masked_len().max(floor))
    }

    fn curate(&self, limits: Limits, sizes: SegmentSizes) -> Result<(BuildInput, Masks)> {
        let sampling = self.working_sampling()?;
        let (text, catalog) = memory::read_reference(&self.fasta, sampling, limits)?;
        let searcher = SegmentSearcher::new(sampling, &text, &catalog, limits, sizes)?;
        let does_both = !self.add.is_empty() && !self.exclude.is_empty();
        let (add, exclude) = (Genome::all(&self.add, does_both)?, Genome::all(&self.exclude, does_both)?);
        let exclusion =
            Exclusion { genomes: &exclude, min_len: self.min_masked_len(), sensitive: self.sensitive };
        let (own_bases, min_len) = (catalog.bases(), self.min_masked_len().max(DEFAULT_MIN_LEN));

        let mut parts = vec![searcher.index(text, catalog, limits.progress)?];
        let added = add::new_sequence(&add, &parts[0], min_len, &searcher)?;
        let growth = added.0.census(&added.1);
        let mut unindexed = Some(added).filter(|(_, catalog)| catalog.bases() > 0);
        if let Some((text, catalog)) = unindexed.take_if(|_| does_both) {
            parts.push(searcher.index(text, catalog, Reporter::SILENT)?);
        }
        let mut masks = exclude::shared_sequence(&exclusion, &parts, growth, &searcher)?;
        let mut builder = TextBuilder::new(Alphabet::Dna);
        let indexed = parts.iter().map(|part: &AnyIndex| (part.text(), part.catalog()));
        for (text, catalog) in indexed.chain(unindexed.iter().map(|(text, catalog)| (text, catalog))) {
            let shift = builder.len();
            (0..catalog.len())
                .for_each(|record| append_masked(&mut builder, (text, catalog), record, &masks, shift));
        }
        drop(parts);
        let (mut text, mut catalog) = builder.finish();
        if does_both && masks.bases() > 0 {
            let masked = searcher.index(text, catalog, Reporter::SILENT)?;
            let lost = add::unmatched_sequence(&add, &masked, min_len, &searcher)?;
            (text, catalog) = restore(&masked, lost, growth, &exclusion, &mut masks, &searcher)?;
        }
        if let Some((record, _)) = catalog.repeated_name() {
            return Err(Error::input(format_args!(
                "{}: an added piece would have the name of another record; rename the record or the file that it is from",
                printable(catalog.name(record))
            )));
        }
        let curation = Some(Curation {
            added_bases: catalog.bases() - own_bases,
            masked_bases: masks.bases(),
            sensitive_mask: self.sensitive,
        });
        Ok((BuildInput { text, catalog, curation }, masks))
    }
}

/// A read of an added genome is left out if the reference has a match for it, and that match may since have been
/// masked. Returns the `masked` reference with those of the `lost` reads that can still match once they are masked
/// in their turn.
fn restore(
    masked: &AnyIndex,
    (text, catalog): (Text, Catalog),
    growth: Census,
    exclusion: &Exclusion<'_>,
    masks: &mut Masks,
    searcher: &SegmentSearcher,
) -> Result<(Text, Catalog)> {
    let (mut builder, reference) = (TextBuilder::new(Alphabet::Dna), (masked.text(), masked.catalog()));
    (0..reference.1.len()).for_each(|record| append_masked(&mut builder, reference, record, masks, 0));
    if catalog.len() == 0 {
        return Ok(builder.finish());
    }
    let growth = growth.plus(text.census(&catalog));
    let lost = [searcher.index(text, catalog, Reporter::SILENT)?];
    let shared = exclude::shared_sequence(exclusion, &lost, growth, searcher)?;
    let (text, catalog, rule) = (lost[0].text(), lost[0].catalog(), Rule::of_length(exclusion.min_len));
    let names = HashSet::<_>::from_iter((0..reference.1.len()).map(|record| reference.1.name(record)));
    let mut moves = Vec::<(Range<usize>, usize)>::new();
    for record in (0..catalog.len()).filter(|&record| !names.contains(catalog.name(record))) {
        if shared.unmasked(catalog.span(record)).any(|run| rule.counts(text.packed(), run)) {
            moves.push((catalog.span(record), builder.len()));
            append_masked(&mut builder, (text, catalog), record, &shared, 0);
        }
    }
    masks.append(shared, &moves);
    Ok(builder.finish())
}

/// Copies a record of a text, with N for what `masks` has `shift` positions further on.
fn append_masked(
    builder: &mut TextBuilder,
    (text, catalog): (&Text, &Catalog),
    record: usize,
    masks: &Masks,
    shift: usize,
) {
    const AT_ONCE: usize = 1 << 16;
    builder.begin_record(catalog.header(record));
    let span = catalog.span(record);
    for start in span.clone().step_by(AT_ONCE) {
        let mut bases = text.bases_as_read(catalog, start..span.end.min(start + AT_ONCE));
        masks.apply(shift + start, &mut bases);
        builder.push_bases(&bases);
    }
    builder.end_record();
}
