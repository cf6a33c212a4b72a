//! The workers of a run.
//!
//! They take turns to parse the decoders' blocks, so that a batch is parsed, packed, searched and
//! formatted in one core's cache. Its place in the outputs is reserved during the same turn.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::hazards::Lookout;
use super::{Batch, Conclusion, Resources, Step, Worker};
use crate::error::Result;
use crate::input::{Decoding, ReadSet, Reads, Records};
use crate::output::{Outlet, Outputs};
use crate::seq::{Alphabet, Queries};
use crate::util::allowance::Allowance;
use crate::util::halt::no_thread;
use crate::util::progress::Progress;
use crate::util::words::count;

/// No batch is parsed while this many bytes of reads are being worked on or wait to be written.
/// Ordinary batches never get there; it keeps chromosomes from piling up.
const IN_FLIGHT: usize = 64 << 20;

/// Batches are cut down to about this much work, so that a small file of dear queries is shared out too.
const BATCH_TIME: Duration = Duration::from_millis(20);

/// A step, and which reads it gets.
pub(crate) struct Stage {
    pub(crate) step: Box<dyn Step>,
    /// Only those that every screening step before it left clean.
    pub(crate) clean_only: bool,
}

/// How much was read.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Totals {
    pub(crate) reads: usize,
    pub(crate) letters: usize,
    pub(crate) elapsed: Duration,
}

impl Totals {
    fn add(&mut self, reads: &Records) {
        self.reads += reads.len();
        self.letters += reads.iter().map(|read| read.letters().len()).sum::<usize>();
    }
}

/// Feeds every stage from one pass over the reads. The caller commits the outputs.
pub(crate) fn stream(
    task: &str,
    set: &ReadSet,
    stages: &mut [Stage],
    outputs: &Outputs,
    resources: &Resources,
) -> Result<(Totals, Vec<Conclusion>)> {
    let started = Instant::now();
    outputs.write(|out| stages.iter().try_for_each(|stage| stage.step.begin(out)))?;
    let decoding = Decoding::new(resources.threads, outputs.halt());
    let mut reads = Reads::new(set, &decoding);
    let opening = reads.open()?;
    outputs.write(|out| stages.iter_mut().try_for_each(|stage| stage.step.open(&opening, out)))?;
    let run = Run {
        stages,
        outputs,
        alphabet: set.alphabet,
        input: Mutex::new((reads, Totals::default())),
        lookout: Lookout::new(set, stages.iter().flat_map(|stage| stage.step.hazards())),
        seen: Mutex::new(vec![Totals::default(); stages.len()]),
        in_flight: Allowance::new(IN_FLIGHT + (resources.threads << 20)),
        progress: Progress::new(resources.quiet, task, set.size()),
        decoding,
    };
    let halt = outputs.halt();
    std::thread::scope(|scope| {
        for _ in 1..resources.threads {
            let worker = || halt.guard(|| run.work());
            halt.guard(|| {
                std::thread::Builder::new().spawn_scoped(scope, worker).map(drop).map_err(no_thread)
            });
        }
        halt.guard(|| run.work());
    });
    halt.check()?;
    drop(run.progress);
    let elapsed = started.elapsed();
    let totals = Totals { elapsed, ..run.input.into_inner().unwrap_or_else(PoisonError::into_inner).1 };
    let seen = run.seen.into_inner().unwrap_or_else(PoisonError::into_inner);
    let conclusions = outputs.write(|out| {
        let conclude = |(stage, seen): (&Stage, Totals)| {
            let seen = if stage.clean_only { Totals { elapsed, ..seen } } else { totals };
            let warnings = stage.step.hazards().into_iter().filter_map(|hazard| run.lookout.warning(hazard));
            Ok(Conclusion { warnings: warnings.collect(), ..stage.step.conclude(&seen, out)? })
        };
        stages.iter().zip(seen).map(conclude).collect()
    })?;
    Ok((totals, conclusions))
}

struct Run<'a> {
    stages: &'a [Stage],
    outputs: &'a Outputs,
    alphabet: Alphabet,
    input: Mutex<(Reads, Totals)>,
    lookout: Lookout<'a>,
    /// What each stage that takes only clean reads got.
    seen: Mutex<Vec<Totals>>,
    in_flight: std::sync::Arc<Allowance>,
    progress: Progress,
    decoding: Decoding,
}

impl Run<'_> {
    fn work(&self) -> Result<()> {
        let mut workers: Vec<Box<dyn Worker>> = self.stages.iter().map(|stage| stage.step.worker()).collect();
        let (mut queries, mut clean_queries) = (Queries::default(), Queries::default());
        let mut max_units = 1;
        while let Some((reads, mut out)) = self.next_batch(max_units)? {
            let started = Instant::now();
            queries.refill(self.alphabet, reads.iter().map(|read| read.letters()));
            let mut clean = vec![true; reads.len() / reads.unit_len()];
            for (number, worker) in workers.iter_mut().enumerate() {
                let clean_only = self.stages[number].clean_only;
                let selected = clean_only.then(|| reads.select(|unit| clean[unit]));
                let mut batch = Batch { reads: &reads, queries: &queries, clean: Vec::new() };
                if let Some(reads) = &selected {
                    clean_queries.refill(self.alphabet, reads.iter().map(|read| read.letters()));
                    self.seen.lock().unwrap_or_else(PoisonError::into_inner)[number].add(reads);
                    (batch.reads, batch.queries) = (reads, &clean_queries);
                }
                worker.process(&mut batch, &mut out)?;
                let given = clean.iter_mut().filter(|clean| **clean || !clean_only);
                given.zip(batch.clean).for_each(|(clean, verdict)| *clean &= verdict);
            }
            let fitting = clean.len() as f64 * BATCH_TIME.div_duration_f64(started.elapsed());
            max_units = (fitting as usize).clamp(1, max_units.saturating_mul(8));
            out.finish()?;
        }
        Ok(())
    }

    fn next_batch(&self, max_units: usize) -> Result<Option<(Records, Outlet)>> {
        let halt = self.outputs.halt();
        let Ok(mut input) = self.input.lock() else { return Err(halt.cause()) };
        let (reads, totals) = &mut *input;
        let mut batch = None;
        // An error is recorded before the turn ends, so that nobody parses on past it.
        halt.guard(|| {
            halt.check()?;
            self.in_flight.wait(halt)?;
            reads.next_batch(max_units).map(|next| batch = next)
        });
        halt.check()?;
        let (heads, file) = (reads.take_heads(), reads.source());
        let mut turn = None;
        if let Some(batch) = batch {
            totals.add(&batch);
            self.progress.update(self.decoding.consumed(), || format!("{} reads", count(totals.reads)));
            let outlet = self.outputs.outlet()?.holding(self.in_flight.take(batch.bytes()));
            turn = Some((batch, outlet));
        }
        drop(input);
        heads.iter().for_each(|head| self.lookout.inspect_head(head));
        turn.iter().zip(file).for_each(|((batch, _), file)| self.lookout.inspect_batch(&file, batch));
        Ok(turn)
    }
}
