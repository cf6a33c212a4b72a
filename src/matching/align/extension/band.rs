//! One arm of an extension, with a row of the dynamic programme in one vector.
//!
//! A row is a base of the query, and a lane is a diagonal. A cell holds how far its score is above the level at
//! which cells are dropped, so a byte is enough for an alignment of any length, and 0 is a cell that was dropped.
//! That level rises with the best score after each block of rows.

use std::ops::Range;

use super::{CHUNK, Scoring};
use crate::index::Flank;
use crate::seq::Packed;
use crate::sys::lanes::{LANES, Lanes};

pub(super) const BLOCK: usize = 8;
/// The lane of the seed's diagonal.
pub(super) const CENTRE: usize = 7;
/// The band is moved when the best cell of a block's last row is in none of these lanes.
pub(super) const MIDDLE: Range<usize> = 5..10;

/// A seed and what follows it, in the query and in the text. Offsets count from the seed's first base.
pub(super) struct Arm<'a> {
    pub(super) queries: Packed<'a>,
    pub(super) query: Flank,
    /// The offset of its first unknown base, or its length.
    pub(super) known: usize,
    pub(super) unknown: &'a [Range<usize>],
    pub(super) text: Packed<'a>,
    pub(super) target: Flank,
    pub(super) kmer: usize,
    /// It may end once it has this score and this many bases beyond the seed.
    pub(super) enough: (usize, usize),
}

/// The offsets at which an arm ends, and its score.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct ArmEnd {
    pub(super) query: usize,
    pub(super) target: usize,
    pub(super) score: usize,
}

impl Arm<'_> {
    /// Of a row's cells with the best score, it ends at that in the lowest lane.
    #[inline(always)]
    pub(super) fn extend<L: Lanes, S: Scoring>(&self, lanes: L, scoring: &S) -> ArmEnd {
        const { assert!(CHUNK * S::MATCH as usize <= 255) };
        const { assert!(S::DROP as usize + BLOCK * S::MATCH as usize + S::MISMATCH as usize <= 255) };
        let mut before = u128::from(self.query.word(self.queries, 0) >> (64 - 2 * self.kmer));
        let mut end = self.while_equal(scoring, &mut before);
        // Of the current chunk.
        let (mut bases, mut unknown, mut worths, mut used) = (0, 0, [0; 32], CHUNK);
        // The offset of the next row, and that in the text of what its lane 0 compares it with.
        let (mut row, mut column) = (end.query, end.query.wrapping_sub(CENTRE));
        let mut cells = with_deletions::<L, S>(lanes, lanes.up::<{ CENTRE as i32 }>(first(lanes, S::DROP)));
        let mut insertions = lanes.splat(0);
        // Which cell is the best is worked out only at the end, from the last block that had it.
        let (mut blocks, mut current, mut best) = ([[cells; BLOCK]; 2], 0, None::<(usize, usize, u8)>);
        while row < self.limit::<S>(end.score)
            && !self.is_enough(end.score, best.map_or(end.query, |(row, ..)| row))
        {
            if used == CHUNK {
                (bases, unknown) = self.bases(row);
                (worths, used) = (scoring.worths(before, row, bases), 0);
                before = before << (2 * CHUNK) | u128::from(bases >> (64 - 2 * CHUNK));
            }
            let (text, beyond) = self.targets(column);
            let mut top = lanes.splat(0);
            for (step, stored) in blocks[current].iter_mut().enumerate() {
                let base = (bases << (2 * step) >> 62) as u8;
                let unknown = ((unknown << (2 * step)) as i64 >> 63) as u32;
                let differences = (text << (2 * step) >> 32) as u32 ^ (u32::from(base) * 0x5555_5555);
                let differences = differences | (beyond << (2 * step) >> 32) as u32 | unknown;
                let gains = lanes.where_equal(differences, worths[(used + step) % 32] + S::MISMATCH);
                let diagonal = lanes.subtract(lanes.add(cells, gains), lanes.splat(S::MISMATCH));
                let opened = match S::GAP_OPEN {
                    0 => cells,
                    cost => lanes.max(insertions, lanes.subtract(cells, lanes.splat(cost))),
                };
                insertions = lanes.subtract(lanes.down(opened), lanes.splat(S::GAP_BASE));
                cells =
                    with_deletions::<L, S>(lanes, lanes.max(lanes.unless_zero(diagonal, cells), insertions));
                (top, *stored) = (lanes.max(top, cells), cells);
            }
            (bases, unknown, used) = (bases << (2 * BLOCK), unknown << (2 * BLOCK), used + BLOCK);
            let top = lanes.greatest(top);
            let rise = lanes.subtract(top, lanes.splat(S::DROP));
            let top = lanes.store(top)[0];
            if top > S::DROP || (S::TAKES_TIES && top == S::DROP) {
                (best, current) = (Some((row, column, top)), 1 - current);
                end.score += usize::from(top - S::DROP);
            }
            (row, column) = (row + BLOCK, column.wrapping_add(BLOCK));
            (cells, insertions) = (lanes.subtract(cells, rise), lanes.subtract(insertions, rise));
            let highest = lanes.store(lanes.greatest(cells))[0];
            if highest == 0 {
                break;
            }
            let lane = lanes.lanes_of(cells, highest).trailing_zeros() as usize;
            if end.score >= S::ESTABLISHED && !MIDDLE.contains(&lane) {
                (cells, insertions) = (centred(lanes, cells, lane), centred(lanes, insertions, lane));
                column = column.wrapping_add(lane).wrapping_sub(CENTRE);
            }
        }
        if let Some((row, column, top)) = best {
            for step in (0..BLOCK).map(|nth| if S::TAKES_TIES { BLOCK - 1 - nth } else { nth }) {
                let lane = lanes.lanes_of(blocks[1 - current][step], top).trailing_zeros() as usize;
                if lane < LANES {
                    (end.query, end.target) = (row + step + 1, column.wrapping_add(step + lane + 1));
                    break;
                }
            }
        }
        end
    }

    /// The offset from which an arm with this score starts no block.
    #[inline(always)]
    fn limit<S: Scoring>(&self, score: usize) -> usize {
        if score >= S::ESTABLISHED {
            self.query.len
        } else {
            self.query.len.min(self.kmer.saturating_add(S::TRIAL))
        }
    }

    #[inline(always)]
    fn is_enough(&self, score: usize, offset: usize) -> bool {
        score >= self.enough.0 && offset - self.kmer >= self.enough.1
    }

    /// The arm as far as the bases agree. Those are appended to `before`.
    #[inline(always)]
    fn while_equal<S: Scoring>(&self, scoring: &S, before: &mut u128) -> ArmEnd {
        let (mut offset, mut score) = (self.kmer, 0);
        loop {
            let room =
                self.limit::<S>(score).min(self.known).min(self.target.len).saturating_sub(offset).min(CHUNK);
            let bases = self.query.word(self.queries, offset);
            let equal = room.min((bases ^ self.target.word(self.text, offset)).leading_zeros() as usize / 2);
            if equal > 0 && score < scoring.ceiling() {
                let worths = scoring.worths(*before, offset, bases);
                let taken =
                    (0..32).map(|base: u8| if base < equal as u8 { worths[usize::from(base)] } else { 0 });
                score += usize::from(taken.fold(0, u8::wrapping_add));
            }
            if equal > 0 {
                *before = *before << (2 * equal) | u128::from(bases >> (64 - 2 * equal));
                offset += equal;
            }
            if equal == 0 || equal < room || self.is_enough(score, offset) {
                return ArmEnd { query: offset, target: offset, score };
            }
        }
    }

    /// A chunk of the query's bases, and set bits for those that are unknown or past its end, which read as A.
    #[inline(always)]
    fn bases(&self, offset: usize) -> (u64, u64) {
        let end = self.query.len.min(offset + CHUNK);
        let mut unknown = !self.queries.first(end - offset);
        if self.known < end {
            unknown |= self.unknown_bases(offset..end);
        }
        (self.query.word(self.queries, offset) & !unknown, unknown)
    }

    #[cold]
    fn unknown_bases(&self, offsets: Range<usize>) -> u64 {
        let (first, last) = (self.query.position(offsets.start), self.query.position(offsets.end - 1));
        let positions = first.min(last)..first.max(last) + 1;
        let runs = &self.unknown[self.unknown.partition_point(|run| run.end <= positions.start)..];
        let runs = runs.iter().take_while(|run| run.start < positions.end);
        let unknown = runs.flat_map(|run| run.start.max(positions.start)..run.end.min(positions.end));
        unknown.fold(0, |bits, position| bits | 3 << (62 - 2 * position.abs_diff(first)))
    }

    /// The text's bases from an offset on, and set bits for those past its end. Those never match, so no best
    /// cell is among them.
    #[inline(always)]
    fn targets(&self, offset: usize) -> (u64, u64) {
        let offset = offset.min(self.target.len);
        (self.target.word(self.text, offset), !self.text.first(self.target.len - offset))
    }
}

