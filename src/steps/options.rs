//! Options that mean the same on every command that has them.

use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;

use super::keys::{Key, OutputKind};
use crate::error::{Flag, Result};
use crate::index::{AnyIndex, Filtering};
use crate::input::Source;
use crate::matching::screen::rule::Rule;
use crate::matching::{DEFAULT_MIN_COMPLEXITY, min_length, min_score};
use crate::output::Destination;
use crate::pipeline::Setup;
use crate::seq::{Alphabet, Strands};
use crate::util::log::warn;
use crate::util::units::count;

#[derive(Debug, Clone, Default, Args)]
pub(crate) struct ReferenceOption {
    /// An index, or a FASTA file to index on the fly
    #[arg(short = 'x', long, value_name = "PATH")]
    pub(super) reference: PathBuf,
}

impl ReferenceOption {
    pub(crate) fn source(&self) -> Source {
        Source::new(&self.reference)
    }
}

#[derive(Debug, Clone, Default, Args)]
pub(crate) struct OutputOption {
    /// Where to write; the extension picks the format and the compression (.gz, .zst)
    #[arg(short, long, value_name = "PATH", default_value = "-")]
    output: PathBuf,
}

impl OutputOption {
    pub(crate) fn destination(&self) -> Destination {
        Destination::new(&self.output)
    }

    pub(super) fn key(&mut self) -> Key<'_> {
        Key::output("output", &mut self.output, OutputKind::File)
    }
}

#[derive(Debug, Clone, Copy, Default, Args)]
pub(crate) struct StrandOption {
    /// Which strands of DNA to search
    #[arg(id = "strand", long, value_name = "STRAND", value_enum, default_value_t)]
    pub(crate) value: Strands,
}

impl StrandOption {
    pub(super) fn key(&mut self) -> Key<'_> {
        Key::choice::<Strands>("strand", &mut self.value)
    }
}

#[derive(Debug, Clone, Copy, Default, Args)]
pub(crate) struct AlphabetOption {
    /// Which bases match which
    #[arg(id = "alphabet", long, value_name = "ALPHABET", value_enum, default_value_t)]
    pub(crate) value: Alphabet,
}

impl AlphabetOption {
    pub(super) fn key(&mut self) -> Key<'_> {
        Key::choice::<Alphabet>("alphabet", &mut self.value)
    }
}

/// Parses a length or a count that cannot be zero.
pub(crate) fn at_least_one(text: &str) -> Result<usize, String> {
    match text.parse::<u32>() {
        Ok(number @ 1..) => Ok(number as usize),
        _ => Err(format!("expected a whole number from 1 to {}", u32::MAX)),
    }
}

/// Parses a fraction or a percentage.
pub(super) fn up_to<const MOST: u8>(text: &str) -> Result<f64, String> {
    let number = text.strip_suffix('%').filter(|_| MOST == 100).unwrap_or(text).parse().ok();
    number
        .filter(|number| (0.0..=MOST.into()).contains(number))
        .ok_or_else(|| format!("expected a number from 0 to {MOST}"))
}

/// Which matches count, for `screen` and `annotate`.
#[derive(Debug, Clone, Copy, Default, Args)]
pub(super) struct RuleOptions {
    /// The least length of a match that counts [default: for each reference 31, or its compact index's own if that is more]
    #[arg(short = 'l', long, value_name = "N", value_parser = at_least_one)]
    min_length: Option<usize>,
    /// The fewest distinct 3-mers in a match shorter than 100 that counts; 0 turns this off
    #[arg(long, value_name = "N", default_value_t = DEFAULT_MIN_COMPLEXITY, value_parser = three_mers)]
    min_complexity: usize,
    /// Near matches count too: local alignments with mismatches and gaps, as in noisy, worn or diverged sequence
    #[arg(long)]
    sensitive: bool,
    /// The least score of a near match that counts; implies --sensitive [default: 30]
    #[arg(long, value_name = "N", value_parser = at_least_one)]
    min_score: Option<usize>,
    #[command(flatten)]
    strand: StrandOption,
}

fn three_mers(text: &str) -> Result<usize, String> {
    text.parse()
        .ok()
        .filter(|&count| count <= 64)
        .ok_or_else(|| "expected a whole number from 0 to 64".to_owned())
}

impl RuleOptions {
    pub(super) fn keys(&mut self) -> [Key<'_>; 5] {
        [
            Key::value("min_length", &mut self.min_length, at_least_one),
            Key::value("min_complexity", &mut self.min_complexity, three_mers),
            Key::flag("sensitive", &mut self.sensitive),
            Key::value("min_score", &mut self.min_score, at_least_one),
            self.strand.key(),
        ]
    }

    /// The least score of a near match, if those count.
    pub(super) fn min_score(self) -> Option<usize> {
        min_score(self.sensitive, self.min_score)
    }

    pub(super) fn strands(self) -> Strands {
        self.strand.value
    }

    /// The first of the options that only say which matches count, if any was changed.
    pub(super) fn changed(self) -> Option<Flag> {
        let options = [
            (Flag("min-length"), self.min_length.is_some()),
            (Flag("min-complexity"), self.min_complexity != DEFAULT_MIN_COMPLEXITY),
            (Flag("min-score"), self.min_score.is_some()),
            (Flag("sensitive"), self.sensitive),
        ];
        options.into_iter().find(|option| option.1).map(|option| option.0)
    }

    /// Loads a reference, and warns of what it cannot do under this rule.
    pub(super) fn load(self, source: &Source, setup: &Setup<'_>) -> Result<RuledReference> {
        let index = setup.references.load(source, Alphabet::Dna, setup.reads.size(), Filtering::On)?;
        let rule = Rule {
            min_len: min_length(self.min_length, &index)?,
            min_complexity: self.min_complexity,
            min_score: self.min_score(),
            strands: self.strand.value,
        };
        if rule.min_score.is_some() {
            index.unspared_near_matches().into_iter().for_each(warn);
        }
        if !source.is_panel() {
            too_short_records(&index, rule.min_len)
                .into_iter()
                .for_each(|it| warn(format_args!("{source}: {it}")));
        }
        Ok(RuledReference { index, rule })
    }
}

/// The warning for a reference that is mostly of records in which no match fits, as a list of adapters is. A few
/// scraps among the contigs of an assembly get none.
fn too_short_records(index: &AnyIndex, min_len: usize) -> Option<String> {
    const SHORTEST_BARCODE: usize = 6;
    let (catalog, gaps) = (index.catalog(), index.text().gaps());
    let longest_run = |record| gaps.between(catalog.span(record)).map(|run| run.len()).max().unwrap_or(0);
    let short = Vec::from_iter(
        (0..catalog.len()).map(longest_run).filter(|len| (SHORTEST_BARCODE..min_len).contains(len)),
    );
    let shortest = short.iter().min().filter(|_| 20 * short.iter().sum::<usize>() >= index.text().known())?;
    let remedy = match index.min_length() {
        1 => format!("give -l {shortest}"),
        _ => format!("give its FASTA, with -l {shortest}"),
    };
    Some(format!(
        "{} of its {} records are too short to be found: they have no run of {min_len} known bases, the least length \
         of a match (-l); {remedy}, or search for them with `sufflow find`",
        count(short.len()),
        count(catalog.len()),
    ))
}

/// A reference, and which matches to it count.
pub(super) struct RuledReference {
    pub(super) index: Arc<AnyIndex>,
    pub(super) rule: Rule,
}
