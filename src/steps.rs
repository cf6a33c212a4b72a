//! The streaming commands, each as options and a step that the command line and job files share.

mod annotate;
mod classify;
mod find;
pub(crate) mod keys;
mod labels;
mod mems;
mod ms;
mod options;
pub(crate) mod panel;
mod read_files;
mod screen;
pub(crate) mod sorting;
mod verdict_files;

pub(crate) use annotate::AnnotateOptions;
pub(crate) use classify::ClassifyStepOptions;
pub(crate) use find::FindStepOptions;
pub(crate) use mems::MemsOptions;
pub(crate) use ms::{MsOptions, TsvOnly, mismatches};
pub(crate) use options::{AlphabetOption, OutputOption, ReferenceOption, StrandOption, at_least_one};
pub(crate) use screen::ScreenStepOptions;
