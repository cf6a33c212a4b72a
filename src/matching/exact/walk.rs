//! The super-maximal exact matches of many short spans, by a few look-ups for each match.
//!
//! First each strand is looked up from its start, which settles a read that matches whole. Otherwise
//! each strand is walked from right to left. If the longest match at x ends at e, none that starts
//! earlier ends later; so the walk jumps to the last start from which a match up to e would be long
//! enough and not inside one that the other strand has. A match that it finds is extended leftward in
//! the text, and is maximal once the look-up one further left ends sooner.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::ops::Range;

use super::tandem::TandemWatch;
use super::task::{MatchTask, Smem, Span};
use crate::index::{LongestPrefix, Lookup, LookupRequest, SuffixArray, Want};
use crate::matching::ExactMatch;
use crate::seq::{Strand, Text};

/// Walks under way at once.
const WALKS: usize = 256;
/// A match this long is counted only once, however often it recurs, as those of a tandem array do.
const LONG_MATCH: usize = 64;

#[derive(Default)]
pub(super) struct Walker {
    lookup: Lookup,
    requests: Vec<LookupRequest>,
    openings: Vec<LongestPrefix>,
    walks: Vec<Walk>,
    spare: Vec<Vec<Smem>>,
}

impl Walker {
    /// The matches of each span, by owner and start. Spans are at least `min_len` long.
    pub(super) fn solve(
        &mut self,
        index: SuffixArray<'_>,
        task: &MatchTask<'_>,
        spans: &[Span],
    ) -> Vec<Smem> {
        let (min_len, want) = (task.min_len, if task.counts { Want::All } else { Want::One });
        self.requests.clear();
        for span in spans {
            let opening = |&strand| LookupRequest {
                min_len,
                ..LookupRequest::whole(task.queries.on(strand, span.range.clone()), want)
            };
            self.requests.extend(task.strands.iter().map(opening));
        }
        self.openings.clear();
        self.openings.extend_from_slice(self.lookup.run(index, task.queries.packed(), &self.requests));

        let mut smems = Vec::with_capacity(spans.len());
        let mut waiting = spans.iter().zip(self.openings.chunks(task.strands.len()));
        loop {
            while self.walks.len() < WALKS
                && let Some((span, openings)) = waiting.next()
            {
                let mut walk = Walk::new(task, span, openings, self.spare.pop().unwrap_or_default());
                match walk.aim(task) {
                    true => self.walks.push(walk),
                    false => self.spare.push(walk.finish(task, &mut smems)),
                }
            }
            if self.walks.is_empty() {
                break;
            }
            self.requests.clear();
            self.requests.extend(
                self.walks.iter().map(|walk| LookupRequest {
                    min_len,
                    ..LookupRequest::whole(walk.at..walk.end, Want::One)
                }),
            );
            let answers = self.lookup.run(index, task.queries.packed(), &self.requests);
            // The loop runs backwards, so the walk that `swap_remove` moves to a finished one's index has had
            // its answer already.
            for (number, found) in answers.iter().enumerate().rev() {
                if !self.walks[number].advance(index.text(), task, found) {
                    self.spare.push(self.walks.swap_remove(number).finish(task, &mut smems));
                }
            }
        }
        smems.sort_by_key(|smem| (smem.owner, smem.exact.start));
        if task.counts {
            self.count(index, task, &mut smems);
        }
        smems.dedup_by(|reverse, forward| {
            let same = (reverse.owner, reverse.exact.start) == (forward.owner, forward.exact.start);
            forward.count += if same { reverse.count } else { 0 };
            same
        });
        smems
    }

    fn count(&mut self, index: SuffixArray<'_>, task: &MatchTask<'_>, smems: &mut [Smem]) {
        self.requests.clear();
        let mut long = HashMap::new();
        let mut request_for = |exact: ExactMatch| {
            let mut ask = || {
                self.requests
                    .push(LookupRequest::whole(task.queries.on(exact.strand, exact.stretch()), Want::All));
                self.requests.len() - 1
            };
            match exact.len {
                ..LONG_MATCH => ask(),
                _ => *long.entry((exact.position, exact.len)).or_insert_with(ask),
            }
        };
        let asked: Vec<usize> =
            smems.iter().filter(|smem| smem.count == 0).map(|smem| request_for(smem.exact)).collect();
        let answers = self.lookup.run(index, task.queries.packed(), &self.requests);
        for (smem, request) in smems.iter_mut().filter(|smem| smem.count == 0).zip(asked) {
            smem.count = answers[request].rows.len();
        }
    }
}

/// One span's walk. Positions, those of its matches too, are in the buffer as read on their strand.
struct Walk {
    owner: usize,
    strand: Strand,
    range: Range<usize>,
    /// For each strand, the longest match at its start; only an upper bound if it is too short.
    openings: [ExactMatch; 2],
    opening_counts: [usize; 2],
    on_last_strand: bool,
    /// The next look-up is at `at`. No match that starts there or before goes past `end`.
    at: usize,
    end: usize,
    /// A match that may still grow leftward.
    held: Option<Smem>,
    /// First the `others` that the other strand has, from left to right on this one; then this one's.
    found: Vec<Smem>,
    others: usize,
    /// The first of the others that reaches `end`.
    reaching: usize,
    tandems: TandemWatch,
}

