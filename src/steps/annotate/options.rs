//! The options of `annotate`, and starting it.

use std::path::PathBuf;

use clap::Args;
use clap::builder::{OsStringValueParser, TypedValueParser};

use super::trimmed::TrimmedReads;
use super::{Annotate, AnnotationFormat, Libraries, Method};
use crate::error::{Error, Flag, Result, refusal};
use crate::input::Source;
use crate::matching::annotate::interval::Grade;
use crate::matching::annotate::trim::{DEFAULT_MAX_GAP, TrimRule};
use crate::output::reads::{self, Mask};
use crate::output::{Destination, FormatCheck};
use crate::pipeline::{Setup, Step, StepOptions};
use crate::steps::keys::{Key, Keyed, OutputKind, parsed};
use crate::steps::labels::{self, Labelled, labelled};
use crate::steps::options::RuleOptions;
use crate::steps::{OutputOption, at_least_one, panel};
use crate::util::units::size;

#[derive(Debug, Clone, Default, Args)]
pub(crate) struct AnnotateOptions {
    /// An index or a FASTA file; builtin is the panel of vectors, adapters and PhiX. Can be repeated
    #[arg(short = 'x', long, value_name = "[LABEL=]LIBRARY", default_value = panel::NAME)]
    #[arg(value_parser = OsStringValueParser::new().map(|given| labelled(&given)))]
    reference: Vec<Labelled>,
    #[command(flatten)]
    rule: RuleOptions,
    /// Find and grade local alignments by NCBI's rule for VecScreen, in place of the matches that count
    #[arg(long)]
    vecscreen: bool,
    /// With --vecscreen, the least grade that is reported and acted on
    #[arg(long, value_name = "GRADE", value_enum, default_value = "moderate", requires = "vecscreen")]
    min_grade: Grade,
    /// Join matches across gaps of up to this many bases, and trim an interval with an end that is so near
    #[arg(long, value_name = "N", default_value_t = DEFAULT_MAX_GAP)]
    max_gap: usize,
    #[command(flatten)]
    output: OutputOption,
    /// The format of the output [default: by its extension, else bed]
    #[arg(long, value_enum)]
    format: Option<AnnotationFormat>,
    /// Also write the sequences, with the intervals as N
    #[arg(long, value_name = "PATH", help_heading = "Acting on intervals")]
    mask: Option<PathBuf>,
    /// Mask in lower case instead
    #[arg(long, help_heading = "Acting on intervals")]
    soft: bool,
    /// Also write the sequences, with the intervals at their ends cut off and the others masked
    #[arg(long, value_name = "PATH", help_heading = "Acting on intervals")]
    trim: Option<PathBuf>,
    /// Write their mates; pairs are interleaved without this
    #[arg(long, value_name = "PATH", requires = "trim", help_heading = "Acting on intervals")]
    trim2: Option<PathBuf>,
    /// Write the trimmed single reads of a sample that also has pairs
    #[arg(long, value_name = "PATH", requires = "trim", help_heading = "Acting on intervals")]
    trim_singles: Option<PathBuf>,
    /// Cut at inner intervals too, into pieces named NAME:START-END; a mate keeps only its longest piece
    #[arg(long, requires = "trim", help_heading = "Acting on intervals")]
    split: bool,
    /// Drop what is left of a cut sequence if it is shorter; GenBank wants 200
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = at_least_one, requires = "trim")]
    #[arg(help_heading = "Acting on intervals")]
    min_piece: usize,
    /// Write a row for all bases that --trim removes or masks
    #[arg(long, value_name = "PATH", help_heading = "Acting on intervals")]
    actions: Option<PathBuf>,
}

impl Keyed for AnnotateOptions {
    fn keys(&mut self) -> Vec<Key<'_>> {
        use OutputKind::{File, SecondMates, Singles};
        let own = [
            Key::flag("vecscreen", &mut self.vecscreen),
            Key::choice::<Grade>("min_grade", &mut self.min_grade).needs("vecscreen"),
            Key::value("max_gap", &mut self.max_gap, parsed::<usize>),
            self.output.key(),
            Key::choice::<AnnotationFormat>("format", &mut self.format),
            Key::output("mask", &mut self.mask, File),
            Key::flag("soft", &mut self.soft),
            Key::output("trim", &mut self.trim, File),
            Key::output("trim2", &mut self.trim2, SecondMates).needs("trim"),
            Key::output("trim_singles", &mut self.trim_singles, Singles).needs("trim"),
            Key::flag("split", &mut self.split).needs("trim"),
            Key::value("min_piece", &mut self.min_piece, at_least_one).needs("trim"),
            Key::output("actions", &mut self.actions, File),
        ];
        self.rule.keys().into_iter().chain(own).collect()
    }

    fn add_reference(&mut self, label: &str, path: PathBuf) {
        self.reference.push((label.to_owned(), panel::reference(&path)));
    }
}

