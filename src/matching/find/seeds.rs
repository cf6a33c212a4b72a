//! The strings that are looked up in a full index for the factors of patterns.

use std::ops::Range;

use super::Pattern;
use crate::index::{Lookup, LookupRequest, SuffixArray, Want};
use crate::matching::find::pigeonhole::Factor;
use crate::seq::{Alphabet, PADDING, Packed};

/// Of a longer factor only this much is looked up.
pub(super) const MAX_SEED: usize = 256;

/// Where a seed comes from.
#[derive(Debug, Clone, Copy)]
pub(super) struct SeedOrigin {
    pub(super) pattern: usize,
    pub(super) offset: usize,
}

/// Up to 32 bases, the first in the highest bits.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Variant {
    word: u64,
    len: usize,
}

impl Variant {
    fn then(self, base: u8) -> Self {
        Self { word: self.word | u64::from(base) << (62 - 2 * self.len), len: self.len + 1 }
    }
}

/// Seeds that wait to be looked up.
#[derive(Default)]
pub(super) struct Seeds {
    seeds: Vec<SeedOrigin>,
    requests: Vec<LookupRequest>,
    words: Vec<u64>,
    lookup: Lookup,
}

impl Seeds {
    pub(super) fn len(&self) -> usize {
        self.seeds.len()
    }

    pub(super) fn clear(&mut self) {
        self.seeds.clear();
        self.requests.clear();
        self.words.clear();
    }

    /// Adds a factor that is one string as it stands, and returns whether it is. Any other factor has [`variants`].
    #[inline(always)]
    pub(super) fn add_if_exact(&mut self, seed: SeedOrigin, pattern: &Pattern<'_>, factor: &Factor) -> bool {
        let (packed, range) = (pattern.packed, seed_of(factor));
        let is_exact =
            factor.errors == 0 && (pattern.is_plain() || pattern.accepts_one_base_throughout(range.clone()));
        if is_exact {
            self.begin(seed, self.words.len() * packed.per_word(), range.len());
            let mut offset = range.start;
            while offset < range.end {
                self.words.push(packed.word(pattern.start + offset));
                offset += packed.per_word();
            }
        }
        is_exact
    }

    pub(super) fn add_word(&mut self, seed: SeedOrigin, variant: Variant) {
        self.begin(seed, 32 * self.words.len(), variant.len);
        self.words.push(variant.word);
    }

    #[inline]
    fn begin(&mut self, seed: SeedOrigin, start: usize, len: usize) {
        self.seeds.push(seed);
        self.requests.push(LookupRequest::whole(start..start + len, Want::Candidates));
    }

    /// Each seed, with the rows that hold all its occurrences.
    pub(super) fn look_up<'a>(
        &'a mut self,
        array: SuffixArray<'a>,
        alphabet: Alphabet,
    ) -> impl Iterator<Item = (&'a SeedOrigin, Range<usize>)> + Clone + use<'a> {
        self.words.extend([0; PADDING]);
        let found = self.lookup.run(array, Packed::new(&self.words, alphabet), &self.requests);
        self.seeds.iter().zip(found.iter().map(|found| found.rows.clone()))
    }
}

/// The part of a factor that is looked up.
#[inline(always)]
fn seed_of(factor: &Factor) -> Range<usize> {
    factor.range.start..factor.range.end.min(factor.range.start + MAX_SEED)
}

/// The strings to look up for a factor with errors or IUPAC codes. They may be very many, so the caller adds a
/// few at a time.
pub(super) fn variants(pattern: &Pattern<'_>, factor: &Factor, edits: bool) -> Vec<Variant> {
    let (range, mut variants) = (seed_of(factor), Vec::new());
    if factor.errors > 0 || pattern.ambiguous_offsets(range.clone()).next().is_some() {
        let lister = VariantLister { pattern, factor: range, edits };
        lister.list_variants(factor.range.start, Variant::default(), factor.errors, &mut variants);
        variants.sort_unstable();
        // Every occurrence of a variant is an occurrence of its prefixes.
        variants.dedup_by(|longer, prefix| longer.word & pattern.packed.first(prefix.len) == prefix.word);
    }
    variants
}

struct VariantLister<'a> {
    pattern: &'a Pattern<'a>,
    factor: Range<usize>,
    edits: bool,
}

impl VariantLister<'_> {
    /// Adds every way to go on from `offset` with at most `errors` errors.
    fn list_variants(&self, offset: usize, so_far: Variant, errors: usize, all: &mut Vec<Variant>) {
        if offset == self.factor.end {
            return all.push(so_far);
        }
        let accepted = self.pattern.bases(offset);
        for base in 0..4 {
            if let Some(left) = errors.checked_sub(usize::from(accepted >> base & 1 == 0)) {
                self.list_variants(offset + 1, so_far.then(base), left, all);
            }
            if self.edits && errors > 0 && offset > self.factor.start {
                self.list_variants(offset, so_far.then(base), errors - 1, all);
            }
        }
        if self.edits && errors > 0 {
            self.list_variants(offset + 1, so_far, errors - 1, all);
        }
    }
}
