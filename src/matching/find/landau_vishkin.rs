//! Edit distances by furthest-reaching diagonals (Landau and Vishkin, 1989).
//!
//! A diagonal of the dynamic-programming table is named for the end in the text that it leads to.
//! For d = 0 to k, each keeps the furthest row that a path with d differences reaches on it: one step
//! from its own or a neighbour's row for d - 1, then along it for as long as the letters match. That
//! is k + 1 longest common extensions for each end, however they are answered.

use std::ops::Range;

use crate::error::Result;
use crate::index::Lce;
use crate::seq::Alphabet;

/// The distance of an end that is further than k from the pattern.
pub(super) const TOO_FAR: usize = usize::MAX;

#[derive(Default)]
pub(super) struct Diagonals {
    rows: Vec<usize>,
    /// For each end, the least distance of the whole pattern to a stretch that ends there.
    pub(super) distances: Vec<usize>,
}

impl Diagonals {
    /// Fills in `distances` for `ends`, in a text that begins at `text_start`. `extend` takes an offset
    /// in the pattern and a position in the text; it can return `None` to give up.
    #[inline(always)]
    pub(super) fn fill(
        &mut self,
        len: usize,
        max_distance: usize,
        text_start: usize,
        ends: Range<usize>,
        mut extend: impl FnMut(usize, usize) -> Option<usize>,
    ) -> Option<()> {
        // Diagonals up to k beyond either side can lead to `ends`; one fewer with each difference spent.
        let width = ends.len() + 2 * max_distance;
        self.rows.clear();
        self.rows.resize(width + 1, 0);
        self.distances.clear();
        self.distances.resize(ends.len(), TOO_FAR);
        for distance in 0..=max_distance {
            let mut left = self.rows[distance.saturating_sub(1)];
            for diagonal in distance..width - distance {
                let before = self.rows[diagonal];
                let mut row = if distance == 0 {
                    0
                } else {
                    left.max(before.max(self.rows[diagonal + 1]) + 1).min(len)
                };
                left = before;
                // Before the text's start nothing matches, which costs what inserting those letters does.
                if row < len
                    && let Some(past_start) =
                        (ends.start + diagonal + row).checked_sub(max_distance + len + text_start)
                {
                    row += extend(row, text_start + past_start)?;
                }
                self.rows[diagonal] = row;
                if row == len
                    && let Some(known) = self.distances.get_mut(diagonal.wrapping_sub(max_distance))
                {
                    *known = distance.min(*known);
                }
            }
        }
        Some(())
    }

    /// The paper's own way, with extensions in constant time. `both` is the pattern, then the text;
    /// `ends` count from the text's start.
    pub(super) fn fill_by_lce(
        &mut self,
        both: &[u8],
        len: usize,
        alphabet: Alphabet,
        max_distance: usize,
        ends: Range<usize>,
    ) -> Result<()> {
        let lce = Lce::new(both, alphabet)?;
        self.fill(len, max_distance, 0, ends, |offset, position| {
            Some(lce.extension(offset, len + position).min(len - offset))
        });
        Ok(())
    }
}

/// Where an approximate occurrence of a pattern ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct End {
    /// The offset in the text just past the occurrence.
    pub end: usize,
    /// The least number of mismatches, insertions and deletions of any occurrence that ends there.
    pub distance: usize,
}

/// Every end of an occurrence of `pattern` in `text` with at most `max_distance` edits, on the
/// forward strand, without an index.
///
/// This is Landau and Vishkin's algorithm on top of [`Lce`]: O(kn) time for n letters of text,
/// however long the pattern and however repetitive the text. A pattern of at most `max_distance`
/// letters has no occurrences.
///
/// ```
/// use sufflow::{Alphabet, landau_vishkin};
///
/// let ends = landau_vishkin(b"GATTACA", b"CCGATACACC", Alphabet::Dna, 1)?;
/// assert_eq!((ends.len(), ends[0].end, ends[0].distance), (1, 8, 1));
/// # Ok::<(), sufflow::Error>(())
/// ```
pub fn landau_vishkin(
    pattern: &[u8],
    text: &[u8],
    alphabet: Alphabet,
    max_distance: usize,
) -> Result<Vec<End>> {
    let mut diagonals = Diagonals::default();
    if pattern.len() > max_distance {
        diagonals.fill_by_lce(
            &[pattern, text].concat(),
            pattern.len(),
            alphabet,
            max_distance,
            1..text.len() + 1,
        )?;
    }
    let ends = (1..).zip(diagonals.distances).map(|(end, distance)| End { end, distance });
    Ok(ends.filter(|end| end.distance != TOO_FAR).collect())
}
