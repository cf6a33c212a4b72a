//! Cutting reads into segments, each of which is aligned on its own. A short read is one.

use std::ops::Range;

use crate::seq::Queries;

/// The longest segment, and about the length of those of a longer read.
pub(super) const LONGEST: usize = 320;
const USUAL: usize = 256;
/// A read with more segments is sampled: it gets one for so many bases, but no fewer than these, nor more than those.
const ALL_UP_TO: usize = 16;
const SAMPLED_EVERY: usize = 2048;
const MOST: usize = 2048;

#[derive(Debug, Clone)]
pub(crate) struct Segment {
    pub(crate) query: usize,
    /// In the buffer of the queries.
    pub(crate) span: Range<usize>,
    /// The bases from its start to that of the next, which it stands for.
    pub(crate) stride: usize,
}

/// The segments of a batch, by unit: a read, or a pair.
#[derive(Default)]
pub(crate) struct Segments {
    pub(super) all: Vec<Segment>,
    /// For each unit, its first; and then the end.
    starts: Vec<usize>,
}

impl Segments {
    pub(crate) fn refill(&mut self, queries: &Queries, unit_len: usize) {
        self.all.clear();
        self.starts.clear();
        for query in 0..queries.len() {
            if query.is_multiple_of(unit_len) {
                self.starts.push(self.all.len());
            }
            let span = queries.span(query);
            if span.len() <= LONGEST {
                self.all.push(Segment { query, stride: span.len(), span });
                continue;
            }
            let whole = span.len().div_ceil(USUAL);
            let count = whole.min((span.len() / SAMPLED_EVERY).clamp(ALL_UP_TO, MOST));
            let start = |number: usize| span.start + number * span.len() / count;
            self.all.extend((0..count).map(|number| {
                let stride = start(number + 1) - start(number);
                Segment { query, span: start(number)..start(number) + stride.min(USUAL), stride }
            }));
        }
        self.starts.push(self.all.len());
    }

    pub(crate) fn units(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }

    /// The numbers of the segments of some units.
    #[inline(always)]
    pub(super) fn numbers(&self, units: Range<usize>) -> Range<usize> {
        self.starts[units.start]..self.starts[units.end]
    }

    #[inline(always)]
    pub(crate) fn of(&self, unit: usize) -> &[Segment] {
        &self.all[self.numbers(unit..unit + 1)]
    }

    /// Ranges of units, each with no more than `most` segments unless it is one unit.
    pub(super) fn waves(&self, most: usize) -> impl Iterator<Item = Range<usize>> {
        let mut start = 0;
        std::iter::from_fn(move || {
            let fitting =
                self.starts.get(start + 1..)?.iter().take_while(|&&end| end - self.starts[start] <= most);
            let units = start..start + fitting.count().max(1);
            start = units.end;
            (units.end <= self.units()).then_some(units)
        })
    }
}

/// The bases of a unit that are aligned if all goes well.
#[inline(always)]
pub(super) fn bases(segments: &[Segment]) -> usize {
    segments.iter().map(|segment| segment.span.len()).sum()
}