impl Walk {
    fn new(task: &MatchTask<'_>, span: &Span, answers: &[LongestPrefix], found: Vec<Smem>) -> Self {
        let none = LongestPrefix::default();
        let answer = |strand: Strand| answers.get(strand as usize).unwrap_or(&none);
        let both = [Strand::Forward, Strand::Reverse];
        let openings = both.map(|strand| {
            let start = if strand as usize >= answers.len() {
                0
            } else {
                task.queries.on(strand, span.range.clone()).start
            };
            ExactMatch { start, len: answer(strand).len, position: answer(strand).position, strand }
        });
        // The strand with the longer first match is likely the read's own. It goes first, since its matches
        // save look-ups on the other.
        let strand = Strand::from_bit(u64::from(openings[1].len > openings[0].len));
        let range = task.queries.on(strand, span.range.clone());
        let mut walk = Self {
            owner: span.owner,
            strand,
            openings,
            opening_counts: both.map(|strand| answer(strand).rows.len()),
            on_last_strand: answers.len() == 1,
            at: range.end,
            end: range.end,
            range,
            held: None,
            found,
            others: 0,
            reaching: 0,
            tandems: TandemWatch::default(),
        };
        walk.keep_opening(task, strand.opposite());
        (walk.others, walk.reaching) = (walk.found.len(), walk.found.len());
        walk
    }

    fn keep_opening(&mut self, task: &MatchTask<'_>, strand: Strand) {
        let exact = self.openings[strand as usize];
        if exact.len >= task.min_len {
            self.found.push(Smem { exact, count: self.opening_counts[strand as usize], owner: self.owner });
        }
    }

    /// Takes the answer at `at`. False when the walk is over.
    #[inline]
    fn advance(&mut self, text: &Text, task: &MatchTask<'_>, found: &LongestPrefix) -> bool {
        let reached = self.at + found.len;
        debug_assert!(
            self.range.contains(&self.at) && self.end <= self.range.end,
            "a walk stays in its span"
        );
        debug_assert!(reached <= self.end, "no match ends after one that starts later");
        debug_assert!(self.held.is_none_or(|held| held.exact.stretch() == (self.at + 1..self.end)));
        if let Some(held) = self.held.take()
            && reached < self.end
        {
            self.found.push(held);
            if self.tandems.copy_after(held, task.queries.packed(), &self.range, &mut self.found)
                && let Some(last) = self.found.pop()
            {
                (self.held, self.at, self.end) = (Some(last), last.exact.start - 1, last.exact.end());
                return true;
            }
        }
        self.end = reached;
        if found.len < task.min_len || reached <= self.openings[self.strand as usize].end() {
            return self.aim(task);
        }
        let room = (self.at - self.range.start).min(text.gaps().known_before(found.position));
        let more = text.packed().common_suffix(found.position, task.queries.packed(), self.at, room);
        let exact = ExactMatch {
            start: self.at - more,
            len: found.len + more,
            position: found.position - more,
            strand: self.strand,
        };
        if exact.start == self.range.start {
            // Only a damaged index has a longer match here than the opening was.
            self.end = exact.start;
            return self.aim(task);
        }
        self.held = Some(Smem { exact, count: usize::from(found.rows.len() == 1), owner: self.owner });
        self.at = exact.start - 1;
        true
    }

    /// Moves to the next start worth a look-up, on this strand or the other. False if there is none.
    #[inline]
    fn aim(&mut self, task: &MatchTask<'_>) -> bool {
        loop {
            if let Some(start) = self.next_start(task) {
                debug_assert!(start < self.at && start + task.min_len <= self.end, "a walk moves left");
                self.at = start;
                return true;
            }
            if std::mem::replace(&mut self.on_last_strand, true) {
                return false;
            }
            // The strands change places, and so do their openings in the list.
            self.found.drain(..self.others);
            self.keep_opening(task, self.strand);
            self.strand = self.strand.opposite();
            self.range = task.queries.on(Strand::Reverse, self.range.clone());
            (self.at, self.end) = (self.range.end, self.range.end);
            (self.others, self.reaching) = (self.found.len(), self.found.len());
        }
    }

    #[inline]
    fn next_start(&mut self, task: &MatchTask<'_>) -> Option<usize> {
        if self.end <= self.openings[self.strand as usize].end() {
            return None;
        }
        let other = |number: usize| task.queries.on(Strand::Reverse, self.found[number].exact.stretch());
        while self.reaching > 0 && other(self.reaching - 1).end >= self.end {
            self.reaching -= 1;
        }
        let mut start = self.end.checked_sub(task.min_len)?.min(self.at - 1);
        if self.reaching < self.others {
            let covering = other(self.reaching);
            // The same match on both strands is no new match, but it adds to the count.
            let equal_will_do = task.counts && covering.end == self.end;
            start = start.min(covering.start.checked_sub(usize::from(!equal_will_do))?);
        }
        (start > self.range.start).then_some(start)
    }

    /// Appends the matches that no other contains, on the forward strand, and returns the emptied list.
    /// One that both strands have is there twice.
    fn finish(mut self, task: &MatchTask<'_>, smems: &mut Vec<Smem>) -> Vec<Smem> {
        self.keep_opening(task, self.strand);
        for Smem { exact, .. } in &mut self.found {
            exact.start = task.queries.on(exact.strand, exact.stretch()).start;
        }
        self.found.sort_unstable_by_key(|Smem { exact, .. }| (exact.start, Reverse(exact.len), exact.strand));
        let mut last = 0..0;
        for smem in self.found.drain(..) {
            if smem.exact.end() > last.end || smem.exact.stretch() == last {
                last = smem.exact.stretch();
                smems.push(smem);
            }
        }
        self.found
    }
}
