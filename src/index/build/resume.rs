//! Building an index file so that a killed build resumes, and several machines can share the work.
//!
//! Each finished task leaves a note of where its bytes are and what their checksums are. A note
//! counts only if it names the present reference and the bytes still agree with it.

use std::fs::{self, File};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::budget::{Tuning, read_within};
use super::cover::Cover;
use super::folder::{Folder, INDEX, PLAN, RANKS};
use super::plan::{Plan, Task};
use super::store::{Extent, Store, Writer, for_each_piece, rows_in};
use super::{Builder, Limits, check_space, first_shape, in_pool};
use crate::error::{At, Error, Result};
use crate::index::format::{Header, read_gaps};
use crate::index::{Sampling, Section, Shape};
use crate::input::{Share, Source};
use crate::seq::{Alphabet, Catalog, Text};
use crate::sys::file::{close, start_writeback};
use crate::sys::memory::zeroed_huge;
use crate::util::progress::Progress;
use crate::util::temporary::{folder_of, follow_links};

/// How much of an index to build.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stage {
    Whole,
    /// One share of the tasks, into a file of its own: network file systems do not keep writes from
    /// two machines to one page apart.
    Part(Share),
    /// Only join what the parts have built.
    Finish,
}

/// What a build did.
pub(crate) struct Built {
    pub(crate) shape: Shape,
    pub(crate) chunks: usize,
    /// The chunks that were there already.
    pub(crate) reused: usize,
}

/// The work that all tasks need, done once.
#[derive(Serialize, Deserialize)]
struct Prepared {
    /// Of the packed reference and the program's version.
    fingerprint: String,
    /// Of the FASTA files' sizes and times. While it holds, they need not be read again.
    stamp: Option<String>,
    header: Header,
    reference: Vec<Extent>,
    period_bits: u32,
    ranks: usize,
    ranks_checksum: u32,
    plan: Plan,
}

/// The note that a finished task leaves.
#[derive(Serialize, Deserialize)]
struct Done {
    fingerprint: String,
    file: String,
    /// Where the rows of a compact index's chunk begin in that file; 0 for a full index.
    first_row: usize,
    extents: Vec<Extent>,
}

/// Builds `stage` of the index of `sources` at `output`: a compact one if `sampling` is given.
pub(crate) fn build_file(
    sources: &[Source],
    output: &Path,
    sampling: Option<Sampling>,
    stage: Stage,
    limits: Limits,
) -> Result<Built> {
    build_tuned(sources, output, sampling, stage, limits, &Tuning::of)
}

pub(super) fn build_tuned(
    sources: &[Source],
    output: &Path,
    sampling: Option<Sampling>,
    stage: Stage,
    limits: Limits,
    tune: &dyn Fn(usize) -> Tuning,
) -> Result<Built> {
    let output = follow_links(output);
    if fs::metadata(&output).is_ok_and(|status| !status.is_file()) {
        return Err(Error::usage(format_args!(
            "{}: an index has to be written to a regular file",
            output.display()
        )));
    }
    let is_part = matches!(stage, Stage::Part(_));
    let folder = Folder::enter(&output, is_part)?;
    let built =
        Job::prepare(&folder, sources, sampling, stage, limits, tune).and_then(|job| job.run(&output));
    if !is_part {
        folder.leave();
    }
    built
}

struct Job<'a> {
    folder: &'a Folder,
    stage: Stage,
    limits: Limits,
    shape: Shape,
    text: Text,
    cover: Cover,
    prepared: Prepared,
}

