//! Hits with insertions and deletions: from candidates that seeds suggest, to distances, to the ends that are reported.
//!
//! Landau and Vishkin answer each longest common extension in constant time from a suffix structure. Comparing
//! words needs no preparation, and wins wherever extensions are short; it loses in a tandem repeat, where all
//! diagonals match far. So words are compared and counted, and a region of the text gets an `Lce` once they have
//! cost as much as that would.

use std::ops::Range;

use super::landau_vishkin::{Diagonals, TOO_FAR};
use super::{Aligner, Hits, Pattern, TextHit, Tolerance, blocks};
use crate::error::Result;
use crate::index::AnyIndex;
use crate::seq::{Packed, Strand};
use crate::sys::cpu::accelerated;
use crate::util::interrupt::checkpoint;
use crate::util::sorter::Sorter;

/// A cheap test that passes every position where a hit would end at about `end`. It is blind to gaps.
#[inline(always)]
pub(super) fn promising(text: Packed<'_>, pattern: &Pattern<'_>, end: usize, k: usize) -> bool {
    let Some(start) = end.checked_sub(pattern.len) else { return true };
    match pattern.masks() {
        _ if !blocks::may_align(text, pattern, start, k) => false,
        Some(masks) => masks.may_occur(text, start.saturating_sub(k)..end + k, k),
        None => true,
    }
}

/// Collects the candidates of one query, and verifies each neighbourhood of them once.
pub(super) struct EditVerifier {
    /// A bit for the strand, then where a hit without gaps would end.
    proposed: Sorter<usize>,
    bands: Bands,
}

const STRAND_SHIFT: u32 = usize::BITS - 1;

impl EditVerifier {
    pub(super) fn new(sorter_bytes: usize) -> Self {
        Self { proposed: Sorter::with_memory(sorter_bytes), bands: Bands::default() }
    }

    /// Says that there may be hits that end within k of `end`.
    #[inline(always)]
    pub(super) fn propose(&mut self, strand: Strand, end: usize) {
        self.proposed.push((strand as usize) << STRAND_SHIFT | end);
    }

    /// Adds the hits near what was proposed, and forgets it.
    pub(super) fn settle(
        &mut self,
        index: &AnyIndex,
        patterns: &[Pattern<'_>],
        tolerance: Tolerance,
        hits: &mut Hits,
    ) -> Result<()> {
        if self.proposed.is_empty() {
            return Ok(());
        }
        let mut proposed = self.proposed.sorted()?.peekable();
        for pattern in patterns {
            let k = pattern.max_distance;
            let on_strand = |occurrence: &Result<usize>| {
                occurrence
                    .as_ref()
                    .map_or(true, |occurrence| occurrence >> STRAND_SHIFT == pattern.strand as usize)
            };
            let ends = std::iter::from_fn(|| proposed.next_if(on_strand))
                .map(|occurrence| occurrence.map(|occurrence| occurrence << 1 >> 1));
            self.bands.verify(
                &EditSearch { index, pattern, tolerance },
                ends.map(|end| end.map(|end| end.saturating_sub(k)..end + k + 1)),
                hits,
            )?;
        }
        self.proposed.clear();
        Ok(())
    }

    /// Adds the hits of the whole text.
    pub(super) fn scan(
        &mut self,
        index: &AnyIndex,
        pattern: &Pattern<'_>,
        tolerance: Tolerance,
        hits: &mut Hits,
    ) -> Result<()> {
        let (search, text) = (EditSearch { index, pattern, tolerance }, index.text());
        match pattern.masks() {
            Some(masks) => self.bands.verify(
                &search,
                masks.scan(text.packed(), text.len(), pattern.max_distance, index.sizes().scan_lane).map(Ok),
                hits,
            ),
            None => self.bands.verify(&search, std::iter::once(Ok(0..text.len())), hits),
        }
    }
}

/// Ends are measured up to the pattern's distance, but compete within the tolerance's, which may be greater.
struct EditSearch<'a> {
    index: &'a AnyIndex,
    pattern: &'a Pattern<'a>,
    tolerance: Tolerance,
}

impl EditSearch<'_> {
    /// In a band around one diagonal, every end is near the middle one. So none that is further from
    /// the pattern than that diagonal's mismatches can be a hit, nor keep another from being one.
    fn greatest_useful_distance(&self, record: &Range<usize>, band: &Range<usize>) -> usize {
        let Tolerance { max_distance: k, all_ends, .. } = self.tolerance;
        match (band.start.midpoint(band.end)).checked_sub(self.pattern.len) {
            Some(start) if !all_ends && band.len() <= 2 * k + 1 && start >= record.start => self
                .pattern
                .mismatch_offsets(self.index.text(), start)
                .take(self.pattern.max_distance)
                .count(),
            _ => self.pattern.max_distance,
        }
    }
}

#[derive(Default)]
struct Bands {
    diagonals: Diagonals,
    aligner: Aligner,
    /// For each end of the band, what is known of its best alignment.
    best: Vec<BestEnd>,
}

#[derive(Clone, Copy)]
enum BestEnd {
    Unknown,
    /// It has gaps, but has not been aligned.
    Gapped,
    Known {
        gaps: usize,
        start: usize,
    },
}

impl Bands {
    /// Verifies ranges of ends, given in order, outside which no end is within the distance.
    fn verify(
        &mut self,
        search: &EditSearch<'_>,
        ranges: impl Iterator<Item = Result<Range<usize>>>,
        hits: &mut Hits,
    ) -> Result<()> {
        let mut joined = 0..0;
        for range in ranges {
            // Ends within k of each other compete, so they have to be in one band.
            match range? {
                range if range.start < joined.end + search.tolerance.max_distance && !joined.is_empty() => {
                    joined.end = joined.end.max(range.end)
                }
                range => self.verify_joined(search, std::mem::replace(&mut joined, range), hits)?,
            }
        }
        self.verify_joined(search, joined, hits)
    }

