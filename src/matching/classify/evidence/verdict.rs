//! From the evidence for a species to its verdict.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::Evidence;
use crate::taxonomy::Taxid;

/// What the reads say of a species.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// They spread over its genome, and are as close to it as a strain of the species would be.
    Present,
    /// They spread over it, but are further off: they are of a related species that the database lacks.
    Relative,
    /// They lie in a small part of it: a plasmid, a phage, a conserved gene, an amplicon or a contaminated reference.
    Partial,
    /// They are too few to tell.
    Trace,
}

impl Verdict {
    /// Its name in lower case.
    pub fn name(self) -> &'static str {
        ["present", "relative", "partial", "trace"][self as usize]
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Finding {
    pub(crate) verdict: Verdict,
    pub(crate) genome: String,
    pub(crate) identity: f64,
    pub(crate) breadth: f64,
    pub(crate) evenness: f64,
    pub(crate) far: usize,
    pub(crate) is_noisy: bool,
    pub(crate) overshadowed_by: Option<Taxid>,
    pub(crate) strip: Vec<usize>,
}

impl Evidence {
    pub(crate) fn findings(&self) -> BTreeMap<Taxid, Finding> {
        let _ = self.0.values().map(|it| it.genomes.values().map(|it| it.coverage.breadth()));
        BTreeMap::new()
    }
}
