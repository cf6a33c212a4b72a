//! Hits in records that are circles.
//!
//! A small second index holds the sequence around each record's origin, read across it. A hit that lies near
//! an origin is taken from there, where nothing is cut off, and any other from the reference itself.

use std::ops::Deref;
use std::sync::{Arc, Mutex};

use super::{Aligner, Emit, HitFinder, Hits, Operation, Pattern, TextHit, Tolerance};
use crate::error::Result;
use crate::index::build::{Limits, index_text};
use crate::index::{AnyIndex, Index};
use crate::seq::{Queries, TextBuilder};
use crate::util::lock;
use crate::util::progress::Reporter;
use crate::util::sorter::Sorter;

/// A reference of circles, shared by all threads.
pub(crate) struct Circles<I = Arc<AnyIndex>> {
    index: I,
    tolerance: Tolerance,
    limits: Limits,
    /// For the longest query so far.
    origins: Mutex<Option<Arc<Origins<I>>>>,
}

impl<I: Deref<Target = AnyIndex> + Clone> Circles<I> {
    pub(crate) fn new(index: I, tolerance: Tolerance, limits: Limits) -> Self {
        // The pool's other threads may all be waiting for the one that builds.
        Self {
            index,
            tolerance,
            limits: Limits { threads: 1, progress: Reporter::SILENT, ..limits },
            origins: Mutex::default(),
        }
    }

    /// The indexes for searching queries of up to `len` bases.
    pub(crate) fn for_queries_of(&self, len: usize) -> Result<Arc<Origins<I>>> {
        let (mut built, needed) = (lock(&self.origins), 2 * reach(&self.tolerance, len));
        if let Some(origins) = built.as_ref().filter(|origins| origins.flank >= needed) {
            return Ok(Arc::clone(origins));
        }
        let (text, catalog, flank) = (self.index.text(), self.index.catalog(), needed.next_power_of_two());
        let mut builder = TextBuilder::new(text.alphabet());
        for span in (0..catalog.len()).map(|record| catalog.span(record)) {
            let before = flank_before(&self.tolerance, flank, span.len());
            let (turns, rest) = (before / span.len().max(1), before % span.len().max(1));
            builder.push_bases(&text.bases(span.end - rest..span.end));
            (0..turns).for_each(|_| builder.push_bases(&text.bases(span.clone())));
            builder.push_bases(&text.bases(span.start..span.end.min(span.start + flank)));
            builder.end_record_as(b"");
        }
        let (text, catalog) = builder.finish();
        let around = index_text("the origins".to_owned(), text, catalog, self.limits)?;
        let origins = Origins { index: self.index.clone(), tolerance: self.tolerance, around, flank };
        Ok(Arc::clone(built.insert(Arc::new(origins))))
    }
}

fn max_gaps(tolerance: &Tolerance) -> usize {
    if tolerance.edits { tolerance.max_distance } else { 0 }
}

/// Whether an end is a hit depends on no base further from it than this, for a query of `len` bases.
fn reach(tolerance: &Tolerance, len: usize) -> usize {
    len + 2 * max_gaps(tolerance)
}

/// The bases before the origin that are indexed of a circle of `len`: no more than its longest query can need.
fn flank_before(tolerance: &Tolerance, flank: usize, len: usize) -> usize {
    if len == 0 { 0 } else { flank.min(2 * reach(tolerance, len + max_gaps(tolerance))) }
}

/// A reference, and the index of what lies around its origins.
pub(crate) struct Origins<I> {
    index: I,
    tolerance: Tolerance,
    /// A record for each of the reference's.
    around: Index,
    /// The most bases that it has on either side of an origin.
    flank: usize,
}

impl<I: Deref<Target = AnyIndex>> Origins<I> {
    /// As [`HitFinder::search`], with a finder of all hits in the reference. A hit across an origin ends past its record.
    pub(crate) fn search<'l>(
        &self,
        finder: &mut HitFinder<'_>,
        queries: &Queries,
        bases: impl Fn(usize) -> &'l [u8],
        mut emit: impl Emit,
    ) -> Result<()> {
        let mut near = Sorter::<[usize; 4]>::default();
        HitFinder::new(&self.around, self.tolerance).search(
            queries,
            &bases,
            |query, patterns: &[Pattern<'_>], hits: &mut Hits| {
                for hit in hits.sorted()? {
                    if let Some([one, two, three]) =
                        self.near_origin(hit?, patterns[0].len).map(bytemuck::cast::<_, [usize; 3]>)
                    {
                        near.push([query, one, two, three]);
                    }
                }
                Ok(())
            },
        )?;
        let (mut near, mut all) = (near.sorted()?.peekable(), Hits::default());
        finder.search(queries, &bases, |query, patterns: &[Pattern<'_>], hits: &mut Hits| {
            all.clear();
            for hit in hits.sorted()? {
                let hit = hit?;
                if self.is_far_from_origin(hit, patterns[0].len) {
                    all.push(hit);
                }
            }
            while let Some(entry) =
                near.next_if(|entry| entry.as_ref().map_or(true, |entry| entry[0] == query))
            {
                let [_, hit @ ..] = entry?;
                all.push(bytemuck::cast(hit));
            }
            emit(query, patterns, &mut all)
        })
    }

    /// As [`Aligner::cigar`].
    pub(crate) fn cigar<'a>(
        &self,
        aligner: &'a mut Aligner,
        patterns: &[Pattern<'_>],
        hit: TextHit,
    ) -> &'a [(Operation, usize)] {
        let record = self.index.catalog().record_at(hit.start);
        let circle = self.index.catalog().span(record);
        if hit.end() <= circle.end {
            return aligner.cigar(&self.index, patterns, hit);
        }
        // With insertions, a tiny circle can be gone round more than once. Only one turn follows the origin.
        let end = self.origin(record) + 1 + (hit.end() - circle.end - 1) % circle.len();
        aligner.cigar(&self.around, patterns, hit.moved_to(end - (hit.end() - hit.start)))
    }

    /// Its position in the index of origins.
    fn origin(&self, record: usize) -> usize {
        let len = self.index.catalog().span(record).len();
        self.around.catalog().span(record).start + flank_before(&self.tolerance, self.flank, len)
    }

    /// The edge that a hit is aligned from. No two hits of one strand share it.
    fn anchor(&self, hit: TextHit) -> usize {
        if self.tolerance.pam.is_some_and(|pam| pam.is_leftmost(hit.strand())) {
            hit.start
        } else {
            hit.end()
        }
    }

    fn is_far_from_origin(&self, hit: TextHit, query_len: usize) -> bool {
        let (catalog, reach) = (self.index.catalog(), reach(&self.tolerance, query_len));
        let record = catalog.span(catalog.record_at(hit.start));
        (record.start + reach..record.end.saturating_sub(reach)).contains(&self.anchor(hit))
    }

    /// A hit of the index of origins in the reference, if it is not far from the origin, and is not one of a second turn.
    fn near_origin(&self, hit: TextHit, query_len: usize) -> Option<TextHit> {
        let (record, reach) = (self.around.catalog().record_at(hit.start), reach(&self.tolerance, query_len));
        let (circle, origin) = (self.index.catalog().span(record), self.origin(record));
        let fits = query_len <= circle.len() + max_gaps(&self.tolerance);
        (fits && (origin..origin + circle.len().min(2 * reach)).contains(&(self.anchor(hit) + reach))).then(
            || {
                let offset = (hit.start as isize - origin as isize).rem_euclid(circle.len() as isize);
                hit.moved_to(circle.start + offset as usize)
            },
        )
    }
}
