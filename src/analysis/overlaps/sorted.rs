//! The suffixes that can be part of an overlap, in order.
//!
//! Only a suffix that starts as some read does can be one. Where those are few, as among reads of
//! modest depth, they are sorted alone. Otherwise they come from the whole suffix array, whose cost
//! does not depend on how alike they are.

use std::ops::Range;

use rayon::prelude::*;

use crate::analysis::budget::SpareMemory;
use crate::analysis::lcp::for_each_suffix;
use crate::analysis::stranded::{Stranded, sort};
use crate::error::Result;
use crate::index::build::Limits;
use crate::seq::{Catalog, Packed, Strand, Strands, Text};

/// A suffix that starts its read, or reaches its end, or both.
#[derive(Clone, Copy)]
pub(super) struct ReadSuffix {
    /// Its first word.
    key: u64,
    position: usize,
    pub(super) len: usize,
    /// Twice the record, plus 1 for the reverse strand.
    pub(super) read: u32,
    pub(super) starts_read: bool,
    pub(super) ends_read: bool,
}

/// The records on each strand that is searched.
pub(super) struct StrandedReads<'a> {
    pub(super) stranded: Stranded,
    copy: Text,
    catalog: &'a Catalog,
    min_len: usize,
}

impl<'a> StrandedReads<'a> {
    pub(super) fn new(text: &Text, catalog: &'a Catalog, strands: Strands, min_len: usize) -> Self {
        let stranded = Stranded::new(text, strands);
        Self { stranded, copy: stranded.copy(text), catalog, min_len }
    }

    /// Passes on the candidates in order, each with how far it agrees with the one before.
    pub(super) fn for_each_sorted(
        self,
        spare: SpareMemory,
        limits: Limits,
        visit: &mut dyn FnMut(ReadSuffix, usize) -> Result<()>,
    ) -> Result<()> {
        let beginnings = self.beginnings();
        if let Some(mut candidates) = self.few_candidates(&beginnings, spare) {
            const ROWS_AHEAD: usize = 16;
            let packed = self.copy.packed();
            let agreed = |one: &ReadSuffix, other: &ReadSuffix| {
                let limit = one.len.min(other.len);
                match one.key ^ other.key {
                    0 => packed.common_prefix(one.position, packed, other.position, limit),
                    difference => packed.symbols_in(difference.leading_zeros()).min(limit),
                }
            };
            candidates.par_sort_unstable_by_key(|candidate| candidate.key);
            candidates.par_chunk_by_mut(|one, next| one.key == next.key).for_each(|ties| {
                if ties.len() > 1 {
                    ties.iter().for_each(|tie| tie.prefetch(packed));
                }
                ties.sort_unstable_by(|one, other| {
                    let agreed = agreed(one, other);
                    let next =
                        |of: &ReadSuffix| (agreed < of.len).then(|| packed.symbol(of.position + agreed));
                    next(one).cmp(&next(other))
                });
            });
            let lcps = candidates.windows(2).enumerate().map(|(row, pair)| {
                candidates.get(row + ROWS_AHEAD).inspect(|later| later.prefetch(packed));
                agreed(&pair[0], &pair[1])
            });
            let mut rows = candidates.iter().zip(std::iter::once(0).chain(lcps));
            return rows.try_for_each(|(&candidate, lcp)| visit(candidate, lcp));
        }
        let Self { stranded, copy, catalog, min_len } = self;
        let (index, mut lcp) = (sort(copy, spare, limits)?, 0);
        for_each_suffix(&index, "overlaps", limits.progress, |suffix| {
            lcp = suffix.lcp.min(lcp);
            if suffix.len < min_len || !beginnings.may_hold(index.text().packed().word(suffix.position)) {
                return Ok(());
            }
            let (strand, position) = stranded.origin(suffix.position, 1);
            let read = 2 * catalog.record_at(position) + strand as usize;
            let span = span(stranded, catalog, read);
            let candidate = ReadSuffix::new(index.text(), read, &span, suffix.position, suffix.len);
            visit(candidate, std::mem::replace(&mut lcp, usize::MAX))
        })
    }

