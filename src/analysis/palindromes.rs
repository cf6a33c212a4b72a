//! Palindromes, with or without a spacer between their arms.
//!
//! The innermost word of each right arm is looked up among those of the left arms that end within
//! reach, so a wide spacer costs little more than none.

use super::budget::{MemoryNeed, library_limits};
use super::{Location, gather};
use crate::error::Result;
use crate::index::Index;
use crate::index::build::Limits;
use crate::seq::{Alphabet, Catalog, Packed, Text, reverse_complement_word};

/// How one arm of a palindrome reflects the other.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Symmetry {
    /// As its reverse complement, like `GAATTC`. In other alphabets than DNA this is `Mirror`.
    Complement,
    /// As its reverse, like `GAAAAG`.
    Mirror,
}

/// Two arms that can grow neither outward nor inward, and the spacer between them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Palindrome {
    /// Where the left arm starts.
    pub location: Location,
    /// The bases of both arms and the spacer.
    pub len: usize,
    /// The bases of each arm.
    pub arm: usize,
    /// The bases of the spacer, which may be unknown. A middle base is a spacer of 1.
    pub gap: usize,
}

/// The palindromes with arms of at least `min_arm` and a spacer of at most `max_gap`, by position,
/// length and arm. One pass over the text finds them.
///
/// ```
/// use sufflow::analysis::{Symmetry, palindromes};
/// use sufflow::{Alphabet, Index};
///
/// let index = Index::from_records([("EcoRI", "AGAATTCA"), ("BglI", "GCCNNNNNGGC")], Alphabet::Dna)?;
/// let sites = palindromes(&index, Symmetry::Complement, 3, 5)?;
/// let found: Vec<_> = sites.iter().map(|site| (site.location.start, site.arm, site.gap)).collect();
/// assert_eq!(found, [(1, 3, 0), (0, 3, 5)]);
/// # Ok::<(), sufflow::Error>(())
/// ```
pub fn palindromes(
    index: &Index,
    symmetry: Symmetry,
    min_arm: usize,
    max_gap: usize,
) -> Result<Vec<Palindrome>> {
    let (text, catalog) = (index.text(), index.catalog());
    gather(|emit| {
        for_each_palindrome(text, catalog, symmetry, min_arm.max(1), max_gap, library_limits(), emit)
    })
}

pub(crate) fn for_each_palindrome(
    text: &Text,
    catalog: &Catalog,
    symmetry: Symmetry,
    min_arm: usize,
    max_gap: usize,
    limits: Limits,
    emit: &mut dyn FnMut(Palindrome) -> Result<()>,
) -> Result<()> {
    let need =
        MemoryNeed::new("repeats", text.alphabet()).plus(2 * size_of::<usize>() * slots(text, max_gap));
    let mut found = need.check(text, catalog, limits)?.sorter(limits.sizes);
    scan(text, catalog, symmetry, min_arm, max_gap, limits.sizes.long_arm_bits, |palindrome| {
        found.push(palindrome)
    });
    found.sorted()?.try_for_each(|found| {
        let [start, len, arm] = found?;
        emit(Palindrome { location: Location::of(catalog, start), len, arm, gap: len - 2 * arm })
    })
}

/// The size of the hash table, and of the ring that chains its entries.
fn slots(text: &Text, max_gap: usize) -> usize {
    (max_gap.min(text.len()) + 1).next_power_of_two().max(1 << 10)
}

