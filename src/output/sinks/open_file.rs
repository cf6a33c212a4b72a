//! The file of one output, while it is written.

use std::fs::File;
use std::io::{self, IoSlice, Write};
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use crate::output::Destination;
use crate::sys::file::{close, start_writeback};

/// How an output is written.
pub(super) enum WriteMode {
    /// To a temporary file.
    Staged(File),
    InPlace,
    /// In place, and only for as long as somebody reads it.
    Aside,
}

/// Either all of its bytes go through [`write`](Self::write), or all through [`reserve`](Self::reserve).
pub(super) struct OpenFile {
    file: Arc<File>,
    is_staged: bool,
    /// Whether it may be closed by its reader.
    is_aside: bool,
    len: usize,
    /// How much of that the disk has been told to take.
    on_its_way: usize,
}

/// A stretch of a file, which any thread can fill.
pub(super) struct Reserved {
    file: Arc<File>,
    offset: usize,
}

impl Reserved {
    pub(super) fn fill(self, bytes: &[u8]) -> io::Result<()> {
        self.file.write_all_at(bytes, self.offset as u64)
    }
}

impl OpenFile {
    pub(super) fn new(destination: &Destination, mode: WriteMode) -> io::Result<Self> {
        let (is_staged, is_aside) = (matches!(mode, WriteMode::Staged(_)), matches!(mode, WriteMode::Aside));
        let file = match mode {
            WriteMode::Staged(file) => file,
            _ => destination.open()?,
        };
        Ok(Self { file: Arc::new(file), is_staged, is_aside, len: 0, on_its_way: 0 })
    }

    pub(super) fn write(&mut self, pieces: &[impl AsRef<[u8]>]) -> io::Result<()> {
        match write_pieces(&self.file, pieces) {
            Err(error) if self.is_aside && error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            outcome => outcome.map(|count| self.grow(count)),
        }
    }

    /// Sets the next `len` bytes aside. Only a temporary file can do so: nobody reads it before it is whole.
    pub(super) fn reserve(&mut self, len: usize) -> Option<Reserved> {
        let reserved = self.is_staged.then(|| Reserved { file: Arc::clone(&self.file), offset: self.len })?;
        self.grow(len);
        Some(reserved)
    }

    fn grow(&mut self, count: usize) {
        const WRITEBACK_EVERY: usize = 4 << 20;
        self.len += count;
        if self.is_staged && self.len - self.on_its_way >= 2 * WRITEBACK_EVERY {
            start_writeback(&self.file, self.on_its_way, WRITEBACK_EVERY);
            self.on_its_way += WRITEBACK_EVERY;
        }
    }

    pub(super) fn close(self) -> io::Result<()> {
        let file =
            Arc::into_inner(self.file).ok_or_else(|| io::Error::other("a part of it was never written"))?;
        if self.is_staged {
            file.sync_all()?;
        }
        close(file)
    }
}

fn write_pieces(mut file: &File, pieces: &[impl AsRef<[u8]>]) -> io::Result<usize> {
    let pieces = pieces.iter().map(AsRef::as_ref);
    let mut slices: Vec<IoSlice<'_>> =
        pieces.clone().filter(|piece| !piece.is_empty()).map(IoSlice::new).collect();
    let mut rest = &mut slices[..];
    while !rest.is_empty() {
        match file.write_vectored(rest) {
            Ok(0) => return Err(io::ErrorKind::StorageFull.into()),
            Ok(count) => IoSlice::advance_slices(&mut rest, count),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            // Some parents hand their children a non-blocking pipe.
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                std::thread::sleep(std::time::Duration::from_millis(1))
            }
            Err(error) => return Err(error),
        }
    }
    Ok(pieces.map(<[u8]>::len).sum())
}
