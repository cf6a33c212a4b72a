//! Where warnings go besides the log: into a job's reports, or to a caller of the library.
//!
//! Several samples can be under way at once, so each thread has its own current recording. Whoever hands
//! work to another thread hands the recording on with it.

use super::lock;
use std::cell::RefCell;
use std::sync::{Arc, Mutex};

thread_local! {
    static CURRENT: RefCell<Recorder> = RefCell::default();
}

/// Where a thread's warnings are kept, if anywhere.
#[derive(Clone, Default)]
pub(crate) struct Recorder {
    kept: Option<Arc<KeptWarnings>>,
    handler: Option<WarningHandler>,
    pub(super) is_muted: bool,
}

pub(crate) type WarningHandler = Arc<dyn Fn(&str) + Send + Sync>;

struct KeptWarnings {
    subject: Option<String>,
    warnings: Mutex<Vec<String>>,
}

impl Recorder {
    /// One that passes each warning on, and keeps none.
    pub(crate) fn calling(handler: WarningHandler) -> Self {
        Self { kept: None, handler: Some(handler), is_muted: false }
    }

    /// One under which warnings go nowhere, not even to the log.
    pub(crate) fn muted() -> Self {
        Self { is_muted: true, ..Self::default() }
    }

    /// The same, which also passes each warning to `handler`.
    pub(crate) fn also_calling(self, handler: impl Fn(&str) + Send + Sync + 'static) -> Self {
        let both = move |warning: &str| {
            self.handler.iter().for_each(|first| first(warning));
            handler(warning);
        };
        Self { kept: self.kept, handler: Some(Arc::new(both)), is_muted: self.is_muted }
    }

    /// The recorder of this thread.
    pub(crate) fn current() -> Self {
        CURRENT.with_borrow(Clone::clone)
    }

    /// Runs `work` with its warnings going here.
    pub(crate) fn keep<T>(&self, work: impl FnOnce() -> T) -> T {
        let _restored = Recording { own: Self::default(), outer: CURRENT.replace(self.clone()) };
        work()
    }

    fn with_warnings<T>(&self, change: impl FnOnce(&mut Vec<String>) -> T) -> Option<T> {
        Some(change(&mut lock(&self.kept.as_ref()?.warnings)))
    }

    fn subject(&self) -> Option<String> {
        self.kept.as_ref()?.subject.clone()
    }
}

/// Lasts until it is dropped, by the thread that started it. Recordings nest.
pub(crate) struct Recording {
    own: Recorder,
    outer: Recorder,
}

impl Recording {
    /// `subject` goes before each warning on the terminal; the default is that of the recording around.
    pub(crate) fn start(subject: Option<String>) -> Self {
        let subject = subject.or_else(|| Recorder::current().subject());
        let own = Recorder {
            kept: Some(Arc::new(KeptWarnings { subject, warnings: Mutex::default() })),
            ..Recorder::default()
        };
        Self { outer: CURRENT.replace(own.clone()), own }
    }

    /// The warnings since the start, or since they were last taken.
    pub(crate) fn take(&self) -> Vec<String> {
        self.own.with_warnings(std::mem::take).unwrap_or_default()
    }
}

impl Drop for Recording {
    /// What nobody took goes to the recording around.
    fn drop(&mut self) {
        let left = self.take();
        self.outer.with_warnings(|outer| outer.extend(left));
        CURRENT.set(self.outer.clone());
    }
}

/// Enters a warning, and returns the subject of the recording that has it.
pub(super) fn record(warning: &str) -> Option<String> {
    let recorder = Recorder::current();
    recorder.handler.iter().for_each(|handler| handler(warning));
    recorder.with_warnings(|warnings| warnings.push(warning.to_owned()));
    recorder.subject()
}

/// In order, each once.
pub(crate) fn distinct(warnings: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut seen = std::collections::HashSet::new();
    warnings.into_iter().filter(|warning| seen.insert(warning.clone())).collect()
}
