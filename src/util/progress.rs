//! Progress on standard error: a bar on a terminal, an occasional plain line in a log.

use std::io::IsTerminal;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::words::note;

const LOG_EVERY: Duration = Duration::from_secs(30);

/// The progress of one task. The bar is cleared when this is dropped.
pub(crate) struct Progress {
    task: String,
    total: Option<usize>,
    display: Display,
}

enum Display {
    Hidden,
    Bar(ProgressBar),
    /// When the last line was written.
    Log(Mutex<Instant>),
}

impl Progress {
    pub(crate) fn new(quiet: bool, task: &str, total: Option<usize>) -> Self {
        if quiet || !std::io::stderr().is_terminal() {
            return Self::in_lines(quiet, task, total);
        }
        let (bar, template) = match total {
            Some(total) => {
                (ProgressBar::new(total as u64), "{prefix} [{bar:30}] {percent:>3}% {msg} (eta {eta})")
            }
            None => (ProgressBar::no_length(), "{prefix} {spinner} {msg} ({elapsed})"),
        };
        let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        let display = Display::Bar(bar.with_style(style.progress_chars("=> ")).with_prefix(task.to_owned()));
        Self { task: task.to_owned(), total, display }
    }

    /// Only a line now and then, since the bars of several tasks at once would overwrite each other.
    pub(crate) fn in_lines(quiet: bool, task: &str, total: Option<usize>) -> Self {
        let display = if quiet { Display::Hidden } else { Display::Log(Mutex::new(Instant::now())) };
        Self { task: task.to_owned(), total, display }
    }

    /// Says that `done` of the total is done. `detail` is called only if something is shown.
    pub(crate) fn update(&self, done: usize, detail: impl FnOnce() -> String) {
        match &self.display {
            Display::Hidden => {}
            Display::Bar(bar) => {
                bar.set_position(done as u64);
                bar.set_message(detail());
            }
            Display::Log(last) => {
                if let Ok(mut last) = last.try_lock()
                    && last.elapsed() >= LOG_EVERY
                {
                    *last = Instant::now();
                    let percent = self.total.map(|total| format!(" ({}%)", 100 * done / total.max(1)));
                    note(format_args!("{}: {}{}", self.task, detail(), percent.unwrap_or_default()));
                }
            }
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Display::Bar(bar) = &self.display {
            bar.finish_and_clear();
        }
    }
}
