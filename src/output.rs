//! Where results go, and in what form: ordered, compressed, atomic sinks, and a file for each format.

mod batch_writer;
mod bgzf;
pub(crate) mod comparison;
mod compress;
mod destination;
pub(crate) mod dot;
pub(crate) mod dot_plot;
mod format_check;
pub(crate) mod gfa;
pub(crate) mod gff;
pub(crate) mod html;
pub(crate) mod lengths;
mod locus;
pub(crate) mod multiqc;
mod outputs;
pub(crate) mod phylip;
pub(crate) mod reads;
pub(crate) mod report;
mod row;
pub(crate) mod sam;
mod sink;
pub(crate) mod summary;
pub(crate) mod targets;
mod too_short;

pub(crate) use batch_writer::{BatchWriter, OutputId};
pub(crate) use bgzf::COMPRESSOR;
pub(crate) use compress::Compressing;
pub(crate) use destination::Destination;
pub(crate) use format_check::FormatCheck;
pub(crate) use locus::{Locus, PafQuery};
pub(crate) use outputs::Outputs;
pub(crate) use row::{Row, push_number};
pub(crate) use too_short::TooShort;
