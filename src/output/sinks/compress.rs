//! Compression in frames of a fixed size, so that the bytes do not depend on threads or batches.
//!
//! The writer's thread only cuts the text, by reference, and says where each result goes. Gathering the text, and
//! copying the result into a file, are left to the pool.

use std::collections::VecDeque;
use std::io;
use std::sync::Arc;

use bytes::{Buf, Bytes};

use super::bgzf::{self, Deflater};
use super::open_file::{OpenFile, StagedFile};
use crate::util::pool::PoolJob;

const USUAL_ZSTD_LEVEL: u8 = 3;
/// The end of a longer text is copied, so that it does not keep a whole chromosome in memory while it waits.
const LONGEST_HELD: usize = 1 << 20;
/// A frame's further texts are joined as they come, so that many small ones do not each keep a buffer.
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

    /// The most that one frame takes while it is compressed.
    pub(crate) fn memory_per_frame(level: Option<u8>) -> usize {
        if level > Some(5) { 12 << 20 } else { 3 << 20 }
    }
}

/// Plain bytes that are compressed together. Only an output's last frame is compressed before it is full.
pub(super) struct Frame {
    compression: Compression,
    /// Whether it takes little memory, at some cost in time and, with zstd, in size.
    is_small: bool,
    /// Its bytes are these, and then `rest`.
    texts: VecDeque<Bytes>,
    rest: Vec<u8>,
    len: usize,
}

impl Frame {
    pub(super) fn new(compression: Compression) -> Self {
        Self { compression, is_small: false, texts: VecDeque::new(), rest: Vec::new(), len: 0 }
    }

    /// For one of very many outputs.
    pub(super) fn small(compression: Compression) -> Self {
        Self { is_small: true, ..Self::new(compression) }
    }

    fn room(&self) -> usize {
        let size = match self.compression {
            _ if self.is_small => bgzf::BLOCK,
            Compression::Bgzf => 8 * bgzf::BLOCK,
            Compression::Zstd => 1 << 19,
        };
        size - self.len
    }

    /// Whenever it is full it goes to `submit`, and the next one takes its place.
    pub(super) fn extend<E>(
        &mut self,
        texts: Vec<Bytes>,
        mut submit: impl FnMut(Self) -> Result<(), E>,
    ) -> Result<(), E> {
        for mut text in texts {
            let is_held = text.len() <= LONGEST_HELD;
            while text.len() >= self.room() {
                self.push(text.split_to(self.room()));
                let next = Self { is_small: self.is_small, ..Self::new(self.compression) };
                submit(std::mem::replace(self, next))?;
            }
            self.push(if is_held { text } else { Bytes::copy_from_slice(&text) });
        }
        Ok(())
    }

    fn push(&mut self, text: Bytes) {
        self.len += text.len();
        match self.texts.len() {
            _ if text.is_empty() => {}
            ..MOST_TEXTS if !self.is_small => self.texts.push_back(text),
            _ => self.rest.extend_from_slice(&text),
        }
    }
}

/// What compressing a frame takes. They are used again, so memory does not grow with the number of threads that
/// have ever had one.
#[derive(Default)]
struct Compressor {
    deflater: Option<Deflater>,
    zstd: Option<zstd::bulk::Compressor<'static>>,
    /// For what the codec needs in one slice.
    gathered: Vec<u8>,
    /// The result is its first `packed_len` bytes. The rest stays, so that it is zeroed only once.
    packed: Arc<Vec<u8>>,
    packed_len: usize,
    /// The output that has yet to be given the result, after its number. The job that next uses `packed` sees to that.
    unwritten: Option<(usize, Arc<StagedFile>)>,
}

/// An error, after the number of its output.
type Failure = (usize, io::Error);