impl<'a> Job<'a> {
    /// Takes up the folder's plan if it is for this reference, and otherwise starts afresh.
    fn prepare(
        folder: &'a Folder,
        sources: &[Source],
        sampling: Option<Sampling>,
        stage: Stage,
        limits: Limits,
        tune: &dyn Fn(usize) -> Tuning,
    ) -> Result<Self> {
        let _one_at_a_time = folder.lock_plan()?;
        let stamp = stamp(sources);
        let earlier =
            folder.load::<Prepared>(PLAN).and_then(|prepared| Some((prepared.header.shape()?, prepared)));
        let refuse = |why: &str| {
            Error::input(format_args!("{}: {why}; run every --part, then --finish", folder.path().display()))
        };
        if stage == Stage::Finish && earlier.is_none() {
            return Err(refuse("no part has been built"));
        }
        if let Some((shape, _)) =
            earlier.as_ref().filter(|(shape, _)| stage == Stage::Finish && shape.sampling != sampling)
        {
            let options = shape
                .sampling
                .map_or("without --compact".to_owned(), |it| format!("with --compact -l {}", it.min_len));
            return Err(Error::usage(format_args!(
                "{}: the parts were built {options}; give --finish the same",
                folder.path().display()
            )));
        }
        let mut read = None;
        if let Some((shape, prepared)) = earlier.filter(|(shape, _)| shape.sampling == sampling) {
            if stamp.is_none() || stamp != prepared.stamp {
                read = Some(read_reference(sources, sampling, limits)?);
            }
            if read.as_ref().is_none_or(|(fingerprint, ..)| *fingerprint == prepared.fingerprint) {
                super::budget::threads_within(&shape, limits)?;
                let text = read.take().map(|(_, text, _)| text);
                if let Some((text, cover)) = prepared.load(folder, &shape, text) {
                    return Ok(Self { folder, stage, limits, shape, text, cover, prepared });
                }
                if stage == Stage::Finish || stamp.is_none() {
                    folder.clear()?;
                    return Err(refuse("the unfinished build was damaged, and has been removed"));
                }
            } else if stage == Stage::Finish {
                return Err(refuse(
                    "the parts are stale: the FASTA or sufflow has changed since they were built",
                ));
            }
        }

        let (fingerprint, text, catalog) =
            read.map_or_else(|| read_reference(sources, sampling, limits), Ok)?;
        let tuning = tune(text.len());
        let shape = first_shape(&text, &catalog, sampling, tuning);
        folder.clear()?;
        let ranks = if sampling.is_some() { 0 } else { Cover::samples(text.len(), tuning.period_bits) };
        check_space(folder.path(), shape.file_size() + 4 * ranks)?;
        let store = open_store(folder, INDEX, &shape)?;
        let reference = Writer::new(&store, &shape).write_reference(&text, catalog)?;
        finish_store(store, stage != Stage::Whole)?;
        let (plan, cover, shape) = in_pool(&shape, limits, || Ok(Plan::make(&text, &shape, tuning)))?;
        let ranked = bytemuck::cast_slice(&cover.ranks);
        fs::write(folder.join(RANKS), ranked).at(folder.join(RANKS))?;
        let (header, period_bits, ranks_checksum) =
            (shape.header(Default::default()), tuning.period_bits, crc32fast::hash(ranked));
        let prepared =
            Prepared { fingerprint, stamp, header, reference, period_bits, ranks, ranks_checksum, plan };
        folder.save(PLAN, &prepared)?;
        Ok(Self { folder, stage, limits, shape, text, cover, prepared })
    }

    fn run(&self, output: &Path) -> Result<Built> {
        let (plan, shape) = (&self.prepared.plan, &self.shape);
        let (file, tasks): (String, Vec<usize>) = match self.stage {
            Stage::Part(part) => (
                format!("part-{}-of-{}", part.number, part.of),
                (0..plan.tasks.len()).filter(|&task| part.holds(task)).collect(),
            ),
            _ => (INDEX.to_owned(), (0..plan.tasks.len()).collect()),
        };
        if self.stage == Stage::Finish {
            self.refuse_missing(tasks.iter().copied().filter(|&task| self.note(task).is_none()).collect())?;
        }
        let store = open_store(self.folder, &file, shape)?;
        if file == INDEX {
            let written =
                fs::metadata(self.folder.join(INDEX)).map_or(0, |status| 512 * status.blocks() as usize);
            check_space(self.folder.path(), shape.file_size().saturating_sub(written))?;
        }
        let writer = Writer::new(&store, shape);
        let progress = Progress::new(self.limits.quiet, "indexing", Some(tasks.len()));
        let (mut extents, mut reused) = (self.prepared.reference.clone(), 0);
        in_pool(shape, self.limits, || {
            let mut builder = Builder::new(&self.text, shape, &self.cover, plan);
            for (turn, &task) in tasks.iter().enumerate() {
                progress.update(turn, || plan.describe(task));
                let first_row = match (&plan.tasks[task], self.stage) {
                    (Task::Compact(chunk), Stage::Part(_)) => chunk.latest_first_row,
                    (Task::Compact(_), _) => rows_in(&extents, shape),
                    _ => 0,
                };
                if let Some(found) = self.reuse(task, first_row, &writer)? {
                    extents.extend(found);
                    reused += 1;
                    continue;
                }
                if self.stage == Stage::Finish {
                    self.refuse_missing(vec![task])?;
                }
                let made = Extent::merge(builder.run(&plan.tasks[task], first_row, &writer)?);
                extents.extend(&made);
                self.folder.save(
                    &note_name(task),
                    &Done {
                        fingerprint: self.prepared.fingerprint.clone(),
                        file: file.clone(),
                        first_row,
                        extents: made,
                    },
                )?;
                if let Store::Named(file, _) = &store {
                    start_writeback(file, 0, 0);
                }
            }
            Ok(())
        })?;
        let shape = if file == INDEX { writer.finish(extents)? } else { *shape };
        finish_store(store, true)?;
        if file == INDEX {
            fs::rename(self.folder.join(INDEX), output).at(output)?;
            // Not every file system can sync a folder; the index is whole either way.
            let _ = File::open(folder_of(output)).and_then(|folder| folder.sync_all());
            self.folder.clear()?;
        }
        Ok(Built { shape, chunks: tasks.len(), reused })
    }

    fn note(&self, task: usize) -> Option<Done> {
        self.folder
            .load::<Done>(&note_name(task))
            .filter(|done| done.fingerprint == self.prepared.fingerprint)
    }

