//! The library's errors and warnings as Python's.

use std::sync::mpsc;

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

/// Runs `work` without the interpreter's lock, and then gives its warnings through the `warnings` module.
pub(crate) fn with_warnings<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> sufflow::Result<T> + Send,
) -> PyResult<T> {
    let (sender, warnings) = mpsc::channel();
    let scope = Scope::new().on_warning(move |warning| drop(sender.send(warning.to_owned())));
    let outcome = py.detach(|| scope.run(work));
    for warning in warnings.try_iter() {
        py.import("warnings")?.call_method1("warn", (warning,))?;
    }
    outcome.map_err(exception)
}
