//! The embedded panel of vectors, adapters and PhiX.

use std::path::Path;

use bytes::Bytes;

use crate::input::Source;

/// What stands for the panel in place of a path.
pub(crate) const NAME: &str = "builtin";
pub(crate) const FASTA: &[u8] = include_bytes!("../../assets/panel.fa.zst");
const CREDIT: &str =
    "NCBI UniVec_Core build 9.0 (public domain), and adapters of Nanopore, PacBio, MGI and Element kits";

/// A reference from the command line, where `builtin` is the panel.
pub(crate) fn reference(path: &Path) -> Source {
    match path.as_os_str() == NAME {
        true => Source::Memory { name: NAME, bytes: Bytes::from_static(FASTA) },
        false => Source::new(path),
    }
}

pub(super) fn is(reference: &Source) -> bool {
    matches!(reference, Source::Memory { .. })
}

/// Whose work a reference is, if it is the panel.
pub(super) fn credit(reference: &Source) -> Option<String> {
    is(reference).then(|| CREDIT.to_owned())
}
