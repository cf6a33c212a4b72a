//! A memory limit, a receiver of warnings and a way to stop, for all that the library does inside a closure.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use crate::util::interrupt;
use crate::util::scope::ThreadSettings;
use crate::util::warnings::{Recorder, WarningHandler};

/// Settings for the calls that are made inside [`run`](Self::run), on the same thread.
///
/// The library prints nothing. Outside a scope that receives them, warnings are dropped.
///
/// ```
/// use std::sync::mpsc;
///
/// use sufflow::{Alphabet, ErrorKind, Index, ReadStream, Scope};
///
/// let (sender, warnings) = mpsc::channel();
/// let scope = Scope::new().memory(20 << 20).on_warning(move |warning| drop(sender.send(warning.to_owned())));
///
/// let refused = scope.run(|| Index::from_records([("r", "GATTACA")], Alphabet::Dna));
/// assert_eq!(refused.unwrap_err().kind(), ErrorKind::Resource);
///
/// // An empty gzip file, with zeros after it.
/// let padded = [&b"\x1f\x8b\x08\0\0\0\0\0\0\x03\x03"[..], &[0; 20]].concat();
/// let reads = scope.run(|| ReadStream::from_reader(&padded[..], "padded.gz", Alphabet::Dna))?;
/// assert_eq!(reads.count(), 0);
/// assert!(warnings.try_recv().unwrap().starts_with("padded.gz: zeros follow"));
/// # Ok::<(), sufflow::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Scope {
    memory: Option<usize>,
    handler: Option<WarningHandler>,
}

impl Scope {
    /// One that changes nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// The most resident memory of each call, in bytes, beside what it is given and what it returns.
    ///
    /// Building an index, an [analysis](crate::analysis) and a [`ReadStream`](crate::ReadStream) stay within it, or
    /// fail with [`ErrorKind::Resource`](crate::ErrorKind::Resource). [`preload`](crate::AnyIndex::preload) loads no
    /// more. A search needs no limit: it takes a few MiB beside its batch of queries.
    pub fn memory(self, bytes: usize) -> Self {
        Self { memory: Some(bytes), ..self }
    }

    /// Passes each warning to `receive`, which may be called on another thread. A
    /// [`ReadStream`](crate::ReadStream) that is opened in the scope goes on doing that after it.
    pub fn on_warning(self, receive: impl Fn(&str) + Send + Sync + 'static) -> Self {
        Self { handler: Some(Arc::new(receive)), ..self }
    }

    /// Calls `work`. What this scope does not set is taken from the one around it.
    pub fn run<T>(&self, work: impl FnOnce() -> T) -> T {
        let outer = ThreadSettings::current();
        let _entered = ThreadSettings { memory: self.memory.or(outer.memory), ..outer }.enter();
        self.handler.clone().map_or_else(Recorder::current, Recorder::calling).keep(work)
    }

    /// As [`run`](Self::run), but a build, a search or a wait for reads is given up soon after any thread sets
    /// `stop`. Then this returns `None`. No index gets its name, and the same build later resumes.
    ///
    /// `work` is left by unwinding, so this is not for programs with `panic = "abort"`. On a thread of rayon's, the
    /// jobs that it takes while `work` waits are given up too.
    ///
    /// ```
    /// use std::sync::Arc;
    /// use std::sync::atomic::{AtomicBool, Ordering};
    ///
    /// use sufflow::{Alphabet, FindOptions, Index, Scope};
    ///
    /// let index = Index::from_records([("r", "GATTACA")], Alphabet::Dna)?;
    /// let stop = Arc::new(AtomicBool::new(false));
    /// let count = || index.count_hits(&["TTAC"], FindOptions::mismatches(0));
    /// assert!(Scope::new().run_until(&stop, count).is_some());
    /// stop.store(true, Ordering::Relaxed);
    /// assert!(Scope::new().run_until(&stop, count).is_none());
    /// # Ok::<(), sufflow::Error>(())
    /// ```
    pub fn run_until<T>(&self, stop: &Arc<AtomicBool>, work: impl FnOnce() -> T) -> Option<T> {
        interrupt::until(stop, || self.run(work))
    }
}

impl fmt::Debug for Scope {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Scope").field("memory", &self.memory).finish_non_exhaustive()
    }
}
