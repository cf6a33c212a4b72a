//! The whole FASTA records of a block, parsed before the blocks around it are known.

use std::ops::Range;

use memchr::memmem;

use super::records::{Records, Rewriter};
use super::scanner::Scanner;
use crate::seq::Alphabet;

/// They are used only if the file turns out to be FASTA in an alphabet where blanks mean nothing.
pub(super) struct WholeFasta {
    /// From the `>` of the first to the `>` of the record that the block cuts off.
    pub(super) text: Range<usize>,
    pub(super) records: Records,
}

impl WholeFasta {
    /// `None` if there are none, or one has a fault: only a parser that reads in order can say where that is.
    pub(super) fn find(block: &[u8]) -> Option<Self> {
        let text = memmem::find(block, b"\n>")? + 1..memmem::rfind(block, b"\n>")? + 1;
        let (mut scanner, mut rewriter) = (Scanner::new(Alphabet::Dna), Rewriter::with_capacity(text.len()));
        scanner.feed(&mut &block[text.clone()], &mut rewriter).ok()?;
        scanner.finish(&mut rewriter).ok()?;
        let mut records = Records::default();
        rewriter.drain_into(&mut records);
        (records.len() > 0).then_some(Self { text, records })
    }
}
