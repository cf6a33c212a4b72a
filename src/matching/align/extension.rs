//! Extending a seed into a local alignment, with mismatches and gaps.
//!
//! Each *arm* goes outward from the seed: first as far as the bases agree, then by a dynamic programme in a
//! [band] of diagonals, which drops the cells that fall too far below the best (X-drop). An arm knows nothing of
//! the other, or of bases that it has not reached. So a seed scores no more in a part of a query than in the whole.

mod band;
#[cfg(test)]
pub(crate) mod plain;

use std::ops::Range;

use band::Arm;

use crate::index::{Flank, is_reversed};
use crate::seq::{Gaps, Packed, Strand, Text};
use crate::sys::lanes::{LANES, Lanes, Portable};

/// What the columns of an alignment score.
pub(crate) trait Scoring {
    /// The most that a match scores, and what the others cost. A gap of n bases costs `GAP_OPEN` + n `GAP_BASE`.
    const MATCH: u8;
    const MISMATCH: u8;
    const GAP_OPEN: u8;
    const GAP_BASE: u8;
    /// A cell this far below the best is dropped.
    const DROP: u8;
    /// Whether, of two ends with one score, the further is taken.
    const TAKES_TIES: bool;
    /// An arm that has scored this much is *established*, and its band follows it from diagonal to diagonal.
    const ESTABLISHED: usize;
    /// An arm that is not established ends with the block of rows that takes it this far from the seed.
    const TRIAL: usize;

    /// What the first [`CHUNK`] bases of `next` score where they match. They are at `offset` of an arm, whose bases
    /// before that end `before`.
    fn worths(&self, before: u128, offset: usize, next: u64) -> [u8; 32];

    /// An arm's score may be too low once it has reached this, which is at least [`ESTABLISHED`](Self::ESTABLISHED).
    #[inline(always)]
    fn ceiling(&self) -> usize {
        usize::MAX
    }
}

/// The bases whose worths are worked out together.
pub(crate) const CHUNK: usize = 24;

/// A stretch of a query that is aligned to a stretch of the text.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Alignment {
    /// In the buffer of the queries, on their forward strand.
    pub(crate) query: Range<usize>,
    /// On the forward strand of the text.
    pub(crate) target: Range<usize>,
    pub(crate) strand: Strand,
    pub(crate) score: usize,
}

impl Alignment {
    /// Whether it runs about where the query's k-mer at `at` is paired with a stretch of the text.
    pub(crate) fn passes_near(&self, at: usize, target: Range<usize>, strand: Strand) -> bool {
        if strand != self.strand || !self.query.contains(&at) || !self.target.contains(&target.start) {
            return false;
        }
        let along = match strand {
            Strand::Forward => target.start - self.target.start,
            Strand::Reverse => self.target.end.saturating_sub(target.end),
        };
        let drift = self.query.len().abs_diff(self.target.len()) + self.query.len() / 32;
        along.abs_diff(at - self.query.start) <= drift + LANES
    }
}

/// A k-mer of a query, and how far its alignments may go.
#[derive(Clone)]
pub(crate) struct QuerySeed<'a> {
    pub(crate) queries: Packed<'a>,
    pub(crate) position: usize,
    /// Odd, and at least half the band.
    pub(crate) kmer: usize,
    pub(crate) score: usize,
    pub(crate) within: Range<usize>,
    /// The query's runs of unknown bases.
    pub(crate) unknown: &'a [Range<usize>],
    /// An alignment may be cut short once it has this score and this many bases.
    pub(crate) enough: (usize, usize),
}

