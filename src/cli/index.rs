//! `index`.

use std::path::PathBuf;
use std::time::Instant;

use clap::Args;

use super::summarize;
use crate::curate::IndexSpec;
use crate::error::{Error, Result};
use crate::index::Sampling;
use crate::index::build::{BuildStage, start_pool};
use crate::input::{Shard, Source};
use crate::matching::DEFAULT_MIN_LEN;
use crate::output::Destination;
use crate::pipeline::Resources;
use crate::util::units::{count, size};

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
    /// More genomes of the same kind, of which only what is new is stored
    #[arg(long, value_name = "FASTA", num_args = 1.., help_heading = "For screening")]
    add: Vec<PathBuf>,
    /// Genomes whose reads must stay clean: all that they share with the reference is masked
    #[arg(long, value_name = "FASTA", num_args = 1.., help_heading = "For screening")]
    exclude: Vec<PathBuf>,
    /// With --exclude, mask their near matches too, so that their reads stay clean under screen --sensitive
    #[arg(long, requires = "exclude", help_heading = "For screening")]
    sensitive: bool,
    /// Write what --exclude masked as BED, named for the record that caused it
    #[arg(long, value_name = "PATH", requires = "exclude", help_heading = "For screening")]
    masked: Option<PathBuf>,
    /// Build only part I of N, as one task of a job array
    #[arg(long, value_name = "I/N")]
    part: Option<Shard>,
    /// Join the parts, once all are built
    #[arg(long)]
    finish: bool,
}

impl IndexArgs {
    pub(super) fn run(self, resources: &Resources) -> Result<()> {
        let started = Instant::now();
        let destination = Destination::new(&self.output);
        if destination.is_standard_output() {
            return Err(Error::usage("an index has to be written to a regular file, not to standard output"));
        }
        let sampling = self.compact.then(|| Sampling::for_min_len(self.min_length)).transpose()?;
        let [fasta, add, exclude] =
            [&self.fasta, &self.add, &self.exclude].map(|paths| paths.iter().map(Source::new).collect());
        let spec = IndexSpec {
            fasta,
            add,
            exclude,
            sensitive: self.sensitive,
            masked: self.masked.map(Destination::new),
            sampling,
        };
        let stage = if self.finish {
            BuildStage::Finish
        } else {
            self.part.map_or(BuildStage::Whole, BuildStage::Part)
        };
        start_pool(resources.limits())?;
        let built = spec.build(&self.output, stage, resources.limits())?;
        let resources = &resources.with_threads(built.threads);
        let (shape, chunks) = (built.shape, built.chunks);
        let what = match stage {
            BuildStage::Part(Shard { number, of }) => format!("part {number}/{of} of {destination}"),
            _ => format!("{destination} ({})", size(shape.file_size())),
        };
        let reused = if built.reused > 0 {
            format!(", {} of them built before,", built.reused)
        } else {
            String::new()
        };
        let (bases, records) = (count(shape.text_len - shape.records), count(shape.records));
        let curation = shape.curation.map_or(String::new(), |curation| {
            format!(" ({} added, {} masked)", count(curation.added_bases), count(curation.masked_bases))
        });
        summarize(
            resources,
            started,
            format_args!(
                "index: {bases} bases{curation} in {records} records: wrote {what} in {chunks} chunks{reused}"
            ),
        );
        Ok(())
    }
}
