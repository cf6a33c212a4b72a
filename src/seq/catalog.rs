//! The record table: where each record lies in the text, and what its header said.

use std::ops::Range;
use std::sync::OnceLock;

/// A record's name: its header up to the first space or tab.
#[inline]
pub(crate) fn name_of(header: &[u8]) -> &[u8] {
    &header[..memchr::memchr2(b' ', b'\t', header).unwrap_or(header.len())]
}

/// A run of one ambiguity code, or of another character that is neither a base nor N.
#[derive(Debug, Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct OddLetters {
    pub(crate) start: u64,
    pub(crate) len: u32,
    pub(crate) base: u32,
}

/// The records of a text. Each is followed there by one position that matches nothing.
#[derive(Default)]
pub(crate) struct Catalog {
    /// For each record, the position just past its separator.
    pub(crate) ends: Vec<usize>,
    /// For each record, where its header ends in `headers`.
    pub(crate) header_ends: Vec<usize>,
    pub(crate) headers: Vec<u8>,
    pub(crate) odd_letters: Vec<OddLetters>,
    /// The records by name, once one has been looked for.
    pub(crate) by_name: OnceLock<Vec<u32>>,
}

impl Catalog {
    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    /// The bases of all records, known or not.
    pub(crate) fn bases(&self) -> usize {
        self.ends.last().map_or(0, |end| end - self.len())
    }

    /// The positions of a record's bases.
    #[inline]
    pub(crate) fn span(&self, record: usize) -> Range<usize> {
        record.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[record] - 1
    }

    /// The record that holds a position; the last record for one past the text.
    #[inline]
    pub(crate) fn record_at(&self, position: usize) -> usize {
        self.ends[..self.len() - 1].partition_point(|&end| end <= position)
    }

    /// The record that holds a position, and the offset in it.
    #[inline]
    pub(crate) fn locate(&self, position: usize) -> (usize, usize) {
        let record = self.record_at(position);
        (record, position - self.span(record).start)
    }

    #[inline]
    pub(crate) fn header(&self, record: usize) -> &[u8] {
        let start = record.checked_sub(1).map_or(0, |before| self.header_ends[before]);
        &self.headers[start..self.header_ends[record]]
    }

    #[inline]
    pub(crate) fn name(&self, record: usize) -> &[u8] {
        name_of(self.header(record))
    }

    /// What follows the name in the header.
    pub(crate) fn description(&self, record: usize) -> &[u8] {
        self.header(record)[self.name(record).len()..].trim_ascii()
    }

    /// The upper-case character that stood at an unknown position.
    pub(crate) fn unknown_base(&self, position: usize) -> u8 {
        let position = position as u64;
        let after = self.odd_letters.partition_point(|run| run.start <= position);
        let run = self.odd_letters[..after].last();
        run.filter(|run| position - run.start < u64::from(run.len)).map_or(b'N', |run| run.base as u8)
    }

    fn sorted_by_name(&self) -> Vec<u32> {
        let mut order: Vec<u32> = (0..self.len() as u32).collect();
        order.sort_unstable_by_key(|&record| (self.name(record as usize), record));
        order
    }

    /// The first record with this name.
    pub(crate) fn find(&self, name: &[u8]) -> Option<usize> {
        let order = self.by_name.get_or_init(|| self.sorted_by_name());
        let record = *order.get(order.partition_point(|&record| self.name(record as usize) < name))? as usize;
        (self.name(record) == name).then_some(record)
    }

    /// The first record whose name an earlier one has, and that earlier one.
    pub(crate) fn repeated_name(&self) -> Option<(usize, usize)> {
        let order = self.sorted_by_name();
        let neighbours = order.windows(2).map(|pair| (pair[1] as usize, pair[0] as usize));
        neighbours.filter(|&(later, earlier)| self.name(later) == self.name(earlier)).min()
    }
}
