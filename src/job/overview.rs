//! How every sample stands after a run: the manifest, the table, the page and the exit status.

use std::time::Instant;

use serde_json::{Value, json};

use super::folder::{MANIFEST, PAGE, TABLE};
use super::options::StepCommand;
use super::record::{SampleRecord, load_warnings, now, seconds};
use super::reference::LocatedReference;
use super::step::successive_screens;
use super::task::SampleTask;
use super::{Job, JobStep, RunMode, Sample};
use crate::error::{At, Error, ErrorKind, Result};
use crate::input::Source;
use crate::merge::{read_composition, read_summary};
use crate::output::comparison::{Comparison, Cuts, SampleResults, SampleStatus, StepResults};
use crate::pipeline::Resources;
use crate::util::quoting::shown;
use crate::util::temporary::write_whole;
use crate::util::units::count;
use crate::util::warnings::distinct;

/// What a run has to say at its end.
pub(crate) struct Outcome {
    /// How many samples were run, were up to date, and so on.
    pub(crate) tally: String,
    /// Where the results are.
    pub(crate) directions: String,
    pub(crate) limits_passed: Vec<String>,
    /// Names every sample that has no results.
    pub(crate) failure: Option<Error>,
}

struct SampleEntry {
    results: SampleResults,
    record: Option<SampleRecord>,
    /// The steps that this run did.
    ran: Vec<String>,
}

pub(super) struct Overview<'a> {
    job: &'a Job,
    started: (String, Instant),
    entries: Vec<SampleEntry>,
    /// Whether a sample failed for want of memory or disk.
    starved: bool,
    /// Those that concern every sample.
    warnings: Vec<String>,
}

impl<'a> Overview<'a> {
    pub(super) fn begin(job: &'a Job) -> Self {
        Self {
            job,
            started: (now(), Instant::now()),
            entries: Vec::new(),
            starved: false,
            warnings: Vec::new(),
        }
    }

    pub(super) fn add(&mut self, task: &SampleTask<'_>, mode: RunMode) {
        let name = task.sample.name.clone();
        if mode == RunMode::ReportOnly && !task.due.is_empty() {
            return match std::fs::read_to_string(task.paths.failure()) {
                Ok(cause) => {
                    let warnings = load_warnings(&task.paths.failure_warnings());
                    self.add_without_results(task.sample, SampleStatus::Failed, cause, warnings)
                }
                Err(_) => self.add_without_results(
                    task.sample,
                    SampleStatus::Pending,
                    format!("still to run: {}", task.describe()),
                    task.warnings(),
                ),
            };
        }
        // `fail_above` applies to the whole sample, and not to one shard.
        let steps = match if mode.shard().is_some() { Ok(Vec::new()) } else { results(task) } {
            Ok(steps) => steps,
            Err(error) => return self.add_failure(task.sample, &error, task.warnings()),
        };
        let passed = self.job.steps.iter().zip(&steps).filter_map(|(step, results)| {
            let why = results.limit_passed()?.replace("--fail-above", "fail_above");
            Some(format!("{}{}", step.name, why.strip_prefix(&name)?))
        });
        let note = passed.collect::<Vec<_>>().join("; ");
        let status = if note.is_empty() { SampleStatus::Ok } else { SampleStatus::OverLimit };
        let mut record = task.record.clone();
        record.steps.retain(|name, _| self.job.steps.iter().any(|step| step.name == *name));
        let SampleRecord { reads, bases, .. } = record;
        self.entries.push(SampleEntry {
            results: SampleResults {
                name,
                status,
                note,
                warnings: task.warnings(),
                paired: task.sample.has_pairs(),
                reads,
                bases,
                steps,
            },
            record: Some(record),
            ran: task.due.keys().map(|&number| self.job.steps[number].name.clone()).collect(),
        });
    }

    pub(super) fn add_failure(&mut self, sample: &Sample, error: &Error, warnings: Vec<String>) {
        self.starved |= error.kind() == ErrorKind::Resource;
        self.add_without_results(sample, SampleStatus::Failed, error.to_string(), warnings);
    }

    fn add_without_results(
        &mut self,
        sample: &Sample,
        status: SampleStatus,
        note: String,
        warnings: Vec<String>,
    ) {
        let (name, warnings) =
            (sample.name.clone(), distinct(sample.warnings.iter().cloned().chain(warnings)));
        let results = SampleResults {
            name,
            status,
            note,
            warnings,
            paired: false,
            reads: 0,
            bases: 0,
            steps: Vec::new(),
        };
        self.entries.push(SampleEntry { results, record: None, ran: Vec::new() });
    }

    pub(super) fn warn_all(&mut self, warnings: Vec<String>) {
        self.warnings = warnings;
    }

