//! The command line: a file for each command, with arguments in and library calls out.

mod common;
mod completions;
mod database;
mod distance;
mod dump;
mod find;
mod graph;
mod index;
mod info;
mod members;
mod merge;
mod overlaps;
mod progress;
mod repeats;
mod run;
mod signals;
mod stream;

use std::ffi::OsString;
use std::panic::catch_unwind;
use std::process::ExitCode;
use std::sync::LazyLock;

use clap::{Args, Parser, Subcommand};

use crate::error::{ErrorKind, Result};
use crate::output::{COMPRESSOR, Compressing, sam};
use crate::pipeline::Resources;
use crate::steps::{AnnotateOptions, ClassifyStepOptions, MemsOptions, MsOptions, ScreenStepOptions};
use crate::util::first_error::panicked;
use crate::util::log::note;
use crate::util::progress::Reporter;
use crate::util::units::parse_size;
use crate::util::{log, pool};
use stream::Streaming;

/// Exact search, screening and analysis of genomes, streamed over an on-disk suffix array
#[derive(Debug, Parser)]
#[command(name = "sufflow", version, long_version = long_version(), max_term_width = 100)]
#[command(
    after_help = "Example:\n  sufflow index genome.fa -o genome.sfx\n  sufflow find -x genome.sfx -k 2 reads.fq.gz -o hits.tsv\n\n\
    Exit status: 0 success, 1 bad input, 2 bad usage, 3 too little memory or disk, 4 the sample failed --fail-above or --expect."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    resources: ResourceArgs,
}

/// What `--version` prints after the name. `-V` prints the number alone.
fn long_version() -> &'static str {
    static VERSION: LazyLock<String> =
        LazyLock::new(|| format!("{} ({COMPRESSOR})", env!("CARGO_PKG_VERSION")));
    &VERSION
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Resources")]
struct ResourceArgs {
    /// Threads to work with [default: what the job is allowed]
    #[arg(short, long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Memory to stay within, like 128M or 2G [default: what the job is allowed]
    #[arg(short, long, global = true, value_name = "SIZE", value_parser = parse_size)]
    memory: Option<usize>,
    /// Of .gz and BAM outputs, from 1 (default, fastest) to 12; of .zst, up to 19 (default 3)
    #[arg(long, global = true, value_name = "N", value_parser = Compressing::parse_level)]
    compression_level: Option<u8>,
    /// No progress and no closing summary; warnings are still shown
    #[arg(short, long, global = true)]
    quiet: bool,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Build the index of a reference, in chunks, within a memory budget
    #[command(
        after_help = "Examples:\n  sufflow index genome.fa.gz -o genome.sfx -m 2G\n  sufflow index --compact human.fa.gz -o human.sfx\n  \
sufflow index --compact human.fa.gz -o host.sfx --add haplotypes/*.fa.gz --exclude viruses.fa.gz"
    )]
    Index(index::IndexArgs),
    /// Build a database of genomes and their taxonomy for classify, or update one
    #[command(
        after_help = "Examples:\n  sufflow database genomes/ --labels assembly_summary.txt --taxonomy taxdump.tar.gz -o all.db\n  \
        sufflow database new.fa.gz --labels labels.tsv --append -o all.db"
    )]
    Database(database::DatabaseArgs),

    /// Describe an index or a database, or check every byte of it
    #[command(after_help = "Example:\n  sufflow info genome.sfx --verify")]
    Info(info::InfoArgs),
    /// Print the suffix array and its LCP array
    #[command(after_help = "Example:\n  sufflow dump -x phage.fa | head")]
    Dump(dump::DumpArgs),
    /// Every occurrence of a whole query with at most k mismatches or edits
    #[command(after_help = "Examples:\n  sufflow find -x genome.sfx -k 2 reads.fq.gz -o hits.tsv\n  \
        sufflow find -x genome.sfx --edits -k 4 r1.fq.gz r2.fq.gz -o hits.bam\n  sufflow find -x genome.fa -p GCCNNNNNGGC --format bed\n  \
