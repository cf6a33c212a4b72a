//! How often long work lets Python handle its signals.

/// The objects that are made between two chances for Python to handle its signals.
pub(crate) const BETWEEN_SIGNALS: usize = 1 << 16;
