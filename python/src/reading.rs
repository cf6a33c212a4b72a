//! The function `read`.

use std::path::PathBuf;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use sufflow::{Alphabet, ReadStream, Scope};

use crate::background::{Background, start_pool};
use crate::errors::{Warnings, exception};
use crate::results::Read;
use crate::sys::Untracked;

/// Yields each `Read` of FASTA, FASTQ or BAM, plain or compressed, from a file, a pipe or "-" for standard input.
///
/// With `mates`, each read is followed by its mate from that file, as `screen(paired=True)` takes them; so is a
/// paired read of BAM. Damage, or mates that do not fit, raise `ValueError` when the reading comes to them.
#[pyfunction]
#[pyo3(signature = (path, mates=None))]
pub(crate) fn read(py: Python<'_>, path: PathBuf, mates: Option<PathBuf>) -> PyResult<Reader> {
    let ((scope, warnings), alone) = (Warnings::collect(), start_pool(1)?);
    let file = |path: PathBuf| if path.as_os_str() == "-" { "/dev/stdin".into() } else { path };
    let open = || match mates {
        None => ReadStream::open(file(path), Alphabet::Dna),
        Some(mates) => ReadStream::open_pairs(file(path), file(mates), Alphabet::Dna),
    };
    let stream = py.detach(|| alone.install(|| scope.run(open))).map_err(exception)?;
    let batches = Background::start(move |stop, send| {
        let batches = stream.map(|batch| batch.map(|batch| Vec::from_iter(batch.iter().map(Read::from))));
        Scope::new().run_until(stop, || batches.chain([Ok(Vec::new())]).all(send));
    })?;
    Ok(Reader {
        batches: Some(batches),
        ready: Vec::new().into_iter(),
        warnings,
        process: std::process::id(),
    })
}

/// The reads of a file, which a thread parses ahead.
#[pyclass(module = "sufflow")]
pub(crate) struct Reader {
    /// An empty batch is the end. After that or an error, this is `None`.
    batches: Option<Background<sufflow::Result<Vec<Read>>>>,
    ready: std::vec::IntoIter<Read>,
    warnings: Warnings,
    /// The one that has the thread.
    process: u32,
}

#[pymethods]
impl Reader {
    fn __iter__(this: PyRef<'_, Self>) -> PyRef<'_, Self> {
        this
    }

    fn __next__(&mut self, py: Python<'_>) -> PyResult<Option<Untracked<Read>>> {
        if let Some(batches) = self.batches.as_ref().filter(|_| self.ready.len() == 0) {
            if self.process != std::process::id() {
                return Err(PyRuntimeError::new_err(
                    "these reads were opened before a fork; call sufflow.read in the process that takes them",
                ));
            }
            let batch = batches.receive(py)?;
            self.batches.take_if(|_| !batch.as_ref().is_ok_and(|reads| !reads.is_empty()));
            let outcome = batch.map(|reads| self.ready = reads.into_iter());
            self.warnings.give(py)?;
            outcome.map_err(exception)?;
        }
        Ok(self.ready.next().map(Untracked))
    }
}
