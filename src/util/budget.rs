//! Memory that buffers of unforeseeable size are drawn from.
//!
//! Bytes are either *in flight*, and come back by themselves as batches are written, or *held* for as
//! long as their owner needs: the window of a decoder, or a long record that is still being read.
//! Room is kept for what is in flight to [grow](super::allowance) by half.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use super::first_error::{FirstError, PATIENCE};
use super::lock;
use crate::error::Result;

pub(crate) struct Budget {
    limit: usize,
    /// More than this in flight would make nothing faster.
    enough_in_flight: usize,
    drawn: Mutex<BudgetUsage>,
    returned: Condvar,
}

#[derive(Default)]
struct BudgetUsage {
    in_flight: usize,
    held: usize,
    most_held: usize,
    waiting: usize,
}

impl BudgetUsage {
    fn spoken_for(&self) -> usize {
        self.held + self.in_flight + self.in_flight / 2
    }
}

/// Bytes in flight, given back when dropped.
pub(crate) struct Permit {
    of: Arc<Budget>,
    bytes: usize,
}

/// Held bytes, given back when dropped.
pub(crate) struct Hold {
    of: Arc<Budget>,
    bytes: usize,
}

impl Budget {
    pub(crate) fn new(limit: usize, enough_in_flight: usize) -> Arc<Self> {
        Arc::new(Self { limit, enough_in_flight, drawn: Mutex::default(), returned: Condvar::new() })
    }

    /// Waits until there is room for more in flight.
    pub(crate) fn wait(&self, first_error: &FirstError) -> Result<()> {
        self.wait_while(first_error, |drawn| {
            drawn.in_flight >= self.enough_in_flight || drawn.spoken_for() >= self.limit
        })
    }

    /// Counts `bytes` that have been allocated already, even beyond the limit.
    pub(crate) fn take(self: &Arc<Self>, bytes: usize) -> Permit {
        self.drawn().in_flight += bytes;
        Permit { of: Arc::clone(self), bytes }
    }

    /// The same for bytes that are yet to be allocated, if they fit now.
    pub(super) fn try_take(self: &Arc<Self>, bytes: usize) -> Option<Permit> {
        let permit = self.take(bytes);
        let BudgetUsage { in_flight, held, .. } = *self.drawn();
        (in_flight + held <= self.limit).then_some(permit)
    }

    pub(crate) fn limit(&self) -> usize {
        self.limit
    }

    /// An empty hold.
    pub(crate) fn hold(self: &Arc<Self>) -> Hold {
        Hold { of: Arc::clone(self), bytes: 0 }
    }

    pub(crate) fn most_held(&self) -> usize {
        self.drawn().most_held
    }

    fn drawn(&self) -> MutexGuard<'_, BudgetUsage> {
        lock(&self.drawn)
    }

    /// With nothing in flight there is nothing to wait for.
    fn wait_while(&self, first_error: &FirstError, is_full: impl Fn(&BudgetUsage) -> bool) -> Result<()> {
        let mut drawn = self.drawn();
        while drawn.in_flight > 0 && is_full(&drawn) {
            first_error.check()?;
            drawn.waiting += 1;
            drawn = self.returned.wait_timeout(drawn, PATIENCE).unwrap_or_else(PoisonError::into_inner).0;
            drawn.waiting -= 1;
        }
        Ok(())
    }
}

impl Hold {
    /// Changes its size, once enough of what is in flight has come back. False if that could never do.
    pub(crate) fn resize(&mut self, bytes: usize, first_error: &FirstError) -> Result<bool> {
        let (budget, before) = (&*self.of, std::mem::replace(&mut self.bytes, bytes));
        if bytes == before {
            return Ok(true);
        }
        let mut drawn = budget.drawn();
        drawn.held = drawn.held - before + bytes;
        drawn.most_held = drawn.most_held.max(drawn.held);
        if bytes < before || drawn.held > budget.limit {
            return Ok(bytes < before);
        }
        drop(drawn);
        budget.wait_while(first_error, |drawn| drawn.spoken_for() > budget.limit).map(|()| true)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.bytes == 0
    }

    /// By how much the budget is too small for all that is held, if this hold were `bytes`.
    pub(crate) fn shortfall(&self, bytes: usize) -> usize {
        (self.of.drawn().held - self.bytes).saturating_add(bytes).saturating_sub(self.of.limit)
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        let mut drawn = self.of.drawn();
        drawn.in_flight -= self.bytes;
        if drawn.waiting > 0 {
            self.of.returned.notify_all();
        }
    }
}

impl Drop for Hold {
    fn drop(&mut self) {
        self.of.drawn().held -= self.bytes;
    }
}
