//! CRISPR sites: a guide within a distance, next to a PAM that matches exactly.
//!
//! The guide and its PAM are first searched as one pattern, with differences allowed anywhere. Each exact PAM near
//! such a hit is then a candidate, and the guide is aligned outward from it. So a PAM gives at most one site on
//! each strand, and both strands are treated alike.

use super::{Hits, Operation, Pam, Pattern, TextHit};
use crate::error::Result;
use crate::index::AnyIndex;
use crate::seq::{Strand, Text};
use crate::util::sorter::Sorter;

fn accepts(text: &Text, pattern: &Pattern<'_>, offset: usize, position: usize) -> bool {
    text.symbol(position).is_some_and(|base| pattern.bases(offset) >> base & 1 == 1)
}

/// Working memory for turning hits into sites.
#[derive(Default)]
pub(super) struct SiteFinder {
    /// Where a PAM starts, and then a bit for the strand.
    candidates: Sorter<usize>,
    table: BandedTable,
}

impl SiteFinder {
    /// Replaces the hits of guide and PAM together, with every end among them, by the sites.
    pub(super) fn keep_sites(
        &mut self,
        index: &AnyIndex,
        patterns: &[Pattern<'_>],
        pam: Pam,
        edits: bool,
        hits: &mut Hits,
    ) -> Result<()> {
        let (text, max_gaps) = (index.text(), if edits { patterns[0].max_distance } else { 0 });
        self.candidates.clear();
        for hit in hits.sorted()? {
            let (end, strand) = hit.map(|hit| (hit.end(), hit.strand()))?;
            let pattern = &patterns[strand as usize];
            let (back, shift) = if pam.is_leftmost(strand) { (pattern.len, max_gaps) } else { (pam.len, 0) };
            for start in (end.saturating_sub(shift)..=end + shift).filter_map(|end| end.checked_sub(back)) {
                let mut bases = pam.offsets(pattern.len, strand).zip(start..);
                if bases.all(|(offset, position)| accepts(text, pattern, offset, position)) {
                    self.candidates.push(start << 1 | strand as usize);
                }
            }
        }
        hits.clear();
        for candidate in self.candidates.sorted()? {
            let (start, strand) = candidate.map(|bits| (bits >> 1, Strand::from_bit(bits as u64)))?;
            let (pattern, end) = (&patterns[strand as usize], start + pam.len);
            let (record, guide) =
                (index.catalog().span(index.catalog().record_at(start)), pattern.len - pam.len);
            match pam.is_leftmost(strand) {
                true => self.table.fill(guide, record.end - end, max_gaps, |row, column| {
                    accepts(text, pattern, pam.len + row, end + column)
                }),
                false => self.table.fill(guide, start - record.start, max_gaps, |row, column| {
                    accepts(text, pattern, guide - 1 - row, start - 1 - column)
                }),
            }
            let (Cost { distance, gaps }, len) = self.table.best_of_last_row();
            if distance as usize <= pattern.max_distance {
                let span = if pam.is_leftmost(strand) { start..end + len } else { start - len..end };
                hits.push(TextHit::new(distance as usize, span.start, span.end, strand, gaps > 0));
            }
        }
        Ok(())
    }
}

/// The columns of a site's alignment along the text, with the guide's gaps as far left as they go.
pub(super) fn columns(text: &Text, pattern: &Pattern<'_>, pam: Pam, hit: TextHit) -> Vec<Operation> {
    let skipped = if pam.is_leftmost(hit.strand()) { pam.len } else { 0 };
    let (mut row, mut column) = (pattern.len - pam.len, hit.end() - hit.start - pam.len);
    let matches =
        |row: usize, column: usize| accepts(text, pattern, skipped + row, hit.start + skipped + column);
    let (mut table, mut columns) = (BandedTable::default(), vec![Operation::Match; pam.len - skipped]);
    table.fill(row, column, hit.distance, matches);
    while row + column > 0 {
        let here = table.get(row, column);
        let straight = (row > 0 && column > 0).then(|| matches(row - 1, column - 1));
        let operation = match straight {
            Some(true) if table.get(row - 1, column - 1) == here => Operation::Match,
            Some(false) if table.get(row - 1, column - 1).plus(1, 0) == here => Operation::Mismatch,
            _ if column == 0 || row > 0 && table.get(row - 1, column).plus(1, 1) == here => {
                Operation::Insertion
            }
            _ => Operation::Deletion,
        };
        row -= usize::from(operation != Operation::Deletion);
        column -= usize::from(operation != Operation::Insertion);
        columns.push(operation);
    }
    columns.resize(columns.len() + skipped, Operation::Match);
    columns.reverse();
    columns
}

/// The least is the best alignment.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Cost {
    distance: u32,
    gaps: u32,
}

impl Cost {
    const IMPOSSIBLE: Self = Self { distance: u32::MAX, gaps: u32::MAX };

    fn plus(self, distance: u32, gaps: u32) -> Self {
        Self { distance: self.distance.saturating_add(distance), gaps: self.gaps.saturating_add(gaps) }
    }
}

/// The banded table of alignments that start at the first base of both the guide (rows) and the text (columns).
#[derive(Default)]
struct BandedTable {
    cells: Vec<Cost>,
    rows: usize,
    /// The diagonals on either side of the main one.
    band: usize,
}

impl BandedTable {
    fn fill(&mut self, rows: usize, columns: usize, band: usize, matches: impl Fn(usize, usize) -> bool) {
        (self.rows, self.band) = (rows, band);
        self.cells.clear();
        self.cells.resize((rows + 1) * (2 * band + 1), Cost::IMPOSSIBLE);
        for row in 0..=rows {
            for column in row.saturating_sub(band)..=columns.min(row + band) {
                self.cells[row * 2 * band + band + column] = match (row, column) {
                    (0, gaps) | (gaps, 0) => Cost { distance: gaps as u32, gaps: gaps as u32 },
                    _ => {
                        let straight =
                            self.get(row - 1, column - 1).plus((!matches(row - 1, column - 1)).into(), 0);
                        straight.min(self.get(row - 1, column).min(self.get(row, column - 1)).plus(1, 1))
                    }
                };
            }
        }
    }

    fn get(&self, row: usize, column: usize) -> Cost {
        match row.abs_diff(column) <= self.band {
            true => self.cells[row * 2 * self.band + self.band + column],
            false => Cost::IMPOSSIBLE,
        }
    }

    /// The cost of the whole guide, and the bases of text that it takes: the fewest, on a tie.
    fn best_of_last_row(&self) -> (Cost, usize) {
        let columns = self.rows.saturating_sub(self.band)..=self.rows + self.band;
        columns.map(|column| (self.get(self.rows, column), column)).fold((Cost::IMPOSSIBLE, 0), Ord::min)
    }
}
