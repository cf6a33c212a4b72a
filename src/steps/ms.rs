//! `ms`: matching statistics.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use clap::Args;

use super::{AlphabetOption, OutputOption, ReferenceOption, StrandOption};
use crate::error::Result;
use crate::index::Index;
use crate::input::Source;
use crate::matching::Exact;
use crate::matching::smems::SmemFinder;
use crate::matching::statistics::{smem_options, statistics};
use crate::output::{Outlet, Place, Port, Row, push_number};
use crate::pipeline::{Batch, Conclusion, Setup, Step, StepOptions, Totals, Worker};
use crate::seq::Alphabet;

#[derive(Debug, Clone, Args)]
pub(crate) struct MsOptions {
    #[command(flatten)]
    reference: ReferenceOption,
    /// Print a row for each position, with one place that attains its length
    #[arg(long)]
    positions: bool,
    #[command(flatten)]
    output: OutputOption,
    /// The format of the output [default: tsv]
    #[arg(long, value_enum)]
    format: Option<Format>,
    #[command(flatten)]
    strand: StrandOption,
    #[command(flatten)]
    alphabet: AlphabetOption,
}

#[derive(Debug, Clone, Copy, Default, clap::ValueEnum)]
enum Format {
    #[default]
    Tsv,
}

impl StepOptions for MsOptions {
    fn references(&self) -> Vec<Source> {
        vec![self.reference.source()]
    }

    fn alphabet(&self) -> Alphabet {
        self.alphabet.value
    }

    fn start(&self, setup: Setup<'_>) -> Result<Box<dyn Step>> {
        let Format::Tsv = self.output.destination().format(self.format)?;
        let port = setup.outputs.open(&self.output.destination())?;
        let index =
            setup.references.load(&self.reference.source(), self.alphabet(), setup.reads.size(), false)?;
        Ok(Box::new(Ms { options: self.clone(), index, port, longest: AtomicUsize::new(0) }))
    }
}

struct Ms {
    options: MsOptions,
    index: Arc<Index>,
    port: Port,
    longest: AtomicUsize,
}

impl Step for Ms {
    fn begin(&self, out: &mut Outlet) -> Result<()> {
        let columns =
            if self.options.positions { "query offset length target start strand" } else { "query lengths" };
        Row::header(out.buffer(self.port), columns);
        Ok(())
    }

    fn worker(&self) -> Box<dyn Worker + '_> {
        Box::new(MsWorker {
            step: self,
            finder: SmemFinder::new(&self.index, smem_options(self.options.strand.value)),
        })
    }

    fn conclude(&self, _: &Totals, _: &mut Outlet) -> Result<Conclusion> {
        Ok(Conclusion::counting([("longest_match", self.longest.load(Relaxed))]))
    }
}

impl Ms {
    /// Writes one query's statistics, and returns the greatest.
    fn write(
        &self,
        name: [&[u8]; 2],
        matches: impl Iterator<Item = Exact>,
        out: &mut Outlet,
    ) -> Result<usize> {
        let mut longest = 0;
        if self.options.positions {
            for exact in matches {
                longest = longest.max(exact.len);
                let place = (exact.len > 0)
                    .then(|| Place::new(self.index.catalog(), exact.position, exact.len, exact.strand));
                Place::columns(
                    place,
                    Row::new(out.buffer(self.port)).joined(name).number(exact.start).number(exact.len),
                )
                .end();
                out.spill()?;
            }
            return Ok(longest);
        }
        let mut buffer = out.buffer(self.port);
        buffer.extend(name.iter().copied().flatten().chain(b"\t"));
        for exact in matches {
            longest = longest.max(exact.len);
            if exact.start > 0 {
                buffer.push(b',');
            }
            push_number(buffer, exact.len);
            if exact.start % 1024 == 0 {
                out.spill()?;
                buffer = out.buffer(self.port);
            }
        }
        buffer.push(b'\n');
        Ok(longest)
    }
}

struct MsWorker<'a> {
    step: &'a Ms,
    finder: SmemFinder<'a>,
}

impl Worker for MsWorker<'_> {
    fn process(&mut self, batch: &mut Batch<'_>, out: &mut Outlet) -> Result<()> {
        let (mut smems, mut longest) = (self.finder.search(batch.queries), 0);
        for read in 0..batch.reads.len() {
            let matches = statistics(smems.of(read), batch.queries.span(read).len());
            longest = longest.max(self.step.write(batch.name(read), matches, out)?);
        }
        self.step.longest.fetch_max(longest, Relaxed);
        Ok(())
    }
}
