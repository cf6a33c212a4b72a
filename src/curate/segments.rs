//! Streaming genomes past an index, in overlapping segments.
//!
//! Neighbouring segments share at least all but one base of a read, so every read lies whole in one of them. Where
//! they are cut depends on the genome alone, and so the index does not depend on threads or memory.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::memory;
use crate::error::{Error, Result};
use crate::index::build::{IndexKind, Limits, PER_THREAD, index_as};
use crate::index::{AnyIndex, Filtering, Sampling};
use crate::input::{Decoding, Sequences, Source, for_each_sequence};
use crate::matching::exact::complexity::ALWAYS_COMPLEX;
use crate::matching::screen::counted::CountedFinder;
use crate::matching::screen::intervals::CountedMatch;
use crate::matching::screen::near::every::{EveryNearMatch, Stretches};
use crate::matching::screen::rule::Rule;
use crate::seq::Collect;
use crate::seq::{Alphabet, Catalog, Census, Queries, Text};
use crate::util::pool::Pool;
use crate::util::progress::Reporter;
use crate::util::units::{count, size};

/// The shortest read that an added genome is promised for. A match of this length counts whatever its bases.
pub(super) const READ_LEN: usize = ALWAYS_COMPLEX;

/// In bases.
#[derive(Debug, Clone, Copy)]
pub(super) struct SegmentSizes {
    /// From the start of a segment to that of the next.
    pub(super) stride: usize,
    /// Of the segments that are searched side by side.
    pub(super) batch: usize,
    /// New sequence is compared with other new sequence once there is this much, or a sixteenth of all so far.
    pub(super) layer: usize,
    /// The reference is scanned once for so much excluded sequence, or for an eighth of its own length.
    pub(super) scan: usize,
}

impl SegmentSizes {
    pub(super) const SHIPPED: Self = Self { stride: 1 << 15, batch: 1 << 22, layer: 1 << 14, scan: 1 << 23 };
}

/// Consecutive bases of a record.
pub(super) struct Segment {
    /// The record's number in its file, and its header.
    pub(super) record: usize,
    pub(super) header: Arc<[u8]>,
    /// Of its first base in the record.
    pub(super) offset: usize,
    pub(super) bases: Vec<u8>,
}

impl Segment {
    pub(super) fn part(&self, range: Range<usize>) -> Self {
        let (header, offset) = (Arc::clone(&self.header), self.offset + range.start);
        Self { record: self.record, header, offset, bases: self.bases[range].to_vec() }
    }
}

/// One segment and its counted matches.
pub(super) struct SearchedSegment<'a> {
    pub(super) segment: &'a Segment,
    /// It is query `query` of these.
    pub(super) queries: &'a Queries,
    pub(super) query: usize,
    /// From left to right.
    pub(super) matches: &'a [CountedMatch],
}

/// Builds temporary indexes and searches them, within the limits of the build.
pub(super) struct SegmentSearcher {
    pub(super) sizes: SegmentSizes,
    sampling: Sampling,
    /// Of the reference before anything is added.
    pub(super) census: Census,
    limits: Limits,
    pool: Pool,
}

impl SegmentSearcher {
    pub(super) fn new(
        sampling: Sampling,
        text: &Text,
        catalog: &Catalog,
        limits: Limits,
        sizes: SegmentSizes,
    ) -> Result<Self> {
        let census = text.census(catalog);
        // Half of what is spare is left for the reference to grow into.
        let spare = limits.memory.saturating_sub(memory::least(census, sampling)) / 2;
        let limits = Limits { threads: limits.threads.min(1 + spare / PER_THREAD), ..limits };
        Ok(Self { sizes, sampling, census, limits, pool: Pool::of(limits.threads)? })
    }

    pub(super) fn index(&self, text: Text, catalog: Catalog, progress: Reporter) -> Result<AnyIndex> {
        let (kind, name) = (IndexKind::Compact(self.sampling), "a temporary index".to_owned());
        let index = index_as(kind, name, text, catalog, Limits { progress, ..self.limits })?;
        index.prepare(None, memory::for_pages(self.census, self.sampling, self.limits), Filtering::On);
        Ok(index)
    }

    /// Refuses to go on with `source` if the reference has grown by `added`, and `held` bytes beside it, beyond the limit.
    pub(super) fn check_memory(&self, source: &Source, added: Census, held: usize) -> Result<()> {
        let threads = (self.limits.threads - 1) * PER_THREAD;
        match memory::least(self.census.plus(added), self.sampling) + threads + held {
            needed if needed > self.limits.memory => Err(Error::resource(format_args!(
                "{source}: with this genome, indexing needs more than the {} that it has; raise --memory",
                size(self.limits.memory)
            ))),
            _ => Ok(()),
        }
    }

