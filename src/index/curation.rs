//! What an index records of the genomes that were added to its reference or excluded from it.

use super::AnyIndex;
use crate::util::units::count;

/// Losing more than this percentage of a reference gets a warning.
const LARGE_LOSS: f64 = 0.1;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Curation {
    pub(crate) added_bases: usize,
    pub(crate) masked_bases: usize,
    /// Whether the near matches of the excluded genomes were masked too.
    pub(crate) sensitive_mask: bool,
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

impl AnyIndex {
    /// The warning for those who look for near matches, if only the exact ones of excluded genomes were masked.
    pub(crate) fn unspared_near_matches(&self) -> Option<String> {
        // An index does not say whether it had excluded genomes, but one to which nothing was added had.
        let had_excluded = |it: &Curation| it.masked_bases > 0 || it.added_bases == 0;
        self.shape.curation.filter(|it| had_excluded(it) && !it.sensitive_mask).map(|_| {
            format!(
                "{}: this index was masked without --sensitive, so near matches may take the reads of its excluded genomes; build it again with --sensitive beside --exclude",
                self.name
            )
        })
    }
}
