//! A bound on the bytes in flight between stages, where items differ too much in size to count them.

use std::sync::{Arc, Condvar, Mutex, PoisonError};

use super::halt::{Halt, PATIENCE};
use crate::error::Result;

pub(crate) struct Allowance {
    limit: usize,
    taken: Mutex<usize>,
    returned: Condvar,
}

/// Part of an [`Allowance`], given back when dropped.
pub(crate) struct Share {
    of: Arc<Allowance>,
    bytes: usize,
}

impl Allowance {
    pub(crate) fn new(limit: usize) -> Arc<Self> {
        Arc::new(Self { limit, taken: Mutex::new(0), returned: Condvar::new() })
    }

    /// Waits until less than the limit is in flight.
    pub(crate) fn wait(&self, halt: &Halt) -> Result<()> {
        let mut taken = self.taken.lock().unwrap_or_else(PoisonError::into_inner);
        while *taken >= self.limit {
            halt.check()?;
            let woken = self.returned.wait_timeout(taken, PATIENCE);
            taken = woken.unwrap_or_else(PoisonError::into_inner).0;
        }
        Ok(())
    }

    /// Counts `bytes` as in flight, even beyond the limit: one huge item has to get through.
    pub(crate) fn take(self: &Arc<Self>, bytes: usize) -> Share {
        *self.taken.lock().unwrap_or_else(PoisonError::into_inner) += bytes;
        Share { of: Arc::clone(self), bytes }
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        *self.of.taken.lock().unwrap_or_else(PoisonError::into_inner) -= self.bytes;
        self.of.returned.notify_one();
    }
}
