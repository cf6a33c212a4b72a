//! One of two sequences that are compared in memory.

use std::ops::Range;

use crate::analysis::stranded::Stranded;
use crate::index::Lce;
use crate::seq::{Catalog, Strands, Text};

/// Some records with a position after each, unpacked; for both strands, then their reverse complement.
pub(super) struct Side {
    /// As in [`Lce::code`].
    pub(super) codes: Vec<u16>,
    pub(super) records: Vec<Range<usize>>,
    pub(super) stranded: Stranded,
}

/// The longest match yet of one position, and where it starts in the other side.
#[derive(Clone, Copy, Default)]
pub(super) struct BestMatch {
    pub(super) len: u32,
    pub(super) position: u32,
}

/// The longest match at each position of two sides.
pub(super) struct Profiles {
    pub(super) x: Vec<BestMatch>,
    pub(super) y: Vec<u32>,
}

impl Side {
    /// There must be at least one record.
    pub(super) fn new(text: &Text, catalog: &Catalog, records: Range<usize>, strands: Strands) -> Self {
        let span = catalog.span(records.start).start..catalog.ends[records.end - 1];
        let stranded = Stranded::of_len(span.len(), text.alphabet(), strands);
        let mut codes: Vec<u16> = span.clone().map(|position| Lce::code(text.symbol(position))).collect();
        let own = |record| catalog.span(record).start - span.start..catalog.span(record).end - span.start;
        let mut records: Vec<_> = records.map(own).collect();
        if stranded.both {
            codes.reserve_exact(span.len());
            // Codes 1 to 4 are the bases, and 0 stays.
            (0..span.len() - 1).rev().for_each(|position| codes.push((5 - codes[position]) % 5));
            codes.push(0);
            (0..records.len())
                .rev()
                .for_each(|record| records.push(stranded.mirror(records[record].clone())));
        }
        Self { codes, records, stranded }
    }

    /// From the lengths on each strand, those of the forward strand against both of the other side.
    /// Any part of a match is a match too, so one on the reverse strand serves every position it covers.
    pub(super) fn forward_lengths(&self, lengths: &[u32]) -> impl Iterator<Item = u32> + use<> {
        let mut forward = vec![0; if self.stranded.both { lengths.len() / 2 } else { lengths.len() }];
        for (position, &len) in lengths.iter().enumerate().filter(|&(_, &len)| len > 0) {
            let longest = &mut forward[self.stranded.origin(position, len as usize).1];
            *longest = len.max(*longest);
        }
        forward.into_iter().scan(0u32, |longest, len| {
            *longest = len.max(longest.saturating_sub(1));
            Some(*longest)
        })
    }
}
