//! Stopping every stage of a run at the first error in any.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use crossbeam::channel::{Receiver, RecvTimeoutError, SendTimeoutError, Sender};

use super::interrupt::checkpoint;
use crate::error::{Error, ErrorKind, Result};

/// How long a blocked stage goes without checking whether another has failed.
pub(crate) const PATIENCE: Duration = Duration::from_millis(50);

/// The first error of a run, shared by its stages.
#[derive(Clone, Default)]
pub(crate) struct FirstError(Arc<OnceLock<Error>>);

impl FirstError {
    /// Fails once any stage has.
    pub(crate) fn check(&self) -> Result<()> {
        checkpoint();
        self.0.get().cloned().map_or(Ok(()), Err)
    }

    /// Ends the stages of a run that nobody waits for any more.
    pub(crate) fn stop(&self) {
        let _ = self.0.set(Error::new(ErrorKind::Internal, "the run was abandoned"));
    }

    /// Runs a stage. Its error or its panic stops the others.
    pub(crate) fn guard(&self, stage: impl FnOnce() -> Result<()>) {
        let outcome = catch_unwind(AssertUnwindSafe(stage)).unwrap_or_else(|_| Err(panicked()));
        if let Err(error) = outcome {
            let _ = self.0.set(error);
        }
    }

    /// Runs a stage on a thread that nobody has to wait for: it may be blocked on a pipe for ever.
    pub(crate) fn detach(&self, stage: impl FnOnce() -> Result<()> + Send + 'static) -> Result<()> {
        let first_error = self.clone();
        let started =
            std::thread::Builder::new().name("writer".to_owned()).spawn(move || first_error.guard(stage));
        started.map(drop).map_err(no_thread)
    }

    /// Waits for room in a channel. A thread of the pool does other jobs meanwhile, as those may be
    /// what makes the room.
    pub(crate) fn send<T>(&self, channel: &Sender<T>, mut message: T) -> Result<()> {
        loop {
            self.check()?;
            let patience = match channel.is_full().then(rayon::yield_now).flatten() {
                Some(rayon::Yield::Executed) => Duration::ZERO,
                Some(rayon::Yield::Idle) => Duration::from_millis(1),
                None if rayon::current_thread_index().is_some() => Duration::ZERO,
                None => PATIENCE,
            };
            message = match channel.send_timeout(message, patience) {
                Ok(()) => return Ok(()),
                Err(SendTimeoutError::Timeout(unsent)) => unsent,
                Err(SendTimeoutError::Disconnected(_)) => return Err(self.cause()),
            };
        }
    }

    /// Waits for a message; `None` once the senders are gone.
    pub(crate) fn receive<T>(&self, channel: &Receiver<T>) -> Result<Option<T>> {
        loop {
            self.check()?;
            match channel.recv_timeout(PATIENCE) {
                Ok(message) => return Ok(Some(message)),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Ok(None),
            }
        }
    }

    /// Why a stage vanished. It drops its channels just before it records its error, hence the wait.
    pub(crate) fn cause(&self) -> Error {
        for _ in 0..2000 {
            if let Err(error) = self.check() {
                return error;
            }
            std::thread::sleep(Duration::from_millis(1));
        }
        Error::new(ErrorKind::Internal, "a stage ended before its work did")
    }
}

/// The error that stands for a panic, whose own message the panic hook has printed.
pub(crate) fn panicked() -> Error {
    let message =
        "internal error: a stage panicked; if `sufflow info --verify` passes the index, please report this";
    Error::new(ErrorKind::Internal, message)
}

/// The error when the system refuses another thread.
pub(crate) fn no_thread(error: impl std::fmt::Display) -> Error {
    Error::resource(format_args!("cannot start a thread: {error}; lower --threads"))
}
