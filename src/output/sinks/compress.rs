//! Compression in pieces of a fixed size, so that the bytes do not depend on threads or batches.
//!
//! The writer's thread only cuts the text, by reference, and says where each result goes. Gathering the text, and
//! copying the result into a file, are left to the pool.

use std::collections::VecDeque;
use std::io;

use bytes::{Buf, Bytes};

use super::bgzf::{self, Deflater};
use super::open_file::{OpenFile, Reserved};
use crate::util::pool::PoolJob;

const USUAL_ZSTD_LEVEL: u8 = 3;
/// The end of a longer text is copied, so that it does not keep a whole chromosome in memory while it waits.
const LONGEST_HELD: usize = 1 << 20;
/// A piece's further texts are joined as they come, so that many small ones do not each keep a buffer.
const MOST_TEXTS: usize = 32;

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
struct Piece {
    /// Its plain bytes are these, and then `rest`.
    texts: VecDeque<Bytes>,
    rest: Vec<u8>,
    len: usize,
    /// For what the codec needs in one slice.
    gathered: Vec<u8>,
    /// The result is its first `packed_len` bytes. The rest stays, so that it is zeroed only once.
    packed: Vec<u8>,
    packed_len: usize,
    /// Where the result belongs, until it is there. The job that next uses the piece writes it first.
    unwritten: Option<Reserved>,
    codec: Codec,
}

enum Codec {
    Bgzf(Deflater),
    Zstd(zstd::bulk::Compressor<'static>),
}

impl Piece {
    fn new(compression: Compression, level: Option<u8>) -> io::Result<Self> {
        let codec = match compression {
            Compression::Bgzf => Codec::Bgzf(Deflater::new(level)),
            Compression::Zstd => {
                let mut compressor = zstd::bulk::Compressor::new(level.unwrap_or(USUAL_ZSTD_LEVEL).into())?;
                compressor.include_checksum(true)?;
                Codec::Zstd(compressor)
            }
        };
        let (texts, rest, gathered, packed) = Default::default();
        Ok(Self { texts, rest, len: 0, gathered, packed, packed_len: 0, unwritten: None, codec })
    }

    /// The plain bytes that it still takes. Only the last piece is compressed before it is full.
    fn room(&self) -> usize {
        let size = match self.codec {
            Codec::Bgzf(_) => 8 * bgzf::BLOCK,
            Codec::Zstd(_) => 1 << 19,
        };
        size - self.len
    }

    fn push(&mut self, text: Bytes) {
        self.len += text.len();
        match self.texts.len() {
            _ if text.is_empty() => {}
            ..MOST_TEXTS => self.texts.push_back(text),
            _ => self.rest.extend_from_slice(&text),
        }
    }

    fn compress(mut self) -> io::Result<Self> {
        self.write_result()?;
        let (is_last, Self { texts, rest, len, gathered, packed, codec, .. }) = (self.room() > 0, &mut self);
        texts.push_back(std::mem::take(rest).into());
        self.packed_len = match codec {
            Codec::Zstd(compressor) => {
                packed.clear();
                packed.reserve(zstd::zstd_safe::compress_bound(*len));
                // With room for any result, only its memory can fail.
                take(texts, *len, gathered, |plain| compressor.compress_to_buffer(plain, packed))
                    .map_err(|error| io::Error::new(io::ErrorKind::OutOfMemory, error))?
            }
            Codec::Bgzf(deflater) => {
                let sizes = (0..*len).step_by(bgzf::BLOCK).map(|start| bgzf::BLOCK.min(*len - start));
                let mut filled = 0;
                for size in sizes.chain(is_last.then_some(0)) {
                    packed.resize(packed.len().max(filled + bgzf::ROOM), 0);
                    let room = &mut packed[filled..][..bgzf::ROOM];
                    filled += take(texts, size, gathered, |plain| deflater.block(plain, room))?;
                }
                filled
            }
        };
        self.texts.clear();
        self.len = 0;
        Ok(self)
    }

    /// Makes the result the next bytes of `file`.
    fn append_to(&mut self, file: &mut OpenFile) -> io::Result<()> {
        self.unwritten = file.reserve(self.packed_len);
        if self.unwritten.is_some() { Ok(()) } else { file.write(&[&self.packed[..self.packed_len]]) }
    }

