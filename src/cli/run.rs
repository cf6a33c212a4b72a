//! `run`.

use std::path::PathBuf;
use std::time::Instant;

use clap::Args;

use super::{Status, print, summarize};
use crate::error::Result;
use crate::input::Shard;
use crate::job::{Job, MissingFiles, RunMode, RunRequest};
use crate::pipeline::Resources;
use crate::steps::at_least_one;
use crate::util::log::note;

#[derive(Debug, Args)]
pub(super) struct RunArgs {
    /// The job: references, samples and steps. Paths in it start from its own folder
    #[arg(value_name = "JOB.toml")]
    job: PathBuf,
    /// The output folder [default: the job's `output`, else JOB-results beside it]
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Check the job and say what would be done and why, without doing it
    #[arg(short = 'n', long)]
    dry_run: bool,
    /// With --dry-run, print JSON, with the sizes that a scheduler needs
    #[arg(long, requires = "dry_run")]
    json: bool,
    /// Also run the steps that are up to date
    #[arg(long)]
    force: bool,
    /// Let a sample whose files are missing fail alone, and not stop the job before it starts
    #[arg(long)]
    keep_going: bool,
    /// Run only this sample, beside other such runs, and leave the report to a later run. Can be repeated
    #[arg(long, value_name = "NAME", help_heading = "On a cluster")]
    sample: Vec<String>,
    /// Likewise, run only every Nth sample, from the Ith on
    #[arg(long, value_name = "I/N", help_heading = "On a cluster")]
    part: Option<Shard>,
    /// Take only one shard of each sample's reads, and keep the results for --merge
    #[arg(long, value_name = "I/N", help_heading = "On a cluster")]
    shard: Option<Shard>,
    /// Join each sample's N shards into its folder
    #[arg(long, value_name = "N", value_parser = at_least_one, conflicts_with = "shard", help_heading = "On a cluster")]
    merge: Option<usize>,
    /// Run nothing: write the manifest, the table and the page from the results that are there
    #[arg(long, conflicts_with_all = ["dry_run", "force", "sample", "part", "shard", "merge"], help_heading = "On a cluster")]
    report_only: bool,
}

impl RunArgs {
    pub(super) fn run(self, resources: &Resources) -> Result<Status> {
        let started = Instant::now();
        let missing = if self.keep_going { MissingFiles::FailSample } else { MissingFiles::StopJob };
        let job = Job::load(&self.job, self.output.as_deref(), missing)?;
        let mode = self.shard.map(RunMode::Shard).or(self.merge.map(RunMode::Merge));
        let mode = mode.unwrap_or(if self.report_only { RunMode::ReportOnly } else { RunMode::Whole });
        let request = RunRequest { samples: self.sample, part: self.part, mode, force: self.force };
        let resources = &Resources {
            compression_level: resources.compression_level.or(job.compression_level()),
            ..resources.clone()
        };
        if self.dry_run {
            job.warn_of_samples(&request)?;
            let plan =
                if self.json { job.plan_as_json(&request, resources.limits()) } else { job.plan(&request) }?;
            return print(plan.as_bytes()).map(|()| Status::Success);
        }
        let allotment = job.allotment(resources);
        let resources = &allotment.start_pool(resources)?;
        let outcome = job.run(&request, resources, &allotment)?;
        summarize(resources, started, &outcome.tally);
        if !resources.quiet {
            note(&outcome.directions);
        }
        outcome.limits_passed.iter().for_each(note);
        let status = if outcome.limits_passed.is_empty() { Status::Success } else { Status::LimitPassed };
        outcome.failure.map_or(Ok(status), Err)
    }
}
