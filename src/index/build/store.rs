//! Writing the portions of an index to their final offsets, and adding up their checksums.

use std::fs::File;
use std::io::ErrorKind::UnexpectedEof;
use std::ops::Range;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use bytemuck::cast_slice;
use crc32fast::Hasher;
use serde::{Deserialize, Serialize};

use crate::error::{At, Error, ErrorKind, Result};
use crate::index::{Section, Shape};
use crate::seq::{Catalog, Text};
use crate::sys::file::{close, start_writeback};
use crate::util::interrupt::checkpoint;
use crate::util::lock;

/// Where an index is built.
pub(super) enum Store {
    Memory(Mutex<Vec<u64>>),
    Scratch(File),
    Named(File, PathBuf),
}

impl Store {
    /// Opens a file, and keeps what it holds.
    pub(super) fn open(path: PathBuf, shape: &Shape) -> Result<Self> {
        let file =
            File::options().read(true).write(true).create(true).truncate(false).open(&path).at(&path)?;
        // A compact index grows past its planned size.
        let len = file.metadata().at(&path)?.len().max(shape.file_size() as u64);
        file.set_len(len).at(&path)?;
        Ok(Self::Named(file, path))
    }

    /// The disk space that a named file takes already.
    pub(super) fn allocated(&self) -> usize {
        let Self::Named(file, _) = self else { return 0 };
        file.metadata().map_or(0, |status| 512 * status.blocks() as usize)
    }

    pub(super) fn start_writeback(&self) {
        if let Self::Named(file, _) = self {
            start_writeback(file, 0, 0);
        }
    }

    pub(super) fn close(self, sync: bool) -> Result<()> {
        let Self::Named(file, path) = self else { return Ok(()) };
        if sync {
            file.sync_all().at(&path)?;
        }
        close(file).at(&path)
    }
}

/// A finished portion of a section.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Extent {
    pub(super) section: Section,
    offset: usize,
    pub(super) len: usize,
    checksum: u32,
}

/// The rows that some extents hold.
pub(super) fn rows_in(extents: &[Extent], shape: &Shape) -> usize {
    let entries = extents.iter().filter(|extent| extent.section == Section::Entries);
    entries.map(|extent| extent.len).sum::<usize>() / shape.entry_size()
}

impl Extent {
    /// Joins the extents that touch.
    pub(super) fn merge(mut extents: Vec<Self>) -> Vec<Self> {
        extents.retain(|extent| extent.len > 0);
        extents.sort_unstable();
        extents.dedup_by(|next, joined| {
            let touch = next.section == joined.section && next.offset == joined.offset + joined.len;
            if touch {
                let mut hasher = Hasher::new_with_initial_len(joined.checksum, joined.len as u64);
                hasher.combine(&Hasher::new_with_initial_len(next.checksum, next.len as u64));
                (joined.checksum, joined.len) = (hasher.finalize(), joined.len + next.len);
            }
            touch
        });
        extents
    }

    /// Passes the extent's bytes in `file` to `take`, each portion with its offset in the section.
    /// False if they are not all there and intact.
    pub(super) fn read(
        &self,
        file: &File,
        path: &Path,
        shape: &Shape,
        mut take: impl FnMut(usize, &mut [u8]) -> Result<()>,
    ) -> Result<bool> {
        /// Whole numbers of either width.
        const PORTION: usize = 20 << 17;
        let start = shape.sections()[self.section as usize].start;
        let (mut hasher, mut buffer) = (Hasher::new(), vec![0; self.len.min(PORTION)]);
        for offset in (self.offset..self.offset + self.len).step_by(PORTION) {
            buffer.truncate(self.offset + self.len - offset);
            match file.read_exact_at(&mut buffer, (start + offset) as u64) {
                Err(error) if error.kind() == UnexpectedEof => return Ok(false),
                outcome => outcome.at(path)?,
            }
            hasher.update(&buffer);
            take(offset, &mut buffer)?;
        }
        Ok(hasher.finalize() == self.checksum)
    }
}

pub(super) struct FileWriter<'a> {
    store: &'a Store,
    shape: &'a Shape,
    sections: [Range<usize>; Section::ALL.len()],
}

impl<'a> FileWriter<'a> {
    pub(super) fn new(store: &'a Store, shape: &'a Shape) -> Self {
        Self { store, shape, sections: shape.sections() }
    }

    pub(super) fn write(&self, section: Section, offset: usize, bytes: &[u8]) -> Result<Extent> {
        checkpoint();
        self.write_at(self.sections[section as usize].start + offset, bytes)?;
        Ok(Extent { section, offset, len: bytes.len(), checksum: crc32fast::hash(bytes) })
    }

    pub(super) fn write_text(&self, text: &Text) -> Result<Extent> {
        self.write(Section::Text, 0, cast_slice(text.packed().words()))
    }