    /// Each read that is long enough, and its positions.
    fn spans(&self) -> impl Iterator<Item = (usize, Range<usize>)> {
        let reads = (0..2 * self.catalog.len()).step_by(if self.stranded.both { 1 } else { 2 });
        reads
            .map(|read| (read, span(self.stranded, self.catalog, read)))
            .filter(|(_, span)| span.len() >= self.min_len)
    }

    fn beginnings(&self) -> PrefixFilter {
        let packed = self.copy.packed();
        let words = vec![0; self.catalog.len().next_power_of_two()];
        let mut beginnings = PrefixFilter { words, seed: packed.first(self.min_len) };
        for (_, span) in self.spans() {
            let (word, bits) = beginnings.bits(packed.word(span.start));
            beginnings.words[word] |= bits;
        }
        beginnings
    }

    /// The candidates, unless sorting them by comparison would take more time or memory than sorting all.
    fn few_candidates(&self, beginnings: &PrefixFilter, spare: SpareMemory) -> Option<Vec<ReadSuffix>> {
        let (text, packed) = (&self.copy, self.copy.packed());
        let most = (text.len() / 4).min(spare.0 / 4 * 3 / size_of::<ReadSuffix>());
        let (mut candidates, mut bases) = (Vec::new(), 0);
        for (read, span) in self.spans() {
            let known = text.gaps().known_after(span.start);
            if (self.min_len..span.len()).contains(&known) {
                candidates.push(ReadSuffix::new(text, read, &span, span.start, known));
            }
            let Some(last) = text.gaps().between(span.clone()).last().filter(|last| last.end == span.end)
            else {
                continue;
            };
            for position in last.start..(last.end + 1).saturating_sub(self.min_len) {
                if beginnings.may_hold(packed.word(position)) {
                    bases += span.end - position;
                    if candidates.len() >= most || bases / packed.per_word() > 4 * text.len() {
                        return None;
                    }
                    candidates.push(ReadSuffix::new(text, read, &span, position, span.end - position));
                }
            }
        }
        Some(candidates)
    }
}

fn span(stranded: Stranded, catalog: &Catalog, read: usize) -> Range<usize> {
    match Strand::from_bit(read as u64) {
        Strand::Forward => catalog.span(read / 2),
        Strand::Reverse => stranded.mirror(catalog.span(read / 2)),
    }
}

impl ReadSuffix {
    fn new(text: &Text, read: usize, span: &Range<usize>, position: usize, len: usize) -> Self {
        let key = text.packed().word(position) & text.packed().first(len);
        let (starts_read, ends_read) = (position == span.start, position + len == span.end);
        Self { key, position, len, read: read as u32, starts_read, ends_read }
    }

    /// Starts to fetch its first and last bases, which is all of a short read.
    #[inline]
    fn prefetch(&self, packed: Packed<'_>) {
        packed.prefetch(self.position);
        packed.prefetch(self.position + self.len);
    }
}

/// A Bloom filter of how the reads begin, with all bits of a key in one word.
struct PrefixFilter {
    words: Vec<u64>,
    /// The bits of a word that every overlap covers.
    seed: u64,
}

impl PrefixFilter {
    #[inline(always)]
    fn bits(&self, word: u64) -> (usize, u64) {
        let product = u128::from(word & self.seed) * 0x9e37_79b9_7f4a_7c15;
        let hash = (product >> 64) as u64 ^ product as u64;
        let bits = 1 << (hash >> 58) | 1 << (hash >> 52 & 63) | 1 << (hash >> 46 & 63);
        (hash as usize & (self.words.len() - 1), bits)
    }

    #[inline(always)]
    fn may_hold(&self, word: u64) -> bool {
        let (word, bits) = self.bits(word);
        self.words[word] & bits == bits
    }
}
