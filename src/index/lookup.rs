//! The one search primitive: the longest match of each of many patterns, found in lockstep.
//!
//! A single search waits on memory at every step. Here each step prefetches what the same request
//! needs next and moves on to the other requests, so that their cache misses overlap.

use std::cmp::Ordering;
use std::ops::Range;

use super::format::TAG_BITS;
use super::{Rows, SuffixArray};
use crate::seq::{Gaps, Packed};
use crate::sys::cpu::accelerated;

/// Requests in lockstep: enough to keep memory busy, few enough that their lines stay in the cache. One at a
/// time takes over twice as long; from 16 to 512 it makes little difference.
const LOCKSTEP: usize = 128;
/// A table slot with at most this many rows has its tags counted; a larger one is halved first.
const FEW_TAGS: usize = 24;
/// For [`Want::Candidates`], checking this many rows is no more expensive than searching among them.
const FEW_CANDIDATES: usize = 3;

/// How much a request needs to know about the rows that match.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Want {
    /// One occurrence. `rows` holds all that match, and maybe others.
    One,
    /// Exactly the rows that match.
    All,
    /// `rows` that hold all matches of the whole pattern, and few others. Nothing else is found.
    Candidates,
}

/// A pattern of known bases in a packed buffer.
#[derive(Debug, Clone, Copy)]
pub(crate) struct LookupRequest {
    pub(crate) start: usize,
    /// At least 1.
    pub(crate) len: usize,
    /// A match shorter than this, which is at least 1, is of no interest.
    pub(crate) min_len: usize,
    pub(crate) want: Want,
}

impl LookupRequest {
    /// Asks only about matches of the whole pattern.
    #[inline(always)]
    pub(crate) fn whole(pattern: Range<usize>, want: Want) -> Self {
        Self { start: pattern.start, len: pattern.len(), min_len: pattern.len(), want }
    }
}

/// The longest prefix of a pattern that occurs in the text.
#[derive(Debug, Clone, Default)]
pub(crate) struct LongestPrefix {
    /// Below the request's `min_len` this is only an upper bound, and `rows` is empty.
    pub(crate) len: usize,
    /// One of its occurrences.
    pub(crate) position: usize,
    pub(crate) rows: Range<usize>,
}

/// A binary search for one pattern. Along the rows, the length of the match rises and then falls.
#[derive(Default)]
struct BinarySearch {
    /// Where the pattern would be inserted is still open within `low..=high`.
    low: usize,
    high: usize,
    /// How far the rows just outside `low..high` match, which all between them do too.
    low_shared: usize,
    high_shared: usize,
    /// The longest match yet, one occurrence of it, and the first and last row seen to have it.
    best: usize,
    position: usize,
    first: usize,
    last: usize,
    /// No row outside `floor..ceiling` has a match that long.
    floor: usize,
    ceiling: usize,
    /// How far every row of `floor..ceiling` matches.
    all_shared: usize,
    /// The most that a row can match if it differs from the pattern in table slot or tag.
    outside: usize,
    tags: (u8, u8),
    probe: usize,
    probe_position: usize,
}

/// Working memory for look-ups.
#[derive(Default)]
pub(crate) struct Lookup {
    searches: Vec<BinarySearch>,
    active: Vec<usize>,
    large: Vec<usize>,
    found: Vec<LongestPrefix>,
}

