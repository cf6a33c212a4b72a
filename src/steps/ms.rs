//! `ms`: matching statistics.

use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use clap::Args;

use super::keys::{Key, Keyed};
use super::{AlphabetOption, OutputOption, ReferenceOption, StrandOption};
use crate::analysis::lcpk::MAX_K;
use crate::analysis::lcpk::search::{self, LcpkSearcher};
use crate::error::Result;
use crate::index::Index;
use crate::input::Source;
use crate::matching::ExactMatch;
use crate::matching::exact::smems::SmemFinder;
use crate::matching::exact::statistics::{each_position, smem_options};
use crate::output::{BatchWriter, Locus, OutputId, Row, lengths};
use crate::pipeline::{Batch, Conclusion, Setup, Step, StepOptions, Totals, Worker};
use crate::seq::Alphabet;
use crate::util::log::warn;
use crate::util::units::hours;

#[derive(Debug, Clone, Default, Args)]
pub(crate) struct MsOptions {
    #[command(flatten)]
    reference: ReferenceOption,
    /// Mismatches to allow in each match; the time grows steeply with them
    #[arg(short = 'k', long, value_name = "N", default_value_t = 0, value_parser = mismatches)]
    max_distance: usize,
    /// Print a row for each position, with one locus that attains its length
    #[arg(long)]
    positions: bool,
    #[command(flatten)]
    output: OutputOption,
    /// The format of the output [default: tsv]
    #[arg(long, value_enum)]
    format: Option<TsvOnly>,
    #[command(flatten)]
    strand: StrandOption,
    #[command(flatten)]
    alphabet: AlphabetOption,
}

/// The `--format` of a command that writes nothing else.
#[derive(Debug, Clone, Copy, Default, clap::ValueEnum)]
pub(crate) enum TsvOnly {
    #[default]
    Tsv,
}

impl Keyed for MsOptions {
    fn keys(&mut self) -> Vec<Key<'_>> {
        vec![
            Key::value("max_distance", &mut self.max_distance, mismatches),
            Key::flag("positions", &mut self.positions),
            self.output.key(),
            Key::choice::<TsvOnly>("format", &mut self.format),
            self.strand.key(),
            self.alphabet.key(),
        ]
    }

    fn add_reference(&mut self, _: &str, path: PathBuf) {
        self.reference.reference = path;
    }
}

impl StepOptions for MsOptions {
    fn references(&self) -> Vec<Source> {
        vec![self.reference.source()]
    }

    fn alphabet(&self) -> Alphabet {
        self.alphabet.value
    }

    /// In a long query, nearly every position of the strips under way starts a match.
    fn memory_per_thread(&self) -> usize {
        (6 + 10) << 20
    }

    fn compressed_outputs(&self) -> usize {
        self.output.destination().is_compressed().into()
    }

    fn start(&self, setup: Setup<'_>) -> Result<Box<dyn Step>> {
        let TsvOnly::Tsv = self.output.destination().format(self.format)?;
        let output = setup.outputs.open(&self.output.destination())?;
        // Each mismatch multiplies the look-ups for a byte of reads.
        let load = setup.reads.size().map(|bytes| bytes.saturating_mul(1 + 100 * self.max_distance));
        let index = setup.references.load_full(&self.reference.source(), self.alphabet(), load)?;
        let limits = setup.references.resources().limits();
        let searcher = (self.max_distance > 0)
            .then(|| LcpkSearcher::new(&index, self.max_distance, self.strand.value, limits));
        let searcher = searcher.transpose()?;
        if let Some(searcher) = &searcher {
            self.forecast(searcher.seconds_per_base() / limits.threads as f64, setup.reads.size());
        }
        Ok(Box::new(Ms { options: self.clone(), index, searcher, output, longest: AtomicUsize::new(0) }))
    }
}

