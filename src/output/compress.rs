//! Compression in pieces of a fixed size, so that the bytes do not depend on threads or batches.

use std::collections::VecDeque;
use std::io;

use bytes::Bytes;
use libdeflater::{CompressionLvl, Compressor};

use crate::util::pool::PoolJob;

/// The most plain bytes that are sure to fit a BGZF block.
const BGZF_BLOCK: usize = 0xff00;
const BGZF_HEADER: [u8; 16] = [0x1f, 0x8b, 8, 4, 0, 0, 0, 0, 0, 0xff, 6, 0, b'B', b'C', 2, 0];
/// The most bytes that a block takes.
const BGZF_ROOM: usize = 1 << 16;
/// Readers know the block that ends a file by these very bytes.
const EMPTY_DEFLATE: [u8; 2] = [3, 0];

/// On FASTQ, the next level takes nearly twice as long and saves 2%.
const USUAL_GZIP_LEVEL: u8 = 1;
const MAX_GZIP_LEVEL: u8 = 12;
const USUAL_ZSTD_LEVEL: u8 = 3;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Compression {
    Bgzf,
    Zstd,
}

/// How a run compresses.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Compressing {
    /// How many threads of the pool one output can keep busy; 0 leaves it to the thread that writes.
    pub(crate) threads: usize,
    pub(crate) level: Option<u8>,
}

impl Compressing {
    pub(crate) fn parse_level(text: &str) -> Result<u8, &'static str> {
        text.parse()
            .ok()
            .filter(|level| (1..=19).contains(level))
            .ok_or("expected a whole number from 1 to 19")
    }

    /// The most that one piece takes while it is compressed.
    pub(crate) fn memory_per_piece(level: Option<u8>) -> usize {
        if level > Some(5) { 12 << 20 } else { 3 << 20 }
    }
}

/// A piece on its way, with all that it needs. They are used again, so memory does not grow with the
/// number of threads that have ever had one.
struct CompressionBlock {
    plain: Vec<u8>,
    /// The result is its first `packed_len` bytes. The rest stays, so that it is zeroed only once.
    packed: Vec<u8>,
    packed_len: usize,
    codec: Codec,
}

enum Codec {
    Bgzf(Compressor),
    Zstd(zstd::bulk::Compressor<'static>),
}

impl CompressionBlock {
    fn new(compression: Compression, level: Option<u8>) -> io::Result<Self> {
        let codec = match compression {
            Compression::Bgzf => {
                let level = level.unwrap_or(USUAL_GZIP_LEVEL).min(MAX_GZIP_LEVEL);
                Codec::Bgzf(Compressor::new(CompressionLvl::new(level.into()).unwrap_or_default()))
            }
            Compression::Zstd => {
                let mut compressor = zstd::bulk::Compressor::new(level.unwrap_or(USUAL_ZSTD_LEVEL).into())?;
                compressor.include_checksum(true)?;
                Codec::Zstd(compressor)
            }
        };
        Ok(Self { plain: Vec::new(), packed: Vec::new(), packed_len: 0, codec })
    }

    /// The plain bytes of every piece but the last, which has fewer.
    fn size(&self) -> usize {
        match self.codec {
            Codec::Bgzf(_) => 4 * BGZF_BLOCK,
            Codec::Zstd(_) => 1 << 19,
        }
    }

    fn compress(mut self) -> io::Result<Self> {
        let (is_last, Self { plain, packed, codec, .. }) = (self.plain.len() < self.size(), &mut self);
        self.packed_len = match codec {
            Codec::Zstd(compressor) => {
                packed.clear();
                packed.reserve(zstd::zstd_safe::compress_bound(plain.len()));
                // With room for any result, only its memory can fail.
                compressor
                    .compress_to_buffer(plain, packed)
                    .map_err(|error| io::Error::new(io::ErrorKind::OutOfMemory, error))?
            }
            Codec::Bgzf(deflater) => {
                let mut len = 0;
                for block in plain.chunks(BGZF_BLOCK).chain(is_last.then_some(&[][..])) {
                    packed.resize(packed.len().max(len + BGZF_ROOM), 0);
                    len += bgzf_block(deflater, block, &mut packed[len..len + BGZF_ROOM])?;
                }
                len
            }
        };
        self.plain.clear();
        Ok(self)
    }

