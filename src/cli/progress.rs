//! Progress on standard error: a bar on a terminal, an occasional plain line in a log.

use std::io::IsTerminal;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::util::log::note;
use crate::util::progress::{Activity, Meter};

const LOG_EVERY: Duration = Duration::from_secs(30);

pub(super) fn meter(Activity { name, total, is_concurrent }: Activity<'_>) -> Box<dyn Meter> {
    // The bars of several tasks would overwrite each other.
    if is_concurrent || !std::io::stderr().is_terminal() {
        return Box::new(LogLines { name: name.to_owned(), total, last: Mutex::new(Instant::now()) });
    }
    let (bar, template) = match total {
        Some(total) => {
            (ProgressBar::new(total as u64), "{prefix} [{bar:30}] {percent:>3}% {msg} (eta {eta})")
        }
        None => (ProgressBar::no_length(), "{prefix} {spinner} {msg} ({elapsed})"),
    };
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    Box::new(Bar(bar.with_style(style.progress_chars("=> ")).with_prefix(name.to_owned())))
}

struct Bar(ProgressBar);

impl Meter for Bar {
    fn update(&self, done: usize, detail: &dyn Fn() -> String) {
        self.0.set_position(done as u64);
        self.0.set_message(detail());
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}

struct LogLines {
    name: String,
    total: Option<usize>,
    /// When the last line was written.
    last: Mutex<Instant>,
}

impl Meter for LogLines {
    fn update(&self, done: usize, detail: &dyn Fn() -> String) {
        if let Ok(mut last) = self.last.try_lock()
            && last.elapsed() >= LOG_EVERY
        {
            *last = Instant::now();
            let percent = self.total.map(|total| format!(" ({}%)", 100 * done / total.max(1)));
            note(format_args!("{}: {}{}", self.name, detail(), percent.unwrap_or_default()));
        }
    }
}
