//! What the analyses read: a reference, or members to compare.

use std::collections::HashMap;
use std::path::PathBuf;

use clap::Args;

use crate::analysis::budget::MemoryNeed;
use crate::analysis::members::Members;
use crate::error::{Error, Result};
use crate::index::build::{Limits, index_text, read_for};
use crate::index::{Index, is_index};
use crate::input::{Sequences, Source};
use crate::pipeline::{References, Resources};
use crate::seq::{Catalog, Strands, Text};
use crate::util::quoting::printable;

impl MemoryNeed {
    /// Reads sequences if the work on them fits. Also returns the records up to each source's end.
    pub(super) fn read(
        self,
        sources: &[Source],
        kind: Sequences,
        limits: Limits,
    ) -> Result<(Text, Catalog, Vec<usize>)> {
        let least = |census| self.least(census);
        read_for(sources, kind, self.alphabet, limits, least, |least| self.refusal(least, limits))
    }
}

/// Gives up the threads that the `need` of this input leaves no memory for.
pub(super) fn fit_threads(resources: &mut Resources, need: MemoryNeed, text: &Text, catalog: &Catalog) {
    *resources = resources.with_threads(need.threads(text, catalog, resources.limits()));
}

/// A reference as it was given: FASTA is not indexed unless the work needs that.
pub(super) enum GivenReference {
    Indexed(Index),
    Read(Box<(Text, Catalog)>),
}

impl GivenReference {
    /// Opens an index, or reads FASTA if the `need` of it can be met. Keeps the threads that fit.
    pub(super) fn open(source: &Source, need: MemoryNeed, resources: &mut Resources) -> Result<Self> {
        let reference = if matches!(source, Source::Path(path) if is_index(path)) {
            Self::Indexed(References::new(resources).open(source, need.alphabet).and_then(Index::of)?)
        } else {
            let (text, catalog, _) =
                need.read(std::slice::from_ref(source), Sequences::Reference, resources.limits())?;
            Self::Read(Box::new((text, catalog)))
        };
        let (text, catalog, _) = reference.parts();
        fit_threads(resources, need, text, catalog);
        Ok(reference)
    }

    /// Opens an index, or indexes FASTA if that and then the `need` can be met.
    pub(super) fn index(source: &Source, need: MemoryNeed, resources: &mut Resources) -> Result<Index> {
        match Self::open(source, need.sorting(Strands::Forward), resources)? {
            Self::Indexed(index) => Ok(index),
            Self::Read(read) => index_text(source.to_string(), read.0, read.1, resources.limits()),
        }
    }

    pub(super) fn parts(&self) -> (&Text, &Catalog, Option<&Index>) {
        match self {
            Self::Indexed(index) => (index.text(), index.catalog(), Some(index)),
            Self::Read(read) => (&read.0, &read.1, None),
        }
    }
}

#[derive(Debug, Args)]
pub(super) struct MemberArgs {
    /// FASTA or FASTQ. Each file is a member; of a single file, each record
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
}

impl MemberArgs {
    pub(super) fn sources(&self) -> Vec<Source> {
        self.files.iter().map(Source::new).collect()
    }

    /// The files' labels, which must differ.
    pub(super) fn labels(&self) -> Result<Vec<Vec<u8>>> {
        let sources = self.sources();
        let labels: Vec<Vec<u8>> = sources.iter().map(|source| source.label().into_bytes()).collect();
        match repeated(&labels) {
            Some([one, other]) => Err(Error::usage(format_args!(
                "{} and {} would both be called {}; rename one",
                sources[one],
                sources[other],
                printable(&labels[one])
            ))),
            None => Ok(labels),
        }
    }

    /// Reads at least two members, and their names. Keeps the threads that fit.
    pub(super) fn read(
        &self,
        need: MemoryNeed,
        resources: &mut Resources,
    ) -> Result<(Members, Vec<Vec<u8>>)> {
        let (sources, labels) = (self.sources(), self.labels()?);
        let (text, catalog, ends) = need.read(&sources, Sequences::Any, resources.limits())?;
        fit_threads(resources, need, &text, &catalog);
        for (source, (start, &end)) in sources.iter().zip([0].iter().chain(&ends).zip(&ends)) {
            if (*start..end).all(|record| catalog.span(record).is_empty()) {
                return Err(no_sequence(source));
            }
        }
        let [source] = &sources[..] else { return Ok((Members::new(text, catalog, ends), labels)) };
        if catalog.len() < 2 {
            return Err(Error::input(format_args!(
                "{source}: there is only one record, and so nothing to compare; give several files, or one with several records"
            )));
        }
        check_names(source, &catalog)?;
        let names = (0..catalog.len()).map(|record| catalog.name(record).to_vec()).collect();
        let ends = (1..=catalog.len()).collect();
        Ok((Members::new(text, catalog, ends), names))
    }
}

pub(super) fn no_sequence(source: &Source) -> Error {
    Error::input(format_args!("{source}: the file holds no sequence"))
}

/// Refuses a file with two records of one name.
pub(super) fn check_names(source: &Source, catalog: &Catalog) -> Result<()> {
    Sequences::Reference.check_names(std::slice::from_ref(source), &[catalog.len()], catalog)
}

/// The first name that an earlier one equals, after that one.
pub(super) fn repeated(names: &[Vec<u8>]) -> Option<[usize; 2]> {
    let mut seen = HashMap::new();
    names
        .iter()
        .enumerate()
        .find_map(|(number, name)| seen.insert(name, number).map(|earlier| [earlier, number]))
}
