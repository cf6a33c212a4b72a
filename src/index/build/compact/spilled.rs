//! A bucket that is too large for the workspace, as that of a huge homopolymer is: sorted on disk.

use std::collections::HashMap;

use bytemuck::{Pod, Zeroable};

use super::sections::SectionWriter;
use super::{ChunkContext, MinimizerScanner, POSITION_MASK};
use crate::error::Result;
use crate::index::build::store::Extent;
use crate::index::{Flank, Sampling, is_reversed};
use crate::util::sorter::Sorter;

const SORTER_BYTES: usize = 4 << 20;

/// A row, with all that decides its order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
struct SortableRow {
    /// In a small group, the whole item. In a large one, its group's bits and then the order.
    item: u64,
    flank: [u64; Sampling::MAX_DEPTH / 32],
    /// The length of the flank, above the position.
    len_and_position: u64,
}

pub(super) fn build(context: ChunkContext<'_>, bucket: usize, first_row: usize) -> Result<Vec<Extent>> {
    let (text, Sampling { scheme, small_group, depth, .. }) = (context.text, context.sampling);
    let mut scanner = MinimizerScanner::new(scheme);
    let mut for_each_item = |visit: &mut dyn FnMut(usize, u64)| {
        scanner.scan(text, 0..text.len(), context.bucket_bits(), bucket..bucket + 1, |position, hash| {
            visit(position, context.item(hash, position))
        });
    };
    let mut sections = SectionWriter::new(context, bucket..bucket + 1, first_row);
    // For each group, its size and the key of any of its items.
    let mut groups: HashMap<u64, (usize, u64)> = HashMap::new();
    for_each_item(&mut |_, item| {
        sections.add_to_filter(context.key(bucket, item));
        groups.entry(context.group(item)).or_insert((0, item & !POSITION_MASK)).0 += 1;
    });
    let (mut rows, packed) = (Sorter::with_memory(SORTER_BYTES), text.packed());
    for_each_item(&mut |position, item| {
        let (size, key) = groups[&context.group(item)];
        if size <= small_group {
            return rows.push(SortableRow { item, len_and_position: position as u64, ..Zeroable::zeroed() });
        }
        for order in [false, true] {
            let reverse = is_reversed(packed.word(position), scheme.kmer) != order;
            let flank = Flank::new(position, scheme.kmer, reverse, &text.gaps().known_around(position));
            let len = flank.len.min(depth);
            let word = |offset: usize| {
                flank.word(packed, offset.min(len)) & packed.first(len.saturating_sub(offset))
            };
            rows.push(SortableRow {
                item: key | u64::from(order),
                flank: std::array::from_fn(|number| word(32 * number)),
                len_and_position: len as u64 * (POSITION_MASK + 1) + position as u64,
            });
        }
    });
    for row in rows.sorted()? {
        let SortableRow { item, len_and_position, .. } = row?;
        sections.add_row(context.key(bucket, item), (len_and_position & POSITION_MASK) as usize)?;
    }
    sections.finish()
}
