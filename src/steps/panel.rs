//! The embedded panel as a reference of a step.

use std::path::Path;

use crate::input::Source;
pub(crate) use crate::input::panel::{FASTA, NAME};

const CREDIT: &str =
    "NCBI UniVec_Core build 9.0 (public domain), and adapters of Nanopore, PacBio, MGI and Element kits";

/// A reference from the command line, where `builtin` is the panel.
pub(crate) fn reference(path: &Path) -> Source {
    match path.as_os_str() == NAME {
        true => Source::panel(),
        false => Source::new(path),
    }
}

/// Whose work a reference is, if it is the panel.
pub(super) fn credit(reference: &Source) -> Option<String> {
    reference.is_panel().then(|| CREDIT.to_owned())
}
