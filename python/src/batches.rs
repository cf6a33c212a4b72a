//! Taking reads from Python a batch at a time, and searching each batch on threads.

use std::num::NonZero;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use pyo3::prelude::*;
use pyo3::types::{PyIterator, PyList};
use rayon::ThreadPool;
use rayon::prelude::*;
use sufflow::Scope;

use crate::arguments::positive;
use crate::background::{Background, start_pool};
use crate::bases;
use crate::errors::exception;
use crate::signals::BETWEEN_SIGNALS;

/// In bases.
const BATCH: usize = 1 << 22;
/// A thread takes at most this many bases at a time, unless two reads are longer.
const TASK: usize = 1 << 17;
/// Fewer reads and bases than these are not worth starting a pool for.
const FEW_READS: usize = 16;

/// What the time of a search depends on.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Cost {
    /// The bases of the reads, so a few need no thread.
    Bases,
    /// The same, for a search that takes their qualities too.
    Qualities,
    /// Their occurrences, or the length of the reference: one read can take long.
    Reference,
    /// That, and the number of tasks, each of which prepares the reference anew.
    Tasks,
}

/// Copies of some reads, so that Python can go on while they are searched.
struct Batch {
    bases: Vec<u8>,
    reads: Vec<Range<usize>>,
    /// Where they are wanted, those of each read that has any.
    qualities: Vec<Option<Vec<u8>>>,
    /// The number of the first.
    first: usize,
}

/// The results of each task of a batch.
type Found<T> = Vec<PyResult<Vec<T>>>;

impl Batch {
    /// The next reads, of which the first has the number `first`.
    fn take(first: usize, reads: &mut Bound<'_, PyIterator>, cost: Cost) -> PyResult<Self> {
        let mut batch = Self { bases: Vec::new(), reads: Vec::new(), qualities: Vec::new(), first };
        while !batch.is_full()
            && let Some(read) = reads.next()
        {
            let (start, number) = (batch.bases.len(), first + batch.reads.len());
            let read = read?;
            bases::append(&read, number, &mut batch.bases)?;
            if cost == Cost::Qualities {
                batch.qualities.push(bases::qualities(&read)?);
            }
            batch.reads.push(start..batch.bases.len());
            if batch.reads.len().is_multiple_of(BETWEEN_SIGNALS) || batch.bases.len() - start > TASK {
                reads.py().check_signals()?;
            }
        }
        Ok(batch)
    }

    /// A read counts as one more base, since an empty one takes time too.
    fn size(&self) -> usize {
        self.bases.len() + self.reads.len()
    }

    /// Mates are neighbours, so a batch never ends between two.
    fn is_full(&self) -> bool {
        self.size() >= BATCH && self.reads.len().is_multiple_of(2)
    }

    /// Ranges of reads, of even length for the same reason, and enough for all threads to finish together.
    fn tasks(&self, threads: usize, cost: Cost) -> Vec<Range<usize>> {
        let (mut tasks, mut start, share) = (Vec::new(), 0, self.size() / threads);
        let size = if cost == Cost::Tasks { share } else { (share / 8).min(TASK) };
        for end in (2..self.reads.len()).step_by(2) {
            if self.reads[end].start - self.reads[start].start + (end - start) >= size {
                tasks.push(std::mem::replace(&mut start, end)..end);
            }
        }
        tasks.push(start..self.reads.len());
        tasks
    }

    fn search<T>(&self, reads: Range<usize>, search: &impl Search<T>) -> PyResult<Vec<T>> {
        let first = self.first + reads.start;
        let qualities = Vec::from_iter(
            self.qualities.get(reads.clone()).unwrap_or_default().iter().map(Option::as_deref),
        );
        let reads = Vec::from_iter(self.reads[reads].iter().map(|read| &self.bases[read.clone()]));
        reads.iter().zip(first..).try_for_each(|(read, number)| bases::check(read, number))?;
        search(Task { first, reads: &reads, qualities: &qualities }).map_err(exception)
    }

    fn start<T: Send + 'static>(
        self,
        pool: Arc<ThreadPool>,
        cost: Cost,
        search: Arc<impl Search<T>>,
    ) -> PyResult<Background<Found<T>>> {
        Background::start(move |stop, send| {
            let tasks = self.tasks(pool.current_num_threads(), cost).into_par_iter();
            // A quick search has no checkpoint of its own.
            let task = |reads| match stop.load(Relaxed) {
                true => None,
                false => Scope::new().run_until(stop, || self.search(reads, &*search)),
            };
            pool.install(|| tasks.map(task).collect::<Option<_>>()).map(send);
        })
    }
}

/// Some reads to search.
pub(crate) struct Task<'a> {
    /// The number of the first.
    pub(crate) first: usize,
    pub(crate) reads: &'a [&'a [u8]],
    /// Empty, unless the [`Cost`] asks for them.
    pub(crate) qualities: &'a [Option<&'a [u8]>],
}

pub(crate) trait Search<T>: Fn(Task<'_>) -> sufflow::Result<Vec<T>> + Send + Sync + 'static {}
impl<T, F: Fn(Task<'_>) -> sufflow::Result<Vec<T>> + Send + Sync + 'static> Search<T> for F {}

/// The results of all `reads`, in order.
///
/// While the pool searches one batch, this thread turns the results of the last into Python's objects and takes
/// in the next. Those two need the interpreter's lock; waiting for the pool does not.
pub(crate) fn search_all<'py, T: Send + IntoPyObject<'py> + 'static>(
    reads: &Bound<'py, PyAny>,
    threads: Option<i64>,
    cost: Cost,
    search: impl Search<T>,
) -> PyResult<Bound<'py, PyList>> {
    let (py, threads, mut reads) = (reads.py(), positive("threads", threads)?, bases::iterate(reads)?);
    let (mut batch, results) = (Batch::take(0, &mut reads, cost)?, PyList::empty(py));
    if batch.reads.len() < FEW_READS && batch.bases.len() < TASK {
        let search = move || vec![batch.search(0..batch.reads.len(), &search)];
        let found = match cost {
            Cost::Bases | Cost::Qualities => py.detach(search),
            _ => Background::start(|stop, send| _ = Scope::new().run_until(stop, search).map(send))?
                .finish(py)?,
        };
        return append(&results, found).map(|()| results);
    }
    let threads = threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, NonZero::get));
    let (pool, search, mut found) = (Arc::new(start_pool(threads)?), Arc::new(search), Vec::new());
    loop {
        let next_first = batch.is_full().then(|| batch.first + batch.reads.len());
        let searching = batch.start(Arc::clone(&pool), cost, Arc::clone(&search))?;
        append(&results, found)?;
        let next = next_first.map(|first| Batch::take(first, &mut reads, cost)).transpose()?;
        found = searching.finish(py)?;
        let Some(next) = next else { return append(&results, found).map(|()| results) };
        batch = next;
    }
}

fn append<'py, T: IntoPyObject<'py>>(results: &Bound<'py, PyList>, found: Found<T>) -> PyResult<()> {
    for items in found {
        for (number, item) in items?.into_iter().enumerate() {
            if number.is_multiple_of(BETWEEN_SIGNALS) {
                results.py().check_signals()?;
            }
            results.append(item)?;
        }
    }
    Ok(())
}
