//! From a source as it is stored to a stream of plain bytes.

pub(super) mod bgzf;
mod contents;
pub(super) mod damage;
pub(super) mod decode;
pub(super) mod decoding;
pub(super) mod file;
mod gzip;
mod parallel_gzip;
pub(super) mod stream;
mod utf16;
mod window;
mod xz;
mod zstd;
