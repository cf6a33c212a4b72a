//! The one pool of a run's threads, and jobs for it.
//!
//! It is rayon's global pool. Threads that wait on files stay outside it, and hand it all that
//! takes time: batches of reads, parsing, inflating and compressing.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use crossbeam::channel::{Receiver, bounded};

use super::first_error::{PATIENCE, no_thread, panicked};
use super::interrupt::inheritance;
use super::lock;
use crate::error::Result;

static THREADS: OnceLock<usize> = OnceLock::new();

/// For the command line, once. A library's caller has a pool of their own.
pub(crate) fn start(threads: usize) -> Result<()> {
    workers(threads).build_global().map_err(no_thread)?;
    THREADS.get_or_init(|| threads);
    Ok(())
}

/// The run's pool if that has the size that some work needs, and otherwise one of its own.
pub(crate) struct Pool(Option<rayon::ThreadPool>);

impl Pool {
    pub(crate) fn of(size: usize) -> Result<Self> {
        (threads() != Some(size))
            .then(|| workers(size).start_handler(inheritance()).build())
            .transpose()
            .map(Self)
            .map_err(no_thread)
    }

    pub(crate) fn install<R: Send>(&self, work: impl FnOnce() -> R + Send) -> R {
        match &self.0 {
            Some(pool) => pool.install(work),
            None => work(),
        }
    }
}

fn workers(threads: usize) -> rayon::ThreadPoolBuilder {
    rayon::ThreadPoolBuilder::new().num_threads(threads).thread_name(|_| "worker".to_owned())
}

/// The size of the pool, if [`start`] has been called.
pub(crate) fn threads() -> Option<usize> {
    THREADS.get().copied()
}

/// Does `work` on this thread, while a thread of the pool that `work` uses does `aside`.
pub(crate) fn beside<A: Send, R>(aside: impl FnOnce() -> A + Send, work: impl FnOnce() -> R) -> (A, R) {
    let mut done = None;
    let result = rayon::in_place_scope(|scope| {
        scope.spawn(|_| done = Some(aside()));
        work()
    });
    (done.expect("a scope waits for its jobs"), result)
}

type Work<T> = Box<dyn FnOnce() -> io::Result<T> + Send>;

/// Work that never waits, and whose result one thread will want.
pub(crate) struct PoolJob<T> {
    /// Whoever takes it out does it.
    work: Arc<Mutex<Option<Work<T>>>>,
    /// `None` if it is left to the thread that wants it.
    result: Option<Receiver<io::Result<T>>>,
}

impl<T: Send + 'static> PoolJob<T> {
    /// Queues `work` for the pool if it is `shared`.
    pub(crate) fn new(shared: bool, work: impl FnOnce() -> io::Result<T> + Send + 'static) -> Self {
        let work = Arc::new(Mutex::new(Some(Box::new(work) as Work<T>)));
        let result = shared.then(|| {
            let ((reply, result), work) = (bounded(1), Arc::clone(&work));
            rayon::spawn_fifo(move || _ = claim(&work).map(|outcome| reply.send(outcome)));
            result
        });
        Self { work, result }
    }

    /// Whether [`wait`](Self::wait) would wait for no other thread.
    pub(crate) fn is_ready(&self) -> bool {
        self.result.as_ref().is_none_or(|result| !result.is_empty())
    }

    /// If the pool does not get to it, this thread does it: all of the pool may be waiting for this one.
    pub(crate) fn wait(self) -> io::Result<T> {
        let patience = if rayon::current_thread_index().is_some() { Duration::ZERO } else { PATIENCE };
        let early = self.result.as_ref().and_then(|result| result.recv_timeout(patience).ok());
        let late = || self.result.as_ref()?.recv().ok();
        early.or_else(|| claim(&self.work)).or_else(late).unwrap_or_else(|| Err(io::Error::other(panicked())))
    }
}

fn claim<T>(work: &Mutex<Option<Work<T>>>) -> Option<io::Result<T>> {
    let work = lock(work).take()?;
    Some(catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(io::Error::other(panicked()))))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_job_that_panics_is_an_error_in_its_place_and_not_the_end() {
        for shared in [false, true] {
            let jobs = [3, 0, 2].map(|number: usize| PoolJob::new(shared, move || Ok(6 / number)));
            assert_eq!(jobs.map(|job| job.wait().ok()), [Some(2), None, Some(3)]);
        }
    }

    #[test]
    fn the_only_thread_of_a_pool_can_wait_for_a_job() {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
        assert_eq!(pool.install(|| PoolJob::new(true, || Ok(7)).wait()).unwrap(), 7);
    }
}
