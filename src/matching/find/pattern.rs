//! A query on one strand, compared with the text a word at a time.

use std::ops::Range;

use super::myers::{self, MatchMasks};
use super::{Pam, Tolerance};
use crate::seq::{Alphabet, PADDING, Packed, Queries, Strand, Text, iupac_bases};

/// The lower bit of each base of a word.
const LOW: u64 = 0x5555_5555_5555_5555;

pub(crate) struct Pattern<'a> {
    pub(super) packed: Packed<'a>,
    /// Where it starts in `packed`.
    pub(super) start: usize,
    pub(crate) len: usize,
    pub(super) strand: Strand,
    /// The distance that it is searched at for now: the tolerance's, or less.
    pub(super) max_distance: usize,
    bases: PatternSymbols,
    masks: Option<Box<MatchMasks>>,
    /// Which of its ends is a PAM, if the rest is a guide.
    pub(super) pam: Option<Pam>,
}

enum PatternSymbols {
    /// Every position is one symbol.
    Plain,
    Sets(Sets),
    /// It is too short, or has too many bases that match nothing, to have a hit.
    Hopeless,
}

/// The bases that each position accepts, as two packed sequences: a bit each for A and C, and for G and T.
struct Sets {
    /// The words of the first, and then as many of the second.
    halves: Box<[u64]>,
    /// The number of positions that accept more than one base.
    ambiguous: u32,
    /// The offset of one of them.
    an_ambiguous_offset: u32,
}

impl<'a> Pattern<'a> {
    /// A query on each strand that is searched. `bases` gives a query's text, for IUPAC codes.
    #[inline]
    pub(crate) fn of_query<'l>(
        queries: &'a Queries,
        query: usize,
        bases: impl Fn(usize) -> &'l [u8],
        tolerance: &Tolerance,
    ) -> impl Iterator<Item = Self> {
        let strands = queries.alphabet().strands(tolerance.strands).iter();
        strands.map(move |&strand| Self::new(queries, query, strand, &bases, tolerance))
    }

    #[inline]
    fn new<'l>(
        queries: &'a Queries,
        query: usize,
        strand: Strand,
        bases: impl Fn(usize) -> &'l [u8],
        tolerance: &Tolerance,
    ) -> Self {
        let (span, unknown) = (queries.on(strand, queries.span(query)), queries.unknown(query));
        let pam_len = tolerance.pam.map_or(0, |pam| pam.len);
        let bases = if span.len() <= tolerance.max_distance + pam_len {
            PatternSymbols::Hopeless
        } else if unknown.is_empty() {
            PatternSymbols::Plain
        } else if !tolerance.iupac
            && unknown.iter().map(Range::len).sum::<usize>() > tolerance.max_distance + pam_len
        {
            PatternSymbols::Hopeless
        } else {
            PatternSymbols::Sets(Sets::new(queries, query, bases(query), strand, tolerance))
        };
        let mut pattern = Self {
            packed: queries.packed(),
            start: span.start,
            len: span.len(),
            strand,
            max_distance: tolerance.max_distance,
            bases,
            masks: None,
            pam: tolerance.pam,
        };
        if tolerance.edits
            && queries.alphabet() == Alphabet::Dna
            && pattern.can_match()
            && pattern.len <= myers::MAX_LEN
        {
            pattern.masks = Some(Box::new(MatchMasks::new(pattern.len, |offset| pattern.bases(offset))));
        }
        pattern
    }

    /// Present for short DNA patterns that are searched with edits.
    #[inline(always)]
    pub(super) fn masks(&self) -> Option<&MatchMasks> {
        self.masks.as_deref()
    }

    pub(super) fn can_match(&self) -> bool {
        !matches!(self.bases, PatternSymbols::Hopeless)
    }

    #[inline(always)]
    pub(super) fn is_plain(&self) -> bool {
        matches!(self.bases, PatternSymbols::Plain)
    }

    pub(super) fn is_ambiguous(&self) -> bool {
        self.ambiguous_positions() > 0
    }

    /// The number of positions that accept more than one base.
    #[inline(always)]
    pub(super) fn ambiguous_positions(&self) -> usize {
        if let PatternSymbols::Sets(sets) = &self.bases { sets.ambiguous as usize } else { 0 }
    }

    /// Its offset, if there is just one.
    pub(super) fn only_ambiguous_offset(&self) -> Option<usize> {
        let PatternSymbols::Sets(sets) = &self.bases else { return None };
        (sets.ambiguous == 1).then_some(sets.an_ambiguous_offset as usize)
    }

    /// The offsets in a range that accept more than one base, in order.
    pub(super) fn ambiguous_offsets(&self, range: Range<usize>) -> impl Iterator<Item = usize> {
        range.clone().step_by(32).flat_map(move |first| {
            let mut passed = self.passing(first..range.end, several);
            std::iter::from_fn(move || {
                let bit = passed.checked_ilog2()?;
                passed ^= 1 << bit;
                Some(first + 31 - bit as usize / 2)
            })
        })
    }

    pub(super) fn accepts_one_base_throughout(&self, range: Range<usize>) -> bool {
        let other = |bases @ [a, c, g, t]: [u64; 4]| several(bases) | !(a | c | g | t);
        range.clone().step_by(32).all(|first| self.passing(first..range.end, other) == 0)
    }

    /// The lower bit of each of the first 32 sets of a range that passes a test, which is given a word for each base.
    #[inline(always)]
    fn passing(&self, range: Range<usize>, test: impl Fn([u64; 4]) -> u64) -> u64 {
        let PatternSymbols::Sets(sets) = &self.bases else { return 0 };
        let [ac, gt] = [0, 1].map(|half| sets.half(half).word(range.start));
        test([ac, ac >> 1, gt, gt >> 1]) & LOW & self.packed.first(range.len())
    }

    /// The bases that a position of a DNA pattern accepts, with A, C, G and T as bits 0 to 3.
    pub(super) fn bases(&self, offset: usize) -> u8 {
        match &self.bases {
            PatternSymbols::Sets(sets) => sets.half(0).symbol(offset) | sets.half(1).symbol(offset) << 2,
            _ => 1 << self.packed.symbol(self.start + offset),
        }
    }

    /// The lowest bit of each symbol of `word` that the pattern, from `offset` on, does not accept.
    /// What comes after the pattern's end is arbitrary.
    #[inline(always)]
    pub(super) fn mismatches(&self, offset: usize, word: u64) -> u64 {
        match &self.bases {
            PatternSymbols::Sets(sets) => {
                rejected([sets.half(0).word(offset), sets.half(1).word(offset)], word)
            }
            _ => self.packed.differing(self.packed.word(self.start + offset), word),
        }
    }

    /// How far the pattern from `offset` matches from `position`, up to `limit`, blind to gaps.
    #[inline(always)]
    pub(super) fn extend(&self, offset: usize, text: Packed<'_>, position: usize, limit: usize) -> usize {
        if self.is_plain() {
            return text.common_prefix(position, self.packed, self.start + offset, limit);
        }
        let mut agreed = 0;
        loop {
            let mismatches = self.mismatches(offset + agreed, text.word(position + agreed));
            agreed += text.symbols_in(mismatches.leading_zeros());
            if mismatches != 0 || agreed >= limit {
                return agreed.min(limit);
            }
        }
    }

    /// The offsets where the pattern does not match the text from `start` on, gaps included.
    #[inline]
    pub(super) fn mismatch_offsets(&self, text: &Text, start: usize) -> impl Iterator<Item = usize> {
        let (packed, mut offset) = (text.packed(), 0);
        std::iter::from_fn(move || {
            let limit = self.len.checked_sub(offset)?.min(text.gaps().known_after(start + offset));
            offset += self.extend(offset, packed, start + offset, limit) + 1;
            (offset <= self.len).then_some(offset - 1)
        })
    }
}

