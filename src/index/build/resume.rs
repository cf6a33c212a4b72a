//! Building an index file so that a killed build resumes, and several machines can share the work.
//!
//! Each finished task leaves a note of where its bytes are and what their checksums are. A note
//! counts only if it names the present reference and the bytes still agree with it. A file that cannot
//! be read says nothing either way, so that ends the build with everything left in place.
//!
//! The folder holds the growing file, the plan, the sample's ranks, the checksums of each finished chunk, locks,
//! and a file for each part. It is no part of the format: only the release that wrote it resumes from it.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::folder::INDEX;
use super::plan::BuildTask;
use super::prepare::{BuildInput, BuildSpec, Prepared};
use super::publish::publish;
use super::store::{Extent, FileWriter, Store, rows_in};
use super::tuning::Tuning;
use super::{IndexBuilder, Limits, check_space, in_pool};
use crate::error::{Error, Result};
use crate::index::{Sampling, Shape};
use crate::input::Shard;
use crate::util::file_lock::Access;
use crate::util::pool::beside;
use crate::util::temporary::follow_links;
use crate::util::work_folder::WorkFolder;

/// How much of an index to build.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum BuildStage {
    Whole,
    /// One part of the tasks, into a file of its own: network file systems do not keep writes from
    /// two machines to one page apart.
    Part(Shard),
    /// Only join what the parts have built.
    Finish,
}

/// What a build did.
pub(crate) struct Built {
    pub(crate) shape: Shape,
    pub(crate) chunks: usize,
    /// The chunks that were there already.
    pub(crate) reused: usize,
    /// Those that the memory allowed.
    pub(crate) threads: usize,
}

/// The note that a finished task leaves.
#[derive(Serialize, Deserialize)]
struct TaskReceipt {
    fingerprint: String,
    file: String,
    /// Where the rows of a compact index's chunk begin in that file; 0 for a full index.
    first_row: usize,
    extents: Vec<Extent>,
}

/// Builds `stage` of the index at `output`: a compact one if `sampling` is given. The reference is not
/// `read` again if an earlier stage had the same `stamp`.
pub(crate) fn build_file(
    read: &dyn Fn() -> Result<BuildInput>,
    stamp: Option<String>,
    output: &Path,
    sampling: Option<Sampling>,
    stage: BuildStage,
    limits: Limits,
) -> Result<Built> {
    build_recipe(BuildSpec { read, stamp, sampling, limits, tune: &Tuning::of }, output, stage)
}

/// Builds a compact index in fewer chunks, and so with fewer scans, if there are `spare` bytes beyond the least budget.
/// A retry with less memory could not follow such a plan, so it starts afresh.
pub(crate) fn build_afresh(
    read: &dyn Fn() -> Result<BuildInput>,
    output: &Path,
    sampling: Sampling,
    spare: usize,
    limits: Limits,
) -> Result<Built> {
    let tune = |text_len: usize| {
        let usual = Tuning::of(text_len);
        // The other half is left to the pages that are being written.
        Tuning { capacity: usual.capacity + text_len.min(spare / 2) / 8, ..usual }
    };
    let (recipe, folder) = (
        BuildSpec { read, stamp: None, sampling: Some(sampling), limits, tune: &tune },
        WorkFolder::enter(output, Access::Exclusive)?,
    );
    folder.clear()?;
    let built = recipe.prepare(&folder, false, false).and_then(|prepared| {
        BuildRequest { folder: &folder, stage: BuildStage::Whole, prepared }.run(output, limits)
    });
    folder.remove();
    built
}

pub(super) fn build_recipe(recipe: BuildSpec<'_>, output: &Path, stage: BuildStage) -> Result<Built> {
    let output = follow_links(output);
    if fs::metadata(&output).is_ok_and(|status| !status.is_file()) {
        return Err(Error::usage(format_args!(
            "{}: an index has to be written to a regular file",
            output.display()
        )));
    }
    let is_part = matches!(stage, BuildStage::Part(_));
    let folder = WorkFolder::enter(&output, Access::of_task(is_part))?;
    let built = recipe
        .prepare(&folder, stage == BuildStage::Finish, stage != BuildStage::Whole)
        .and_then(|prepared| BuildRequest { folder: &folder, stage, prepared }.run(&output, recipe.limits));
    if !is_part {
        folder.leave();
    }
    built
}

struct BuildRequest<'a> {
    folder: &'a WorkFolder,
    stage: BuildStage,
    prepared: Prepared,
}

