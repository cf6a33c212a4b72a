//! The first stage: each input read and decoded into blocks, ahead of the parser.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};

use bytes::Bytes;
use crossbeam::channel::{Receiver, Sender, bounded};

use crate::error::{Error, Result};
use crate::input::bam::{self, BamHeader, LongRecord};
use crate::input::compression::decode::{Decoded, Purpose, decode};
use crate::input::compression::decoding::spawn_decoder;
use crate::input::compression::file::{self, FileStart};
use crate::input::compression::stream::{BLOCK, ByteChunk, Stream};
use crate::input::{Decoding, Records, Source};
use crate::util::budget::{Budget, Permit};
use crate::util::first_error::{FirstError, no_thread, panicked};
use crate::util::pool::PoolJob;

pub(super) enum Block {
    Text(ByteChunk),
    /// The first block of BAM.
    BamHeader(BamHeader),
    /// Reads of BAM, and how many records they were taken from.
    BamReads(Records, usize),
    /// What the next block holds. It is not read before it is asked for, so that room can be made.
    Announcement(LongRecord),
    /// The end of the input. It is sent as a message, so that a thread that died is not taken for it.
    End,
}

impl Block {
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Text(text) => text.bytes.len(),
            Self::BamReads(reads, _) => reads.blocks.iter().map(Bytes::len).sum(),
            Self::BamHeader(_) | Self::Announcement(_) | Self::End => 0,
        }
    }
}

type Message = io::Result<(PoolJob<Block>, Permit)>;

pub(super) enum Blocks {
    /// A plain, regular file. Jobs of the pool read it directly, so it needs no thread of its own.
    Direct(Box<BlockCutter>, FirstError),
    Ahead(Decoder),
}

impl Blocks {
    pub(crate) fn start(source: &Source, decoding: &Decoding) -> Result<Self> {
        match FileStart::of(source) {
            FileStart::Plain => BlockCutter::new(source, FileStart::Plain, decoding)
                .map(|cutter| Self::Direct(Box::new(cutter), decoding.first_error.clone()))
                .map_err(|error| Error::io(source, error)),
            start => Decoder::start(source, start, decoding).map(Self::Ahead),
        }
    }

    /// Waits for the next block. The inner error is the input's own, for the parser to add the record to.
    pub(crate) fn next(&mut self) -> Result<io::Result<Block>> {
        match self {
            Self::Direct(cutter, first_error) => first_error.check().map(|()| cutter.next()),
            Self::Ahead(decoder) => {
                decoder.pause = None;
                let message = decoder.first_error.receive(&decoder.channel)?.ok_or_else(panicked)?;
                Ok(message.and_then(|(block, permit)| {
                    let block = block.wait();
                    decoder.pause = matches!(block, Ok(Block::Announcement(_))).then_some(permit);
                    block
                }))
            }
        }
    }

    /// Whether `next` would return without waiting for another program.
    pub(super) fn ready(&self) -> bool {
        match self {
            Self::Direct(..) => true,
            Self::Ahead(decoder) => !decoder.channel.is_empty(),
        }
    }
}

/// A thread that runs a [`BlockCutter`] ahead of the parser.
pub(crate) struct Decoder {
    channel: Receiver<Message>,
    first_error: FirstError,
    /// Tells the thread that nobody listens any more.
    dropped: FirstError,
    /// All that it may run ahead by, while it has to wait after an announcement.
    pause: Option<Permit>,
}

impl Decoder {
    /// The thread opens the source, since that may wait for a pipe's writer.
    fn start(source: &Source, start: FileStart, decoding: &Decoding) -> Result<Self> {
        let (sender, channel) = bounded(4096);
        let decoder = Self {
            channel,
            first_error: decoding.first_error.clone(),
            dropped: FirstError::default(),
            pause: None,
        };
        let (source, decoding, dropped) = (source.clone(), decoding.clone(), decoder.dropped.clone());
        let thread = spawn_decoder("decoder", move || {
            let feed = || BlockCutter::new(&source, start, &decoding)?.feed(&sender, &decoding, &dropped);
            let outcome = catch_unwind(AssertUnwindSafe(feed));
            if let Err(error) = outcome.unwrap_or_else(|_| Err(io::Error::other(panicked()))) {
                let _ = sender.send(Err(error));
            }
        });
        thread.map(|()| decoder).map_err(no_thread)
    }
}

impl Drop for Decoder {
    fn drop(&mut self) {
        self.dropped.stop();
    }
}

/// Decodes a stream and cuts it into blocks.
pub(super) enum BlockCutter {
    Text(Stream),
    /// With its header, until that has been passed on.
    Bam(Box<bam::BamReader>, Option<BamHeader>),
}

impl BlockCutter {
    fn new(source: &Source, start: FileStart, decoding: &Decoding) -> io::Result<Self> {
        let name = source.to_string();
        let Decoded { stream, is_bam } =
            decode(file::open(source, start, decoding)?, Purpose::Input(&name), decoding)?;
        match is_bam {
            true => bam::BamReader::new(stream, Some(&name))
                .map(|(reader, header)| Self::Bam(Box::new(reader), Some(header))),
            false => Ok(Self::Text(stream)),
        }
    }

    fn next(&mut self) -> io::Result<Block> {
        Ok(match self {
            Self::Bam(reader, header) => match header.take() {
                Some(header) => Block::BamHeader(header),
                None => match reader.read(BLOCK)? {
                    (_, 0) => Block::End,
                    (reads, records) => Block::BamReads(reads, records),
                },
            },
            Self::Text(stream) => match stream.next_portion()? {
                portion if portion.bytes.is_empty() => Block::End,
                portion => Block::Text(portion),
            },
        })
    }

    fn announcement(&mut self, decoding: &Decoding) -> io::Result<Option<Block>> {
        let Self::Bam(reader, None) = self else { return Ok(None) };
        let Some(long) = reader.long_record_ahead() else { return Ok(None) };
        // The parser is going to refuse it.
        if long.footprint(decoding) > decoding.budget.limit() {
            reader.skip_long_record()?;
        }
        Ok(Some(Block::Announcement(long)))
    }

    fn feed(
        mut self,
        channel: &Sender<Message>,
        decoding: &Decoding,
        dropped: &FirstError,
    ) -> io::Result<()> {
        // It is counted in bytes, however small a pipe makes the blocks.
        let ahead = Budget::new(decoding.ahead, decoding.ahead);
        let (prepare, mut is_announced) = (decoding.prepare, false);
        while ahead.wait(dropped).is_ok() {
            let announcement = if is_announced { None } else { self.announcement(decoding)? };
            is_announced = announcement.is_some();
            let block = announcement.map_or_else(|| self.next(), Ok)?;
            let (count, last) =
                (if is_announced { decoding.ahead } else { block.len() }, matches!(block, Block::End));
            let job = match block {
                Block::Text(ByteChunk { bytes, is_searched: false, .. }) if decoding.threads > 0 => {
                    PoolJob::new(true, move || Ok(Block::Text(prepare(bytes))))
                }
                block => PoolJob::new(false, || Ok(block)),
            };
            if channel.send(Ok((job, ahead.take(count)))).is_err() || last {
                break;
            }
        }
        Ok(())
    }
}