sufflow find -x genome.sfx --pam NGG --edits -k 3 guides.fa")]
    Find(find::FindArgs),
    /// Matching statistics: the longest match at each position of each query
    #[command(after_help = "Example:\n  sufflow ms -x genome.sfx reads.fq.gz -o lengths.tsv.zst")]
    Ms(Streaming<MsOptions>),
    /// Maximal exact matches
    #[command(
        after_help = "Examples:\n  sufflow mems -x genome.sfx -l 31 reads.fq.gz\n  sufflow mems -x strain1.fa --all strain2.fa -o anchors.paf --plot anchors.svg"
    )]
    Mems(Streaming<MemsOptions>),
    /// Screen reads for contamination, and split them into clean and matched
    #[command(after_help = "Examples:\n  sufflow screen reads.fq.gz --report report.html\n  \
        sufflow screen --sensitive -x host=human.sfx r1.fq.gz r2.fq.gz --clean c1.fq.gz --clean2 c2.fq.gz")]
    Screen(Box<Streaming<ScreenStepOptions>>),
    /// Name the species that a sample holds, with the evidence for each, and call every read
    #[command(
        after_help = "Examples:\n  sufflow classify -d all.db r1.fq.gz r2.fq.gz --report report.html\n  \
        sufflow classify -d all.db reads.fq.gz --select 'Homo sapiens' --clean clean.fq.gz\n  \
        sufflow classify -d genomes/ reads.fq.gz --species species.tsv"
    )]
    Classify(Box<Streaming<ClassifyStepOptions>>),

    /// Mark, mask or cut out the intervals of assemblies and reads that match a library
    #[command(after_help = "Examples:\n  sufflow annotate contigs.fa -o vectors.gff3 --mask masked.fa\n  \
        sufflow annotate --vecscreen draft.fa --trim trimmed.fa --split --min-piece 200 --actions actions.tsv")]
    Annotate(Box<Streaming<AnnotateOptions>>),
    /// Repeats, maximal pairs, tandem arrays and palindromes
    #[command(
        after_help = "Examples:\n  sufflow repeats -x genome.sfx --kind supermaximal -l 100 -o repeats.bed\n  sufflow repeats -x plasmid.fa --kind palindromes -l 12 --max-gap 8"
    )]
    Repeats(repeats::RepeatsArgs),
    /// Longest substrings common to two or more sequences
    #[command(
        after_help = "Examples:\n  sufflow common strain1.fa strain2.fa\n  sufflow common --all orthologs.fa"
    )]
    Common(common::CommonArgs),
    /// Exact suffix-prefix overlaps between all reads
    #[command(after_help = "Example:\n  sufflow overlaps -l 50 reads.fq.gz -o overlaps.gfa")]
    Overlaps(overlaps::OverlapsArgs),
    /// Alignment-free distances with k mismatches, and their tree
    #[command(after_help = "Example:\n  sufflow distance -k 2 genomes/*.fa -o distances.phy --tree tree.nwk")]
    Distance(distance::DistanceArgs),
    /// The suffix tree with its isomorphic subtrees merged, as DOT
    #[command(after_help = "Example:\n  sufflow graph short.fa | dot -Tsvg > graph.svg")]
    Graph(graph::GraphArgs),
    /// Run a job file: build its indexes, then feed every step from one pass over each new or changed sample
    #[command(
        after_help = "Examples:\n  sufflow run pipelines/demo.toml\n  sufflow run job.toml -o results --dry-run"
    )]
    Run(run::RunArgs),
    /// Join the outputs of --shard I/N into the whole result
    #[command(after_help = "Examples:\n  sufflow merge hits.*-of-8.bam -o hits.bam\n  \
        sufflow merge summary.*-of-8.json -o summary.json --report report.html")]
    Merge(merge::MergeArgs),
    /// Print completions for a shell
    #[command(
        after_help = "Example:\n  sufflow completions bash > ~/.local/share/bash-completion/completions/sufflow"
    )]
    Completions(completions::CompletionsArgs),
    /// Print the manual page
    #[command(after_help = "Example:\n  sufflow man | man -l -")]
    Man,
}

