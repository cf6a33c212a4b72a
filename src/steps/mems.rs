//! `mems`: maximal exact matches.

use std::io::Write;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use clap::Args;

use super::keys::{Key, Keyed, OutputKind};
use super::{AlphabetOption, OutputOption, ReferenceOption, StrandOption, at_least_one};
use crate::error::{Error, Result};
use crate::index::{AnyIndex, Filtering};
use crate::input::Source;
use crate::matching::ExactMatch;
use crate::matching::exact::mems::for_each_mem;
use crate::matching::exact::smems::{Smem, SmemFinder, SmemOptions};
use crate::matching::min_length;
use crate::output::dot_plot::{DotPlot, PlottedMatch};
use crate::output::{BatchWriter, Destination, Locus, OutputId, PafQuery, Row, TooShort, push_number};
use crate::pipeline::{Batch, Conclusion, Setup, Step, StepOptions, Totals, Worker};
use crate::seq::{Alphabet, Strand};
use crate::util::lock;
use crate::util::sorter::Sorter;

#[derive(Debug, Clone, Default, Args)]
pub(crate) struct MemsOptions {
    #[command(flatten)]
    reference: ReferenceOption,
    /// The least length of a match [default: 31, or a compact index's own if that is more]
    #[arg(short = 'l', long, value_name = "N", value_parser = at_least_one)]
    min_length: Option<usize>,
    /// Every maximal match at every occurrence, and not only the super-maximal ones
    #[arg(long)]
    all: bool,
    /// Only each query's longest match (the first, on a tie)
    #[arg(long, conflicts_with = "all")]
    longest: bool,
    /// Only matches that occur once in the reference, both strands counted
    #[arg(long)]
    unique: bool,
    #[command(flatten)]
    output: OutputOption,
    /// The format of the output [default: by its extension, else tsv]
    #[arg(long, value_enum)]
    format: Option<MatchFormat>,
    #[command(flatten)]
    strand: StrandOption,
    #[command(flatten)]
    alphabet: AlphabetOption,
    /// Also draw the matches as a dot plot, in SVG
    #[arg(long, value_name = "PATH")]
    plot: Option<PathBuf>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, clap::ValueEnum)]
enum MatchFormat {
    #[default]
    Tsv,
    Paf,
    Bed,
    Mummer,
}

impl Keyed for MemsOptions {
    fn keys(&mut self) -> Vec<Key<'_>> {
        vec![
            Key::value("min_length", &mut self.min_length, at_least_one),
            Key::flag("all", &mut self.all),
            Key::flag("longest", &mut self.longest).excludes("all"),
            Key::flag("unique", &mut self.unique),
            self.output.key(),
            Key::choice::<MatchFormat>("format", &mut self.format),
            self.strand.key(),
            self.alphabet.key(),
            Key::output("plot", &mut self.plot, OutputKind::File),
        ]
    }

    fn add_reference(&mut self, _: &str, path: PathBuf) {
        self.reference.reference = path;
    }
}

impl StepOptions for MemsOptions {
    fn references(&self) -> Vec<Source> {
        vec![self.reference.source()]
    }

    fn alphabet(&self) -> Alphabet {
        self.alphabet.value
    }

    /// As for `ms` if matches are short; with `--all`, three sorters.
    fn memory_per_thread(&self) -> usize {
        (6 + 10) << 20
    }

    fn compressed_outputs(&self) -> usize {
        self.output.destination().is_compressed().into()
    }

    fn start(&self, mut setup: Setup<'_>) -> Result<Box<dyn Step>> {
        let format = self.output.destination().format(self.format)?;
        let output = setup.outputs.open(&self.output.destination())?;
        let plot =
            self.plot.as_ref().map(|path| open_plot(&Destination::new(path), &mut setup)).transpose()?;
        let index = setup.references.load(
            &self.reference.source(),
            self.alphabet(),
            setup.reads.size(),
            Filtering::Off,
        )?;
        let padded = if format == MatchFormat::Mummer { index.records() } else { 0 };
        let name_width = (0..padded).map(|record| index.catalog().name(record).len()).max().unwrap_or(0);
        Ok(Box::new(Mems {
            options: self.clone(),
            min_len: min_length(self.min_length, &index)?,
            format,
            name_width,
            plot: plot.map(|output| {
                // A job's index has a digest in its name.
                let reference =
                    setup.reference_name.map_or_else(|| self.reference.source().label(), str::to_owned);
                (
                    output,
                    Mutex::new(DotPlot::new(reference, index.catalog(), setup.reads.sample.name.clone())),
                )
            }),
            index,
            output,
            matches: AtomicUsize::new(0),
            too_short: AtomicUsize::new(0),
        }))
    }
}

