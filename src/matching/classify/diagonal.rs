//! Aligning a segment on one diagonal of the text.
//!
//! Most alignments have no gap and span the segment, so an XOR and a population count score them. One that differs
//! much at an end or in any word is cut back to its best stretch, from which it can be extended with gaps. The
//! result depends on the diagonal alone, and not on the seed that led to it.

use std::ops::Range;

use super::placement::{EDIT, POINT, Placement};
use super::segments::{LONGEST, Segment};
use crate::matching::align::extension::{Alignment, Scoring, extend_ends};
use crate::seq::{Packed, Queries, Strand, Text};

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
        let (packed, len, skipped) =
            (queries.packed(), self.target.len(), self.target.start.wrapping_sub(self.origin));
        let first = queries.on(self.strand, segment.span.clone()).start + skipped;
        let (mut differing, words) = ([0; LONGEST / 32 + 1], len.div_ceil(32));
        for (word, differing) in differing[..words].iter_mut().enumerate() {
            *differing =
                packed.differing(packed.word(first + 32 * word), text.word(self.target.start + 32 * word));
        }
        if !queries.unknown(segment.query).is_empty() {
            self.mark_unknown(queries, segment, first, &mut differing);
        }
        differing[words - 1] &= packed.first(len - 32 * (words - 1));
        let (mut mismatches, mut most) = (0, 0);
        for word in &differing[..words] {
            (mismatches, most) = (mismatches + word.count_ones() as usize, most.max(word.count_ones()));
        }
        if POINT * (len - mismatches) < wanted {
            return None;
        }
        let at_end = |start: usize| {
            (Packed::new(&differing, crate::Alphabet::Dna).word(start) >> (64 - 2 * END)).count_ones()
        };
        let (stretch, score) = match most <= MOST_IN_WORD && at_end(0).max(at_end(len - END)) <= MOST_AT_END {
            true => (0..len, (POINT * len).saturating_sub(EDIT * mismatches)),
            false => best_stretch(&differing[..words], len),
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

/// The first stretch with the best score, by Kadane's algorithm over the mismatches.
#[inline(always)]
fn best_stretch(differing: &[u64], len: usize) -> (Range<usize>, usize) {
    // A stretch's score is the difference of two levels: that of all bases before its end, and before its start.
    // Each is kept above its offset, so that comparing them breaks ties too.
    const OFFSETS: i64 = 1 << 10;
    let (mut lowest, mut best, mut best_start, mut cost) = (0i64, 0, 0, 0);
    let mut mismatch_at = |base: i64| {
        let level = POINT as i64 * base - cost;
        let ending_here = (level - (lowest >> 10)) * OFFSETS - base;
        best_start = std::hint::select_unpredictable(ending_here > best, lowest % OFFSETS, best_start);
        best = best.max(ending_here);
        cost += EDIT as i64;
        lowest = lowest.min((level - (EDIT - POINT) as i64) * OFFSETS + base + 1);
    };
    for (word, &differing) in differing.iter().enumerate() {
        let mut rest = differing;
        while rest != 0 {
            let zeros = rest.leading_zeros();
            mismatch_at(32 * word as i64 + i64::from(zeros / 2));
            rest ^= 1 << (63 - zeros);
        }
    }
    mismatch_at(len as i64);
    let end = (-best).rem_euclid(OFFSETS);
    (best_start.rem_euclid(OFFSETS) as usize..end as usize, ((best + end) / OFFSETS) as usize)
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
