//! The cells of a dot plot that hold a pair of matching bases, for each strand.

use std::ops::Range;

use super::PlottedMatch;
use crate::seq::Strand;

/// The most cells along an axis.
const SIDE: usize = 512;

/// A cell's sides are powers of two, so that two rows can become one as the queries grow.
pub(super) struct Grid {
    pub(super) column_bits: u32,
    pub(super) row_bits: u32,
    /// Row by row, with a bit for each strand.
    cells: Vec<u8>,
}

impl Grid {
    pub(super) fn new(reference_len: usize) -> Self {
        let column_bits = reference_len.div_ceil(SIDE).next_power_of_two().ilog2();
        Self { column_bits, row_bits: 0, cells: vec![0; SIDE * SIDE] }
    }

    pub(super) fn make_room(&mut self, query_len: usize) {
        while SIDE << self.row_bits < query_len {
            for cell in 0..SIDE * SIDE / 2 {
                let lower = cell + cell / SIDE * SIDE;
                self.cells[cell] = self.cells[lower] | self.cells[lower + SIDE];
            }
            self.cells[SIDE * SIDE / 2..].fill(0);
            self.row_bits += 1;
        }
    }

    pub(super) fn mark(&mut self, PlottedMatch { len, query_start, position, strand }: PlottedMatch) {
        let (width, height, mut offset) = (1 << self.column_bits, 1 << self.row_bits, 0);
        while offset < len {
            let (x, to_next_column) = match strand {
                Strand::Forward => (position + offset, width - (position + offset) % width),
                Strand::Reverse => (position + len - 1 - offset, 1 + (position + len - 1 - offset) % width),
            };
            let y = query_start + offset;
            self.cells[(y >> self.row_bits) * SIDE + (x >> self.column_bits).min(SIDE - 1)] |=
                1 << strand as u8;
            offset += to_next_column.min(height - y % height);
        }
    }

    /// The row and the columns of each run of marked cells.
    pub(super) fn runs(&self, strand: Strand) -> impl Iterator<Item = (usize, Range<usize>)> {
        let is_marked = move |cell: &u8| cell >> strand as u8 & 1 == 1;
        self.cells.chunks(SIDE).enumerate().flat_map(move |(row, cells)| {
            let mut end = 0;
            cells.chunk_by(move |one, next| is_marked(one) == is_marked(next)).filter_map(move |run| {
                end += run.len();
                is_marked(&run[0]).then_some((row, end - run.len()..end))
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::cases(20))]

        #[test]
        fn the_marked_cells_are_those_of_the_matching_bases(
            matches in prop::collection::vec((1..900usize, 0..9000usize, 0..2000usize, 0..2u64), 1..9),
        ) {
            let (mut grid, mut pairs) = (Grid::new(3000), Vec::new());
            for (len, query_start, position, strand) in matches {
                let strand = Strand::from_bit(strand);
                grid.make_room(query_start + len);
                grid.mark(PlottedMatch { len, query_start, position, strand });
                let x = |offset| position + if strand == Strand::Forward { offset } else { len - 1 - offset };
                pairs.extend((0..len).map(|offset| (strand, query_start + offset, x(offset))));
            }
            let expected = pairs.into_iter().map(|(strand, y, x)| (strand, y >> grid.row_bits, x >> grid.column_bits));
            let marked = [Strand::Forward, Strand::Reverse].into_iter().flat_map(|strand| {
                grid.runs(strand).flat_map(move |(row, columns)| columns.map(move |column| (strand, row, column)))
            });
            prop_assert_eq!(BTreeSet::from_iter(marked), BTreeSet::from_iter(expected));
        }
    }
}
