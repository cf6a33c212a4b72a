//! One pass over a sample.
//!
//! A reader thread joins the blocks that the pool has parsed, cuts them into batches and reserves each
//! batch's turn in the outputs. All else that is done for each read is done by tasks in the pool.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use crossbeam::channel::{Sender, unbounded};
use crossbeam::queue::SegQueue;
use rayon::ScopeFifo;

use super::hazards::HazardMonitor;
use super::searcher::changed;
use super::step::BatchSource;
use super::{Allotment, Batch, Conclusion, Step, Totals, Worker};
use crate::error::{Error, Result};
use crate::input::{Decoding, ReadSet, Reads, Records, Rereadable, Shard};
use crate::output::{BatchWriter, Outputs};
use crate::seq::{Alphabet, Queries};
use crate::sys::memory::return_freed;
use crate::util::first_error::no_thread;
use crate::util::progress::Progress;
use crate::util::quoting::printable;
use crate::util::units::count;
use crate::util::warnings::Recorder;
use crate::util::{allowance, lock};

/// Batches are cut down to about this much work, so that a small file of expensive queries is shared out too.
const BATCH_TIME: Duration = Duration::from_millis(20);

/// The bytes that a renamed read takes for each base.
const RENAMED_COPY: usize = 4;

/// A step, and which reads it gets.
pub(crate) struct Stage {
    pub(crate) step: Box<dyn Step>,
    /// Only those that every screening step before it left clean.
    pub(crate) clean_only: bool,
    /// What the names of its reads start with, if it gets them [renamed](Batch::push_new_name).
    pub(crate) renamed_as: Option<String>,
}

/// Notes the warnings that one step gives, so that a job can keep them with that step's results.
struct StepWarnings {
    recorder: Recorder,
    given: Arc<Mutex<Vec<String>>>,
}

impl StepWarnings {
    fn new() -> Self {
        let given = Arc::<Mutex<Vec<String>>>::default();
        let shared = Arc::clone(&given);
        let recorder =
            Recorder::current().also_calling(move |warning| lock(&shared).push(warning.to_owned()));
        Self { recorder, given }
    }
}

/// Feeds every stage from one pass over the reads. The caller commits the outputs.
pub(crate) fn stream(
    set: &ReadSet,
    stages: &mut [Stage],
    outputs: &Outputs,
    allotment: &Allotment,
    progress: Progress,
) -> Result<(Totals, Vec<Conclusion>)> {
    let (started, first_error) = (Instant::now(), outputs.first_error());
    outputs.write(|out| stages.iter().try_for_each(|stage| stage.step.begin(out)))?;
    let mut searchers = Vec::from_iter(stages.iter_mut().filter_map(|stage| stage.step.searcher()));
    let resident = searchers.iter().map(|searcher| searcher.resident()).sum();
    let decoding = || allotment.without(resident).decoding(set.sample.lanes.len(), first_error);
    searchers.retain(|searcher| searcher.takes_turns());
    let (mut again, mut spooled) = (None, None);
    if !searchers.is_empty() {
        let sample = Rereadable::of(set)?;
        for searcher in searchers {
            spooled = Some(searcher.take_turns(&sample.again()?, &decoding())?);
        }
        again = Some(sample.again()?);
    }
    let (set, mut decoding) = (again.as_ref().unwrap_or(set), decoding());
    let of_stage =
        |it: &Stage| it.step.memory_per_base() + if it.renamed_as.is_some() { RENAMED_COPY } else { 0 };
    decoding.memory_per_base = stages.iter().map(of_stage).sum();
    let mut reads = Reads::new(set, &decoding);
    let opening = reads.open()?;
    let warnings = Vec::from_iter(stages.iter().map(|_| StepWarnings::new()));
    outputs.write(|out| {
        let mut stages = stages.iter_mut().zip(&warnings);
        stages.try_for_each(|(stage, own)| own.recorder.keep(|| stage.step.open(&opening, out)))
    })?;
    let pass = Pass {
        stages,
        warnings: &warnings,
        outputs,
        alphabet: set.alphabet,
        shard: set.shard,
        monitor: HazardMonitor::new(set, stages.iter().flat_map(|stage| stage.step.hazards())),
        recorder: Recorder::current(),
        decoding: &decoding,
        queue: SegQueue::new(),
        idle: Mutex::default(),
        max_units: AtomicUsize::new(1),
        totals: Mutex::new(vec![Totals::default(); 1 + stages.len()]),
        failure: Mutex::default(),
    };
    pass.run(reads, &progress);
    drop(progress);
    lock(&pass.failure).take().map_or_else(|| first_error.check(), |(_, error)| Err(error))?;
    if spooled.is_some_and(|reads| reads != lock(&pass.totals)[0].reads) {
        return Err(changed(&set.sample.describe_files()));
    }
    let elapsed = started.elapsed();
    let totals = Vec::from_iter(lock(&pass.totals).iter().map(|&seen| Totals { elapsed, ..seen }));
    let conclusions = outputs.write(|out| {
        let conclude = |((stage, own), seen): ((&Stage, &StepWarnings), &Totals)| {
            let seen = if stage.clean_only { seen } else { &totals[0] };
            let conclusion = own.recorder.keep(|| stage.step.conclude(seen, out))?;
            let of_hazards =
                stage.step.hazards().into_iter().filter_map(|hazard| pass.monitor.warning(hazard));
            Ok(Conclusion { warnings: of_hazards.chain(lock(&own.given).drain(..)).collect(), ..conclusion })
        };
        stages.iter().zip(&warnings).zip(&totals[1..]).map(conclude).collect()
    })?;
    Ok((totals[0], conclusions))
}

