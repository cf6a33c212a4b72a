//! What an index records of the genomes that were added to its reference or excluded from it.

use crate::util::units::count;

/// Losing more than this percentage of a reference gets a warning.
const LARGE_LOSS: f64 = 0.1;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Curation {
    pub(crate) added_bases: usize,
    pub(crate) masked_bases: usize,
}

impl Curation {
    /// Says how much was masked, if that is much beside the `known` bases that are left.
    pub(crate) fn large_loss(self, known: usize) -> Option<String> {
        let percent = 100.0 * self.masked_bases as f64 / (known + self.masked_bases).max(1) as f64;
        (percent > LARGE_LOSS).then(|| {
            format!(
                "the excluded genomes masked {} bases, {percent:.2}% of the reference, and its reads from there may pass as clean",
                count(self.masked_bases)
            )
        })
    }
}
