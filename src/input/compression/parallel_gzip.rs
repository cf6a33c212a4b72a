//! One ordinary gzip file, inflated on several threads.
//!
//! They guess where deflate's blocks begin, and check every member's checksum. If they meet anything but the file's
//! clean end, it is read again in order, so the outcome is the same.

use std::fs::File;
use std::io::{self, Read};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rapidgzip_core::{DecoderReader, ReadAt};

use super::damage::invalid;
use super::gzip::GzipReader;
use super::stream::Stream;
use crate::input::Decoding;

/// Inflates a regular file on several threads, which guess where deflate's blocks begin.
///
/// It checks every member's checksum. At anything else than the file's clean end, the file is read again
/// in order, so that what is accepted, and each warning and error, is that of [`GzipReader`].
pub(super) struct ParallelReader {
    file: File,
    name: String,
    reader: Result<DecoderReader, GzipReader<Stream>>,
    delivered: u64,
}

impl ParallelReader {
    pub(crate) fn new(file: File, name: String, decoding: &Decoding) -> io::Result<Self> {
        let decoder = rapidgzip_core::Decoder::builder().decoder_threads(decoding.gzip_threads).build();
        let reader = match decoder.map_err(io::Error::other)?.reader(Counted(
            file.try_clone()?,
            decoding.clone(),
            0.into(),
        )) {
            Ok(reader) => Ok(reader),
            Err(_) => Err(in_order(&file, &name)?),
        };
        Ok(Self { file, name, reader, delivered: 0 })
    }
}

fn in_order(file: &File, name: &str) -> io::Result<GzipReader<Stream>> {
    Ok(GzipReader::new(Stream::of_reader(file.try_clone()?), Some(name)))
}

impl Read for ParallelReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.reader.as_mut().map(|parallel| parallel.read(buffer)) {
            Ok(Ok(count)) => {
                self.delivered += count as u64;
                Ok(count)
            }
            Ok(Err(_)) => {
                let mut reader = in_order(&self.file, &self.name)?;
                if io::copy(&mut (&mut reader).take(self.delivered), &mut io::sink())? < self.delivered {
                    return Err(invalid("the file changed while it was read"));
                }
                self.reader = Err(reader);
                self.read(buffer)
            }
            Err(in_order) => in_order.read(buffer),
        }
    }
}

/// Shows progress by the furthest byte that has been read.
struct Counted(File, Decoding, AtomicU64);

impl ReadAt for Counted {
    fn len(&self) -> io::Result<u64> {
        self.0.len()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read_at(offset, buffer)?;
        let end = offset + count as u64;
        // The file's end is looked at first, and is no sign of progress.
        let advance = |furthest: u64| (furthest + (64 << 20) >= offset && end > furthest).then_some(end);
        self.1.count_consumed(
            self.2.fetch_update(Relaxed, Relaxed, advance).map_or(0, |before| end - before) as usize,
        );
        Ok(count)
    }
}
