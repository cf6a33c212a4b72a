//! Exact matches: maximal, super-maximal, and as matching statistics.

pub(super) mod compact;
pub(crate) mod complexity;
pub(crate) mod mems;
#[cfg(test)]
pub(crate) mod naive;
mod sieve;
pub(crate) mod smems;
pub(crate) mod statistics;
mod tandem;
pub(super) mod task;
mod walk;
mod waves;
