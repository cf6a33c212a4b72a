//! The file of one output, while it is written. Bytes are only ever appended, which is all that some file systems allow.

use std::fs::File;
use std::io;
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use crossbeam::queue::SegQueue;

use super::pipe::Pipe;
use crate::output::Destination;
use crate::sys::file::{close, start_writeback, write_portions};
use crate::util::lock;

/// The disk is given a file in stretches of this size, so that little is left for the closing sync.
const WRITEBACK_EVERY: usize = 1 << 20;

/// How an output is written.
pub(super) enum WriteMode {
    /// To a temporary file.
    Staged(File),
    Piped(Pipe),
    InPlace,
    /// In place, and only for as long as somebody reads it.
    Aside,
}

/// Either all of its bytes go through [`write`](Self::write), or all through [`defer`](Self::defer).
pub(super) enum OpenFile {
    Staged(Arc<StagedFile>),
    Piped(Pipe),
    InPlace(File),
    Aside(File),
}

/// Nobody reads it before it is whole, so any thread can do its writing, at any time.
pub(super) struct StagedFile {
    file: File,
    /// Buffers, and how much of each is to be written.
    deferred: SegQueue<(Arc<Vec<u8>>, usize)>,
    /// Whoever writes holds its lock.
    len: Mutex<usize>,
}

impl StagedFile {
    /// Afterwards it shares no buffer that was deferred before.
    pub(super) fn write_deferred(&self) -> io::Result<()> {
        let mut len = lock(&self.len);
        while let Some((buffer, used)) = self.deferred.pop() {
            self.append(&mut len, &[&buffer[..used]])?;
        }
        Ok(())
    }

    fn append(&self, len: &mut usize, portions: &[impl AsRef<[u8]>]) -> io::Result<()> {
        let whole = |len: usize| len - len % WRITEBACK_EVERY;
        let start = whole(*len);
        *len += write_portions(&self.file, portions)?;
        if whole(*len) > start {
            start_writeback(&self.file, start, whole(*len) - start);
        }
        Ok(())
    }
}

impl OpenFile {
    pub(super) fn new(destination: &Destination, mode: WriteMode) -> io::Result<Self> {
        Ok(match mode {
            WriteMode::Staged(file) => {
                Self::Staged(Arc::new(StagedFile { file, deferred: SegQueue::new(), len: Mutex::new(0) }))
            }
            WriteMode::Piped(pipe) => Self::Piped(pipe),
            WriteMode::InPlace => Self::InPlace(destination.open()?),
            WriteMode::Aside => Self::Aside(destination.open()?),
        })
    }

    pub(super) fn write(&mut self, portions: Vec<Bytes>) -> io::Result<()> {
        match self {
            Self::Staged(staged) => staged.append(&mut lock(&staged.len), &portions),
            Self::Piped(pipe) => pipe.write(portions),
            Self::InPlace(file) => write_portions(file, &portions).map(drop),
            Self::Aside(file) => match write_portions(file, &portions) {
                Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error),
                _ => Ok(()),
            },
        }
    }

    /// Makes the first `used` bytes of `buffer` its next ones. If it returns a file, they still have to be
    /// [written](StagedFile::write_deferred).
    pub(super) fn defer(
        &mut self,
        buffer: &Arc<Vec<u8>>,
        used: usize,
    ) -> io::Result<Option<Arc<StagedFile>>> {
        let Self::Staged(staged) = self else {
            return self.write(vec![Bytes::copy_from_slice(&buffer[..used])]).map(|()| None);
        };
        staged.deferred.push((Arc::clone(buffer), used));
        Ok(Some(Arc::clone(staged)))
    }

    pub(super) fn close(self) -> io::Result<()> {
        match self {
            Self::Staged(staged) => {
                let unwritten = || io::Error::other("a part of it was never written");
                let StagedFile { file, .. } = Arc::into_inner(staged).ok_or_else(unwritten)?;
                file.sync_all().and_then(|()| close(file))
            }
            Self::Piped(pipe) => pipe.close(),
            Self::InPlace(file) | Self::Aside(file) => close(file),
        }
    }
}
