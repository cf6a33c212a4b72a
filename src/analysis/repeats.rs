//! Maximal, supermaximal and near-supermaximal repeats (Gusfield, 1997, section 7.12).

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::budget::{MemoryNeed, SpareMemory, library_limits};
use super::intervals::{IntervalVisitor, LcpInterval, walk};
use super::lcp::{Suffix, for_each_position, left_of};
use super::{Location, gather};
use crate::error::Result;
use crate::index::Index;
use crate::index::build::Limits;
use crate::seq::Text;
use crate::util::sorter::Sorter;

/// Which repeated strings to find. Each kind includes those after it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum RepeatKind {
    /// Those with two occurrences that differ both in the base before and in the base after.
    Maximal,
    /// Those with a *witness*: an occurrence that lies in no longer repeat.
    NearSupermaximal,
    /// Those that are part of no longer repeat.
    Supermaximal,
}

/// A string that occurs more than once on the forward strand.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Repeat {
    /// Its first occurrence.
    pub first: Location,
    /// Its bases.
    pub len: usize,
    /// Its occurrences.
    pub count: usize,
    /// Its occurrences that lie in no longer repeat.
    pub witnesses: usize,
    rows: Range<usize>,
}

impl Repeat {
    /// The share of its occurrences that are witnesses: 1 for a supermaximal repeat.
    pub fn degree(&self) -> f64 {
        self.witnesses as f64 / self.count as f64
    }
}

/// The repeats of at least `min_len` bases, by first occurrence and then length.
///
/// One pass over the suffix array finds them (Gusfield, 1997), in time linear in the text. A
/// record's end and an unknown base differ from every base and from each other.
///
/// ```
/// use sufflow::analysis::{RepeatKind, repeats};
/// use sufflow::{Alphabet, Index};
///
/// let index = Index::from_records([("s", "xabcyiiizabcqabcyrxar")], Alphabet::Text)?;
/// let maximal = repeats(&index, RepeatKind::Maximal, 3)?;
/// let found: Vec<_> = maximal.iter().map(|repeat| (repeat.first.start, repeat.len, repeat.count)).collect();
/// assert_eq!(found, [(1, 3, 3), (1, 4, 2)]); // abc and abcy
/// assert_eq!(repeats(&index, RepeatKind::Supermaximal, 3)?, maximal[1..]);
/// # Ok::<(), sufflow::Error>(())
/// ```
pub fn repeats(index: &Index, kind: RepeatKind, min_len: usize) -> Result<Vec<Repeat>> {
    gather(|emit| {
        for_each_repeat(index, kind, min_len, false, library_limits(), &mut |repeat, _| emit(repeat.clone()))
    })
}

/// Passes on each repeat with its first occurrence, or with each occurrence in turn.
pub(crate) fn for_each_repeat(
    index: &Index,
    kind: RepeatKind,
    min_len: usize,
    each_occurrence: bool,
    limits: Limits,
    emit: &mut dyn FnMut(&Repeat, Location) -> Result<()>,
) -> Result<()> {
    let (text, catalog) = (index.text(), index.catalog());
    let spare = MemoryNeed::new("repeats", index.alphabet()).check(text, catalog, limits)?;
    let mut finder = RepeatFinder { text, kind, found: spare.sorter(limits.sizes) };
    walk(index, min_len.max(1), "repeats", limits.progress, &mut finder)?;
    let mut occurrences = OccurrenceReader::new(index, spare);
    for found in finder.found.sorted()? {
        let [first, len, first_row, count, witnesses] = found?;
        let rows = first_row..first_row + count;
        let repeat = Repeat { first: Location::of(catalog, first), len, count, witnesses, rows };
        match each_occurrence {
            true => occurrences
                .of(&repeat)?
                .try_for_each(|occurrence| emit(&repeat, Location::of(catalog, occurrence?)))?,
            false => emit(&repeat, repeat.first)?,
        }
    }
    Ok(())
}

/// Reads the occurrences of repeats from all over the suffix array, and keeps few of its pages resident.
struct OccurrenceReader<'a> {
    index: &'a Index,
    sorter: Sorter<usize>,
    /// How many rows may be read before their pages are released, and how many have been.
    allowed: usize,
    reads: usize,
}

impl<'a> OccurrenceReader<'a> {
    fn new(index: &'a Index, spare: SpareMemory) -> Self {
        // Reading one repeat's rows can map two huge pages.
        let allowed = if spare.0 / 2 >= index.size() { usize::MAX } else { spare.0 / 2 / (4 << 20) };
        Self { index, sorter: spare.sorter(index.sizes()), allowed, reads: 0 }
    }

    fn of(&mut self, repeat: &Repeat) -> Result<impl Iterator<Item = Result<usize>>> {
        self.sorter.clear();
        for_each_position(self.index, repeat.rows.clone(), |position| self.sorter.push(position));
        self.reads += 1;
        if self.reads > self.allowed {
            self.index.release_rows(0..self.index.rows().len());
            self.reads = 0;
        }
        self.sorter.sorted()
    }
}

struct RepeatFinder<'a> {
    text: &'a Text,
    kind: RepeatKind,
    /// First position, length, first row, count and witnesses.
    found: Sorter<[usize; 5]>,
}

/// A set of symbols.
type SymbolSet = [u64; 4];

/// What stands to the left of a subtree's suffixes.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct LeftContext {
    first: usize,
    seen: SymbolSet,
    seen_twice: SymbolSet,
    /// Those of the leaves directly below the node.
    of_leaves: SymbolSet,
    /// The suffixes with no base to their left, and those of them directly below the node.
    bare: usize,
    bare_leaves: usize,
}

impl IntervalVisitor for RepeatFinder<'_> {
    type Node = LeftContext;

    fn leaf(&mut self, _: usize, suffix: Suffix) -> LeftContext {
        let (left, mut seen) = (left_of(self.text, suffix.position), [0; 4]);
        if let Some(left) = left {
            seen[usize::from(left / 64)] = 1 << (left % 64);
        }
        let bare = usize::from(left.is_none());
        LeftContext {
            first: suffix.position,
            seen,
            seen_twice: [0; 4],
            of_leaves: seen,
            bare,
            bare_leaves: bare,
        }
    }

    fn adopt(parent: &mut LeftContext, child: &LeftContext) {
        parent.first = parent.first.min(child.first);
        for word in 0..4 {
            parent.seen_twice[word] |= child.seen_twice[word] | parent.seen[word] & child.seen[word];
            parent.seen[word] |= child.seen[word];
            parent.of_leaves[word] |= child.of_leaves[word];
        }
        parent.bare += child.bare;
        parent.bare_leaves += child.bare_leaves;
    }

    fn close(&mut self, LcpInterval { depth, rows }: LcpInterval, node: LeftContext) -> Result<LeftContext> {
        let size = |bases: SymbolSet| bases.iter().map(|word| word.count_ones() as usize).sum::<usize>();
        // A witness is a leaf of this node with a left base that no other suffix below it has.
        let unique = std::array::from_fn(|word| node.of_leaves[word] & !node.seen_twice[word]);
        let witnesses = size(unique) + node.bare_leaves;
        let wanted = match self.kind {
            RepeatKind::Maximal => size(node.seen) + node.bare > 1,
            RepeatKind::NearSupermaximal => witnesses > 0,
            RepeatKind::Supermaximal => witnesses == rows.len(),
        };
        if wanted {
            self.found.push([node.first, depth, rows.start, rows.len(), witnesses]);
        }
        Ok(LeftContext { of_leaves: [0; 4], bare_leaves: 0, ..node })
    }
}
