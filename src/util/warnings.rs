//! Keeping warnings for a job's reports.
//!
//! Any thread may warn, and a process works on one sample at a time. So a recording takes all that
//! the process says while it lasts, and no warning can go past it.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// The recordings under way, each with its subject. The last one gets the warnings.
static RECORDINGS: Mutex<Vec<(Option<String>, Vec<String>)>> = Mutex::new(Vec::new());

fn recordings() -> MutexGuard<'static, Vec<(Option<String>, Vec<String>)>> {
    RECORDINGS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Lasts until it is dropped. Recordings nest.
pub(crate) struct Recording(());

impl Recording {
    /// `subject` goes before each warning on the terminal; the default is that of the recording around.
    pub(crate) fn start(subject: Option<String>) -> Self {
        let mut recordings = recordings();
        let subject = subject.or_else(|| recordings.last()?.0.clone());
        recordings.push((subject, Vec::new()));
        Self(())
    }

    /// The warnings since the start, or since they were last taken.
    pub(crate) fn take(&self) -> Vec<String> {
        recordings().last_mut().map(|(_, warnings)| std::mem::take(warnings)).unwrap_or_default()
    }
}

impl Drop for Recording {
    /// What nobody took goes to the recording around.
    fn drop(&mut self) {
        let mut recordings = recordings();
        if let (Some((_, left)), Some((_, outer))) = (recordings.pop(), recordings.last_mut()) {
            outer.extend(left);
        }
    }
}

/// Enters a warning, and returns the subject of the recording that has it.
pub(super) fn record(warning: &str) -> Option<String> {
    let mut recordings = recordings();
    let (subject, warnings) = recordings.last_mut()?;
    warnings.push(warning.to_owned());
    subject.clone()
}

/// In order, each once.
pub(crate) fn distinct(warnings: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut seen = std::collections::HashSet::new();
    warnings.into_iter().filter(|warning| seen.insert(warning.clone())).collect()
}
