//! A dot plot of matches, in bounded memory and of bounded size.
//!
//! The longest matches are kept as lines, and all of them as the cells of a [grid] that they touch. Neither
//! depends on the order in which matches arrive.

mod grid;
mod svg;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use grid::Grid;

use crate::seq::{Catalog, Strand};

/// The matches that are drawn as lines, and the records of an axis that get a boundary.
const LINES: usize = 5000;
const RECORDS: usize = 200;

/// A match. Its starts count through all queries, and through all records.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct PlottedMatch {
    pub(crate) len: usize,
    pub(crate) query_start: usize,
    pub(crate) position: usize,
    pub(crate) strand: Strand,
}

/// The greatest of some values.
struct Greatest<T> {
    kept: BinaryHeap<Reverse<T>>,
    most: usize,
}

impl<T: Ord> Greatest<T> {
    fn new(most: usize) -> Self {
        Self { kept: BinaryHeap::new(), most }
    }

    /// The value that a new one has to beat, if there is no more room.
    fn least(&self) -> Option<&T> {
        self.kept.peek().filter(|_| self.kept.len() == self.most).map(|least| &least.0)
    }

    fn offer(&mut self, value: T) {
        if self.least().is_none_or(|least| *least < value) {
            self.kept.push(Reverse(value));
        }
        if self.kept.len() > self.most {
            self.kept.pop();
        }
    }

    fn descending(&self) -> Vec<&T> {
        let mut values = Vec::from_iter(self.kept.iter().map(|value| &value.0));
        values.sort_by(|one, other| other.cmp(one));
        values
    }
}

/// The sequences along one side.
struct Axis {
    title: String,
    len: usize,
    /// The length, start and name of the longest.
    records: Greatest<(usize, Reverse<usize>, Vec<u8>)>,
}

impl Axis {
    fn new(title: String) -> Self {
        Self { title, len: 1, records: Greatest::new(RECORDS) }
    }

    fn add(&mut self, name: &[&[u8]], start: usize, len: usize) {
        self.len = self.len.max(start + len);
        if self.records.least().is_none_or(|least| (least.0, least.1) < (len, Reverse(start))) {
            self.records.offer((len, Reverse(start), name.concat()));
        }
    }
}

pub(crate) struct DotPlot {
    reference: Axis,
    query: Axis,
    matches: usize,
    longest: Greatest<PlottedMatch>,
    grid: Grid,
}

impl DotPlot {
    pub(crate) fn new(reference_title: String, catalog: &Catalog, query_title: String) -> Self {
        let mut reference = Axis::new(reference_title);
        for record in 0..catalog.len() {
            reference.add(&[catalog.name(record)], catalog.span(record).start, catalog.span(record).len());
        }
        let grid = Grid::new(reference.len);
        Self { reference, query: Axis::new(query_title), matches: 0, longest: Greatest::new(LINES), grid }
    }

    pub(crate) fn add_query(&mut self, name: [&[u8]; 2], start: usize, len: usize) {
        self.query.add(&name, start, len);
        self.grid.make_room(start + len);
    }

    /// Its query has to be added first.
    pub(crate) fn add_match(&mut self, diagonal: PlottedMatch) {
        self.matches += 1;
        self.longest.offer(diagonal);
        self.grid.mark(diagonal);
    }
}