/// The bits that are set in more than one of the words.
#[inline(always)]
fn several([a, c, g, t]: [u64; 4]) -> u64 {
    a & c | g & t | (a | c) & (g | t)
}

/// The lowest bit of each base of `word` that the sets at its position do not hold.
#[inline(always)]
pub(super) fn rejected([first, second]: [u64; 2], word: u64) -> u64 {
    let in_second = (word >> 1 & LOW) | (word & !LOW);
    let half = first & !in_second | second & in_second;
    !(half & !word | half >> 1 & word) & LOW
}

impl Sets {
    fn new(queries: &Queries, query: usize, sequence: &[u8], strand: Strand, tolerance: &Tolerance) -> Self {
        let (packed, span) = (queries.packed(), queries.span(query));
        let words = span.len().div_ceil(32) + PADDING;
        let (mut halves, mut ambiguous, mut an_ambiguous_offset) = (vec![0; 2 * words], 0, 0);
        let (first, second) = halves.split_at_mut(words);
        for (number, start) in queries.on(strand, span.clone()).step_by(32).enumerate() {
            let word = packed.word(start);
            let in_half = ((word & LOW) << 1 | !word & LOW) & packed.first(span.len() - 32 * number);
            let in_second = (word >> 1 & LOW) | (word & !LOW);
            (first[number], second[number]) = (in_half & !in_second, in_half & in_second);
        }
        let pam = tolerance.pam.map_or(0..0, |pam| pam.offsets(span.len(), Strand::Forward));
        for offset in queries.unknown(query).iter().cloned().flatten().map(|position| position - span.start) {
            let bases =
                if tolerance.iupac || pam.contains(&offset) { iupac_bases(sequence[offset]) } else { 0 };
            let (offset, bases) = match strand {
                Strand::Forward => (offset, bases),
                Strand::Reverse => (sequence.len() - 1 - offset, bases.reverse_bits() >> 4),
            };
            if bases.count_ones() > 1 {
                (ambiguous, an_ambiguous_offset) = (ambiguous + 1, offset as u32);
            }
            let shift = 62 - 2 * (offset % 32);
            for (half, bits) in [(&mut *first, bases & 3), (&mut *second, bases >> 2)] {
                half[offset / 32] = half[offset / 32] & !(3 << shift) | u64::from(bits) << shift;
            }
        }
        Self { halves: halves.into(), ambiguous, an_ambiguous_offset }
    }

    #[inline(always)]
    fn half(&self, half: usize) -> Packed<'_> {
        let (first, second) = self.halves.split_at(self.halves.len() / 2);
        Packed::new(if half == 0 { first } else { second }, Alphabet::Dna)
    }
}
