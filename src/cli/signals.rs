//! Stopping at once, and cleanly, when a user or a scheduler says so.

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXCPU, SIGXFSZ};
use signal_hook::iterator::Signals;

use crate::error::Result;
use crate::util::halt::no_thread;
use crate::util::temporary::abandon_all;

/// On a signal to stop, removes the unfinished outputs and dies of that signal, as shells expect.
/// The finished chunks of an index are not outputs, and stay.
pub(super) fn install() -> Result<()> {
    // `nohup` has set SIGHUP to be ignored, and a handler would undo that.
    let hangup = (!crate::sys::signal::is_ignored(SIGHUP)).then_some(SIGHUP);
    let mut signals =
        Signals::new([SIGINT, SIGTERM, SIGXCPU, SIGXFSZ].into_iter().chain(hangup)).map_err(no_thread)?;
    let watch = move || {
        // With a handler for SIGXFSZ, the write that passed the size limit fails, and is reported.
        if let Some(signal) = signals.forever().find(|&signal| signal != SIGXFSZ) {
            abandon_all(|| {
                let _ = signal_hook::low_level::emulate_default_handler(signal);
                std::process::exit(128 + signal);
            });
        }
    };
    std::thread::Builder::new().spawn(watch).map(drop).map_err(no_thread)
}
