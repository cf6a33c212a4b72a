//! The suffix array and its LCP array as a stream, over an index that need not fit in memory.
//!
//! From one position of the text to the next, the LCP with the row before falls by at most one. So
//! its values at every 256th position (the sparse PLCP array of Kärkkäinen, Manzini and Puglisi,
//! 2009) bound all others from below, and what is left to compare is a few words a row on any text.

use std::ops::Range;

use crate::error::Result;
use crate::index::Index;
use crate::seq::Text;
use crate::util::progress::Reporter;
use crate::util::sizes::Sizes;
use crate::util::units::count;

/// How many rows ahead the text is prefetched.
const AHEAD: usize = 24;

/// A row of the suffix array.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Suffix {
    pub(crate) position: usize,
    /// Up to its record's end or the first unknown base.
    pub(crate) len: usize,
    /// How far it agrees with the row before.
    pub(crate) lcp: usize,
}

/// The bytes that the samples of a text take.
pub(super) fn memory(text_len: usize) -> usize {
    size_of::<usize>() * text_len.div_ceil(1 << Sizes::SHIPPED.lcp_sampling_bits)
}

/// Passes every row to `visit`, in order. `task` is what the progress display calls it.
#[inline]
pub(crate) fn for_each_suffix(
    index: &Index,
    task: &str,
    progress: Reporter,
    mut visit: impl FnMut(Suffix) -> Result<()>,
) -> Result<()> {
    let (rows, text) = (index.rows(), index.text());
    let (packed, progress) = (text.packed(), progress.start(task, Some(rows.len())));
    let (samples, bits) = (sample(index), index.sizes().lcp_sampling_bits);
    let mut before = Suffix { position: 0, len: 0, lcp: 0 };
    for portion in portions(index) {
        progress.update(portion.start, || format!("{} suffixes", count(portion.start)));
        for row in portion.clone() {
            packed.prefetch(rows.position(row + AHEAD));
            let position = rows.position(row);
            let len = text.gaps().known_after(position);
            let limit = len.min(before.len);
            let difference = packed.word(position) ^ packed.word(before.position);
            let mut lcp = packed.symbols_in(difference.leading_zeros());
            if difference == 0 && lcp < limit {
                lcp =
                    samples[position >> bits].saturating_sub(position & ((1 << bits) - 1)).clamp(lcp, limit);
                lcp += packed.common_prefix(position + lcp, packed, before.position + lcp, limit - lcp);
            }
            before = Suffix { position, len, lcp: lcp.min(limit) };
            visit(before)?;
        }
        release(index, portion);
    }
    Ok(())
}

/// The base before a position; `None` at a record's start and after an unknown base.
#[inline]
pub(super) fn left_of(text: &Text, position: usize) -> Option<u8> {
    text.symbol(position.checked_sub(1)?)
}

/// Passes on the positions of some rows, and leaves none of their pages resident if they are many.
pub(super) fn for_each_position(index: &Index, rows: Range<usize>, mut visit: impl FnMut(usize)) {
    let resident = index.sizes().resident_rows;
    for start in rows.clone().step_by(resident) {
        let portion = start..rows.end.min(start + resident);
        portion.clone().for_each(|row| visit(index.rows().position(row)));
        if rows.len() > resident {
            release(index, portion);
        }
    }
}

fn portions(index: &Index) -> impl Iterator<Item = Range<usize>> {
    let (rows, resident) = (index.rows().len(), index.sizes().resident_rows);
    (0..rows).step_by(resident).map(move |start| start..rows.min(start + resident))
}

/// The kernel also maps the pages around a fault, and so brings back some that were released before.
fn release(index: &Index, portion: Range<usize>) {
    index.release_rows(portion.start.saturating_sub(2 * index.sizes().resident_rows)..portion.end);
}

fn sample(index: &Index) -> Vec<usize> {
    let (text, packed, bits) = (index.text(), index.text().packed(), index.sizes().lcp_sampling_bits);
    // First each sampled suffix's predecessor; a gap stands for none.
    let mut before = text.len() - 1;
    let mut samples = vec![before; text.len().div_ceil(1 << bits)];
    for_each_position(index, 0..index.rows().len(), |position| {
        if position.trailing_zeros() >= bits {
            samples[position >> bits] = before;
        }
        before = position;
    });
    let mut lcp = 0usize;
    for (sample, position) in samples.iter_mut().zip((0..).step_by(1 << bits)) {
        let limit = text.gaps().known_after(position).min(text.gaps().known_after(*sample));
        lcp = lcp.saturating_sub(1 << bits).min(limit);
        lcp += packed.common_prefix(position + lcp, packed, *sample + lcp, limit - lcp);
        *sample = lcp;
    }
    samples
}
