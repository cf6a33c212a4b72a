//! The class `Index`.

// Each keyword argument is a parameter.
#![allow(clippy::too_many_arguments)]

use std::path::{Path, PathBuf};
use std::sync::Arc;

use pyo3::exceptions::{PyKeyError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict, PyList, PyTuple};
use sufflow::{AnyIndex, BuildOptions, FindOptions, MemOptions, ScreenOptions, TrimOptions};

use crate::arguments::{at_least, graded, paths, positive, rule, strands};
use crate::background::interruptibly;
use crate::batches::{Cost, Search, Task, search_all};
use crate::errors::{Warnings, exception};
use crate::results::{Converter, Lengths};
use crate::sys::Untracked;

/// The index of a reference, full or compact. It can be shared between threads, and pickles as its path.
///
/// Get one from `Index.build` or `Index.open`. Each search takes any iterable of reads, and `threads`, which is by
/// default all that the process may use. A read is `str`, `bytes`, a `Read`, or a sequence or record of Biopython,
/// dnaio or pysam.
#[pyclass(module = "sufflow", frozen)]
pub(crate) struct Index {
    index: Arc<AnyIndex>,
    /// Absolute, since another process may have another working folder.
    file: Option<PathBuf>,
}

impl Index {
    fn of_file(index: AnyIndex, path: &Path) -> Self {
        Self { index: Arc::new(index), file: path.canonicalize().ok() }
    }

    /// Gives the warnings that options earn with this index once, and not from every thread. The first use of
    /// `vecscreen` lists the words of the reference, which can take long.
    fn check(&self, py: Python<'_>, options: ScreenOptions, vecscreen: bool) -> PyResult<()> {
        let index = Arc::clone(&self.index);
        let rehearse = move || index.annotate(&[""], options, 0, drop);
        if vecscreen {
            return interruptibly(py, rehearse);
        }
        let (scope, warnings) = Warnings::collect();
        scope.run(rehearse).map_err(exception)?;
        warnings.give(py)
    }

    /// The search that `fill` does for some reads, by adding their results to a list.
    fn searching<T, F>(&self, fill: F) -> impl Search<T> + use<T, F>
    where
        F: Fn(Converter<'_>, &[&[u8]], &mut Vec<T>) -> sufflow::Result<()> + Send + Sync + 'static,
    {
        let index = Arc::clone(&self.index);
        move |Task { first, reads, .. }: Task<'_>| {
            let mut results = Vec::new();
            fill(Converter { index: &index, first }, reads, &mut results).map(|()| results)
        }
    }
}

#[pymethods]
impl Index {
    /// Writes the index of FASTA files, plain or compressed, to `output`, and opens it.
    ///
    /// A `compact` index is a sixth of the size, and finds only matches of `min_length` bases or more: 31 by
    /// default, or from 24 to 100. `memory` is in bytes.
    #[staticmethod]
    #[pyo3(signature = (fasta, output, compact=false, *, min_length=None, threads=None, memory=None))]
    fn build(
        fasta: &Bound<'_, PyAny>,
        output: PathBuf,
        compact: bool,
        min_length: Option<i64>,
        threads: Option<i64>,
        memory: Option<i64>,
    ) -> PyResult<Self> {
        let (py, fasta, options) = (fasta.py(), paths(fasta)?, BuildOptions::default());
        let options = positive("threads", threads)?.map_or(options, |threads| options.threads(threads));
        let options = positive("memory", memory)?.map_or(options, |bytes| options.memory(bytes));
        let min_length = positive("min_length", min_length)?;
        if min_length.is_some() && !compact {
            return Err(PyValueError::new_err("min_length also needs compact=True"));
        }
        interruptibly(py, move || {
            let index = match compact {
                true => {
                    let min_length = min_length.unwrap_or(AnyIndex::DEFAULT_MIN_LENGTH);
                    AnyIndex::build_compact(&fasta, &output, min_length, options)
                }
                false => {
                    sufflow::Index::build(&fasta, &output, options).and_then(|_| AnyIndex::open(&output))
                }
            };
            Ok(Self::of_file(index?, &output))
        })
    }

    /// Opens an index of either kind. The file is mapped into memory, so processes share it.
    #[staticmethod]
    fn open(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        interruptibly(py, move || Ok(Self::of_file(AnyIndex::open(&path)?, &path)))
    }

    /// Indexes the embedded panel of vectors and adapters, which is the command's default library.
    #[staticmethod]
    fn panel(py: Python<'_>) -> PyResult<Self> {
        interruptibly(py, || Ok(Self { index: sufflow::Index::panel()?.into(), file: None }))
    }

