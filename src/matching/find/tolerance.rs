//! What counts as a hit.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::seq::{Strand, Strands};

/// An alignment counts its differences in fields of 21 bits.
const MAX_EDITS: usize = 100_000;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Tolerance {
    pub(crate) max_distance: usize,
    /// Whether insertions and deletions are allowed.
    pub(crate) edits: bool,
    /// With edits, whether an end is reported though a better one is near.
    pub(crate) all_ends: bool,
    /// Whether IUPAC codes in queries stand for their bases.
    pub(crate) iupac: bool,
    pub(crate) strands: Strands,
    /// If each query is a guide with its PAM.
    pub(crate) pam: Option<Pam>,
}

impl Tolerance {
    /// Refuses more edits than an alignment can count.
    pub(crate) fn check(&self) -> Result<()> {
        match self.edits && self.max_distance > MAX_EDITS {
            true => Err(Error::usage(format_args!("at most {} edits can be allowed", MAX_EDITS))),
            false => Ok(()),
        }
    }
}

/// The end of each query that has to match exactly.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Pam {
    pub(crate) len: usize,
    /// Whether it is 5' of the guide, as for Cas12a.
    pub(crate) before: bool,
}

impl Pam {
    /// Whether it comes before the guide along the text, in a hit on `strand`.
    pub(super) fn is_leftmost(self, strand: Strand) -> bool {
        self.before == (strand == Strand::Forward)
    }

    /// Where it lies in a query of `len` bases, as read on `strand`.
    pub(super) fn offsets(self, len: usize, strand: Strand) -> Range<usize> {
        if self.is_leftmost(strand) { 0..self.len } else { len - self.len..len }
    }
}
