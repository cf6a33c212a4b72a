//! From files as people have them to batches of records: opening, decompression, parsing, pairing.

mod bam;
mod bam_pairs;
mod bgzf;
mod blocks;
mod characters;
mod contents;
mod damage;
mod decode;
mod decoding;
mod fasta;
mod file;
mod folder;
mod foreign;
mod four_line;
mod grouping;
mod gzip;
mod head;
mod lane;
mod mates;
mod packed_lines;
pub(crate) mod panel;
mod parallel_gzip;
mod parser;
mod preview;
mod reads;
mod records;
mod reference;
mod renamed;
mod sample;
mod scanner;
mod shard;
mod skipped;
mod source;
mod stream;
mod syntax;
#[cfg(test)]
mod tests;
mod utf16;
mod visitor;
mod window;
mod xz;
mod zstd;

pub(crate) use bam::BamHeader;
pub(crate) use decoding::{Decoding, LEAST_AHEAD};
pub(crate) use folder::{Listing, is_sequence_file, natural_order};
pub(crate) use grouping::{Grouping, Pairing};
pub(crate) use head::Head;
pub(crate) use reads::{Opening, Reads};
pub(crate) use records::{Record, Records};
pub(crate) use reference::{Sequences, for_each_sequence};
pub(crate) use sample::{Layout, ReadSet, Sample};
pub(crate) use shard::Shard;
pub(crate) use source::{Source, label_of};
pub(crate) use syntax::Syntax;
pub(crate) use visitor::SequenceFormat;

/// The longest header line, in bytes.
const MAX_HEADER: usize = 1 << 20;
/// The longest query, which is held in memory whole.
pub(crate) const MAX_QUERY: usize = u32::MAX as usize;
/// The most positions in a reference.
pub(crate) const MAX_TEXT: usize = 1 << 37;
/// The most records in a reference.
pub(crate) const MAX_RECORDS: usize = 1 << 29;
