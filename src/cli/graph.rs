//! `graph`.

use std::path::PathBuf;
use std::time::Instant;

use clap::Args;

use super::members::GivenReference;
use super::summarize;
use crate::analysis::SubstringGraph;
use crate::error::Result;
use crate::input::Source;
use crate::output::{Outputs, dot};
use crate::pipeline::Resources;
use crate::steps::{AlphabetOption, OutputOption, at_least_one};
use crate::util::units::count;

#[derive(Debug, Args)]
pub(super) struct GraphArgs {
    /// The sequences, or an index of them
    #[arg(value_name = "FASTA")]
    sequences: PathBuf,
    /// Print only the numbers of nodes and edges, as JSON
    #[arg(long, conflicts_with = "format")]
    json: bool,
    /// The most bases to show of an edge's label
    #[arg(long, value_name = "N", default_value_t = 200, value_parser = at_least_one)]
    label_length: usize,
    #[command(flatten)]
    output: OutputOption,
    /// The format of the output [default: by extension, else dot]
    #[arg(long, value_enum)]
    format: Option<GraphFormat>,
    #[command(flatten)]
    alphabet: AlphabetOption,
}

#[derive(Debug, Clone, Copy, Default, clap::ValueEnum)]
enum GraphFormat {
    #[default]
    Dot,
    Json,
}

impl GraphArgs {
    pub(super) fn run(self, resources: &Resources) -> Result<()> {
        let resources = &mut resources.clone();
        let (started, source) = (Instant::now(), Source::new(&self.sequences));
        let format =
            self.output.destination().format(self.format.or(self.json.then_some(GraphFormat::Json)))?;
        let mut outputs = Outputs::new(std::slice::from_ref(&source), resources.compressing_aside())?;
        let output = outputs.open(&self.output.destination())?;
        let index = GivenReference::index(&source, SubstringGraph::need(self.alphabet.value), resources)?;
        let graph = SubstringGraph::within(&index, resources.limits())?;
        let (nodes, edges) = (graph.nodes(), graph.edges());
        outputs.write(|out| match format {
            GraphFormat::Dot => dot::write(out, output, &graph, self.label_length),
            GraphFormat::Json => {
                out.buffer(output).extend(format!("{{\"nodes\": {nodes}, \"edges\": {edges}}}\n").bytes());
                Ok(())
            }
        })?;
        outputs.commit()?;
        summarize(
            resources,
            started,
            format_args!("graph: {} nodes and {} edges", count(nodes), count(edges)),
        );
        Ok(())
    }
}
