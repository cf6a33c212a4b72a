//! The sequences that an analysis compares.

use std::ops::Range;

use crate::seq::Collect;
use crate::seq::{Alphabet, Catalog, Text, TextBuilder};

/// Groups of neighbouring records of one text.
pub(crate) struct Members {
    pub(crate) text: Text,
    pub(crate) catalog: Catalog,
    /// For each member, the records up to its end, and the positions. None is without a record.
    record_ends: Vec<usize>,
    ends: Vec<usize>,
}

impl Members {
    pub(crate) fn new(text: Text, catalog: Catalog, record_ends: Vec<usize>) -> Self {
        let ends = record_ends.iter().map(|&records| catalog.ends[records - 1]).collect();
        Self { text, catalog, record_ends, ends }
    }

    /// Each sequence as a member.
    pub(super) fn of(sequences: &[impl AsRef<[u8]>], alphabet: Alphabet) -> Self {
        let mut builder = TextBuilder::new(alphabet);
        for bases in sequences {
            builder.begin_record(b"");
            builder.push_bases(bases.as_ref());
            builder.end_record();
        }
        let (text, catalog) = builder.finish();
        Self::new(text, catalog, (1..=sequences.len()).collect())
    }

    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    pub(crate) fn records(&self, member: usize) -> Range<usize> {
        member.checked_sub(1).map_or(0, |before| self.record_ends[before])..self.record_ends[member]
    }

    /// A member's positions, with the one after each record.
    pub(super) fn span(&self, member: usize) -> Range<usize> {
        member.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[member]
    }

    /// A member's bases, known or not.
    pub(super) fn bases(&self, member: usize) -> usize {
        self.span(member).len() - self.records(member).len()
    }

    /// The member that holds a position.
    #[inline]
    pub(super) fn at(&self, position: usize) -> usize {
        self.ends[..self.len() - 1].partition_point(|&end| end <= position)
    }

    pub(crate) fn of_record(&self, record: usize) -> usize {
        self.record_ends.partition_point(|&end| end <= record)
    }

    /// Passes a member's records to a collector.
    pub(super) fn feed(&self, member: usize, collector: &mut impl Collect) {
        for record in self.records(member) {
            collector.begin_record(self.catalog.header(record));
            for portion in portions(self.catalog.span(record)) {
                collector.push_bases(&self.text.bases_as_read(&self.catalog, portion));
            }
            collector.end_record();
        }
    }

    /// A member as a text of its own.
    pub(super) fn alone(&self, member: usize) -> (Text, Catalog) {
        let mut builder = TextBuilder::new(self.text.alphabet());
        self.feed(member, &mut builder);
        builder.finish()
    }
}

/// Cuts positions into stretches that are small when unpacked.
pub(crate) fn portions(positions: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    const PORTION: usize = 1 << 16;
    positions.clone().step_by(PORTION).map(move |start| start..positions.end.min(start + PORTION))
}
