//! Adding up the summaries of the shards of `classify`, and making from the sum what one run would have made.

use super::ledger::ShardLedger;
use super::shard::ShardFile;
use crate::error::{Error, Result};
use crate::input::Source;
use crate::output::Outputs;
use crate::output::composition::Composition;
use crate::output::composition::files::CompositionPaths;

pub(crate) fn read_composition(source: &Source) -> Result<Composition> {
    parse(ShardFile::open(source, 1)?)
}

fn parse(shard: ShardFile<'_>) -> Result<Composition> {
    serde_json::from_reader(shard.records).map_err(|error| {
        Error::input(format_args!("{}: this is not a whole summary of classify: {error}", shard.source))
    })
}

/// The sum of summaries that have to be all the shards of one run.
pub(crate) fn add_up_compositions(sources: &[Source]) -> Result<Composition> {
    sum(sources.iter().map(|source| ShardFile::open(source, 1)), &mut ShardLedger::new(sources, None)?)
}

pub(super) fn sum<'a>(
    shards: impl Iterator<Item = Result<ShardFile<'a>>>,
    ledger: &mut ShardLedger,
) -> Result<Composition> {
    let mut sum: Option<(&Source, Composition)> = None;
    for shard in shards {
        let (source, composition) = shard.and_then(|shard| Ok((shard.source, parse(shard)?)))?;
        let Some(part) = composition.shard.as_ref().filter(|_| composition.evidence.is_some()) else {
            return Err(Error::input(format_args!(
                "{source}: this is of a whole sample, and only the summary of a --shard keeps the evidence to add up"
            )));
        };
        ledger.claim(source, part.parse().ok())?;
        match &mut sum {
            None => sum = Some((source, composition)),
            Some((first, sum)) => sum.add(composition).map_err(|what| {
                Error::input(format_args!(
                    "{source} and {first} are not shards of one run: they differ in {what}"
                ))
            })?,
        }
    }
    let mut sum = Composition { shard: None, ..sum.map(|(_, sum)| sum).unwrap_or_default() };
    sum.judge();
    Ok(sum)
}

pub(crate) fn write_composition(
    composition: &Composition,
    paths: CompositionPaths,
    mut outputs: Outputs,
) -> Result<()> {
    let files = paths.open(&composition.sample, &mut outputs)?;
    files.warn_of_namesake(composition);
    outputs.write(|out| {
        files.write(composition, out);
        Ok(())
    })?;
    outputs.commit()
}
