//! Adding up the summaries of a screen's shards, and making from the sum what one screen would have made.

use std::path::PathBuf;

use super::ledger::ShardLedger;
use super::shard::{ShardFile, ShardFormat};
use crate::error::{At, Error, Result};
use crate::input::Source;
use crate::output::summary::Summary;
use crate::output::targets::Targets;
use crate::output::{Destination, Outputs, multiqc, report};

/// Where a sum goes.
pub(crate) struct SummaryOutputs {
    pub(crate) json: Option<PathBuf>,
    pub(crate) report: Option<PathBuf>,
    pub(crate) table: Option<PathBuf>,
    pub(crate) targets: Option<PathBuf>,
    /// A folder.
    pub(crate) multiqc: Option<PathBuf>,
}

impl SummaryOutputs {
    pub(crate) fn write(self, summary: &Summary, mut outputs: Outputs) -> Result<()> {
        self.json.iter().try_for_each(|path| ShardFormat::Summary.check_name(&Destination::new(path)))?;
        if self.targets.is_some() && !summary.has_all_targets() {
            return Err(Error::input(
                "--targets: these summaries do not list every record; only those of a --shard do, and not with --verdict-only",
            ));
        }
        let mut files = vec![
            (self.json, summary.json()),
            (self.report, report::html(summary)),
            (self.table, summary.table()),
            (self.targets, Targets::of(summary).tsv()),
        ];
        if let Some(folder) = self.multiqc {
            std::fs::create_dir_all(&folder).at(&folder)?;
            files.extend(
                multiqc::paths(&folder, &summary.sample, multiqc::SCREEN_SUFFIXES)
                    .map(Some)
                    .into_iter()
                    .zip(multiqc::files(summary)),
            );
        }
        let wanted = files.into_iter().filter_map(|(path, text)| Some((path?, text)));
        let opened = wanted
            .map(|(path, text)| Ok((outputs.open(&Destination::new(path))?, text)))
            .collect::<Result<Vec<_>>>()?;
        opened.iter().try_for_each(|(output, text)| outputs.write_text(*output, text))?;
        outputs.commit()
    }
}

pub(crate) fn read_summary(source: &Source) -> Result<Summary> {
    parse(ShardFile::open(source, 1)?)
}

/// The sum of summaries that have to be all the shards of one screen.
pub(crate) fn add_up(sources: &[Source]) -> Result<Summary> {
    sum(sources.iter().map(|source| ShardFile::open(source, 1)), &mut ShardLedger::new(sources, None)?)
}

fn parse(shard: ShardFile<'_>) -> Result<Summary> {
    serde_json::from_reader(shard.records).map_err(|error| {
        Error::input(format_args!("{}: this is not a whole summary of a screen: {error}", shard.source))
    })
}

pub(super) fn sum<'a>(
    shards: impl Iterator<Item = Result<ShardFile<'a>>>,
    ledger: &mut ShardLedger,
) -> Result<Summary> {
    let mut sum: Option<(&Source, Summary)> = None;
    for shard in shards {
        let (source, summary) = shard.and_then(|shard| Ok((shard.source, parse(shard)?)))?;
        match summary.shard.as_ref().and_then(|part| part.parse().ok()) {
            Some(part) => ledger.claim(source, Some(part))?,
            None => ledger.claim_whole(source)?,
        }
        match &mut sum {
            None => sum = Some((source, summary)),
            Some((first, sum)) => sum.add(summary).map_err(|what| {
                Error::input(format_args!(
                    "{source} and {first} are not shards of one screen: they differ in {what}"
                ))
            })?,
        }
    }
    let mut sum = Summary { shard: None, ..sum.map(|(_, sum)| sum).unwrap_or_default() };
    sum.rank_targets();
    Ok(sum)
}

/// Adds up the `--targets` tables of shards.
pub(super) fn sum_targets<'a>(shards: impl Iterator<Item = Result<ShardFile<'a>>>) -> Result<Targets> {
    let (mut sum, mut model) = (Targets::default(), None);
    for shard in shards {
        let (mut shard, mut text) = (shard?, Vec::new());
        shard.check_like(model.get_or_insert_with(|| shard.model()))?;
        shard.copy(|portion| {
            text.extend_from_slice(portion);
            Ok(())
        })?;
        for (line, number) in String::from_utf8_lossy(&text).lines().zip(2..) {
            let refusal = || {
                Error::input(format_args!("{}: line {number}: this is not a row of --targets", shard.source))
            };
            sum.add_line(line).ok_or_else(refusal)?;
        }
    }
    Ok(sum)
}
