//! The first stage: a thread for each input that reads and decodes it into blocks of plain text.

use std::io::{self, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use bytes::Bytes;
use crossbeam::channel::{Receiver, Sender, bounded};
use crossbeam::queue::ArrayQueue;

use super::Source;
use super::decode::decode;
use crate::error::Result;
use crate::util::allowance::{Allowance, Share};
use crate::util::halt::{Halt, no_thread, panicked};

/// Small enough that a block is parsed, packed and searched within a core's own cache.
pub(super) const BLOCK: usize = 1 << 18;

/// How far a decoder runs ahead. One program may feed both mates' pipes in bursts, so this is
/// counted in bytes, however small the pipe makes the blocks.
const AHEAD: usize = 4 << 20;

/// What the decoders of a run share.
#[derive(Clone)]
pub(crate) struct Decoding {
    /// For formats that can be decoded in parallel.
    pub(crate) threads: usize,
    pub(crate) halt: Halt,
    consumed: Arc<AtomicUsize>,
    window: Arc<AtomicUsize>,
}

impl Decoding {
    pub(crate) fn new(threads: usize, halt: &Halt) -> Self {
        Self { threads, halt: halt.clone(), consumed: Arc::default(), window: Arc::default() }
    }

    /// The bytes read so far, as stored.
    pub(crate) fn consumed(&self) -> usize {
        self.consumed.load(Relaxed)
    }

    /// The most memory that one input's decompression has needed so far.
    pub(crate) fn window(&self) -> usize {
        self.window.load(Relaxed)
    }
}

/// An empty block ends the input, so that a thread that died is not taken for the end.
type Message = io::Result<(Bytes, Share)>;

pub(super) struct Blocks {
    channel: Receiver<Message>,
    halt: Halt,
    /// Tells the thread that nobody listens any more.
    dropped: Halt,
}

impl Blocks {
    pub(super) fn start(source: &Source, decoding: &Decoding) -> Result<Self> {
        let (sender, channel) = bounded(4096);
        let blocks = Self { channel, halt: decoding.halt.clone(), dropped: Halt::default() };
        let (source, decoding, dropped) = (source.clone(), decoding.clone(), blocks.dropped.clone());
        let thread = std::thread::Builder::new().spawn(move || {
            let outcome = catch_unwind(AssertUnwindSafe(|| feed(&source, &decoding, &sender, &dropped)));
            if let Err(error) = outcome.unwrap_or_else(|_| Err(io::Error::other(panicked()))) {
                let _ = sender.send(Err(error));
            }
        });
        thread.map_err(no_thread)?;
        Ok(blocks)
    }

    /// Waits for the next block, which is empty at the end. The inner error is the input's own, for
    /// the parser to add the record to.
    pub(super) fn next(&self) -> Result<io::Result<Bytes>> {
        let message = self.halt.receive(&self.channel)?.ok_or_else(panicked)?;
        Ok(message.map(|(block, _)| block))
    }

    /// Whether `next` would return at once.
    pub(super) fn ready(&self) -> bool {
        !self.channel.is_empty()
    }
}

impl Drop for Blocks {
    fn drop(&mut self) {
        self.dropped.stop();
    }
}

fn feed(source: &Source, decoding: &Decoding, channel: &Sender<Message>, dropped: &Halt) -> io::Result<()> {
    let counted = Counted(source.open()?, Arc::clone(&decoding.consumed));
    let (mut stream, window) = decode(Box::new(counted), &source.to_string(), decoding.threads, true)?;
    let ahead = Allowance::new(AHEAD);
    let spare = Arc::new(ArrayQueue::new(AHEAD / BLOCK + 8 * decoding.threads));
    let mut decoded = 0;
    while ahead.wait(dropped).is_ok() {
        let mut buffer = Recycled(spare.pop().unwrap_or_else(|| vec![0; BLOCK]), Arc::clone(&spare));
        let count = stream.read(&mut buffer.0)?;
        decoded += count;
        decoding.window.fetch_max(window.min(decoded), Relaxed);
        let block = match count < BLOCK / 4 {
            true => Bytes::copy_from_slice(&buffer.0[..count]),
            false => Bytes::from_owner(buffer).slice(..count),
        };
        if channel.send(Ok((block, ahead.take(count)))).is_err() || count == 0 {
            break;
        }
    }
    Ok(())
}

/// A buffer that goes back to its decoder when the last record in it has been written.
struct Recycled(Vec<u8>, Arc<ArrayQueue<Vec<u8>>>);

impl AsRef<[u8]> for Recycled {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl Drop for Recycled {
    fn drop(&mut self) {
        let _ = self.1.push(std::mem::take(&mut self.0));
    }
}

struct Counted<R>(R, Arc<AtomicUsize>);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.0.read(buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                // Some parents hand their children a non-blocking pipe.
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                    std::thread::sleep(std::time::Duration::from_millis(1))
                }
                outcome => return outcome.inspect(|&count| _ = self.1.fetch_add(count, Relaxed)),
            }
        }
    }
}
