//! Building the index of a reference, with genomes [added](add) to it and others [excluded](exclude) from it.
//!
//! Both work by screening: genomes are streamed in [segments] past temporary compact indexes, with the rule
//! that `screen` has by default. So what they promise of `screen` is exact.

mod add;
mod exclude;
mod masks;
mod memory;
mod segments;
#[cfg(test)]
mod tests;

use std::path::Path;

use masks::Masks;
use segments::{SegmentSearcher, SegmentSizes};

use crate::error::{Error, Result};
use crate::index::build::{self, BuildInput, BuildStage, Built, Forecast, Limits};
use crate::index::{AnyIndex, Curation, Sampling};
use crate::input::Source;
use crate::matching::DEFAULT_MIN_LEN;
use crate::output::{Destination, Outputs};
use crate::seq::{Alphabet, Catalog, Text, TextBuilder};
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
            Ok(reference)
        };
        // What was masked is not kept between runs, and the run that completes the index has to report it.
        let stamp = build::stamp(&sources).filter(|_| is_part || self.exclude.is_empty());
        let labels = Vec::from_iter(self.add.iter().map(Source::label));
        let stamp = stamp.map(|stamp| format!("{stamp} {} {labels:?}", self.fasta.len()));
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
        let mut parts = vec![searcher.index(text, catalog, limits.progress)?];
        let added =
            add::new_sequence(&self.add, &parts[0], self.min_masked_len().max(DEFAULT_MIN_LEN), &searcher)?;
        let added_bases = added.1.bases();
        let mut unindexed = Some(added).filter(|_| added_bases > 0);
        if let Some((text, catalog)) = unindexed.take_if(|_| !self.exclude.is_empty()) {
            parts.push(searcher.index(text, catalog, Reporter::SILENT)?);
        }
        let masks = exclude::shared_sequence(&self.exclude, &parts, self.min_masked_len(), &searcher)?;

        let mut builder = TextBuilder::new(Alphabet::Dna);
        let indexed = parts.iter().map(|part: &AnyIndex| (part.text(), part.catalog()));
        for (text, catalog) in indexed.chain(unindexed.iter().map(|(text, catalog)| (text, catalog))) {
            append_masked(&mut builder, text, catalog, &masks);
        }
        let (text, catalog) = builder.finish();
        if let Some((record, _)) = catalog.repeated_name() {
            return Err(Error::input(format_args!(
                "{}: an added piece would have the name of another record; rename the record or the file that it is from",
                printable(catalog.name(record))
            )));
        }
        let curation = Some(Curation { added_bases, masked_bases: masks.bases() });
        Ok((BuildInput { text, catalog, curation }, masks))
    }
}

/// Copies all records of a text, with N for what `masks` has at their new positions.
fn append_masked(builder: &mut TextBuilder, text: &Text, catalog: &Catalog, masks: &Masks) {
    const AT_ONCE: usize = 1 << 16;
    let shift = builder.len();
    for record in 0..catalog.len() {
        builder.begin_record(catalog.header(record));
        let span = catalog.span(record);
        for start in span.clone().step_by(AT_ONCE) {
            let mut bases = text.bases_as_read(catalog, start..span.end.min(start + AT_ONCE));
            masks.apply(shift + start, &mut bases);
            builder.push_bases(&bases);
        }
        builder.end_record();
    }
}