    /// The length of each record, by name, in the order of the reference.
    #[getter]
    fn targets<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let name = |record| String::from_utf8_lossy(self.index.record_name(record).unwrap_or_default());
        (0..self.index.records()).map(|record| (name(record), self.index.record_len(record))).into_py_dict(py)
    }

    /// The length of the shortest match that can be searched for: 1, unless the index is compact.
    #[getter]
    fn min_length(&self) -> usize {
        self.index.min_length()
    }

    /// The bases of the record `target` from `start` to `end`, in upper case. An unknown name is a `KeyError`.
    #[pyo3(signature = (target, start=0, end=None))]
    fn sequence(&self, target: &str, start: i64, end: Option<i64>) -> PyResult<String> {
        let record = self.index.find_record(target).ok_or_else(|| PyKeyError::new_err(target.to_owned()))?;
        let len = self.index.record_len(record).unwrap_or_default();
        let (start, end) =
            (at_least(0, "start", start)?, end.map_or(Ok(len), |end| at_least(0, "end", end))?);
        match self.index.sequence(record, start..end) {
            Some(bases) => Ok(String::from_utf8_lossy(&bases).into_owned()),
            None => Err(PyValueError::new_err(format!(
                "{target} has {len} bases, and no part from {start} to {end}"
            ))),
        }
    }

    /// Reads the index into memory in order, which from a cold disk is far quicker than leaving that to searches.
    fn preload(&self, py: Python<'_>) -> PyResult<()> {
        let index = Arc::clone(&self.index);
        interruptibly(py, move || {
            index.preload();
            Ok(())
        })
    }

    /// Every occurrence of each whole read with at most `k` mismatches; with `edits`, insertions and deletions too.
    ///
    /// Hits go by read, then distance and position. `best` keeps those at a read's least distance, and `max_hits`
    /// its first ones. With `iupac`, codes in reads stand for their bases. A compact index has to scan the whole
    /// reference for a read that does not hold k + 1 pieces of its `min_length`, which is slow.
    ///
    /// With a `pam` like "NGG", each read is a CRISPR guide, given without it, that it must follow exactly; or with
    /// `pam_before` precede. Hits span both. With `circular`, records are circles: a hit across an origin ends past its
    /// record's length.
    #[pyo3(signature = (reads, k=2, edits=false, *, best=false, max_hits=None, iupac=false, pam=None, pam_before=false, circular=false, strand="both", threads=None))]
    fn find<'py>(
        &self,
        reads: &Bound<'py, PyAny>,
        k: i64,
        edits: bool,
        best: bool,
        max_hits: Option<i64>,
        iupac: bool,
        pam: Option<&str>,
        pam_before: bool,
        circular: bool,
        strand: &str,
        threads: Option<i64>,
    ) -> PyResult<Bound<'py, PyList>> {
        let within = if edits { FindOptions::edits } else { FindOptions::mismatches };
        let options = within(at_least(0, "k", k)?).best(best).iupac(iupac).strands(strands(strand)?);
        let options = positive("max_hits", max_hits)?.map_or(options, |hits| options.max_hits(hits));
        let options = match pam {
            Some(codes) => options.pam(codes, pam_before).map_err(exception)?,
            None if pam_before => return Err(PyValueError::new_err("pam_before also needs pam")),
            None => options,
        };
        let search = self.searching(move |converter, reads, hits| {
            converter
                .index
                .find(reads, options.circular(circular), |hit| hits.push(Untracked(converter.hit(hit))))
        });
        search_all(reads, threads, if circular { Cost::Tasks } else { Cost::Reference }, search)
    }

    /// The exact matches that no other contains on the read, or with `all` every maximal one at every occurrence.
    ///
    /// `min_length` is by default 31, or a compact index's own if that is more.
    #[pyo3(signature = (reads, min_length=None, *, all=false, strand="both", threads=None))]
    fn mems<'py>(
        &self,
        reads: &Bound<'py, PyAny>,
        min_length: Option<i64>,
        all: bool,
        strand: &str,
        threads: Option<i64>,
    ) -> PyResult<Bound<'py, PyList>> {
        let min_length = positive("min_length", min_length)?.unwrap_or(self.index.default_min_length());
        let kind = if all { MemOptions::all } else { MemOptions::super_maximal };
        let options = kind(min_length).strands(strands(strand)?);
        let search = self.searching(move |converter, reads, matches| {
            converter.index.mems(reads, options, |found| matches.push(Untracked(converter.exact(found))))
        });
        search_all(reads, threads, if all { Cost::Reference } else { Cost::Bases }, search)
    }

    /// For each read and each position in it, the length of the longest match that starts there.
    ///
    /// This needs a full index.
    #[pyo3(signature = (reads, *, strand="both", threads=None))]
    fn matching_statistics<'py>(
        &self,
        reads: &Bound<'py, PyAny>,
        strand: &str,
        threads: Option<i64>,
    ) -> PyResult<Bound<'py, PyList>> {
        let (full, strands) =
            (sufflow::Index::try_from(Arc::clone(&self.index)).map_err(exception)?, strands(strand)?);
        search_all(reads, threads, Cost::Bases, move |Task { reads, .. }: Task<'_>| {
            Ok(Vec::from_iter(full.matching_statistics(reads, strands).into_iter().map(Lengths)))
        })
    }

    /// One call for each read; with `paired`, for each two neighbours.
    ///
    /// A match counts if it has `min_length` bases (31, or a compact index's own) and `min_complexity` distinct
    /// 3-mers (14), or 100 bases. A read is `matched` if those cover `min_fraction` of it (0.01).
    /// With `sensitive` or `min_score` (30), near matches count too.
    #[pyo3(signature = (reads, *, min_length=None, min_complexity=None, min_fraction=None, sensitive=false, min_score=None, paired=false, strand="both", threads=None))]
    fn screen<'py>(
        &self,
        reads: &Bound<'py, PyAny>,
        min_length: Option<i64>,
        min_complexity: Option<i64>,
        min_fraction: Option<f64>,
        sensitive: bool,
        min_score: Option<i64>,
        paired: bool,
        strand: &str,
        threads: Option<i64>,
    ) -> PyResult<Bound<'py, PyList>> {
        let options = rule(min_length, min_complexity, (sensitive, min_score), strand)?.paired(paired);
        let options = min_fraction.map_or(options, |fraction| options.min_fraction(fraction));
        self.check(reads.py(), options, false)?;
        let search = self.searching(move |converter, reads, calls| {
            let found = converter.index.screen(reads, options)?;
            calls.extend(found.into_iter().map(|call| Untracked(converter.call(call))));
            Ok(())
        });
        search_all(reads, threads, Cost::Bases, search)
    }

    /// The intervals of each sequence that are covered by matches that count for `screen`.
    ///
    /// Matches are joined across gaps of up to `max_gap` bases. With `vecscreen`, local alignments are graded by
    /// NCBI's rule instead, and those of at least `min_grade` are reported.
    #[pyo3(signature = (reads, *, max_gap=50, min_length=None, min_complexity=None, sensitive=false, min_score=None, vecscreen=false, min_grade="moderate", strand="both", threads=None))]
    fn annotate<'py>(
        &self,
        reads: &Bound<'py, PyAny>,
        max_gap: i64,
        min_length: Option<i64>,
        min_complexity: Option<i64>,
        sensitive: bool,
        min_score: Option<i64>,
        vecscreen: bool,
        min_grade: &str,
        strand: &str,
        threads: Option<i64>,
    ) -> PyResult<Bound<'py, PyList>> {
        let options =
            graded(rule(min_length, min_complexity, (sensitive, min_score), strand)?, vecscreen, min_grade)?;
        let max_gap = at_least(0, "max_gap", max_gap)?;
        self.check(reads.py(), options, vecscreen)?;
        let search = self.searching(move |converter, reads, found| {
            converter
                .index
                .annotate(reads, options, max_gap, |it| found.push(Untracked(converter.annotation(it))))
        });
        search_all(reads, threads, if vecscreen { Cost::Reference } else { Cost::Bases }, search)
    }

    /// For each sequence, what is left when the intervals that `annotate` reports are cut off its ends.
    ///
    /// Inner ones are masked, or with `split` cut out. A piece of a cut sequence needs `min_piece` bases.
    #[pyo3(signature = (reads, *, split=false, min_piece=1, max_gap=50, min_length=None, min_complexity=None, sensitive=false, min_score=None, vecscreen=false, min_grade="moderate", strand="both", threads=None))]
    fn trim<'py>(
        &self,
        reads: &Bound<'py, PyAny>,
        split: bool,
        min_piece: i64,
        max_gap: i64,
        min_length: Option<i64>,
        min_complexity: Option<i64>,
        sensitive: bool,
        min_score: Option<i64>,
        vecscreen: bool,
        min_grade: &str,
        strand: &str,
        threads: Option<i64>,
    ) -> PyResult<Bound<'py, PyList>> {
        let options =
            graded(rule(min_length, min_complexity, (sensitive, min_score), strand)?, vecscreen, min_grade)?;
        let cuts = TrimOptions::default().split(split).min_piece(at_least(1, "min_piece", min_piece)?);
        let cuts = cuts.max_gap(at_least(0, "max_gap", max_gap)?);
        self.check(reads.py(), options, vecscreen)?;
        let search = self.searching(move |converter, reads, trimmed| {
            let found = converter.index.trim(reads, options, cuts)?.into_iter().enumerate();
            trimmed.extend(found.map(|(query, it)| Untracked(converter.trimmed(query, it))));
            Ok(())
        });
        search_all(reads, threads, if vecscreen { Cost::Reference } else { Cost::Bases }, search)
    }

    /// A file that is gone is refused here, since an error in unpickling makes a `multiprocessing.Pool` hang.
    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        let cause = match &self.file {
            Some(file) if file.is_file() => {
                return (py.get_type::<Self>().getattr("open")?, (file.as_os_str(),)).into_pyobject(py);
            }
            Some(file) => format!("{} is gone", file.display()),
            None => "this one has no file; call Index.panel() in each process".to_owned(),
        };
        Err(PyTypeError::new_err(format!("an Index is pickled as its path, and {cause}")))
    }

    fn __repr__(&self) -> String {
        let kind = if self.index.min_length() > 1 { "compact" } else { "full" };
        format!("<sufflow.Index, {kind}, of {} records>", self.index.records())
    }
}
