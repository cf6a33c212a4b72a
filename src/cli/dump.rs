//! `dump`.

use std::time::Instant;

use clap::Args;

use super::summarize;
use crate::error::Result;
use crate::output::{Outputs, Row};
use crate::pipeline::{References, Resources};
use crate::steps::{AlphabetOption, OutputOption, ReferenceOption};
use crate::util::words::count;

#[derive(Debug, Args)]
pub(super) struct DumpArgs {
    #[command(flatten)]
    reference: ReferenceOption,
    #[command(flatten)]
    output: OutputOption,
    #[command(flatten)]
    alphabet: AlphabetOption,
}

impl DumpArgs {
    pub(super) fn run(self, resources: &Resources) -> Result<()> {
        let started = Instant::now();
        let mut outputs = Outputs::new(&[self.reference.source()], resources.threads)?;
        let port = outputs.open(&self.output.destination())?;
        let index = References::new(resources).open(&self.reference.source(), self.alphabet.value)?;
        let (rows, text, catalog) = (index.rows(), index.text(), index.catalog());
        outputs.write(|out| {
            Row::header(out.buffer(port), "target start lcp");
            let mut previous = text.len();
            for position in (0..rows.len()).map(|row| rows.position(row)) {
                let limit = text.gaps().known_after(position).min(text.gaps().known_after(previous));
                let lcp = text.packed().common_prefix(position, text.packed(), previous, limit);
                let (record, start) = catalog.locate(position);
                Row::new(out.buffer(port)).text(catalog.name(record)).number(start).number(lcp).end();
                out.spill()?;
                previous = position;
            }
            Ok(())
        })?;
        outputs.commit()?;
        summarize(resources, started, format_args!("dump: {} suffixes", count(rows.len())));
        Ok(())
    }
}
