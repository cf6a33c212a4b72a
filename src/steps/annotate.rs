//! `annotate`: the stretches of sequences that match a library.

use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use clap::Args;

use super::keys::{Key, Keyed, OutputKind, parsed};
use super::options::{RuleOptions, RuledReference};
use super::{OutputOption, panel};
use crate::error::Result;
use crate::input::Source;
use crate::matching::counted::{CountedFinder, CoveredInterval, joined};
use crate::output::reads::{self, Mask};
use crate::output::{BatchWriter, Destination, FormatCheck, Locus, OutputId, Row, TooShort, gff};
use crate::pipeline::{Batch, Conclusion, Hazard, Setup, Step, StepOptions, Totals, Worker};

#[derive(Debug, Clone, Default, Args)]
pub(crate) struct AnnotateOptions {
    /// An index or a FASTA file; builtin is NCBI's UniVec_Core of vectors, adapters and PhiX
    #[arg(short = 'x', long, value_name = "LIBRARY", default_value = panel::NAME)]
    reference: PathBuf,
    #[command(flatten)]
    rule: RuleOptions,
    /// Join matches across gaps of up to this many bases
    #[arg(long, value_name = "N", default_value_t = 50)]
    max_gap: usize,
    #[command(flatten)]
    output: OutputOption,
    /// The format of the output [default: by its extension, else bed]
    #[arg(long, value_enum)]
    format: Option<AnnotationFormat>,
    /// Also write the sequences, with the stretches as N
    #[arg(long, value_name = "PATH")]
    mask: Option<PathBuf>,
    /// Mask in lower case instead
    #[arg(long, requires = "mask")]
    soft: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, clap::ValueEnum)]
enum AnnotationFormat {
    #[default]
    Bed,
    #[value(alias = "gff")]
    Gff3,
}

impl Keyed for AnnotateOptions {
    fn keys(&mut self) -> Vec<Key<'_>> {
        let own = [
            Key::value("max_gap", &mut self.max_gap, parsed::<usize>),
            self.output.key(),
            Key::choice::<AnnotationFormat>("format", &mut self.format),
            Key::output("mask", &mut self.mask, OutputKind::File),
            Key::flag("soft", &mut self.soft).needs("mask"),
        ];
        self.rule.keys().into_iter().chain(own).collect()
    }

    fn add_reference(&mut self, _: &str, path: PathBuf) {
        self.reference = path;
    }
}

impl StepOptions for AnnotateOptions {
    fn references(&self) -> Vec<Source> {
        vec![panel::reference(&self.reference)]
    }

    /// Its matches are long, and so few.
    fn memory_per_thread(&self) -> usize {
        (6 + 2) << 20
    }

    fn compressed_outputs(&self) -> usize {
        usize::from(self.output.destination().is_compressed())
            + usize::from(self.mask.as_ref().is_some_and(|path| Destination::new(path).is_compressed()))
    }

    fn start(&self, setup: Setup<'_>) -> Result<Box<dyn Step>> {
        let format = self.output.destination().format(self.format)?;
        let output = setup.outputs.open(&self.output.destination())?;
        let masked = self
            .mask
            .as_ref()
            .map(|path| reads::open(setup.outputs, &Destination::new(path), ".fa or .fq"))
            .transpose()?;
        let library = self.rule.load(&panel::reference(&self.reference), &setup)?;
        let (mask, counts) = (if self.soft { Mask::Soft } else { Mask::Hard }, Default::default());
        let format_check = self.mask.as_ref().map(|path| FormatCheck::new(&Destination::new(path)));
        Ok(Box::new(Annotate {
            library,
            max_gap: self.max_gap,
            format,
            mask,
            output,
            masked,
            format_check,
            counts,
        }))
    }
}

struct Annotate {
    library: RuledReference,
    max_gap: usize,
    format: AnnotationFormat,
    mask: Mask,
    output: OutputId,
    masked: Option<OutputId>,
    format_check: Option<FormatCheck>,
    /// Stretches, their bases, and sequences that are too short for one.
    counts: [AtomicUsize; 3],
}

impl Step for Annotate {
    fn begin(&self, out: &mut BatchWriter) -> Result<()> {
        if self.format == AnnotationFormat::Gff3 {
            out.buffer(self.output).extend_from_slice(gff::HEADER);
        }
        Ok(())
    }

    fn hazards(&self) -> Vec<Hazard> {
        Vec::from_iter(self.masked.map(|_| Hazard::ModificationsInTags))
    }

    fn worker(&self) -> Box<dyn Worker + '_> {
        let RuledReference { index, rule, oligos } = &self.library;
        Box::new(AnnotateWorker {
            step: self,
            finder: CountedFinder::new(index, *rule).with_oligos(oligos.as_ref()),
        })
    }

    fn conclude(&self, totals: &Totals, _: &mut BatchWriter) -> Result<Conclusion> {
        let [stretches, bases, short] = self.counts.each_ref().map(|count| count.load(Relaxed));
        let too_short = TooShort::for_matches(
            short,
            totals.reads,
            "sequences",
            self.library.rule.min_len,
            "stay unmarked",
        );
        Ok(Conclusion::counting([("stretches", stretches), ("letters_in_stretches", bases)]).with(too_short))
    }
}

impl Annotate {
    fn write(
        &self,
        buffer: &mut Vec<u8>,
        name: [&[u8]; 2],
        CoveredInterval { range, longest }: &CoveredInterval,
    ) {
        let catalog = self.library.index.catalog();
        let locus = Locus::new(catalog, longest.position, longest.target_len, longest.strand);
        match self.format {
            AnnotationFormat::Gff3 => gff::write_match(
                buffer,
                name,
                range,
                &longest.stretch(),
                &locus,
                catalog.description(catalog.record_at(longest.position)),
            ),
            AnnotationFormat::Bed => {
                let row = Row::new(buffer).joined(name).number(range.start).number(range.end);
                row.text(locus.target).number(longest.len.min(1000)).strand(locus.strand).end();
            }
        }
    }
}

struct AnnotateWorker<'a> {
    step: &'a Annotate,
    finder: CountedFinder<'a>,
}

impl Worker for AnnotateWorker<'_> {
    fn process(&mut self, batch: &mut Batch<'_>, out: &mut BatchWriter) -> Result<()> {
        let (step, mut counted) = (self.step, self.finder.search(batch.queries));
        let (mut ranges, mut count, mut bases, mut short) = (Vec::new(), 0, 0, 0);
        for (read, record) in batch.reads.iter().enumerate() {
            ranges.clear();
            step.format_check.iter().for_each(|check| check.inspect(record));
            for stretch in joined(counted.of(read), step.max_gap) {
                step.write(out.buffer(step.output), batch.name(read), &stretch);
                out.spill()?;
                (count, bases) = (count + 1, bases + stretch.range.len());
                ranges.push(stretch.range);
            }
            short += usize::from(
                ranges.is_empty() && !batch.queries.has_known_run(read, step.library.rule.min_len),
            );
            step.masked
                .map_or(Ok(()), |output| reads::write_masked(out, output, record, &ranges, step.mask))?;
        }
        step.counts[0].fetch_add(count, Relaxed);
        step.counts[1].fetch_add(bases, Relaxed);
        step.counts[2].fetch_add(short, Relaxed);
        Ok(())
    }
}
