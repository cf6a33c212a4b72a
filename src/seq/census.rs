//! The counts that decide how much memory and disk space a reference takes.

use super::{Catalog, OddLetters};

#[derive(Debug, Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Census {
    pub(crate) text_len: usize,
    /// The positions outside gaps.
    pub(crate) known: usize,
    pub(crate) gap_runs: usize,
    pub(crate) records: usize,
    pub(crate) header_bytes: usize,
    pub(crate) odd_runs: usize,
}

impl Census {
    pub(super) fn of_catalog(catalog: &Catalog) -> Self {
        let (records, header_bytes, odd_runs) =
            (catalog.len(), catalog.headers.len(), catalog.odd_letters.len());
        Self { records, header_bytes, odd_runs, ..Self::default() }
    }

    /// Of a text that has no catalog.
    pub(crate) fn of_bare_text(text_len: usize, gap_runs: usize) -> Self {
        Self { text_len, known: text_len, gap_runs, ..Self::default() }
    }

    pub(crate) fn plus(self, other: Self) -> Self {
        Self {
            text_len: self.text_len + other.text_len,
            known: self.known + other.known,
            gap_runs: self.gap_runs + other.gap_runs,
            records: self.records + other.records,
            header_bytes: self.header_bytes + other.header_bytes,
            odd_runs: self.odd_runs + other.odd_runs,
        }
    }

    /// Two ends for each record, and its entry in the sort that finds repeated names.
    pub(crate) fn catalog_bytes(self) -> usize {
        20 * self.records + self.header_bytes + size_of::<OddLetters>() * self.odd_runs
    }
}
