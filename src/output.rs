//! Where results go, and in what form. Each folder uses only those before it: [`sinks`], [`rows`], [`reads`],
//! [`reports`].

pub(crate) mod reads;
mod reports;
mod rows;
mod sinks;

pub(crate) use reads::{FormatCheck, sam};
pub(crate) use reports::too_short::TooShort;
pub(crate) use reports::{comparison, composition, dot_plot, multiqc, report, summary, targets};
pub(crate) use rows::locus::{Locus, PafQuery};
pub(crate) use rows::row::{Row, push_number};
pub(crate) use rows::{dot, gfa, gff, lengths, phylip};
pub(crate) use sinks::batch_writer::{BatchWriter, OutputId};
pub(crate) use sinks::bgzf::COMPRESSOR;
pub(crate) use sinks::compress::Compressing;
pub(crate) use sinks::destination::Destination;
pub(crate) use sinks::numbering::Numbering;
pub(crate) use sinks::outputs::Outputs;
