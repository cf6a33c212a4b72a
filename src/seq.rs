//! Packed sequences, the record table and word-wide comparison.

mod alphabet;
mod catalog;
mod census;
mod collect;
mod gaps;
mod minimizers;
mod pack;
mod packed;
mod queries;
mod text;

pub use alphabet::{Alphabet, Strand, Strands};
pub(crate) use alphabet::{complement_letter, iupac_bases};
pub(crate) use catalog::{Catalog, OddLetters, name_of};
pub(crate) use census::Census;
pub(crate) use collect::Collect;
pub(crate) use gaps::Gaps;
#[cfg(test)]
pub(crate) use minimizers::tests::{naive_minimizers, naive_overhanging};
pub(crate) use minimizers::{BackEnd, MAX_WINDOWS, Minimizers, Scheme, list_bits};
pub(crate) use packed::{PADDING, Packed, reverse_complement_word};
pub(crate) use queries::Queries;
pub(crate) use text::{Text, TextBuilder};
