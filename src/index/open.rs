//! Opening an index, and checking it.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;

use bytemuck::pod_collect_to_vec;
use bytes::Bytes;
use memmap2::Mmap;

use super::format::{Header, MAGIC, read_gaps};
use super::{AnyIndex, Section};
use crate::error::{At, Error, Result};
use crate::seq::{Catalog, Text};
use crate::sys::memory;
use crate::util::sizes::Sizes;
use crate::util::units::count;

/// Whether `path` is a regular file that starts as an index does. A pipe is left unopened.
pub(crate) fn is_index(path: &Path) -> bool {
    let mut magic = [0; MAGIC.len()];
    path.is_file()
        && File::open(path).and_then(|file| file.read_exact_at(&mut magic, 0)).is_ok()
        && magic == MAGIC
}

fn damaged(name: &str, part: &str) -> Error {
    Error::input(format_args!("{name}: the index is damaged in its {part}; copy or build it again"))
}

impl AnyIndex {
    /// Maps an index file of either kind.
    ///
    /// This checks the header, the file's size and the record table. The large sections are only
    /// checked by [`verify`](Self::verify); damage there can give wrong results, but no crash.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        if !std::fs::metadata(path).at(path)?.is_file() {
            return Err(Error::input(format_args!("{}: an index has to be a regular file", path.display())));
        }
        Self::from_file(path.display().to_string(), &File::open(path).at(path)?)
    }

    pub(super) fn from_file(name: String, file: &File) -> Result<Self> {
        struct Mapped(Arc<Mmap>);
        impl AsRef<[u8]> for Mapped {
            fn as_ref(&self) -> &[u8] {
                &self.0
            }
        }
        let map = Arc::new(memory::map(file).map_err(|error| Error::io(&name, error))?);
        let index = Self::from_bytes(name, Bytes::from_owner(Mapped(Arc::clone(&map))))?;
        Ok(Self { map: Some(map), ..index })
    }

    /// `bytes` must be aligned for `u64`.
    pub(crate) fn from_bytes(name: String, bytes: Bytes) -> Result<Self> {
        let header = Header::read(&bytes).map_err(|cause| Error::input(format_args!("{name}: {cause}")))?;
        let shape = header.shape().ok_or_else(|| damaged(&name, "header"))?;
        if bytes.len() != shape.file_size() {
            let state = if bytes.len() < shape.file_size() { "cut short" } else { "too long" };
            let (actual, expected) = (count(bytes.len()), count(shape.file_size()));
            return Err(Error::input(format_args!(
                "{name}: the index is {state}: it has {actual} bytes, not {expected}; copy or build it again"
            )));
        }
        let sections = shape.sections();
        let checked = |section: Section| {
            let bytes = &bytes[sections[section as usize].clone()];
            let intact = crc32fast::hash(bytes) == header.checksums[section as usize];
            intact.then_some(bytes).ok_or_else(|| damaged(&name, section.name()))
        };
        let catalog = Catalog {
            ends: pod_collect_to_vec(checked(Section::RecordEnds)?),
            header_ends: pod_collect_to_vec(checked(Section::HeaderEnds)?),
            headers: checked(Section::Headers)?.to_vec(),
            odd_letters: pod_collect_to_vec(checked(Section::OddLetters)?),
            ..Catalog::default()
        };
        let gaps = read_gaps(checked(Section::Gaps)?, &shape).ok_or_else(|| damaged(&name, "gaps"))?;
        let text = Text::new(
            shape.alphabet,
            bytes.slice(sections[Section::Text as usize].clone()),
            shape.text_len,
            gaps,
        );
        let sound = catalog.ends.is_sorted_by(|one, next| one < next)
            && catalog.ends.last() == Some(&shape.text_len)
            && catalog.ends.iter().all(|&end| end > 0 && text.gaps().known_after(end - 1) == 0)
            && catalog.header_ends.is_sorted()
            && catalog.header_ends.last() == Some(&catalog.headers.len());
        if !sound {
            return Err(damaged(&name, "record table"));
        }
        Ok(Self {
            name,
            bytes,
            map: None,
            header,
            shape,
            sections,
            text,
            catalog,
            on_disk: false.into(),
            sizes: &Sizes::SHIPPED,
            is_panel: false,
            words: Default::default(),
            gap_minimizers: Default::default(),
        })
    }

    /// Checks every byte of the index against its checksums.
    pub fn verify(&self) -> Result<()> {
        const PORTION: usize = 16 << 20;
        let mut checked = self.shape.header_size();
        let padding = |range: std::ops::Range<usize>| match self.bytes[range].iter().all(|&byte| byte == 0) {
            true => Ok(()),
            false => Err(damaged(&self.name, "padding")),
        };
        for section in self.shape.layout() {
            let range = self.range(section);
            padding(checked..range.start)?;
            let mut hasher = crc32fast::Hasher::new();
            for start in range.clone().step_by(PORTION) {
                let portion = start..range.end.min(start + PORTION);
                hasher.update(&self.bytes[portion.clone()]);
                self.map.iter().for_each(|map| memory::release(map, portion.clone()));
            }
            if hasher.finalize() != self.header.checksums[section as usize] {
                return Err(damaged(&self.name, section.name()));
            }
            checked = range.end;
        }
        padding(checked..self.bytes.len())
    }

    /// A digest of the whole index, from its checksums: equal for equal references.
    pub(crate) fn fingerprint(&self) -> String {
        format!("{:032x}", xxhash_rust::xxh3::xxh3_128(self.header.bytes()))
    }
}
