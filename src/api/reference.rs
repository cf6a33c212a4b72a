//! The reference that an index holds.

use std::ops::Range;

use crate::index::{AnyIndex, Filtering};
use crate::matching;
use crate::pipeline::Resources;
use crate::util::scope::ThreadSettings;

impl AnyIndex {
    /// The `min_length` that the command builds a compact index for, unless it is given `-l`.
    pub const DEFAULT_MIN_LENGTH: usize = matching::DEFAULT_MIN_LEN;

    /// The commands' default `-l` with this index: [`DEFAULT_MIN_LENGTH`](Self::DEFAULT_MIN_LENGTH), or a compact
    /// index's own if that is more.
    pub fn default_min_length(&self) -> usize {
        matching::default_min_length(self)
    }

    /// The number of the first record with this name, if there is one.
    ///
    /// ```
    /// use sufflow::{Alphabet, Index};
    ///
    /// let index = Index::from_records([("chr1", "GATTACA"), ("chr2 plasmid", "acgRNu")], Alphabet::Dna)?;
    /// let record = index.find_record("chr2").unwrap();
    /// assert_eq!(index.sequence(record, 1..6).unwrap(), b"CGRNT");
    /// assert_eq!((index.find_record("chr3"), index.sequence(record, 1..7)), (None, None));
    /// # Ok::<(), sufflow::Error>(())
    /// ```
    pub fn find_record(&self, name: impl AsRef<[u8]>) -> Option<usize> {
        self.catalog().find(name.as_ref())
    }

    /// Part of a record, if it has that part. DNA comes in upper case, with T for U and N for what was masked.
    pub fn sequence(&self, record: usize, range: Range<usize>) -> Option<Vec<u8>> {
        (range.start <= range.end && range.end <= self.record_len(record)?).then(|| {
            let start = self.catalog().span(record).start;
            self.text().bases_as_read(self.catalog(), start + range.start..start + range.end)
        })
    }

    /// Reads the index from its file in order, as far as the memory of the job or the [`Scope`](crate::Scope)
    /// allows. Otherwise searches read it a page at a time, which from a cold disk takes far longer.
    pub fn preload(&self) {
        self.prepare(
            None,
            Resources::detect(Some(1), ThreadSettings::current().memory, true).memory,
            Filtering::On,
        );
    }
}
