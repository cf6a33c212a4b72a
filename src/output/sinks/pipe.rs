//! Pipes as outputs, written so that a program which reads several of them always gets on.
//!
//! Such a program may open one pipe only after it has read from another, or want a whole buffer of short mates before it
//! looks at the long ones. So a pipe holds the run back only while no other pipe has run dry. Otherwise what it
//! cannot take yet goes into a [`Backlog`]. That may grow with the time that the pipe has stood still, and so a reader
//! that is merely slow still sets the pace.

use std::fs::File;
use std::io;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use bytes::Bytes;

use super::backlog::Backlog;
use crate::output::Destination;
use crate::sys::file::{close, free_space, write_portions};
use crate::util::first_error::PATIENCE;
use crate::util::lock;
use crate::util::log::warn;

/// The bytes of backlog that a pipe gains by standing still for a second.
const GROWTH: f64 = (64 << 20) as f64;

/// All pipes of a run.
#[derive(Clone, Default)]
pub(super) struct Pipes(Arc<Mutex<Vec<PipeState>>>);

struct PipeState {
    /// From when a reader has opened it, until it is closed.
    file: Option<Arc<File>>,
    /// What is written next, before the backlog.
    next: Vec<Bytes>,
    backlog: Backlog,
    /// When it last got on, if it has anything to write.
    busy_since: Option<Instant>,
    is_complete: bool,
    outcome: Option<io::Result<()>>,
}

impl PipeState {
    /// Whether its reader may be waiting for the run.
    fn is_dry(&self) -> bool {
        let is_empty = |file: &Arc<File>| rustix::io::ioctl_fionread(file).unwrap_or(0) == 0;
        self.busy_since.is_none() && self.file.as_ref().is_some_and(is_empty)
    }
}

/// What a writer and the thread that waits on its pipe both know.
#[derive(Clone)]
struct Link {
    pipes: Pipes,
    number: usize,
    changed: Arc<Condvar>,
}

type Locked<'a> = MutexGuard<'a, Vec<PipeState>>;

pub(super) struct Pipe {
    link: Link,
    destination: Destination,
    /// The longest backlog that it has been granted.
    allowance: usize,
    has_warned: bool,
}

impl Pipes {
    /// Returns at once, though a named pipe may have no reader yet.
    pub(super) fn open(&self, destination: &Destination) -> io::Result<Pipe> {
        let (mut all, (file, next, backlog, busy_since, is_complete, outcome)) =
            (lock(&self.0), Default::default());
        let link = Link { pipes: self.clone(), number: all.len(), changed: Arc::default() };
        all.push(PipeState { file, next, backlog, busy_since, is_complete, outcome });
        let (own, target) = (link.clone(), destination.clone());
        std::thread::Builder::new().name("pipe".to_owned()).spawn(move || {
            let outcome = own.relay(&target);
            let state = &mut own.lock()[own.number];
            (state.file, state.outcome) = (None, Some(outcome));
            own.changed.notify_all();
        })?;
        Ok(Pipe { link, destination: destination.clone(), allowance: 0, has_warned: false })
    }
}

impl Link {
    fn lock(&self) -> Locked<'_> {
        lock(&self.pipes.0)
    }

    fn wait<'a>(&self, all: Locked<'a>, patience: Duration) -> Locked<'a> {
        self.changed.wait_timeout(all, patience).unwrap_or_else(PoisonError::into_inner).0
    }

    /// Opens the pipe, writes all that it is handed, and closes it.
    fn relay(&self, destination: &Destination) -> io::Result<()> {
        let file = Arc::new(destination.open()?);
        let mut all = self.lock();
        all[self.number].file = Some(Arc::clone(&file));
        loop {
            let own = &mut all[self.number];
            let mut portions = std::mem::take(&mut own.next);
            if portions.is_empty() {
                portions.extend(own.backlog.pop()?);
            }
            own.busy_since = (!portions.is_empty()).then(Instant::now);
            if !portions.is_empty() {
                drop(all);
                write_portions(&file, &std::mem::take(&mut portions))?;
                all = self.lock();
            } else if own.is_complete {
                own.file = None;
                return Arc::into_inner(file).map_or(Ok(()), close);
            } else {
                self.changed.notify_all();
                all = self.wait(all, Duration::MAX);
            }
        }
    }
}

impl Pipe {
    /// Waits until the pipe has taken `portions`, or until the run has to go on for the sake of another.
    pub(super) fn write(&mut self, portions: Vec<Bytes>) -> io::Result<()> {
        let link = self.link.clone();
        let mut all = link.lock();
        let (is_alone, own) = (all.len() == 1, &mut all[link.number]);
        match (&own.file, own.busy_since) {
            _ if portions.is_empty() => {}
            (Some(file), None) if is_alone => {
                let file = Arc::clone(file);
                drop(all);
                return write_portions(&file, &portions).map(drop);
            }
            (_, None) => (own.next, own.busy_since) = (portions, Some(Instant::now())),
            (_, Some(_)) => own.backlog.push(&portions)?,
        }
        link.changed.notify_all();
        loop {
            if let Some(outcome) = all[link.number].outcome.take() {
                return outcome;
            }
            match all[link.number].busy_since.map(|since| since.elapsed()) {
                Some(still) if !self.may_run_ahead(&all, still) => {
                    all = link.wait(all, (still / 4).clamp(Duration::from_millis(1), PATIENCE));
                }
                _ => return Ok(()),
            }
        }
    }

    fn may_run_ahead(&mut self, all: &[PipeState], still: Duration) -> bool {
        if (still < PATIENCE && self.allowance == 0) || !all.iter().any(PipeState::is_dry) {
            return false;
        }
        self.allowance = self.allowance.max((GROWTH * still.as_secs_f64()) as usize);
        let (len, folder) = (all[self.link.number].backlog.len(), std::env::temp_dir());
        let has_room = free_space(&folder).is_none_or(|free| free > len);
        if !has_room && !std::mem::replace(&mut self.has_warned, true) {
            warn(format_args!(
                "{}: nothing reads this pipe, and what waits for it fills half of {} (set by TMPDIR); the other outputs now wait too",
                self.destination,
                folder.display()
            ));
        }
        has_room && len < self.allowance
    }

    /// Waits until all has been written.
    pub(super) fn close(self) -> io::Result<()> {
        let mut all = self.link.lock();
        all[self.link.number].is_complete = true;
        self.link.changed.notify_all();
        loop {
            match all[self.link.number].outcome.take() {
                Some(outcome) => return outcome,
                None => all = self.link.wait(all, Duration::MAX),
            }
        }
    }
}

impl Drop for Pipe {
    fn drop(&mut self) {
        let own = &mut self.link.lock()[self.link.number];
        (own.backlog, own.is_complete) = (Backlog::default(), true);
        self.link.changed.notify_all();
    }
}
