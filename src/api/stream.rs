//! Reading FASTA and FASTQ.

use std::path::Path;

use needletail::FastxReader;

use crate::error::{Error, Result};
use crate::input::{Decoding, LEAST_AHEAD, Layout, ReadSet, Reads, Records, Sample, Source};
use crate::seq::Alphabet;
use crate::util::budget::Budget;
use crate::util::first_error::FirstError;
use crate::util::scope::ThreadSettings;
use crate::util::warnings::Recorder;

/// The reads of a file in batches of about 256 KiB, decoded ahead by a thread of their own.
///
/// It reads FASTA, FASTQ and the primary records of BAM; plain, gzip, BGZF, zstd, bzip2 or xz. A damaged or
/// truncated file gives an error, and then the stream ends. Warnings go to the [`Scope`](crate::Scope) that it was
/// opened in.
pub struct ReadStream {
    /// `None` after an error.
    reads: Option<Reads>,
    recorder: Recorder,
}

impl ReadStream {
    /// The reads of one file or pipe. Those that BAM flags as paired are each followed by their mate.
    pub fn open(path: impl AsRef<Path>, alphabet: Alphabet) -> Result<Self> {
        Self::of(Layout::Single(Source::Path(path.as_ref().into())), alphabet)
    }

    /// Pairs from two files, checked by count and by name. In a batch, each read is followed by its mate.
    pub fn open_pairs(reads: impl AsRef<Path>, mates: impl AsRef<Path>, alphabet: Alphabet) -> Result<Self> {
        Self::of(
            Layout::Paired(Source::Path(reads.as_ref().into()), Source::Path(mates.as_ref().into())),
            alphabet,
        )
    }

    /// The records of a [`needletail`] parser, in batches. They are checked only as far as needletail does that. `name`
    /// is for messages.
    ///
    /// ```
    /// use sufflow::{ReadStream, needletail};
    ///
    /// let parser = |text: &'static str| needletail::parse_fastx_reader(text.as_bytes()).unwrap();
    /// let batch = ReadStream::from_needletail(parser("@one x\nGATT\n+\nII#I\n"), "a.fq").next().unwrap()?;
    /// let read = batch.iter().next().unwrap();
    /// assert_eq!((read.name, read.letters, read.qualities), (&b"one"[..], &b"GATT"[..], Some(&b"II#I"[..])));
    ///
    /// let mut cut = ReadStream::from_needletail(parser("@one\nGATT\n+\nII"), "b.fq");
    /// assert!(cut.next().unwrap().is_err_and(|error| error.to_string().starts_with("b.fq: ")) && cut.next().is_none());
    /// # Ok::<(), sufflow::Error>(())
    /// ```
    pub fn from_needletail<'a>(
        parser: Box<dyn FastxReader + 'a>,
        name: &str,
    ) -> impl Iterator<Item = Result<ReadBatch>> + use<'a> {
        let (mut parser, name) = (Some(parser), name.to_owned());
        std::iter::from_fn(move || {
            let batch = Records::of_needletail(&mut **parser.as_mut()?, 1 << 18);
            parser.take_if(|_| batch.is_err());
            let batch = batch.map_err(|cause| Error::input(format_args!("{name}: {cause}")));
            batch.map(|batch| (batch.len() > 0).then_some(ReadBatch(batch))).transpose()
        })
    }

    pub(super) fn of(lane: Layout, alphabet: Alphabet) -> Result<Self> {
        let set = ReadSet::new(Sample::new("reads", lane), alphabet);
        Source::check_all(&set.sample.sources())?;
        // A caller with a pool of one thread gets no jobs in the global pool, which a forked process has lost.
        let threads = Some(rayon::current_num_threads()).filter(|&threads| threads > 1).unwrap_or(0);
        let mut decoding = Decoding::new(threads, &FirstError::default());
        if let Some(memory) = ThreadSettings::current().memory {
            // Each file is decoded ahead, and each thread may hold a block of it.
            let buffers = set.sample.sources().len() * (LEAST_AHEAD + 2 * decoding.threads * decoding.block);
            decoding.budget = Budget::new(memory.saturating_sub(buffers), usize::MAX);
        }
        Ok(Self { reads: Some(Reads::new(&set, &decoding)), recorder: Recorder::current() })
    }
}

impl Iterator for ReadStream {
    type Item = Result<ReadBatch>;

    fn next(&mut self) -> Option<Self::Item> {
        let reads = self.reads.as_mut()?;
        let batch = self.recorder.keep(|| reads.next_batch(usize::MAX));
        let batch = batch.and_then(|batch| batch.iter().try_for_each(Records::check_mates).map(|()| batch));
        drop(reads.take_heads());
        self.reads.take_if(|_| batch.is_err());
        batch.transpose().map(|batch| batch.map(ReadBatch))
    }
}

/// Consecutive reads, at least one. A batch can be sent to another thread.
pub struct ReadBatch(Records);

impl ReadBatch {
    /// The reads, in the file's order.
    pub fn iter(&self) -> impl Iterator<Item = Read<'_>> {
        self.0.iter().map(|read| Read {
            name: read.name(),
            header: read.header(),
            letters: read.bases(),
            qualities: read.qualities(),
        })
    }
}

/// One record of a [`ReadBatch`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Read<'a> {
    /// The header up to the first space or tab.
    pub name: &'a [u8],
    /// The header line without its `>` or `@`.
    pub header: &'a [u8],
    /// The sequence, without line breaks.
    pub letters: &'a [u8],
    /// The quality characters; `None` for FASTA.
    pub qualities: Option<&'a [u8]>,
}