struct Pass<'a> {
    stages: &'a [Stage],
    /// For each stage.
    warnings: &'a [StepWarnings],
    outputs: &'a Outputs,
    alphabet: Alphabet,
    shard: Option<Shard>,
    monitor: HazardMonitor<'a>,
    recorder: Recorder,
    decoding: &'a Decoding,
    /// Each task takes the first, so no batch is begun before an earlier one, whose output it may wait for.
    queue: SegQueue<QueuedBatch>,
    idle: Mutex<Vec<TaskState<'a>>>,
    max_units: AtomicUsize,
    /// All reads, and then what each stage that takes only clean reads got.
    totals: Mutex<Vec<Totals>>,
    /// The error that comes first in the reads, with the number of its batch. A later one may be met
    /// sooner, and may only follow from it.
    failure: Mutex<Option<(usize, Error)>>,
}

struct QueuedBatch {
    number: usize,
    reads: Records,
    /// The units and the bases of the batches before it.
    before: (usize, usize),
    bytes: usize,
    file: Option<Arc<str>>,
    out: BatchWriter,
}

/// What a task works with.
struct TaskState<'a> {
    workers: Vec<Box<dyn Worker + 'a>>,
    queries: Queries,
    clean_queries: Queries,
}

/// The right to take one batch from the queue. A task that cannot use it passes it on to a new task. The pass
/// is over when no ticket is left.
struct Ticket(Sender<Ticket>);

thread_local! {
    static IS_IN_BATCH: Cell<bool> = const { Cell::new(false) };
}

fn too_many_matches(file: Option<&str>, reads: &Records) -> Error {
    let longest = reads.iter().max_by_key(|read| read.bases().len());
    Error::resource(format_args!(
        "{}: {}: it has more matches than fit beside it; raise --memory or lower --threads",
        file.unwrap_or("the patterns"),
        printable(longest.map_or(&[], |read| read.name()))
    ))
}

impl<'a> Pass<'a> {
    fn run(&self, reads: Reads, progress: &Progress) {
        let ((tickets, returned), first_error) = (unbounded(), self.outputs.first_error());
        rayon::in_place_scope_fifo(|pool| {
            std::thread::scope(|scope| {
                let read = move || self.guard(usize::MAX, || self.read(reads, progress, pool, tickets));
                let reader = std::thread::Builder::new().name("reader".to_owned());
                first_error.guard(|| reader.spawn_scoped(scope, read).map(drop).map_err(no_thread));
                for first in &returned {
                    std::thread::sleep(Duration::from_millis(1));
                    let waiting = Vec::from_iter(returned.try_iter());
                    waiting.into_iter().chain([first]).for_each(|ticket| self.spawn(pool, ticket));
                }
            });
        });
    }

    /// Runs the work on batch `number`, or that of the reader. Its error stops all that comes after it.
    fn guard(&self, number: usize, work: impl FnOnce() -> Result<()>) {
        let first_error = self.outputs.first_error();
        let note = |error: &Error| {
            let mut first = lock(&self.failure);
            let is_passed_on = first_error.check().is_err_and(|known| error.is_clone_of(&known));
            if !is_passed_on && first.as_ref().is_none_or(|(later, _)| number < *later) {
                *first = Some((number, error.clone()));
            }
        };
        self.recorder.keep(|| first_error.guard(|| work().inspect_err(note)));
    }

