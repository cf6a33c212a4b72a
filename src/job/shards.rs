//! Joining the shards of a sample into what one pass would have written.

use std::fs;

use super::options::StepCommand;
use super::task::SampleTask;
use crate::error::{Error, Result};
use crate::input::{Shard, Source};
use crate::merge::{SummaryOutputs, add_up, add_up_compositions, join, write_composition};
use crate::output::composition::files::CompositionPaths;
use crate::output::{Compressing, Destination};
use crate::util::warnings::distinct;

impl SampleTask<'_> {
    /// Merges the steps that are due from `of` shards, then removes the shards.
    pub(super) fn merge(&mut self, of: usize, compressing: Compressing) -> Result<()> {
        let shards: Vec<Self> = (1..=of).map(|number| self.shard(Shard { number, of }, false)).collect();
        if let Some((index, shard)) = shards.iter().enumerate().find(|(_, shard)| !shard.due.is_empty()) {
            let (number, due) = (index + 1, shard.describe());
            return Err(Error::input(format_args!(
                "shard {number}/{of} is missing or stale: {due}; run --shard {number}/{of}"
            )));
        }
        let numbers: Vec<usize> = self.due.keys().copied().collect();
        for number in numbers {
            self.merge_files(number, &shards, compressing)?;
            let step = &self.job.steps[number];
            let (name, kind) = (&step.name, step.command.count_kind());
            let findings =
                shards.iter().filter_map(|shard| Some(shard.record.steps.get(name)?.findings.clone()));
            self.note_done(number, findings.reduce(|sum, more| sum.add(more, kind)).unwrap_or_default())?;
        }
        self.record.warnings = distinct(shards.iter().flat_map(|shard| shard.record.warnings.clone()));
        self.record.reads = shards.iter().map(|shard| shard.record.reads).sum();
        self.record.bases = shards.iter().map(|shard| shard.record.bases).sum();
        self.record.save(&self.paths.record())?;
        // The results are safe by now, so what cannot be removed only takes room.
        let _ = fs::remove_dir_all(self.paths.shards());
        Ok(())
    }

    fn merge_files(&self, number: usize, shards: &[Self], compressing: Compressing) -> Result<()> {
        let step = &self.job.steps[number];
        let mut names = step.outputs(self.step_sample());
        let sources = |name: &str| {
            shards.iter().map(|shard| Source::Path(shard.paths.results.join(name))).collect::<Vec<_>>()
        };
        if step.command == StepCommand::Classify {
            let sum = add_up_compositions(&sources(&names["summary"]))?;
            let keys = ["summary", "report", "output", "species", "kraken_report", "multiqc"];
            let [summary, report, table, species, kraken_report, multiqc] =
                keys.map(|key| names.remove(key).map(|name| self.paths.results.join(name)));
            let paths = CompositionPaths { summary, report, table, species, kraken_report, multiqc };
            write_composition(&sum, paths, self.prepare(compressing)?.1)?;
        } else if step.command == StepCommand::Screen {
            let summary = add_up(&sources(&names["summary"]))?;
            let mut take = |key| names.remove(key).map(|name| self.paths.results.join(name));
            let wanted = SummaryOutputs {
                json: take("summary"),
                report: take("report"),
                table: take("output"),
                targets: take("targets"),
                multiqc: take("multiqc"),
            };
            wanted.write(&summary, self.prepare(compressing)?.1)?;
        }
        for name in names.into_iter().flat_map(|(key, name)| step.expand(key, name)) {
            let destination = Destination::Path(self.paths.results.join(&name));
            join(&sources(&name), &destination, self.prepare(compressing)?.1, compressing)?;
        }
        Ok(())
    }
}
