//! Finding all that a reference shares with the genomes that are excluded from it.
//!
//! A repeat that both have many copies of has as many matches as the product of those numbers, so matches are
//! not listed. First the genomes are streamed past the reference, which gives one occurrence of each shared
//! sequence. Then the reference is streamed past an index of those, which gives every other.
//! Near matches are listed, but none where the reference is masked already.

use std::cmp::Reverse;
use std::ops::Range;
use std::sync::Arc;

use super::genome::Genome;
use super::masks::{Cause, MaskedInterval, Masks};
use super::segments::{READ_LEN, SearchedSegment, Segment, SegmentSearcher};
use crate::error::Result;
use crate::index::AnyIndex;
use crate::matching::screen::near::every::{DECIDED_WITHIN, Stretches};
use crate::matching::screen::rule::Rule;
use crate::seq::{Alphabet, Census, TextBuilder, name_of};
use crate::util::progress::Reporter;

/// The segments whose near matches are searched for side by side, none knowing what the others find.
const SIDE_BY_SIDE: usize = 16;

/// What is to be masked.
pub(super) struct Exclusion<'a> {
    pub(super) genomes: &'a [Genome],
    pub(super) min_len: usize,
    /// Whether near matches are, too.
    pub(super) sensitive: bool,
}

/// What the genomes so far share with one part of the reference.
#[derive(Default)]
struct Shared {
    /// One occurrence of each exact match.
    exact: Vec<MaskedInterval>,
    near: Vec<MaskedInterval>,
    /// The same as `near`, without the causes.
    masked: Stretches,
}

/// A match of a segment, in a part of the reference.
struct Found {
    record: usize,
    header: Arc<[u8]>,
    part: usize,
    is_near: bool,
    range: Range<usize>,
}

impl Shared {
    fn search(
        &mut self,
        part: usize,
        index: &AnyIndex,
        batch: &[Segment],
        what: &Exclusion<'_>,
        searcher: &SegmentSearcher,
    ) -> Vec<Found> {
        let of = |segment: &Segment, is_near, range| Found {
            record: segment.record,
            header: segment.header.clone(),
            part,
            is_near,
            range,
        };
        let mut found = searcher.search(index, Rule::of_length(what.min_len), batch, |searched, found| {
            // In a satellite every base starts a match, and most of those are at one place.
            let mut ranges = Vec::from_iter(
                searched.matches.iter().map(|it| MaskedInterval { range: it.target(), cause: 0 }),
            );
            keep_outermost(&mut ranges);
            found.extend(ranges.into_iter().map(|it| of(searched.segment, false, it.range)));
        });
        for segments in batch.chunks(SIDE_BY_SIDE).filter(|_| what.sensitive) {
            for (segment, near) in segments.iter().zip(searcher.search_nearly(index, segments, &self.masked))
            {
                for range in near.iter() {
                    if self.masked.insert(range.clone()) {
                        found.push(of(segment, true, range));
                    }
                }
            }
        }
        found
    }

    /// As many intervals again are masked, at the least.
    fn memory(&self) -> usize {
        2 * size_of::<MaskedInterval>() * (self.exact.capacity() + self.near.capacity() + self.masked.len())
    }
}

/// Every counted match of the genomes, at positions that count through the texts of all `parts`. Of those, so much
/// was `added` to the reference.
pub(super) fn shared_sequence(
    what: &Exclusion<'_>,
    parts: &[AnyIndex],
    added: Census,
    searcher: &SegmentSearcher,
) -> Result<Masks> {
    let (mut causes, mut shared) = (Vec::new(), Vec::from_iter(parts.iter().map(|_| Shared::default())));
    let whole = if what.sensitive { DECIDED_WITHIN } else { READ_LEN };
    for (genome, source) in what.genomes.iter().map(Genome::source).enumerate() {
        let source = &source?;
        searcher.stream(source, "excluding", whole, |batch| {
            let mut found = Vec::new();
            for (part, (index, shared)) in parts.iter().zip(&mut shared).enumerate() {
                found.extend(shared.search(part, index, &batch, what, searcher));
            }
            found.sort_by_key(|found| found.record);
            for Found { record, header, part, is_near, range } in found {
                if causes.last().is_none_or(|last: &Cause| (last.genome, last.record) != (genome, record)) {
                    causes.push(Cause { genome, record, name: name_of(&header).into() });
                }
                let intervals = if is_near { &mut shared[part].near } else { &mut shared[part].exact };
                if intervals.len() == intervals.capacity() {
                    keep_outermost(intervals);
                    intervals.reserve(intervals.len());
                }
                intervals.push(MaskedInterval { range, cause: causes.len() - 1 });
            }
            searcher.check_memory(source, added, shared.iter().map(Shared::memory).sum())
        })?;
    }

    let (mut masked, mut shift) = (Vec::new(), 0);
    for (part, shared) in parts.iter().zip(&mut shared) {
        masked.extend(std::mem::take(&mut shared.near).into_iter().map(|it| it.shifted(shift)));
        shift += part.text().len();
        keep_outermost(&mut shared.exact);
    }
    let at_once = searcher.sizes.scan.max(parts[0].text().len() / 8);
    let mut shared = parts
        .iter()
        .zip(&shared)
        .flat_map(|(part, all)| all.exact.iter().map(move |it| (part, it)))
        .peekable();
    keep_outermost(&mut masked);
    while shared.peek().is_some() {
        let (mut builder, mut cause_of_record) = (TextBuilder::new(Alphabet::Dna), Vec::new());
        while let Some((part, interval)) = shared.next_if(|_| builder.len() < at_once) {
            builder.push_bases(&part.text().bases(interval.range.clone()));
            builder.end_record_as(b"");
            cause_of_record.push(interval.cause);
        }
        let (text, catalog) = builder.finish();
        let index = searcher.index(text, catalog, Reporter::SILENT)?;
        masked.extend(occurrences(parts, &index, &cause_of_record, Rule::of_length(what.min_len), searcher));
        keep_outermost(&mut masked);
    }
    Ok(Masks::new(masked, causes, what.genomes.iter().map(|genome| genome.given.clone()).collect()))
}

/// The counted matches of the reference to an index of shared sequence.
fn occurrences(
    parts: &[AnyIndex],
    shared: &AnyIndex,
    cause_of_record: &[usize],
    rule: Rule,
    searcher: &SegmentSearcher,
) -> Vec<MaskedInterval> {
    let (mut all, mut shift) = (Vec::new(), 0);
    for part in parts {
        for batch in searcher.segments_of(part.text()) {
            all.extend(searcher.search(
                shared,
                rule,
                &batch,
                |SearchedSegment { segment, matches, .. }, found| {
                    for exact in matches {
                        let cause = cause_of_record[shared.catalog().record_at(exact.position)];
                        let next =
                            MaskedInterval { range: exact.stretch(), cause }.shifted(shift + segment.offset);
                        // In a satellite every base starts a match.
                        if !found.last_mut().is_some_and(|last: &mut MaskedInterval| last.absorb(&next)) {
                            found.push(next);
                        }
                    }
                },
            ));
        }
        shift += part.text().len();
    }
    all
}

/// Sorts intervals and drops those inside another. Of equal ones, that of the first record stays.
fn keep_outermost(intervals: &mut Vec<MaskedInterval>) {
    intervals
        .sort_unstable_by_key(|MaskedInterval { range, cause }| (range.start, Reverse(range.end), *cause));
    intervals.dedup_by(|next, kept| next.range.end <= kept.range.end);
}
