//! The best alignment that ends at a given position, and its CIGAR.

use super::{Operation, Pattern, TextHit, pam};
use crate::index::AnyIndex;
use crate::seq::Text;

/// A cell holds the distance, the gap bases, and how much earlier than the latest possible its
/// alignment starts, in that order of weight; so the least cell is the best alignment.
const FIELD: u32 = 21;
const MISMATCH: u64 = 1 << (2 * FIELD);
const GAP: u64 = MISMATCH | 1 << FIELD;
const IMPOSSIBLE: u64 = 1 << 63;

/// Working memory for alignments.
#[derive(Default)]
pub(crate) struct Aligner {
    /// For each diagonal of the band, the cell in the row under way.
    cells: Vec<u64>,
    /// For each diagonal, the mismatches of the next rows, the first in the highest symbol.
    mismatches: Vec<u64>,
    /// For each row and diagonal, the last column of the cell's alignment.
    steps: Vec<Operation>,
    cigar: Vec<(Operation, usize)>,
}

impl Aligner {
    /// The runs of a hit's alignment, with gaps as far left as they go. `patterns` has its query on each strand.
    pub(crate) fn cigar(
        &mut self,
        index: &AnyIndex,
        patterns: &[Pattern<'_>],
        hit: TextHit,
    ) -> &[(Operation, usize)] {
        let pattern = &patterns[hit.strand() as usize];
        self.cigar.clear();
        if let Some(pam) = pattern.pam.filter(|_| hit.gapped()) {
            pam::columns(index.text(), pattern, pam, hit).into_iter().for_each(|column| self.push(column, 1));
        } else if hit.gapped() {
            let rows = self.fill(index.text(), pattern, hit.start, hit.end(), hit.distance);
            self.push(Operation::Match, pattern.len - rows);
            self.trace_back(rows, hit.distance);
        } else {
            let mut done = 0;
            for offset in pattern.mismatch_offsets(index.text(), hit.start).take(hit.distance) {
                self.push(Operation::Match, offset - done);
                self.push(Operation::Mismatch, 1);
                done = offset + 1;
            }
            self.push(Operation::Match, pattern.len - done);
        }
        &self.cigar
    }

    /// The gap bases and the start of the best alignment that ends at `end`, whose distance is known.
    pub(super) fn best_ending_at(
        &mut self,
        text: &Text,
        pattern: &Pattern<'_>,
        record_start: usize,
        end: usize,
        distance: usize,
    ) -> (usize, usize) {
        self.fill(text, pattern, record_start, end, distance);
        let field = |number: u32| (self.cells[distance] >> (number * FIELD)) as usize & ((1 << FIELD) - 1);
        (field(1), (end + distance).saturating_sub(pattern.len + field(0)))
    }

    /// Fills the band of `distance` diagonals on either side of the one to `end`, for alignments that
    /// start at `earliest` or later. Returns the number of rows: the pattern's matching tail needs none.
    fn fill(
        &mut self,
        text: &Text,
        pattern: &Pattern<'_>,
        earliest: usize,
        end: usize,
        distance: usize,
    ) -> usize {
        let (packed, width) = (text.packed(), 2 * distance + 1);
        // The position after `row` bases on a diagonal; `None` before the earliest start.
        let position = |row: usize, diagonal: usize| {
            (end + row + diagonal)
                .checked_sub(pattern.len + distance)
                .filter(|&position| position >= earliest)
        };
        let last_mismatch = position(0, distance).map(|start| pattern.mismatch_offsets(text, start).last());
        let rows = last_mismatch.flatten().map_or(pattern.len, |offset| offset + 1);
        self.cells.clear();
        self.cells.extend(
            (0..width).map(|diagonal| {
                position(0, diagonal).map_or(IMPOSSIBLE, |_| (2 * distance - diagonal) as u64)
            }),
        );
        self.cells.push(IMPOSSIBLE);
        self.mismatches.resize(width, 0);
        self.steps.resize(rows * width, Operation::Match);
        let (symbol_bits, first_symbol) = (packed.bits(1), packed.first(1));
        for (row, steps) in self.steps.chunks_exact_mut(width).enumerate() {
            // In the first rows, a diagonal may enter the text in the middle of a word.
            if row % packed.per_word() == 0 || position(row - 1, 0).is_none() {
                for (diagonal, word) in self.mismatches.iter_mut().enumerate() {
                    *word = position(row, diagonal)
                        .map_or(0, |position| mismatches(text, pattern, row, position));
                }
            }
            let mut left = IMPOSSIBLE;
            for (diagonal, step) in steps.iter_mut().enumerate() {
                let differs = self.mismatches[diagonal] & first_symbol != 0;
                self.mismatches[diagonal] <<= symbol_bits;
                let straight = self.cells[diagonal] + u64::from(differs) * MISMATCH;
                let (inserted, deleted) = (self.cells[diagonal + 1] + GAP, left + GAP);
                left = straight.min(inserted).min(deleted).min(IMPOSSIBLE);
                self.cells[diagonal] = left;
                // Going back, a tie takes the straight step, which pushes gaps to the left.
                let kind =
                    if left == straight { usize::from(differs) } else { 2 + usize::from(left != inserted) };
                *step =
                    [Operation::Match, Operation::Mismatch, Operation::Insertion, Operation::Deletion][kind];
            }
        }
        rows
    }

    fn trace_back(&mut self, mut row: usize, distance: usize) {
        let (width, mut diagonal) = (2 * distance + 1, distance);
        while row > 0 && diagonal < width {
            let step = self.steps[(row - 1) * width + diagonal];
            self.push(step, 1);
            (row, diagonal) = match step {
                Operation::Match | Operation::Mismatch => (row - 1, diagonal),
                Operation::Insertion => (row - 1, diagonal + 1),
                Operation::Deletion => (row, diagonal.wrapping_sub(1)),
            };
        }
        self.cigar.reverse();
    }

    #[inline]
    fn push(&mut self, operation: Operation, len: usize) {
        match self.cigar.last_mut() {
            Some((last, run)) if *last == operation => *run += len,
            _ if len > 0 => self.cigar.push((operation, len)),
            _ => {}
        }
    }
}

/// A word's worth of mismatches, with those at unknown bases.
fn mismatches(text: &Text, pattern: &Pattern<'_>, offset: usize, position: usize) -> u64 {
    let packed = text.packed();
    let gaps = text.gaps().within(position..position + packed.per_word());
    gaps.fold(pattern.mismatches(offset, packed.word(position)), |word, gap| {
        word | packed.first(gap.end - position) & !packed.first(gap.start - position)
    })
}
