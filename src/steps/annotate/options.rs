//! The options of `annotate`, and starting it.

use std::path::{Path, PathBuf};

use clap::Args;
use clap::builder::{OsStringValueParser, TypedValueParser};

use super::trimmed::TrimmedReads;
use super::{Annotate, AnnotationFormat, Foreign, Libraries, Method};
use crate::database::Database;
use crate::error::{Error, Flag, Result, refusal};
use crate::input::Source;
use crate::matching::annotate::foreign::expectation::{DEFAULT_RANK, Expectation, RANKS, level};
use crate::matching::annotate::foreign::min_scores;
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
    /// An index or a FASTA file; builtin is the panel of vectors, adapters and PhiX. Can be repeated [default: builtin, unless -d is given without --vecscreen]
    #[arg(short = 'x', long, value_name = "[LABEL=]LIBRARY")]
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
    /// Also find the stretches that are of other organisms, by the genomes of this database
    #[arg(short, long, value_name = "DB", help_heading = "Foreign sequence")]
    database: Option<PathBuf>,
    /// The taxon that the sequences are of, by taxid or name. It need have no genome. Can be repeated
    #[arg(long, value_name = "TAXON", help_heading = "Foreign sequence")]
    expect: Vec<String>,
    /// Act only on what lies outside its ancestor of this rank, and list the rest for review [default: class]
    #[arg(long, value_name = "RANK", value_parser = rank, help_heading = "Foreign sequence")]
    foreign_rank: Option<String>,
    /// Act on this taxon's stretches too, however near it is. Can be repeated
    #[arg(long, value_name = "TAXON", help_heading = "Foreign sequence")]
    select: Vec<String>,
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
    /// Name the records that --trim writes SAMPLE.N, with the old name and range first in the description
    #[arg(long, requires = "trim", help_heading = "Acting on intervals")]
    rename: bool,
    /// Write a row for all bases that --trim removes, masks or leaves for review
    #[arg(long, value_name = "PATH", help_heading = "Acting on intervals")]
    actions: Option<PathBuf>,
}

fn rank(text: &str) -> Result<String, String> {
    level(text).map(|level| RANKS[level].to_owned())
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
            Key::list("expect", &mut self.expect),
            Key::value("foreign_rank", &mut self.foreign_rank, rank),
            Key::list("select", &mut self.select),
            Key::output("mask", &mut self.mask, File),
            Key::flag("soft", &mut self.soft),
            Key::output("trim", &mut self.trim, File),
            Key::output("trim2", &mut self.trim2, SecondMates).needs("trim"),
            Key::output("trim_singles", &mut self.trim_singles, Singles).needs("trim"),
            Key::flag("split", &mut self.split).needs("trim"),
            Key::value("min_piece", &mut self.min_piece, at_least_one).needs("trim"),
            Key::flag("rename", &mut self.rename).needs("trim"),
            Key::output("actions", &mut self.actions, File),
        ];
        self.rule.keys().into_iter().chain(own).collect()
    }

    fn add_reference(&mut self, label: &str, path: PathBuf) {
        self.reference.push((label.to_owned(), panel::reference(&path)));
    }

    fn set_database(&mut self, path: PathBuf) {
        self.database = Some(path);
    }
}

impl StepOptions for AnnotateOptions {
    fn references(&self) -> Vec<Source> {
        let files = self.database.iter().flat_map(|path| Database::files_in(path)).map(Source::Path);
        self.libraries().into_iter().chain(files).collect()
    }

    /// Its matches are long, and so few.
    fn memory_per_thread(&self) -> usize {
        (6 + 1 + self.libraries().len() + 3 * usize::from(self.database.is_some())) << 20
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
        let trimmed =
            TrimmedReads::open([&self.trim, &self.trim2, &self.trim_singles], self.rename, &mut setup)?;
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
            foreign: self.database.as_ref().map(|path| self.load_database(path, &setup)).transpose()?,
            inputs: setup.reads.sample.describe_files(),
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
    fn libraries(&self) -> Vec<Source> {
        match self.reference.is_empty() && (self.database.is_none() || self.vecscreen) {
            true => vec![Source::panel()],
            false => self.reference.iter().map(|(_, source)| source.clone()).collect(),
        }
    }

    fn load_database(&self, path: &Path, setup: &Setup<'_>) -> Result<Foreign> {
        let (database, rank) =
            (setup.references.open_database(path)?, self.foreign_rank.as_deref().unwrap_or(DEFAULT_RANK));
        let expectation = Expectation::new(&database, &self.expect, &self.select, rank)?;
        let mut searcher = setup.references.searcher(&database, min_scores(&database), setup.reads)?;
        searcher.in_pseudoreads = true;
        Ok(Foreign { database, searcher, expectation })
    }

    fn check(&self) -> Result<()> {
        let given = [
            ("expect", !self.expect.is_empty()),
            ("select", !self.select.is_empty()),
            ("foreign-rank", self.foreign_rank.is_some()),
        ];
        match (&self.database, given.into_iter().find(|flag| flag.1)) {
            (None, Some((flag, _))) => return Err(refusal![Flag(flag), " also needs ", Flag("database")]),
            (Some(_), _) if self.expect.is_empty() => {
                return Err(refusal![
                    Flag("database"),
                    " also needs ",
                    Flag("expect"),
                    ", the taxon that the sequences are of"
                ]);
            }
            _ => {}
        }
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
        let libraries = self.libraries();
        let prefixes =
            self.reference.iter().map(prefix).chain([String::new()]).take(libraries.len()).collect();
        let sources = libraries.iter();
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