impl Lookup {
    /// Answers each request about a pattern in `patterns`.
    pub(crate) fn run<'i>(
        &mut self,
        index: impl Into<SuffixArray<'i>>,
        patterns: Packed<'_>,
        requests: &[LookupRequest],
    ) -> &[LongestPrefix] {
        self.answer(index.into(), patterns, requests)
    }

    fn answer(
        &mut self,
        index: SuffixArray<'_>,
        patterns: Packed<'_>,
        requests: &[LookupRequest],
    ) -> &[LongestPrefix] {
        self.found.clear();
        self.searches.resize_with(LOCKSTEP, BinarySearch::default);
        let space = SearchSpace {
            rows: index.rows(),
            text: index.text().packed(),
            gaps: index.text().gaps(),
            patterns,
        };
        let key_bits = index.shape().table_bits + TAG_BITS;
        accelerated(
            #[inline(always)]
            || {
                for requests in requests.chunks(LOCKSTEP) {
                    self.narrow_by_key(&space, key_bits, requests);
                    self.search(&space, requests);
                    let searches = self.searches.iter().zip(requests);
                    self.found.extend(searches.map(|(search, request)| search.outcome(request, space.rows)));
                }
            },
        );
        self.count_short_matches(index, patterns, requests);
        &self.found
    }

    /// Finds the rows whose slot and tag agree with each pattern, without touching the text.
    #[inline(always)]
    fn narrow_by_key(&mut self, space: &SearchSpace<'_>, key_bits: u32, requests: &[LookupRequest]) {
        let SearchSpace { rows, patterns, .. } = *space;
        let key_symbols = patterns.symbols_in(key_bits - 1) + 1;
        for (search, request) in self.searches.iter_mut().zip(requests) {
            let (word, given) = (patterns.word(request.start), patterns.first(request.len));
            let (least, most) = ((word & given) >> (64 - key_bits), (word | !given) >> (64 - key_bits));
            (search.low, search.high) = ((least >> TAG_BITS) as usize, (most >> TAG_BITS) as usize);
            search.tags = (least as u8, most as u8);
            search.outside = request.len.min(key_symbols) - 1;
            rows.prefetch_slot(search.low);
            rows.prefetch_slot(search.high + 1);
        }
        self.large.clear();
        for (number, search) in self.searches[..requests.len()].iter_mut().enumerate() {
            Range { start: search.low, end: search.high } = rows.of_slots(search.low, search.high);
            if search.prefetch_tags(rows) {
                self.large.push(number);
            }
        }
        while !self.large.is_empty() {
            self.large.retain(|&number| self.searches[number].halve_by_tag(rows));
        }
        self.active.clear();
        for (number, (search, request)) in self.searches.iter_mut().zip(requests).enumerate() {
            search.count_tags(rows);
            if request.min_len <= search.outside {
                // A match that short may be the best, and then it is in a neighbouring row.
                (search.low, search.high) = (search.low.saturating_sub(1), rows.len().min(search.high + 1));
            }
            (search.floor, search.ceiling) = (search.low, search.high);
            (search.low_shared, search.high_shared, search.best) = (0, 0, 0);
            if search.choose_probe(request, rows) {
                self.active.push(number);
            }
        }
    }

    #[inline(always)]
    fn search(&mut self, space: &SearchSpace<'_>, requests: &[LookupRequest]) {
        while !self.active.is_empty() {
            for &number in &self.active {
                let search = &mut self.searches[number];
                search.probe_position = space.rows.position(search.probe);
                let from = search.probe_position + search.known();
                space.text.prefetch(from);
                space.text.prefetch(from + requests[number].len.min(128) + 32);
            }
            let mut kept = 0;
            for turn in 0..self.active.len() {
                let number = self.active[turn];
                let (search, request) = (&mut self.searches[number], &requests[number]);
                search.compare(request, space);
                self.active[kept] = number;
                kept += usize::from(search.choose_probe(request, space.rows));
            }
            self.active.truncate(kept);
        }
    }

    /// A match shorter than a key has rows outside those that were searched, so ask again for it alone.
    fn count_short_matches(
        &mut self,
        index: SuffixArray<'_>,
        patterns: Packed<'_>,
        requests: &[LookupRequest],
    ) {
        let unsettled = |&number: &usize| {
            let (request, found) = (&requests[number], &self.found[number]);
            request.want == Want::All
                && (request.min_len..request.len).contains(&found.len)
                && found.rows == (0..index.shape().rows)
        };
        let numbers: Vec<usize> = (0..requests.len()).filter(unsettled).collect();
        if numbers.is_empty() {
            return;
        }
        let mut found = std::mem::take(&mut self.found);
        let whole = |&number: &usize| {
            LookupRequest::whole(
                requests[number].start..requests[number].start + found[number].len,
                Want::All,
            )
        };
        let again: Vec<LookupRequest> = numbers.iter().map(whole).collect();
        for (number, answer) in numbers.into_iter().zip(self.run(index, patterns, &again)) {
            found[number] = answer.clone();
        }
        self.found = found;
    }
}

#[derive(Clone, Copy)]
struct SearchSpace<'a> {
    rows: Rows<'a>,
    text: Packed<'a>,
    gaps: &'a Gaps,
    patterns: Packed<'a>,
}

impl BinarySearch {
    /// Prefetches the tags that will be read next. True if there are too many to count.
    #[inline(always)]
    fn prefetch_tags(&self, rows: Rows<'_>) -> bool {
        rows.page_in(self.low.midpoint(self.high));
        rows.prefetch(self.low.midpoint(self.high));
        if self.high - self.low > FEW_TAGS {
            return true;
        }
        rows.prefetch(self.low);
        rows.prefetch(self.high);
        false
    }

    /// False when the rows are few, or when the middle one agrees and the text has to decide.
    #[inline(always)]
    fn halve_by_tag(&mut self, rows: Rows<'_>) -> bool {
        let middle = self.low.midpoint(self.high);
        match rows.tag(middle) {
            tag if tag < self.tags.0 => self.low = middle + 1,
            tag if tag > self.tags.1 => self.high = middle,
            _ => return false,
        }
        self.prefetch_tags(rows)
    }

    #[inline(always)]
    fn count_tags(&mut self, rows: Rows<'_>) {
        if self.high - self.low <= FEW_TAGS {
            Range { start: self.low, end: self.high } = rows.with_tags(self.low..self.high, self.tags);
        }
    }

    /// How far the probe is sure to match.
    #[inline(always)]
    fn known(&self) -> usize {
        if self.low < self.high { self.low_shared.min(self.high_shared) } else { self.all_shared }
    }