    /// The extents of a task that is done and intact, copied into the index if that is being written.
    fn reuse(&self, task: usize, first_row: usize, writer: &Writer<'_>) -> Result<Option<Vec<Extent>>> {
        let Some(done) = self.note(task) else { return Ok(None) };
        let Ok(file) = File::open(self.folder.join(&done.file)) else { return Ok(None) };
        let copy = done.file != INDEX && !matches!(self.stage, Stage::Part(_));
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
            if !extent.read(&file, &self.shape, take)? {
                return Ok(None);
            }
        }
        Ok(Some(if copy { Extent::merge(copies) } else { done.extents }))
    }

    fn refuse_missing(&self, missing: Vec<usize>) -> Result<()> {
        if missing.is_empty() {
            return Ok(());
        }
        let tasks = self.prepared.plan.tasks.len();
        let parts =
            (0..tasks).find_map(|task| self.note(task)?.file.rsplit_once("-of-")?.1.parse::<usize>().ok());
        let advice = parts.map_or("every --part".to_owned(), |parts| {
            let numbers: std::collections::BTreeSet<usize> =
                missing.iter().map(|task| task % parts + 1).collect();
            numbers.iter().map(|number| format!("--part {number}/{parts}")).collect::<Vec<_>>().join(", ")
        });
        Err(Error::input(format_args!(
            "{}: {} of {tasks} chunks are missing, stale or damaged; run {advice}, then --finish",
            self.folder.path().display(),
            missing.len(),
        )))
    }
}

impl Prepared {
    /// The text, unless it is given, and the ranks, if what the folder holds of them is intact.
    fn load(&self, folder: &Folder, shape: &Shape, given: Option<Text>) -> Option<(Text, Cover)> {
        let file = File::open(folder.join(INDEX)).ok()?;
        let mut words: Vec<u64> =
            zeroed_huge(if given.is_some() { 0 } else { shape.section_size(Section::Text) / 8 });
        let mut gaps = Vec::new();
        for extent in &self.reference {
            let keep = |offset: usize, bytes: &mut [u8]| {
                match extent.section {
                    _ if given.is_some() => {}
                    Section::Text => {
                        bytemuck::cast_slice_mut(&mut words)[offset..][..bytes.len()].copy_from_slice(bytes)
                    }
                    Section::Gaps => gaps.extend_from_slice(bytes),
                    _ => {}
                }
                Ok(())
            };
            extent.read(&file, shape, keep).ok()?.then_some(())?;
        }
        let text = given.or_else(move || {
            Some(Text::new(shape.alphabet, Text::storage(words), shape.text_len, read_gaps(&gaps, shape)?))
        })?;
        let mut ranks: Vec<u32> = zeroed_huge(self.ranks);
        std::io::Read::read_exact(
            &mut File::open(folder.join(RANKS)).ok()?,
            bytemuck::cast_slice_mut(&mut ranks),
        )
        .ok()?;
        (crc32fast::hash(bytemuck::cast_slice(&ranks)) == self.ranks_checksum)
            .then(|| (text, Cover::from_ranks(ranks, self.period_bits)))
    }
}

fn note_name(task: usize) -> String {
    format!("chunk-{}.json", task + 1)
}

fn read_reference(
    sources: &[Source],
    sampling: Option<Sampling>,
    limits: Limits,
) -> Result<(String, Text, Catalog)> {
    let (text, catalog) = read_within(sources, Alphabet::Dna, sampling, limits)?;
    let mut hasher = xxhash_rust::xxh3::Xxh3::new();
    for_each_piece(&text, &catalog, |_, _, bytes| {
        hasher.update(&bytes.len().to_le_bytes());
        hasher.update(bytes);
        Ok(())
    })?;
    Ok((format!("{} {:032x}", env!("CARGO_PKG_VERSION"), hasher.digest128()), text, catalog))
}

/// `None` unless all sources are named regular files. The time of the last change of status is in
/// it because no program can set that back.
fn stamp(sources: &[Source]) -> Option<String> {
    let stamp = |source: &Source| {
        let status =
            source.status().ok()?.filter(|status| status.is_file() && matches!(source, Source::Path(_)))?;
        Some((
            status.ino(),
            status.len(),
            status.mtime(),
            status.mtime_nsec(),
            status.ctime(),
            status.ctime_nsec(),
        ))
    };
    Some(format!(
        "{} {:?}",
        env!("CARGO_PKG_VERSION"),
        sources.iter().map(stamp).collect::<Option<Vec<_>>>()?
    ))
}

fn open_store(folder: &Folder, name: &str, shape: &Shape) -> Result<Store> {
    let file = folder.open_alone(name)?;
    // A compact index grows past its planned size.
    let len = file.metadata().at(folder.join(name))?.len().max(shape.file_size() as u64);
    file.set_len(len).at(folder.join(name))?;
    Ok(Store::Named(file, folder.join(name)))
}

fn finish_store(store: Store, sync: bool) -> Result<()> {
    let Store::Named(file, path) = store else { return Ok(()) };
    if sync {
        file.sync_all().at(&path)?;
    }
    close(file).at(&path)
}
