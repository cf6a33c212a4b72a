//! `dump`.

use std::time::Instant;

use clap::Args;

use super::members::GivenReference;
use super::summarize;
use crate::analysis::budget::MemoryNeed;
use crate::analysis::lcp::for_each_suffix;
use crate::error::Result;
use crate::output::{Outputs, Row};
use crate::pipeline::Resources;
use crate::steps::{AlphabetOption, OutputOption, ReferenceOption, TsvOnly};
use crate::util::units::count;

#[derive(Debug, Args)]
pub(super) struct DumpArgs {
    #[command(flatten)]
    reference: ReferenceOption,
    #[command(flatten)]
    output: OutputOption,
    /// The format of the output [default: tsv]
    #[arg(long, value_enum)]
    format: Option<TsvOnly>,
    #[command(flatten)]
    alphabet: AlphabetOption,
}

impl DumpArgs {
    pub(super) fn run(self, resources: &Resources) -> Result<()> {
        let resources = &mut resources.clone();
        let started = Instant::now();
        let TsvOnly::Tsv = self.output.destination().format(self.format)?;
        let mut outputs = Outputs::new(&[self.reference.source()], resources.compressing_aside())?;
        let output = outputs.open(&self.output.destination())?;
        let need = MemoryNeed::new("dump", self.alphabet.value);
        let index = GivenReference::index(&self.reference.source(), need, resources)?;
        let catalog = index.catalog();
        need.check(index.text(), catalog, resources.limits())?;
        outputs.write(|out| {
            Row::header(out.buffer(output), "target start lcp");
            for_each_suffix(&index, "dump", resources.progress, |suffix| {
                let (record, start) = catalog.locate(suffix.position);
                Row::new(out.buffer(output))
                    .text(catalog.name(record))
                    .number(start)
                    .number(suffix.lcp)
                    .end();
                out.spill()
            })
        })?;
        outputs.commit()?;
        summarize(resources, started, format_args!("dump: {} suffixes", count(index.rows().len())));
        Ok(())
    }
}
