//! BGZF, whose blocks say how long they are and so can be inflated side by side.

use std::io::{self, BufReader, Cursor, Read};

use super::decode::{invalid, read_pieces};
use super::gzip;
use crate::util::ordered::{Jobs, Results, ordered};
use crate::util::words::warn;

/// The bytes of a block's header.
pub(super) const HEADER: usize = 18;
const TRAILER: usize = 8;
const MAX_BLOCK: usize = 1 << 16;
const BLOCKS_PER_JOB: usize = 8;

/// The size of the block with this header, if it is BGZF's.
pub(super) fn block_size(header: &[u8]) -> Option<usize> {
    match *header {
        [0x1f, 0x8b, 8, 4, _, _, _, _, _, _, 6, 0, b'B', b'C', 2, 0, low, high] => {
            Some(usize::from(u16::from_le_bytes([low, high])) + 1)
        }
        _ => None,
    }
}

enum Job {
    Blocks(Vec<Vec<u8>>),
    Plain(io::Result<Vec<u8>>),
}

pub(super) struct Reader {
    results: Results<io::Result<Vec<u8>>>,
    piece: Cursor<Vec<u8>>,
}

impl Reader {
    pub(super) fn new(
        stream: BufReader<impl Read + Send + 'static>,
        name: &str,
        threads: usize,
    ) -> io::Result<Self> {
        let (jobs, results) = ordered(threads, |job| match job {
            Job::Blocks(blocks) => inflate(&blocks),
            Job::Plain(bytes) => bytes,
        })?;
        let name = name.to_owned();
        std::thread::Builder::new().spawn(move || {
            let split =
                std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| split(stream, &name, &jobs)));
            if let Err(error) = split.unwrap_or_else(|_| Err(io::Error::other(crate::util::halt::panicked())))
            {
                jobs.submit(Job::Plain(Err(error)));
            }
        })?;
        Ok(Self { results, piece: Cursor::default() })
    }
}

impl Read for Reader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        read_pieces(&mut self.piece, buffer, |piece| {
            Ok(self.results.next().transpose()?.map(|next| *piece = next).is_some())
        })
    }
}

/// Cuts the stream into jobs.
fn split(
    mut stream: BufReader<impl Read>,
    name: &str,
    jobs: &Jobs<Job, io::Result<Vec<u8>>>,
) -> io::Result<()> {
    let mut blocks = Vec::new();
    let mut ends_whole = false;
    while gzip::another_member(&mut stream, Some(name))? {
        let mut block = vec![0; HEADER];
        stream.read_exact(&mut block)?;
        let Some(size) = block_size(&block) else {
            jobs.submit(Job::Blocks(blocks));
            return pass_on(gzip::Reader::new(Cursor::new(block).chain(stream), Some(name)), jobs);
        };
        if size < HEADER + TRAILER {
            return Err(invalid("a BGZF block is shorter than its own header; the file is damaged"));
        }
        block.resize(size, 0);
        stream.read_exact(&mut block[HEADER..])?;
        ends_whole = plain_size(&block) == 0;
        blocks.push(block);
        // With nothing buffered the next read may wait on a pipe, and must not hold these back.
        let due = blocks.len() == BLOCKS_PER_JOB || stream.buffer().is_empty();
        if due && !jobs.submit(Job::Blocks(std::mem::take(&mut blocks))) {
            return Ok(());
        }
    }
    jobs.submit(Job::Blocks(blocks));
    if !ends_whole {
        warn(format_args!("{name}: the BGZF end-of-file marker is missing; the file may be truncated"));
    }
    Ok(())
}

/// Serves ordinary gzip members that were appended to a BGZF file.
fn pass_on(mut members: impl Read, jobs: &Jobs<Job, io::Result<Vec<u8>>>) -> io::Result<()> {
    loop {
        let mut piece = vec![0; BLOCKS_PER_JOB * MAX_BLOCK];
        let count = members.read(&mut piece)?;
        piece.truncate(count);
        if count == 0 || !jobs.submit(Job::Plain(Ok(piece))) {
            return Ok(());
        }
    }
}

fn plain_size(block: &[u8]) -> usize {
    block.last_chunk().map_or(0, |&size| u32::from_le_bytes(size) as usize)
}

fn inflate(blocks: &[Vec<u8>]) -> io::Result<Vec<u8>> {
    let mut inflater = libdeflater::Decompressor::new();
    let mut plain = vec![0; blocks.iter().map(|block| plain_size(block).min(MAX_BLOCK)).sum()];
    let mut filled = 0;
    for block in blocks {
        let room = &mut plain[filled..filled + plain_size(block).min(MAX_BLOCK)];
        filled += inflater
            .gzip_decompress(block, room)
            .map_err(|_| io::Error::other("a block does not match its checksum"))?;
    }
    Ok(plain)
}