impl BuildRequest<'_> {
    fn run(&self, output: &Path, limits: Limits) -> Result<Built> {
        let Prepared { shape, text, cover, saved } = &self.prepared;
        let (plan, all) = (&saved.plan, 0..saved.plan.tasks.len());
        let (file, tasks): (String, Vec<usize>) = match self.stage {
            BuildStage::Part(part) => (
                format!("part-{}-of-{}", part.number, part.of),
                all.filter(|&task| part.holds(task)).collect(),
            ),
            _ => (INDEX.to_owned(), all.collect()),
        };
        if self.stage == BuildStage::Finish {
            self.refuse_missing(None)?;
        }
        let _alone = self.folder.lock(&file)?;
        let store = Store::open(self.folder.join(&file), shape)?;
        if file == INDEX {
            check_space(self.folder.path(), shape.file_size().saturating_sub(store.allocated()))?;
        }
        let writer = FileWriter::new(&store, shape);
        let progress = limits.progress.start("indexing", Some(tasks.len()));
        let (mut extents, mut reused) = (saved.reference.clone(), 0);
        let threads = in_pool(shape, limits, || {
            let mut builder = IndexBuilder::new(text, shape, cover, plan, limits.sizes);
            for (turn, &task) in tasks.iter().enumerate() {
                progress.update(turn, || plan.describe(task));
                let first_row = match (&plan.tasks[task], self.stage) {
                    (BuildTask::Compact(chunk), BuildStage::Part(_)) => chunk.latest_first_row,
                    (BuildTask::Compact(_), _) => rows_in(&extents, shape),
                    _ => 0,
                };
                if let Some(found) = self.reuse(task, first_row, &writer)? {
                    extents.extend(found);
                    reused += 1;
                    continue;
                }
                if self.stage == BuildStage::Finish {
                    self.refuse_missing(Some(task))?;
                }
                let build = || builder.run(&plan.tasks[task], first_row, &writer);
                let made = Extent::merge(beside(|| store.start_writeback(), build).1?);
                extents.extend(&made);
                let done = TaskReceipt {
                    fingerprint: saved.fingerprint.clone(),
                    file: file.clone(),
                    first_row,
                    extents: made,
                };
                self.folder.save(&note_name(task), &done)?;
            }
            Ok(rayon::current_num_threads())
        })?;
        let shape = if file == INDEX { writer.finish(extents)? } else { *shape };
        store.close(true)?;
        if file == INDEX {
            publish(&self.folder.join(INDEX), output)?;
            self.folder.clear()?;
        }
        Ok(Built { shape, chunks: tasks.len(), reused, threads })
    }

    fn note(&self, task: usize) -> Result<Option<TaskReceipt>> {
        let note = self.folder.load::<TaskReceipt>(&note_name(task))?;
        Ok(note.filter(|done| done.fingerprint == self.prepared.saved.fingerprint))
    }

    /// The extents of a task that is done and intact, copied into the index if that is being written.
    fn reuse(&self, task: usize, first_row: usize, writer: &FileWriter<'_>) -> Result<Option<Vec<Extent>>> {
        let Some(done) = self.note(task)? else { return Ok(None) };
        let Some(file) = self.folder.open(&done.file)? else { return Ok(None) };
        let copy = done.file != INDEX && !matches!(self.stage, BuildStage::Part(_));
        let mut copies = Vec::new();
        for extent in &done.extents {
            let take = |offset, bytes: &mut [u8]| {
                if copy {
                    copies.push(writer.write_moved(
                        extent.section,
                        offset,
                        bytes,
                        done.first_row - first_row,
                    )?);
                }
                Ok(())
            };
            if !extent.read(&file, &self.folder.join(&done.file), &self.prepared.shape, take)? {
                return Ok(None);
            }
        }
        Ok(Some(if copy { Extent::merge(copies) } else { done.extents }))
    }

    /// Names the parts to run again for the tasks that have no note, and for one that is `damaged`.
    fn refuse_missing(&self, damaged: Option<usize>) -> Result<()> {
        let tasks = self.prepared.saved.plan.tasks.len();
        let notes = (0..tasks).map(|task| self.note(task)).collect::<Result<Vec<_>>>()?;
        let missing =
            Vec::from_iter((0..tasks).filter(|&task| notes[task].is_none() || damaged == Some(task)));
        if missing.is_empty() {
            return Ok(());
        }
        let parts =
            notes.iter().flatten().find_map(|done| done.file.rsplit_once("-of-")?.1.parse::<usize>().ok());
        let advice = parts.map_or("every --part".to_owned(), |parts| {
            let numbers: BTreeSet<usize> = missing.iter().map(|task| task % parts + 1).collect();
            numbers.iter().map(|number| format!("--part {number}/{parts}")).collect::<Vec<_>>().join(", ")
        });
        Err(Error::input(format_args!(
            "{}: {} of {tasks} chunks are missing, stale or damaged; run {advice}, then --finish",
            self.folder.path().display(),
            missing.len(),
        )))
    }
}

fn note_name(task: usize) -> String {
    format!("chunk-{}.json", task + 1)
}
