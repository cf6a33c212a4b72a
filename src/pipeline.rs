//! Streaming reads through steps: decode, parse, work, write, joined by bounded channels.

mod allotment;
mod engine;
mod hazards;
mod references;
mod resources;
mod searcher;
mod step;
#[cfg(test)]
mod tests;

pub(crate) use allotment::Allotment;
pub(crate) use engine::{Stage, stream};
pub(crate) use hazards::Hazard;
pub(crate) use references::References;
pub(crate) use resources::Resources;
pub(crate) use searcher::{DatabaseSearcher, Placing};
pub(crate) use step::{Batch, Conclusion, Setup, Step, StepOptions, Totals, Worker};
