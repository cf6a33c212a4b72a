//! What the engine asks of a step.

use std::time::Duration;

use super::{DatabaseSearcher, Hazard, References};
use crate::error::Result;
use crate::input::{Opening, ReadSet, Record, Records, Shard, Source, Syntax};
use crate::output::{BatchWriter, Outputs, TooShort, push_number};
use crate::seq::{Alphabet, Queries};

/// Some reads, as text and packed.
pub(crate) struct Batch<'a> {
    pub(crate) reads: &'a Records,
    pub(crate) queries: &'a Queries,
    /// For each unit, whether it is clean. A step that screens fills this in.
    pub(crate) clean: Vec<bool>,
    pub(crate) source: BatchSource<'a>,
}

/// Where a batch lies in its sample.
#[derive(Clone, Copy)]
pub(crate) struct BatchSource<'a> {
    /// The batch before any screen took reads out of it.
    pub(super) whole: &'a Records,
    /// The units of that which are left, if not all are.
    pub(super) kept: Option<&'a [usize]>,
    /// The units and the bases of this pass that came before. The bases are counted only on request.
    pub(super) units_before: usize,
    pub(super) bases_before: usize,
    pub(super) shard: Option<Shard>,
}

impl Batch<'_> {
    /// A unit's number in this pass, from 0.
    pub(super) fn number_in_pass(&self, unit: usize) -> usize {
        self.source.units_before + self.source.kept.map_or(unit, |kept| kept[unit])
    }

    /// A unit's number in the whole sample, from 1.
    pub(crate) fn number_in_sample(&self, unit: usize) -> usize {
        let in_pass = self.number_in_pass(unit);
        self.source.shard.map_or(in_pass + 1, |shard| in_pass * shard.of + shard.number)
    }

    /// Appends what a unit is called once the reads of `sample` are renamed.
    #[inline]
    pub(crate) fn push_new_name(&self, sample: &str, unit: usize, name: &mut Vec<u8>) {
        name.extend(sample.bytes().chain(*b"."));
        push_number(name, self.number_in_sample(unit));
    }

    /// For each read, the bases of all reads before it. The step has to [ask for that](Step::needs_offsets).
    pub(crate) fn offsets(&self) -> Vec<usize> {
        let BatchSource { whole, kept, mut bases_before, .. } = self.source;
        let advance = |read: Record<'_>| {
            bases_before += read.bases().len();
            bases_before - read.bases().len()
        };
        let (all, len) = (Vec::from_iter(whole.iter().map(advance)), whole.unit_len());
        match kept {
            Some(kept) => kept.iter().flat_map(|unit| &all[unit * len..][..len]).copied().collect(),
            None => all,
        }
    }

    /// The portions of a read's name in TSV, PAF and BED.
    #[inline]
    pub(crate) fn name(&self, read: usize) -> [&[u8]; 2] {
        [self.reads.unit_name(read), self.reads.mate_suffix(read)]
    }
}

/// How much was read.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Totals {
    pub(crate) reads: usize,
    pub(crate) bases: usize,
    pub(crate) elapsed: Duration,
}

/// What a step is started with.
pub(crate) struct Setup<'a> {
    pub(crate) outputs: &'a mut Outputs,
    pub(crate) references: &'a References,
    pub(crate) reads: &'a ReadSet,
    /// Whether standard output is this step's to print a table on, if nothing else goes there.
    pub(crate) may_print: bool,
    /// What a job calls the step's first reference.
    pub(crate) reference_name: Option<&'a str>,
    /// What the names of the reads start with, if an earlier step of a job has renamed them.
    pub(crate) renamed_as: Option<&'a str>,
}

/// The options of a step, the same on the command line and in a job file.
pub(crate) trait StepOptions {
    /// The references that it reads.
    fn references(&self) -> Vec<Source>;

    fn alphabet(&self) -> Alphabet {
        Alphabet::Dna
    }

    /// Whether I in a read is inosine.
    fn takes_inosine(&self) -> bool {
        false
    }

    /// The most that a thread takes for it: to work in, and for the output of two batches that wait for
    /// their turns, which can be 6 MiB.
    fn memory_per_thread(&self) -> usize;

    /// How many of its outputs are compressed.
    fn compressed_outputs(&self) -> usize;

    /// Refuses what is wrong with the options alone, before any file is opened.
    fn check(&self, _syntax: Syntax) -> Result<()> {
        Ok(())
    }

    /// Checks the options, opens the outputs, and only then loads the references.
    fn start(&self, setup: Setup<'_>) -> Result<Box<dyn Step>>;
}

/// One kind of work on one sample.
pub(crate) trait Step: Sync {
    /// Writes what comes before the first read's output, and need not wait for the reads.
    fn begin(&self, out: &mut BatchWriter) -> Result<()>;

    /// What searches its database, if it has one.
    fn searcher(&mut self) -> Option<&mut DatabaseSearcher> {
        None
    }

    /// Learns what the start of the reads shows, and writes the headers that depend on it.
    fn open(&mut self, _opening: &Opening, _out: &mut BatchWriter) -> Result<()> {
        Ok(())
    }

    /// What would spoil its results in particular.
    fn hazards(&self) -> Vec<Hazard> {
        Vec::new()
    }

    /// Whether it uses [`Batch::offsets`], for which the reader has to look at every read.
    fn needs_offsets(&self) -> bool {
        false
    }

    /// The bytes that a worker takes for each base of a long read, beside the read and its packed strands.
    fn memory_per_base(&self) -> usize {
        0
    }

    /// The state of one thread.
    fn worker(&self) -> Box<dyn Worker + '_>;

    /// Writes what comes after the last read's output. `totals` counts the reads that this step saw.
    fn conclude(&self, totals: &Totals, out: &mut BatchWriter) -> Result<Conclusion>;
}

pub(crate) trait Worker: Send {
    fn process(&mut self, batch: &mut Batch<'_>, out: &mut BatchWriter) -> Result<()>;
}

/// How a step went.
#[derive(Debug, Clone, Default)]
pub(crate) struct Conclusion {
    /// For the closing summary and for manifests; the names are in snake case.
    pub(crate) counts: Vec<(&'static str, usize)>,
    /// Why the run should end with the status for a passed limit.
    pub(crate) limit_passed: Option<String>,
    /// For the caller to warn of, once shards have been added up.
    pub(crate) too_short: Option<TooShort>,
    /// Those that it gave during the pass, and those of its hazards. The engine fills this in.
    pub(crate) warnings: Vec<String>,
}

impl Conclusion {
    pub(crate) fn counting(counts: impl Into<Vec<(&'static str, usize)>>) -> Self {
        Self { counts: counts.into(), ..Self::default() }
    }

    /// Adds the count of reads that could not be tested.
    pub(crate) fn with(mut self, too_short: TooShort) -> Self {
        self.counts.push(("too_short", too_short.count));
        Self { too_short: Some(too_short), ..self }
    }
}
