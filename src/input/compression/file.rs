//! Opening an input, in the quickest way that its kind allows.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use bytes::Bytes;

use super::bgzf;
use super::damage::Explaining;
use super::parallel_gzip::ParallelReader;
use super::stream::{BLOCK, Buffers, ByteChunk, Stream};
use crate::input::{Decoding, Source};
use crate::util::pool::PoolJob;

/// The blocks of a plain file that are under way beyond one for each thread. With only one, the pool runs out of
/// work while the reader waits for a core, which costs a short run on two cores a twentieth of its time.
const SPARE_BLOCKS: usize = 4;
/// A smaller gzip file is inflated before further threads would have found their starting points in it.
const PARALLEL_GZIP_FROM: usize = 8 << 20;

/// What a regular file with a name starts with.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum FileStart {
    /// FASTA or FASTQ.
    Plain,
    Gzip,
    Bgzf,
    Other,
}

impl FileStart {
    /// A file that cannot be read shows nothing here. Reading it in earnest reports why.
    pub(crate) fn of(source: &Source) -> Self {
        let mut head = Vec::new();
        let file = source.path().filter(|_| source.is_regular_file()).map(File::open);
        let _ = file.map(|file| file?.take(bgzf::HEADER as u64).read_to_end(&mut head));
        match head[..] {
            // In UTF-16 the second byte would be zero.
            [b'@' | b'>', 1..=255, ..] => Self::Plain,
            _ if bgzf::block_size(&head).is_some() => Self::Bgzf,
            [0x1f, 0x8b, ..] => Self::Gzip,
            _ => Self::Other,
        }
    }
}

impl Source {
    /// Whether it is a file of FASTA or FASTQ that is not compressed.
    pub(crate) fn is_plain_text(&self) -> bool {
        FileStart::of(self) == FileStart::Plain
    }
}

/// The bytes of a source as stored; but those of a large gzip file are inflated, if there are threads for that.
pub(crate) fn open(source: &Source, start: FileStart, decoding: &Decoding) -> io::Result<Stream> {
    match (start, source.path()) {
        (FileStart::Plain, Some(path)) => {
            let at_once = decoding.threads + SPARE_BLOCKS;
            return Ok(in_parallel(File::open(path)?, decoding, at_once, decoding.prepare));
        }
        (FileStart::Bgzf, Some(path)) if decoding.block > BLOCK => {
            return Ok(in_parallel(File::open(path)?, decoding, 4, ByteChunk::from));
        }
        (FileStart::Gzip, Some(path))
            if decoding.gzip_threads > 1 && source.size() >= Some(PARALLEL_GZIP_FROM) =>
        {
            let reader = ParallelReader::new(File::open(path)?, source.to_string(), decoding)?;
            return Ok(Stream::of_reader(Explaining("gzip", reader)));
        }
        _ => {}
    }
    let (mut stream, decoding) = (Stream::of_reader(source.open()?), decoding.clone());
    Ok(Stream::new(move || {
        stream.next_portion().inspect(|portion| decoding.count_consumed(portion.bytes.len()))
    }))
}

/// Each block is read and made a portion by a job of its own, with `at_once` of them under way.
fn in_parallel(file: File, decoding: &Decoding, at_once: usize, portion: fn(Bytes) -> ByteChunk) -> Stream {
    let (file, buffers, decoding) = (Arc::new(file), Buffers::default(), decoding.clone());
    let (mut jobs, mut offset, mut ended, block) = (VecDeque::new(), 0, false, decoding.block);
    Stream::new(move || {
        while jobs.len() < at_once && !ended {
            let (file, buffers) = (Arc::clone(&file), buffers.clone());
            let read = move || buffers.fill(block, |buffer| read_at(&file, buffer, offset)).map(portion);
            jobs.push_back(PoolJob::new(decoding.threads > 0, read));
            offset += block;
        }
        let portion = jobs.pop_front().map_or_else(|| Ok(ByteChunk::default()), PoolJob::wait)?;
        // In a file that still grows, later blocks would not follow on from a short one.
        if portion.bytes.len() < block {
            (jobs, ended) = (VecDeque::new(), true);
        }
        decoding.count_consumed(portion.bytes.len());
        Ok(portion)
    })
}

/// Fills `buffer`, unless the file ends.
fn read_at(file: &File, buffer: &mut [u8], offset: usize) -> io::Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() {
        match file.read_at(&mut buffer[filled..], (offset + filled) as u64) {
            Ok(0) => break,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            count => filled += count?,
        }
    }
    Ok(filled)
}