    fn write_result(&mut self) -> io::Result<()> {
        self.unwritten.take().map_or(Ok(()), |reserved| reserved.fill(&self.packed[..self.packed_len]))
    }
}

/// Takes `len` bytes off `texts`, and shows them as one slice. They are copied only if they are in several.
fn take<R>(
    texts: &mut VecDeque<Bytes>,
    len: usize,
    gathered: &mut Vec<u8>,
    show: impl FnOnce(&[u8]) -> R,
) -> R {
    if let Some(text) = texts.front_mut().filter(|text| text.len() >= len) {
        return show(&text.split_to(len));
    }
    gathered.clear();
    while let Some(text) = texts.front_mut().filter(|_| gathered.len() < len) {
        let count = text.len().min(len - gathered.len());
        gathered.extend_from_slice(&text[..count]);
        text.advance(count);
        if text.is_empty() {
            texts.pop_front();
        }
    }
    show(gathered)
}

/// Cuts one output into pieces for the pool, and passes them on in order.
pub(super) struct BlockEncoder {
    compression: Compression,
    settings: Compressing,
    filling: Piece,
    queued: VecDeque<PoolJob<Piece>>,
    spare: VecDeque<Piece>,
}

impl BlockEncoder {
    pub(crate) fn new(compression: Compression, settings: Compressing) -> io::Result<Self> {
        let filling = Piece::new(compression, settings.level)?;
        Ok(Self { compression, settings, filling, queued: VecDeque::new(), spare: VecDeque::new() })
    }

    pub(crate) fn push(&mut self, texts: Vec<Bytes>, file: &mut OpenFile) -> io::Result<()> {
        for mut text in texts {
            let is_held = text.len() <= LONGEST_HELD;
            while text.len() >= self.filling.room() {
                self.filling.push(text.split_to(self.filling.room()));
                self.submit(file)?;
            }
            self.filling.push(if is_held { text } else { Bytes::copy_from_slice(&text) });
        }
        Ok(())
    }

    /// Waits for all whole pieces, and writes them.
    pub(super) fn flush(&mut self, file: &mut OpenFile) -> io::Result<()> {
        self.pass_on(0, file)?;
        self.spare.iter_mut().chain([&mut self.filling]).try_for_each(Piece::write_result)
    }

    pub(super) fn finish(mut self, file: &mut OpenFile) -> io::Result<()> {
        self.flush(file)?;
        let mut last = self.filling.compress()?;
        last.append_to(file)?;
        last.write_result()
    }

    fn submit(&mut self, file: &mut OpenFile) -> io::Result<()> {
        self.pass_on(self.settings.threads, file)?;
        let next =
            self.spare.pop_front().map_or_else(|| Piece::new(self.compression, self.settings.level), Ok)?;
        let full = std::mem::replace(&mut self.filling, next);
        self.queued.push_back(PoolJob::new(self.settings.threads > 0, || full.compress()));
        self.pass_on(usize::MAX, file)
    }

    /// Appends the pieces that are done, and waits for more until at most `left` are queued.
    fn pass_on(&mut self, left: usize, file: &mut OpenFile) -> io::Result<()> {
        while self.queued.len() > left || self.queued.front().is_some_and(PoolJob::is_ready) {
            let Some(job) = self.queued.pop_front() else { break };
            let mut piece = job.wait()?;
            piece.append_to(file)?;
            self.spare.push_back(piece);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use proptest::prelude::*;

    use super::*;
    use crate::output::Destination;
    use crate::output::sinks::open_file::WriteMode;

    /// With threads, the file is a temporary one; without, it is written in order as a pipe would be.
    fn compressed(compression: Compression, threads: usize, texts: Vec<Bytes>) -> Vec<u8> {
        let stored = tempfile::NamedTempFile::new().unwrap();
        let mode = if threads > 0 { WriteMode::Staged(stored.reopen().unwrap()) } else { WriteMode::InPlace };
        let mut file = OpenFile::new(&Destination::Path(stored.path().into()), mode).unwrap();
        let mut encoder = BlockEncoder::new(compression, Compressing { threads, level: None }).unwrap();
        encoder.push(texts, &mut file).unwrap();
        encoder.finish(&mut file).unwrap();
        std::fs::read(stored).unwrap()
    }

    proptest! {
        #![proptest_config(crate::testing::cases(40))]

        #[test]
        fn the_bytes_depend_on_neither_threads_nor_cuts(
            lengths in prop::collection::vec(prop_oneof![60 => 0..99usize, 6 => 0..99_999usize, 1 => Just(8 * bgzf::BLOCK), 1 => Just(LONGEST_HELD + 1)], 0..80),
            compression in prop::sample::select(&[Compression::Bgzf, Compression::Zstd][..]),
            threads in 0..3usize,
        ) {
            let whole = Bytes::from_iter((0..lengths.iter().sum()).map(|at: usize| (at * at / 999) as u8));
            let mut rest = whole.clone();
            let file = compressed(compression, threads, lengths.iter().map(|&len| rest.split_to(len)).collect());
            prop_assert!(file == compressed(compression, 0, vec![whole.clone()]));
            let mut plain = Vec::new();
            match compression {
                Compression::Bgzf => flate2::read::MultiGzDecoder::new(&file[..]).read_to_end(&mut plain),
                Compression::Zstd => zstd::Decoder::new(&file[..]).unwrap().read_to_end(&mut plain),
            }.unwrap();
            prop_assert!(plain == whole);
        }
    }
}
