//! Long work runs on a thread of its own, so that the caller's thread can raise `KeyboardInterrupt` at any time.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use crossbeam::channel::{Receiver, RecvTimeoutError, bounded};
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::errors::{Warnings, exception, no_thread, panicked};

/// How often a waiting thread lets Python handle its signals.
const BETWEEN_SIGNALS: Duration = Duration::from_millis(50);
/// How long an interrupted caller waits for its work to be given up. Work that takes longer ends on its own.
const GRACE: Duration = Duration::from_millis(300);

/// The messages of a thread. When this is dropped, the thread is told to stop.
pub(crate) struct Background<T> {
    messages: Receiver<T>,
    stop: Arc<AtomicBool>,
}

impl<T: Send + 'static> Background<T> {
    /// `work` gets the flag for `Scope::run_until`, and a way to send that says whether anyone still listens.
    pub(crate) fn start(
        work: impl FnOnce(&Arc<AtomicBool>, &dyn Fn(T) -> bool) + Send + 'static,
    ) -> PyResult<Self> {
        let ((sender, messages), stop) = (bounded(1), Arc::default());
        let flag = Arc::clone(&stop);
        let run = move || work(&flag, &|message| sender.send(message).is_ok());
        std::thread::Builder::new().name("sufflow".to_owned()).spawn(run).map_err(no_thread)?;
        Ok(Self { messages, stop })
    }

    /// Waits for a message without the interpreter's lock. The thread goes on if a signal's handler raises.
    pub(crate) fn receive(&self, py: Python<'_>) -> PyResult<T> {
        loop {
            py.check_signals()?;
            match py.detach(|| self.messages.recv_timeout(BETWEEN_SIGNALS)) {
                Ok(message) => return Ok(message),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Err(panicked()),
            }
        }
    }

    /// Waits for the only message. If a signal's handler raises, the work is given up.
    pub(crate) fn finish(self, py: Python<'_>) -> PyResult<T> {
        self.receive(py).inspect_err(|_| {
            self.stop.store(true, Relaxed);
            py.detach(|| drop(self.messages.recv_timeout(GRACE)));
        })
    }
}

impl<T> Drop for Background<T> {
    fn drop(&mut self) {
        self.stop.store(true, Relaxed);
    }
}

/// Runs a call of the library that may take long, and then gives its warnings.
pub(crate) fn interruptibly<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce() -> sufflow::Result<T> + Send + 'static,
) -> PyResult<T> {
    let (scope, warnings) = Warnings::collect();
    let outcome =
        Background::start(move |stop, send| _ = scope.run_until(stop, work).map(send))?.finish(py)?;
    warnings.give(py)?;
    outcome.map_err(exception)
}

/// Each call has its own pool, since one that outlived it would have no threads in a forked process.
pub(crate) fn start_pool(threads: usize) -> PyResult<ThreadPool> {
    ThreadPoolBuilder::new().num_threads(threads).build().map_err(no_thread)
}
