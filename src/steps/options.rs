//! Options that mean the same on every command that has them.

use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;

use crate::error::Result;
use crate::index::AnyIndex;
use crate::input::Source;
use crate::matching::DEFAULT_MIN_LEN;
use crate::matching::screen::Rule;
use crate::output::Destination;
use crate::seq::{Alphabet, Strands};

#[derive(Debug, Clone, Args)]
pub(crate) struct ReferenceOption {
    /// An index, or a FASTA file to index on the fly
    #[arg(short = 'x', long, value_name = "PATH")]
    reference: PathBuf,
}

impl ReferenceOption {
    pub(crate) fn source(&self) -> Source {
        Source::new(&self.reference)
    }
}

#[derive(Debug, Clone, Args)]
pub(crate) struct OutputOption {
    /// Where to write; the extension picks the format and the compression (.gz, .zst)
    #[arg(short, long, value_name = "PATH", default_value = "-")]
    output: PathBuf,
}

impl OutputOption {
    pub(crate) fn destination(&self) -> Destination {
        Destination::new(&self.output)
    }
}

#[derive(Debug, Clone, Copy, Args)]
pub(crate) struct StrandOption {
    /// Which strands of DNA to search
    #[arg(id = "strand", long, value_name = "STRAND", value_enum, default_value_t)]
    pub(crate) value: Strands,
}

#[derive(Debug, Clone, Copy, Args)]
pub(crate) struct AlphabetOption {
    /// Which letters match which
    #[arg(id = "alphabet", long, value_name = "ALPHABET", value_enum, default_value_t)]
    pub(crate) value: Alphabet,
}

/// Parses a length or a count that cannot be zero.
pub(crate) fn at_least_one(text: &str) -> Result<usize, String> {
    match text.parse::<u32>() {
        Ok(number @ 1..) => Ok(number as usize),
        _ => Err(format!("expected a whole number from 1 to {}", u32::MAX)),
    }
}

/// The least length of a match: what was asked for, else the least usual one that all `indexes` can find.
pub(super) fn min_length(asked: Option<usize>, indexes: &[Arc<AnyIndex>]) -> Result<usize> {
    let usual = || indexes.iter().map(|index| index.min_length()).fold(DEFAULT_MIN_LEN, usize::max);
    let min_len = asked.unwrap_or_else(usual);
    indexes.iter().try_for_each(|index| index.check_min_len(min_len)).map(|()| min_len)
}

/// Which matches count, for `screen` and `annotate`.
#[derive(Debug, Clone, Copy, Args)]
pub(super) struct RuleOptions {
    /// The least length of a match that counts [default: 31, or a compact index's own if that is more]
    #[arg(short = 'l', long, value_name = "N", value_parser = at_least_one)]
    min_length: Option<usize>,
    /// The fewest distinct 3-mers in a match shorter than 100 that counts; 0 turns this off
    #[arg(long, value_name = "N", default_value_t = 14, value_parser = clap::value_parser!(u8).range(0..=64))]
    min_complexity: u8,
    #[command(flatten)]
    strand: StrandOption,
}

impl RuleOptions {
    pub(super) fn rule(self, min_fraction: f64, indexes: &[Arc<AnyIndex>]) -> Result<Rule> {
        Ok(Rule {
            min_len: min_length(self.min_length, indexes)?,
            min_complexity: self.min_complexity.into(),
            min_fraction,
            strands: self.strand.value,
        })
    }
}
