//! Maximal pairs, direct and inverted.
//!
//! Two suffixes make a maximal pair when the bases before them differ; its length is their LCP. So
//! the pairs of at least some length lie within the groups of rows that share that much.

use bytemuck::{Pod, Zeroable};

use super::Location;
use super::budget::{MemoryNeed, library_limits};
use super::lcp::{Suffix, for_each_suffix, left_of};
use super::palindromes::{self, Symmetry};
use super::spill_stack::SpillStack;
use super::stranded::{Stranded, sort};
use crate::error::Result;
use crate::index::Index;
use crate::index::build::Limits;
use crate::seq::{Catalog, Strand, Strands, Text};

/// Two occurrences of one string that cannot both be extended at either end.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct MaximalPair {
    /// The earlier occurrence.
    pub first: Location,
    /// The later occurrence.
    pub second: Location,
    /// The bases at each.
    pub len: usize,
    /// Reverse if the later occurrence holds the reverse complement of the earlier.
    pub strand: Strand,
}

/// Passes each maximal pair of at least `min_len` bases to `visit`, once, in a fixed order.
///
/// It takes time linear in the text plus the pairs. For both strands of DNA it first sorts the
/// suffixes of both, in a temporary file if they are many.
///
/// ```
/// use sufflow::analysis::for_each_maximal_pair;
/// use sufflow::{Alphabet, Index, Strand, Strands};
///
/// let index = Index::from_records([("s", "GATTACAGGGTGTAATCT")], Alphabet::Dna)?;
/// let mut pairs = Vec::new();
/// for_each_maximal_pair(&index, 6, Strands::Both, |pair| {
///     pairs.push((pair.first.start, pair.second.start, pair.len, pair.strand));
/// })?;
/// assert_eq!(pairs, [(0, 10, 7, Strand::Reverse)]);
/// # Ok::<(), sufflow::Error>(())
/// ```
pub fn for_each_maximal_pair(
    index: &Index,
    min_len: usize,
    strands: Strands,
    mut visit: impl FnMut(MaximalPair),
) -> Result<()> {
    PairFinder::of_index(index, min_len, strands, library_limits()).list(&mut |pair| {
        visit(pair);
        Ok(())
    })
}

/// The number of pairs that [`for_each_maximal_pair`] finds, in time linear in the text alone.
///
/// ```
/// use sufflow::analysis::count_maximal_pairs;
/// use sufflow::{Alphabet, Index, Strands};
///
/// let index = Index::from_records([("s", "xabcyiiizabcqabcyrxar")], Alphabet::Text)?;
/// assert_eq!(count_maximal_pairs(&index, 3, Strands::Forward)?, 3);
/// # Ok::<(), sufflow::Error>(())
/// ```
pub fn count_maximal_pairs(index: &Index, min_len: usize, strands: Strands) -> Result<u128> {
    PairFinder::of_index(index, min_len, strands, library_limits()).count()
}

/// A search for maximal pairs.
#[derive(Clone, Copy)]
pub(crate) struct PairFinder<'a> {
    pub(crate) text: &'a Text,
    pub(crate) catalog: &'a Catalog,
    /// The text's own, if there is one.
    pub(crate) index: Option<&'a Index>,
    /// At least 1.
    pub(crate) min_len: usize,
    pub(crate) strands: Strands,
    pub(crate) limits: Limits,
}

/// A row of the current group.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Member {
    position: usize,
    lcp: usize,
    /// The base before it, or a value of its own.
    left: usize,
    /// The rows up to this one with the same `left`: the height of their first, and their least `lcp`.
    run_start: usize,
    run_lcp: usize,
}

impl<'a> PairFinder<'a> {
    fn of_index(index: &'a Index, min_len: usize, strands: Strands, limits: Limits) -> Self {
        let (text, catalog) = (index.text(), index.catalog());
        Self { text, catalog, index: Some(index), min_len: min_len.max(1), strands, limits }
    }

