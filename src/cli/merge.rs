//! `merge`.

use std::path::PathBuf;
use std::time::Instant;

use clap::Args;

use super::{Status, summarize};
use crate::error::Result;
use crate::input::Source;
use crate::merge::merge;
use crate::output::composition::files::CompositionPaths;
use crate::pipeline::Resources;
use crate::steps::at_least_one;
use crate::util::log::note;

#[derive(Debug, Args)]
pub(super) struct MergeArgs {
    /// The same output of every shard: hits in any format, reads, calls, summaries or targets; compressed or not
    #[arg(value_name = "SHARD", required = true)]
    files: Vec<PathBuf>,
    /// Where to write, in the shards' format; the extension picks the compression (.gz, .zst)
    #[arg(short, long, value_name = "PATH", default_value = "-")]
    output: PathBuf,
    /// Refuse any other number of shards than this
    #[arg(long, value_name = "N", value_parser = at_least_one)]
    shards: Option<usize>,
    /// Join files although they seem to repeat a shard or to leave one out
    #[arg(long, conflicts_with = "shards")]
    no_check: bool,
    /// Also write the HTML page of the sum
    #[arg(long, value_name = "PATH", help_heading = "From summaries")]
    report: Option<PathBuf>,
    /// Also write its table of counts
    #[arg(long, value_name = "PATH", help_heading = "From summaries")]
    table: Option<PathBuf>,
    /// Also write its table of every record with reads
    #[arg(long, value_name = "PATH", help_heading = "From summaries")]
    targets: Option<PathBuf>,
    /// Also write its table of species
    #[arg(long, value_name = "PATH", help_heading = "From summaries")]
    species: Option<PathBuf>,

    /// Also write its report as Kraken does
    #[arg(long, value_name = "PATH", help_heading = "From summaries")]
    kraken_report: Option<PathBuf>,

    /// Also write its files for MultiQC into this folder
    #[arg(long, value_name = "DIR", help_heading = "From summaries")]
    multiqc: Option<PathBuf>,
}

impl MergeArgs {
    pub(super) fn run(self, resources: &Resources) -> Result<Status> {
        let started = Instant::now();
        let sources: Vec<Source> = self.files.iter().map(Source::new).collect();
        let Self { output, report, table, targets, species, kraken_report, multiqc, .. } = self;
        let further = CompositionPaths { summary: None, report, table, species, kraken_report, multiqc };
        let expected = (!self.no_check).then_some(self.shards.unwrap_or(sources.len()));
        let merged = merge(&sources, output, further, targets, expected, resources.compressing_aside())?;
        summarize(resources, started, format_args!("merge: {} shards of {}", sources.len(), merged.format));
        Ok(merged.limit_passed.map(note).map_or(Status::Success, |()| Status::LimitPassed))
    }
}
