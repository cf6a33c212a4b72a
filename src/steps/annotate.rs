//! `annotate`: the stretches of sequences that match a library.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use clap::Args;

use super::options::RuleOptions;
use super::{OutputOption, panel};
use crate::error::Result;
use crate::index::AnyIndex;
use crate::input::Source;
use crate::matching::screen::{Rule, Stretch, stretches};
use crate::matching::smems::SmemFinder;
use crate::output::reads::{self, Mask};
use crate::output::{Destination, Outlet, Place, Port, Row, gff};
use crate::pipeline::{Batch, Conclusion, Setup, Step, StepOptions, Totals, Worker};
use crate::seq::Alphabet;

#[derive(Debug, Clone, Args)]
pub(crate) struct AnnotateOptions {
    /// An index or a FASTA file; builtin is NCBI's UniVec_Core of vectors, adapters and PhiX
    #[arg(short = 'x', long, value_name = "LIBRARY", default_value = panel::NAME)]
    reference: PathBuf,
    #[command(flatten)]
    rule: RuleOptions,
    /// Join matches across gaps of up to this many letters
    #[arg(long, value_name = "N", default_value_t = 50)]
    max_gap: usize,
    #[command(flatten)]
    output: OutputOption,
    /// The format of the output [default: by its extension, else bed]
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// Also write the sequences, with the stretches as N
    #[arg(long, value_name = "PATH")]
    mask: Option<PathBuf>,
    /// Mask in lower case instead
    #[arg(long, requires = "mask")]
    soft: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, clap::ValueEnum)]
enum Format {
    #[default]
    Bed,
    #[value(alias = "gff")]
    Gff3,
}

impl StepOptions for AnnotateOptions {
    fn references(&self) -> Vec<Source> {
        vec![panel::reference(&self.reference)]
    }

    fn start(&self, setup: Setup<'_>) -> Result<Box<dyn Step>> {
        let format = self.output.destination().format(self.format)?;
        let port = setup.outputs.open(&self.output.destination())?;
        let masked =
            self.mask.as_ref().map(|path| reads::open(setup.outputs, &Destination::new(path))).transpose()?;
        let index = setup.references.load(
            &panel::reference(&self.reference),
            Alphabet::Dna,
            setup.reads.size(),
            true,
        )?;
        let (mask, counts) = (if self.soft { Mask::Soft } else { Mask::Hard }, Default::default());
        Ok(Box::new(Annotate {
            rule: self.rule.rule(0.0, std::slice::from_ref(&index))?,
            max_gap: self.max_gap,
            format,
            mask,
            index,
            port,
            masked,
            counts,
        }))
    }
}

struct Annotate {
    rule: Rule,
    max_gap: usize,
    format: Format,
    mask: Mask,
    index: Arc<AnyIndex>,
    port: Port,
    masked: Option<Port>,
    /// Stretches, and their letters.
    counts: [AtomicUsize; 2],
}

impl Step for Annotate {
    fn begin(&self, out: &mut Outlet) -> Result<()> {
        if self.format == Format::Gff3 {
            out.buffer(self.port).extend_from_slice(gff::HEADER);
        }
        Ok(())
    }

    fn worker(&self) -> Box<dyn Worker + '_> {
        Box::new(AnnotateWorker { step: self, finder: self.rule.finder(&self.index) })
    }

    fn conclude(&self, _: &Totals, _: &mut Outlet) -> Result<Conclusion> {
        Ok(Conclusion::counting([
            ("stretches", self.counts[0].load(Relaxed)),
            ("letters_in_stretches", self.counts[1].load(Relaxed)),
        ]))
    }
}

impl Annotate {
    fn write(&self, buffer: &mut Vec<u8>, name: [&[u8]; 2], Stretch { range, longest }: &Stretch) {
        let catalog = self.index.catalog();
        let place = Place::new(catalog, longest.position, longest.len, longest.strand);
        match self.format {
            Format::Gff3 => gff::write_match(
                buffer,
                name,
                range,
                &place,
                catalog.description(catalog.record_at(longest.position)),
            ),
            Format::Bed => {
                let row = Row::new(buffer).joined(name).number(range.start).number(range.end);
                row.text(place.target).number(longest.len.min(1000)).strand(place.strand).end();
            }
        }
    }
}

struct AnnotateWorker<'a> {
    step: &'a Annotate,
    finder: SmemFinder<'a>,
}

impl Worker for AnnotateWorker<'_> {
    fn process(&mut self, batch: &mut Batch<'_>, out: &mut Outlet) -> Result<()> {
        let (step, mut smems) = (self.step, self.finder.search(batch.queries));
        let (mut ranges, mut count, mut letters) = (Vec::new(), 0, 0);
        for (read, record) in batch.reads.iter().enumerate() {
            ranges.clear();
            for stretch in stretches(step.rule.counted(&mut smems, batch.queries, read), step.max_gap) {
                step.write(out.buffer(step.port), batch.name(read), &stretch);
                out.spill()?;
                (count, letters) = (count + 1, letters + stretch.range.len());
                ranges.push(stretch.range);
            }
            step.masked.map_or(Ok(()), |port| reads::write_masked(out, port, record, &ranges, step.mask))?;
        }
        step.counts[0].fetch_add(count, Relaxed);
        step.counts[1].fetch_add(letters, Relaxed);
        Ok(())
    }
}
