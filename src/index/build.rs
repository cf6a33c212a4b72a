//! Construction, in independent chunks that each go straight to their final offset in the file.
//!
//! The packed text stays in memory. A [plan](plan) cuts the suffixes into chunks by their first
//! bases; each [chunk](chunk) is gathered by a scan of the text and sorted on its own, with deep
//! [ties](ties) broken by the ranks of a [difference cover](difference_cover) sample. There is no merge.
//! A [compact] index has chunks of its own kind.
//!
//! So resuming and `--part` are simple. Chunks are sized for the least budget whatever `--memory` says, since a
//! scan is cheap: one plan serves every part and retry, and further memory is left to the page cache. Only a
//! database's volumes, which are resumed whole, use it for larger chunks. Each chunk is flushed while the next is
//! sorted.

mod buckets;
mod budget;
mod chunk;
mod compact;
mod difference_cover;
mod filter;
mod folder;
mod forecast;
mod plan;
mod prepare;
mod publish;
mod read;
mod resume;
mod scan;
mod store;
#[cfg(test)]
mod tests;
mod ties;
mod tuning;

use std::sync::{Arc, Mutex};

pub(crate) use budget::{PER_THREAD, start_pool, too_little};
use chunk::ChunkSorter;
use difference_cover::DifferenceCover;
pub(crate) use forecast::Forecast;
use plan::{BuildPlan, BuildTask};
pub(crate) use prepare::{BuildInput, stamp};
pub(crate) use read::{count_reference, read_for};
pub(crate) use resume::{BuildStage, Built, build_afresh, build_file};
use store::{Extent, FileWriter, Store, rows_in};
pub(crate) use tuning::Tuning;

use super::{AnyIndex, Index, Sampling, Section, Shape};
use crate::error::{Error, Result};
use crate::input::Source;
use crate::seq::{Alphabet, Catalog, Text};
use crate::sys::memory::{Advice, advise, zeroed_huge};
use crate::util::pool::Pool;
use crate::util::progress::Reporter;
use crate::util::sizes::Sizes;
use crate::util::units::size;

/// What a build may use.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Limits {
    pub(crate) threads: usize,
    pub(crate) memory: usize,
    pub(crate) progress: Reporter,
    pub(crate) sizes: &'static Sizes,
}

impl Limits {
    /// The bytes of the largest temporary index that is built in memory, and not in a file.
    pub(crate) fn largest_in_memory(self) -> usize {
        (self.memory / 4).min(256 << 20)
    }
}

/// Indexes FASTA files for this process alone.
pub(crate) fn build_temporary(sources: &[Source], alphabet: Alphabet, limits: Limits) -> Result<Index> {
    let (text, catalog) = read::read_within(sources, alphabet, None, limits)?;
    let names: Vec<String> = sources.iter().map(Source::to_string).collect();
    let index = index_as(IndexKind::Full, names.join(", "), text, catalog, limits)?;
    Index::of(Arc::new(AnyIndex { is_panel: matches!(sources, [only] if only.is_panel()), ..index }))
}

/// The same for DNA of which only the text and the records are needed. It gets the sparsest index, which is soon built.
pub(crate) fn build_sparsest(source: &Source, limits: Limits) -> Result<AnyIndex> {
    let sampling = Sampling::for_min_len(*Sampling::LENGTHS.end())?;
    let (text, catalog) =
        read::read_within(std::slice::from_ref(source), Alphabet::Dna, Some(sampling), limits)?;
    index_as(IndexKind::Compact(sampling), source.to_string(), text, catalog, limits)
}

/// A [full](IndexKind::Full) index of a text, for this process alone.
pub(crate) fn index_text(name: String, text: Text, catalog: Catalog, limits: Limits) -> Result<Index> {
    Index::of(Arc::new(index_as(IndexKind::Full, name, text, catalog, limits)?))
}

#[derive(Clone, Copy)]
pub(crate) enum IndexKind {
    Full,
    /// A full index without the filter, for work that reads the rows in order.
    Unfiltered,
    Compact(Sampling),
}

/// Indexes a text of at least one record for this process alone: in memory if the index is small,
/// else in a temporary file.
pub(crate) fn index_as(
    kind: IndexKind,
    name: String,
    text: Text,
    catalog: Catalog,
    limits: Limits,
) -> Result<AnyIndex> {
    let usual = Tuning { sizes: limits.sizes, ..Tuning::of(text.len()) };
    let (sampling, tuning) = match kind {
        IndexKind::Full => (None, usual),
        IndexKind::Unfiltered => (None, Tuning { with_filter: false, ..usual }),
        IndexKind::Compact(sampling) => (Some(sampling), usual),
    };
    index_tuned(name, text, catalog, sampling, limits, tuning)
}

