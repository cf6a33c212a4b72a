//! What the streaming commands share: their reads, and running one step over them.

use std::path::PathBuf;
use std::time::Instant;

use clap::Args;

use super::{Status, summarize};
use crate::error::{Error, Result};
use crate::input::{Layout, ReadSet, Share, Source};
use crate::output::Outputs;
use crate::pipeline::{References, Resources, Setup, Stage, StepOptions, stream};
use crate::util::words::{count, note, warn};

#[derive(Debug, Args)]
pub(super) struct Streaming<O: Args> {
    #[command(flatten)]
    pub(super) options: O,
    #[command(flatten)]
    reads: ReadArgs,
}

#[derive(Debug, Args)]
struct ReadArgs {
    /// FASTA, FASTQ or unaligned BAM; plain, gzip, BGZF, zstd, bzip2 or xz; - is standard input
    #[arg(value_name = "READS")]
    reads: Option<PathBuf>,
    /// Their mates
    #[arg(value_name = "MATES")]
    mates: Option<PathBuf>,
    /// READS holds pairs, one mate after the other
    #[arg(long, conflicts_with = "mates", requires = "reads", help_heading = "Reads")]
    interleaved: bool,
    /// Pair mates by their order alone
    #[arg(long, help_heading = "Reads")]
    no_check_names: bool,
    /// Take only every Nth read or pair, from the Ith on
    #[arg(long, value_name = "I/N", help_heading = "Reads")]
    shard: Option<Share>,
}

impl<O: Args + StepOptions> Streaming<O> {
    pub(super) fn run(self, command: &str, resources: &Resources) -> Result<Status> {
        let missing = || Error::usage(format_args!("{command} needs READS: a file, or - for standard input"));
        let first = Source::new(self.reads.reads.as_ref().ok_or_else(missing)?);
        let sample = first.label();
        if self
            .reads
            .mates
            .as_ref()
            .is_some_and(|mates| Source::new(mates) == first && first.size().is_some())
        {
            warn(format_args!("{first}: given as both READS and MATES, so every read is paired with itself"));
        }
        let lane = match &self.reads.mates {
            Some(mates) => Layout::Paired(first, Source::new(mates)),
            None if self.reads.interleaved => Layout::Interleaved(first),
            None => Layout::Single(first),
        };
        self.run_on(lane, &sample, command, resources)
    }

    pub(super) fn run_on(
        &self,
        lane: Layout,
        sample: &str,
        command: &str,
        resources: &Resources,
    ) -> Result<Status> {
        let started = Instant::now();
        let reads = ReadSet {
            check_names: !self.reads.no_check_names,
            shard: self.reads.shard,
            ..ReadSet::new(lane, self.options.alphabet())
        };
        let mut outputs =
            Outputs::new(&[self.options.references(), reads.sources()].concat(), resources.threads)?;
        let references = References::new(resources);
        let setup =
            Setup { outputs: &mut outputs, references: &references, reads: &reads, sample, may_print: true };
        let stages = [Stage { step: self.options.start(setup)?, clean_only: false }];
        let (totals, conclusions) = stream(command, &reads, &stages, &outputs, resources)?;
        outputs.commit()?;

        let conclusion = conclusions.into_iter().next().unwrap_or_default();
        let counts: Vec<String> = conclusion
            .counts
            .iter()
            .map(|&(name, number)| format!("{}: {}", name.replace('_', " "), count(number)))
            .collect();
        let (reads, letters) = (count(totals.reads), count(totals.letters));
        summarize(
            resources,
            started,
            format_args!("{command}: {reads} reads of {letters} letters ({})", counts.join(", ")),
        );
        Ok(conclusion.limit_passed.map_or(Status::Success, |why| {
            note(why);
            Status::LimitPassed
        }))
    }
}
