//! The library's errors and warnings as Python's.

use std::fmt::Display;

use crossbeam::channel::{Receiver, unbounded};
use pyo3::exceptions::{PyMemoryError, PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use sufflow::{Error, ErrorKind, Scope};

pub(crate) fn exception(error: Error) -> PyErr {
    let message = error.to_string();
    match (error.raw_os_error(), error.kind()) {
        // Python picks the subclass, such as FileNotFoundError, by the number.
        (Some(number), _) => PyOSError::new_err((number, message)),
        (None, ErrorKind::Input | ErrorKind::Usage) => PyValueError::new_err(message),
        (None, ErrorKind::Resource) => PyMemoryError::new_err(message),
        _ => PyRuntimeError::new_err(message),
    }
}

pub(crate) fn no_thread(error: impl Display) -> PyErr {
    PyOSError::new_err(format!("cannot start a thread: {error}"))
}

/// For a thread that ended without its result. Its own message has been printed.
pub(crate) fn panicked() -> PyErr {
    PyRuntimeError::new_err(
        "internal error: a thread panicked; if `sufflow info --verify` passes the index, please report this",
    )
}

/// Warnings from any thread, until one that has the interpreter's lock gives them.
pub(crate) struct Warnings(Receiver<String>);

impl Warnings {
    /// Those of the work that is run in the scope.
    pub(crate) fn collect() -> (Scope, Self) {
        let (sender, warnings) = unbounded();
        (Scope::new().on_warning(move |warning| drop(sender.send(warning.to_owned()))), Self(warnings))
    }

    /// Passes those so far to the `warnings` module.
    pub(crate) fn give(&self, py: Python<'_>) -> PyResult<()> {
        self.0
            .try_iter()
            .try_for_each(|warning| py.import("warnings")?.call_method1("warn", (warning,)).map(drop))
    }
}