    pub(super) fn write(&self, references: &[LocatedReference<'_>], resources: &Resources) -> Result<()> {
        let job = self.job;
        let comparison = Comparison {
            job: &job.files[0].file_name().unwrap_or_default().to_string_lossy(),
            steps: job.steps.iter().map(|step| (&*step.name, step.describe())).collect(),
            screens: successive_screens(&job.steps),
            samples: self.entries.iter().map(|entry| &entry.results).collect(),
            warnings: &self.warnings,
        };
        let manifest = format!("{:#}\n", self.manifest(references, resources));
        [(TABLE, comparison.table()), (PAGE, comparison.html()), (MANIFEST, manifest)]
            .iter()
            .try_for_each(|(name, text)| write_whole(&job.folder.path().join(name), text.as_bytes()))
    }

    fn manifest(&self, references: &[LocatedReference<'_>], resources: &Resources) -> Value {
        let reference = |located: &LocatedReference<'_>| {
            let index = located.path.to_string_lossy();
            json!({ "name": located.name(), "files": located.stamps, "index": index, "fingerprint": located.fingerprint })
        };
        let sample = |(SampleEntry { results, record, ran }, sample): (&SampleEntry, &Sample)| {
            let paths =
                sample.files().into_iter().map(|file| file.strip_prefix(&self.job.base).unwrap_or(file));
            let inputs: Vec<Value> = paths.map(|path| json!({ "path": path.to_string_lossy() })).collect();
            let mut entry =
                record.as_ref().map_or_else(|| json!({ "inputs": inputs }), |record| json!(record));
            entry["name"] = json!(results.name);
            entry["status"] = json!(results.status.word());
            entry["note"] = json!(Some(&results.note).filter(|note| !note.is_empty()));
            entry["warnings"] = json!(results.warnings);
            entry["ran"] = json!(ran);
            entry
        };
        let steps =
            self.job.steps.iter().map(|step| json!({ "name": step.name, "parameters": step.parameters() }));
        json!({
            "version": env!("CARGO_PKG_VERSION"),
            "job": self.job.files[0].to_string_lossy(),
            "started": self.started.0,
            "finished": now(),
            "seconds": seconds(self.started.1.elapsed()),
            "threads": resources.threads,
            "memory_bytes": resources.memory,
            "warnings": self.warnings,
            "references": references.iter().map(reference).collect::<Vec<_>>(),
            "steps": steps.collect::<Vec<_>>(),
            "samples": self.entries.iter().zip(&self.job.samples).map(sample).collect::<Vec<_>>(),
        })
    }

    pub(super) fn outcome(&self, written: bool) -> Outcome {
        let notes = |wanted: &[SampleStatus]| -> Vec<String> {
            let samples =
                self.entries.iter().map(|entry| &entry.results).filter(|it| wanted.contains(&it.status));
            samples.map(|sample| format!("sample {}: {}", sample.name, sample.note)).collect()
        };
        let failures = notes(&[SampleStatus::Failed, SampleStatus::Pending]);
        let (all, ran) =
            (self.entries.len(), self.entries.iter().filter(|entry| !entry.ran.is_empty()).count());
        let [failed, pending] =
            [SampleStatus::Failed, SampleStatus::Pending].map(|status| notes(&[status]).len());
        let parts = [
            (ran, "run"),
            (all - ran - failures.len(), "up to date"),
            (failed, "failed"),
            (pending, "pending"),
            (self.entries.iter().filter(|entry| !entry.results.warnings.is_empty()).count(), "with warnings"),
        ];
        let shown_parts = parts.iter().enumerate().filter(|(paths, part)| *paths < 2 || part.0 > 0);
        let parts: Vec<String> =
            shown_parts.map(|(_, (number, what))| format!("{} {what}", count(*number))).collect();
        let folder = self.job.folder.path();
        let page = if written { format!("; open {}", shown(&folder.join(PAGE))) } else { String::new() };
        let kind = if self.starved { ErrorKind::Resource } else { ErrorKind::Input };
        Outcome {
            tally: format!("samples: {}", parts.join(", ")),
            directions: format!("results are in {}{page}", shown(folder)),
            limits_passed: notes(&[SampleStatus::OverLimit]),
            failure: (!failures.is_empty()).then(|| {
                Error::new(
                    kind,
                    format_args!(
                        "no results for {} of {all} samples:\n  {}",
                        failures.len(),
                        failures.join("\n  ")
                    ),
                )
            }),
        }
    }
}

/// For each step of a sample that is up to date.
fn results(task: &SampleTask<'_>) -> Result<Vec<StepResults>> {
    let of_step = |step: &JobStep| {
        let outputs = step.outputs(task.step_sample());
        let summary = outputs.get("summary").map(|name| Source::Path(task.paths.results.join(name)));
        let of = |command| summary.as_ref().filter(|_| step.command == command);
        let cuts = outputs.get("actions").map(|name| {
            let path = task.paths.results.join(name);
            Cuts::read(&Source::Path(path.clone()), name).at(&path)
        });
        Ok(StepResults {
            cuts: cuts.transpose()?,
            counts: task
                .record
                .steps
                .get(&step.name)
                .map(|done| done.findings.counts.clone())
                .unwrap_or_default(),
            screen: of(StepCommand::Screen).map(read_summary).transpose()?,
            composition: of(StepCommand::Classify).map(read_composition).transpose()?,
            file: outputs.get("report").or(outputs.get("output")).cloned().unwrap_or_default(),
        })
    };
    task.job.steps.iter().map(of_step).collect()
}
