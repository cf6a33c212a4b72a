//! Joining the outputs of `--shard I/N` into what one run would have written, but for order.
//!
//! Shards are read once, one after another, so they can be pipes and there can be thousands.

mod compositions;
mod ledger;
mod shard;
mod summaries;

use std::path::PathBuf;

pub(crate) use compositions::{add_up_compositions, read_composition, write_composition};
use ledger::ShardLedger;
use shard::{ShardFile, ShardFormat};
pub(crate) use summaries::{SummaryOutputs, add_up, read_summary};

use crate::error::{Error, Result};
use crate::input::Source;
use crate::output::composition::files::CompositionPaths;
use crate::output::{Compressing, Destination, Outputs, multiqc};
use crate::util::log::warn;

/// What a merge found.
pub(crate) struct Merged {
    pub(crate) format: &'static str,
    /// Why the sum of summaries fails its `--fail-above`.
    pub(crate) limit_passed: Option<String>,
}

/// Merges files of any kind. With `expected`, they have to be that many different shards.
pub(crate) fn merge(
    sources: &[Source],
    output: PathBuf,
    further: CompositionPaths,
    targets: Option<PathBuf>,
    expected: Option<usize>,
    compressing: Compressing,
) -> Result<Merged> {
    let outputs = Outputs::new(sources, compressing)?;
    let mut ledger = ShardLedger::new(sources, expected)?;
    let (format, shards) = open(sources, compressing.threads)?;
    if format == ShardFormat::Composition {
        format.check_name(&Destination::new(&output))?;
        if targets.is_some() {
            return Err(Error::usage(
                "--targets is made from the summaries of screen, and these are of classify",
            ));
        }
        let sum = compositions::sum(shards, &mut ledger)?;
        sum.untested().warning().inspect(|it| warn(format_args!("{}: {it}", sum.sample)));
        write_composition(&sum, CompositionPaths { summary: Some(output), ..further }, outputs)?;
        return Ok(Merged { format: format.name(), limit_passed: sum.limit_passed() });
    }
    let CompositionPaths { report, table, multiqc, species, kraken_report, .. } = further;
    if species.or(kraken_report).is_some() {
        return Err(Error::usage(
            "--species and --kraken-report are made from the shards' --summary files of classify",
        ));
    }
    let further = SummaryOutputs { json: None, report, table, targets, multiqc };
    if format == ShardFormat::Summary {
        let sum = summaries::sum(shards, &mut ledger)?;
        further.multiqc.iter().for_each(|folder| multiqc::warn_of_namesake(folder, &sum));
        sum.untested()
            .and_then(|short| short.warning())
            .inspect(|it| warn(format_args!("{}: {it}", sum.sample)));
        SummaryOutputs { json: Some(output), ..further }.write(&sum, outputs)?;
        return Ok(Merged { format: format.name(), limit_passed: sum.limit_passed() });
    }
    if further.report.or(further.table).or(further.targets).or(further.multiqc).is_some() {
        return Err(Error::usage(
            "--report, --table, --targets and --multiqc are made from the shards' --summary files",
        ));
    }
    let destination = Destination::new(output);
    format.check_name(&destination)?;
    if format == ShardFormat::Targets {
        let (mut outputs, sum) = (outputs, summaries::sum_targets(shards)?);
        let output_id = outputs.open(&destination)?;
        outputs.write_text(output_id, sum.tsv())?;
        outputs.commit()?;
    } else {
        concatenate(format, shards, &destination, outputs, &mut ledger)?;
    }
    Ok(Merged { format: format.name(), limit_passed: None })
}

/// Joins hits or reads that are known to be all the shards of one run.
pub(crate) fn join(
    sources: &[Source],
    destination: &Destination,
    outputs: Outputs,
    compressing: Compressing,
) -> Result<()> {
    let (format, shards) = open(sources, compressing.threads)?;
    concatenate(format, shards, destination, outputs, &mut ShardLedger::new(sources, None)?)
}

/// The format of the first shard that is not empty, and the shards from that one on.
fn open(
    sources: &[Source],
    threads: usize,
) -> Result<(ShardFormat, impl Iterator<Item = Result<ShardFile<'_>>>)> {
    let mut shards = sources.iter().map(move |source| ShardFile::open(source, threads));
    let mut empty = None;
    while let Some(shard) = shards.next().transpose()? {
        if shard.format != ShardFormat::Empty {
            empty.map_or(Ok(()), |empty: ShardFile<'_>| empty.check_like(&shard.model()))?;
            return Ok((shard.format, Some(Ok(shard)).into_iter().chain(shards)));
        }
        empty = Some(shard);
    }
    Ok((ShardFormat::Empty, None.into_iter().chain(shards)))
}

fn concatenate<'a>(
    format: ShardFormat,
    shards: impl Iterator<Item = Result<ShardFile<'a>>>,
    destination: &Destination,
    mut outputs: Outputs,
    ledger: &mut ShardLedger,
) -> Result<()> {
    let output = if format == ShardFormat::Bam {
        outputs.open_bgzf(destination)
    } else {
        outputs.open_for_anything(destination)
    }?;
    let mut model = None;
    for shard in shards {
        let mut shard = shard?;
        ledger.claim(shard.source, shard.part())?;
        outputs.write(|out| {
            match &model {
                Some(model) => shard.check_like(model)?,
                None => out.buffer(output).extend(shard.merged_header()),
            }
            let digest = shard.copy(|portion| {
                out.buffer(output).extend_from_slice(portion);
                out.spill()
            })?;
            ledger.claim_content(shard.source, digest)
        })?;
        model.get_or_insert_with(|| shard.model());
    }
    outputs.commit()
}
