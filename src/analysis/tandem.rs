//! Tandem arrays, by the runs theorem (Bannai et al., 2017).
//!
//! Under one of two opposite orders of the suffixes, every array holds a period that reaches from
//! some suffix to the next smaller one. A stack finds those from right to left, with no index.

use std::ops::Range;

use super::budget::{MemoryNeed, library_limits};
use super::spill_stack::SpillStack;
use super::{Location, gather};
use crate::error::Result;
use crate::index::Index;
use crate::index::build::Limits;
use crate::seq::{Catalog, Packed, Text};
use crate::util::sorter::Sorter;
use crate::util::units::count;

/// The periods whose last long extension is kept; a prime, since periods are often multiples of each other.
const REMEMBERED: usize = 4093;

/// At least two full copies of a string, back to back, extended as far as its period holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Tandem {
    /// Where it starts.
    pub location: Location,
    /// Its bases.
    pub len: usize,
    /// Its shortest period.
    pub period: usize,
}

impl Tandem {
    /// How many periods it spans; the last may be partial.
    pub fn copies(&self) -> f64 {
        self.len as f64 / self.period as f64
    }
}

/// The tandem arrays that span at least `min_len` bases, of any period, by position and then length.
///
/// They are found from Lyndon words (Bannai et al., 2017) in two passes over the text.
///
/// ```
/// use sufflow::analysis::tandems;
/// use sufflow::{Alphabet, Index};
///
/// let index = Index::from_records([("telomere", "CCTTAGGGTTAGGGTTACC")], Alphabet::Dna)?;
/// let arrays = tandems(&index, 10)?;
/// assert_eq!((arrays.len(), arrays[0].location.start, arrays[0].period), (1, 2, 6));
/// assert_eq!(arrays[0].copies(), 2.5);
/// # Ok::<(), sufflow::Error>(())
/// ```
pub fn tandems(index: &Index, min_len: usize) -> Result<Vec<Tandem>> {
    gather(|emit| for_each_tandem(index.text(), index.catalog(), min_len, library_limits(), emit))
}

pub(crate) fn for_each_tandem(
    text: &Text,
    catalog: &Catalog,
    min_len: usize,
    limits: Limits,
    emit: &mut dyn FnMut(Tandem) -> Result<()>,
) -> Result<()> {
    let found =
        MemoryNeed::new("repeats", text.alphabet()).check(text, catalog, limits)?.sorter(limits.sizes);
    let progress = limits.progress.start("tandem arrays", Some(text.len()));
    let agreeing = vec![(0, 0..0); REMEMBERED];
    let mut scan = TandemScan {
        packed: text.packed(),
        min_len,
        long_extension: limits.sizes.long_extension,
        smaller: SpillStack::new(limits.sizes),
        agreeing,
        found,
    };
    for stretch in text.gaps().between(0..text.len()).filter(|stretch| stretch.len() >= min_len) {
        progress.update(stretch.start, || format!("{} bases", count(stretch.start)));
        scan.run(stretch.clone(), false)?;
        scan.run(stretch, true)?;
    }
    drop(progress);
    scan.found.sorted()?.try_for_each(|found| {
        let [start, len, period] = found?;
        emit(Tandem { location: Location::of(catalog, start), len, period })
    })
}

struct TandemScan<'a> {
    packed: Packed<'a>,
    min_len: usize,
    long_extension: usize,
    /// Ever smaller suffixes to the right, each with how far it agrees with the one below.
    smaller: SpillStack<[usize; 2]>,
    /// For some distances, positions whose base recurs that far on, up to one whose base does not.
    agreeing: Vec<(usize, Range<usize>)>,
    /// Start, length and period.
    found: Sorter<[usize; 3]>,
}

impl TandemScan<'_> {
    /// Finds the arrays in a stretch of known bases that end on a smaller base than their period
    /// would give, or with the stretch; if `inverse`, the others.
    fn run(&mut self, stretch: Range<usize>, inverse: bool) -> Result<()> {
        let packed = self.packed;
        self.smaller.clear();
        for position in stretch.clone().rev() {
            let mut agreed = self.extend(position, position + 1, 0, stretch.end);
            while let Some(&mut [next, with_below]) = self.smaller.last() {
                let end = next + agreed;
                let is_smaller = end == stretch.end || packed.symbol(end) < packed.symbol(position + agreed);
                if is_smaller != inverse {
                    break;
                }
                self.smaller.pop_if(|_| true)?;
                match self.smaller.last() {
                    Some(&mut [below, _]) if with_below == agreed => {
                        agreed = self.extend(position, below, agreed, stretch.end);
                    }
                    _ => agreed = agreed.min(with_below),
                }
            }
            if let Some(&mut [next, _]) = self.smaller.last() {
                let period = next - position;
                let before =
                    packed.common_suffix(position, packed, next, period.min(position - stretch.start));
                let len = before + period + agreed;
                // This point is reached once for each period of the array, and only the first reports it.
                if len >= self.min_len.max(2 * period) && before < period {
                    self.found.push([position - before, len, period]);
                }
            }
            self.smaller.push([position, agreed])?;
        }
        Ok(())
    }

    /// How far the suffixes at `position` and at a later one agree, given that they do for `agreed`.
    #[inline(always)]
    fn extend(&mut self, position: usize, later: usize, agreed: usize, end: usize) -> usize {
        let (packed, distance) = (self.packed, later - position);
        let compare =
            |from: usize, to: usize| from + packed.common_prefix(from, packed, from + distance, to - from);
        let (from, last) = (position + agreed, end - distance);
        let mut reached = compare(from, last.min(from + self.long_extension));
        if reached == from + self.long_extension {
            let (known_distance, known) = &mut self.agreeing[distance % REMEMBERED];
            let ahead = *known_distance == distance && (reached..=last).contains(&known.end);
            let stop = if ahead { known.start.max(reached) } else { last };
            reached = compare(reached, stop);
            if ahead && reached == stop {
                reached = known.end;
            }
            (*known_distance, *known) = (distance, position..reached);
        }
        reached - position
    }
}
