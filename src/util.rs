//! Small tools that know nothing of sequences.

pub(crate) mod allowance;
pub(crate) mod budget;
pub(crate) mod file_lock;
pub(crate) mod first_error;
pub(crate) mod interrupt;
pub(crate) mod log;
pub(crate) mod pool;
pub(crate) mod progress;
pub(crate) mod quoting;
pub(crate) mod scope;
pub(crate) mod sizes;
pub(crate) mod sorter;
pub(crate) mod temporary;
pub(crate) mod units;
pub(crate) mod warnings;
pub(crate) mod work_folder;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Locks a mutex even after a panic under it. That panic ends the run, but threads that clean up still need the lock.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
