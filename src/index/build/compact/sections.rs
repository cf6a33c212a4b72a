//! Writing the table slots, filter words and rows of some buckets of a compact index.

use std::ops::Range;

use super::ChunkContext;
use crate::error::Result;
use crate::index::Section;
use crate::index::build::store::Extent;
use crate::index::compact::probe_of;
use crate::index::format::TAG_BITS;

/// Rows are written when they take this many bytes.
const WRITE_AT: usize = 1 << 20;

pub(super) struct SectionWriter<'a> {
    context: ChunkContext<'a>,
    first_slot: usize,
    /// The rows of each slot.
    counts: Vec<usize>,
    first_word: usize,
    filter: Vec<u64>,
    first_row: usize,
    /// The rows that are not written yet, and where they go in their section.
    entries: Vec<u8>,
    offset: usize,
    extents: Vec<Extent>,
}

impl<'a> SectionWriter<'a> {
    pub(super) fn new(context: ChunkContext<'a>, buckets: Range<usize>, first_row: usize) -> Self {
        let (shape, bucket_bits) = (context.shape, context.bucket_bits());
        let (slots, words) = (1 << (shape.table_bits - bucket_bits), shape.filter_words >> bucket_bits);
        Self {
            context,
            first_slot: buckets.start * slots,
            // The table's last number counts as a slot.
            counts: vec![0; buckets.len() * slots + (buckets.end >> bucket_bits)],
            first_word: buckets.start * words,
            filter: vec![0; buckets.len() * words],
            first_row,
            entries: Vec::with_capacity(WRITE_AT + 16),
            offset: first_row * shape.entry_size(),
            extents: Vec::new(),
        }
    }

    /// Keys are given in the highest bits.
    #[inline(always)]
    pub(super) fn add_to_filter(&mut self, key: u64) {
        let probe = probe_of(key, self.context.shape.table_bits);
        self.filter[probe.word(self.context.shape.filter_words) - self.first_word] |= probe.bits();
    }

    /// Appends the next row.
    #[inline(always)]
    pub(super) fn add_row(&mut self, key: u64, position: usize) -> Result<()> {
        let shape = self.context.shape;
        let slot_and_tag = (key >> (64 - shape.table_bits - TAG_BITS)) as usize;
        self.counts[(slot_and_tag >> TAG_BITS) - self.first_slot] += 1;
        self.entries.extend((position << TAG_BITS | slot_and_tag & 0xff).to_le_bytes());
        self.entries.truncate(self.entries.len() - 8 + shape.entry_size());
        if self.entries.len() >= WRITE_AT { self.write_entries() } else { Ok(()) }
    }

    fn write_entries(&mut self) -> Result<()> {
        self.extents.push(self.context.writer.write(Section::Entries, self.offset, &self.entries)?);
        self.offset += self.entries.len();
        self.entries.clear();
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<Vec<Extent>> {
        self.write_entries()?;
        let (ChunkContext { shape, writer, .. }, mut row) = (self.context, self.first_row);
        let mut table = self.entries;
        for count in self.counts {
            table.extend_from_slice(&row.to_le_bytes()[..shape.width]);
            row += count;
        }
        self.extents.push(writer.write(Section::Table, shape.width * self.first_slot, &table)?);
        self.extents.push(writer.write(
            Section::Filter,
            8 * self.first_word,
            bytemuck::cast_slice(&self.filter),
        )?);
        Ok(self.extents)
    }
}
