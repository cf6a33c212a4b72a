//! Lines on standard error. Only the command prints them; the library prints nothing.

use std::fmt::Display;
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

static IS_ENABLED: AtomicBool = AtomicBool::new(false);

pub(crate) fn enable() {
    IS_ENABLED.store(true, Relaxed);
}

/// Gives a warning, which `--quiet` does not hide, a job keeps, and a caller of the library can receive.
pub(crate) fn warn(message: impl Display) {
    if super::warnings::Recorder::current().is_muted {
        return;
    }
    let message = message.to_string();
    match super::warnings::record(&message) {
        Some(subject) => note(format_args!("warning: {subject}: {message}")),
        None => note(format_args!("warning: {message}")),
    }
}

/// A log that cannot be written is no reason to stop a job, so that is not an error.
pub(crate) fn note(message: impl Display) {
    if IS_ENABLED.load(Relaxed) {
        let _ = std::io::stderr().write_all(format!("sufflow: {message}\n").as_bytes());
    }
}
