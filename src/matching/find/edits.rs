//! Hits with insertions and deletions: from places that seeds suggest, to distances, to the ends that are reported.

use std::ops::Range;

use super::landau_vishkin::{Diagonals, TOO_FAR};
use super::plan::even_cut;
use super::seeds::Seed;
use super::{Aligner, Hit, Hits, Pattern, Tolerance};
use crate::error::Result;
use crate::index::Index;
use crate::seq::{Packed, Strand};
use crate::sys::cpu::accelerated;
use crate::util::sorter::Sorter;

/// The differences that [`promising`] follows before it lets a place pass.
const FOLLOWED: usize = 8;
/// The ends that are verified at once, at least.
const BAND: usize = if cfg!(test) { 16 } else { 1 << 12 };
/// Indexing a letter for constant-time extensions costs about as much as comparing this many words.
const WORDS_PER_INDEXED_LETTER: f64 = if cfg!(test) { 0.1 } else { 64.0 };

/// A cheap test that every hit passes at one of its seeds. It is blind to gaps.
#[inline(always)]
pub(super) fn promising(
    text: Packed<'_>,
    pattern: &Pattern<'_>,
    seed: &Seed,
    position: usize,
    k: usize,
) -> bool {
    match (seed.even_piece, pattern.masks()) {
        (Some(piece), _) if pattern.is_plain() => {
            passes_suffix_filter(text, pattern, piece, seed.offset, position, k)
        }
        (_, Some(masks)) => masks.may_occur(
            text,
            position.saturating_sub(seed.offset + k)..position + pattern.len - seed.offset + k,
            k,
        ),
        _ => true,
    }
}

/// Among k + 1 pieces with k errors, some piece is exact, has at most one error together with the
/// next, at most two with the next two, and so on to the end (Kärkkäinen and Na, 2007). Most chance
/// places fail that within a step or two. The rest must also match leftward with the errors left.
#[inline(always)]
fn passes_suffix_filter(
    text: Packed<'_>,
    pattern: &Pattern<'_>,
    piece: usize,
    offset: usize,
    position: usize,
    k: usize,
) -> bool {
    let (at, len) = (pattern.start + offset, pattern.len - offset);
    let rightward = |row: usize, column: usize| {
        text.common_prefix(position + column, pattern.packed, at + row, len - row)
    };
    let on_course =
        |errors: usize, row: usize| offset + row >= even_cut(pattern.len, piece + errors + 1, k + 1);
    let Some(spent) = errors_to_reach(len, k - piece, rightward, on_course) else { return false };
    let leftward = |row: usize, column: usize| match position.checked_sub(column) {
        Some(position) => text.common_suffix(position, pattern.packed, at - row, position.min(offset - row)),
        None => 0,
    };
    errors_to_reach(offset, k - spent, leftward, |_, _| true).is_some()
}

/// A lower bound on the differences that `len` letters need from a fixed start, unless that is over
/// `budget` or the furthest row falls off course.
#[inline(always)]
fn errors_to_reach(
    len: usize,
    budget: usize,
    extend: impl Fn(usize, usize) -> usize,
    on_course: impl Fn(usize, usize) -> bool,
) -> Option<usize> {
    const MIDDLE: usize = FOLLOWED + 1;
    // A row of 0 on a diagonal that no path has reached yet is at worst generous.
    let mut rows = [0; 2 * MIDDLE + 1];
    rows[MIDDLE] = extend(0, 0);
    let mut furthest = rows[MIDDLE];
    for errors in 1..=FOLLOWED {
        if furthest == len {
            return Some(errors - 1);
        }
        if errors > budget || !on_course(errors - 1, furthest) {
            return None;
        }
        let mut left = 0;
        for diagonal in MIDDLE - errors..=MIDDLE + errors {
            let row = left.max(rows[diagonal].max(rows[diagonal + 1]) + 1).min(len);
            left = rows[diagonal];
            rows[diagonal] = row + extend(row, (row + diagonal).saturating_sub(MIDDLE));
            furthest = furthest.max(rows[diagonal]);
        }
    }
    Some(FOLLOWED)
}

/// Collects the places of one query, and verifies each neighbourhood of them once.
#[derive(Default)]
pub(super) struct EditVerifier {
    /// A bit for the strand, then where a hit without gaps would end.
    proposed: Sorter<usize>,
    bands: Bands,
}

const STRAND_SHIFT: u32 = usize::BITS - 1;

impl EditVerifier {
    /// Says that there may be hits that end within k of `end`.
    #[inline(always)]
    pub(super) fn propose(&mut self, strand: Strand, end: usize) {
        self.proposed.push((strand as usize) << STRAND_SHIFT | end);
    }

