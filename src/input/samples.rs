//! Which files make a sample, and which of them are mates.

pub(super) mod folder;
pub(super) mod grouping;
pub(super) mod sample;
mod skipped;