    /// Picks and prefetches the next row to compare with. False when the request is answered.
    #[inline(always)]
    fn choose_probe(&mut self, request: &LookupRequest, rows: Rows<'_>) -> bool {
        let slack = if request.want == Want::Candidates { FEW_CANDIDATES } else { 0 };
        self.probe = if self.high - self.low > slack {
            self.low.midpoint(self.high)
        } else if request.want == Want::One || self.best < request.min_len || self.best <= self.outside {
            return false;
        } else if self.first > self.floor + slack {
            self.floor.midpoint(self.first)
        } else if self.ceiling > self.last + slack + 1 {
            (self.last + 1).midpoint(self.ceiling)
        } else {
            return false;
        };
        // In a damaged index the lower bound can pass the upper one.
        if self.ceiling > self.floor + FEW_TAGS {
            rows.page_in(self.probe);
        }
        rows.prefetch(self.probe);
        true
    }

    #[inline(always)]
    fn compare(&mut self, request: &LookupRequest, space: &SearchSpace<'_>) {
        let (row, position) = (self.probe, self.probe_position);
        let descending = self.low < self.high;
        let limit = space.gaps.known_after(position).min(if descending { request.len } else { self.best });
        let mut shared = self.known();
        // A suffix that ends first sorts first.
        let suffix_is_less = loop {
            let (suffix, pattern) =
                (space.text.word(position + shared), space.patterns.word(request.start + shared));
            shared += space.text.symbols_in((suffix ^ pattern).leading_zeros());
            if shared >= limit {
                shared = limit;
                break true;
            }
            if suffix != pattern {
                break suffix < pattern;
            }
        };
        match shared.cmp(&self.best) {
            Ordering::Greater => {
                (self.best, self.position, self.first, self.last) = (shared, position, row, row);
                (self.floor, self.ceiling, self.all_shared) = (self.low, self.high, self.known());
            }
            _ if self.best == 0 => {}
            Ordering::Equal => (self.first, self.last) = (self.first.min(row), self.last.max(row)),
            Ordering::Less if row < self.first => self.floor = row + 1,
            Ordering::Less => self.ceiling = row,
        }
        if !descending {
        } else if shared == request.len {
            self.low = self.high;
        } else if suffix_is_less {
            (self.low, self.low_shared) = (row + 1, shared);
        } else {
            (self.high, self.high_shared) = (row, shared);
        }
    }

    #[inline(always)]
    fn outcome(&self, request: &LookupRequest, rows: Rows<'_>) -> LongestPrefix {
        let rows = if request.want == Want::Candidates && self.best < request.len {
            self.low..self.high
        } else if self.best < request.min_len {
            let bound = if request.min_len > self.outside { self.outside } else { 0 };
            return LongestPrefix { len: self.best.max(bound), position: 0, rows: 0..0 };
        } else if self.best <= self.outside {
            0..rows.len()
        } else {
            self.floor..self.ceiling
        };
        LongestPrefix { len: self.best, position: self.position, rows }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::seq::Queries;
    use crate::testing::{Case, cases};

    proptest! {
        #![proptest_config(cases(200))]

        #[test]
        fn answers_as_a_scan_of_the_rows_does(case in Case::any(), min_len in 1..20usize) {
            let index = case.index();
            let queries = case.packed_queries();
            let (text, rows) = (index.text(), index.rows());
            for want in [Want::One, Want::All, Want::Candidates] {
                let requests = requests(&queries, min_len, want);
                let found = Lookup::default().run(&index, queries.packed(), &requests).to_vec();
                for (request, found) in requests.iter().zip(found) {
                    let shared = |position: usize| (0..request.len)
                        .take_while(|&i| text.symbol(position + i) == Some(queries.packed().symbol(request.start + i)))
                        .count();
                    let lengths: Vec<usize> = (0..rows.len()).map(|row| shared(rows.position(row))).collect();
                    let best = lengths.iter().copied().max().unwrap_or(0);
                    if best < request.min_len {
                        prop_assert!(want == Want::Candidates || (found.rows.is_empty() && (best..request.min_len).contains(&found.len)));
                        continue;
                    }
                    let matching: Vec<usize> = (0..rows.len()).filter(|&row| lengths[row] == best).collect();
                    prop_assert!(matching.iter().all(|row| found.rows.contains(row)));
                    prop_assert!(want == Want::Candidates || (found.len == best && shared(found.position) == best));
                    prop_assert!(want != Want::All || found.rows.len() == matching.len());
                }
            }
        }
    }

    fn requests(queries: &Queries, min_len: usize, want: Want) -> Vec<LookupRequest> {
        let runs = (0..queries.len()).flat_map(|query| queries.known(query));
        let patterns = runs.flat_map(|run| run.clone().step_by(17).map(move |start| start..run.end));
        let request = |pattern| match LookupRequest::whole(pattern, want) {
            whole if want == Want::Candidates => whole,
            whole => LookupRequest { min_len, ..whole },
        };
        patterns.map(request).collect()
    }
}
