//! Local alignments: their [seeds], their [extension], and what a matching base is [worth].

pub(crate) mod extension;
pub(super) mod seeds;
pub(crate) mod worth;
