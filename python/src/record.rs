//! What all results have in common.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::convert::Infallible;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::PyString;
use sufflow::AnyIndex;

/// A record of an index, which Python sees as its name.
#[derive(Clone)]
pub(crate) enum Target {
    /// As a search gives it. The name is looked up only when Python asks for it.
    Record(Arc<AnyIndex>, usize),
    /// As it comes from a pickle; or a taxon.
    Name(Arc<String>),
}

impl Target {
    fn name(&self) -> Cow<'_, str> {
        match self {
            Self::Record(index, record) => {
                String::from_utf8_lossy(index.record_name(*record).unwrap_or_default())
            }
            Self::Name(name) => Cow::Borrowed(name),
        }
    }
}

impl PartialEq for Target {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name()
    }
}

impl PartialOrd for Target {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.name().partial_cmp(&other.name())
    }
}

impl Hash for Target {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.name().hash(hasher);
    }
}

impl<'py> IntoPyObject<'py> for Target {
    type Target = PyString;
    type Output = Bound<'py, PyString>;
    type Error = Infallible;

    fn into_pyobject(self, py: Python<'py>) -> Result<Self::Output, Infallible> {
        Ok(PyString::new(py, &self.name()))
    }
}

impl FromPyObject<'_, '_> for Target {
    type Error = PyErr;

    fn extract(name: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        Ok(Self::Name(Arc::new(name.extract()?)))
    }
}

/// A float that can be part of a result, as it has a hash.
#[derive(Clone, Copy, PartialEq, PartialOrd, IntoPyObject, FromPyObject)]
pub(crate) struct Figure(pub(crate) f64);

impl Hash for Figure {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        // The two zeros are equal, and their sum with 0 is the positive one.
        (self.0 + 0.0).to_bits().hash(hasher);
    }
}

/// Defines a class of read-only attributes, which is made from them, and is compared, hashed, pickled and shown by
/// them. Further methods may follow.
macro_rules! record {
    ($(#[$about:meta])* $name:ident { $($(#[$field_about:meta])* $field:ident: $kind:ty,)* } $($methods:tt)*) => {
        $(#[$about])*
        #[pyclass(module = "sufflow", frozen, get_all, eq, ord, hash, from_py_object)]
        #[derive(Clone, PartialEq, PartialOrd, Hash)]
        pub(crate) struct $name {
            $($(#[$field_about])* $field: $kind,)*
        }

        #[pymethods]
        impl $name {
            #[new]
            #[allow(clippy::too_many_arguments)]
            fn new($($field: $kind),*) -> Self {
                Self { $($field),* }
            }

            /// Its attributes by name, as for a row of a table.
            fn _asdict<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, pyo3::types::PyDict>> {
                let fields = pyo3::types::PyDict::new(py);
                $(fields.set_item(pyo3::intern!(py, stringify!($field)), self.$field.clone())?;)*
                Ok(fields)
            }

            fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
                (py.get_type::<Self>(), ($(self.$field.clone(),)*)).into_pyobject(py)
            }

            fn __repr__(this: &Bound<'_, Self>) -> PyResult<String> {
                let fields = [$(format!("{}={}", stringify!($field), this.getattr(stringify!($field))?.repr()?),)*];
                Ok(format!("{}({})", stringify!($name), fields.join(", ")))
            }

            $($methods)*
        }
    };
}
pub(crate) use record;
