//! Where results go: in order, compressed, and under their final names only when whole.

mod backlog;
pub(super) mod batch_writer;
pub(super) mod bgzf;
pub(super) mod compress;
pub(super) mod destination;
pub(super) mod numbering;
mod open_file;
pub(super) mod outputs;
mod pipe;
mod sink;
