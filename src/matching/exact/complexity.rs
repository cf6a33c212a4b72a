//! Telling simple sequence, which unrelated genomes share, by its few distinct 3-mers.

use std::ops::Range;

use crate::seq::Packed;

/// A sequence this long never counts as low-complexity.
pub(crate) const ALWAYS_COMPLEX: usize = 100;

/// Whether a stretch of DNA has `min_complexity` distinct 3-mers, or is long. Whatever holds such a
/// stretch is complex too.
#[inline(always)]
pub(in crate::matching) fn is_complex(
    sequence: Packed<'_>,
    stretch: Range<usize>,
    min_complexity: usize,
) -> bool {
    if stretch.len() >= ALWAYS_COMPLEX || min_complexity == 0 {
        return true;
    }
    let (mut seen, last) = (0u64, stretch.end.saturating_sub(2));
    (stretch.start..last).step_by(30).any(|start| {
        let word = sequence.word(start);
        (0..(last - start).min(30)).for_each(|offset| seen |= 1 << (word << (2 * offset) >> 58));
        seen.count_ones() as usize >= min_complexity
    })
}
