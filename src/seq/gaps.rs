//! The positions in a text where no match can be: unknown bases and the ends of records.

use std::ops::Range;

/// Sorted, disjoint runs of positions, behind a directory that stays in the cache.
pub(crate) struct Gaps {
    /// Ends with a run that covers everything past the text.
    runs: Vec<Range<usize>>,
    /// For each block of positions, the first run that ends after the block starts.
    directory: Vec<u32>,
    block_bits: u32,
}

impl Gaps {
    pub(crate) fn new(mut runs: Vec<Range<usize>>, text_len: usize) -> Self {
        runs.reserve_exact(1);
        runs.push(text_len..usize::MAX);
        let blocks = (runs.len() * 16).min(16_384).max(runs.len());
        let block_bits = (text_len / blocks + 1).next_power_of_two().ilog2();
        let mut run = 0;
        let directory = (0..(text_len >> block_bits) + 2)
            .map(|block| {
                while runs[run].end <= block << block_bits {
                    run += 1;
                }
                run as u32
            })
            .collect();
        Self { runs, directory, block_bits }
    }

    /// The memory that `runs` runs take, at most.
    pub(crate) fn memory(runs: usize) -> usize {
        runs * (size_of::<Range<usize>>() + size_of::<u32>())
    }

    pub(crate) fn runs(&self) -> &[Range<usize>] {
        &self.runs[..self.runs.len() - 1]
    }

    /// The index of the first run that ends after `position`.
    #[inline(always)]
    fn next(&self, position: usize) -> usize {
        let block = (position >> self.block_bits).min(self.directory.len() - 2);
        let first = self.directory[block] as usize;
        if self.runs[first].end > position {
            return first;
        }
        let last = self.directory[block + 1] as usize;
        first + self.runs[first..last].partition_point(|run| run.end <= position)
    }

    /// How many known bases there are from `position` on.
    #[inline(always)]
    pub(crate) fn known_after(&self, position: usize) -> usize {
        self.runs[self.next(position)].start.saturating_sub(position)
    }

    /// How many known bases there are just before the known base at `position`.
    #[inline(always)]
    pub(crate) fn known_before(&self, position: usize) -> usize {
        position - self.next(position).checked_sub(1).map_or(0, |run| self.runs[run].end)
    }

    /// The run of known bases that holds `position`; in a gap, the empty range at it.
    #[inline(always)]
    pub(crate) fn known_around(&self, position: usize) -> Range<usize> {
        let next = self.next(position);
        match self.runs[next].start {
            end if end <= position => position..position,
            end => next.checked_sub(1).map_or(0, |run| self.runs[run].end)..end,
        }
    }

    /// The parts of `range` that lie in gaps.
    pub(crate) fn within(&self, range: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        self.runs[self.next(range.start)..]
            .iter()
            .take_while(move |run| run.start < range.end)
            .map(move |run| run.start.max(range.start)..run.end.min(range.end))
    }

    /// The parts of `range` that lie between gaps.
    pub(crate) fn between(&self, range: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        between(&self.runs[self.next(range.start)..], range)
    }
}

/// The parts of `range` outside the sorted `runs`, none of which ends before it starts.
#[inline]
pub(super) fn between(runs: &[Range<usize>], range: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let mut runs = runs.iter();
    let mut start = range.start;
    std::iter::from_fn(move || {
        while start < range.end {
            let run = runs.next().cloned().unwrap_or(range.end..range.end);
            let part = std::mem::replace(&mut start, run.end)..run.start.min(range.end);
            if !part.is_empty() {
                return Some(part);
            }
        }
        None
    })
}
