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

use super::Destination;
use super::compress::Compression;
use crate::error::{Error, ErrorKind, Result};
use crate::sys::file::{close, start_writeback};
use crate::util::allowance::Share;
use crate::util::halt::{Halt, no_thread};
use crate::util::ordered::ordered;

/// Some of a batch's output.
pub(super) struct Parcel {
    pub(super) pieces: Vec<Bytes>,
    pub(super) last: bool,
    /// The pieces may be parts of the batch's input, which is in flight until they are written.
    pub(super) _input: Option<Arc<Share>>,
}

/// How an output is written.
pub(super) enum Manner {
    /// To a temporary file.
    Staged(File),
    InPlace,
    /// In place, and only for as long as somebody reads it.
    Aside,
}

pub(super) struct Sink {
    /// `None` says that all is well and nothing follows.
    queue: Sender<Option<Receiver<Parcel>>>,
    closed: Receiver<()>,
}

impl Sink {
    pub(super) fn start(
        destination: &Destination,
        manner: Manner,
        compression: Option<Compression>,
        threads: usize,
        halt: &Halt,
    ) -> Result<Self> {
        let (queue, batches) = bounded(2 * threads + 2);
        let (done, closed) = bounded(1);
        let target = Target { destination: destination.clone(), manner, done, halt: halt.clone() };
        let stage = halt.clone();
        let Some(compression) = compression else {
            halt.detach(move || target.write_all(|write| drain(&batches, &stage, write)))?;
            return Ok(Self { queue, closed });
        };
        let (jobs, mut results) =
            ordered(threads, move |plain: Vec<u8>| compression.compress(&plain)).map_err(no_thread)?;
        halt.detach(move || {
            target.write_all(|write| {
                results.try_for_each(|packed| write(&[packed.map_err(Error::resource)?.into()]))
            })
        })?;
        halt.detach(move || {
            let submit = |plain| if jobs.submit(plain) { Ok(()) } else { Err(stage.cause()) };
            let mut plain = Vec::new();
            // The guard records an error before `jobs` is dropped, which the writer takes for the end.
            stage.guard(|| {
                drain(&batches, &stage, |pieces| {
                    for mut piece in pieces.iter().map(|piece| &piece[..]) {
                        while let Some(filling) = piece.split_off(..compression.piece() - plain.len()) {
                            plain.extend_from_slice(filling);
                            submit(std::mem::replace(&mut plain, Vec::with_capacity(compression.piece())))?;
                        }
                        plain.extend_from_slice(piece);
                    }
                    Ok(())
                })?;
                submit(std::mem::take(&mut plain))
            });
            Ok(())
        })?;
        Ok(Self { queue, closed })
    }

    /// Promises the next batch.
    pub(super) fn reserve(&self, halt: &Halt) -> Result<Sender<Parcel>> {
        let (sender, parcels) = bounded(2);
        halt.send(&self.queue, Some(parcels)).map(|()| sender)
    }

    pub(super) fn end(&self, halt: &Halt) -> Result<()> {
        halt.send(&self.queue, None)
    }

    /// Waits until everything is written and the file is closed.
    pub(super) fn wait(&self, halt: &Halt) -> Result<()> {
        halt.receive(&self.closed)?.ok_or_else(|| halt.cause())
    }
}

fn drain(
    batches: &Receiver<Option<Receiver<Parcel>>>,
    halt: &Halt,
    mut write: impl FnMut(&[Bytes]) -> Result<()>,
) -> Result<()> {
    while let Some(parcels) = halt.receive(batches)?.ok_or_else(|| halt.cause())? {
        loop {
            let parcel = halt.receive(&parcels)?.ok_or_else(|| halt.cause())?;
            write(&parcel.pieces)?;
            if parcel.last {
                break;
            }
        }
    }
    Ok(())
}

struct Target {
    destination: Destination,
    manner: Manner,
    done: Sender<()>,
    halt: Halt,
}

impl Target {
    /// Writes what `produce` passes on, then syncs and closes the file.
    fn write_all(
        self,
        produce: impl FnOnce(&mut dyn FnMut(&[Bytes]) -> Result<()>) -> Result<()>,
    ) -> Result<()> {
        const WRITEBACK_EVERY: usize = 8 << 20;
        let failed = |error: io::Error| match error.kind() {
            io::ErrorKind::BrokenPipe if self.destination == Destination::StandardOutput => {
                Error::new(ErrorKind::OutputClosed, "standard output was closed")
            }
            _ => Error::io(&self.destination, error),
        };
        let (ours, aside) = (matches!(self.manner, Manner::Staged(_)), matches!(self.manner, Manner::Aside));
        let mut file = match self.manner {
            Manner::Staged(file) => file,
            _ => self.destination.open().map_err(failed)?,
        };
        let (mut written, mut on_its_way) = (0, 0);
        produce(&mut |pieces| {
            written += match write_pieces(&mut file, pieces) {
                Err(error) if aside && error.kind() == io::ErrorKind::BrokenPipe => 0,
                outcome => outcome.map_err(failed)?,
            };
            if ours && written - on_its_way >= 2 * WRITEBACK_EVERY {
                start_writeback(&file, on_its_way, WRITEBACK_EVERY);
                on_its_way += WRITEBACK_EVERY;
            }
            Ok(())
        })?;
        self.halt.check()?;
        if ours {
            file.sync_all().map_err(failed)?;
        }
        close(file).map_err(failed)?;
        let _ = self.done.send(());
        Ok(())
    }
}

fn write_pieces(file: &mut File, pieces: &[Bytes]) -> io::Result<usize> {
    let mut slices: Vec<IoSlice<'_>> =
        pieces.iter().filter(|piece| !piece.is_empty()).map(|piece| IoSlice::new(piece)).collect();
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
    Ok(pieces.iter().map(Bytes::len).sum())
}
