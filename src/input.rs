//! From files as people have them to batches of records. Each folder uses only those before it:
//! [`formats`], [`compression`], [`bam`], [`parsing`], [`samples`], [`reads`].

mod bam;
mod compression;
mod formats;
pub(crate) mod panel;
mod parsing;
mod reads;
mod rereading;
mod samples;
mod shard;
mod source;
mod syntax;
pub(crate) mod tables;

pub(crate) use bam::BamHeader;
pub(crate) use compression::decoding::{Decoding, LEAST_AHEAD};
pub(crate) use formats::records::{Record, Records};
pub(crate) use formats::visitor::SequenceFormat;
pub(crate) use parsing::reference::{Sequences, for_each_sequence};
pub(crate) use reads::{Head, Opening, Reads, has_modifications};
pub(crate) use rereading::Rereadable;
pub(crate) use samples::folder::{Listing, is_sequence_file, natural_order};
pub(crate) use samples::grouping::{Grouping, Pairing};
pub(crate) use samples::sample::{Layout, ReadSet, Sample};
pub(crate) use shard::Shard;
pub(crate) use source::{Source, label_of};
pub(crate) use syntax::Syntax;

/// The longest header line, in bytes.
const MAX_HEADER: usize = 1 << 20;
/// The longest query, which is held in memory whole.
pub(crate) const MAX_QUERY: usize = u32::MAX as usize;
/// The most positions in a reference.
pub(crate) const MAX_TEXT: usize = 1 << 37;
/// The most records in a reference.
pub(crate) const MAX_RECORDS: usize = 1 << 29;
