//! Running a job, or one task's share of it.

use std::fs;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use super::folder::{remove_if_hollow, sweep};
use super::overview::{Outcome, Overview};
use super::record::{load_warnings, save_warnings};
use super::reference::LocatedReference;
use super::step::StepSample;
use super::task::{PassContext, SampleTask, repeat};
use super::{Job, JobStep, RunMode, RunRequest, Sample};
use crate::error::{Error, ErrorKind, Result};
use crate::input::tables::problems::unknown;
use crate::pipeline::{Allotment, References, Resources, StepOptions};
use crate::util::file_lock::Access;
use crate::util::first_error::{no_thread, panicked};
use crate::util::log::note;
use crate::util::temporary::write_whole;
use crate::util::warnings::{Recorder, Recording, distinct};

/// A sample's finished task, or its error and the warnings before that.
type SampleOutcome<'a> = Result<SampleTask<'a>, (Error, Vec<String>)>;

impl Job {
    pub(super) fn select(&self, request: &RunRequest) -> Result<Vec<&Sample>> {
        let names: Vec<&str> = self.samples.iter().map(|sample| &*sample.name).collect();
        if let Some(name) = request.samples.iter().find(|name| !names.contains(&name.as_str())) {
            return Err(Error::usage(unknown("sample", name, &names)));
        }
        let named = self
            .samples
            .iter()
            .filter(|sample| request.samples.is_empty() || request.samples.contains(&sample.name));
        let dealt =
            named.enumerate().filter(|(number, _)| request.part.is_none_or(|part| part.holds(*number)));
        Ok(dealt.map(|(_, sample)| sample).collect())
    }

    /// Prints what was noticed while the samples were found.
    pub(crate) fn warn_of_samples(&self, request: &RunRequest) -> Result<()> {
        repeat(&self.warnings);
        for sample in self.select(request)? {
            repeat(sample.warnings.iter().map(|warning| format!("sample {}: {warning}", sample.name)));
        }
        Ok(())
    }

