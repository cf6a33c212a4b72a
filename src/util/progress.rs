//! How long work tells of its progress, without knowing where that is shown.

/// Shows the progress of one task until it is dropped.
pub(crate) trait Meter: Send + Sync {
    /// `detail` is called only if something is shown.
    fn update(&self, done: usize, detail: &dyn Fn() -> String);
}

/// A task that is about to start.
pub(crate) struct Activity<'a> {
    pub(crate) name: &'a str,
    pub(crate) total: Option<usize>,
    /// Whether others are under way at the same time.
    pub(crate) is_concurrent: bool,
}

/// Makes the meter of each task, if progress is shown at all.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Reporter(pub(crate) Option<fn(Activity<'_>) -> Box<dyn Meter>>);

impl Reporter {
    pub(crate) const SILENT: Self = Self(None);

    /// Says that a long stage begins.
    pub(crate) fn tell(self, message: impl std::fmt::Display) {
        if self.0.is_some() {
            super::log::note(message);
        }
    }

    pub(crate) fn start(self, name: &str, total: Option<usize>) -> Progress {
        self.start_activity(Activity { name, total, is_concurrent: false })
    }

    pub(crate) fn start_activity(self, activity: Activity<'_>) -> Progress {
        Progress(self.0.map(|meter| meter(activity)))
    }
}

/// The progress of one task.
pub(crate) struct Progress(Option<Box<dyn Meter>>);

impl Progress {
    /// Says that `done` of the total is done.
    pub(crate) fn update(&self, done: usize, detail: impl Fn() -> String) {
        self.0.iter().for_each(|meter| meter.update(done, &detail));
    }
}
