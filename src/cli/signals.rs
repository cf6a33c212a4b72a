//! Stopping at once, and cleanly, when a user, a scheduler or the system says so.

use std::io::{self, Write};
use std::sync::atomic::Ordering::SeqCst;

use signal_hook::consts::{
    SIGABRT, SIGBUS, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU, SIGXFSZ,
};
use signal_hook::iterator::Signals;

use crate::error::Result;
use crate::sys::signal::{die_of, hold_thread_on, is_ignored, reclaim_bus_errors, watch_for_refused_memory};
use crate::util::first_error::no_thread;
use crate::util::temporary::abandon_all;

const UNREADABLE: &str = "sufflow: error: the index was cut short, or its disk failed, while it was in use; \
    replace an index with `mv`, not `cp`\n";
const NO_MEMORY: &str = "sufflow: error: the system refused more memory; raise the job's limit\n";

/// On a signal to stop, removes the unfinished outputs and dies of that signal, as shells expect.
/// The finished chunks of an index are not outputs, and stay. A mapped page that cannot be read and
/// an allocation that fails come as signals too, and end the run as errors do.
pub(super) fn install() -> Result<()> {
    watch().map_err(no_thread)
}

fn watch() -> io::Result<()> {
    reclaim_bus_errors();
    let refused_memory = watch_for_refused_memory()?;
    // `nohup`, or a shell that starts a job in the background, has set some to be ignored, and a
    // handler would undo that.
    let stops = [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU];
    let stops = stops.into_iter().filter(|&signal| !is_ignored(signal));
    let mut signals = Signals::new(stops.chain([SIGXFSZ, SIGBUS, SIGABRT]))?;
    [SIGBUS, SIGABRT].into_iter().try_for_each(hold_thread_on)?;
    let watch = move || {
        // With a handler for SIGXFSZ, the write that passed the size limit fails, and is reported.
        if let Some(signal) = signals.forever().find(|&signal| signal != SIGXFSZ) {
            abandon_all(|| match signal {
                SIGBUS => fail(UNREADABLE, 1),
                SIGABRT if refused_memory.load(SeqCst) => fail(NO_MEMORY, 3),
                _ => die_of(signal),
            });
        }
    };
    std::thread::Builder::new().spawn(watch).map(drop)
}

/// Ends the process without allocating.
fn fail(message: &str, status: i32) {
    let _ = io::stderr().write_all(message.as_bytes());
    signal_hook::low_level::exit(status);
}
