//! The class `Database`, and what it returns.

// Each keyword argument is a parameter.
#![allow(clippy::too_many_arguments)]

use std::path::{Path, PathBuf};
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::{PyList, PyTuple};
use sufflow::{
    AnyIndex, AsRead, BuildOptions, Classifier, ClassifyOptions, DatabaseOptions, Expectation, TrimOptions,
};

use crate::arguments::{at_least, paths, positive};
use crate::background::interruptibly;
use crate::batches::{Cost, Task, search_all};
use crate::record::{Figure, record};
use crate::results::{sign, trimmed};
use crate::sys::Untracked;

record! {
    /// The taxon of a read or a pair, and its best alignment.
    TaxonCall {
        /// The number of the read or the pair, from 0.
        query: usize,
        /// Its bases.
        length: usize,
        /// 0 if it is unclassified.
        taxid: u32,
        /// The taxon's scientific name, or "unclassified".
        name: String,
        /// The taxon's rank.
        rank: Option<String>,
        /// That of the best genome.
        score: usize,
        /// The percentage of the aligned bases that agree.
        identity: Option<Figure>,
        /// The first genome with the best score.
        genome: Option<String>,
        /// The record that holds the alignment.
        target: Option<String>,
        /// Where the alignment starts there, from 0.
        start: Option<usize>,
        /// Its strand.
        strand: Option<char>,
    }
}

record! {
    /// The evidence for a species, and its verdict.
    Species {
        /// NCBI's, or one that was made up for a species that has none.
        taxid: u32,
        /// Its scientific name.
        name: String,
        /// The reads or pairs that were called as it or below.
        reads: usize,
        /// Their percentage of all.
        share: Figure,
        /// The percentage of their aligned bases that agree.
        identity: Figure,
        /// The percentage of the genome that they cover.
        breadth: Figure,
        /// How widely they spread over it, as a share of what as many random reads would.
        evenness: Figure,
        /// "present", "relative", "partial" or "trace".
        verdict: String,
        /// The species' genome that most of them match best.
        genome: String,
    }
}

/// What `Database.classify` found.
#[pyclass(module = "sufflow", frozen, get_all)]
pub(crate) struct Classification {
    /// A `TaxonCall` for each read or pair.
    calls: Py<PyList>,
    /// A `Species` for each with reads, the most first.
    species: Py<PyList>,
}

#[pymethods]
impl Classification {
    #[new]
    fn new(calls: Py<PyList>, species: Py<PyList>) -> Self {
        Self { calls, species }
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        (py.get_type::<Self>(), (&self.calls, &self.species)).into_pyobject(py)
    }

    fn __repr__(&self, py: Python<'_>) -> String {
        format!(
            "<sufflow.Classification of {} calls and {} species>",
            self.calls.bind(py).len(),
            self.species.bind(py).len()
        )
    }
}

/// Genomes, each with a taxon, and their taxonomy. It can be shared between threads, and pickles as its path.
///
/// `Database(path)` opens the folder that `Database.build` or `sufflow database` has written.
#[pyclass(module = "sufflow", frozen)]
pub(crate) struct Database {
    database: Arc<sufflow::Database>,
    /// Absolute, since another process may have another working folder.
    folder: PathBuf,
}

/// A taxid, a name, or a list of them.
#[derive(FromPyObject)]
enum Taxa {
    Taxid(u32),
    Name(String),
    Several(Vec<Self>),
}

impl Taxa {
    fn texts(self) -> Vec<String> {
        match self {
            Self::Taxid(taxid) => vec![taxid.to_string()],
            Self::Name(name) => vec![name],
            Self::Several(taxa) => taxa.into_iter().flat_map(Self::texts).collect(),
        }
    }
}

struct Read<'a>(&'a [u8], Option<&'a [u8]>);

impl AsRead for Read<'_> {
    fn bases(&self) -> &[u8] {
        self.0
    }

    fn qualities(&self) -> Option<&[u8]> {
        self.1
    }
}

impl Database {
    fn of_folder(database: sufflow::Database, path: &Path) -> Self {
        Self { database: Arc::new(database), folder: path.canonicalize().unwrap_or_else(|_| path.into()) }
    }
}

#[pymethods]
impl Database {
    #[new]
    fn open(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        interruptibly(py, move || Ok(Self::of_folder(sufflow::Database::open(&path)?, &path)))
    }

    /// Writes a database of FASTA files, or of folders of them, to the folder `output`, and opens it.
    ///
    /// `labels` is a table or several, and `taxonomy` NCBI's. With `append`, the genomes that are there stay; so they do
    /// with `remove`, but for those with these names or taxa. `memory` is in bytes.
    #[staticmethod]
    #[pyo3(signature = (genomes, output, *, labels=None, taxonomy=None, volume_size=None, append=false, remove=None, threads=None, memory=None))]
    fn build(
        genomes: &Bound<'_, PyAny>,
        output: PathBuf,
        labels: Option<&Bound<'_, PyAny>>,
        taxonomy: Option<PathBuf>,
        volume_size: Option<i64>,
        append: bool,
        remove: Option<Vec<String>>,
        threads: Option<i64>,
        memory: Option<i64>,
    ) -> PyResult<Self> {
        let resources =
            positive("threads", threads)?.into_iter().fold(BuildOptions::default(), BuildOptions::threads);
        let resources = positive("memory", memory)?.into_iter().fold(resources, BuildOptions::memory);
        let options = DatabaseOptions::default().append(append).resources(resources);
        let options =
            labels.map(paths).transpose()?.into_iter().flatten().fold(options, DatabaseOptions::labels);
        let options = taxonomy.into_iter().fold(options, DatabaseOptions::taxonomy);
        let options =
            positive("volume_size", volume_size)?.into_iter().fold(options, DatabaseOptions::volume_size);
        let options = remove.into_iter().flatten().fold(options, DatabaseOptions::remove);
        let (py, genomes) = (genomes.py(), paths(genomes)?);
        interruptibly(py, move || {
            Ok(Self::of_folder(sufflow::Database::build(&genomes, &output, options)?, &output))
        })
    }

