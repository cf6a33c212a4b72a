//! Making an index.

use std::path::Path;

use crate::curate::IndexSpec;
use crate::error::{Error, Result};
use crate::index::build::{BuildStage, Limits, build_temporary, index_text};
use crate::index::{AnyIndex, Index, Sampling};
use crate::input::Source;
use crate::pipeline::Resources;
use crate::seq::{Alphabet, TextBuilder};
use crate::util::scope::ThreadSettings;

/// What [`Index::build`] may use. By default, what the job or the [`Scope`](crate::Scope) is allowed.
#[derive(Debug, Clone, Copy, Default)]
pub struct BuildOptions {
    threads: Option<usize>,
    memory: Option<usize>,
}

impl BuildOptions {
    /// The most threads.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads.max(1)), ..self }
    }

    /// The most resident memory, in bytes. 64 MiB and 0.6 bytes a base are enough for a genome.
    pub fn memory(self, bytes: usize) -> Self {
        Self { memory: Some(bytes), ..self }
    }

    pub(super) fn limits(self) -> Limits {
        Resources::detect(self.threads, self.memory.or(ThreadSettings::current().memory), true).limits()
    }
}

fn sources(paths: &[impl AsRef<Path>]) -> Result<Vec<Source>> {
    match paths {
        [] => Err(Error::usage("an index needs at least one FASTA file")),
        _ => Ok(paths.iter().map(|path| Source::Path(path.as_ref().into())).collect()),
    }
}

fn build(
    fasta: &[impl AsRef<Path>],
    output: &Path,
    sampling: Option<Sampling>,
    options: BuildOptions,
) -> Result<()> {
    let spec = IndexSpec { fasta: sources(fasta)?, sampling, ..IndexSpec::default() };
    spec.build(output, BuildStage::Whole, options.limits()).map(drop)
}

impl AnyIndex {
    /// As [`Index::build`], but writes a compact index for matches of at least `min_length` bases, which
    /// can be from 24 to 100.
    ///
    /// ```
    /// use sufflow::{AnyIndex, BuildOptions, Index, MemOptions};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let [fasta, file] = ["genome.fa", "genome.sfx"].map(|name| folder.path().join(name));
    /// std::fs::write(&fasta, ">chr1\nTTGATTACCTTATTTGATCATTACACATTGTACGCTTGTG\n")?;
    /// let index = AnyIndex::build_compact(&[&fasta], &file, 31, BuildOptions::default())?;
    ///
    /// let (read, mut stretches) = ("CCTACCTTATTTGATCATTACACATTGTACGCTTG", Vec::new());
    /// index.mems(&[read], MemOptions::super_maximal(31), |found| stretches.push(found.stretch))?;
    /// assert_eq!(stretches, [2..35]);
    /// assert!(Index::open(&file).is_err());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn build_compact(
        fasta: &[impl AsRef<Path>],
        output: impl AsRef<Path>,
        min_length: usize,
        options: BuildOptions,
    ) -> Result<Self> {
        build(fasta, output.as_ref(), Some(Sampling::for_min_len(min_length)?), options)?;
        Self::open(output)
    }
}

impl Index {
    /// Writes the index of DNA FASTA files, plain or compressed, to `output`, and opens it.
    ///
    /// The index grows in the folder `OUTPUT.build`, and gets its name when it is whole. The same call
    /// after a kill resumes from the finished chunks.
    pub fn build(
        fasta: &[impl AsRef<Path>],
        output: impl AsRef<Path>,
        options: BuildOptions,
    ) -> Result<Self> {
        build(fasta, output.as_ref(), None, options)?;
        Self::open(output)
    }

    /// Indexes FASTA files for this process alone: in memory if the index is small, else in a
    /// temporary file.
    pub fn from_fasta(fasta: &[impl AsRef<Path>], alphabet: Alphabet) -> Result<Self> {
        build_temporary(&sources(fasta)?, alphabet, BuildOptions::default().limits())
    }

    /// Indexes the embedded panel of vectors and adapters, which is the commands' default library.
    ///
    /// Unlike the commands, searches of it do not count its short records where they occur whole.
    /// [`ScreenOptions::vecscreen`](crate::ScreenOptions::vecscreen) finds those too.
    pub fn panel() -> Result<Self> {
        build_temporary(&[Source::panel()], Alphabet::Dna, BuildOptions::default().limits())
    }

    /// Indexes records that are given as a name and bases. There must be at least one.
    ///
    /// ```
    /// use sufflow::{Alphabet, Index};
    ///
    /// let index = Index::from_records([("a", "GATTACA"), ("b", "TAGACCA")], Alphabet::Dna)?;
    /// assert_eq!((index.records(), index.record_len(1)), (2, Some(7)));
    /// # Ok::<(), sufflow::Error>(())
    /// ```
    pub fn from_records(
        records: impl IntoIterator<Item = (impl AsRef<[u8]>, impl AsRef<[u8]>)>,
        alphabet: Alphabet,
    ) -> Result<Self> {
        let mut builder = TextBuilder::new(alphabet);
        for (name, bases) in records {
            builder.begin_record(name.as_ref());
            builder.push_bases(bases.as_ref());
            builder.end_record();
        }
        match builder.finish() {
            (_, catalog) if catalog.len() == 0 => Err(Error::usage("an index needs at least one record")),
            (text, catalog) => {
                index_text("the index".into(), text, catalog, BuildOptions::default().limits())
            }
        }
    }
}
