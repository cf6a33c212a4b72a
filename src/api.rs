//! The library's public face for indexing, streaming and searching. All of it is a promise.

mod annotate;
mod build;
mod callback;
mod classify;
mod database;
mod find;
mod foreign;
mod reader;
mod reference;
mod scope;
mod screen;
mod search;
mod stream;

pub use annotate::{Annotation, Treatment, TrimOptions, Trimmed};
pub use build::BuildOptions;
pub use classify::{AsRead, Classification, Classifier, ClassifyOptions, Species, TaxonCall};
pub use database::DatabaseOptions;
pub use find::{FindOptions, Hit};
pub use scope::Scope;
pub use screen::{Call, ScreenOptions};
pub use search::{Match, MemOptions, Place};
pub use stream::{Read, ReadBatch, ReadStream};
