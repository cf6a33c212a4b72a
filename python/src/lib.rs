//! The Python module. Its doc comments are the docstrings.

#![deny(unsafe_code)]

mod arguments;
mod background;
mod bases;
mod batches;
mod database;
mod errors;
mod index;
mod reading;
mod record;
mod results;
mod signals;
mod sys;

use std::ffi::OsString;

use pyo3::prelude::*;

/// Runs the `sufflow` command, which takes over the process's signals, and returns its exit status.
#[pyfunction]
fn run_command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| sufflow::run_command(arguments))
}

#[pymodule(name = "_sufflow")]
fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<database::Classification>()?;
    module.add_class::<database::Database>()?;
    module.add_class::<database::Species>()?;
    module.add_class::<database::TaxonCall>()?;
    module.add_class::<index::Index>()?;
    module.add_class::<results::Annotation>()?;
    module.add_class::<results::Call>()?;
    module.add_class::<results::Hit>()?;
    module.add_class::<results::Match>()?;
    module.add_class::<results::Piece>()?;
    module.add_class::<results::Read>()?;
    module.add_class::<results::Treatment>()?;
    module.add_class::<results::Trimmed>()?;
    module.add_function(wrap_pyfunction!(reading::read, module)?)?;
    module.add_function(wrap_pyfunction!(run_command, module)?)
}