#[inline(always)]
fn first<L: Lanes>(lanes: L, value: u8) -> L::Vector {
    lanes.load(u128::from(value).to_le_bytes())
}

/// Lets each cell be reached from the lanes below it by passing over bases of the text, in steps that double.
#[inline(always)]
fn with_deletions<L: Lanes, S: Scoring>(lanes: L, cells: L::Vector) -> L::Vector {
    let cost = |bases: u8| lanes.splat(bases.saturating_mul(S::GAP_BASE));
    let mut gapped = lanes.subtract(cells, lanes.splat(S::GAP_OPEN));
    // The first two steps are taken side by side, since each row waits for the last.
    gapped = lanes.max(
        lanes.max(gapped, lanes.subtract(lanes.up::<1>(gapped), cost(1))),
        lanes.max(
            lanes.subtract(lanes.up::<2>(gapped), cost(2)),
            lanes.subtract(lanes.up::<3>(gapped), cost(3)),
        ),
    );
    gapped = lanes.max(gapped, lanes.subtract(lanes.up::<4>(gapped), cost(4)));
    if usize::from(S::DROP) + BLOCK * usize::from(S::MATCH) > 8 * usize::from(S::GAP_BASE) {
        gapped = lanes.max(gapped, lanes.subtract(lanes.up::<8>(gapped), cost(8)));
    }
    if S::GAP_OPEN == 0 { gapped } else { lanes.max(cells, gapped) }
}

/// Moves the value in `lane` to the centre, and the others with it.
#[inline(always)]
fn centred<L: Lanes>(lanes: L, cells: L::Vector, lane: usize) -> L::Vector {
    let cells = u128::from_le_bytes(lanes.store(cells));
    let moved = if lane > CENTRE { cells >> (8 * (lane - CENTRE)) } else { cells << (8 * (CENTRE - lane)) };
    lanes.load(moved.to_le_bytes())
}
