//! One sample, or one shard of it: what is due, and the pass that does it.

use std::collections::BTreeMap;
use std::fs;

use serde_json::Value;

use super::folder::{SamplePaths, sweep};
use super::record::{Findings, FinishedStep, SampleRecord, Stamp, StepInputs, now, seconds};
use super::reference::LocatedReference;
use super::step::{StepSample, filters, gets_renamed_reads, renames_in_vain};
use super::{Job, JobReference, JobStep, Sample};
use crate::error::{At, Error, Result};
use crate::input::{ReadSet, Shard, Source, Syntax};
use crate::output::reads::as_read_name;
use crate::output::{Compressing, Outputs};
use crate::pipeline::{Allotment, References, Resources, Setup, Stage, stream};
use crate::util::log::warn;
use crate::util::progress::Activity;
use crate::util::warnings::{Recording, distinct};

/// What a pass is run with.
#[derive(Clone, Copy)]
pub(super) struct PassContext<'a> {
    pub(super) loaded: &'a References,
    pub(super) resources: &'a Resources,
    pub(super) allotment: Allotment,
}

pub(super) struct SampleTask<'a> {
    pub(super) job: &'a Job,
    references: &'a [LocatedReference<'a>],
    pub(super) sample: &'a Sample,
    shard: Option<Shard>,
    pub(super) paths: SamplePaths,
    /// Its inputs as they were before any was read, and the steps that were done from those.
    pub(super) record: SampleRecord,
    /// The steps to do, by number, and why.
    pub(super) due: BTreeMap<usize, String>,
}

