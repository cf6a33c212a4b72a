//! The last stage: a thread for each output, which writes its batches in the order they were promised.
//!
//! Every batch has a small channel of its own, and the channels wait in a queue. So nothing is ever
//! reordered in memory, and a batch with a flood of output blocks until its turn. Each output has
//! its own thread because one program may read two pipes in step.

use std::fs::File;
use std::io::{self, IoSlice, Write};
use std::sync::Arc;

use bytes::Bytes;
use crossbeam::channel::{Receiver, Sender, bounded};

use super::compress::{BlockEncoder, Compressing, Compression};
use crate::error::{Error, ErrorKind, Result};
use crate::output::Destination;
use crate::sys::file::{close, start_writeback};
use crate::util::budget::Permit;
use crate::util::first_error::{FirstError, PATIENCE};

/// Some of a batch's output.
pub(super) struct OutputChunk {
    pub(crate) pieces: Vec<Bytes>,
    pub(crate) last: bool,
    /// The pieces may be parts of the batch's input, which is in flight until they are written.
    pub(super) _input: Option<Arc<Permit>>,
}

/// How an output is written.
pub(super) enum WriteMode {
    /// To a temporary file.
    Staged(File),
    InPlace,
    /// In place, and only for as long as somebody reads it.
    Aside,
}

pub(super) struct Sink {
    /// `None` says that all is well and nothing follows.
    queue: Sender<Option<Receiver<OutputChunk>>>,
    closed: Receiver<()>,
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
        let target = SinkFile { destination: destination.clone(), first_error: first_error.clone(), batches };
        first_error.detach(move || target.write_all(mode, encoder).map(|()| _ = done.send(())))?;
        Ok(Self { queue, closed, is_compressed: compression.is_some() })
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
}

impl SinkFile {
    /// Writes every batch, then syncs and closes the file.
    fn write_all(&self, mode: WriteMode, mut encoder: Option<BlockEncoder>) -> Result<()> {
        let (is_ours, is_aside) = (matches!(mode, WriteMode::Staged(_)), matches!(mode, WriteMode::Aside));
        let file = match mode {
            WriteMode::Staged(file) => file,
            _ => self.destination.open().map_err(|error| self.failed(error))?,
        };
        let mut file = OpenFile { file, is_ours, is_aside, written: 0, on_its_way: 0 };
        while let Some(chunks) = self.receive(&self.batches, &mut encoder, &mut file)? {
            loop {
                let chunk = self.receive(&chunks, &mut encoder, &mut file)?;
                match &mut encoder {
                    Some(encoder) => encoder.push(chunk.pieces, &mut |packed| file.write(&[packed])),
                    None => file.write(&chunk.pieces),
                }
                .map_err(|error| self.failed(error))?;
                if chunk.last {
                    break;
                }
            }
        }
        let finished = encoder.map_or(Ok(()), |encoder| encoder.finish(&mut |packed| file.write(&[packed])));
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
                Err(_) => {
                    encoder.flush(&mut |packed| file.write(&[packed])).map_err(|error| self.failed(error))?
                }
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

struct OpenFile {
    file: File,
    /// Whether it is a temporary file, and whether it may be closed by its reader.
    is_ours: bool,
    is_aside: bool,
    written: usize,
    /// How much of that the disk has been told to take.
    on_its_way: usize,
}

impl OpenFile {
    fn write(&mut self, pieces: &[impl AsRef<[u8]>]) -> io::Result<()> {
        const WRITEBACK_EVERY: usize = 8 << 20;
        self.written += match write_pieces(&mut self.file, pieces) {
            Err(error) if self.is_aside && error.kind() == io::ErrorKind::BrokenPipe => 0,
            outcome => outcome?,
        };
        if self.is_ours && self.written - self.on_its_way >= 2 * WRITEBACK_EVERY {
            start_writeback(&self.file, self.on_its_way, WRITEBACK_EVERY);
            self.on_its_way += WRITEBACK_EVERY;
        }
        Ok(())
    }

    fn close(self) -> io::Result<()> {
        if self.is_ours {
            self.file.sync_all()?;
        }
        close(self.file)
    }
}

fn write_pieces(file: &mut File, pieces: &[impl AsRef<[u8]>]) -> io::Result<usize> {
    let pieces = pieces.iter().map(AsRef::as_ref);
    let mut slices: Vec<IoSlice<'_>> =
        pieces.clone().filter(|piece| !piece.is_empty()).map(IoSlice::new).collect();
    let mut rest = &mut slices[..];
    while !rest.is_empty() {
        match file.write_vectored(rest) {
            Ok(0) => return Err(io::ErrorKind::StorageFull.into()),
            Ok(count) => IoSlice::advance_slices(&mut rest, count),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            // Some parents hand their children a non-blocking pipe.
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                std::thread::sleep(std::time::Duration::from_millis(1))
            }
            Err(error) => return Err(error),
        }
    }
    Ok(pieces.map(<[u8]>::len).sum())
}