    fn read<'s>(
        &'s self,
        mut reads: Reads,
        progress: &Progress,
        pool: &ScopeFifo<'s>,
        tickets: Sender<Ticket>,
    ) -> Result<()> {
        let (decoding, mut total, mut before) = (self.decoding, 0, (0, 0));
        let counts_bases = self.stages.iter().any(|stage| stage.step.needs_offsets());
        for number in 0.. {
            decoding.budget.wait(self.outputs.first_error())?;
            let batch = reads.next_batch(self.max_units.load(Relaxed))?;
            reads.take_heads().iter().for_each(|head| self.monitor.inspect_head(head));
            let Some(batch) = batch else { break };
            total += batch.len();
            progress.update(decoding.consumed(), || format!("{} reads", count(total)));
            let bytes = batch.block_bytes();
            let is_counted = counts_bases || self.is_large(bytes);
            let bases = if is_counted { batch.iter().map(|read| read.bases().len()).sum() } else { 0 };
            let footprint = decoding.footprint(bytes, if self.is_large(bytes) { bases } else { 0 });
            let out = self.outputs.writer()?.holding(decoding.budget.take(footprint));
            let after = (before.0 + batch.len() / batch.unit_len(), before.1 + bases);
            let before = std::mem::replace(&mut before, after);
            self.queue.push(QueuedBatch { number, reads: batch, before, bytes, file: reads.source(), out });
            self.spawn(pool, Ticket(tickets.clone()));
        }
        Ok(())
    }

    /// Whether a batch of so many bytes needs more than what is set aside for each thread.
    fn is_large(&self, bytes: usize) -> bool {
        bytes > 5 * self.decoding.block
    }

    fn spawn<'s>(&'s self, pool: &ScopeFifo<'s>, ticket: Ticket) {
        pool.spawn_fifo(move |_| {
            // A thread that waits in a batch does other jobs meanwhile. A later batch, begun on top of
            // that one, could wait for it for ever.
            if IS_IN_BATCH.replace(true) {
                return drop(ticket.0.clone().send(ticket));
            }
            if let Some(batch) = self.queue.pop() {
                self.guard(batch.number, || self.work(batch));
            }
            IS_IN_BATCH.set(false);
        });
    }

    fn work(&self, QueuedBatch { number, reads, before, bytes, file, mut out }: QueuedBatch) -> Result<()> {
        if lock(&self.failure).as_ref().is_none_or(|(failed, _)| *failed < number) {
            self.outputs.first_error().check()?;
        }
        reads.check_mates()?;
        file.iter().for_each(|file| self.monitor.inspect_batch(file, &reads));
        let idle = lock(&self.idle).pop();
        let mut state = idle.unwrap_or_else(|| TaskState {
            workers: self.stages.iter().map(|stage| stage.step.worker()).collect(),
            queries: Queries::default(),
            clean_queries: Queries::default(),
        });
        let started = Instant::now();
        let (units_before, bases_before) = before;
        let source = BatchSource { whole: &reads, kept: None, units_before, bases_before, shard: self.shard };
        let mut process = || self.process(source, &mut state, &mut out);
        match self.is_large(bytes) {
            true => allowance::within(&self.decoding.budget, process)
                .unwrap_or_else(|| Err(too_many_matches(file.as_deref(), &reads))),
            false => process(),
        }?;
        let fitting =
            (reads.len() / reads.unit_len()) as f64 * BATCH_TIME.div_duration_f64(started.elapsed());
        self.max_units
            .store((fitting as usize).clamp(1, self.max_units.load(Relaxed).saturating_mul(8)), Relaxed);
        if self.is_large(bytes) {
            // Its buffers have grown with the batch, and the budget is about to get their bytes back.
            drop((state, reads));
            return_freed();
        } else {
            lock(&self.idle).push(state);
        }
        out.finish()
    }

    fn process(
        &self,
        source: BatchSource<'_>,
        state: &mut TaskState<'a>,
        out: &mut BatchWriter,
    ) -> Result<()> {
        let (TaskState { workers, queries, clean_queries }, reads) = (state, source.whole);
        self.pack(reads, queries, 0);
        let mut clean = vec![true; reads.len() / reads.unit_len()];
        for (number, worker) in workers.iter_mut().enumerate() {
            let clean_only = self.stages[number].clean_only;
            let selected = clean_only.then(|| {
                (
                    reads.select(|unit| clean[unit]),
                    Vec::from_iter((0..clean.len()).filter(|&unit| clean[unit])),
                )
            });
            let mut batch = Batch { reads, queries, clean: Vec::new(), source };
            if let Some((reads, kept)) = &selected {
                self.pack(reads, clean_queries, 1 + number);
                (batch.reads, batch.queries, batch.source.kept) = (reads, &*clean_queries, Some(&kept[..]));
            }
            let renamed = self.stages[number]
                .renamed_as
                .as_deref()
                .map(|sample| batch.reads.renamed(|unit, name| batch.push_new_name(sample, unit, name)));
            batch.reads = renamed.as_ref().unwrap_or(batch.reads);
            self.warnings[number].recorder.keep(|| worker.process(&mut batch, out))?;
            let given = clean.iter_mut().filter(|clean| **clean || !clean_only);
            given.zip(batch.clean).for_each(|(clean, verdict)| *clean &= verdict);
        }
        Ok(())
    }

    /// Also adds the reads to one of the totals.
    fn pack(&self, reads: &Records, queries: &mut Queries, total: usize) {
        let mut total_len = 0;
        queries.refill(
            self.alphabet,
            reads.iter().map(|read| read.bases()).inspect(|bases| total_len += bases.len()),
        );
        let total = &mut lock(&self.totals)[total];
        (total.reads, total.bases) = (total.reads + reads.len(), total.bases + total_len);
    }
}
