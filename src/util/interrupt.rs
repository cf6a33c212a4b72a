//! Giving up long work when a caller of the library asks for it. The command dies of a signal instead.
//!
//! The work unwinds from its next [`checkpoint`], as from a panic but without a message. So algorithms that cannot
//! fail need no `Result`, and whatever is unfinished is dropped and never published.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

thread_local! {
    static STOP: RefCell<Option<Arc<AtomicBool>>> = const { RefCell::new(None) };
}

struct Interrupted;

/// Does not return if the work on this thread is to be given up.
#[inline]
pub(crate) fn checkpoint() {
    if STOP.with_borrow(|stop| stop.as_ref().is_some_and(|stop| stop.load(Relaxed)))
        && !std::thread::panicking()
    {
        resume_unwind(Box::new(Interrupted));
    }
}

/// `None` if `work` came to a checkpoint after `stop` was set.
pub(crate) fn until<T>(stop: &Arc<AtomicBool>, work: impl FnOnce() -> T) -> Option<T> {
    let outer = STOP.replace(Some(Arc::clone(stop)));
    let outcome = catch_unwind(AssertUnwindSafe(work));
    STOP.set(outer);
    match outcome {
        Err(cause) if cause.is::<Interrupted>() => None,
        outcome => Some(outcome.unwrap_or_else(|panic| resume_unwind(panic))),
    }
}

/// What a new thread calls first, so that it gives up together with this one.
pub(crate) fn inheritance() -> impl Fn(usize) + Send + Sync + 'static {
    let stop = STOP.with_borrow(Clone::clone);
    move |_| STOP.set(stop.clone())
}