    /// Pairs each row with the earlier ones of its group. Those with its own left base are passed
    /// a run at a time, and a pair follows each run.
    pub(crate) fn list(self, emit: &mut dyn FnMut(MaximalPair) -> Result<()>) -> Result<()> {
        let stranded = Stranded::new(self.text, self.strands);
        let mut group = SpillStack::<Member>::new(self.limits.sizes);
        self.for_each_grouped(|Suffix { position, lcp, .. }, left, starts_group| {
            if starts_group {
                group.clear();
            }
            let left = left.map_or(256 + position, usize::from);
            let (mut height, mut len) = (group.len(), lcp);
            while height > 0 {
                let earlier = group.get(height - 1)?;
                if earlier.left == left {
                    (height, len) = (earlier.run_start, len.min(earlier.run_lcp));
                    continue;
                }
                let occurrences = [earlier.position.min(position), earlier.position.max(position)];
                // Each pair has a mirror image on the other strand, of which one is kept.
                if let [(Strand::Forward, first), (strand, second)] =
                    occurrences.map(|at| stranded.origin(at, len))
                    && first < second
                {
                    let [first, second] = [first, second].map(|at| Location::of(self.catalog, at));
                    emit(MaximalPair { first, second, len, strand })?;
                }
                (height, len) = (height - 1, len.min(earlier.lcp));
            }
            let alone = (group.len(), lcp);
            let run = group.last().filter(|last| last.left == left);
            let (run_start, run_lcp) = run.map_or(alone, |last| (last.run_start, last.run_lcp.min(lcp)));
            group.push(Member { position, lcp, left, run_start, run_lcp })
        })
    }

    pub(crate) fn count(self) -> Result<u128> {
        // For each left base, the last group that had it and how often.
        let (mut pairs, mut group, mut size, mut lefts) = (0, 0usize, 0usize, [(0, 0); 256]);
        self.for_each_grouped(|_, left, starts_group| {
            if starts_group {
                (group, size) = (group + 1, 0);
            }
            let alike = left.map_or(0, |left| {
                let (last_group, seen) = &mut lefts[usize::from(left)];
                *seen = if std::mem::replace(last_group, group) == group { *seen + 1 } else { 0 };
                *seen
            });
            pairs += (size - alike) as u128;
            size += 1;
            Ok(())
        })?;
        if !Stranded::new(self.text, self.strands).both {
            return Ok(pairs);
        }
        // A palindrome pairs with itself; every other pair was counted on both strands.
        let (min_arm, mut own) = (self.min_len.div_ceil(2), 0);
        palindromes::scan(
            self.text,
            self.catalog,
            Symmetry::Complement,
            min_arm,
            0,
            self.limits.sizes.long_arm_bits,
            |_| own += 1,
        );
        Ok(pairs.saturating_sub(own) / 2)
    }

    /// Visits the rows that share `min_len` with a neighbour, each with its left base and whether
    /// it is the first of its group.
    fn for_each_grouped(self, mut visit: impl FnMut(Suffix, Option<u8>, bool) -> Result<()>) -> Result<()> {
        let Self { text, catalog, limits, .. } = self;
        let (stranded, need) =
            (Stranded::new(text, self.strands), MemoryNeed::new("repeats", text.alphabet()));
        let sorted;
        let index = match self.index {
            Some(index) if !stranded.both => need.check(text, catalog, limits).map(|_| index)?,
            _ => {
                let spare = need.sorting(self.strands).check(text, catalog, limits)?;
                sorted = sort(stranded.copy(text), spare, limits)?;
                &sorted
            }
        };
        let mut first = None;
        for_each_suffix(index, "pairs", limits.progress, |suffix| {
            if suffix.lcp < self.min_len {
                first = Some(suffix);
                return Ok(());
            }
            if let Some(first) = first.take() {
                visit(first, left_of(index.text(), first.position), true)?;
            }
            visit(suffix, left_of(index.text(), suffix.position), false)
        })
    }
}
