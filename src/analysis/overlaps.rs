//! All-pairs suffix-prefix matches (Gusfield, 1997, section 7.10).
//!
//! In sorted order a record's suffix comes before the records that start with it. The suffixes that
//! are prefixes of the current row wait on a stack, and each whole record overlaps all that wait.
//!
//! Where few suffixes begin as some read does, only those are sorted. Deep or periodic reads take the whole suffix
//! array of both strands instead.

mod sorted;

use bytemuck::{Pod, Zeroable};
use sorted::{ReadSuffix, StrandedReads};

use super::budget::{MemoryNeed, library_limits};
use super::members::Members;
use super::spill_stack::SpillStack;
use crate::error::Result;
use crate::index::build::Limits;
use crate::seq::{Alphabet, Catalog, Strand, Strands, Text};
use crate::util::sorter::Sorter;

/// Which overlaps of two oriented sequences to report.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum OverlapKind {
    /// The longest.
    Longest,
    /// Every one.
    All,
}

/// A suffix of one sequence that is a prefix of another. It may be the whole of either.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Overlap {
    /// The number of the sequence whose suffix it is.
    pub a: usize,
    /// The number of the sequence whose prefix it is.
    pub b: usize,
    /// Its bases.
    pub len: usize,
    /// The strand that `a` is read on.
    pub a_strand: Strand,
    /// The strand that `b` is read on.
    pub b_strand: Strand,
}

/// Passes each overlap of at least `min_len` bases between different sequences to `visit`, by `a`,
/// `b` and their strands, and then the longest first.
///
/// With both strands, of an overlap and its mirror image the one with the earlier `a` is reported.
/// They are found in time linear in the bases plus the overlaps (Gusfield, 1997), and then sorted.
///
/// ```
/// use sufflow::analysis::{OverlapKind, for_each_overlap};
/// use sufflow::{Alphabet, Strands};
///
/// let mut found = Vec::new();
/// let words = ["xabxa", "babxba", "bxab"];
/// for_each_overlap(&words, Alphabet::Text, Strands::Forward, OverlapKind::Longest, 2, |overlap| {
///     found.push((overlap.a, overlap.b, overlap.len));
/// })?;
/// assert_eq!(found, [(0, 2, 3), (2, 0, 3)]);
/// # Ok::<(), sufflow::Error>(())
/// ```
pub fn for_each_overlap(
    sequences: &[impl AsRef<[u8]>],
    alphabet: Alphabet,
    strands: Strands,
    kind: OverlapKind,
    min_len: usize,
    mut visit: impl FnMut(Overlap),
) -> Result<()> {
    let Members { text, catalog, .. } = &Members::of(sequences, alphabet);
    find(text, catalog, strands, kind, min_len.max(1), library_limits(), &mut |overlap| {
        visit(overlap);
        Ok(())
    })
}

/// What finding overlaps takes at the least.
pub(crate) fn need(alphabet: Alphabet, strands: Strands) -> MemoryNeed {
    MemoryNeed::new("overlaps", alphabet).sorting(strands).per_record(64)
}

pub(crate) fn find(
    text: &Text,
    catalog: &Catalog,
    strands: Strands,
    kind: OverlapKind,
    min_len: usize,
    limits: Limits,
    emit: &mut dyn FnMut(Overlap) -> Result<()>,
) -> Result<()> {
    if catalog.len() < 2 {
        return Ok(());
    }
    let spare = need(text.alphabet(), strands).check(text, catalog, limits)?;
    let reads = StrandedReads::new(text, catalog, strands, min_len);
    let mut scan = OverlapScan {
        kind,
        mirrored: reads.stranded.both,
        waiting: SpillStack::new(limits.sizes),
        longest: vec![0; 2 * catalog.len()],
        active: Vec::new(),
        whole: Vec::new(),
        last_len: 0,
        found: spare.sorter(limits.sizes),
    };
    reads.for_each_sorted(spare, limits, &mut |candidate, lcp| scan.step(candidate, lcp))?;
    scan.report()?;
    scan.found.sorted()?.try_for_each(|found| {
        let OverlapKey { a, b, strands, shortness } = found?;
        let [a_strand, b_strand] = [strands >> 1, strands].map(Strand::from_bit);
        emit(Overlap { a: a as usize, b: b as usize, len: !shortness, a_strand, b_strand })
    })
}

/// An overlap as it is sorted.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
struct OverlapKey {
    a: u32,
    b: u32,
    strands: u64,
    shortness: usize,
}

/// A suffix that is a prefix of the current row.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Waiting {
    read: usize,
    len: usize,
    /// The next shorter one of its read, or 0.
    shorter: usize,
}

/// A *read* is a record on one strand: twice its number, plus 1 for the reverse.
struct OverlapScan {
    kind: OverlapKind,
    mirrored: bool,
    waiting: SpillStack<Waiting>,
    /// For each read its longest waiting suffix, and the reads that have one.
    longest: Vec<usize>,
    active: Vec<usize>,
    /// The reads that start at the latest rows, which are all equal and this long. A suffix that
    /// equals them may still come.
    whole: Vec<usize>,
    last_len: usize,
    found: Sorter<OverlapKey>,
}

impl OverlapScan {
    fn step(
        &mut self,
        ReadSuffix { read, len, starts_read, ends_read, .. }: ReadSuffix,
        lcp: usize,
    ) -> Result<()> {
        if lcp < len || lcp < self.last_len {
            self.report()?;
        }
        self.last_len = len;
        while let Some(gone) = self.waiting.pop_if(|waiting| waiting.len > lcp)? {
            self.longest[gone.read] = gone.shorter;
            self.active.pop_if(|_| gone.shorter == 0);
        }
        let read = read as usize;
        if ends_read {
            let shorter = std::mem::replace(&mut self.longest[read], len);
            self.active.extend((shorter == 0).then_some(read));
            self.waiting.push(Waiting { read, len, shorter })?;
        }
        self.whole.extend(starts_read.then_some(read));
        Ok(())
    }

    fn report(&mut self) -> Result<()> {
        for b in self.whole.drain(..) {
            let mut add = |a: usize, len: usize| {
                if a / 2 < b / 2 || (a / 2 > b / 2 && !self.mirrored) {
                    let strands = (a % 2 * 2 + b % 2) as u64;
                    self.found.push(OverlapKey {
                        a: a as u32 / 2,
                        b: b as u32 / 2,
                        strands,
                        shortness: !len,
                    });
                }
            };
            match self.kind {
                OverlapKind::Longest => self.active.iter().for_each(|&a| add(a, self.longest[a])),
                OverlapKind::All => (0..self.waiting.len()).try_for_each(|height| {
                    self.waiting.get(height).map(|suffix| add(suffix.read, suffix.len))
                })?,
            }
        }
        Ok(())
    }
}