    fn verify_joined(
        &mut self,
        search: &EditSearch<'_>,
        mut ends: Range<usize>,
        hits: &mut Hits,
    ) -> Result<()> {
        let (catalog, k) = (search.index.catalog(), search.tolerance.max_distance);
        ends.end = ends.end.min(search.index.text().len());
        while !ends.is_empty() {
            let record = catalog.span(catalog.record_at(ends.start));
            let own = ends.start.max(record.start + search.pattern.len - k)..ends.end.min(record.end + 1);
            let width = search.index.sizes().edit_band.max(2 * search.pattern.len);
            for first in own.clone().step_by(width) {
                checkpoint();
                let judged = first..own.end.min(first + width);
                let band = own.start.max(first.saturating_sub(k))..own.end.min(judged.end + k);
                self.measure(search, &record, band.clone())?;
                self.report(search, record.start, band, judged, hits);
            }
            ends.start = record.end + 1;
        }
        Ok(())
    }

    /// Finds the distance of each end. Comparing words is quickest unless a long pattern matches far
    /// along many diagonals; once that has cost as much as indexing the band would, the band is indexed.
    fn measure(&mut self, search: &EditSearch<'_>, record: &Range<usize>, band: Range<usize>) -> Result<()> {
        let (text, pattern) = (search.index.text(), search.pattern);
        let (packed, k) = (text.packed(), search.greatest_useful_distance(record, &band));
        let region =
            record.start.max(band.start.saturating_sub(pattern.len + k))..record.end.min(band.end + k);
        let has_gaps = text.gaps().known_after(region.start) < region.len();
        let words = search.index.sizes().words_per_indexed_base * (pattern.len + region.len()) as f64;
        let mut allowance = if pattern.is_plain() { words as usize * packed.per_word() } else { usize::MAX };
        let compared = accelerated(
            #[inline(always)]
            || {
                self.diagonals.fill(
                    pattern.len,
                    k,
                    record.start,
                    band.clone(),
                    #[inline(always)]
                    |offset, position| {
                        let known = if has_gaps {
                            text.gaps().known_after(position)
                        } else {
                            region.end.saturating_sub(position)
                        };
                        let agreed =
                            pattern.extend(offset, packed, position, known.min(pattern.len - offset));
                        allowance = allowance.checked_sub(agreed)?;
                        Some(agreed)
                    },
                )
            },
        );
        if compared.is_some() {
            return Ok(());
        }
        let alphabet = text.alphabet();
        let base = |symbol: Option<u8>| symbol.map_or(b'N', |symbol| alphabet.decode(symbol));
        let symbols = (0..pattern.len).map(|offset| Some(pattern.packed.symbol(pattern.start + offset)));
        let both: Vec<u8> =
            symbols.chain(region.clone().map(|position| text.symbol(position))).map(base).collect();
        self.diagonals.fill_by_lce(
            &both,
            pattern.len,
            alphabet,
            k,
            band.start - region.start..band.end - region.start,
        )
    }

    /// Adds the hits among the ends `judged`, given the distances of `band`, which holds their rivals.
    fn report(
        &mut self,
        search: &EditSearch<'_>,
        record_start: usize,
        band: Range<usize>,
        judged: Range<usize>,
        hits: &mut Hits,
    ) {
        let (text, pattern, Tolerance { max_distance: k, all_ends, .. }) =
            (search.index.text(), search.pattern, search.tolerance);
        let Self { diagonals: Diagonals { distances, .. }, aligner, best } = self;
        best.clear();
        best.resize(band.len(), BestEnd::Unknown);
        // Aligning is expensive, so with `cheaply` an end that needs it only gets the least count it could have.
        let mut gaps_and_start = |occurrence: usize, cheaply: bool| {
            let (end, distance) = (band.start + occurrence, distances[occurrence]);
            if let BestEnd::Unknown = best[occurrence] {
                let start = end.checked_sub(pattern.len).filter(|&start| start >= record_start);
                let ungapped =
                    start.filter(|&start| pattern.mismatch_offsets(text, start).nth(distance).is_none());
                best[occurrence] =
                    ungapped.map_or(BestEnd::Gapped, |start| BestEnd::Known { gaps: 0, start });
            }
            if let (BestEnd::Gapped, false) = (best[occurrence], cheaply) {
                checkpoint();
                let (gaps, start) = aligner.best_ending_at(text, pattern, record_start, end, distance);
                best[occurrence] = BestEnd::Known { gaps, start };
            }
            if let BestEnd::Known { gaps, start } = best[occurrence] { (gaps, start) } else { (1, 0) }
        };
        for occurrence in judged.start - band.start..judged.end - band.start {
            let distance = distances[occurrence];
            let near = if all_ends {
                0..0
            } else {
                occurrence.saturating_sub(k)..band.len().min(occurrence + k + 1)
            };
            if distance == TOO_FAR || distances[near.clone()].iter().any(|&rival| rival < distance) {
                continue;
            }
            let mut rivals = near.filter(|&rival| rival != occurrence && distances[rival] == distance);
            if gaps_and_start(occurrence, true).0 > 0
                && rivals.clone().any(|rival| gaps_and_start(rival, true).0 == 0)
            {
                continue;
            }
            let (gaps, start) = gaps_and_start(occurrence, false);
            if gaps <= 1 || !rivals.any(|rival| gaps_and_start(rival, false).0 < gaps) {
                hits.push(TextHit::new(distance, start, band.start + occurrence, pattern.strand, gaps > 0));
            }
        }
    }
}
