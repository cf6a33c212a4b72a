//! sufflow

#![deny(unsafe_code)]
#![warn(missing_docs)]

#[cfg(not(all(unix, target_endian = "little", target_pointer_width = "64")))]
compile_error!("sufflow needs a 64-bit, little-endian Unix: it maps its index files as they are");

mod cli;
mod error;
mod index;
mod input;
mod matching;
mod output;
mod pipeline;
mod seq;
mod steps;
mod sys;
#[cfg(test)]
mod testing;
mod util;

pub use cli::run_command_line;
pub use error::{Error, ErrorKind, Result};
pub use index::{Index, Lce};
pub use seq::{Alphabet, Strand, Strands};
