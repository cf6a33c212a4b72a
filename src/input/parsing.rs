//! One input, decoded and parsed: as reads, as a reference, or only its start.
//!
//! Input comes in blocks. A job of the pool reads or inflates one, guesses where its first record begins, and
//! parses from there. The reader joins blocks in order: its scanner finishes the record that each block cut off,
//! which confirms the guess, takes all that is not ordinary, and names what is wrong.

mod blocks;
pub(super) mod parser;
pub(super) mod preview;
pub(super) mod reference;
#[cfg(test)]
mod tests;