impl MsOptions {
    /// Warns of a long run. A byte of reads is about a base: less in FASTQ, more if compressed.
    fn forecast(&self, seconds_per_base: f64, bytes: Option<usize>) {
        let reads = if bytes.is_some() { "these reads" } else { "each 100 million bases" };
        if let Some(time) = hours(seconds_per_base * bytes.unwrap_or(100_000_000) as f64) {
            warn(format_args!(
                "ms -k {} may take {time} for {reads} if they are unrelated to the reference, and far less if they come from it; a smaller -k is many times quicker",
                self.max_distance
            ));
        }
    }
}

/// Parses a number of mismatches for LCP_k.
pub(crate) fn mismatches(text: &str) -> Result<usize, String> {
    text.parse()
        .ok()
        .filter(|&k| k <= MAX_K)
        .ok_or_else(|| format!("expected a whole number from 0 to {MAX_K}"))
}

struct Ms {
    options: MsOptions,
    index: Index,
    /// For matches with mismatches.
    searcher: Option<LcpkSearcher>,
    output: OutputId,
    longest: AtomicUsize,
}

impl Step for Ms {
    fn begin(&self, out: &mut BatchWriter) -> Result<()> {
        let columns =
            if self.options.positions { "query offset length target start strand" } else { "query lengths" };
        Row::header(out.buffer(self.output), columns);
        Ok(())
    }

    fn worker(&self) -> Box<dyn Worker + '_> {
        match &self.searcher {
            Some(searcher) => Box::new(MismatchWorker { step: self, worker: searcher.worker(&self.index) }),
            None => Box::new(MsWorker {
                step: self,
                finder: SmemFinder::new(&self.index, smem_options(self.options.strand.value)),
            }),
        }
    }

    fn conclude(&self, _: &Totals, _: &mut BatchWriter) -> Result<Conclusion> {
        Ok(Conclusion::counting([("longest_match", self.longest.load(Relaxed))]))
    }
}

impl Ms {
    /// Writes a read's statistics, and returns the greatest. A position that starts none of `matches` has the
    /// rest of the one before.
    fn write(
        &self,
        batch: &Batch<'_>,
        read: usize,
        matches: impl Iterator<Item = ExactMatch>,
        out: &mut BatchWriter,
    ) -> Result<usize> {
        let (name, len, mut longest) = (batch.name(read), batch.queries.span(read).len(), 0);
        let matches = matches.inspect(|exact| longest = exact.len.max(longest));
        if !self.options.positions {
            out.buffer(self.output).extend(name.iter().copied().flatten().chain(b"\t"));
            lengths::write(out, self.output, matches.map(|exact| exact.stretch()), len)?;
            return Ok(longest);
        }
        for exact in each_position(matches, len) {
            let locus = (exact.len > 0)
                .then(|| Locus::new(self.index.catalog(), exact.position, exact.len, exact.strand));
            let row = Row::new(out.buffer(self.output)).joined(name).number(exact.start).number(exact.len);
            Locus::columns(locus, row).end();
            out.spill()?;
        }
        Ok(longest)
    }
}

struct MsWorker<'a> {
    step: &'a Ms,
    finder: SmemFinder<'a>,
}

impl Worker for MsWorker<'_> {
    fn process(&mut self, batch: &mut Batch<'_>, out: &mut BatchWriter) -> Result<()> {
        let (mut smems, mut longest) = (self.finder.search(batch.queries), 0);
        for read in 0..batch.reads.len() {
            let matches = smems.of(read).map(|smem| smem.exact);
            longest = longest.max(self.step.write(batch, read, matches, out)?);
        }
        self.step.longest.fetch_max(longest, Relaxed);
        Ok(())
    }
}

struct MismatchWorker<'a> {
    step: &'a Ms,
    worker: search::LcpkWorker<'a>,
}

impl Worker for MismatchWorker<'_> {
    fn process(&mut self, batch: &mut Batch<'_>, out: &mut BatchWriter) -> Result<()> {
        for read in 0..batch.reads.len() {
            let longest = self.step.write(batch, read, self.worker.statistics(batch.queries, read), out)?;
            self.step.longest.fetch_max(longest, Relaxed);
        }
        Ok(())
    }
}
