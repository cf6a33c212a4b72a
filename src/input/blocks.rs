//! The first stage: each input read and decoded into blocks, by a thread of its own.

use std::io::{self, BufRead, BufReader, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use bytes::Bytes;
use crossbeam::channel::{Receiver, Sender, bounded};
use crossbeam::queue::ArrayQueue;

use super::bam::{self, BamHeader};
use super::decode::{Decoded, Stream, decode};
use super::{Records, Source};
use crate::error::{Error, Result};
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

pub(super) enum Block {
    Text(Bytes),
    /// The first block of BAM.
    BamHeader(BamHeader),
    /// Reads of BAM, and how many records they were taken from.
    BamReads(Records, usize),
    /// Said aloud, so that a thread that died is not taken for the end.
    End,
}

impl Block {
    pub(super) fn len(&self) -> usize {
        match self {
            Self::Text(text) => text.len(),
            Self::BamReads(reads, _) => reads.blocks.iter().map(Bytes::len).sum(),
            Self::BamHeader(_) | Self::End => 0,
        }
    }
}

type Message = io::Result<(Block, Share)>;

/// With so few workers, a thread that only copies plain text would take its time from theirs, and
/// leave the text in another core's cache. With more, it keeps that copy out of the parsing turn.
const DIRECT_UP_TO_THREADS: usize = 2;

pub(super) enum Blocks {
    /// A plain, regular file, read by whoever parses it.
    Direct(Box<Cutter>),
    Ahead(Decoder),
}

impl Blocks {
    pub(super) fn start(source: &Source, decoding: &Decoding) -> Result<Self> {
        if decoding.threads > DIRECT_UP_TO_THREADS || source.size().is_none() {
            return Decoder::start(source, None, decoding).map(Self::Ahead);
        }
        let mut stream = source.open().map(BufReader::new).map_err(|error| Error::io(source, error))?;
        match stream.fill_buf().map_err(|error| Error::io(source, error))? {
            [b'>' | b'@', ..] => Cutter::new(source, Box::new(stream), decoding)
                .map(|cutter| Self::Direct(Box::new(cutter)))
                .map_err(|error| Error::io(source, error)),
            _ => Decoder::start(source, Some(Box::new(stream)), decoding).map(Self::Ahead),
        }
    }

    /// Waits for the next block. The inner error is the input's own, for the parser to add the record to.
    pub(super) fn next(&mut self) -> Result<io::Result<Block>> {
        match self {
            Self::Direct(cutter) => cutter.decoding.halt.check().map(|()| cutter.next()),
            Self::Ahead(decoder) => {
                let message = decoder.halt.receive(&decoder.channel)?.ok_or_else(panicked)?;
                Ok(message.map(|(block, _)| block))
            }
        }
    }

    /// Whether `next` would return without waiting for another program.
    pub(super) fn ready(&self) -> bool {
        match self {
            Self::Direct(_) => true,
            Self::Ahead(decoder) => !decoder.channel.is_empty(),
        }
    }
}

/// A thread that runs a [`Cutter`] ahead of the parser.
pub(super) struct Decoder {
    channel: Receiver<Message>,
    halt: Halt,
    /// Tells the thread that nobody listens any more.
    dropped: Halt,
}

impl Decoder {
    /// Unless the source is open already the thread opens it, since that may wait for a pipe's writer.
    fn start(source: &Source, opened: Option<Stream>, decoding: &Decoding) -> Result<Self> {
        let (sender, channel) = bounded(4096);
        let decoder = Self { channel, halt: decoding.halt.clone(), dropped: Halt::default() };
        let (source, decoding, dropped) = (source.clone(), decoding.clone(), decoder.dropped.clone());
        let thread = std::thread::Builder::new().spawn(move || {
            let feed = || {
                Cutter::new(&source, opened.map_or_else(|| source.open(), Ok)?, &decoding)?
                    .feed(&sender, &dropped)
            };
            let outcome = catch_unwind(AssertUnwindSafe(feed));
            if let Err(error) = outcome.unwrap_or_else(|_| Err(io::Error::other(panicked()))) {
                let _ = sender.send(Err(error));
            }
        });
        thread.map(|_| decoder).map_err(no_thread)
    }
}

impl Drop for Decoder {
    fn drop(&mut self) {
        self.dropped.stop();
    }
}

enum Content {
    Text(Stream),
    /// With its header, until that has been passed on.
    Bam(Box<bam::Reader>, Option<BamHeader>),
}

/// Decodes a stream and cuts it into blocks.
pub(super) struct Cutter {
    content: Content,
    decoding: Decoding,
    spare: Arc<ArrayQueue<Vec<u8>>>,
    /// The most text that its decompression can keep, and how much there has been.
    window: usize,
    decoded: usize,
}

impl Cutter {
    fn new(source: &Source, opened: Stream, decoding: &Decoding) -> io::Result<Self> {
        let counted = Box::new(Counted(opened, Arc::clone(&decoding.consumed)));
        let name = source.to_string();
        let Decoded { stream, is_bam, window } = decode(counted, Some(&name), decoding.threads)?;
        let content = match is_bam {
            true => bam::Reader::new(stream, Some(&name))
                .map(|(reader, header)| Content::Bam(Box::new(reader), Some(header)))?,
            false => Content::Text(stream),
        };
        let spare = Arc::new(ArrayQueue::new(AHEAD / BLOCK + 8 * decoding.threads));
        Ok(Self { content, decoding: decoding.clone(), spare, window, decoded: 0 })
    }

    fn next(&mut self) -> io::Result<Block> {
        let block = match &mut self.content {
            Content::Bam(reader, header) => match header.take() {
                Some(header) => Block::BamHeader(header),
                None => match reader.read(BLOCK)? {
                    (_, 0) => Block::End,
                    (reads, records) => Block::BamReads(reads, records),
                },
            },
            Content::Text(stream) => {
                let mut buffer =
                    Recycled(self.spare.pop().unwrap_or_else(|| vec![0; BLOCK]), Arc::clone(&self.spare));
                match stream.read(&mut buffer.0)? {
                    0 => Block::End,
                    count if count < BLOCK / 4 => Block::Text(Bytes::copy_from_slice(&buffer.0[..count])),
                    count => Block::Text(Bytes::from_owner(buffer).slice(..count)),
                }
            }
        };
        self.decoded += block.len();
        self.decoding.window.fetch_max(self.window.min(self.decoded), Relaxed);
        Ok(block)
    }

    fn feed(mut self, channel: &Sender<Message>, dropped: &Halt) -> io::Result<()> {
        let ahead = Allowance::new(AHEAD);
        while ahead.wait(dropped).is_ok() {
            let block = self.next()?;
            let (count, last) = (block.len(), matches!(block, Block::End));
            if channel.send(Ok((block, ahead.take(count)))).is_err() || last {
                break;
            }
        }
        Ok(())
    }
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
