//! Taking reads from Python a batch at a time, and searching each batch on threads.

use std::num::NonZero;
use std::ops::Range;

use pyo3::exceptions::{PyOSError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyString};
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::arguments::positive;
use crate::errors::exception;

/// In bases. Between two batches Python can raise `KeyboardInterrupt`.
const BATCH: usize = 1 << 23;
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
pub(crate) fn search_all<T: Send>(
    reads: &Bound<'_, PyAny>,
    threads: Option<i64>,
    search: impl Search<T>,
) -> PyResult<Vec<T>> {
    if reads.is_instance_of::<PyString>() || reads.is_instance_of::<PyBytes>() {
        return Err(PyTypeError::new_err("reads is an iterable of sequences; put a single one in a list"));
    }
    let (py, threads, mut reads) = (reads.py(), positive("threads", threads)?, reads.try_iter()?);
    // Each call has its own pool, since one that outlived it would have no threads in a forked process.
    let (mut batch, mut results, mut pool) = (Batch::default(), Vec::new(), None::<ThreadPool>);
    loop {
        while !batch.is_full()
            && let Some(read) = reads.next()
        {
            batch.push(&read?)?;
        }
        if pool.is_none() && (batch.reads.len() >= FEW_READS || batch.bases.len() >= TASK) {
            let threads =
                threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, NonZero::get));
            let started = ThreadPoolBuilder::new().num_threads(threads).build();
            pool =
                Some(started.map_err(|error| PyOSError::new_err(format!("cannot start a thread: {error}")))?);
        }
        let found = py.detach(|| match &pool {
            Some(pool) => {
                let tasks = batch.tasks(pool.current_num_threads()).into_par_iter();
                pool.install(|| tasks.map(|reads| batch.search(reads, &search)).collect())
            }
            None => vec![batch.search(0..batch.reads.len(), &search)],
        });
        for found in found {
            results.extend(found?);
        }
        py.check_signals()?;
        if !batch.is_full() {
            return Ok(results);
        }
        batch.first += batch.reads.len();
        batch.bases.clear();
        batch.reads.clear();
    }
}
