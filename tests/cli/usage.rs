//! The memory and the threads that the command takes, as Linux reports them.

use crate::site::{Outcome, Site, wait_until};

/// The most that a run was seen to have.
#[derive(Default)]
pub struct Usage {
    pub kib: usize,
    pub threads: usize,
}

impl Usage {
    pub fn mib(&self) -> usize {
        self.kib >> 10
    }
}

/// Runs a command, and samples it until it ends.
pub fn watched(site: &Site, arguments: &str) -> (Outcome, Usage) {
    let (mut running, mut peak) = (site.start(arguments), Usage::default());
    let id = running.child.id();
    let read = |file: &str| std::fs::read_to_string(format!("/proc/{id}/{file}")).unwrap_or_default();
    // A spawn can return while the child still has the memory of these tests, and reports their peak.
    // It gets its name only after it has memory of its own.
    wait_until(|| read("comm") == "sufflow\n");
    wait_until(|| {
        let status = read("status");
        let number = |field: &str| {
            status.lines().find_map(|line| line.strip_prefix(field)?.split_whitespace().next()?.parse().ok())
        };
        peak.kib = peak.kib.max(number("VmHWM:").unwrap_or(0));
        peak.threads = peak.threads.max(number("Threads:").unwrap_or(0));
        running.has_ended()
    });
    assert!(peak.mib() > 0, "{arguments}: never seen");
    (running.finish(), peak)
}
