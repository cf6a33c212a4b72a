//! What the streaming commands share: their reads, and running one step over them.

use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::Args;

use super::{Status, summarize};
use crate::error::{Error, Result};
use crate::input::{Grouping, Layout, Pairing, ReadSet, Sample, Shard, Source, Syntax};
use crate::output::{Outputs, TooShort};
use crate::pipeline::{Allotment, References, Resources, Setup, Stage, StepOptions, stream};
use crate::util::log::{note, warn};
use crate::util::units::count;

#[derive(Debug, Args)]
pub(super) struct Streaming<O: Args> {
    #[command(flatten)]
    pub(super) options: O,
    #[command(flatten)]
    reads: ReadArgs,
}

#[derive(Debug, Args)]
struct ReadArgs {
    /// FASTA, FASTQ or BAM; plain, gzip, BGZF, zstd, bzip2 or xz; or a folder of such files; - is standard input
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
    /// FASTQ's qualities are in the old Phred+64 encoding: convert them where SAM or BAM is written
    #[arg(long, help_heading = "Reads")]
    phred64: bool,
    /// Take only every Nth read or pair, from the Ith on
    #[arg(long, value_name = "I/N", help_heading = "Reads")]
    shard: Option<Shard>,
}

impl ReadArgs {
    fn sample(&self, reads: &Path) -> Result<Sample> {
        let pairing = if self.interleaved { Pairing::Interleaved } else { Pairing::Auto };
        let grouping = Grouping::new(pairing, !self.no_check_names, Syntax::CommandLine);
        let (first, mates) = (Source::new(reads), self.mates.as_ref().map(Source::new));
        if mates.as_ref() == Some(&first) && (first.size().is_some() || reads.is_dir()) {
            warn(format_args!("{first}: given as both READS and MATES, so every read is paired with itself"));
        }
        let folder = |source: &Source| source.path().filter(|path| path.is_dir()).map(Path::to_path_buf);
        let mut sample = match (folder(&first), mates) {
            (Some(folder), None) => grouping.folder(&folder),
            (Some(one), Some(mates)) if folder(&mates).is_some() => {
                grouping.folders_of_mates(&one, &folder(&mates).unwrap_or_default())
            }
            (_, Some(mates)) => Ok(Sample::new(first.label(), Layout::Paired(first, mates))),
            (None, None) if first.is_regular_file() => {
                Ok(Sample::new(first.label(), grouping.lane(reads.into())))
            }
            (None, None) if self.interleaved => Ok(Sample::new(first.label(), Layout::Interleaved(first))),
            (None, None) => Ok(Sample::new(first.label(), Layout::Single(first))),
        }
        .map_err(Error::input)?;
        if reads.is_dir() {
            grouping.review(std::slice::from_mut(&mut sample), &[], &[]);
        }
        sample.warnings.iter().for_each(warn);
        sample.defect.take().map_or(Ok(sample), |defect| Err(Error::input(defect)))
    }
}

impl<O: Args + StepOptions> Streaming<O> {
    pub(super) fn run(self, command: &str, resources: &Resources) -> Result<Status> {
        let missing = || Error::usage(format_args!("{command} needs READS: a file, or - for standard input"));
        let sample = self.reads.sample(self.reads.reads.as_ref().ok_or_else(missing)?)?;
        self.run_on(sample, command, resources)
    }

    pub(super) fn run_on(&self, sample: Sample, command: &str, resources: &Resources) -> Result<Status> {
        let started = Instant::now();
        self.options.check(Syntax::CommandLine)?;
        let allotment = Allotment::new(resources, [&self.options as &dyn StepOptions]);
        let resources = &allotment.start_pool(resources)?;
        let reads = ReadSet {
            inosine: self.options.takes_inosine(),
            check_names: !self.reads.no_check_names,
            phred64: self.reads.phred64,
            shard: self.reads.shard,
            ..ReadSet::new(sample, self.options.alphabet())
        };
        let mut outputs = Outputs::new(
            &[self.options.references(), reads.sample.sources()].concat(),
            resources.compressing(),
        )?;
        let references = References::new(resources);
        let setup = Setup {
            outputs: &mut outputs,
            references: &references,
            reads: &reads,
            may_print: true,
            reference_name: None,
            renamed_as: None,
        };
        let mut stages = [Stage { step: self.options.start(setup)?, clean_only: false, renamed_as: None }];
        let (totals, conclusions) = stream(
            &reads,
            &mut stages,
            &outputs,
            &allotment,
            resources.progress.start(command, reads.size()),
        )?;
        outputs.commit()?;

        let conclusion = conclusions.into_iter().next().unwrap_or_default();
        if let Some(warning) = conclusion.too_short.as_ref().and_then(TooShort::warning) {
            warn(format_args!("{}: {warning}", reads.sample.describe_files()));
        }
        let counts: Vec<String> = conclusion
            .counts
            .iter()
            .map(|&(name, number)| format!("{}: {}", name.replace('_', " "), count(number)))
            .collect();
        let (reads, bases) = (count(totals.reads), count(totals.bases));
        summarize(
            resources,
            started,
            format_args!("{command}: {reads} reads of {bases} bases ({})", counts.join(", ")),
        );
        Ok(conclusion.limit_passed.map_or(Status::Success, |why| {
            note(why);
            Status::LimitPassed
        }))
    }
}