    /// What `conclude` makes of each segment's exact matches that count, in order.
    pub(super) fn search<T: Send>(
        &self,
        index: &AnyIndex,
        rule: Rule,
        segments: &[Segment],
        conclude: impl Fn(SearchedSegment<'_>, &mut Vec<T>) + Sync,
    ) -> Vec<T> {
        let at_once = segments.len().div_ceil(16 * self.limits.threads).max(1);
        let tasks = segments.par_chunks(at_once).map_init(
            || (CountedFinder::new(index, rule), Vec::new()),
            |(finder, matches), segments| {
                let queries = &Queries::of(Alphabet::Dna, segments.iter().map(|segment| &segment.bases[..]));
                let (mut counted, mut results) = (finder.search(queries), Vec::new());
                for (query, segment) in segments.iter().enumerate() {
                    matches.clear();
                    matches.extend(counted.of(query).map(|interval| interval.longest));
                    conclude(SearchedSegment { segment, queries, query, matches }, &mut results);
                }
                results
            },
        );
        self.pool.install(|| tasks.flatten_iter().collect())
    }

    /// For each segment, near matches that leave it no other, given that `known` is masked too.
    pub(super) fn search_nearly(
        &self,
        index: &AnyIndex,
        segments: &[Segment],
        known: &Stretches,
    ) -> Vec<Stretches> {
        let searches = segments.par_iter().map_init(
            || EveryNearMatch::new(index),
            |finder, segment| finder.search(&Queries::of(Alphabet::Dna, [&segment.bases[..]]), 0, known),
        );
        self.pool.install(|| searches.collect())
    }

    /// Passes the segments of a FASTA file to `take`, a batch at a time. Any `whole` bases in a row lie in one
    /// segment. `task` is for the progress bar.
    pub(super) fn stream(
        &self,
        source: &Source,
        task: &str,
        whole: usize,
        mut take: impl FnMut(Vec<Segment>) -> Result<()>,
    ) -> Result<()> {
        let progress = self.limits.progress.start(&format!("{task} {source}"), source.size());
        let (decoding, mut bases) = (Decoding::of_reference(), 0);
        let mut cutter = Segmenter {
            sizes: self.sizes,
            whole,
            current: Segment { record: 0, header: Arc::default(), offset: 0, bases: Vec::new() },
            batch: Vec::new(),
            batch_bytes: 0,
            failure: None,
            take: |batch: Vec<Segment>| {
                bases += batch.iter().map(|segment| segment.bases.len()).sum::<usize>();
                progress.update(decoding.consumed(), || format!("{} bases", count(bases)));
                take(batch)
            },
        };
        let sources = std::slice::from_ref(source);
        let read = for_each_sequence(sources, Sequences::Reference, Alphabet::Dna, &decoding, &mut cutter);
        cutter.failure.map_or(read, Err)?;
        (cutter.take)(cutter.batch)
    }

    /// Batches of the segments of a text, with N for its gaps. Their offsets are positions.
    pub(super) fn segments_of<'a>(&self, text: &'a Text) -> impl Iterator<Item = Vec<Segment>> + use<'a> {
        let SegmentSizes { stride, batch, .. } = self.sizes;
        let (batch, header) = (batch.next_multiple_of(stride), Arc::<[u8]>::default());
        (0..text.len()).step_by(batch).map(move |first| {
            let segment = |offset: usize| Segment {
                record: 0,
                header: Arc::clone(&header),
                offset,
                bases: text.bases(offset..text.len().min(offset + stride + READ_LEN - 1)),
            };
            (first..text.len().min(first + batch)).step_by(stride).map(segment).collect()
        })
    }
}

struct Segmenter<F> {
    sizes: SegmentSizes,
    whole: usize,
    current: Segment,
    batch: Vec<Segment>,
    batch_bytes: usize,
    /// After this, the rest of the file is passed over.
    failure: Option<Error>,
    take: F,
}

impl<F: FnMut(Vec<Segment>) -> Result<()>> Segmenter<F> {
    /// Ends the current segment, and starts the next `stride` bases further on.
    fn cut(&mut self, stride: usize) {
        let next = self.current.part(stride..self.current.bases.len());
        self.batch_bytes += self.current.bases.len() + size_of::<Segment>();
        self.batch.push(std::mem::replace(&mut self.current, next));
        if self.batch_bytes >= self.sizes.batch {
            let batch = std::mem::take(&mut self.batch);
            self.failure = self.failure.take().or_else(|| (self.take)(batch).err());
            self.batch_bytes = 0;
        }
    }
}

impl<F: FnMut(Vec<Segment>) -> Result<()>> Collect for Segmenter<F> {
    fn begin_record(&mut self, header: &[u8]) {
        (self.current.header, self.current.offset) = (header.into(), 0);
    }

    fn push_bases(&mut self, mut bases: &[u8]) {
        let full = self.sizes.stride + self.whole - 1;
        while !bases.is_empty() {
            if self.current.bases.len() == full {
                self.cut(self.sizes.stride);
            }
            let (fitting, rest) = bases.split_at(bases.len().min(full - self.current.bases.len()));
            self.current.bases.extend_from_slice(fitting);
            bases = rest;
        }
    }

    fn end_record(&mut self) {
        self.cut(self.current.bases.len());
        self.current.record += 1;
    }
}
