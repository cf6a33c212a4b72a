//! LCP_k of queries against an index, from left to right and in bounded memory.
//!
//! Any part of a match with k mismatches is such a match too, so it is enough to find those that no other
//! contains. The next of
//! them covers the base after the last one's end. Any substring that ends with that base and occurs
//! at all is part of it, so extending the substring's occurrences finds it.

use std::cmp::Reverse;
use std::ops::{ControlFlow, Range};

use super::diagonal::Diagonal;
use super::seeds::{Scratch, SubstringSeeder};
use super::side::Side;
use super::table::{self, ColumnSide};
use crate::analysis::stranded::Stranded;
use crate::error::Result;
use crate::index::build::Limits;
use crate::index::{Index, Lce};
use crate::matching::ExactMatch;
use crate::matching::exact::statistics::each_position;
use crate::seq::{Queries, Strand, Strands};
use crate::sys::cpu::accelerated;

/// The longest reference and the longest query that are unpacked for the table.
const TABLE_LIMIT: usize = 1 << 21;

/// What all threads share to search one index.
pub(crate) struct LcpkSearcher {
    k: usize,
    strands: &'static [Strand],
    seeding: SubstringSeeder,
    /// Substrings of this many bases occur by chance, but not often.
    rare_len: usize,
    /// The longest record, where any k bases match.
    longest: Range<usize>,
    /// The reference unpacked, if it is so small that the table is quicker.
    table: Option<(ColumnSide, Stranded)>,
}

impl LcpkSearcher {
    pub(crate) fn new(index: &Index, k: usize, strands: Strands, limits: Limits) -> Result<Self> {
        let (text, catalog) = (index.text(), index.catalog());
        let mut searcher = Self::without_table(index, k, strands, limits)?;
        let quicker = table::seconds(1, searcher.strands.len() * text.len(), k) < searcher.seconds_per_base();
        if quicker && text.len() <= TABLE_LIMIT {
            let side = Side::new(text, catalog, 0..catalog.len(), strands);
            searcher.table = Some((ColumnSide::new(&side), side.stranded));
        }
        Ok(searcher)
    }

    pub(in crate::analysis) fn without_table(
        index: &Index,
        k: usize,
        strands: Strands,
        limits: Limits,
    ) -> Result<Self> {
        let (seeding, strands) = (SubstringSeeder::new(index, k, limits)?, index.alphabet().strands(strands));
        let records = (0..index.records()).map(|record| index.catalog().span(record));
        let longest = records.min_by_key(|record| Reverse(record.len())).unwrap_or_default();
        Ok(Self { k, strands, rare_len: seeding.rare_len(strands.len()), seeding, longest, table: None })
    }

    /// A rough forecast for a query that is unrelated to the reference. A related one takes less.
    pub(crate) fn seconds_per_base(&self) -> f64 {
        match &self.table {
            Some((target, _)) => table::seconds(1, target.len(), self.k),
            None => self.strands.len() as f64 * self.seeding.seconds(self.rare_len) * 1.5,
        }
    }

    /// `index` must be the one that this was made for.
    pub(crate) fn worker<'a>(&'a self, index: &'a Index) -> LcpkWorker<'a> {
        LcpkWorker { searcher: self, index, scratch: Scratch::default() }
    }
}

/// One thread's working memory for searching.
pub(crate) struct LcpkWorker<'a> {
    searcher: &'a LcpkSearcher,
    index: &'a Index,
    scratch: Scratch,
}

impl<'a> LcpkWorker<'a> {
    /// For each position of a query, a longest match that starts there; it is empty where there is none.
    pub(crate) fn statistics<'b>(
        &'b mut self,
        queries: &'b Queries,
        query: usize,
    ) -> impl Iterator<Item = ExactMatch> + use<'a, 'b> {
        let (span, k) = (queries.span(query), self.searcher.k);
        let matches: Box<dyn Iterator<Item = ExactMatch>> = match &self.searcher.table {
            Some((target, stranded)) if span.len() <= TABLE_LIMIT => {
                let mut codes: Vec<u16> =
                    span.clone().map(|at| Lce::code(Some(queries.packed().symbol(at)))).collect();
                queries
                    .unknown(query)
                    .iter()
                    .for_each(|run| codes[run.start - span.start..run.end - span.start].fill(0));
                Box::new(target.matches(&codes, k).into_iter().enumerate().map(|(start, best)| {
                    let (strand, position) = stranded.origin(best.position as usize, best.len as usize);
                    ExactMatch { start, len: best.len as usize, position, strand }
                }))
            }
            _ => {
                let Self { searcher, index, scratch } = self;
                Box::new(Matches { searcher, index, scratch, queries, query, start: 0, end: 0 })
            }
        };
        each_position(matches, span.len())
    }
}