/// Passes on the start, length and arm of each palindrome. `min_arm` must be at least 1.
pub(super) fn scan(
    text: &Text,
    catalog: &Catalog,
    symmetry: Symmetry,
    min_arm: usize,
    max_gap: usize,
    long_arm_bits: u32,
    mut found: impl FnMut([usize; 3]),
) {
    let arms = PalindromeArms { text, packed: text.packed(), symmetry };
    let (seed, slots) = (arms.packed.first(min_arm), slots(text, max_gap));
    let slot = |word: u64| (word.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - slots.ilog2())) as usize;
    // The last left arm to end with each hash, and for each the one before it; 0 is none.
    let (mut latest, mut earlier) = (vec![0; slots], vec![0; slots]);
    let mut histories = [History::new(long_arm_bits), History::new(long_arm_bits)];
    for stretch in text.gaps().between(0..text.len()).filter(|stretch| stretch.len() >= min_arm) {
        let record_start = catalog.span(catalog.record_at(stretch.start)).start;
        for right in stretch.start..=stretch.end {
            if right - stretch.start >= min_arm {
                earlier[right & (slots - 1)] =
                    std::mem::replace(&mut latest[slot(arms.reflected(right) & seed)], right);
            }
            if stretch.end - right < min_arm {
                continue;
            }
            let word = arms.packed.word(right) & seed;
            let mut left = latest[slot(word)];
            while left > record_start && right - left <= max_gap {
                let gap = right - left;
                if arms.reflected(left) & seed == word && (gap < 2 || !arms.pair(left, right - 1)) {
                    let limit = (stretch.end - right).min(text.gaps().known_before(left - 1) + 1);
                    let arm = match gap == 0 || (gap == 1 && arms.pair(left, left)) {
                        true => histories[gap].measure(arms, left, right, limit),
                        false => arms.grow(left, right, 0, limit),
                    };
                    if arm >= min_arm {
                        found([left - arm, 2 * arm + gap, arm]);
                    }
                }
                left = earlier[left & (slots - 1)];
            }
        }
    }
}

#[derive(Clone, Copy)]
struct PalindromeArms<'a> {
    text: &'a Text,
    packed: Packed<'a>,
    symmetry: Symmetry,
}

impl PalindromeArms<'_> {
    /// The word that would pair with the one that ends before `position`.
    #[inline(always)]
    fn reflected(self, position: usize) -> u64 {
        let word = self.packed.word_before(position);
        match (self.text.alphabet(), self.symmetry) {
            (Alphabet::Dna, Symmetry::Complement) => reverse_complement_word(word),
            (Alphabet::Dna, _) => !reverse_complement_word(word),
            _ => word.swap_bytes(),
        }
    }

    /// Whether the bases at two positions pair.
    fn pair(self, left: usize, right: usize) -> bool {
        (self.reflected(left + 1) ^ self.packed.word(right)) & self.packed.first(1) == 0
            && [left, right].iter().all(|&at| self.text.symbol(at).is_some())
    }

    /// The length, up to `limit`, of arms that end before `left` and start at `right`, and have `arm`.
    fn grow(self, left: usize, right: usize, mut arm: usize, limit: usize) -> usize {
        while arm < limit {
            let difference = self.reflected(left - arm) ^ self.packed.word(right + arm);
            arm += self.packed.symbols_in(difference.leading_zeros());
            if difference != 0 {
                break;
            }
        }
        arm.min(limit)
    }
}

/// Manacher's rule in little memory: for each power of two, the last two unbroken palindromes with
/// arms that long, as centre and arm. Where such palindromes crowd they are evenly spaced, so the
/// earlier one is the mirror image of the next.
struct History {
    last_two: [[(usize, usize); 2]; usize::BITS as usize],
    /// The least power that is remembered.
    least_bits: u32,
}

impl History {
    fn new(least_bits: u32) -> Self {
        Self { last_two: [[(0, 0); 2]; usize::BITS as usize], least_bits }
    }

    fn measure(&mut self, arms: PalindromeArms<'_>, left: usize, right: usize, limit: usize) -> usize {
        let mut arm = arms.grow(left, right, 0, limit.min(1 << self.least_bits));
        let mut bits = self.least_bits;
        while arm >= 1 << bits {
            let [(first, first_arm), (second, second_arm)] = self.last_two[bits as usize];
            if left - second == second - first {
                arm = arm.max(first_arm.min(second_arm.saturating_sub(left - second)));
            }
            bits += 1;
            arm = arms.grow(left, right, arm, limit.min(arm.max(1 << bits)));
        }
        for last_two in &mut self.last_two[self.least_bits as usize..bits as usize] {
            *last_two = [last_two[1], (left, arm)];
        }
        arm
    }
}