fn open_plot(destination: &Destination, setup: &mut Setup<'_>) -> Result<OutputId> {
    let cause = match destination.extension().as_deref() {
        _ if setup.reads.shard.is_some() => {
            "the plots of shards cannot be merged; leave out --plot or --shard"
        }
        Some("png" | "pdf" | "jpg" | "jpeg" | "ps" | "eps" | "html") => "a plot is SVG; end its name in .svg",
        _ => return setup.outputs.open(destination),
    };
    Err(Error::usage(format_args!("{destination}: {cause}")))
}

struct Mems {
    options: MemsOptions,
    min_len: usize,
    format: MatchFormat,
    /// MUMmer pads the names of the reference to the longest.
    name_width: usize,
    index: Arc<AnyIndex>,
    output: OutputId,
    plot: Option<(OutputId, Mutex<DotPlot>)>,
    matches: AtomicUsize,
    too_short: AtomicUsize,
}

impl Step for Mems {
    fn begin(&self, out: &mut BatchWriter) -> Result<()> {
        if self.format == MatchFormat::Tsv {
            let count = if self.options.all { "" } else { " count" };
            Row::header(
                out.buffer(self.output),
                &format!("query query_start query_end{count} target start strand"),
            );
        }
        Ok(())
    }

    fn needs_offsets(&self) -> bool {
        self.plot.is_some()
    }

    fn worker(&self) -> Box<dyn Worker + '_> {
        let options =
            SmemOptions { counts: true, ..SmemOptions::new(self.min_len, self.options.strand.value) };
        Box::new(MemsWorker { step: self, finder: SmemFinder::of_long_matches(&self.index, options) })
    }

    fn conclude(&self, totals: &Totals, out: &mut BatchWriter) -> Result<Conclusion> {
        if let Some((output, plot)) = &self.plot {
            out.buffer(*output).extend_from_slice(lock(plot).svg().as_bytes());
        }
        let (short, min_length) = (self.too_short.load(Relaxed), self.min_len);
        let too_short = TooShort::for_matches(short, totals.reads, "reads", min_length, "get none");
        Ok(Conclusion::counting([("matches", self.matches.load(Relaxed))]).with(too_short))
    }
}

struct MemsWorker<'a> {
    step: &'a Mems,
    finder: SmemFinder<'a>,
}

impl Worker for MemsWorker<'_> {
    fn process(&mut self, batch: &mut Batch<'_>, out: &mut BatchWriter) -> Result<()> {
        let MemsOptions { all, longest, unique, strand, .. } = self.step.options;
        let plotter = self.step.plot.as_ref().map(|(_, plot)| Plotter::new(plot, batch));
        let mut writer = MatchWriter {
            step: self.step,
            batch,
            out,
            plotter,
            matches: 0,
            begun: 0,
            reverse: Sorter::default(),
        };
        // A match inside another occurs there too, so one that occurs once is super-maximal.
        if all && !unique {
            for_each_mem(&self.step.index, batch.queries, self.step.min_len, strand.value, |read, exact| {
                writer.write(read, exact, None)
            })?;
        } else {
            let mut smems = self.finder.search(batch.queries);
            for read in 0..batch.reads.len() {
                let mut wanted = smems.of(read).filter(|smem| !unique || smem.count == 1);
                let write = |smem: Smem| writer.write(read, smem.exact, (!all).then_some(smem.count));
                match longest {
                    true => {
                        wanted.min_by_key(|smem| std::cmp::Reverse(smem.exact.len)).map_or(Ok(()), write)?
                    }
                    false => wanted.try_for_each(write)?,
                }
            }
        }
        if self.step.format == MatchFormat::Mummer {
            writer.mummer_until(batch.reads.len() + 1)?;
        }
        writer.plotter.iter_mut().for_each(Plotter::flush);
        self.step.matches.fetch_add(writer.matches, Relaxed);
        let short =
            (0..batch.reads.len()).filter(|&read| !batch.queries.has_known_run(read, self.step.min_len));
        self.step.too_short.fetch_add(short.count(), Relaxed);
        Ok(())
    }
}

/// Passes one batch's matches to the plot, many at a time.
struct Plotter<'a> {
    plot: &'a Mutex<DotPlot>,
    /// Of each read, along the axis of the queries.
    offsets: Vec<usize>,
    waiting: Vec<PlottedMatch>,
}

impl<'a> Plotter<'a> {
    const AT_ONCE: usize = 1 << 12;

