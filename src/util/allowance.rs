//! Memory for lists whose length only the search shows, such as the intervals of a chromosome.
//!
//! Work that outgrows the [`Budget`] unwinds, as at an [interrupt](super::interrupt), so algorithms need no `Result`.
//! It cannot wait for room: later batches keep theirs until this one has been written.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;

use super::budget::{Budget, Permit};

/// What every thread has for this anyway, and the least that is drawn at a time.
const STEP: usize = 1 << 20;

struct Allowance {
    budget: Arc<Budget>,
    permits: Vec<Permit>,
    left: usize,
}

thread_local! {
    static CURRENT: RefCell<Option<Allowance>> = const { RefCell::new(None) };
}

struct Outgrown;

/// Does not return if this thread works [`within`] a budget that lacks so many more bytes.
#[inline]
pub(crate) fn spend(bytes: usize) {
    CURRENT.with_borrow_mut(|current| {
        let Some(Allowance { budget, permits, left }) = current else { return };
        if *left < bytes {
            permits
                .push(budget.try_take(bytes.max(STEP)).unwrap_or_else(|| resume_unwind(Box::new(Outgrown))));
            *left += bytes.max(STEP);
        }
        *left -= bytes;
    });
}

/// `None` if `work` would [`spend`] more than the budget has. What it spent is given back at its end.
pub(crate) fn within<T>(budget: &Arc<Budget>, work: impl FnOnce() -> T) -> Option<T> {
    CURRENT.set(Some(Allowance { budget: Arc::clone(budget), permits: Vec::new(), left: STEP }));
    let outcome = catch_unwind(AssertUnwindSafe(work));
    CURRENT.set(None);
    match outcome {
        Err(cause) if cause.is::<Outgrown>() => None,
        outcome => Some(outcome.unwrap_or_else(|panic| resume_unwind(panic))),
    }
}
