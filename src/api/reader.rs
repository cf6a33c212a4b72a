//! Reads from any reader, also one that is borrowed or cannot be sent to another thread.
//!
//! Decoding needs a thread of its own. So the reader stays with the caller, who reads a block from it whenever
//! that thread asks for one.

use std::io::{self, Read};

use bytes::{Buf, Bytes};
use crossbeam::channel::{Receiver, Sender, bounded, never, select_biased};

use super::stream::{ReadBatch, ReadStream};
use crate::error::Result;
use crate::input::{Layout, Source};
use crate::seq::Alphabet;
use crate::util::first_error::{no_thread, panicked};

const BLOCK: usize = 1 << 18;

impl ReadStream {
    /// The reads of any reader, compressed or not, as [`open`](Self::open) gives those of a file. `name` is for
    /// messages. The reader is used only inside calls of `next`.
    ///
    /// ```
    /// use sufflow::{Alphabet, ReadStream};
    ///
    /// let text = String::from(">one\nGATT\nACA\n>two\nCAT\n");
    /// let mut lengths = Vec::new();
    /// for batch in ReadStream::from_reader(text.as_bytes(), "the text", Alphabet::Dna)? {
    ///     lengths.extend(batch?.iter().map(|read| read.letters.len()));
    /// }
    /// assert_eq!(lengths, [7, 3]);
    /// # Ok::<(), sufflow::Error>(())
    /// ```
    pub fn from_reader<R: Read>(
        reader: R,
        name: &str,
        alphabet: Alphabet,
    ) -> Result<impl Iterator<Item = Result<ReadBatch>> + use<R>> {
        let ((ask, requests), (blocks, answers), (deliver, batches)) = (bounded(1), bounded(1), bounded(1));
        let source = Source::of_reader(name, Requester { ask, answers, block: Bytes::new() });
        let stream = Self::of(Layout::Single(source), alphabet)?;
        let parse = move || stream.map(Some).chain([None]).try_for_each(|batch| deliver.send(batch).ok());
        std::thread::Builder::new().name("parser".to_owned()).spawn(parse).map_err(no_thread)?;
        Ok(Supplier { reader, requests, blocks, batches: Some(batches) })
    }
}

/// The decoder's side.
struct Requester {
    ask: Sender<()>,
    answers: Receiver<io::Result<Bytes>>,
    block: Bytes,
}

impl Read for Requester {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.block.is_empty() {
            let answer = self.ask.send(()).ok().and_then(|()| self.answers.recv().ok());
            self.block = answer.ok_or(io::ErrorKind::BrokenPipe)??;
        }
        (&mut self.block).reader().read(buffer)
    }
}

/// The caller's side.
struct Supplier<R> {
    reader: R,
    requests: Receiver<()>,
    blocks: Sender<io::Result<Bytes>>,
    /// The end is sent as `None`, so that a thread that died is not taken for it. After that this is `None` too.
    batches: Option<Receiver<Option<Result<ReadBatch>>>>,
}

impl<R: Read> Iterator for Supplier<R> {
    type Item = Result<ReadBatch>;

    fn next(&mut self) -> Option<Self::Item> {
        let batch = loop {
            select_biased! {
                recv(self.batches.as_ref()?) -> batch => break batch.unwrap_or_else(|_| Some(Err(panicked()))),
                recv(self.requests) -> request => match request {
                    Ok(()) => {
                        let mut block = vec![0; BLOCK];
                        let read = self.reader.read(&mut block).map(|count| Bytes::from(block).slice(..count));
                        let _ = self.blocks.send(read);
                    }
                    Err(_) => self.requests = never(),
                },
            }
        };
        self.batches.take_if(|_| !matches!(batch, Some(Ok(_))));
        batch
    }
}
