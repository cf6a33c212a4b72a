//! `database`.

use std::path::PathBuf;
use std::time::Instant;

use clap::Args;

use super::summarize;
use crate::database::build::{Changes, DatabaseSpec, Update};
use crate::error::Result;
use crate::index::build::{BuildStage, start_pool};
use crate::input::Shard;
use crate::pipeline::Resources;
use crate::util::units::{count, parse_size};

#[derive(Debug, Args)]
pub(super) struct DatabaseArgs {
    /// FASTA files, plain or compressed; folders of them; or builtin, the panel of vectors and adapters [default: the files that --labels names]
    #[arg(value_name = "GENOME", required_unless_present_any = ["labels", "remove"])]
    genomes: Vec<PathBuf>,

    /// The folder to write. A killed build resumes when it is run again
    #[arg(short, long, value_name = "DB")]
    output: PathBuf,

    /// A table with 'genome' and one of 'taxid', 'lineage' and 'name'; NCBI's assembly_summary.txt; GTDB's taxonomy; or Kraken's seqid2taxid.map. Can be repeated [default: each file is a species]
    #[arg(long, value_name = "TABLE")]
    labels: Vec<PathBuf>,

    /// NCBI's taxdump.tar.gz, or the folder of its nodes.dmp and names.dmp; taxids need it
    #[arg(long, value_name = "PATH")]
    taxonomy: Option<PathBuf>,

    /// The most bases in a volume, like 500M. Building one takes half a byte of memory for each, and searching it one [default: 2G]
    #[arg(long, value_name = "BASES", value_parser = parse_size)]
    volume_size: Option<usize>,

    /// Add the genomes that are new to the database, as new volumes
    #[arg(long, help_heading = "Updating")]
    append: bool,

    /// Make the database hold just these genomes, with these labels: append the new and the changed ones, and remove the rest
    #[arg(long, conflicts_with_all = ["append", "remove"], help_heading = "Updating")]
    mirror: bool,

    /// Call this genome, or those of this taxon, no longer. Genomes that are given too are appended. Can be repeated
    #[arg(long, value_name = "NAME", help_heading = "Updating")]
    remove: Vec<String>,

    /// Build only every Nth volume, from the Ith on, as one task of a job array
    #[arg(long, value_name = "I/N", help_heading = "On a cluster")]
    part: Option<Shard>,

    /// Join the parts, once all are built
    #[arg(long, help_heading = "On a cluster")]
    finish: bool,
}

impl DatabaseArgs {
    pub(super) fn run(self, resources: &Resources) -> Result<()> {
        let Self { genomes, output, labels, taxonomy, volume_size, append, mirror, remove, part, finish } =
            self;
        let update = if mirror {
            Update::Mirror
        } else if append {
            Update::Append
        } else {
            Update::Replace
        };
        let spec =
            DatabaseSpec { genomes, labels, taxonomy, volume_size, update, remove, ignores_labels: false };
        let stage =
            if finish { BuildStage::Finish } else { part.map_or(BuildStage::Whole, BuildStage::Part) };
        let started = Instant::now();
        start_pool(resources.limits())?;
        let Changes { added, added_bases, passed_over, removed, volumes, reused } =
            spec.build(&output, stage, resources.limits())?;
        let mut counts = vec![("volumes built", volumes - reused), ("built before", reused)];
        if !matches!(stage, BuildStage::Part(_)) {
            counts.splice(
                0..0,
                [
                    ("genomes added", added),
                    ("bases added", added_bases),
                    ("there already", passed_over),
                    ("removed", removed),
                ],
            );
        }
        counts.retain(|&(name, number)| number > 0 || name == "volumes built");
        let told = Vec::from_iter(counts.iter().map(|(name, number)| format!("{name}: {}", count(*number))));
        summarize(resources, started, format_args!("database: {} ({})", output.display(), told.join(", ")));
        Ok(())
    }
}