    /// Reads all volumes into memory in order, which from a cold disk is far quicker than leaving that to searches.
    fn preload(&self, py: Python<'_>) -> PyResult<()> {
        let database = Arc::clone(&self.database);
        interruptibly(py, move || {
            database.preload();
            Ok(())
        })
    }

    /// Calls each read of a sample, or with `paired` each two neighbours, and weighs the evidence for each species.
    ///
    /// Records with qualities give better verdicts than bare sequences: those tell errors from a relative's differences.
    #[pyo3(signature = (reads, *, paired=false, min_score=None, threads=None))]
    fn classify(
        &self,
        reads: &Bound<'_, PyAny>,
        paired: bool,
        min_score: Option<i64>,
        threads: Option<i64>,
    ) -> PyResult<Classification> {
        let options = ClassifyOptions::default().paired(paired);
        let options = positive("min_score", min_score)?.into_iter().fold(options, ClassifyOptions::min_score);
        let (classifier, unit_len) =
            (Arc::new(Classifier::new(Arc::clone(&self.database), options)), 1 + usize::from(paired));
        let shared = Arc::clone(&classifier);
        let calls = search_all(
            reads,
            threads,
            Cost::Qualities,
            move |Task { first, reads, qualities }: Task<'_>| {
                let found = shared
                    .call(&Vec::from_iter(reads.iter().zip(qualities).map(|(read, own)| Read(read, *own))))?;
                let lengths = reads.chunks(unit_len).map(|unit| unit.iter().map(|read| read.len()).sum());
                let units = found.into_iter().zip(first / unit_len..).zip(lengths);
                Ok(Vec::from_iter(
                    units.map(|((call, query), length)| Untracked(converted(query, length, call))),
                ))
            },
        )?;
        let species = reads.py().detach(|| classifier.species()).into_iter().map(|it| Species {
            taxid: it.taxid,
            name: it.name,
            reads: it.reads,
            share: Figure(it.share),
            identity: Figure(it.identity),
            breadth: Figure(it.breadth),
            evenness: Figure(it.evenness),
            verdict: it.verdict.name().to_owned(),
            genome: it.genome,
        });
        Ok(Classification { calls: calls.unbind(), species: PyList::new(reads.py(), species)?.unbind() })
    }

    /// For each contig, what is left when the sequence of other organisms than those of `expect` is cut out.
    ///
    /// Only what lies outside their ancestor of `foreign_rank` is cut, and the taxa of `select`; the rest is listed for review.
    /// With `vecscreen`, the vectors and adapters of the embedded panel are cut too.
    #[pyo3(signature = (contigs, expect, *, foreign_rank="class", select=None, vecscreen=false, split=false, min_piece=1, max_gap=50, threads=None))]
    fn trim<'py>(
        &self,
        contigs: &Bound<'py, PyAny>,
        expect: Taxa,
        foreign_rank: &str,
        select: Option<Taxa>,
        vecscreen: bool,
        split: bool,
        min_piece: i64,
        max_gap: i64,
        threads: Option<i64>,
    ) -> PyResult<Bound<'py, PyList>> {
        let cuts = TrimOptions::default()
            .split(split)
            .min_piece(at_least(1, "min_piece", min_piece)?)
            .max_gap(at_least(0, "max_gap", max_gap)?);
        let (database, rank, select) =
            (Arc::clone(&self.database), foreign_rank.to_owned(), select.map_or(Vec::new(), Taxa::texts));
        let (expectation, panel, database) = interruptibly(contigs.py(), move || {
            let panel: Option<Arc<AnyIndex>> =
                vecscreen.then(sufflow::Index::panel).transpose()?.map(Into::into);
            Ok((Expectation::new(&database, &expect.texts(), &select, &rank)?, panel, database))
        })?;
        search_all(contigs, threads, Cost::Reference, move |Task { first, reads, .. }: Task<'_>| {
            let found = database.trim(reads, &expectation, panel.as_deref(), cuts)?.into_iter().zip(first..);
            Ok(Vec::from_iter(found.map(|(it, query)| Untracked(trimmed(panel.as_ref(), query, it)))))
        })
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        (py.get_type::<Self>(), (self.folder.as_os_str(),)).into_pyobject(py)
    }

    fn __repr__(&self) -> String {
        format!("<sufflow.Database of {} bases>", self.database.bases())
    }
}

fn converted(query: usize, length: usize, call: Option<sufflow::TaxonCall<'_>>) -> TaxonCall {
    let call = call.as_ref();
    TaxonCall {
        query,
        length,
        taxid: call.map_or(0, |it| it.taxid),
        name: call.map_or("unclassified", |it| it.name).to_owned(),
        rank: call.map(|it| it.rank.to_owned()),
        score: call.map_or(0, |it| it.score),
        identity: call.map(|it| Figure(it.identity)),
        genome: call.map(|it| it.genome.to_owned()),
        target: call.map(|it| String::from_utf8_lossy(it.target).into_owned()),
        start: call.map(|it| it.start),
        strand: call.map(|it| sign(it.strand)),
    }
}
