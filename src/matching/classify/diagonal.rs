//! Aligning a segment on one diagonal of the text.
//!
//! Most alignments have no gap and span the segment, so an XOR and a population count score them. One that differs
//! much at an end or in any word is cut back to its best stretch, from which it can be extended with gaps. The
//! result depends on the diagonal alone, and not on the seed that led to it.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::placement::{EDIT, POINT, Placement};
use super::segments::{LONGEST, Segment};
use crate::matching::align::extension::{Alignment, Scoring, extend_ends};
use crate::seq::{Alphabet, Packed, Queries, Strand, Text};

/// An alignment spans its diagonal if neither end of so many bases has more mismatches than this, nor any 32 more
/// than that.
pub(super) const END: usize = 8;
pub(super) const MOST_AT_END: u32 = 2;
pub(super) const MOST_IN_WORD: u32 = 10;
/// Fewer bases than these beyond its best stretch cannot pay for a gap.
pub(super) const WORTH_A_GAP: usize = 6;

pub(super) struct Megablast;

impl Scoring for Megablast {
    const MATCH: u8 = POINT as u8;
    const MISMATCH: u8 = (EDIT - POINT) as u8;
    const GAP_OPEN: u8 = 0;
    const GAP_BASE: u8 = (EDIT - POINT / 2) as u8;
    const DROP: u8 = 20 * POINT as u8;
    const TAKES_TIES: bool = false;
    const ESTABLISHED: usize = 0;
    const TRIAL: usize = 0;

    #[inline(always)]
    fn worths(&self, _: u128, _: usize, _: u64) -> [u8; 32] {
        [Self::MATCH; 32]
    }
}

/// A segment, as read on one strand, laid along the text.
#[derive(Clone)]
pub(super) struct Diagonal {
    pub(super) strand: Strand,
    /// Where the segment's first base on that strand would lie. It wraps if that is before the text.
    pub(super) origin: usize,
    /// The positions that it is compared with: those in one run of known bases.
    pub(super) target: Range<usize>,
}

impl Diagonal {
    /// The best alignment without gaps, with its position in the text. `None` only if it scores less than `wanted`.
    #[inline(always)]
    pub(super) fn align(
        &self,
        queries: &Queries,
        segment: &Segment,
        text: Packed<'_>,
        wanted: usize,
    ) -> Option<Placement> {
        match self.target.len() <= 160 {
            true => self.align_words::<5>(queries, segment, text, wanted),
            false => self.align_words::<{ LONGEST / 32 }>(queries, segment, text, wanted),
        }
    }

    /// Its loops have a fixed length, so that they have no branch.
    #[inline(always)]
    fn align_words<const N: usize>(
        &self,
        queries: &Queries,
        segment: &Segment,
        text: Packed<'_>,
        wanted: usize,
    ) -> Option<Placement> {
        let (packed, len, skipped) =
            (queries.packed(), self.target.len(), self.target.start.wrapping_sub(self.origin));
        let first = queries.on(self.strand, segment.span.clone()).start + skipped;
        let (own, stored) = (packed.words_from::<N>(first), text.words_from::<N>(self.target.start));
        let (mut differing, mut mismatches, mut most) = ([0; LONGEST / 32 + 2], 0, 0);
        if !queries.unknown(segment.query).is_empty() {
            self.mark_unknown(queries, segment, first, &mut differing);
        }
        for word in 0..N {
            differing[word] |=
                packed.differing(own[word], stored[word]) & packed.first(len.saturating_sub(32 * word));
            let count = differing[word].count_ones();
            (mismatches, most) = (mismatches + count as usize, most.max(count));
        }
        if POINT * (len - mismatches) < wanted {
            return None;
        }
        let at_end = |start: usize| {
            (Packed::new(&differing, Alphabet::Dna).word(start) >> (64 - 2 * END)).count_ones()
        };
        let (stretch, score) = match most <= MOST_IN_WORD && at_end(0).max(at_end(len - END)) <= MOST_AT_END {
            true => (0..len, (POINT * len).saturating_sub(EDIT * mismatches)),
            false => best_stretch(&mut differing, len),
        };
        let start = match self.strand {
            Strand::Forward => skipped + stretch.start,
            Strand::Reverse => segment.span.len() - skipped - stretch.end,
        };
        Some(Placement {
            position: (self.target.start + stretch.start) as u64,
            start: start as u16,
            len: stretch.len() as u16,
            target_len: stretch.len() as u16,
            score: score as u16,
            is_reverse: self.strand as u16,
            ..Placement::default()
        })
    }

