//! The lines of plain bases in a block of a reference, packed before the blocks around it are known.

use std::ops::Range;

use super::characters::plain_dna;
use crate::seq::Text;

/// Fewer bytes of lines are scanned about as quickly as their packed bases are joined to the text.
pub(crate) const LEAST_PACKED: usize = 1 << 10;

/// Consecutive lines of only A, C, G, T and N. They are used only if they turn out to be a FASTA record's DNA.
pub(crate) struct PackedLines {
    /// From the first base to the last. The block may cut the first line and the last.
    pub(crate) text: Range<usize>,
    pub(crate) bases: Text,
}

impl PackedLines {
    /// All that take at least `least` bytes, in order.
    pub(crate) fn find(block: &[u8], least: usize) -> Vec<Self> {
        let mut start = 0;
        let mut lines = memchr::memchr2_iter(b'\n', b'\r', block)
            .chain([block.len()])
            .map(|end| std::mem::replace(&mut start, end + 1)..end)
            .filter(|line| !line.is_empty());
        let (is_plain, mut found) = (|line: &Range<usize>| plain_dna(&block[line.clone()]), Vec::new());
        let mut bases = Vec::with_capacity(block.len());
        while let Some(first) = lines.find(is_plain) {
            let mut text = first.clone();
            bases.clear();
            for line in std::iter::once(first).chain(lines.by_ref().take_while(is_plain)) {
                text.end = line.end;
                bases.extend_from_slice(&block[line]);
            }
            if text.len() >= least {
                found.push(Self { text, bases: Text::of_dna(&bases) });
            }
        }
        found
    }
}
