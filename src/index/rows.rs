//! The suffix array and its prefix table, as they lie in the file.

use std::ops::Range;

use super::Shape;
use crate::sys::cpu::prefetch;
use crate::sys::memory::{Advice, advise};

/// The suffix array of a full index. Every row number and position that it returns is in range, even if the
/// file is damaged.
#[derive(Clone, Copy)]
pub(crate) struct Rows<'a> {
    table: &'a [u8],
    entries: &'a [u8],
    width: usize,
    mask: u64,
    len: usize,
    last_position: usize,
    on_disk: bool,
}

impl<'a> Rows<'a> {
    #[inline(always)]
    pub(super) fn new(shape: &Shape, table: &'a [u8], entries: &'a [u8], on_disk: bool) -> Self {
        let mask = u64::MAX >> (64 - 8 * shape.width);
        Self {
            table,
            entries,
            width: shape.width,
            mask,
            len: shape.rows,
            last_position: shape.text_len - 1,
            on_disk,
        }
    }

    #[inline(always)]
    pub(crate) fn len(self) -> usize {
        self.len
    }

    /// Where the suffix of a row starts.
    #[inline(always)]
    pub(crate) fn position(self, row: usize) -> usize {
        self.number(self.entries, row * (self.width + 1) + 1).min(self.last_position)
    }

    /// The eight bits of a row's suffix that follow those of its table slot.
    #[inline(always)]
    pub(super) fn tag(self, row: usize) -> u8 {
        self.entries[row * (self.width + 1)]
    }

    /// Narrows a few rows of one slot to those with a tag from `least` to `greatest`, without a branch for each.
    #[inline(always)]
    pub(super) fn with_tags(self, rows: Range<usize>, (least, greatest): (u8, u8)) -> Range<usize> {
        let (mut below, mut above) = (0, 0);
        for row in rows.clone() {
            below += usize::from(self.tag(row) < least);
            above += usize::from(self.tag(row) > greatest);
        }
        rows.start + below..rows.end - above
    }

    /// The rows of the table's slots `first` to `last`.
    #[inline(always)]
    pub(super) fn of_slots(self, first: usize, last: usize) -> Range<usize> {
        let end = self.number(self.table, (last + 1) * self.width).min(self.len);
        self.number(self.table, first * self.width).min(end)..end
    }

    #[inline(always)]
    pub(crate) fn prefetch(self, row: usize) {
        prefetch(self.entries, row * (self.width + 1) + 1);
    }

    /// Where the rows are not in memory, starts reading one's page. A prefetch does not, and without
    /// this each thread would wait for one read of the disk at a time.
    #[inline(always)]
    pub(super) fn page_in(self, row: usize) {
        if self.on_disk {
            advise(&self.entries[row * (self.width + 1)..][..1], Advice::Soon);
        }
    }

    #[inline(always)]
    pub(super) fn prefetch_slot(self, slot: usize) {
        prefetch(self.table, slot * self.width);
    }

    #[inline(always)]
    fn number(self, bytes: &[u8], offset: usize) -> usize {
        let word = bytes.get(offset..offset + 8).and_then(<[u8]>::first_chunk);
        word.map_or(0, |&word| u64::from_le_bytes(word) & self.mask) as usize
    }
}