    /// Adds the hits near what was proposed, and forgets it.
    pub(super) fn settle(
        &mut self,
        index: &Index,
        patterns: &[Pattern<'_>],
        tolerance: Tolerance,
        hits: &mut Hits,
    ) -> Result<()> {
        if self.proposed.is_empty() {
            return Ok(());
        }
        let k = tolerance.max_distance;
        let mut proposed = self.proposed.sorted()?.peekable();
        for pattern in patterns {
            let on_strand = |place: &Result<usize>| {
                place.as_ref().map_or(true, |place| place >> STRAND_SHIFT == pattern.strand as usize)
            };
            let ends = std::iter::from_fn(|| proposed.next_if(on_strand))
                .map(|place| place.map(|place| place << 1 >> 1));
            self.bands.verify(
                &Search { index, pattern, tolerance },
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
        index: &Index,
        pattern: &Pattern<'_>,
        tolerance: Tolerance,
        hits: &mut Hits,
    ) -> Result<()> {
        let (search, text) = (Search { index, pattern, tolerance }, index.text());
        match pattern.masks() {
            Some(masks) => self.bands.verify(
                &search,
                masks.scan(text.packed(), text.len(), tolerance.max_distance).map(Ok),
                hits,
            ),
            None => self.bands.verify(&search, std::iter::once(Ok(0..text.len())), hits),
        }
    }
}

struct Search<'a> {
    index: &'a Index,
    pattern: &'a Pattern<'a>,
    tolerance: Tolerance,
}

#[derive(Default)]
struct Bands {
    diagonals: Diagonals,
    aligner: Aligner,
    /// For each end of the band, what is known of its best alignment.
    best: Vec<Best>,
}

#[derive(Clone, Copy)]
enum Best {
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
        search: &Search<'_>,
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

    fn verify_joined(&mut self, search: &Search<'_>, mut ends: Range<usize>, hits: &mut Hits) -> Result<()> {
        let (catalog, k) = (search.index.catalog(), search.tolerance.max_distance);
        ends.end = ends.end.min(search.index.text().len());
        while !ends.is_empty() {
            let record = catalog.span(catalog.record_at(ends.start));
            let own = ends.start.max(record.start + search.pattern.len - k)..ends.end.min(record.end + 1);
            let width = BAND.max(2 * search.pattern.len);
            for first in own.clone().step_by(width) {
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
    fn measure(&mut self, search: &Search<'_>, record: &Range<usize>, band: Range<usize>) -> Result<()> {
        let (text, pattern, k) = (search.index.text(), search.pattern, search.tolerance.max_distance);
        let packed = text.packed();
        let window =
            record.start.max(band.start.saturating_sub(pattern.len + k))..record.end.min(band.end + k);
        let has_gaps = text.gaps().known_after(window.start) < window.len();
        let words = WORDS_PER_INDEXED_LETTER * (pattern.len + window.len()) as f64;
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
                            window.end.saturating_sub(position)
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
        let letter = |symbol: Option<u8>| symbol.map_or(b'N', |symbol| alphabet.decode(symbol));
        let symbols = (0..pattern.len).map(|offset| Some(pattern.packed.symbol(pattern.start + offset)));
        let both: Vec<u8> =
            symbols.chain(window.clone().map(|position| text.symbol(position))).map(letter).collect();
        self.diagonals.fill_by_lce(
            &both,
            pattern.len,
            alphabet,
            k,
            band.start - window.start..band.end - window.start,
        )
    }

    /// Adds the hits among the ends `judged`, given the distances of `band`, which holds their rivals.
    fn report(
        &mut self,
        search: &Search<'_>,
        record_start: usize,
        band: Range<usize>,
        judged: Range<usize>,
        hits: &mut Hits,
    ) {
        let (text, pattern, Tolerance { max_distance: k, all_ends, .. }) =
            (search.index.text(), search.pattern, search.tolerance);
        let Self { diagonals: Diagonals { distances, .. }, aligner, best } = self;
        best.clear();
        best.resize(band.len(), Best::Unknown);
        // Aligning is dear, so with `cheaply` an end that needs it only gets the least count it could have.
        let mut gaps_and_start = |place: usize, cheaply: bool| {
            let (end, distance) = (band.start + place, distances[place]);
            if let Best::Unknown = best[place] {
                let start = end.checked_sub(pattern.len).filter(|&start| start >= record_start);
                let ungapped =
                    start.filter(|&start| pattern.mismatch_offsets(text, start).nth(distance).is_none());
                best[place] = ungapped.map_or(Best::Gapped, |start| Best::Known { gaps: 0, start });
            }
            if let (Best::Gapped, false) = (best[place], cheaply) {
                let (gaps, start) = aligner.best_ending_at(text, pattern, record_start, end, distance);
                best[place] = Best::Known { gaps, start };
            }
            if let Best::Known { gaps, start } = best[place] { (gaps, start) } else { (1, 0) }
        };
        for place in judged.start - band.start..judged.end - band.start {
            let distance = distances[place];
            let near = if all_ends { 0..0 } else { place.saturating_sub(k)..band.len().min(place + k + 1) };
            if distance == TOO_FAR || distances[near.clone()].iter().any(|&rival| rival < distance) {
                continue;
            }
            let mut rivals = near.filter(|&rival| rival != place && distances[rival] == distance);
            if gaps_and_start(place, true).0 > 0
                && rivals.clone().any(|rival| gaps_and_start(rival, true).0 == 0)
            {
                continue;
            }
            let (gaps, start) = gaps_and_start(place, false);
            if gaps <= 1 || !rivals.any(|rival| gaps_and_start(rival, false).0 < gaps) {
                hits.push(Hit::new(distance, start, band.start + place, pattern.strand, gaps > 0));
            }
        }
    }
}
