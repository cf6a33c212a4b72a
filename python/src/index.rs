//! The class `Index`.

// Each keyword argument is a parameter.
#![allow(clippy::too_many_arguments)]

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::exceptions::{PyKeyError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict, PyList};
use sufflow::{AnyIndex, BuildOptions, FindOptions, MemOptions, ScreenOptions, TrimOptions};

use crate::arguments::{at_least, graded, paths, positive, rule, strands};
use crate::batches::search_all;
use crate::errors::{exception, with_warnings};
use crate::results::Converter;
use crate::untracked::Untracked;

const DEFAULT_MIN_LENGTH: usize = 31;

/// The index of a reference, full or compact. It can be shared between threads.
///
/// Get one from `Index.build` or `Index.open`. Each search takes any iterable of `str` or `bytes`, and
/// `threads`, which is by default all that the process may use.
#[pyclass(module = "sufflow", frozen)]
pub(crate) struct Index(Arc<AnyIndex>);

impl Index {
    /// Gives the warnings that options earn with this index once, and not from every thread.
    fn check(&self, py: Python<'_>, options: ScreenOptions) -> PyResult<()> {
        with_warnings(py, || self.0.annotate(&[""], options, 0, drop))
    }

    fn converter(&self, first: usize) -> Converter<'_> {
        Converter { index: &self.0, first }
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
        let index = with_warnings(py, || match compact {
            true => {
                AnyIndex::build_compact(&fasta, &output, min_length.unwrap_or(DEFAULT_MIN_LENGTH), options)
            }
            false => sufflow::Index::build(&fasta, &output, options).and_then(|_| AnyIndex::open(&output)),
        });
        Ok(Self(Arc::new(index?)))
    }

    /// Opens an index of either kind. The file is mapped into memory, so processes share it.
    #[staticmethod]
    fn open(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        Ok(Self(Arc::new(with_warnings(py, || AnyIndex::open(path))?)))
    }

    /// Indexes the embedded panel of vectors and adapters, which is the command's default library.
    #[staticmethod]
    fn panel(py: Python<'_>) -> PyResult<Self> {
        with_warnings(py, || sufflow::Index::panel().map(|index| Self(index.into())))
    }

    /// The length of each record, by name, in the order of the reference.
    #[getter]
    fn targets<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let name = |record| String::from_utf8_lossy(self.0.record_name(record).unwrap_or_default());
        (0..self.0.records()).map(|record| (name(record), self.0.record_len(record))).into_py_dict(py)
    }

    /// The length of the shortest match that can be searched for: 1, unless the index is compact.
    #[getter]
    fn min_length(&self) -> usize {
        self.0.min_length()
    }

    /// The bases of the record `target` from `start` to `end`, in upper case. An unknown name is a `KeyError`.
    #[pyo3(signature = (target, start=0, end=None))]
    fn sequence(&self, target: &str, start: i64, end: Option<i64>) -> PyResult<String> {
        let record = self.0.find_record(target).ok_or_else(|| PyKeyError::new_err(target.to_owned()))?;
        let len = self.0.record_len(record).unwrap_or_default();
        let (start, end) =
            (at_least(0, "start", start)?, end.map_or(Ok(len), |end| at_least(0, "end", end))?);
        match self.0.sequence(record, start..end) {
            Some(bases) => Ok(String::from_utf8_lossy(&bases).into_owned()),
            None => Err(PyValueError::new_err(format!(
                "{target} has {len} bases, and no part from {start} to {end}"
            ))),
        }
    }

    /// Reads the index into memory in order, which from a cold disk is far quicker than leaving that to searches.
    fn preload(&self, py: Python<'_>) {
        py.detach(|| self.0.preload());
    }

    /// Every occurrence of each whole read with at most `k` mismatches; with `edits`, insertions and deletions too.
    ///
    /// Hits go by read, then distance and position. `best` keeps those at a read's least distance, and `max_hits`
    /// its first ones. With `iupac`, codes in reads stand for their bases. A compact index has to scan the whole
    /// reference for a read that does not hold k + 1 pieces of its `min_length`, which is slow.
    #[pyo3(signature = (reads, k=2, edits=false, *, best=false, max_hits=None, iupac=false, strand="both", threads=None))]
    fn find<'py>(
        &self,
        reads: &Bound<'py, PyAny>,
        k: i64,
        edits: bool,
        best: bool,
        max_hits: Option<i64>,
        iupac: bool,
        strand: &str,
        threads: Option<i64>,
    ) -> PyResult<Bound<'py, PyList>> {
        let within = if edits { FindOptions::edits } else { FindOptions::mismatches };
        let options = within(at_least(0, "k", k)?).best(best).iupac(iupac).strands(strands(strand)?);
        let options = positive("max_hits", max_hits)?.map_or(options, |hits| options.max_hits(hits));
        search_all(reads, threads, |first, reads: &[&[u8]]| {
            let mut hits = Vec::new();
            self.0
                .find(reads, options, |hit| hits.push(Untracked(self.converter(first).hit(hit))))
                .map(|()| hits)
        })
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
        let min_length =
            positive("min_length", min_length)?.unwrap_or(DEFAULT_MIN_LENGTH.max(self.0.min_length()));
        let kind = if all { MemOptions::all } else { MemOptions::super_maximal };
        let options = kind(min_length).strands(strands(strand)?);
        search_all(reads, threads, |first, reads: &[&[u8]]| {
            let mut matches = Vec::new();
            self.0
                .mems(reads, options, |found| matches.push(Untracked(self.converter(first).exact(found))))
                .map(|()| matches)
        })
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
            (sufflow::Index::try_from(Arc::clone(&self.0)).map_err(exception)?, strands(strand)?);
        search_all(reads, threads, |_, reads: &[&[u8]]| Ok(full.matching_statistics(reads, strands)))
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
        self.check(reads.py(), options)?;
        search_all(reads, threads, |first, reads: &[&[u8]]| {
            let calls = self.0.screen(reads, options)?;
            Ok(Vec::from_iter(calls.into_iter().map(|call| Untracked(self.converter(first).call(call)))))
        })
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
        self.check(reads.py(), options)?;
        search_all(reads, threads, |first, reads: &[&[u8]]| {
            let mut found = Vec::new();
            let report = |annotation| found.push(Untracked(self.converter(first).annotation(annotation)));
            self.0.annotate(reads, options, max_gap, report).map(|()| found)
        })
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
        self.check(reads.py(), options)?;
        search_all(reads, threads, |first, reads: &[&[u8]]| {
            let trimmed = self.0.trim(reads, options, cuts)?.into_iter().enumerate();
            Ok(Vec::from_iter(trimmed.map(|(query, it)| Untracked(self.converter(first).trimmed(query, it)))))
        })
    }

    fn __repr__(&self) -> String {
        let kind = if self.0.min_length() > 1 { "compact" } else { "full" };
        format!("<sufflow.Index, {kind}, of {} records>", self.0.records())
    }
}
