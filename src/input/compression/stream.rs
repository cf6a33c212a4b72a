//! Bytes as a stream of shared portions, so that they pass through the layers of decoding without a copy.

use std::io::{self, BufRead, ErrorKind, Read};
use std::sync::Arc;

use bytes::{Buf, Bytes};
use crossbeam::queue::SegQueue;

use crate::input::formats::fasta::WholeFasta;
use crate::input::formats::four_line::FourLineRecords;
use crate::input::formats::packed_lines::{LEAST_PACKED, PackedLines};

/// Small enough that a block is packed and searched within a core's own cache: `screen` takes a tenth longer
/// with 64 KiB, and a fifth longer with 4 MiB.
pub(crate) const BLOCK: usize = 1 << 18;

/// Some consecutive bytes; none at the end of a stream.
#[derive(Default)]
pub(crate) struct ByteChunk {
    pub(crate) bytes: Bytes,
    /// Its records or bases, if the job that made it has looked for them and found some.
    pub(crate) parsed: Option<Parsed>,
    pub(crate) is_searched: bool,
}

pub(crate) enum Parsed {
    Fastq(FourLineRecords),
    Fasta(WholeFasta),
    Reference(Vec<PackedLines>),
}

impl ByteChunk {
    /// Looks for records while the bytes are in this core's cache.
    pub(crate) fn parsed(bytes: Bytes) -> Self {
        let fasta = || WholeFasta::find(&bytes).map(Parsed::Fasta);
        Self {
            parsed: FourLineRecords::find(&bytes).map(Parsed::Fastq).or_else(fasta),
            bytes,
            is_searched: true,
        }
    }

    /// The same for a reference, whose records are too long to be wanted whole.
    pub(crate) fn packed(bytes: Bytes) -> Self {
        let parsed = Some(Parsed::Reference(PackedLines::find(&bytes, LEAST_PACKED)));
        Self { parsed, bytes, is_searched: true }
    }
}

impl From<Bytes> for ByteChunk {
    fn from(bytes: Bytes) -> Self {
        Self { bytes, ..Self::default() }
    }
}

pub(crate) struct Stream {
    front: ByteChunk,
    supply: Box<dyn FnMut() -> io::Result<ByteChunk> + Send>,
    ended: bool,
}

impl Stream {
    pub(crate) fn new(supply: impl FnMut() -> io::Result<ByteChunk> + Send + 'static) -> Self {
        Self { front: ByteChunk::default(), supply: Box::new(supply), ended: false }
    }

    /// A portion is what one call of `read` gives, so nothing is held back while a pipe is waited for.
    pub(crate) fn of_reader(mut reader: impl Read + Send + 'static) -> Self {
        let buffers = Buffers::default();
        Self::new(move || buffers.fill(BLOCK, |buffer| read_some(&mut reader, buffer)).map(ByteChunk::from))
    }

    pub(crate) fn next_portion(&mut self) -> io::Result<ByteChunk> {
        self.fill_buf()?;
        Ok(std::mem::take(&mut self.front))
    }

    /// The next `len` bytes, or all that are left, which stay in the stream.
    pub(crate) fn peek(&mut self, len: usize) -> io::Result<&[u8]> {
        while self.fill_buf()?.len() < len && !self.ended {
            let start = self.next_portion()?.bytes;
            self.front = Bytes::from([&start, self.fill_buf()?].concat()).into();
        }
        Ok(&self.front.bytes[..len.min(self.front.bytes.len())])
    }

    /// Takes `len` of the bytes that are buffered, without a copy.
    pub(crate) fn split_to(&mut self, len: usize) -> Bytes {
        (self.front.parsed, self.front.is_searched) = (None, false);
        self.front.bytes.split_to(len)
    }

    /// Whether some bytes can be read without waiting.
    pub(crate) fn has_buffered(&self) -> bool {
        !self.front.bytes.is_empty()
    }
}

impl BufRead for Stream {
    #[inline]
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if !self.has_buffered() && !self.ended {
            // The last portion's buffer is free for the next.
            self.front = ByteChunk::default();
            self.front = (self.supply)()?;
            self.ended = !self.has_buffered();
        }
        Ok(&self.front.bytes)
    }

    #[inline]
    fn consume(&mut self, count: usize) {
        self.front.bytes.advance(count);
        (self.front.parsed, self.front.is_searched) = (None, false);
    }
}

impl Read for Stream {
    #[inline]
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

/// Appends exactly `len` bytes. Memory grows with what is there, not with what a damaged file claims.
pub(crate) fn append_exactly(stream: &mut impl Read, len: u64, bytes: &mut Vec<u8>) -> io::Result<()> {
    match stream.take(len).read_to_end(bytes)? as u64 == len {
        true => Ok(()),
        false => Err(ErrorKind::UnexpectedEof.into()),
    }
}

fn read_some(reader: &mut impl Read, buffer: &mut [u8]) -> io::Result<usize> {
    loop {
        match reader.read(buffer) {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            // Some parents hand their children a non-blocking pipe.
            Err(error) if error.kind() == ErrorKind::WouldBlock => {
                std::thread::sleep(std::time::Duration::from_millis(1))
            }
            outcome => return outcome,
        }
    }
}

/// Buffers of one size that are used again and again, so that their pages are touched only once.
#[derive(Clone, Default)]
pub(super) struct Buffers(Arc<SegQueue<Vec<u8>>>);

impl Buffers {
    /// The bytes that `write` says it has put into a buffer of `size`.
    pub(crate) fn fill(
        &self,
        size: usize,
        write: impl FnOnce(&mut [u8]) -> io::Result<usize>,
    ) -> io::Result<Bytes> {
        let mut buffer = Recycled(self.0.pop().unwrap_or_else(|| vec![0; size]), self.clone());
        Ok(match write(&mut buffer.0)? {
            count if count < size / 2 => Bytes::copy_from_slice(&buffer.0[..count]),
            count => Bytes::from_owner(buffer).slice(..count),
        })
    }
}

/// A buffer that goes back when the last record in it has been written.
struct Recycled(Vec<u8>, Buffers);

impl AsRef<[u8]> for Recycled {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl Drop for Recycled {
    fn drop(&mut self) {
        self.1.0.push(std::mem::take(&mut self.0));
    }
}