impl StepOptions for AnnotateOptions {
    fn references(&self) -> Vec<Source> {
        self.reference.iter().map(|(_, source)| source.clone()).collect()
    }

    /// Its matches are long, and so few.
    fn memory_per_thread(&self) -> usize {
        (6 + 1 + self.reference.len()) << 20
    }

    fn compressed_outputs(&self) -> usize {
        let paths =
            [&self.mask, &self.trim, &self.trim2, &self.trim_singles, &self.actions].into_iter().flatten();
        paths
            .map(Destination::new)
            .chain([self.output.destination()])
            .filter(Destination::is_compressed)
            .count()
    }

    fn start(&self, mut setup: Setup<'_>) -> Result<Box<dyn Step>> {
        self.check()?;
        let format = self.output.destination().format(self.format)?;
        let output = setup.outputs.open(&self.output.destination())?;
        let masked = self.mask.as_ref().map(Destination::new).map(|destination| {
            reads::open(setup.outputs, &destination, ".fa or .fq")
                .map(|output| (output, FormatCheck::new(&destination)))
        });
        let masked = masked.transpose()?;
        let trimmed = TrimmedReads::open([&self.trim, &self.trim2, &self.trim_singles], &mut setup)?;
        let actions =
            self.actions.as_ref().map(|path| setup.outputs.open(&Destination::new(path))).transpose()?;
        let trim = TrimRule {
            max_gap: self.max_gap,
            split: self.split,
            min_piece: self.min_piece,
            one_piece: false,
        };
        Ok(Box::new(Annotate {
            libraries: self.load(&setup)?,
            format,
            mask: if self.soft { Mask::Soft } else { Mask::Hard },
            trim: (trimmed.is_some() || actions.is_some()).then_some(trim),
            output,
            masked,
            trimmed,
            actions,
            tally: Default::default(),
        }))
    }
}

impl AnnotateOptions {
    fn check(&self) -> Result<()> {
        if let Some(option) = self.rule.changed().filter(|_| self.vecscreen) {
            return Err(refusal![Flag("vecscreen"), " has its own rule, so it cannot be used with ", option]);
        }
        if self.soft && self.mask.is_none() && self.trim.is_none() {
            return Err(refusal![Flag("soft"), " also needs ", Flag("mask"), " or ", Flag("trim")]);
        }
        if self.reference.len() > 1 { labels::check(&self.reference) } else { Ok(()) }
    }

    fn load(&self, setup: &Setup<'_>) -> Result<Libraries> {
        let prefix = |(label, _): &Labelled| {
            if self.reference.len() > 1 { format!("{label}:") } else { String::new() }
        };
        let prefixes = self.reference.iter().map(prefix).collect();
        let sources = self.reference.iter().map(|(_, source)| source);
        if !self.vecscreen {
            let ruled = sources.map(|source| self.rule.load(source, setup)).collect::<Result<Vec<_>>>()?;
            let indexes = ruled.iter().map(|library| library.index.clone()).collect();
            return Ok(Libraries { indexes, prefixes, method: Method::Counting(ruled, self.max_gap) });
        }
        let (mut indexes, mut needed) = (Vec::new(), 0);
        for source in sources {
            let (index, allowed) = (setup.references.open_text(source)?, setup.references.resources().memory);
            needed += index.memory_for_words();
            if needed > allowed / 2 {
                return Err(Error::resource(format_args!(
                    "{source}: with this library, --vecscreen needs at least --memory {}, and has {}; for a whole genome, use --sensitive instead",
                    size(2 * needed),
                    size(allowed)
                )));
            }
            index.words()?;
            indexes.push(index);
        }
        Ok(Libraries { indexes, prefixes, method: Method::Grading(self.min_grade, self.rule.strands()) })
    }
}