impl Compressor {
    fn compress(&mut self, mut frame: Frame, level: Option<u8>) -> io::Result<()> {
        let (is_last, Frame { texts, rest, len, compression, .. }) = (frame.room() > 0, &mut frame);
        let (gathered, packed) = (&mut self.gathered, Arc::make_mut(&mut self.packed));
        texts.push_back(std::mem::take(rest).into());
        self.packed_len = match compression {
            Compression::Zstd => {
                let zstd = self.zstd.take().map_or_else(|| zstd_compressor(level), Ok)?;
                let zstd = self.zstd.insert(zstd);
                packed.clear();
                packed.reserve(zstd::zstd_safe::compress_bound(*len));
                // With room for any result, only its memory can fail.
                take(texts, *len, gathered, |plain| zstd.compress_to_buffer(plain, packed))
                    .map_err(|error| io::Error::new(io::ErrorKind::OutOfMemory, error))?
            }
            Compression::Bgzf => {
                let deflater = self.deflater.get_or_insert_with(|| Deflater::new(level));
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
        Ok(())
    }

    fn write_result(&mut self) -> Result<(), Failure> {
        let Some((output, file)) = self.unwritten.take() else { return Ok(()) };
        file.write_deferred().map_err(|error| (output, error))
    }
}

fn zstd_compressor(level: Option<u8>) -> io::Result<zstd::bulk::Compressor<'static>> {
    let mut compressor = zstd::bulk::Compressor::new(level.unwrap_or(USUAL_ZSTD_LEVEL).into())?;
    compressor.include_checksum(true).map(|()| compressor)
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

/// Has the pool compress the frames of a sink's outputs, and passes them on in order.
pub(super) struct BlockEncoder {
    settings: Compressing,
    /// Each after the number of its output.
    queued: VecDeque<(usize, PoolJob<Result<Compressor, Failure>>)>,
    spare: VecDeque<Compressor>,
}

impl BlockEncoder {
    pub(super) fn new(settings: Compressing) -> Self {
        Self { settings, queued: VecDeque::new(), spare: VecDeque::new() }
    }

    /// The frame is of `files[output]`.
    pub(super) fn submit(
        &mut self,
        frame: Frame,
        output: usize,
        files: &mut [impl AsMut<OpenFile>],
    ) -> Result<(), Failure> {
        let Compressing { threads, level } = self.settings;
        self.pass_on(threads, files)?;
        let mut compressor = self.spare.pop_front().unwrap_or_default();
        let is_shared = threads > 0 && frame.room() == 0;
        let work = move || {
            compressor.write_result()?;
            compressor.compress(frame, level).map(|()| compressor).map_err(|error| (output, error))
        };
        self.queued.push_back((output, PoolJob::new(is_shared, || Ok(work()))));
        self.pass_on(usize::MAX, files)
    }

    /// Waits for all frames, and writes them.
    pub(super) fn flush(&mut self, files: &mut [impl AsMut<OpenFile>]) -> Result<(), Failure> {
        self.pass_on(0, files)?;
        self.spare.iter_mut().try_for_each(Compressor::write_result)
    }

    /// Appends the frames that are done, and waits for more until at most `left` are queued.
    fn pass_on(&mut self, left: usize, files: &mut [impl AsMut<OpenFile>]) -> Result<(), Failure> {
        while self.queued.len() > left || self.queued.front().is_some_and(|(_, job)| job.is_ready()) {
            let Some((output, job)) = self.queued.pop_front() else { break };
            let mut compressor = job.wait().map_err(|error| (output, error))??;
            let file = files[output].as_mut().defer(&compressor.packed, compressor.packed_len);
            compressor.unwritten = file.map_err(|error| (output, error))?.map(|file| (output, file));
            self.spare.push_back(compressor);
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

    impl AsMut<OpenFile> for OpenFile {
        fn as_mut(&mut self) -> &mut Self {
            self
        }
    }

    /// With threads, the file is a temporary one; without, it is written in place. Either can only be appended to.
    fn compressed(mut frame: Frame, threads: usize, texts: Vec<Bytes>) -> Vec<u8> {
        let stored = tempfile::NamedTempFile::new().unwrap();
        let destination = Destination::Path(stored.path().into());
        let mode =
            if threads > 0 { WriteMode::Staged(destination.open().unwrap()) } else { WriteMode::InPlace };
        let files = &mut [OpenFile::new(&destination, mode).unwrap()];
        let mut encoder = BlockEncoder::new(Compressing { threads, level: Some(2) });
        frame.extend(texts, |full| encoder.submit(full, 0, files)).unwrap();
        encoder.submit(frame, 0, files).and_then(|()| encoder.flush(files)).unwrap();
        std::fs::read(stored).unwrap()
    }

    proptest! {
        #![proptest_config(crate::testing::cases(40))]

        #[test]
        fn the_bytes_depend_on_neither_threads_nor_cuts(
            lengths in prop::collection::vec(prop_oneof![60 => 0..99usize, 6 => 0..99_999usize, 1 => Just(8 * bgzf::BLOCK), 1 => Just(LONGEST_HELD + 1)], 0..80),
            compression in prop::sample::select(&[Compression::Bgzf, Compression::Zstd][..]),
            threads in 0..3usize,
            is_small: bool,
        ) {
            let whole = Bytes::from_iter((0..lengths.iter().sum()).map(|at: usize| (at * at / 999) as u8));
            let mut rest = whole.clone();
            let frame = || Frame { is_small, ..Frame::new(compression) };
            let file = compressed(frame(), threads, lengths.iter().map(|&len| rest.split_to(len)).collect());
            prop_assert!(file == compressed(frame(), 0, vec![whole.clone()]));
            let mut plain = Vec::new();
            match compression {
                Compression::Bgzf => flate2::read::MultiGzDecoder::new(&file[..]).read_to_end(&mut plain),
                Compression::Zstd => zstd::Decoder::new(&file[..]).unwrap().read_to_end(&mut plain),
            }.unwrap();
            prop_assert!(plain == whole);
        }
    }
}
