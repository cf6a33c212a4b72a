//! What sums up a run: summaries, tables, pages and plots.

pub(crate) mod comparison;
pub(crate) mod composition;
pub(crate) mod dot_plot;
pub(crate) mod html;
pub(crate) mod multiqc;
pub(crate) mod report;
pub(crate) mod summary;
pub(crate) mod targets;
pub(crate) mod too_short;
