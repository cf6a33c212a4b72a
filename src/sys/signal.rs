//! What the process inherited about signals, and handlers for the fatal ones.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

/// Whether the parent arranged for `signal` to be ignored.
pub(crate) fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: all zeros is a valid `sigaction`, and with no new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0 && action.sa_sigaction == libc::SIG_IGN
    }
}

/// Ends the process by the default action of `signal`. Process 1 of a container is immune to that, and
/// exits with the status that a shell would report.
pub(crate) fn die_of(signal: libc::c_int) -> ! {
    // SAFETY: the default action runs no code in this process, and neither does `_exit`.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
        libc::_exit(128 + signal)
    }
}

/// Makes a thread that raises the fatal `signal` wait a few seconds, after the handlers that are
/// registered already, so that another thread can clean up and end the process.
pub(crate) fn hold_thread_on(signal: libc::c_int) -> io::Result<()> {
    let hold = || {
        // SAFETY: `sleep` takes no memory.
        unsafe { libc::sleep(5) };
    };
    // SAFETY: `sleep` is safe in a signal handler.
    unsafe { signal_hook::low_level::register(signal, hold) }.map(drop)
}

/// Takes SIGBUS back from the runtime, whose handler lets the next one kill the process.
pub(crate) fn reclaim_bus_errors() {
    // SAFETY: the default action runs no code in this process.
    unsafe { libc::signal(libc::SIGBUS, libc::SIG_DFL) };
}

/// A flag that is set if the process aborts because the system has just refused it memory.
pub(crate) fn watch_for_refused_memory() -> io::Result<Arc<AtomicBool>> {
    let refused = Arc::new(AtomicBool::new(false));
    let flag = Arc::clone(&refused);
    let record = move || flag.store(io::Error::last_os_error().raw_os_error() == Some(libc::ENOMEM), SeqCst);
    // SAFETY: reading `errno` and storing a flag neither allocate nor lock.
    unsafe { signal_hook::low_level::register(libc::SIGABRT, record) }.map(|_| refused)
}