    pub(super) fn locate(&self) -> Result<Vec<LocatedReference<'_>>> {
        self.references.iter().map(|reference| reference.locate(self)).collect()
    }

    /// The level that the job file asks for.
    pub(crate) fn compression_level(&self) -> Option<u8> {
        self.compression_level
    }

    /// What a pass with every step may use.
    pub(crate) fn allotment(&self, resources: &Resources) -> Allotment {
        let options = |step: &JobStep| {
            step.options(StepSample::with_everything(""), &|_| Default::default(), Some(&self.base)).ok()
        };
        let steps = Vec::from_iter(self.steps.iter().filter_map(options));
        Allotment::new(resources, steps.iter().map(|step| &**step as &dyn StepOptions))
    }

    /// Does what is due. A sample that fails is part of the outcome, and not an error.
    pub(crate) fn run(
        &self,
        request: &RunRequest,
        resources: &Resources,
        allotment: &Allotment,
    ) -> Result<Outcome> {
        let samples = self.select(request)?;
        let of_run = Recording::start(None);
        let _lock = self.folder.lock(Access::of_task(request.is_partial()))?;
        let mut overview = Overview::begin(self);
        let mut references = self.locate()?;
        for located in references.iter_mut().filter(|located| located.fingerprint.is_none()) {
            if request.mode != RunMode::ReportOnly {
                let started = Instant::now();
                let of_index = Recording::start(None);
                if !located.build(self, resources)? {
                    continue;
                }
                if let warnings @ [_, ..] = &of_index.take()[..] {
                    save_warnings(&self.folder.index_warnings(located.name(), &located.path), warnings)?;
                }
                tell(
                    resources,
                    format_args!("{}: built in {:.2} s", located.title(), started.elapsed().as_secs_f64()),
                );
            }
        }
        let loaded = References::new(resources);
        let whole = PassContext { loaded: &loaded, resources, allotment: *allotment };
        let outcomes = self.run_samples(&samples, &references, request, whole)?;
        if request.mode != RunMode::ReportOnly && outcomes.iter().flatten().any(|task| !task.due.is_empty()) {
            repeat(&self.warnings);
        }
        for (sample, outcome) in samples.iter().zip(outcomes) {
            match outcome {
                Ok(task) => overview.add(&task, request.mode),
                Err((error, warnings)) => overview.add_failure(sample, &error, warnings),
            }
        }
        let of_indexes = references.iter().flat_map(|located| {
            let saved = load_warnings(&self.folder.index_warnings(located.name(), &located.path));
            if saved.is_empty() { Vec::from_iter(located.large_loss()) } else { saved }
        });
        overview.warn_all(distinct(of_indexes.chain(of_run.take()).chain(self.warnings.clone())));
        if !request.is_partial() {
            sweep(self.folder.path());
            let built = references.iter().filter(|located| located.fingerprint.is_some());
            for path in built.flat_map(|located| located.superseded(self)) {
                let _ = fs::remove_file(&path).or_else(|_| fs::remove_dir_all(&path));
            }
            overview.write(&references, resources)?;
        }
        Ok(overview.outcome(!request.is_partial()))
    }

    /// Works on several samples at once if there are threads and memory for that. The outcomes are in order.
    fn run_samples<'a>(
        &'a self,
        samples: &[&'a Sample],
        references: &'a [LocatedReference<'a>],
        request: &RunRequest,
        whole: PassContext<'_>,
    ) -> Result<Vec<SampleOutcome<'a>>> {
        let is_due = |sample: &&&Sample| {
            SampleTask::survey(self, references, sample, request.force).is_ok_and(|task| !task.due.is_empty())
        };
        let passes = match request.mode {
            RunMode::Whole | RunMode::Shard(_) => {
                samples.iter().filter(is_due).take(whole.allotment.threads).count()
            }
            RunMode::Merge(_) | RunMode::ReportOnly => 0,
        };
        let ((at_once, allotment), next, recorder) =
            (whole.allotment.among(passes), AtomicUsize::new(0), Recorder::current());
        let take_turns = || {
            let numbers = std::iter::repeat_with(|| next.fetch_add(1, Relaxed))
                .take_while(|&number| number < samples.len());
            let run = |number: usize| {
                (
                    number,
                    self.attempt(samples[number], references, request, &PassContext { allotment, ..whole }),
                )
            };
            recorder.keep(|| Vec::from_iter(numbers.map(run)))
        };
        let mut outcomes = std::thread::scope(|scope| {
            let others = (1..at_once).map(|_| std::thread::Builder::new().spawn_scoped(scope, take_turns));
            let others = others.collect::<Result<Vec<_>, _>>().map_err(no_thread)?;
            others.into_iter().try_fold(take_turns(), |mut outcomes, other| {
                outcomes.extend(other.join().map_err(|_| panicked())?);
                Ok(outcomes)
            })
        })?;
        outcomes.sort_by_key(|&(number, _)| number);
        let settle = |(number, outcome): (usize, SampleOutcome<'a>)| match outcome {
            // What did not fit a share of the memory may fit all of it.
            Err((error, _)) if at_once > 1 && error.kind() == ErrorKind::Resource => {
                self.attempt(samples[number], references, request, &whole)
            }
            outcome => outcome,
        };
        Ok(outcomes.into_iter().map(settle).collect())
    }

    /// Runs a sample, and notes its failure for later reports.
    fn attempt<'a>(
        &'a self,
        sample: &'a Sample,
        references: &'a [LocatedReference<'a>],
        request: &RunRequest,
        context: &PassContext<'_>,
    ) -> SampleOutcome<'a> {
        let of_sample = Recording::start(Some(format!("sample {}", sample.name)));
        self.run_sample(sample, references, request, context).map_err(|error| {
            tell(context.resources, format_args!("sample {}: failed", sample.name));
            // If this cannot be written either, a later report calls the sample pending.
            let (paths, warnings) = (self.folder.sample(&sample.name), of_sample.take());
            let _ = write_whole(&paths.failure(), error.to_string().as_bytes());
            let _ = save_warnings(&paths.failure_warnings(), &warnings);
            remove_if_hollow(&paths.results);
            (error, warnings)
        })
    }

    /// Afterwards the task's `due` is what was done, unless there was nothing to do but report.
    fn run_sample<'a>(
        &'a self,
        sample: &'a Sample,
        references: &'a [LocatedReference<'a>],
        request: &RunRequest,
        context: &PassContext<'_>,
    ) -> Result<SampleTask<'a>> {
        let resources = context.resources;
        let (paths, shard) = (self.folder.sample(&sample.name), request.mode.shard());
        let _locks = (
            paths.lock(Access::of_task(shard.is_some()))?,
            shard.map(|shard| paths.shard(shard).lock(Access::Exclusive)).transpose()?,
        );
        let started = Instant::now();
        let mut task = SampleTask::survey(self, references, sample, request.force)?;
        if let Some(shard) = shard {
            task = task.shard(shard, request.force);
        }
        match request.mode {
            RunMode::ReportOnly => return Ok(task),
            _ if task.due.is_empty() => {}
            RunMode::Merge(of) => task.merge(of, resources.compressing_aside())?,
            _ => {
                repeat(&sample.warnings);
                task.run(context)?
            }
        }
        if shard.is_none() {
            let _ = (fs::remove_file(paths.failure()), fs::remove_file(paths.failure_warnings()));
        }
        if !task.due.is_empty() {
            let elapsed = started.elapsed().as_secs_f64();
            tell(
                resources,
                format_args!("sample {}: ran {} in {elapsed:.2} s", sample.name, task.describe()),
            );
        }
        Ok(task)
    }
}

fn tell(resources: &Resources, message: impl std::fmt::Display) {
    if !resources.quiet {
        note(message);
    }
}
