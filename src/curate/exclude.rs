//! Finding all that a reference shares with the genomes that are excluded from it.
//!
//! A repeat that both have many copies of has as many matches as the product of those numbers, so matches are
//! not listed. First the genomes are streamed past the reference, which gives one occurrence of each shared
//! sequence. Then the reference is streamed past an index of those, which gives every other.

use std::cmp::Reverse;

use super::masks::{Cause, MaskedInterval, Masks};
use super::segments::{SearchedSegment, SegmentSearcher};
use crate::error::Result;
use crate::index::AnyIndex;
use crate::input::Source;
use crate::matching::screen::Rule;
use crate::seq::{Alphabet, Census, TextBuilder, name_of};
use crate::util::progress::Reporter;

/// Every counted match of `genomes`, at positions that count through the texts of all `parts`.
pub(super) fn shared_sequence(
    genomes: &[Source],
    parts: &[AnyIndex],
    min_len: usize,
    searcher: &SegmentSearcher,
) -> Result<Masks> {
    let (rule, mut causes, mut shared) =
        (SegmentSearcher::rule(min_len), Vec::new(), vec![Vec::new(); parts.len()]);
    let added = parts[1..].iter().map(|part| part.text().census(part.catalog()));
    let added = added.fold(Census::default(), Census::plus);
    for (genome, source) in genomes.iter().enumerate() {
        searcher.stream(source, "excluding", |batch| {
            let mut found = Vec::new();
            for (part, index) in parts.iter().enumerate() {
                found.extend(searcher.search(
                    index,
                    rule,
                    &batch,
                    |SearchedSegment { segment, matches, .. }, found| {
                        let ranges = matches.iter().map(|exact| exact.position..exact.position + exact.len);
                        found.extend(
                            ranges.map(|range| (segment.record, segment.header.clone(), part, range)),
                        );
                    },
                ));
            }
            found.sort_by_key(|(record, ..)| *record);
            for (record, header, part, range) in found {
                if causes.last().is_none_or(|last: &Cause| (last.genome, last.record) != (genome, record)) {
                    causes.push(Cause { genome, record, name: name_of(&header).into() });
                }
                let intervals = &mut shared[part];
                if intervals.len() == intervals.capacity() {
                    keep_outermost(intervals);
                    intervals.reserve(intervals.len());
                }
                intervals.push(MaskedInterval { range, cause: causes.len() - 1 });
            }
            // As many intervals again are masked, at the least.
            let held = 2 * size_of::<MaskedInterval>() * shared.iter().map(Vec::capacity).sum::<usize>();
            searcher.check_memory(source, added, held)
        })?;
    }

    shared.iter_mut().for_each(keep_outermost);
    let at_once = searcher.sizes.scan.max(parts[0].text().len() / 8);
    let mut shared =
        parts.iter().zip(&shared).flat_map(|(part, all)| all.iter().map(move |it| (part, it))).peekable();
    let mut masked = Vec::new();
    while shared.peek().is_some() {
        let (mut builder, mut cause_of_record) = (TextBuilder::new(Alphabet::Dna), Vec::new());
        while let Some((part, interval)) = shared.next_if(|_| builder.len() < at_once) {
            builder.push_bases(&part.text().bases(interval.range.clone()));
            builder.end_record_as(b"");
            cause_of_record.push(interval.cause);
        }
        let (text, catalog) = builder.finish();
        let index = searcher.index(text, catalog, Reporter::SILENT)?;
        masked.extend(occurrences(parts, &index, &cause_of_record, rule, searcher));
        keep_outermost(&mut masked);
    }
    Ok(Masks::new(masked, causes, genomes))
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
                    found.extend(matches.iter().map(|exact| MaskedInterval {
                        range: shift + segment.offset + exact.start..shift + segment.offset + exact.end(),
                        cause: cause_of_record[shared.catalog().record_at(exact.position)],
                    }));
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
