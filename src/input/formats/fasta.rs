//! The whole FASTA records of a block, parsed before the blocks around it are known.

use std::ops::Range;

use bytes::Bytes;
use memchr::memmem;

use super::records::{RecordSpan, Records, Rewriter};
use super::scanner::Scanner;
use crate::seq::Alphabet;

/// They are used only if the file turns out to be FASTA in an alphabet where blanks mean nothing.
pub(crate) struct WholeFasta {
    /// From the `>` of the first to the `>` of the record that the block cuts off.
    pub(crate) text: Range<usize>,
    /// That text, unwrapped.
    pub(crate) block: Bytes,
    /// In the form that [`Records::adopt`] takes.
    pub(crate) spans: Vec<RecordSpan>,
}

impl WholeFasta {
    /// `None` if there are none, or one has a fault: only a parser that reads in order can say where that is.
    pub(crate) fn find(block: &Bytes) -> Option<Self> {
        let text = memmem::find(block, b"\n>")? + 1..memmem::rfind(block, b"\n>")? + 1;
        let (mut scanner, mut rewriter) = (Scanner::new(Alphabet::Dna), Rewriter::with_capacity(text.len()));
        scanner.feed(&mut &block[text.clone()], &mut rewriter).ok()?;
        scanner.finish(&mut rewriter).ok()?;
        let mut records =
            Records { blocks: vec![Bytes::new()], spans: vec![RecordSpan::default()], ..Records::default() };
        rewriter.drain_into(&mut records);
        let unwrapped = records.blocks.get(1)?;
        // The input's buffers are used again, whereas a copy would be left for the writer's thread to free.
        let stays = 2 * text.len() > block.len() && unwrapped[..] == block[text.clone()];
        let block = if stays { block.slice(text.clone()) } else { unwrapped.clone() };
        Some(Self { text, block, spans: records.spans })
    }
}
