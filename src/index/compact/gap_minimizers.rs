//! The minimizers of the windows that overlap unknown bases, which a compact index has no rows for.
//!
//! A hit with differences may lie across a few unknown bases. They are packed as some base, so such a window is
//! a variant of the query's like any other, and this table finds it without a visit to every gap.

use std::ops::Range;

use super::SampledArray;
use crate::index::{AnyIndex, Probe, Suffixes};
use crate::seq::Minimizers;

/// A window with more unknown bases may be left out.
pub(crate) const MAX_UNKNOWN: usize = 8;
/// An entry is the highest bits of a hash, and then a position.
const POSITION: u64 = (1 << 40) - 1;
const ENTRIES_PER_FILTER_WORD: usize = 4;
const BYTES_PER_ENTRY: usize = 8 + 8 / ENTRIES_PER_FILTER_WORD;

pub(crate) struct GapMinimizers {
    /// Sorted.
    entries: Vec<u64>,
    filter: Vec<u64>,
}

impl AnyIndex {
    /// It is made on first use. `None` if the index is full, or the table would take more than `memory` bytes.
    pub(crate) fn gap_minimizers(&self, memory: usize) -> Option<&GapMinimizers> {
        let Suffixes::Sampled(array) = self.suffixes() else { return None };
        let is_separator =
            |run: &Range<usize>| run.len() == 1 && self.catalog.ends.binary_search(&run.end).is_ok();
        let make = || {
            let runs = self.text.gaps().runs().iter().filter(|run| !is_separator(run));
            let windows =
                runs.flat_map(|run| windows_over(run, array.sampling.scheme.span(), self.text.len()));
            GapMinimizers::of(&array, windows, memory / BYTES_PER_ENTRY)
        };
        self.gap_minimizers.get_or_init(make).as_ref()
    }
}

/// The starts of the windows that hold a known base, and from one to [`MAX_UNKNOWN`] positions of a run.
fn windows_over(run: &Range<usize>, span: usize, text_len: usize) -> [Range<usize>; 2] {
    let reaching = |end: usize| (end + 1).saturating_sub(span);
    let starts = match run.len() > MAX_UNKNOWN {
        true => [reaching(run.start)..reaching(run.start + MAX_UNKNOWN), run.end - MAX_UNKNOWN..run.end],
        false => [reaching(run.start)..run.end, 0..0],
    };
    starts.map(|starts| starts.start..starts.end.min(reaching(text_len)))
}

impl GapMinimizers {
    fn of(
        array: &SampledArray<'_>,
        windows: impl Iterator<Item = Range<usize>>,
        most: usize,
    ) -> Option<Self> {
        let (scheme, mut entries) = (array.sampling.scheme, Vec::new());
        let probe = |position| array.probe(array.text.word(position));
        let (mut block, mut windows) =
            (Minimizers::new(scheme), windows.filter(|it| !it.is_empty()).peekable());
        while let Some(starts) = windows.next() {
            if block.push(array.text, starts, 0) || windows.peek().is_none() {
                block.select();
                block.for_each(|it| entries.push(probe(it.position).hash() & !POSITION | it.position as u64));
                block.clear();
            }
            if entries.len() > most {
                return None;
            }
        }
        entries.sort_unstable();
        entries.dedup();
        entries.shrink_to_fit();
        let words = entries.len() / ENTRIES_PER_FILTER_WORD + 1;
        let mut filter = vec![0; words];
        for probe in entries.iter().map(|entry| probe((entry & POSITION) as usize)) {
            filter[probe.word(words)] |= probe.bits();
        }
        Some(Self { entries, filter })
    }

    /// False only if it lacks the k-mer.
    #[inline(always)]
    pub(crate) fn may_hold(&self, kmer: Probe) -> bool {
        kmer.is_in(&self.filter)
    }

    /// The entries that hold all occurrences of a k-mer, on both strands.
    #[inline(always)]
    pub(crate) fn entries_of(&self, kmer: Probe) -> Range<usize> {
        if !self.may_hold(kmer) {
            return 0..0;
        }
        let start = self.entries.partition_point(|&entry| entry < kmer.hash() & !POSITION);
        start..start + self.entries[start..].partition_point(|&entry| entry <= kmer.hash() | POSITION)
    }

    #[inline(always)]
    pub(crate) fn position(&self, entry: usize) -> usize {
        (self.entries[entry] & POSITION) as usize
    }
}