    fn packed(&self) -> &[u8] {
        &self.packed[..self.packed_len]
    }
}

/// Writes a block to the start of `room`, and returns its size. That of no bytes ends a file.
fn bgzf_block(deflater: &mut Compressor, plain: &[u8], room: &mut [u8]) -> io::Result<usize> {
    let (header, body) = room.split_at_mut(BGZF_HEADER.len() + 2);
    let len = match plain {
        [] => {
            body[..2].copy_from_slice(&EMPTY_DEFLATE);
            EMPTY_DEFLATE.len()
        }
        _ => deflater.deflate_compress(plain, body).map_err(io::Error::other)?,
    };
    let trailer = [libdeflater::crc32(plain), plain.len() as u32].map(u32::to_le_bytes);
    let size = header.len() + len + size_of_val(&trailer);
    let last = u16::try_from(size - 1).map_err(io::Error::other)?;
    header[..BGZF_HEADER.len()].copy_from_slice(&BGZF_HEADER);
    header[BGZF_HEADER.len()..].copy_from_slice(&last.to_le_bytes());
    body[len..][..size_of_val(&trailer)].copy_from_slice(trailer.as_flattened());
    Ok(size)
}

/// Cuts one output into pieces for the pool, and passes them on in order.
pub(super) struct BlockEncoder {
    compression: Compression,
    settings: Compressing,
    filling: CompressionBlock,
    queued: VecDeque<PoolJob<CompressionBlock>>,
    spare: Vec<CompressionBlock>,
}

/// Takes compressed bytes.
type Write<'a> = &'a mut dyn FnMut(&[u8]) -> io::Result<()>;

impl BlockEncoder {
    pub(super) fn new(compression: Compression, settings: Compressing) -> io::Result<Self> {
        let filling = CompressionBlock::new(compression, settings.level)?;
        Ok(Self { compression, settings, filling, queued: VecDeque::new(), spare: Vec::new() })
    }

    pub(super) fn push(&mut self, pieces: &[Bytes], write: Write<'_>) -> io::Result<()> {
        for mut plain in pieces.iter().map(|piece| &piece[..]) {
            while let Some(filling) = plain.split_off(..self.filling.size() - self.filling.plain.len()) {
                self.filling.plain.extend_from_slice(filling);
                self.submit(write)?;
            }
            self.filling.plain.extend_from_slice(plain);
        }
        Ok(())
    }

    /// Waits for all whole pieces.
    pub(super) fn flush(&mut self, write: Write<'_>) -> io::Result<()> {
        self.pass_on(0, write)
    }

    pub(super) fn finish(mut self, write: Write<'_>) -> io::Result<()> {
        self.flush(write)?;
        write(self.filling.compress()?.packed())
    }

    fn submit(&mut self, write: Write<'_>) -> io::Result<()> {
        self.pass_on(self.settings.threads, write)?;
        let next = self
            .spare
            .pop()
            .map_or_else(|| CompressionBlock::new(self.compression, self.settings.level), Ok)?;
        let full = std::mem::replace(&mut self.filling, next);
        self.queued.push_back(PoolJob::new(self.settings.threads > 0, || full.compress()));
        Ok(())
    }

    /// Writes the pieces that are done, and waits for more until at most `left` are queued.
    fn pass_on(&mut self, left: usize, write: Write<'_>) -> io::Result<()> {
        while self.queued.len() > left || self.queued.front().is_some_and(PoolJob::is_ready) {
            let Some(job) = self.queued.pop_front() else { break };
            let piece = job.wait()?;
            write(piece.packed())?;
            self.spare.push(piece);
        }
        Ok(())
    }
}
