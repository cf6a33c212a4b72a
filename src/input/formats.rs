//! FASTA and FASTQ: from text in memory to records. Nothing here opens a file or starts a thread.

mod characters;
pub(super) mod fasta;
pub(super) mod foreign;
pub(super) mod four_line;
pub(super) mod mates;
pub(super) mod needletail;
pub(super) mod packed_lines;
pub(super) mod records;
mod renamed;
pub(super) mod scanner;
pub(super) mod visitor;
