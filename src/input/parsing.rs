//! One input, decoded and parsed: as reads, as a reference, or only its start.

mod blocks;
pub(super) mod parser;
pub(super) mod preview;
pub(super) mod reference;
#[cfg(test)]
mod tests;
