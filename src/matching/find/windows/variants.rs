//! Listing the windows of text that a factor can begin with, within its budget of errors.

use super::{WindowCutter, WindowFactor};
use crate::error::Result;
use crate::matching::find::Pattern;

/// Packed bases. Those past the window's end are arbitrary.
pub(super) type Window<const WORDS: usize> = [u64; WORDS];

/// How far a variant has been spelled.
#[derive(Clone, Copy)]
struct Progress {
    /// The bases of the window that are settled, and the offset of the pattern that comes next.
    filled: usize,
    offset: usize,
    budget: usize,
}

pub(super) struct VariantLister<'a, const WORDS: usize, F> {
    pub(super) cutter: WindowCutter,
    pub(super) pattern: &'a Pattern<'a>,
    pub(super) factor: &'a WindowFactor,
    pub(super) visit: F,
}

impl<const WORDS: usize, F: FnMut(Window<WORDS>) -> Result<()>> VariantLister<'_, WORDS, F> {
    /// Visits each variant, some more than once, until that fails.
    pub(super) fn list(&mut self) -> Result<()> {
        let start = Progress { filled: 0, offset: self.factor.range.start, budget: self.factor.budget };
        self.go_on(self.continued([0; WORDS], start), start)
    }

    /// `window` goes on as the pattern does, and each way to depart from that is followed in turn.
    #[inline(always)]
    fn go_on(&mut self, window: Window<WORDS>, at: Progress) -> Result<()> {
        match self.is_settled(at) {
            true => (self.visit)(window),
            false => self.depart(window, at),
        }
    }

    #[inline(always)]
    fn is_settled(&self, Progress { filled, offset, budget }: Progress) -> bool {
        let rest = self.cutter.span - filled;
        rest == 0
            || budget < self.factor.least_weight_from(offset)
                && (self.pattern.is_plain()
                    || self.pattern.accepts_one_base_throughout(offset..offset + rest))
    }

    fn depart(&mut self, window: Window<WORDS>, mut at: Progress) -> Result<()> {
        while !self.is_settled(at) {
            let Progress { filled, offset, budget } = at;
            let (word, shift) = (filled / 32 % WORDS, 62 - 2 * (filled % 32));
            let (packed, accepted) = (window[word] >> shift & 3, self.pattern.bases(offset));
            let with = |base: u64| {
                std::array::from_fn(|it| window[it] ^ if it == word { (base ^ packed) << shift } else { 0 })
            };
            let after_error = budget.checked_sub(self.factor.weight(offset));
            let after_base = |base: u64| {
                let budget = if accepted >> base & 1 == 1 { budget } else { after_error? };
                Some(Progress { filled: filled + 1, offset: offset + 1, budget })
            };
            for base in [1, 2, 3].map(|change| packed ^ change) {
                if let Some(next) = after_base(base) {
                    self.go_on(with(base), next)?;
                }
            }
            if let Some(budget) = after_error.filter(|_| self.cutter.edits) {
                let inserted = Progress { filled, offset: offset + 1, budget };
                self.go_on(self.continued(window, inserted), inserted)?;
                // What the text has before the factor's first base is not part of the window.
                for base in (0..4).filter(|_| offset > self.factor.range.start) {
                    let deleted = Progress { filled: filled + 1, offset, budget };
                    self.go_on(self.continued(with(base), deleted), deleted)?;
                }
            }
            let Some(next) = after_base(packed) else { return Ok(()) };
            at = next;
        }
        (self.visit)(window)
    }

    /// The settled bases of `window`, and then the rest of the pattern.
    #[inline(always)]
    fn continued(&self, window: Window<WORDS>, Progress { filled, offset, .. }: Progress) -> Window<WORDS> {
        let (packed, rest) = (self.pattern.packed, self.pattern.start + offset);
        std::array::from_fn(|word| match filled.saturating_sub(32 * word) {
            0 => packed.word(rest + 32 * word - filled),
            kept @ 1..32 => window[word] & !(u64::MAX >> (2 * kept)) | packed.word(rest) >> (2 * kept),
            _ => window[word],
        })
    }
}
