//! The streaming commands, each as options and a step that the command line and job files share.

mod mems;
mod ms;
mod options;

pub(crate) use mems::MemsOptions;
pub(crate) use ms::MsOptions;
pub(crate) use options::{AlphabetOption, OutputOption, ReferenceOption, StrandOption, at_least_one};
