//! Exact search of large genomes over a suffix array on disk.
//!
//! This is the library behind the `sufflow` command. [`Index::build`] writes the index of a reference
//! within a memory budget, [`ReadStream`] reads FASTA or FASTQ in batches however it is compressed, and
//! [`Index::find`], [`Index::mems`] and [`Index::matching_statistics`] search a batch at a time. No hit
//! is ever missed. An [`AnyIndex`] can also be [compact](AnyIndex::build_compact), and both kinds can
//! [screen](AnyIndex::screen) reads. A [`Database`] of genomes [names the species](Database::classify) of a sample.
//!
//! ```
//! use sufflow::{BuildOptions, FindOptions, Index, ReadStream, Strand};
//!
//! # let folder = tempfile::tempdir()?;
//! # let [fasta, fastq, file] = ["genome.fa", "reads.fq", "genome.sfx"].map(|name| folder.path().join(name));
//! std::fs::write(&fasta, ">chr1\nTTGATTACCTTATTTGATCATTACACATTGTACGCTTGTG\n")?;
//! std::fs::write(&fastq, "@read1\nAATGTGTAATGCTCAA\n+\nIIIIIIIIIIIIIIII\n")?;
//!
//! let index = Index::build(&[&fasta], &file, BuildOptions::default().memory(128 << 20))?;
//!
//! let mut found = Vec::new();
//! for batch in ReadStream::open(&fastq, index.alphabet())? {
//!     let batch = batch?;
//!     let reads: Vec<&[u8]> = batch.iter().map(|read| read.letters).collect();
//!     index.find(&reads, FindOptions::mismatches(1), |hit| found.push(hit))?;
//! }
//!
//! let place = found[0].place;
//! assert_eq!(index.record_name(place.record), Some(&b"chr1"[..]));
//! assert_eq!((place.start, place.end, place.strand), (13, 29, Strand::Reverse));
//! assert_eq!(found[0].cigar, "4=1X11=");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Coordinates are 0-based and half-open, on the forward strand of both query and reference. In DNA,
//! case is ignored and U is T; any other letter matches nothing, not even itself. No match spans two
//! records. Searches run on the calling thread, and share out long queries on rayon's pool.
//!
//! The library prints nothing: a [`Scope`] receives its warnings, and limits its memory. The command is the default
//! feature `cli`; with `default-features = false`, clap and its other dependencies are not compiled.

#![deny(unsafe_code)]
#![warn(missing_docs)]
// The modules that the library shares with the command have parts that only the command uses.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

#[cfg(not(all(unix, target_endian = "little", target_pointer_width = "64")))]
compile_error!("sufflow needs a 64-bit, little-endian Unix: it maps its index files as they are");

pub mod analysis;
mod api;
#[cfg(feature = "cli")]
mod cli;
mod curate;
mod database;
mod error;
mod index;
mod input;
#[cfg(feature = "cli")]
mod job;
mod matching;
#[cfg(feature = "cli")]
mod merge;
mod output;
mod pipeline;
mod seq;
#[cfg(feature = "cli")]
mod steps;
mod sys;
mod taxonomy;
#[cfg(test)]
mod testing;
mod util;

#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct ManualExamples;

pub use api::{
    Annotation, AsRead, BuildOptions, Call, Classification, Classifier, ClassifyOptions, DatabaseOptions,
    FindOptions, Hit, Match, MemOptions, Place, Read, ReadBatch, ReadStream, Scope, ScreenOptions, Species,
    TaxonCall, Treatment, TrimOptions, Trimmed,
};
#[cfg(feature = "cli")]
pub use cli::{run_command, run_command_line};
pub use database::Database;
pub use error::{Error, ErrorKind, Result};
pub use index::{AnyIndex, Index, Lce};
pub use matching::annotate::foreign::expectation::Expectation;
pub use matching::annotate::interval::Grade;
pub use matching::annotate::trim::Action;
pub use matching::classify::evidence::verdict::Verdict;
pub use matching::find::landau_vishkin::{End, landau_vishkin};
/// The version whose parsers [`ReadStream::from_needletail`] takes.
pub use needletail;
pub use seq::{Alphabet, Strand, Strands};
