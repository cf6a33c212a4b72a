//! The embedded panel of vectors, adapters and PhiX.

use bytes::Bytes;

use super::Source;

/// What stands for the panel in place of a path.
pub(crate) const NAME: &str = "builtin";
pub(crate) const FASTA: &[u8] = include_bytes!("../../assets/panel.fa.zst");

impl Source {
    pub(crate) fn panel() -> Self {
        Self::Memory { name: NAME, bytes: Bytes::from_static(FASTA) }
    }
}
