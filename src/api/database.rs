//! Making and updating a database.

use std::path::{Path, PathBuf};

use super::BuildOptions;
use crate::database::Database;
use crate::database::build::{DatabaseSpec, Update};
use crate::error::Result;
use crate::index::build::BuildStage;

/// What [`Database::build`] takes beside the genomes. They mean what the options of `sufflow database` mean.
#[derive(Debug, Clone, Default)]
pub struct DatabaseOptions {
    spec: DatabaseSpec,
    resources: BuildOptions,
}

impl DatabaseOptions {
    /// Adds a table of labels. Without any, each file is a species.
    pub fn labels(mut self, table: impl Into<PathBuf>) -> Self {
        self.spec.labels.push(table.into());
        self
    }

    /// NCBI's `taxdump.tar.gz`, or the folder of its files.
    pub fn taxonomy(mut self, path: impl Into<PathBuf>) -> Self {
        self.spec.taxonomy = Some(path.into());
        self
    }

    /// The most bases in a volume: 2^31 by default.
    pub fn volume_size(mut self, bases: usize) -> Self {
        self.spec.volume_size = Some(bases);
        self
    }

    /// Whether the genomes that the database has already stay, and only new ones are added.
    pub fn append(mut self, append: bool) -> Self {
        self.spec.update = if append { Update::Append } else { Update::Replace };
        self
    }

    /// Removes a genome, or those of a taxon. The others stay.
    pub fn remove(mut self, name: impl Into<String>) -> Self {
        self.spec.remove.push(name.into());
        self
    }

    /// The threads and the memory to build with.
    pub fn resources(self, resources: BuildOptions) -> Self {
        Self { resources, ..self }
    }
}

impl Database {
    /// Writes a database of FASTA files, or of folders of them, to the folder `output`, and opens it.
    ///
    /// The same call after a kill resumes. Until it succeeds, a database that was there stays as it is.
    ///
    /// ```
    /// use sufflow::{ClassifyOptions, Database, DatabaseOptions};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let [fasta, output] = ["phage.fa", "all.db"].map(|name| folder.path().join(name));
    /// std::fs::write(&fasta, ">p\nGGGCGGCGACCTCGCGGGTTTTCGCTATTTATGAAAATTTTCCGGTTTAAGGCGTTTCCGTTCTTCTTCGTCATAACTTAATG\n")?;
    /// let database = Database::build(&[&fasta], &output, DatabaseOptions::default())?;
    ///
    /// let reads = ["CGACCTCGCGGGTTTTCGCTATTTATGAAAATTTTCCGGTTTAAGGCGTTTCCGTTCTTCTTCGTC", "GATTACA"];
    /// let found = database.classify(&reads, ClassifyOptions::default())?;
    /// assert_eq!(found.calls[0].as_ref().map(|call| (call.name, call.start)), Some(("phage", 6)));
    /// assert!(found.calls[1].is_none());
    /// assert_eq!((found.species[0].reads, found.species[0].verdict), (1, sufflow::Verdict::Trace));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn build(
        genomes: &[impl AsRef<Path>],
        output: impl AsRef<Path>,
        options: DatabaseOptions,
    ) -> Result<Self> {
        let spec = DatabaseSpec {
            genomes: genomes.iter().map(|path| path.as_ref().into()).collect(),
            ..options.spec
        };
        spec.build(output.as_ref(), BuildStage::Whole, options.resources.limits())?;
        Self::open(output)
    }

    /// Reads all volumes from their files in order. Otherwise searches read them a page at a time, which from a cold
    /// disk takes far longer.
    pub fn preload(&self) {
        self.prepare(None);
    }
}