/// The matches of a query that no other contains, from left to right.
struct Matches<'a> {
    searcher: &'a LcpkSearcher,
    index: &'a Index,
    scratch: &'a mut Scratch,
    queries: &'a Queries,
    query: usize,
    /// No match that starts before `start` goes beyond `end`.
    start: usize,
    end: usize,
}

impl Iterator for Matches<'_> {
    type Item = ExactMatch;

    fn next(&mut self) -> Option<ExactMatch> {
        let rare_len = self.searcher.rare_len;
        while self.end < self.queries.span(self.query).len() {
            let found = match self.end + 1 - self.start >= rare_len {
                true => self.over_end(),
                false => self.at_start(),
            };
            match found {
                Some(found) => (self.start, self.end) = (found.start + 1, found.end()),
                None => self.start = (self.start + 1).max((self.end + 2).saturating_sub(rare_len)),
            }
            self.end = self.end.max(self.start);
            if found.is_some() {
                return found;
            }
        }
        None
    }
}

impl Matches<'_> {
    /// The first match to go beyond `end`, if at least `rare_len` of its bases lead up to there.
    fn over_end(&mut self) -> Option<ExactMatch> {
        let (end, rare_len) = (self.end + 1, self.searcher.rare_len);
        let most = self.queries.span(self.query).len() - self.start;
        // Long substrings are cheap, and have few occurrences even in repeats.
        let mut len = end - self.start;
        loop {
            len = if len < rare_len + rare_len / 2 { rare_len } else { len };
            match self.best_around(end - len..end, most) {
                None if len > rare_len => len /= 2,
                found => return found,
            }
        }
    }

    /// The longest match at `start`, if it goes beyond `end`.
    fn at_start(&mut self) -> Option<ExactMatch> {
        let LcpkSearcher { k, rare_len, ref longest, .. } = *self.searcher;
        let (start, span) = (self.start, self.queries.span(self.query));
        let (runs, from) = (self.queries.unknown(self.query), span.start + start);
        let later = &runs[runs.partition_point(|run| run.end <= from)..];
        let too_many = later.iter().flat_map(|run| run.start.max(from)..run.end).nth(k);
        let mut most = longest.len().min(too_many.unwrap_or(span.end) - from);
        let (least, mut len) = (self.end + 1 - start, most.min(8 * rare_len));
        while len >= least.max(k + 1) {
            if let Some(found) = self.best_around(start..start + len, most) {
                return Some(found);
            }
            (most, len) = (len - 1, if len > rare_len { rare_len.max(len / 2) } else { len - 1 });
        }
        (most.min(k) >= least).then_some(ExactMatch {
            start,
            len: most.min(k),
            position: longest.start,
            strand: Strand::Forward,
        })
    }

    /// Of the matches that hold a substring, the longest of those that start first. One of `most`
    /// bases from `start` cannot be bettered.
    fn best_around(&mut self, substring: Range<usize>, most: usize) -> Option<ExactMatch> {
        let Self { searcher, index, queries, query, start, .. } = *self;
        let (text, patterns, k) = (index.text().packed(), queries.packed(), searcher.k);
        let (base, len, mut best) = (queries.span(query).start, substring.len(), None::<ExactMatch>);
        let mut extend = |position: usize, strand: Strand| {
            let anchor = ExactMatch { start: substring.start, len, position, strand };
            let diagonal = Diagonal::through(index, queries, query, anchor)?;
            let reach = diagonal.reach(substring.end, false, k);
            let first = (substring.end - reach).max(start);
            if reach >= len && best.is_none_or(|best| first <= best.start) {
                let found = diagonal.starting_at(first, k);
                best = best.filter(|best| best.start == first && best.len >= found.len).or(Some(found));
            }
            best.filter(|best| best.start == start && best.len >= most)
        };
        let _ = searcher.strands.iter().try_for_each(|&strand| {
            let oriented = queries.on(strand, base + substring.start..base + substring.end);
            accelerated(
                #[inline(always)]
                || {
                    searcher.seeding.for_each_occurrence(
                        index,
                        patterns,
                        oriented.clone(),
                        self.scratch,
                        #[inline(always)]
                        |position| {
                            // Unknown bases are packed as some base, so this counts too few if anything.
                            let (mut done, mut mismatches) = (0, 0);
                            while done < len && mismatches <= k {
                                let differing = text.differing(
                                    text.word(position + done),
                                    patterns.word(oriented.start + done),
                                );
                                mismatches += (differing & text.first(len - done)).count_ones() as usize;
                                done += text.per_word();
                            }
                            match mismatches <= k && extend(position, strand).is_some() {
                                true => ControlFlow::Break(()),
                                false => ControlFlow::Continue(()),
                            }
                        },
                    )
                },
            )
        });
        best
    }
}
