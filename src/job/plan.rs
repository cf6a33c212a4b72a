//! What a run would do and why, for people and for workflow engines. Nothing is written or locked.

use std::fmt::Write;

use serde_json::{Value, json};

use super::database::JobDatabase;
use super::reference::LocatedReference;
use super::task::SampleTask;
use super::{Job, RunRequest, Sample};
use crate::curate::IndexSpec;
use crate::error::Result;
use crate::index::AnyIndex;
use crate::index::build::{Forecast, Limits};
use crate::steps::panel;
use crate::util::progress::Reporter;
use crate::util::quoting::shown;

impl Job {
    /// A line for each index that would be built and for each sample.
    pub(crate) fn plan(&self, request: &RunRequest) -> Result<String> {
        let (references, mut text) = (self.locate()?, String::new());
        for located in references.iter().filter(|located| located.fingerprint.is_none()) {
            let _ = writeln!(text, "{}: build ({})", located.title(), self.why_build(located));
        }
        for sample in self.select(request)? {
            let what = match self.foresee(sample, &references, request) {
                Ok(task) if task.due.is_empty() => "up to date".to_owned(),
                Ok(task) => format!("run {}", task.describe()),
                Err(error) => format!("would fail ({error})"),
            };
            let _ = writeln!(text, "sample {}: {what}", sample.name);
        }
        Ok(text + &format!("output: {}\n", shown(self.folder.path())))
    }

    /// The same as JSON, with the sizes that a scheduler needs.
    pub(crate) fn plan_as_json(&self, request: &RunRequest, limits: Limits) -> Result<String> {
        let references = self.locate()?;
        let describe_reference = |located: &LocatedReference<'_>| {
            let Forecast { bases, index_bytes, build_memory, per_thread } = self.forecast(located, limits)?;
            Ok(json!({
                "name": located.name(),
                "files": located.reference.files.iter().map(|file| file.to_string_lossy()).collect::<Vec<_>>(),
                "index": located.path.to_string_lossy(),
                "index_options": located.reference.index_options(self),
                "build": located.fingerprint.is_none().then(|| self.why_build(located)),
                "bases": bases,
                "index_bytes": index_bytes,
                "build_memory_bytes": build_memory + (limits.threads - 1) * per_thread,
                "build_memory_bytes_per_thread": per_thread,
            }))
        };
        let describe_database = |located: &LocatedReference<'_>| {
            let described =
                located.reference.database.as_ref()?.plan(&located.path, limits.threads).map(|mut facts| {
                    facts["name"] = located.name().into();
                    facts["database"] = located.path.to_string_lossy().into();
                    facts["build"] = located.fingerprint.is_none().then(|| self.why_build(located)).into();
                    facts
                });
            Some(described)
        };
        let indexes = references.iter().filter(|located| located.reference.database.is_none());
        let describe_sample = |sample: &Sample| {
            let task = self.foresee(sample, &references, request);
            let inputs = task.as_ref().map(|task| &task.record.inputs[..]).unwrap_or_default();
            let due = task.iter().flat_map(|task| &task.due);
            json!({
                "name": sample.name,
                "layout": sample.layout(),
                "bytes": inputs.iter().map(|stamp| stamp.bytes).sum::<usize>(),
                "due": Value::from_iter(due.map(|(&number, why)| (self.steps[number].name.clone(), why.clone()))),
                "error": task.as_ref().err().map(ToString::to_string),
            })
        };
        let plan = json!({
            "output": self.folder.path().to_string_lossy(),
            "references": indexes.map(describe_reference).collect::<Result<Vec<_>>>()?,
            "databases": references.iter().filter_map(describe_database).collect::<Result<Vec<_>>>()?,
            "samples": self.select(request)?.into_iter().map(describe_sample).collect::<Vec<_>>(),
        });
        Ok(format!("{plan:#}\n"))
    }

    fn forecast(&self, located: &LocatedReference<'_>, limits: Limits) -> Result<Forecast> {
        let (reference, limits) = (located.reference, Limits { progress: Reporter::SILENT, ..limits });
        if reference.is_builtin() {
            let spec = IndexSpec { fasta: vec![panel::reference(&located.path)], ..IndexSpec::default() };
            return spec.forecast(self.alphabet, limits);
        }
        match AnyIndex::open(&located.path) {
            Ok(index) if located.fingerprint.is_some() => Ok(Forecast::of_index(&index)),
            _ => reference.spec(self).forecast(self.alphabet, limits),
        }
    }

    fn foresee<'a>(
        &'a self,
        sample: &'a Sample,
        references: &'a [LocatedReference<'a>],
        request: &RunRequest,
    ) -> Result<SampleTask<'a>> {
        let task = SampleTask::survey(self, references, sample, request.force)?;
        Ok(request.mode.shard().map(|shard| task.shard(shard, request.force)).unwrap_or(task))
    }

    fn why_build(&self, located: &LocatedReference<'_>) -> &'static str {
        match located.path.exists() {
            _ if located.reference.database.is_some() => JobDatabase::why_build(&located.path),
            true if AnyIndex::open(&located.path).is_ok() => {
                "its file of masked intervals is missing, or is that of another index"
            }
            true => "it is damaged, or in another format",
            false if located.superseded(self).is_empty() => "there is none yet",
            false if !located.reference.is_plain() => "its FASTA or its options changed",
            false => "its FASTA changed",
        }
    }
}