impl<'a> SampleTask<'a> {
    /// Compares a sample with its record. With `force`, every step is due.
    pub(super) fn survey(
        job: &'a Job,
        references: &'a [LocatedReference<'a>],
        sample: &'a Sample,
        force: bool,
    ) -> Result<Self> {
        sample.defect.as_ref().map_or(Ok(()), |defect| Err(Error::input(defect)))?;
        let record = SampleRecord {
            layout: sample.layout(),
            check_names: job.check_names,
            phred64: job.phred64,
            inputs: sample
                .files()
                .into_iter()
                .map(|file| Stamp::of(file, &job.base))
                .collect::<Result<_>>()?,
            ..SampleRecord::default()
        };
        let paths = job.folder.sample(&sample.name);
        let mut task = Self { job, references, sample, shard: None, paths, record, due: BTreeMap::new() };
        task.find_due(0..job.steps.len(), force);
        Ok(task)
    }

    /// One shard's part of what is due for the whole sample.
    pub(super) fn shard(&self, shard: Shard, force: bool) -> Self {
        let record = SampleRecord { steps: BTreeMap::new(), ..self.record.clone() };
        let mut task = Self {
            shard: Some(shard),
            paths: self.paths.shard(shard),
            record,
            due: BTreeMap::new(),
            ..*self
        };
        task.find_due(self.due.keys().copied(), force);
        task
    }

    fn find_due(&mut self, steps: impl Iterator<Item = usize>, force: bool) {
        let for_all = match SampleRecord::load(&self.paths.record()) {
            None if self.paths.failure().exists() => Some("it failed last time".to_owned()),
            None => Some("the sample is new".to_owned()),
            Some(earlier) => self.record.change_since(&earlier).or_else(|| {
                self.record = earlier;
                force.then(|| "--force".to_owned())
            }),
        };
        self.due = steps
            .filter_map(|number| Some((number, for_all.clone().or_else(|| self.why(number))?)))
            .collect();
    }

    fn why(&self, number: usize) -> Option<String> {
        let step = &self.job.steps[number];
        let Some(done) = self.record.steps.get(&step.name) else { return Some("the step is new".to_owned()) };
        let is_default = |key: &str, value: &Value| {
            let mut steps = filters(&self.job.steps, number).chain([step]);
            steps.any(|step| step.definition.defaults().get(key) == Some(value))
        };
        let altered = |name: String| match Stamp::of(&self.paths.results.join(&name), &self.paths.results) {
            Ok(stamp) if done.outputs.contains(&stamp) => None,
            Ok(_) => Some(format!("output {name} was altered")),
            Err(_) => Some(format!("output {name} is missing")),
        };
        let change = self.recipe(number).change_since(&done.recipe, &is_default);
        change.or_else(|| step.files(self.step_sample()).into_iter().find_map(altered))
    }

    pub(super) fn step_sample(&self) -> StepSample<'a> {
        StepSample::of(self.sample)
    }

    pub(super) fn recipe(&self, number: usize) -> StepInputs {
        let bare = |step: &JobStep| {
            let used = self.references.iter().filter(|located| step.uses(located.name()));
            let references =
                used.map(|located| (located.name().to_owned(), located.fingerprint.clone())).collect();
            StepInputs { parameters: step.parameters(), references, after: Vec::new() }
        };
        let step = &self.job.steps[number];
        let mut recipe =
            StepInputs { after: filters(&self.job.steps, number).map(bare).collect(), ..bare(step) };
        recipe
            .after
            .iter_mut()
            .for_each(|screen| screen.parameters.retain(|key, _| key != "fail_above" && key != "expect"));
        if let Some(taxa) = step.values("expect", self.step_sample()) {
            recipe.parameters.insert("expect".to_owned(), taxa.into());
        }
        recipe.parameters.extend(
            step.outputs(self.step_sample()).into_iter().map(|(key, name)| (key.to_owned(), name.into())),
        );
        if gets_renamed_reads(&self.job.steps, number) {
            recipe.parameters.insert("renamed".to_owned(), true.into());
        }
        recipe
    }

    /// Its reads, with its folder made ready and outputs that spare every input of the sample.
    pub(super) fn prepare(&self, compressing: Compressing) -> Result<(ReadSet, Outputs)> {
        let Job { alphabet, check_names, phred64, .. } = *self.job;
        let (shard, syntax) = (self.shard, Syntax::JobFile);
        let reads =
            ReadSet { check_names, phred64, shard, syntax, ..ReadSet::new(self.sample.clone(), alphabet) };
        let others = self.job.references.iter().flat_map(JobReference::inputs).chain(&self.job.files);
        let inputs: Vec<Source> = others.cloned().map(Source::Path).chain(self.sample.sources()).collect();
        let outputs = Outputs::new(&inputs, compressing)?;
        fs::create_dir_all(&self.paths.results).at(&self.paths.results)?;
        sweep(&self.paths.results);
        Ok((reads, outputs))
    }

    /// Feeds the steps that are due from one pass over the reads.
    pub(super) fn run(&mut self, context: &PassContext<'_>) -> Result<()> {
        let PassContext { loaded, resources, allotment } = *context;
        let (mut reads, mut outputs) = self.prepare(resources.compressing())?;
        let recording = Recording::start(None);
        let path_of = |name: &str| {
            self.references
                .iter()
                .find(|located| located.name() == name)
                .map(|it| it.path.clone())
                .unwrap_or_default()
        };
        let (mut started, mut stages) = (Vec::new(), Vec::new());
        for (number, step) in self.job.steps.iter().enumerate() {
            // A screen that is up to date runs without its outputs, if a later step needs its verdicts.
            let is_due = self.due.contains_key(&number);
            let needs_it =
                |&later: &usize| filters(&self.job.steps, later).any(|screen| screen.name == step.name);
            if is_due || self.due.keys().any(needs_it) {
                let folder = is_due.then_some(self.paths.results.as_path());
                let options = step.options(self.step_sample(), &path_of, folder).map_err(Error::usage)?;
                reads.inosine |= options.takes_inosine();
                let renamed_as = (is_due && gets_renamed_reads(&self.job.steps, number))
                    .then(|| as_read_name(&self.sample.name));
                if is_due && renames_in_vain(&self.job.steps, number) {
                    warn(format_args!(
                        "{}: rename does nothing here, since no reads are written; add clean or matched",
                        step.name
                    ));
                }
                let setup = Setup {
                    outputs: &mut outputs,
                    references: loaded,
                    reads: &reads,
                    may_print: false,
                    reference_name: step.references.first().map(String::as_str),
                    renamed_as: renamed_as.as_deref(),
                };
                stages.push(Stage { step: options.start(setup)?, clean_only: step.clean_only, renamed_as });
                started.push((number, recording.take()));
            }
        }
        let activity =
            Activity { name: &self.sample.name, total: reads.size(), is_concurrent: allotment.is_shared };
        let progress = resources.progress.start_activity(activity);
        let (totals, conclusions) = stream(&reads, &mut stages, &outputs, &allotment, progress)?;
        outputs.commit()?;
        (self.record.reads, self.record.bases) = (totals.reads, totals.bases);
        // A step's own warnings go when it is done again without them. The rest are about the inputs.
        let mut of_inputs = distinct(recording.take());
        of_inputs
            .retain(|warning| conclusions.iter().all(|conclusion| !conclusion.warnings.contains(warning)));
        self.record.warnings = of_inputs;
        for ((number, warnings), conclusion) in started.into_iter().zip(conclusions) {
            if self.due.contains_key(&number) {
                let findings = Findings {
                    counts: conclusion
                        .counts
                        .into_iter()
                        .map(|(name, count)| (name.to_owned(), count))
                        .collect(),
                    seconds: seconds(totals.elapsed),
                    warnings: distinct(warnings.into_iter().chain(conclusion.warnings)),
                    too_short: conclusion.too_short,
                };
                self.note_done(number, findings)?;
            }
        }
        self.record.save(&self.paths.record())
    }

    /// The warnings of finding the sample, of reading it, and of each step that is done.
    pub(super) fn warnings(&self) -> Vec<String> {
        let of_step = |step: &JobStep| {
            let given = self.record.steps.get(&step.name).map(|done| done.findings.warnings.clone());
            given.into_iter().flatten().chain(self.too_short(step))
        };
        let of_sample = self.sample.warnings.iter().chain(&self.record.warnings).cloned();
        distinct(of_sample.chain(self.job.steps.iter().flat_map(of_step)))
    }

    fn too_short(&self, step: &JobStep) -> Option<String> {
        let warning = self.record.steps.get(&step.name)?.findings.too_short.as_ref()?.warning()?;
        Some(format!("{}: {warning}", step.name))
    }

    /// Enters a step whose outputs are in place.
    pub(super) fn note_done(&mut self, number: usize, findings: Findings) -> Result<()> {
        let (step, results) = (&self.job.steps[number], &self.paths.results);
        let stamps =
            step.files(self.step_sample()).into_iter().map(|name| Stamp::of(&results.join(name), results));
        let done = FinishedStep {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            recipe: self.recipe(number),
            outputs: stamps.collect::<Result<_>>()?,
            finished: now(),
            findings,
        };
        self.record.steps.insert(step.name.clone(), done);
        repeat(self.too_short(step));
        Ok(())
    }

    /// What is due and why, in a line.
    pub(super) fn describe(&self) -> String {
        let mut groups: Vec<(Vec<&str>, &String)> = Vec::new();
        for (&number, why) in &self.due {
            match groups.last_mut() {
                Some((names, last)) if *last == why => names.push(&self.job.steps[number].name),
                _ => groups.push((vec![&self.job.steps[number].name], why)),
            }
        }
        groups
            .iter()
            .map(|(names, why)| format!("{} ({why})", names.join(", ")))
            .collect::<Vec<_>>()
            .join("; ")
    }
}

/// Prints warnings that the reports get in another way, so that no recording keeps them.
pub(super) fn repeat(warnings: impl IntoIterator<Item = impl std::fmt::Display>) {
    let recording = Recording::start(None);
    warnings.into_iter().for_each(warn);
    recording.take();
}
