//! Cutting intervals out of a sequence, with an account of every base that is removed or masked.

use std::fmt;
use std::ops::Range;

use super::interval::AnnotatedInterval;

pub(crate) const DEFAULT_MAX_GAP: usize = 50;

/// What is done to some bases.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Action {
    /// They are cut off with an end of the sequence.
    Trim,
    /// They stay, as unknown bases.
    Mask,
    /// They are cut out, which makes two pieces.
    Split,
    /// They go with all that is left of the sequence, or as a piece that is not kept.
    Drop,
}

impl Action {
    /// Its name in lower case.
    pub fn name(self) -> &'static str {
        ["trim", "mask", "split", "drop"][self as usize]
    }
}

impl fmt::Display for Action {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct TrimRule {
    /// An interval with no more bases than this between it and an end is cut off with that end.
    pub(crate) max_gap: usize,
    /// Whether the others are cut out, and not masked.
    pub(crate) split: bool,
    /// What is left of a cut sequence is dropped if it is shorter.
    pub(crate) min_piece: usize,
    /// Whether only the longest piece is kept, as a mate has to stay one read.
    pub(crate) one_piece: bool,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Treated {
    pub(crate) action: Action,
    pub(crate) range: Range<usize>,
    /// The interval that it is done for, unless a piece is dropped.
    pub(crate) cause: Option<AnnotatedInterval>,
}

/// What becomes of a sequence. Each of its bases is in a piece or is treated, and only a masked one is both.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Trimming {
    /// Both from left to right.
    pub(crate) pieces: Vec<Range<usize>>,
    pub(crate) treated: Vec<Treated>,
}

impl TrimRule {
    /// `intervals` go from left to right, and do not overlap.
    pub(crate) fn apply(self, len: usize, mut intervals: &[AnnotatedInterval]) -> Trimming {
        let (mut rest, mut treated) = (0..len, Vec::new());
        let mut treat = |action, range, cause: &AnnotatedInterval| {
            treated.push(Treated { action, range, cause: Some(cause.clone()) })
        };
        while let [first, others @ ..] = intervals
            && first.range.start - rest.start <= self.max_gap
        {
            // The last may be near both ends.
            let end = if others.is_empty() && len - first.range.end <= self.max_gap {
                len
            } else {
                first.range.end
            };
            treat(Action::Trim, rest.start..end, first);
            (rest.start, intervals) = (end, others);
        }
        while let [others @ .., last] = intervals
            && rest.end - last.range.end <= self.max_gap
        {
            treat(Action::Trim, last.range.start..rest.end, last);
            (rest.end, intervals) = (last.range.start, others);
        }
        let mut pieces = Vec::new();
        for inner in intervals {
            treat(if self.split { Action::Split } else { Action::Mask }, inner.range.clone(), inner);
            if self.split {
                pieces.push(std::mem::replace(&mut rest.start, inner.range.end)..inner.range.start);
            }
        }
        pieces.push(rest);
        if pieces[0].len() == len {
            return Trimming { pieces, treated };
        }
        pieces.retain(|piece| !piece.is_empty());
        if pieces.is_empty() {
            treated.iter_mut().for_each(|it| it.action = Action::Drop);
        }
        let longest = pieces.iter().rev().max_by_key(|piece| piece.len()).filter(|_| self.one_piece).cloned();
        let mut trimming = Trimming { pieces, treated };
        trimming.drop_pieces(|piece| {
            piece.len() < self.min_piece || longest.as_ref().is_some_and(|it| it != piece)
        });
        trimming
    }
}

impl Trimming {
    pub(crate) fn drop_pieces(&mut self, is_dropped: impl Fn(&Range<usize>) -> bool) {
        let dropped = Vec::from_iter(self.pieces.extract_if(.., |piece| is_dropped(piece)));
        // Only a sequence of one piece has masked bases.
        self.treated.retain(|it| it.action != Action::Mask || dropped.is_empty());
        self.treated.extend(dropped.into_iter().map(|range| Treated {
            action: Action::Drop,
            range,
            cause: None,
        }));
        self.treated.sort_by_key(|it| it.range.start);
    }

    pub(crate) fn ranges_of(&self, action: Action) -> impl Iterator<Item = Range<usize>> {
        self.treated.iter().filter(move |it| it.action == action).map(|it| it.range.clone())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::matching::ExactMatch;
    use crate::matching::annotate::interval::LibraryMatch;
    use crate::seq::Strand;

    proptest! {
        #![proptest_config(crate::testing::cases(2000))]

        #[test]
        fn every_base_is_kept_as_it_is_or_treated_once(
            lens in prop::collection::vec((0..12usize, 1..6usize), 0..6), tail in 0..12usize,
            max_gap in 0..6usize, min_piece in 1..20usize, split: bool, one_piece: bool,
        ) {
            let matched = ExactMatch { start: 0, len: 1, position: 0, strand: Strand::Forward }.into();
            let (best, mut len) = (LibraryMatch { library: 0, matched, score: 1 }, 0);
            let intervals = Vec::from_iter(lens.iter().map(|(gap, own)| {
                len += gap + own;
                AnnotatedInterval { range: len - own..len, best, grade: None }
            }));
            let len = len + tail;
            let trimming = TrimRule { max_gap, split, min_piece, one_piece }.apply(len, &intervals);
            for base in 0..len {
                let actions = Vec::from_iter(trimming.treated.iter().filter(|it| it.range.contains(&base)).map(|it| it.action));
                let is_foreign = intervals.iter().any(|it| it.range.contains(&base));
                match trimming.pieces.iter().filter(|piece| piece.contains(&base)).count() {
                    0 => prop_assert!(actions.len() == 1 && actions[0] != Action::Mask),
                    1 => prop_assert_eq!(actions, Vec::from_iter((is_foreign && !split).then_some(Action::Mask))),
                    _ => prop_assert!(false, "{} is in two pieces", base),
                }
                prop_assert!(!split || !is_foreign || !trimming.pieces.iter().any(|piece| piece.contains(&base)));
            }
            for piece in &trimming.pieces {
                prop_assert!(piece.len() == len || piece.len() >= min_piece);
                prop_assert!(trimming.ranges_of(Action::Mask).all(|it| it.start - piece.start > max_gap && piece.end - it.end > max_gap));
            }
            prop_assert!(trimming.treated.is_sorted_by_key(|it| it.range.start) && (!one_piece || trimming.pieces.len() < 2));
            prop_assert!(!intervals.is_empty() || trimming.pieces == [0..len; 1]);
        }
    }
}
