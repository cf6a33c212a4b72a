//! `index`.

use std::path::PathBuf;
use std::time::Instant;

use clap::Args;

use super::summarize;
use crate::error::{Error, Result};
use crate::index::Sampling;
use crate::index::build::{Stage, build_file};
use crate::input::{Share, Source};
use crate::matching::DEFAULT_MIN_LEN;
use crate::output::{Destination, Outputs};
use crate::pipeline::Resources;
use crate::util::words::{count, size};

#[derive(Debug, Args)]
pub(super) struct IndexArgs {
    /// The reference: FASTA files, plain or compressed; - is standard input
    #[arg(value_name = "FASTA", required = true)]
    fasta: Vec<PathBuf>,
    /// The index to write. It grows in the folder INDEX.build, and a killed build resumes from there
    #[arg(short, long, value_name = "INDEX")]
    output: PathBuf,
    /// Keep only what finds every match of -l bases: a sixth of the size, for screen, annotate, mems and find
    #[arg(long)]
    compact: bool,
    /// With --compact, the length of the shortest match to find, from 24 to 100
    #[arg(short = 'l', long, value_name = "N", default_value_t = DEFAULT_MIN_LEN, requires = "compact")]
    min_length: usize,
    /// Build only share I of N, as one task of a job array
    #[arg(long, value_name = "I/N")]
    part: Option<Share>,
    /// Join the parts, once all are built
    #[arg(long)]
    finish: bool,
}

impl IndexArgs {
    pub(super) fn run(self, resources: &Resources) -> Result<()> {
        let started = Instant::now();
        let sources: Vec<Source> = self.fasta.iter().map(Source::new).collect();
        let destination = Destination::new(&self.output);
        if destination == Destination::StandardOutput {
            return Err(Error::usage("an index has to be written to a regular file, not to standard output"));
        }
        let sampling = self.compact.then(|| Sampling::for_min_len(self.min_length)).transpose()?;
        Outputs::new(&sources, Default::default())?.claim(&destination)?;
        let stage = if self.finish { Stage::Finish } else { self.part.map_or(Stage::Whole, Stage::Part) };
        let built = build_file(&sources, &self.output, sampling, stage, resources.limits())?;
        let resources = &resources.with_threads(built.threads);
        let (shape, chunks) = (built.shape, built.chunks);
        let what = match stage {
            Stage::Part(Share { number, of }) => format!("part {number}/{of} of {destination}"),
            _ => format!("{destination} ({})", size(shape.file_size())),
        };
        let reused = if built.reused > 0 {
            format!(", {} of them built before,", built.reused)
        } else {
            String::new()
        };
        let (letters, records) = (count(shape.text_len - shape.records), count(shape.records));
        summarize(
            resources,
            started,
            format_args!(
                "index: {letters} letters in {records} records: wrote {what} in {chunks} chunks{reused}"
            ),
        );
        Ok(())
    }
}
