//! `distance`.

use std::path::PathBuf;
use std::time::Instant;

use clap::Args;

use super::members::{MemberArgs, repeated};
use super::summarize;
use crate::analysis::Method;
use crate::analysis::distance::{MethodChooser, need};
use crate::analysis::tree::newick;
use crate::error::{Error, Result};
use crate::output::{Destination, Outputs, phylip};
use crate::pipeline::Resources;
use crate::steps::{AlphabetOption, OutputOption, StrandOption, mismatches};
use crate::util::log::warn;
use crate::util::quoting::printable;
use crate::util::units::count;
use crate::util::units::hours;

#[derive(Debug, Args)]
pub(super) struct DistanceArgs {
    #[command(flatten)]
    members: MemberArgs,
    /// Mismatches to allow in each match
    #[arg(short = 'k', long, value_name = "N", default_value_t = 1, value_parser = mismatches)]
    mismatches: usize,
    /// Only extend the longest exact matches: approximate, and quick on large genomes
    #[arg(long, conflicts_with = "method")]
    heuristic: bool,
    /// How to find the exact distances
    #[arg(long, value_enum, default_value_t)]
    method: Method,
    /// Also write the neighbour-joining tree, as Newick
    #[arg(long, value_name = "PATH")]
    tree: Option<PathBuf>,
    #[command(flatten)]
    output: OutputOption,
    /// The format of the output [default: phylip]
    #[arg(long, value_enum)]
    format: Option<DistanceFormat>,
    #[command(flatten)]
    strand: StrandOption,
    #[command(flatten)]
    alphabet: AlphabetOption,
}

#[derive(Debug, Clone, Copy, Default, clap::ValueEnum)]
enum DistanceFormat {
    #[default]
    Phylip,
}

impl DistanceArgs {
    pub(super) fn run(self, resources: &Resources) -> Result<()> {
        let started = Instant::now();
        let DistanceFormat::Phylip = self.output.destination().format(self.format)?;
        let mut outputs = Outputs::new(&self.members.sources(), resources.compressing_aside())?;
        let output = outputs.open(&self.output.destination())?;
        let tree = self.tree.as_ref().map(|path| outputs.open(&Destination::new(path))).transpose()?;
        let (members, names) = self.members.read(need(self.alphabet.value), &mut resources.clone())?;
        let words: Vec<Vec<u8>> = names.iter().map(|name| phylip::word(name)).collect();
        if let Some([one, other]) = repeated(&words).map(|pair| pair.map(|member| printable(&names[member])))
        {
            return Err(Error::usage(format_args!(
                "'{one}' and '{other}' would have one name in the matrix; rename one"
            )));
        }
        let method = if self.heuristic { Method::Heuristic } else { self.method };
        let plan =
            MethodChooser::new(&members, self.mismatches, self.strand.value, method, resources.limits())?;
        let resources = &resources.with_threads(plan.threads());
        if let Some(time) = hours(plan.seconds()) {
            warn(format_args!(
                "this may take {time}; a smaller -k or --heuristic is many times quicker, and close relatives take far less with --method auto or search"
            ));
        }
        let distances = plan.run(&names)?;
        outputs.write(|out| {
            if let Some(tree) = tree {
                out.buffer(tree).append(&mut newick(distances.rows(), &mut words.iter().cloned()));
            }
            phylip::write(out, output, &words, &distances)
        })?;
        outputs.commit()?;
        summarize(resources, started, format_args!("distance: {} members", count(members.len())));
        Ok(())
    }
}