pub(crate) fn index_tuned(
    name: String,
    text: Text,
    catalog: Catalog,
    sampling: Option<Sampling>,
    limits: Limits,
    tuning: Tuning,
) -> Result<AnyIndex> {
    let shape = first_shape(&text, &catalog, sampling, tuning);
    let plan = || {
        let cover = BuildPlan::cover(&text, &shape, tuning);
        (BuildPlan::make(&text, &shape, &cover, tuning), cover)
    };
    // Only its plan tells how large a compact index gets: in a satellite, several times the usual.
    let planned = sampling.map(|_| in_pool(&shape, limits, || Ok(plan()))).transpose()?;
    let largest =
        planned.as_ref().map_or(shape, |((_, shape), _)| Shape { rows: 2 * shape.suffixes, ..*shape });
    let small = largest.file_size() <= limits.largest_in_memory();
    let store = if small {
        Store::Memory(Mutex::new(zeroed_huge(shape.file_size() / 8)))
    } else {
        let folder = std::env::temp_dir();
        check_space(&folder, largest.file_size())?;
        let file =
            tempfile::tempfile().and_then(|file| file.set_len(shape.file_size() as u64).map(|()| file));
        Store::Scratch(file.map_err(Error::scratch)?)
    };
    let writer = FileWriter::new(&store, &shape);
    let mut extents = writer.write_catalog(&text, catalog)?;
    extents.push(writer.write_text(&text)?);
    in_pool(&shape, limits, || {
        let ((plan, shape), cover) = planned.unwrap_or_else(plan);
        let progress = limits.progress.start("indexing", Some(plan.tasks.len()));
        let (mut builder, writer) =
            (IndexBuilder::new(&text, &shape, &cover, &plan, tuning.sizes), FileWriter::new(&store, &shape));
        for (number, task) in plan.tasks.iter().enumerate() {
            progress.update(number, || plan.describe(number));
            extents.extend(builder.run(task, rows_in(&extents, &shape), &writer)?);
        }
        writer.finish(extents)
    })?;
    let index = match store {
        Store::Memory(words) => {
            AnyIndex::from_bytes(name, Text::storage(words.into_inner().unwrap_or_default()))
        }
        Store::Scratch(file) | Store::Named(file, _) => AnyIndex::from_file(name, &file),
    };
    index.map(|index| AnyIndex { sizes: tuning.sizes, ..index })
}

/// The shape as far as the reference alone gives it: the suffixes of a compact index are not counted yet.
fn first_shape(text: &Text, catalog: &Catalog, sampling: Option<Sampling>, tuning: Tuning) -> Shape {
    let full = Shape::of_census(text.census(catalog), text.alphabet(), tuning.force_wide);
    let filter_words = if tuning.with_filter { full.filter_words } else { 0 };
    sampling.map_or(Shape { filter_words, ..full }, |sampling| full.sampled(sampling, 0))
}

/// Runs the tasks of a plan, one at a time on all threads, in one workspace.
struct IndexBuilder<'a> {
    text: &'a Text,
    shape: &'a Shape,
    cover: &'a DifferenceCover,
    plan: &'a BuildPlan,
    sizes: &'a Sizes,
    workspace: Vec<u64>,
}

impl<'a> IndexBuilder<'a> {
    fn new(
        text: &'a Text,
        shape: &'a Shape,
        cover: &'a DifferenceCover,
        plan: &'a BuildPlan,
        sizes: &'a Sizes,
    ) -> Self {
        if text.len() > 1 << 25 {
            advise(text.packed().words(), Advice::Collapse);
        }
        let workspace = zeroed_huge(plan.tasks.iter().map(BuildTask::words).max().unwrap_or(0));
        Self { text, shape, cover, plan, sizes, workspace }
    }

    /// `first_row` is for a chunk of a compact index. Those of a full one have theirs from the plan.
    fn run(&mut self, task: &BuildTask, first_row: usize, writer: &FileWriter<'_>) -> Result<Vec<Extent>> {
        let workspace = &mut self.workspace[..task.words()];
        match task {
            BuildTask::Chunk(chunk) => {
                let (ties, sizes) = (self.cover.ties(self.text, self.plan.force_wide), self.sizes);
                let (text, shape, cover, plan) = (self.text, self.shape, self.cover, self.plan);
                ChunkSorter { text, shape, cover, plan, chunk, ties, sizes }.build(workspace, writer)
            }
            BuildTask::Compact(chunk) => {
                let sampling = self.shape.sampling.expect("the plan was made for this shape");
                let context = compact::ChunkContext {
                    text: self.text,
                    shape: self.shape,
                    sampling,
                    sizes: self.sizes,
                    writer,
                };
                context.build(chunk, first_row, workspace)
            }
            BuildTask::Filter(words) => {
                let (slice, spare) = workspace.split_at_mut(words.len());
                filter::fill(self.text, self.shape, words.start, slice, spare, self.sizes);
                Ok(vec![writer.write(Section::Filter, 8 * words.start, bytemuck::cast_slice(slice))?])
            }
        }
    }
}

/// Runs `work` on as many threads as the limits leave memory for.
fn in_pool<R: Send>(shape: &Shape, limits: Limits, work: impl FnOnce() -> Result<R> + Send) -> Result<R> {
    Pool::of(budget::threads_within(shape, limits)?)?.install(work)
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
