//! One alignment of a query with a record of an index, and how far it goes within k mismatches.

use std::ops::Range;

use crate::index::Index;
use crate::matching::ExactMatch;
use crate::seq::{Queries, Strand};

/// Offsets are along the query's forward strand, and lie between its bases.
pub(super) struct Diagonal<'a> {
    index: &'a Index,
    queries: &'a Queries,
    query: usize,
    /// An exact match on the diagonal, which fixes its position and strand.
    anchor: ExactMatch,
    record: Range<usize>,
}

impl<'a> Diagonal<'a> {
    /// `None` if the stretch does not lie within one record.
    pub(super) fn through(
        index: &'a Index,
        queries: &'a Queries,
        query: usize,
        anchor: ExactMatch,
    ) -> Option<Self> {
        let record = index.catalog().span(index.catalog().record_at(anchor.position));
        (anchor.position + anchor.len <= record.end).then_some(Self { index, queries, query, anchor, record })
    }

    /// The longest match from an offset within the record on.
    pub(super) fn starting_at(&self, start: usize, k: usize) -> ExactMatch {
        let len = self.reach(start, true, k);
        let position = self.position(start).min(self.position(start + len));
        ExactMatch { start, len, position, strand: self.anchor.strand }
    }

    /// The bases from an offset within the record on, or back, that hold at most `k` mismatches.
    pub(super) fn reach(&self, offset: usize, onward: bool, k: usize) -> usize {
        let (text, span, strand) = (self.index.text(), self.queries.span(self.query), self.anchor.strand);
        let (gaps, packed, patterns) = (text.gaps(), text.packed(), self.queries.packed());
        let (from, position) = (span.start + offset, self.position(offset));
        let oriented = self.queries.on(strand, from..from).start;
        let rightward = onward == (strand == Strand::Forward);
        let in_query = if onward { span.end - from } else { offset };
        let limit =
            in_query.min(if rightward { self.record.end - position } else { position - self.record.start });
        let (mut len, mut spent) = (0, 0);
        while len < limit {
            let known = (limit - len).min(self.known(if onward { from + len } else { from - len }, onward));
            len += if rightward {
                packed.common_prefix(
                    position + len,
                    patterns,
                    oriented + len,
                    known.min(gaps.known_after(position + len)),
                )
            } else if gaps.known_after(position - len - 1) > 0 {
                let known = known.min(gaps.known_before(position - len - 1) + 1);
                packed.common_suffix(position - len, patterns, oriented - len, known)
            } else {
                0
            };
            if spent == k {
                break;
            }
            (len, spent) = (limit.min(len + 1), spent + 1);
        }
        len
    }

    fn position(&self, offset: usize) -> usize {
        match self.anchor.strand {
            Strand::Forward => self.anchor.position + offset - self.anchor.start,
            Strand::Reverse => self.anchor.position + self.anchor.end() - offset,
        }
    }

    /// The bases from a position in the queries' buffer to the next unknown one, or to the previous.
    fn known(&self, from: usize, onward: bool) -> usize {
        let runs = self.queries.unknown(self.query);
        let distance = match onward {
            true => runs
                .get(runs.partition_point(|run| run.end <= from))
                .map(|run| run.start.saturating_sub(from)),
            false => runs[..runs.partition_point(|run| run.start < from)]
                .last()
                .map(|run| from.saturating_sub(run.end)),
        };
        distance.unwrap_or(usize::MAX)
    }
}
