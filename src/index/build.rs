//! Construction, in independent chunks that each go straight to their final place in the file.
//!
//! The packed text stays in memory. A [plan](plan) cuts the suffixes into chunks by their first
//! letters; each [chunk](chunk) is gathered by a scan of the text and sorted on its own, with deep
//! [ties](ties) broken by the ranks of a difference-[cover](cover) sample. There is no merge.

mod budget;
mod chunk;
mod cover;
mod filter;
mod folder;
mod plan;
mod resume;
mod scan;
mod store;
#[cfg(test)]
mod tests;
mod ties;

use std::sync::Mutex;

use budget::Tuning;
pub(crate) use budget::{Census, catalog_bytes, estimate, read_for};
use cover::Cover;
use plan::{Plan, Task};
pub(crate) use resume::{Stage, build_file};
use store::{Extent, Store, Writer};

use super::{Index, Section, Shape};
use crate::error::{Error, Result};
use crate::input::{Sequences, Source};
use crate::seq::{Alphabet, Catalog, Text};
use crate::sys::memory::{Advice, advise, zeroed_huge};
use crate::util::halt::no_thread;
use crate::util::progress::Progress;
use crate::util::words::size;

/// What a build may use.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Limits {
    pub(crate) threads: usize,
    pub(crate) memory: usize,
    pub(crate) quiet: bool,
}

/// Indexes FASTA files for this process alone.
pub(crate) fn build_temporary(sources: &[Source], alphabet: Alphabet, limits: Limits) -> Result<Index> {
    let (text, catalog) = budget::read_within(sources, Sequences::Reference, alphabet, limits)?;
    let names: Vec<String> = sources.iter().map(Source::to_string).collect();
    index_text(names.join(", "), text, catalog, limits)
}

/// Indexes a text of at least one record for this process alone: in memory if the index is small,
/// else in a temporary file.
pub(crate) fn index_text(name: String, text: Text, catalog: Catalog, limits: Limits) -> Result<Index> {
    let tuning = Tuning::of(text.len());
    index_tuned(name, text, catalog, limits, tuning)
}

pub(crate) fn index_tuned(
    name: String,
    text: Text,
    catalog: Catalog,
    limits: Limits,
    tuning: Tuning,
) -> Result<Index> {
    let shape = Shape::choose(&text, &catalog, tuning.force_wide);
    let small = shape.file_size() <= (limits.memory / 4).min(256 << 20);
    let store = if small {
        Store::Memory(Mutex::new(zeroed_huge(shape.file_size() / 8)))
    } else {
        let folder = std::env::temp_dir();
        check_space(&folder, shape.file_size())?;
        let file =
            tempfile::tempfile().and_then(|file| file.set_len(shape.file_size() as u64).map(|()| file));
        Store::Scratch(file.map_err(Error::scratch)?)
    };
    let writer = Writer::new(&store, &shape);
    let mut extents = writer.write_reference(&text, catalog)?;
    in_pool(&shape, limits, || {
        let cover = Cover::rank(&text, tuning.period_bits);
        let plan = Plan::make(&text, &shape, &cover, tuning);
        let progress = Progress::new(limits.quiet, "indexing", Some(plan.tasks.len()));
        let mut builder = Builder::new(&text, &shape, &cover, &plan);
        for (number, task) in plan.tasks.iter().enumerate() {
            progress.update(number, || plan.describe(number));
            extents.extend(builder.run(task, &writer)?);
        }
        writer.write_header(extents)
    })?;
    match store {
        Store::Memory(words) => {
            Index::from_bytes(name, Text::storage(words.into_inner().unwrap_or_default()))
        }
        Store::Scratch(file) | Store::Named(file, _) => Index::from_file(name, &file),
    }
}

/// Runs the tasks of a plan, one at a time on all threads, in one workspace.
struct Builder<'a> {
    text: &'a Text,
    shape: &'a Shape,
    cover: &'a Cover,
    plan: &'a Plan,
    workspace: Vec<u64>,
}

impl<'a> Builder<'a> {
    fn new(text: &'a Text, shape: &'a Shape, cover: &'a Cover, plan: &'a Plan) -> Self {
        if text.len() > 1 << 25 {
            advise(text.packed().words(), Advice::Collapse);
        }
        let workspace = zeroed_huge(plan.tasks.iter().map(Task::words).max().unwrap_or(0));
        Self { text, shape, cover, plan, workspace }
    }

    fn run(&mut self, task: &Task, writer: &Writer<'_>) -> Result<Vec<Extent>> {
        let workspace = &mut self.workspace[..task.words()];
        match task {
            Task::Chunk(chunk) => {
                chunk::build(self.text, self.shape, self.cover, self.plan, chunk, workspace, writer)
            }
            Task::Filter(words) => {
                let (slice, spare) = workspace.split_at_mut(words.len());
                filter::fill(self.text, self.shape, words.start, slice, spare);
                Ok(vec![writer.write(Section::Filter, 8 * words.start, bytemuck::cast_slice(slice))?])
            }
        }
    }
}

/// Runs `work` on as many threads as the limits leave memory for.
fn in_pool<R: Send>(shape: &Shape, limits: Limits, work: impl FnOnce() -> Result<R> + Send) -> Result<R> {
    let threads = budget::threads_within(shape, limits)?;
    if threads == rayon::current_num_threads() {
        return work();
    }
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().map_err(no_thread)?.install(work)
}

fn check_space(folder: &std::path::Path, needed: usize) -> Result<()> {
    match crate::sys::file::free_space(folder) {
        Some(free) if free < needed => Err(Error::resource(format_args!(
            "{}: the index needs {} more of disk space here, and {}M are free",
            folder.display(),
            size(needed),
            free >> 20,
        ))),
        _ => Ok(()),
    }
}

#[cfg(test)]
pub(crate) use budget::Tuning as TestTuning;
