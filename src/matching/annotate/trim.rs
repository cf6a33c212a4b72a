//! Cutting intervals out of a sequence, with an account of every base that is removed or masked.

use std::fmt;
use std::ops::Range;

use super::foreign::{ForeignStretch, Survey};
use super::interval::AnnotatedInterval;
use super::read_through::{adapter_start, is_short_read};
use super::remnants::{is_one_run, without_gaps_at_ends};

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
    /// They stay as they are, but may be foreign.
    Review,
}

impl Action {
    /// Its name in lower case.
    pub fn name(self) -> &'static str {
        ["trim", "mask", "split", "drop", "review"][self as usize]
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
    /// What it is done for, unless the bases are only what a cut has left.
    pub(crate) cause: Option<Cause>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Cause {
    Library(AnnotatedInterval),
    Foreign(ForeignStretch),
}

/// A sequence to trim.
#[derive(Clone, Copy)]
pub(crate) struct Subject<'a> {
    pub(crate) bases: &'a [u8],
    pub(crate) has_qualities: bool,
    /// What a database says of it.
    pub(crate) survey: Option<&'a Survey>,
}

/// Some bases that are to go.
type Cut = (Range<usize>, Cause);

impl Subject<'_> {
    /// From left to right, without overlaps. `adapter` is its [read-through](Self::read_through).
    fn cuts(
        &self,
        intervals: &[AnnotatedInterval],
        adapter: Option<(usize, &AnnotatedInterval)>,
    ) -> Vec<Cut> {
        let len = self.bases.len();
        if let Some(stretch) = self.survey.and_then(|survey| survey.cause_to_drop(self.bases)) {
            return vec![(0..len, Cause::Foreign(stretch.clone()))];
        }
        let foreign = self.survey.iter().flat_map(|it| &it.stretches).filter(|it| it.is_cut);
        let mut cuts = Vec::from_iter(foreign.map(|it| (it.range.clone(), Cause::Foreign(it.clone()))));
        cuts.extend(adapter.map(|(start, it)| (start..len, Cause::Library(it.clone()))));
        // The insert before an adapter is not suspect for being short.
        let is_insert = |it: &AnnotatedInterval| {
            it.own_match().is_none() && adapter.is_some_and(|(start, _)| it.range.end >= start)
        };
        cuts.extend(
            intervals
                .iter()
                .filter(|it| !is_insert(it))
                .map(|it| (it.range.clone(), Cause::Library(it.clone()))),
        );
        cuts.sort_by_key(|cut| cut.0.start);
        let mut reached = 0;
        cuts.retain_mut(|(range, _)| {
            (range.start, reached) = (range.start.max(reached), range.end.max(reached));
            range.start < range.end
        });
        cuts
    }

    /// Where the adapter at a short read's 3′ end starts, and the interval that shows it.
    fn read_through<'i>(&self, intervals: &'i [AnnotatedInterval]) -> Option<(usize, &'i AnnotatedInterval)> {
        let mut matched = intervals
            .iter()
            .filter(|it| it.own_match().is_some() && is_short_read(self.bases.len(), self.has_qualities));
        let adapter = matched.find(|it| adapter_start(self.bases, it.range.clone()).is_some())?;
        // Errors can keep its start out of the interval, and another record can match a little further.
        let start = adapter_start(self.bases, 0..adapter.range.end)?.min(adapter.range.start);
        let matched = intervals.iter().rev().filter(|it| it.own_match().is_some());
        Some((
            matched.fold(
                start,
                |start, it| if it.range.end >= start { start.min(it.range.start) } else { start },
            ),
            adapter,
        ))
    }
}

/// What becomes of a sequence. Each of its bases is in a piece or is treated, and only a masked or reviewed one is both.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Trimming {
    /// Both from left to right.
    pub(crate) pieces: Vec<Range<usize>>,
    pub(crate) treated: Vec<Treated>,
}

