//! All `unsafe` code of the module: results that Python's cycle collector does not visit.
//!
//! The collector would go over a growing list of a million results again and again, which takes as long as the search.

#![allow(unsafe_code)]

use pyo3::prelude::*;
use pyo3::{PyClass, PyClassInitializer, ffi};

/// A value of a frozen class that holds no Python object, and so cannot be part of a cycle.
pub(crate) struct Untracked<T>(pub(crate) T);

impl<'py, T: PyClass + Into<PyClassInitializer<T>>> IntoPyObject<'py> for Untracked<T> {
    type Target = T;
    type Output = Bound<'py, T>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        let object = Bound::new(py, self.0)?;
        // SAFETY: this thread is attached, the object is alive, and it is untracked only if the collector tracks it.
        // Its deallocator untracks it again, which Python allows.
        unsafe {
            if ffi::PyObject_GC_IsTracked(object.as_ptr()) != 0 {
                ffi::PyObject_GC_UnTrack(object.as_ptr().cast());
            }
        }
        Ok(object)
    }
}
