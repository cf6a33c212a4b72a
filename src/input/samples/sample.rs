//! A sample, as commands, jobs and their shards all know it: a name, and the lanes of its reads.

use std::path::{Path, PathBuf};

use crate::input::parsing::preview::bam_header;
use crate::input::{Shard, Source, Syntax};
use crate::seq::Alphabet;

/// The files of one lane, and how they hold its reads. In any of them, BAM's flags say what is a pair.
#[derive(Debug, Clone)]
pub(crate) enum Layout {
    Single(Source),
    Interleaved(Source),
    /// Pairs of neighbours, told by their names or flags, perhaps with single reads among them.
    Mixed(Source),
    Paired(Source, Source),
    /// Queries from the command line, each named by itself.
    Patterns(Vec<Vec<u8>>),
}

impl Layout {
    pub(crate) fn name(&self) -> &'static str {
        match self {
            Self::Single(_) | Self::Patterns(_) => "single",
            Self::Interleaved(_) => "interleaved",
            Self::Mixed(_) => "mixed",
            Self::Paired(..) => "paired",
        }
    }

    pub(crate) fn sources(&self) -> Vec<&Source> {
        match self {
            Self::Single(only) | Self::Interleaved(only) | Self::Mixed(only) => vec![only],
            Self::Paired(first, second) => vec![first, second],
            Self::Patterns(_) => Vec::new(),
        }
    }

    pub(in crate::input) fn sources_mut(&mut self) -> Vec<&mut Source> {
        match self {
            Self::Single(only) | Self::Interleaved(only) | Self::Mixed(only) => vec![only],
            Self::Paired(first, second) => vec![first, second],
            Self::Patterns(_) => Vec::new(),
        }
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Sample {
    pub(crate) name: String,
    /// Read one after another.
    pub(crate) lanes: Vec<Layout>,
    /// The taxa that its sheet expects of it.
    pub(crate) expect: Vec<String>,
    /// Why its files, as they were found, cannot be read as one sample.
    pub(crate) defect: Option<String>,
    /// What was noticed while its files were found.
    pub(crate) warnings: Vec<String>,
    /// What its folders and patterns passed over, until that has been [reviewed](crate::input::Grouping::review).
    pub(crate) skipped: Vec<PathBuf>,
}

impl Sample {
    pub(crate) fn new(name: impl Into<String>, lane: Layout) -> Self {
        Self { name: name.into(), lanes: vec![lane], ..Self::default() }
    }

    /// Takes in the lanes of `more`, and what was noticed of them.
    pub(crate) fn absorb(&mut self, more: Self) {
        self.lanes.extend(more.lanes);
        self.defect = self.defect.take().or(more.defect);
        self.expect.extend(more.expect);
        self.expect.sort();
        self.expect.dedup();
        self.warnings.extend(more.warnings);
        self.skipped.extend(more.skipped);
    }

    /// Whether it is known to have pairs. A stream of BAM shows that only when it is read.
    pub(crate) fn has_pairs(&self) -> bool {
        self.lanes.iter().any(|lane| !matches!(lane, Layout::Single(_) | Layout::Patterns(_)))
    }

    /// Whether it is a stream or BAM, of which only reading tells that it has no pairs.
    pub(crate) fn may_hide_pairs(&self) -> bool {
        self.sources().iter().any(|source| !source.is_regular_file() || bam_header(source).is_some())
    }

    pub(crate) fn may_have_singles(&self) -> bool {
        self.lanes.iter().any(|lane| !matches!(lane, Layout::Paired(..) | Layout::Interleaved(_)))
    }

    /// That of its lanes, or where they differ that of each, joined by `+`.
    pub(crate) fn layout(&self) -> String {
        let names: Vec<&str> = self.lanes.iter().map(Layout::name).collect();
        match names[..] {
            [first, ..] if names.iter().all(|&name| name == first) => first.to_owned(),
            _ => names.join("+"),
        }
    }

    pub(crate) fn sources(&self) -> Vec<Source> {
        self.lanes.iter().flat_map(Layout::sources).cloned().collect()
    }

    /// For a message about one of its reads, whose file is not known.
    pub(crate) fn describe_files(&self) -> String {
        match &self.sources()[..] {
            [] => "the patterns".to_owned(),
            [only] => only.to_string(),
            [first, second] => format!("{first}, {second}"),
            [first, rest @ ..] => format!("{first} and {} more files", rest.len()),
        }
    }

    pub(crate) fn files(&self) -> Vec<&Path> {
        self.lanes.iter().flat_map(Layout::sources).filter_map(Source::path).collect()
    }
}

/// Which reads to take, and how to read them.
#[derive(Debug, Clone)]
pub(crate) struct ReadSet {
    pub(crate) sample: Sample,
    pub(crate) alphabet: Alphabet,
    /// Whether I is inosine, and so no sign of protein.
    pub(crate) inosine: bool,
    pub(crate) check_names: bool,
    /// Whether FASTQ's qualities count from `@`, as Illumina's did before 2011.
    pub(crate) phred64: bool,
    pub(crate) shard: Option<Shard>,
    pub(crate) syntax: Syntax,
}

impl ReadSet {
    pub(crate) fn new(sample: Sample, alphabet: Alphabet) -> Self {
        let syntax = Syntax::CommandLine;
        Self { sample, alphabet, inosine: false, check_names: true, phred64: false, shard: None, syntax }
    }

    /// About the size of their text, once it is decompressed.
    pub(crate) fn text_size(&self) -> Option<usize> {
        let size = |source: &Source| Some(source.size()? * if source.is_plain_text() { 1 } else { 4 });
        self.sample.lanes.iter().flat_map(Layout::sources).map(size).sum()
    }

    /// The size of all files as stored, unless one is a stream.
    pub(crate) fn size(&self) -> Option<usize> {
        self.sample.lanes.iter().flat_map(Layout::sources).map(Source::size).sum()
    }
}