    /// An unknown base is packed as A, but matches nothing.
    #[cold]
    fn mark_unknown(&self, queries: &Queries, segment: &Segment, first: usize, differing: &mut [u64]) {
        let runs = queries.unknown(segment.query);
        let runs = runs[runs.partition_point(|run| run.end <= segment.span.start)..].iter();
        for run in runs
            .take_while(|run| run.start < segment.span.end)
            .map(|run| queries.on(self.strand, run.clone()))
        {
            for base in run.start.max(first) - first..run.end.saturating_sub(first).min(self.target.len()) {
                differing[base / 32] |= 1 << (62 - 2 * (base % 32));
            }
        }
    }
}

/// The first and shortest stretch with the best score, by Kadane's algorithm. Such a stretch starts and ends with a run
/// of three matches, so only those runs are visited, of which unrelated sequence has few.
#[inline(always)]
fn best_stretch(differing: &mut [u64; LONGEST / 32 + 2], len: usize) -> (Range<usize>, usize) {
    const LOWER_BITS: u64 = 0x5555_5555_5555_5555;
    differing[len / 32] |= LOWER_BITS >> (2 * (len % 32));
    differing[len / 32 + 1] = LOWER_BITS;
    let mismatches = Packed::new(differing, Alphabet::Dna);
    // A stretch's score is the difference of two levels: the score of all bases before its end, and before its start.
    let (mut lowest, mut best, mut before) = ((isize::MAX, 0), (0, 0, 0), 0);
    for word in 0..len.div_ceil(32) {
        let (own, next) = (differing[word], differing[word + 1]);
        let previous = own >> 2 | word.checked_sub(1).map_or(1, |word| differing[word]) << 62;
        let mut starts = previous & !(own | own << 2 | next >> 62 | own << 4 | next >> 60);
        while starts != 0 {
            let zeros = starts.leading_zeros();
            starts ^= 1 << (63 - zeros);
            let start = 32 * word + zeros as usize / 2;
            let level = (POINT * start) as isize
                - EDIT as isize * (before + (own >> (63 - zeros)).count_ones() as isize);
            let mut end = start;
            while mismatches.word(end) == 0 {
                end += 32;
            }
            end += mismatches.word(end).leading_zeros() as usize / 2;
            lowest = select_unpredictable(level <= lowest.0, (level, start), lowest);
            let score = (level - lowest.0) as usize + POINT * (end - start);
            best = select_unpredictable(score > best.0, (score, lowest.1, end), best);
        }
        before += own.count_ones() as isize;
    }
    (best.1..best.2, best.0)
}

/// The bases of a segment before an alignment and after it, where there are enough to try gaps.
#[inline(always)]
pub(super) fn open_ends(placement: &Placement, segment: &Segment) -> [usize; 2] {
    let stretch = placement.stretch();
    [stretch.start, segment.span.len() - stretch.end].map(|rest| if rest >= WORTH_A_GAP { rest } else { 0 })
}

/// Extends an alignment with gaps, at the ends that are open. Its genome starts at `offset` of the text.
pub(super) fn extend(
    placement: &mut Placement,
    queries: &Queries,
    segment: &Segment,
    text: &Text,
    offset: usize,
) {
    let (start, position) =
        (segment.span.start + usize::from(placement.start), offset + placement.position as usize);
    let plain = Alignment {
        query: start..start + usize::from(placement.len),
        target: position..position + usize::from(placement.target_len),
        strand: placement.strand(),
        score: placement.score.into(),
    };
    let [before, after] = open_ends(placement, segment);
    let within = plain.query.start - before..plain.query.end + after;
    let found =
        extend_ends(&Megablast, (queries.packed(), queries.unknown(segment.query)), text, plain, within);
    *placement = Placement {
        position: (found.target.start - offset) as u64,
        start: (found.query.start - segment.span.start) as u16,
        len: found.query.len() as u16,
        target_len: found.target.len() as u16,
        has_gaps: (found.score > placement.score.into()).into(),
        score: found.score as u16,
        ..*placement
    };
}
