//! The library's public face for indexing, streaming and searching. All of it is a promise.

mod build;
mod search;
mod stream;

pub use build::BuildOptions;
pub use search::{FindOptions, Hit, Match, MemOptions, Place};
pub use stream::{Read, ReadBatch, ReadStream};