    fn new(plot: &'a Mutex<DotPlot>, batch: &Batch<'_>) -> Self {
        let (offsets, mut shared) = (batch.offsets(), lock(plot));
        for (read, &offset) in offsets.iter().enumerate() {
            shared.add_query(batch.name(read), offset, batch.queries.span(read).len());
        }
        Self { plot, offsets, waiting: Vec::new() }
    }

    fn add(&mut self, read: usize, ExactMatch { start, len, position, strand }: ExactMatch) {
        self.waiting.push(PlottedMatch { len, query_start: self.offsets[read] + start, position, strand });
        if self.waiting.len() == Self::AT_ONCE {
            self.flush();
        }
    }

    fn flush(&mut self) {
        let mut plot = lock(self.plot);
        self.waiting.drain(..).for_each(|diagonal| plot.add_match(diagonal));
    }
}

/// Formats one batch's matches, which arrive in the order of their reads.
struct MatchWriter<'a> {
    step: &'a Mems,
    batch: &'a Batch<'a>,
    out: &'a mut BatchWriter,
    plotter: Option<Plotter<'a>>,
    matches: usize,
    /// For MUMmer's format: the reads whose section has begun, and the last one's matches on the
    /// reverse strand, as start, length and position, which get a section of their own.
    begun: usize,
    reverse: Sorter<[usize; 3]>,
}

impl MatchWriter<'_> {
    fn write(&mut self, read: usize, exact: ExactMatch, count: Option<usize>) -> Result<()> {
        self.matches += 1;
        self.plotter.iter_mut().for_each(|plotter| plotter.add(read, exact));
        let (name, buffer) = (self.batch.name(read), self.out.buffer(self.step.output));
        let locus = Locus::new(self.step.index.catalog(), exact.position, exact.len, exact.strand);
        match self.step.format {
            MatchFormat::Tsv => {
                let row = Row::new(buffer).joined(name).number(exact.start).number(exact.end());
                Locus::columns(Some(locus), count.into_iter().fold(row, Row::number)).end();
            }
            MatchFormat::Bed => locus.bed(buffer, name, exact.len),
            MatchFormat::Paf => {
                let query =
                    PafQuery { name, len: self.batch.queries.span(read).len(), range: exact.stretch() };
                let row = locus.paf(buffer, &query, exact.len, exact.len);
                count
                    .into_iter()
                    .fold(row, |row, count| row.tag("NH:i:", |buffer| push_number(buffer, count)))
                    .end();
            }
            MatchFormat::Mummer => {
                self.mummer_until(read + 1)?;
                match exact.strand {
                    Strand::Forward => mummer_line(
                        self.out.buffer(self.step.output),
                        self.step.name_width,
                        &locus,
                        exact.start + 1,
                    ),
                    Strand::Reverse => self.reverse.push([exact.start, exact.len, exact.position]),
                }
            }
        }
        self.out.spill()
    }

    /// Goes on until `reads` reads have had their forward section begun, or all sections are ended.
    fn mummer_until(&mut self, reads: usize) -> Result<()> {
        let Mems { index, output, options, .. } = self.step;
        while self.begun < reads {
            if self.begun > 0 && index.alphabet().strands(options.strand.value).len() == 2 {
                mummer_header(self.out.buffer(*output), self.batch.name(self.begun - 1), " Reverse");
                for found in self.reverse.sorted()? {
                    let [start, len, position] = found?;
                    mummer_line(
                        self.out.buffer(*output),
                        self.step.name_width,
                        &Locus::new(index.catalog(), position, len, Strand::Reverse),
                        start + len,
                    );
                    self.out.spill()?;
                }
                self.reverse.clear();
            }
            if self.begun < self.batch.reads.len() {
                mummer_header(self.out.buffer(*output), self.batch.name(self.begun), "");
            }
            self.begun += 1;
        }
        Ok(())
    }
}

fn mummer_header(buffer: &mut Vec<u8>, [name, mate]: [&[u8]; 2], strand: &str) {
    Row::new(buffer).joined([b"> ", name, mate, strand.as_bytes()]).end();
}

/// `query_position` counts from 1, and on the reverse strand is that of the match's last base.
fn mummer_line(buffer: &mut Vec<u8>, name_width: usize, locus: &Locus<'_>, query_position: usize) {
    buffer.extend(b"  ".iter().chain(locus.target));
    buffer.resize(buffer.len() + name_width - locus.target.len(), b' ');
    let _ = writeln!(buffer, "  {:8}  {query_position:8}  {:8}", locus.range.start + 1, locus.range.len());
}
