//! Options that mean the same on every command that has them.

use std::path::PathBuf;

use clap::Args;

use crate::input::Source;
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
