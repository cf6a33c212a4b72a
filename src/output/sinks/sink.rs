//! The last stage: threads that write the outputs' batches in the order they were promised.
//!
//! Every batch has a small channel of its own, and the channels wait in a queue. So nothing is ever
//! reordered in memory, and a batch with a flood of output blocks until its turn. An output has a
//! sink to itself, unless it is one of very many: a batch costs each sink a wake-up.

use std::io;
use std::sync::{Arc, OnceLock};

use bytes::Bytes;
use crossbeam::channel::{Receiver, Sender, bounded};

use super::compress::{BlockEncoder, Compressing, Frame};
use super::numbering::Numbering;
use super::open_file::{OpenFile, WriteMode};
use crate::error::{Error, ErrorKind, Result};
use crate::output::Destination;
use crate::util::budget::Permit;
use crate::util::first_error::{FirstError, PATIENCE};

/// Some of a batch's output.
pub(super) struct OutputChunk {
    /// Each after the number of its output in the sink.
    pub(super) texts: Vec<(usize, Vec<Bytes>)>,
    pub(super) last: bool,
    /// The texts may be parts of the batch's input, which is in flight until they are written.
    pub(super) _input: Option<Arc<Permit>>,
}

/// An output, as its sink is given it.
pub(super) struct NewOutput {
    pub(super) destination: Destination,
    pub(super) mode: WriteMode,
    /// Its first, if it is compressed.
    pub(super) frame: Option<Frame>,
    /// It is set before the first batch, if at all.
    pub(super) numbering: Arc<OnceLock<Numbering>>,
}

enum Message {
    Output(Box<NewOutput>),
    Batch(Receiver<OutputChunk>),
    /// All is well, and nothing follows.
    End,
}

pub(super) struct Sink {
    queue: Sender<Message>,
    closed: Receiver<()>,
    outputs: usize,
}

impl Sink {
    pub(super) fn start(compressing: Compressing, first_error: &FirstError) -> Result<Self> {
        let ((queue, messages), (done, closed)) = (bounded(2 * compressing.threads + 2), bounded(1));
        let encoder = BlockEncoder::new(compressing);
        let writer = SinkWriter { first_error: first_error.clone(), encoder, outputs: Vec::new() };
        first_error.detach(move || writer.write_all(&messages).map(|()| _ = done.send(())))?;
        Ok(Self { queue, closed, outputs: 0 })
    }

    /// Returns the output's number here.
    pub(super) fn add(&mut self, output: NewOutput, first_error: &FirstError) -> Result<usize> {
        self.outputs += 1;
        first_error.send(&self.queue, Message::Output(Box::new(output))).map(|()| self.outputs - 1)
    }

    /// Promises the next batch.
    pub(super) fn reserve(&self, first_error: &FirstError) -> Result<Sender<OutputChunk>> {
        let (channel, chunks) = bounded(2);
        first_error.send(&self.queue, Message::Batch(chunks)).map(|()| channel)
    }

    pub(super) fn end(&self, first_error: &FirstError) -> Result<()> {
        first_error.send(&self.queue, Message::End)
    }

    /// Waits until everything is written and the files are closed.
    pub(super) fn wait(&self, first_error: &FirstError) -> Result<()> {
        first_error.receive(&self.closed)?.ok_or_else(|| first_error.cause())
    }
}

struct SinkWriter {
    first_error: FirstError,
    encoder: BlockEncoder,
    outputs: Vec<OpenOutput>,
}

struct OpenOutput {
    destination: Destination,
    file: OpenFile,
    frame: Option<Frame>,
    first_numbering: Arc<OnceLock<Numbering>>,
    numbering: Option<Numbering>,
}

impl AsMut<OpenFile> for OpenOutput {
    fn as_mut(&mut self) -> &mut OpenFile {
        &mut self.file
    }
}

impl SinkWriter {
    /// Writes every batch, then syncs and closes the files.
    fn write_all(mut self, messages: &Receiver<Message>) -> Result<()> {
        loop {
            match self.receive(messages)? {
                Message::Output(output) => {
                    let NewOutput { destination, mode, frame, numbering: first_numbering } = *output;
                    let file = OpenFile::new(&destination, mode).map_err(|it| failed(&destination, it))?;
                    self.outputs.push(OpenOutput {
                        destination,
                        file,
                        frame,
                        first_numbering,
                        numbering: None,
                    });
                }
                Message::Batch(chunks) => while !self.write_chunk(&chunks)? {},
                Message::End => break,
            }
        }
        for number in 0..self.outputs.len() {
            if let Some(last) = self.outputs[number].frame.take() {
                self.encode(|encoder, files| encoder.submit(last, number, files))?;
            }
        }
        self.encode(BlockEncoder::flush)?;
        self.outputs.into_iter().try_for_each(|OpenOutput { destination, file, .. }| {
            self.first_error.check()?;
            file.close().map_err(|error| failed(&destination, error))
        })
    }

    /// Returns whether it was the batch's last.
    fn write_chunk(&mut self, chunks: &Receiver<OutputChunk>) -> Result<bool> {
        let chunk = self.receive(chunks)?;
        for (number, mut texts) in chunk.texts {
            let output = &mut self.outputs[number];
            if let Some(first) = output.first_numbering.get() {
                texts.iter_mut().for_each(|text| output.numbering.get_or_insert(*first).fill_in(text));
            }
            match output.frame.take() {
                Some(mut frame) => {
                    self.encode(|encoder, files| {
                        frame.extend(texts, |full| encoder.submit(full, number, files))
                    })?;
                    self.outputs[number].frame = Some(frame);
                }
                None => output.file.write(texts).map_err(|error| failed(&output.destination, error))?,
            }
        }
        Ok(chunk.last)
    }

    fn encode(
        &mut self,
        work: impl FnOnce(&mut BlockEncoder, &mut [OpenOutput]) -> Result<(), (usize, io::Error)>,
    ) -> Result<()> {
        work(&mut self.encoder, &mut self.outputs)
            .map_err(|(number, error)| failed(&self.outputs[number].destination, error))
    }

    /// If nothing comes for a while, what has been compressed is written first: its reader may be waiting.
    fn receive<T>(&mut self, channel: &Receiver<T>) -> Result<T> {
        match channel.recv_timeout(PATIENCE) {
            Ok(message) => return self.first_error.check().map(|()| message),
            Err(_) => self.encode(BlockEncoder::flush)?,
        }
        self.first_error.receive(channel)?.ok_or_else(|| self.first_error.cause())
    }
}

fn failed(destination: &Destination, error: io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::BrokenPipe if destination.is_standard_output() => {
            Error::new(ErrorKind::OutputClosed, "standard output was closed")
        }
        _ => Error::io(destination, error),
    }
}
