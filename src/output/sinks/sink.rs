//! The last stage: a thread for each output, which writes its batches in the order they were promised.
//!
//! Every batch has a small channel of its own, and the channels wait in a queue. So nothing is ever
//! reordered in memory, and a batch with a flood of output blocks until its turn. Each output has
//! its own thread because one program may read two pipes in step.

use std::io;
use std::sync::{Arc, OnceLock};

use bytes::Bytes;
use crossbeam::channel::{Receiver, Sender, bounded};

use super::compress::{BlockEncoder, Compressing, Compression};
use super::numbering::Numbering;
use super::open_file::{OpenFile, WriteMode};
use crate::error::{Error, ErrorKind, Result};
use crate::output::Destination;
use crate::util::budget::Permit;
use crate::util::first_error::{FirstError, PATIENCE};

/// Some of a batch's output.
pub(super) struct OutputChunk {
    pub(crate) pieces: Vec<Bytes>,
    pub(crate) last: bool,
    /// The pieces may be parts of the batch's input, which is in flight until they are written.
    pub(super) _input: Option<Arc<Permit>>,
}

pub(super) struct Sink {
    /// `None` says that all is well and nothing follows.
    queue: Sender<Option<Receiver<OutputChunk>>>,
    closed: Receiver<()>,
    /// It is set before the first batch, if at all.
    pub(super) numbering: Arc<OnceLock<Numbering>>,
    is_compressed: bool,
}

/// A batch's turn in one output.
pub(super) struct Turn {
    pub(crate) channel: Sender<OutputChunk>,
    pub(super) is_compressed: bool,
}

impl Sink {
    pub(crate) fn start(
        destination: &Destination,
        mode: WriteMode,
        compression: Option<Compression>,
        compressing: Compressing,
        first_error: &FirstError,
    ) -> Result<Self> {
        let (queue, batches) = bounded(2 * compressing.threads + 2);
        let (done, closed) = bounded(1);
        let encoder = compression.map(|compression| BlockEncoder::new(compression, compressing)).transpose();
        let encoder = encoder.map_err(Error::resource)?;
        let numbering = Arc::<OnceLock<_>>::default();
        let target = SinkFile {
            destination: destination.clone(),
            first_error: first_error.clone(),
            batches,
            numbering: numbering.clone(),
        };
        first_error.detach(move || target.write_all(mode, encoder).map(|()| _ = done.send(())))?;
        Ok(Self { queue, closed, numbering, is_compressed: compression.is_some() })
    }

    /// Promises the next batch.
    pub(super) fn reserve(&self, first_error: &FirstError) -> Result<Turn> {
        let (channel, chunks) = bounded(2);
        first_error
            .send(&self.queue, Some(chunks))
            .map(|()| Turn { channel, is_compressed: self.is_compressed })
    }

    pub(crate) fn end(&self, first_error: &FirstError) -> Result<()> {
        first_error.send(&self.queue, None)
    }

    /// Waits until everything is written and the file is closed.
    pub(super) fn wait(&self, first_error: &FirstError) -> Result<()> {
        first_error.receive(&self.closed)?.ok_or_else(|| first_error.cause())
    }
}

struct SinkFile {
    destination: Destination,
    first_error: FirstError,
    batches: Receiver<Option<Receiver<OutputChunk>>>,
    numbering: Arc<OnceLock<Numbering>>,
}

impl SinkFile {
    /// Writes every batch, then syncs and closes the file.
    fn write_all(&self, mode: WriteMode, mut encoder: Option<BlockEncoder>) -> Result<()> {
        let mut file = OpenFile::new(&self.destination, mode).map_err(|error| self.failed(error))?;
        let mut numbering = None;
        while let Some(chunks) = self.receive(&self.batches, &mut encoder, &mut file)? {
            loop {
                let mut chunk = self.receive(&chunks, &mut encoder, &mut file)?;
                if let Some(first) = self.numbering.get() {
                    chunk.pieces.iter_mut().for_each(|piece| numbering.get_or_insert(*first).fill_in(piece));
                }
                match &mut encoder {
                    Some(encoder) => encoder.push(chunk.pieces, &mut file),
                    None => file.write(&chunk.pieces),
                }
                .map_err(|error| self.failed(error))?;
                if chunk.last {
                    break;
                }
            }
        }
        let finished = encoder.map_or(Ok(()), |encoder| encoder.finish(&mut file));
        finished.map_err(|error| self.failed(error))?;
        self.first_error.check()?;
        file.close().map_err(|error| self.failed(error))
    }

    /// If nothing comes for a while, what has been compressed is written first: a program that reads two
    /// pipes in step may be waiting for it.
    fn receive<T>(
        &self,
        channel: &Receiver<T>,
        encoder: &mut Option<BlockEncoder>,
        file: &mut OpenFile,
    ) -> Result<T> {
        if let Some(encoder) = encoder {
            match channel.recv_timeout(PATIENCE) {
                Ok(message) => return self.first_error.check().map(|()| message),
                Err(_) => encoder.flush(file).map_err(|error| self.failed(error))?,
            }
        }
        self.first_error.receive(channel)?.ok_or_else(|| self.first_error.cause())
    }

    fn failed(&self, error: io::Error) -> Error {
        match error.kind() {
            io::ErrorKind::BrokenPipe if self.destination == Destination::StandardOutput => {
                Error::new(ErrorKind::OutputClosed, "standard output was closed")
            }
            _ => Error::io(&self.destination, error),
        }
    }
}
