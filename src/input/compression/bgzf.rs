//! BGZF, whose blocks say how long they are and so can be inflated side by side.

use std::io::{self, BufRead};
use std::panic::{AssertUnwindSafe, catch_unwind};

use bytes::Bytes;
use crossbeam::channel::{Sender, bounded};

use super::damage::{explain, invalid};
use super::decoding::spawn_decoder;
use super::gzip;
use super::stream::{Buffers, ByteChunk, Stream, append_exactly};
use crate::input::Decoding;
use crate::util::first_error::panicked;
use crate::util::log::warn;
use crate::util::pool::PoolJob;

/// The bytes of a block's header.
pub(super) const HEADER: usize = 18;
const TRAILER: usize = 8;
const MAX_BLOCK: usize = 1 << 16;
const LEAST_BLOCKS_PER_JOB: usize = 8;

/// The size of the block with this header, if it is BGZF's.
pub(super) fn block_size(header: &[u8]) -> Option<usize> {
    match *header {
        [0x1f, 0x8b, 8, 4, _, _, _, _, _, _, 6, 0, b'B', b'C', 2, 0, low, high] => {
            Some(usize::from(u16::from_le_bytes([low, high])) + 1)
        }
        _ => None,
    }
}

/// A thread cuts `stream` into jobs for the pool. With `strict`, a missing end marker is an error.
pub(super) fn inflated(stream: Stream, name: &str, strict: bool, decoding: &Decoding) -> io::Result<Stream> {
    let (jobs, queued) = bounded(decoding.threads + 1);
    let splitter = Splitter {
        name: name.to_owned(),
        strict,
        shared: decoding.threads > 0,
        portion: decoding.prepare,
        blocks_per_job: LEAST_BLOCKS_PER_JOB.max(decoding.block / MAX_BLOCK),
        buffers: Buffers::default(),
        jobs,
    };
    spawn_decoder("splitter", move || {
        let split = catch_unwind(AssertUnwindSafe(|| splitter.split(stream)));
        if let Err(error) = split.unwrap_or_else(|_| Err(io::Error::other(panicked()))) {
            let _ = splitter.jobs.send(PoolJob::new(false, || Err(error)));
        }
    })?;
    Ok(Stream::new(move || {
        for job in &queued {
            let portion = job.wait().map_err(|error| explain("BGZF", error))?;
            if !portion.bytes.is_empty() {
                return Ok(portion);
            }
        }
        Ok(ByteChunk::default())
    }))
}

struct Splitter {
    name: String,
    strict: bool,
    shared: bool,
    portion: fn(Bytes) -> ByteChunk,
    blocks_per_job: usize,
    buffers: Buffers,
    jobs: Sender<PoolJob<ByteChunk>>,
}

impl Splitter {
    fn split(&self, mut stream: Stream) -> io::Result<()> {
        let (mut blocks, mut ends_whole) = (Vec::new(), false);
        while gzip::another_member(&mut stream, Some(&self.name))? {
            let Some(size) = block_size(stream.peek(HEADER)?) else {
                self.submit(blocks);
                return self.pass_on(Stream::of_reader(gzip::GzipReader::new(stream, Some(&self.name))));
            };
            if size < HEADER + TRAILER {
                return Err(invalid("a BGZF block is shorter than its own header; the file is damaged"));
            }
            let block = take(&mut stream, size)?;
            ends_whole = plain_size(&block) == 0;
            blocks.push(block);
            // With nothing buffered the next read may wait on a pipe, and must not hold these back.
            let due = blocks.len() == self.blocks_per_job || !stream.has_buffered();
            if due && !self.submit(std::mem::take(&mut blocks)) {
                return Ok(());
            }
        }
        self.submit(blocks);
        match (ends_whole, self.strict) {
            (true, _) => {}
            (false, true) => {
                return Err(invalid(
                    "the BGZF end-of-file marker is missing, and sufflow always writes one; the copy is incomplete",
                ));
            }
            (false, false) => warn(format_args!(
                "{}: the BGZF end-of-file marker is missing; the file may be truncated",
                self.name
            )),
        }
        Ok(())
    }

    /// False when nobody takes results any more.
    fn submit(&self, blocks: Vec<Bytes>) -> bool {
        let (buffers, room, portion) = (self.buffers.clone(), self.blocks_per_job * MAX_BLOCK, self.portion);
        let work = move || buffers.fill(room, |plain| inflate(&blocks, plain)).map(portion);
        self.jobs.send(PoolJob::new(self.shared, work)).is_ok()
    }

    /// Serves ordinary gzip members that were appended to a BGZF file.
    fn pass_on(&self, mut members: Stream) -> io::Result<()> {
        loop {
            let portion = members.next_portion()?;
            if portion.bytes.is_empty() || self.jobs.send(PoolJob::new(false, || Ok(portion))).is_err() {
                return Ok(());
            }
        }
    }
}

/// The next `len` bytes, copied only if they lie in several portions.
fn take(stream: &mut Stream, len: usize) -> io::Result<Bytes> {
    if stream.fill_buf()?.len() >= len {
        return Ok(stream.split_to(len));
    }
    let mut bytes = Vec::with_capacity(len);
    append_exactly(stream, len as u64, &mut bytes).map(|()| bytes.into())
}

fn plain_size(block: &[u8]) -> usize {
    block.last_chunk().map_or(0, |&size| u32::from_le_bytes(size) as usize)
}

/// The contents of the whole blocks in `window`, which may start and end anywhere in a file.
pub(crate) fn blocks_within(mut window: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    std::iter::from_fn(move || {
        while let Some(header) = window.get(..HEADER) {
            if let Some(block) = block_size(header).and_then(|size| window.get(..size)) {
                let mut plain = vec![0; plain_size(block).min(MAX_BLOCK)];
                if inflate(&[Bytes::copy_from_slice(block)], &mut plain).is_ok() {
                    window = &window[block.len()..];
                    return Some(plain);
                }
            }
            window = &window[1..];
        }
        None
    })
}

fn inflate(blocks: &[Bytes], plain: &mut [u8]) -> io::Result<usize> {
    let (mut inflater, mut filled) = (libdeflater::Decompressor::new(), 0);
    for block in blocks {
        let room = &mut plain[filled..filled + plain_size(block).min(MAX_BLOCK)];
        filled += inflater
            .gzip_decompress(block, room)
            .map_err(|_| io::Error::other("a block does not match its checksum"))?;
    }
    Ok(filled)
}
