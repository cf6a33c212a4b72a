//! Taking reads from Python a batch at a time, and searching each batch on threads.

use std::num::NonZero;
use std::ops::Range;
use std::sync::mpsc;

use pyo3::exceptions::{PyOSError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyIterator, PyList, PyString};
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::arguments::positive;
use crate::errors::exception;

/// In bases. Between two batches Python can raise `KeyboardInterrupt`.
const BATCH: usize = 1 << 22;
/// A thread takes at most this many bases at a time, unless two reads are longer.
const TASK: usize = 1 << 17;
/// Fewer reads and bases than these are not worth starting threads for.
const FEW_READS: usize = 16;

/// Copies of some reads, so that Python can go on while they are searched.
#[derive(Default)]
struct Batch {
    bases: Vec<u8>,
    reads: Vec<Range<usize>>,
    /// The number of the first.
    first: usize,
}

impl Batch {
    /// Replaces its reads by the next ones, of which the first has the number `first`.
    fn refill(&mut self, first: usize, reads: &mut Bound<'_, PyIterator>) -> PyResult<()> {
        self.first = first;
        self.bases.clear();
        self.reads.clear();
        while !self.is_full()
            && let Some(read) = reads.next()
        {
            self.push(&read?)?;
        }
        Ok(())
    }

    fn push(&mut self, read: &Bound<'_, PyAny>) -> PyResult<()> {
        let start = self.bases.len();
        if let Ok(text) = read.cast::<PyString>() {
            self.bases.extend_from_slice(text.to_str()?.as_bytes());
        } else if let Ok(bytes) = read.cast::<PyBytes>() {
            self.bases.extend_from_slice(bytes.as_bytes());
        } else {
            let (number, kind) = (self.first + self.reads.len(), read.get_type().name()?);
            return Err(PyTypeError::new_err(format!("read {number} is of type {kind}, not str or bytes")));
        }
        self.reads.push(start..self.bases.len());
        Ok(())
    }

    /// Mates are neighbours, so a batch never ends between two.
    fn is_full(&self) -> bool {
        self.bases.len() + self.reads.len() >= BATCH && self.reads.len().is_multiple_of(2)
    }

    /// Ranges of reads, of even length for the same reason, and enough for all threads to finish together.
    fn tasks(&self, threads: usize) -> Vec<Range<usize>> {
        let (mut tasks, mut start) = (Vec::new(), 0);
        let bases = (self.bases.len() / (8 * threads)).min(TASK);
        for end in (2..self.reads.len()).step_by(2) {
            if self.reads[end].start - self.reads[start].start >= bases {
                tasks.push(std::mem::replace(&mut start, end)..end);
            }
        }
        tasks.push(start..self.reads.len());
        tasks
    }

    fn search<T>(&self, reads: Range<usize>, search: &impl Search<T>) -> PyResult<Vec<T>> {
        let first = self.first + reads.start;
        let reads = Vec::from_iter(self.reads[reads].iter().map(|read| &self.bases[read.clone()]));
        reads.iter().zip(first..).try_for_each(|(read, number)| check(read, number))?;
        search(first, &reads).map_err(exception)
    }
}

/// Refuses what the command refuses in a sequence. A line break or a digit would otherwise pass for an unknown base.
fn check(read: &[u8], number: usize) -> PyResult<()> {
    let is_allowed = |byte: &u8| byte.is_ascii_alphabetic() | matches!(byte, b'.' | b'-' | b'*');
    // Without an early exit this is compiled to vector instructions.
    if read.iter().fold(true, |all, byte| all & is_allowed(byte)) {
        return Ok(());
    }
    let offset = read.iter().take_while(|byte| is_allowed(byte)).count();
    let byte = read[offset].escape_ascii();
    Err(PyValueError::new_err(format!(
        "read {number}: '{byte}' at offset {offset} is not a base or an IUPAC code"
    )))
}

/// Takes the number of the first of some reads, and the reads.
pub(crate) trait Search<T>: Fn(usize, &[&[u8]]) -> sufflow::Result<Vec<T>> + Sync {}
impl<T, F: Fn(usize, &[&[u8]]) -> sufflow::Result<Vec<T>> + Sync> Search<T> for F {}

/// The results of all `reads`, in order.
///
/// While the pool searches one batch, this thread turns the results of the last into Python's objects and takes
/// in the next. Those two need the interpreter's lock; waiting for the pool does not.
pub(crate) fn search_all<'py, T: Send + IntoPyObject<'py>>(
    reads: &Bound<'py, PyAny>,
    threads: Option<i64>,
    search: impl Search<T>,
) -> PyResult<Bound<'py, PyList>> {
    if reads.is_instance_of::<PyString>() || reads.is_instance_of::<PyBytes>() {
        return Err(PyTypeError::new_err("reads is an iterable of sequences; put a single one in a list"));
    }
    let (py, threads, mut reads) = (reads.py(), positive("threads", threads)?, reads.try_iter()?);
    let (mut batch, mut next, results) = (Batch::default(), Batch::default(), PyList::empty(py));
    let append = |found: Vec<PyResult<Vec<T>>>| {
        found.into_iter().try_for_each(|found| found?.into_iter().try_for_each(|item| results.append(item)))
    };
    batch.refill(0, &mut reads)?;
    if batch.reads.len() < FEW_READS && batch.bases.len() < TASK {
        append(vec![py.detach(|| batch.search(0..batch.reads.len(), &search))])?;
        return Ok(results);
    }
    let (pool, mut found) = (start_pool(threads)?, Vec::new());
    loop {
        let tasks = batch.tasks(pool.current_num_threads()).into_par_iter();
        let (searching, (sender, searched)) =
            (tasks.map(|reads| batch.search(reads, &search)), mpsc::channel());
        found = pool.in_place_scope(|scope| {
            scope.spawn(move |_| drop(sender.send(searching.collect::<Vec<_>>())));
            append(found)?;
            if batch.is_full() {
                next.refill(batch.first + batch.reads.len(), &mut reads)?;
            }
            // Nothing comes only after a panic, which the end of the scope passes on.
            PyResult::Ok(py.detach(move || searched.recv()).unwrap_or_default())
        })?;
        py.check_signals()?;
        if !batch.is_full() {
            append(found)?;
            return Ok(results);
        }
        std::mem::swap(&mut batch, &mut next);
    }
}

/// Each call has its own pool, since one that outlived it would have no threads in a forked process.
fn start_pool(threads: Option<usize>) -> PyResult<ThreadPool> {
    let threads = threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, NonZero::get));
    let started = ThreadPoolBuilder::new().num_threads(threads).build();
    started.map_err(|error| PyOSError::new_err(format!("cannot start a thread: {error}")))
}