/// How a command ended that did all its work.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Status {
    Success,
    LimitPassed,
}

impl Command {
    /// These start only as many threads as their memory allows, once they know what a thread takes.
    fn sizes_its_own_pool(&self) -> bool {
        use Command::{Annotate, Classify, Database, Find, Index, Mems, Ms, Run, Screen};
        matches!(
            self,
            Index(_)
                | Database(_)
                | Find(_)
                | Ms(_)
                | Mems(_)
                | Screen(_)
                | Classify(_)
                | Annotate(_)
                | Run(_)
        )
    }

    fn run(self, resources: &Resources) -> Result<Status> {
        match self {
            Self::Index(args) => args.run(resources)?,
            Self::Database(args) => args.run(resources)?,
            Self::Info(args) => args.run()?,
            Self::Dump(args) => args.run(resources)?,
            Self::Find(args) => return args.run(resources),
            Self::Screen(args) => return args.run("screen", resources),
            Self::Classify(args) => return args.run("classify", resources),
            Self::Annotate(args) => return args.run("annotate", resources),
            Self::Ms(args) => return args.run("ms", resources),
            Self::Mems(args) => return args.run("mems", resources),
            Self::Repeats(args) => args.run(resources)?,
            Self::Common(args) => args.run(resources)?,
            Self::Overlaps(args) => args.run(resources)?,
            Self::Distance(args) => args.run(resources)?,
            Self::Graph(args) => args.run(resources)?,
            Self::Run(args) => return args.run(resources),
            Self::Merge(args) => return args.run(resources),
            Self::Completions(args) => args.run()?,
            Self::Man => completions::manual()?,
        }
        Ok(Status::Success)
    }
}

/// Runs the `sufflow` command with the process's arguments. It takes over the process's signals
/// and its global thread pool, so it is for that binary alone.
#[doc(hidden)]
pub fn run_command_line() -> ExitCode {
    ExitCode::from(run_command(std::env::args_os().collect()))
}

/// The same with other arguments, of which the first is the command's name. Returns the exit status.
#[doc(hidden)]
pub fn run_command(arguments: Vec<OsString>) -> u8 {
    let Cli { command, resources: ResourceArgs { threads, memory, compression_level, quiet } } =
        Cli::parse_from(&arguments);
    log::enable();
    sam::set_command_line(&arguments);
    let run = move || {
        let progress = Reporter((!quiet).then_some(progress::meter));
        let resources = Resources {
            compression_level,
            progress,
            ..Resources::detect(threads.map(usize::from), memory, quiet)
        };
        signals::install()?;
        crate::sys::file::raise_limit_on_open_files();
        if !command.sizes_its_own_pool() {
            pool::start(resources.threads)?;
        }
        command.run(&resources)
    };
    match catch_unwind(std::panic::AssertUnwindSafe(run)).unwrap_or_else(|_| Err(panicked())) {
        Ok(Status::Success) => 0,
        Ok(Status::LimitPassed) => 4,
        Err(error) if error.kind() == ErrorKind::OutputClosed => 0,
        Err(error) => {
            note(format_args!("error: {error}"));
            match error.kind() {
                ErrorKind::Usage => 2,
                ErrorKind::Resource => 3,
                _ => 1,
            }
        }
    }
}

/// Writes all of a short text to standard output.
fn print(text: &[u8]) -> Result<()> {
    let mut outputs = crate::output::Outputs::new(&[], Default::default())?;
    let output = outputs.open(&crate::output::Destination::StandardOutput)?;
    outputs.write_text(output, text)?;
    outputs.commit()
}

/// Prints the closing summary: what was done, how long it took, and with what.
fn summarize(resources: &Resources, started: std::time::Instant, done: impl std::fmt::Display) {
    if !resources.quiet {
        note(format_args!("{done} in {:.2} s", started.elapsed().as_secs_f64()));
        note(resources);
    }
}