impl QuerySeed<'_> {
    /// The strand on which the text has this k-mer at `position`, if it does.
    #[inline(always)]
    pub(crate) fn strand_at(&self, text: Packed<'_>, position: usize) -> Option<Strand> {
        let reverse = is_reversed(text.word(position) ^ self.queries.word(self.position), self.kmer);
        let stored = Flank::new(position, self.kmer, reverse, &(position..position + self.kmer));
        let differences = stored.word(text, 0) ^ self.queries.word(self.position);
        (differences >> (64 - 2 * self.kmer) == 0).then(|| Strand::from_bit(reverse.into()))
    }

    /// Where the exact match that starts with that occurrence ends in the query, up to `limit`.
    pub(crate) fn exact_end(
        &self,
        limit: usize,
        (text, gaps): (Packed<'_>, &Gaps),
        position: usize,
        strand: Strand,
    ) -> usize {
        let stored = Flank::new(position, self.kmer, strand == Strand::Reverse, &gaps.known_around(position));
        let (room, mut len) = (stored.len.min(limit - self.position), 0);
        while len < room {
            let equal = (stored.word(text, len) ^ self.queries.word(self.position + len)).leading_zeros() / 2;
            len += equal as usize;
            if equal < 32 {
                break;
            }
        }
        self.position + len.min(room)
    }

    /// The best alignment through the k-mer's occurrence at `position` of the text. It crosses none of the `gaps`.
    pub(crate) fn extend(
        &self,
        scoring: &impl Scoring,
        (text, gaps): (Packed<'_>, &Gaps),
        position: usize,
        strand: Strand,
    ) -> Alignment {
        let occurrence = Occurrence { text, position, strand, known: gaps.known_around(position) };
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = crate::sys::avx2::Avx2::detect() {
            return avx2.run(
                #[inline(always)]
                || self.extend_with(avx2, scoring, occurrence),
            );
        }
        self.extend_with(Portable, scoring, occurrence)
    }

    #[inline(always)]
    fn extend_with(&self, lanes: impl Lanes, scoring: &impl Scoring, at: Occurrence<'_>) -> Alignment {
        let (kmer, reverse) = (self.kmer, at.strand == Strand::Reverse);
        let known = known_around(self.unknown, self.position, &self.within);
        // Only a damaged index has a k-mer that reaches into a gap.
        let stored = at.known.start..at.known.end.max(at.position + kmer);
        let mut found = Alignment {
            query: self.position..self.position + kmer,
            target: at.position..at.position + kmer,
            strand: at.strand,
            score: self.score,
        };
        for leftward in [false, true] {
            let enough =
                (self.enough.0.saturating_sub(found.score), self.enough.1.saturating_sub(found.query.len()));
            if enough == (0, 0) {
                break;
            }
            let arm = Arm {
                queries: self.queries,
                query: Flank::new(self.position, kmer, leftward, &self.within),
                known: Flank::new(self.position, kmer, leftward, &known).len,
                unknown: self.unknown,
                text: at.text,
                target: Flank::new(at.position, kmer, leftward != reverse, &stored),
                kmer,
                enough,
            };
            let end = arm.extend(lanes, scoring);
            grow(&mut found.query, end.query - kmer, leftward);
            grow(&mut found.target, end.target - kmer, leftward != reverse);
            found.score += end.score;
        }
        found
    }
}

/// The run of known bases that holds a position, as far as it lies `within` a stretch.
#[inline(always)]
fn known_around(unknown: &[Range<usize>], position: usize, within: &Range<usize>) -> Range<usize> {
    let next = unknown.partition_point(|run| run.end <= position);
    next.checked_sub(1).map_or(0, |run| unknown[run].end).max(within.start)
        ..unknown.get(next).map_or(usize::MAX, |run| run.start).min(within.end)
}

/// The bases at each end of an alignment that stand in for a seed: the fewest that an arm can start from.
pub(crate) const STUB: usize = LANES / 2 + 1;

/// Extends an alignment that has no gaps and at least [`STUB`] bases, as far as `within` the query. The query comes with its
/// runs of unknown bases.
pub(crate) fn extend_ends(
    scoring: &impl Scoring,
    query: (Packed<'_>, &[Range<usize>]),
    text: &Text,
    plain: Alignment,
    within: Range<usize>,
) -> Alignment {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = crate::sys::avx2::Avx2::detect() {
        return avx2.run(
            #[inline(always)]
            || extend_ends_with(avx2, scoring, query, text, plain, within),
        );
    }
    extend_ends_with(Portable, scoring, query, text, plain, within)
}

#[inline(always)]
fn extend_ends_with(
    lanes: impl Lanes,
    scoring: &impl Scoring,
    (queries, unknown): (Packed<'_>, &[Range<usize>]),
    text: &Text,
    plain: Alignment,
    within: Range<usize>,
) -> Alignment {
    let (mut found, stored) = (plain.clone(), text.gaps().known_around(plain.target.start));
    let stub =
        |stretch: &Range<usize>, leftward: bool| if leftward { stretch.start } else { stretch.end - STUB };
    for (leftward, outermost) in [(false, plain.query.end - 1), (true, plain.query.start)] {
        let (position, text_leftward) =
            (stub(&plain.query, leftward), leftward != (plain.strand == Strand::Reverse));
        let query = Flank::new(position, STUB, leftward, &within);
        if query.len == STUB {
            continue;
        }
        // Only the bases beyond the stub are looked at.
        let known = known_around(unknown, outermost, &within);
        let known = known.start.min(position)..known.end.max(position + STUB);
        let arm = Arm {
            queries,
            query,
            known: Flank::new(position, STUB, leftward, &known).len,
            unknown,
            text: text.packed(),
            target: Flank::new(stub(&plain.target, text_leftward), STUB, text_leftward, &stored),
            kmer: STUB,
            enough: (usize::MAX, usize::MAX),
        };
        let end = arm.extend(lanes, scoring);
        grow(&mut found.query, end.query - STUB, leftward);
        grow(&mut found.target, end.target - STUB, text_leftward);
        found.score += end.score;
    }
    found
}

/// Where the text has a seed, and the run of known bases around that.
struct Occurrence<'a> {
    text: Packed<'a>,
    position: usize,
    strand: Strand,
    known: Range<usize>,
}

#[inline(always)]
fn grow(range: &mut Range<usize>, by: usize, leftward: bool) {
    if leftward { range.start -= by } else { range.end += by }
}
