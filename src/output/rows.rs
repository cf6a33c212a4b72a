//! Formats with a line for each hit, interval, edge or query.

pub(crate) mod dot;
pub(crate) mod gfa;
pub(crate) mod gff;
pub(crate) mod lengths;
pub(crate) mod locus;
pub(crate) mod phylip;
pub(crate) mod row;