impl TrimRule {
    /// `intervals` go from left to right, and do not overlap.
    pub(crate) fn apply(self, subject: Subject<'_>, intervals: &[AnnotatedInterval]) -> Trimming {
        let adapter = subject.read_through(intervals);
        let (len, cuts) = (subject.bases.len(), subject.cuts(intervals, adapter));
        let (mut rest, mut treated, mut cuts) = (0..len, Vec::new(), &cuts[..]);
        let mut treat = |action, range, cause: &Cause| {
            treated.push(Treated { action, range, cause: Some(cause.clone()) })
        };
        // However short an insert is, its adapter does not take it along.
        if let [others @ .., (last, cause)] = cuts
            && adapter.is_some()
        {
            treat(Action::Trim, last.clone(), cause);
            (rest.end, cuts) = (last.start, others);
        }
        while let [(first, cause), others @ ..] = cuts
            && first.start - rest.start <= self.max_gap
        {
            // The last may be near both ends.
            let end = if others.is_empty() && len - first.end <= self.max_gap { rest.end } else { first.end };
            treat(Action::Trim, rest.start..end, cause);
            (rest.start, cuts) = (end, others);
        }
        while let [others @ .., (last, cause)] = cuts
            && rest.end - last.end <= self.max_gap
        {
            treat(Action::Trim, last.start..rest.end, cause);
            (rest.end, cuts) = (last.start, others);
        }
        let mut pieces = Vec::new();
        for (inner, cause) in cuts {
            treat(if self.split { Action::Split } else { Action::Mask }, inner.clone(), cause);
            if self.split {
                pieces.push(std::mem::replace(&mut rest.start, inner.end)..inner.start);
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
        let mut trimming = Trimming { pieces, treated };
        if !subject.has_qualities {
            trimming.strip_gaps(subject.bases);
        }
        let longest =
            trimming.pieces.iter().rev().max_by_key(|piece| piece.len()).filter(|_| self.one_piece).cloned();
        trimming.drop_pieces(|piece| {
            piece.len() < self.min_piece
                || is_one_run(&subject.bases[piece.clone()])
                || longest.as_ref().is_some_and(|it| it != piece)
        });
        trimming
    }
}

impl Trimming {
    /// Cuts what is mostly unknown off the ends of the pieces.
    fn strip_gaps(&mut self, bases: &[u8]) {
        let (Self { pieces, treated }, mut stripped) = (self, Vec::new());
        let last = pieces.len().saturating_sub(1);
        for (number, piece) in pieces.iter_mut().enumerate() {
            let kept = without_gaps_at_ends(bases, piece.clone());
            let actions = [number == 0, number == last].map(|is_outer| match is_outer {
                _ if kept.is_empty() => Action::Drop,
                true => Action::Trim,
                false => Action::Split,
            });
            let ends = [piece.start..kept.start, kept.end..piece.end]
                .into_iter()
                .zip(actions)
                .filter(|end| !end.0.is_empty());
            stripped.extend(ends.map(|(range, action)| Treated { action, range, cause: None }));
            *piece = kept;
        }
        pieces.retain(|piece| !piece.is_empty());
        // Only a sequence of one piece has masked bases.
        let kept = pieces.first().cloned().unwrap_or_default();
        for masked in treated.iter_mut().filter(|it| it.action == Action::Mask) {
            masked.range = masked.range.start.max(kept.start)..masked.range.end.min(kept.end);
        }
        treated.retain(|it| !it.range.is_empty());
        treated.append(&mut stripped);
    }

    /// Lists what the pieces have of some stretches that are left as they are.
    pub(super) fn review(&mut self, stretches: impl Iterator<Item = (Range<usize>, Cause)>) {
        for (range, cause) in stretches {
            let after = &self.pieces[self.pieces.partition_point(|piece| piece.end <= range.start)..];
            self.treated.extend(after.iter().take_while(|piece| piece.start < range.end).map(|piece| {
                Treated {
                    action: Action::Review,
                    range: range.start.max(piece.start)..range.end.min(piece.end),
                    cause: Some(cause.clone()),
                }
            }));
        }
        self.treated.sort_by_key(|it| it.range.start);
    }

    pub(crate) fn drop_pieces(&mut self, is_dropped: impl Fn(&Range<usize>) -> bool) {
        let dropped = Vec::from_iter(self.pieces.extract_if(.., |piece| is_dropped(piece)));
        // Only a sequence of one piece has masked bases, and after a review only whole sequences are dropped.
        self.treated.retain(|it| !matches!(it.action, Action::Mask | Action::Review) || dropped.is_empty());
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
            max_gap in 0..6usize, min_piece in 1..20usize, split: bool, one_piece: bool, has_gaps: bool,
        ) {
            let matched = ExactMatch { start: 0, len: 1, position: 0, strand: Strand::Forward }.into();
            let (best, mut len) = (LibraryMatch { library: 0, matched, score: 1 }, 0);
            let intervals = Vec::from_iter(lens.iter().map(|(gap, own)| {
                len += gap + own;
                AnnotatedInterval { range: len - own..len, best, grade: None }
            }));
            let (len, bases) = (len + tail, crate::testing::random_bases(tail as u64, if has_gaps { b"ACGTNN" } else { b"ACGT" }, len + tail));
            let trimming = TrimRule { max_gap, split, min_piece, one_piece }.apply(Subject { bases: &bases, has_qualities: false, survey: None }, &intervals);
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
                prop_assert!(piece.len() == len || bases[piece.start] != b'N' && bases[piece.end - 1] != b'N');
                prop_assert!(has_gaps || trimming.ranges_of(Action::Mask).all(|it| it.start - piece.start > max_gap && piece.end - it.end > max_gap));
            }
            prop_assert!(trimming.treated.is_sorted_by_key(|it| it.range.start) && (!one_piece || trimming.pieces.len() < 2));
            prop_assert!(!intervals.is_empty() || trimming.pieces == [0..len; 1]);
        }
    }
}