    /// Writes the other sections that hold the reference itself, and frees the catalog's memory.
    pub(super) fn write_catalog(&self, text: &Text, catalog: Catalog) -> Result<Vec<Extent>> {
        let mut extents = Vec::new();
        for_each_portion(text, &catalog, |section, offset, bytes| {
            self.write(section, offset, bytes).map(|extent| extents.push(extent))
        })?;
        Ok(Extent::merge(extents))
    }

    /// Writes zeros, in whole huge pages, over a part of a section that is about to be filled in small
    /// portions. The kernel sizes the pages of its cache by the first write, and on huge ones the searches
    /// that follow take a third less time. Returns the offset in the section to go on from.
    pub(super) fn reserve(&self, section: Section, part: Range<usize>) -> Result<usize> {
        const HUGE_PAGE: usize = 2 << 20;
        let start = self.sections[section as usize].start;
        let zeros = vec![0; HUGE_PAGE];
        let pages = (start + part.start).div_ceil(HUGE_PAGE)..(start + part.end) / HUGE_PAGE;
        pages.clone().try_for_each(|page| self.write_at(page * HUGE_PAGE, &zeros))?;
        Ok(if pages.is_empty() { part.start } else { pages.end * HUGE_PAGE - start })
    }

    /// Writes a portion of a section that was built with its rows `earlier` rows further on.
    pub(super) fn write_moved(
        &self,
        section: Section,
        offset: usize,
        bytes: &mut [u8],
        earlier: usize,
    ) -> Result<Extent> {
        if section == Section::Table && earlier > 0 {
            for number in bytes.chunks_exact_mut(self.shape.width) {
                let mut row = [0; 8];
                row[..number.len()].copy_from_slice(number);
                number.copy_from_slice(
                    &usize::from_le_bytes(row).wrapping_sub(earlier).to_le_bytes()[..number.len()],
                );
            }
        }
        let moved = if section == Section::Entries { earlier * self.shape.entry_size() } else { 0 };
        self.write(section, offset - moved, bytes)
    }

    /// Writes the header, which makes the file an index, if `extents` cover every section.
    pub(super) fn finish(&self, extents: Vec<Extent>) -> Result<Shape> {
        let rows = self.shape.sampling.map_or(self.shape.rows, |_| rows_in(&extents, self.shape));
        let shape = Shape { rows, ..*self.shape };
        let extents = Extent::merge(extents);
        let mut checksums = [0; Section::ALL.len()];
        for section in Section::ALL.into_iter().filter(|&section| shape.section_size(section) > 0) {
            let whole = extents
                .iter()
                .find(|extent| extent.section == section && extent.len == shape.section_size(section));
            let unfinished = || {
                Error::new(
                    ErrorKind::Internal,
                    format_args!("internal error: the {} section has holes", section.name()),
                )
            };
            checksums[section as usize] = whole.ok_or_else(unfinished)?.checksum;
        }
        match self.store {
            Store::Memory(words) => lock(words).resize(shape.file_size() / 8, 0),
            Store::Scratch(file) => file.set_len(shape.file_size() as u64).map_err(Error::scratch)?,
            Store::Named(file, path) => file.set_len(shape.file_size() as u64).at(path)?,
        }
        self.write_at(0, shape.header(checksums).bytes()).map(|()| shape)
    }

    fn write_at(&self, offset: usize, bytes: &[u8]) -> Result<()> {
        match self.store {
            Store::Memory(words) => {
                let mut words = lock(words);
                let len = words.len().max((offset + bytes.len()).div_ceil(8));
                words.resize(len, 0);
                bytemuck::cast_slice_mut(&mut words)[offset..offset + bytes.len()].copy_from_slice(bytes);
                Ok(())
            }
            Store::Scratch(file) => file.write_all_at(bytes, offset as u64).map_err(Error::scratch),
            Store::Named(file, path) => file.write_all_at(bytes, offset as u64).at(path),
        }
    }
}

/// Passes the bytes of the reference's own sections, but for the text, to `take`, with their offsets.
pub(super) fn for_each_portion(
    text: &Text,
    catalog: &Catalog,
    mut take: impl FnMut(Section, usize, &[u8]) -> Result<()>,
) -> Result<()> {
    const RUNS: usize = 1 << 16;
    take(Section::RecordEnds, 0, cast_slice(&catalog.ends))?;
    take(Section::HeaderEnds, 0, cast_slice(&catalog.header_ends))?;
    take(Section::Headers, 0, &catalog.headers)?;
    for (portion, runs) in text.gaps().runs().chunks(RUNS).enumerate() {
        let bounds: Vec<[usize; 2]> = runs.iter().map(|run| [run.start, run.end]).collect();
        take(Section::Gaps, 16 * RUNS * portion, cast_slice(&bounds))?;
    }
    take(Section::OddLetters, 0, cast_slice(&catalog.odd_letters))
}
