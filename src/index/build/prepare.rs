//! The work that all tasks of a build need, done once and kept in its folder.
//!
//! It depends on the reference alone, so whatever is lost of it is made again, and the finished chunks
//! still fit. They are discarded only for another reference.

use std::fs;
use std::io::{self, Read};
use std::os::unix::fs::MetadataExt;

use serde::{Deserialize, Serialize};

use super::budget::threads_within;
use super::difference_cover::DifferenceCover;
use super::folder::{INDEX, PLAN, RANKS};
use super::plan::BuildPlan;
use super::read::read_within;
use super::store::{Extent, FileWriter, Store, for_each_portion};
use super::tuning::Tuning;
use super::{Limits, check_space, first_shape, in_pool};
use crate::error::{At, Error, Result};
use crate::index::format::{Header, read_gaps};
use crate::index::{Curation, Sampling, Section, Shape};
use crate::input::Source;
use crate::seq::{Alphabet, Catalog, Text};
use crate::sys::memory::{return_freed, zeroed_huge};
use crate::util::pool::beside;
use crate::util::sizes::Sizes;
use crate::util::work_folder::WorkFolder;

/// What is to be built, and with what.
pub(super) struct BuildSpec<'a> {
    /// It is called at most once, and not at all if the folder has the reference under the same [`stamp`].
    pub(super) read: &'a dyn Fn() -> Result<BuildInput>,
    pub(super) stamp: Option<String>,
    pub(super) sampling: Option<Sampling>,
    pub(super) limits: Limits,
    pub(super) tune: &'a (dyn Fn(usize) -> Tuning + Sync),
}

/// What is saved as the plan.
#[derive(Serialize, Deserialize)]
pub(super) struct SavedPlan {
    /// Of the packed reference, the kind of index and the program's version.
    pub(super) fingerprint: String,
    /// Of the FASTA files' sizes and times. While it holds, they need not be read again.
    stamp: Option<String>,
    header: Header,
    pub(super) reference: Vec<Extent>,
    period_bits: u32,
    ranks: usize,
    ranks_checksum: u32,
    pub(super) plan: BuildPlan,
}

pub(super) struct Prepared {
    pub(super) shape: Shape,
    pub(super) text: Text,
    pub(super) cover: DifferenceCover,
    pub(super) saved: SavedPlan,
}

/// What is indexed.
pub(crate) struct BuildInput {
    pub(crate) text: Text,
    pub(crate) catalog: Catalog,
    pub(crate) curation: Option<Curation>,
}

impl BuildInput {
    /// FASTA files as they are.
    pub(crate) fn read(sources: &[Source], sampling: Option<Sampling>, limits: Limits) -> Result<Self> {
        let (text, catalog) = read_within(sources, Alphabet::Dna, sampling, limits)?;
        Ok(Self { text, catalog, curation: None })
    }
}

struct Fingerprinted {
    fingerprint: String,
    reference: BuildInput,
}

impl BuildSpec<'_> {
    /// Takes up the folder's plan if it is for this index. Otherwise starts afresh, unless it is only
    /// `finishing`. With `shared`, other machines will read what it writes.
    pub(super) fn prepare(&self, folder: &WorkFolder, finishing: bool, shared: bool) -> Result<Prepared> {
        let _one_at_a_time = folder.lock(PLAN)?;
        let stamp = self.stamp.clone();
        let earlier = folder.load::<SavedPlan>(PLAN)?.and_then(|saved| Some((saved.header.shape()?, saved)));
        let refuse = |why: &str| {
            Error::input(format_args!("{}: {why}; run every --part, then --finish", folder.path().display()))
        };
        let Some((shape, saved)) = earlier else {
            if finishing {
                return Err(refuse("no part has been built"));
            }
            return self.start(folder, self.read()?, stamp, shared);
        };
        if finishing && shape.sampling != self.sampling {
            let options = shape
                .sampling
                .map_or("without --compact".to_owned(), |it| format!("with --compact -l {}", it.min_len));
            let folder = folder.path().display();
            return Err(Error::usage(format_args!(
                "{folder}: the parts were built {options}; give --finish the same"
            )));
        }
        let unchanged = stamp.is_some() && stamp == saved.stamp && shape.sampling == self.sampling;
        let read = if unchanged { None } else { Some(self.read()?) };
        if read.as_ref().is_none_or(|read| read.fingerprint == saved.fingerprint) {
            threads_within(&shape, self.limits)?;
            if let Some((stored, cover)) = saved.load(folder, &shape, read.is_none(), self.limits.sizes)? {
                let text =
                    stored.or(read.map(|read| read.reference.text)).expect("it was either read or loaded");
                return Ok(Prepared { shape, text, cover, saved });
            }
        } else if finishing {
            return Err(refuse(
                "the parts are stale: the FASTA or sufflow has changed since they were built",
            ));
        } else {
            folder.clear()?;
        }
        self.start(folder, read.map_or_else(|| self.read(), Ok)?, stamp, shared)
    }

    fn start(
        &self,
        folder: &WorkFolder,
        read: Fingerprinted,
        stamp: Option<String>,
        shared: bool,
    ) -> Result<Prepared> {
        let Fingerprinted { fingerprint, reference: BuildInput { text, catalog, curation } } = read;
        let tuning = (self.tune)(text.len());
        let shape = Shape { curation, ..first_shape(&text, &catalog, self.sampling, tuning) };
        let ranks = if self.sampling.is_some() {
            0
        } else {
            DifferenceCover::samples(text.len(), tuning.period_bits)
        };
        // What is left of an earlier one may hold anything, where the padding has to be zero.
        if folder.open(INDEX)?.is_some() {
            fs::remove_file(folder.join(INDEX)).at(folder.join(INDEX))?;
        }
        check_space(folder.path(), shape.file_size() + 4 * ranks)?;
        let store = Store::open(folder.join(INDEX), &shape)?;
        let writer = FileWriter::new(&store, &shape);
        let mut reference = writer.write_catalog(&text, catalog)?;
        let plan = || {
            let cover = BuildPlan::cover(&text, &shape, tuning);
            let ranked = bytemuck::cast_slice(&cover.ranks);
            let save = || fs::write(folder.join(RANKS), ranked).map(|()| crc32fast::hash(ranked));
            let (checksum, plan) = beside(save, || BuildPlan::make(&text, &shape, &cover, tuning));
            Ok((cover, checksum.at(folder.join(RANKS))?, plan))
        };
        let (cover, ranks_checksum, (plan, shape)) = in_pool(&shape, self.limits, || {
            let (packed, planned) = beside(|| writer.write_text(&text), plan);
            reference.push(packed?);
            planned
        })?;
        store.close(shared)?;
        let (header, period_bits) = (shape.header(Default::default()), tuning.period_bits);
        let saved =
            SavedPlan { fingerprint, stamp, header, reference, period_bits, ranks, ranks_checksum, plan };
        folder.save(PLAN, &saved)?;
        Ok(Prepared { shape, text, cover, saved })
    }

    fn read(&self) -> Result<Fingerprinted> {
        let reference = (self.read)()?;
        // The budget for sorting has nothing for the blocks that the pool has read.
        return_freed();
        let mut hasher = xxhash_rust::xxh3::Xxh3::new();
        let mut hash = |bytes: &[u8]| {
            hasher.update(&bytes.len().to_le_bytes());
            hasher.update(bytes);
            Ok(())
        };
        for_each_portion(&reference.text, &reference.catalog, |_, _, bytes| hash(bytes))?;
        hash(bytemuck::cast_slice(reference.text.packed().words()))?;
        let (version, digest) = (env!("CARGO_PKG_VERSION"), hasher.digest128());
        let fingerprint = format!("{version} {digest:032x} {:?} {:?}", self.sampling, reference.curation);
        Ok(Fingerprinted { fingerprint, reference })
    }
}

impl SavedPlan {
    /// The text, if it is wanted, and the ranks; `None` if the folder lacks them, or they have changed.
    fn load(
        &self,
        folder: &WorkFolder,
        shape: &Shape,
        with_text: bool,
        sizes: &Sizes,
    ) -> Result<Option<(Option<Text>, DifferenceCover)>> {
        let (Some(index), Some(mut ranked)) = (folder.open(INDEX)?, folder.open(RANKS)?) else {
            return Ok(None);
        };
        let mut words: Vec<u64> =
            zeroed_huge(if with_text { shape.section_size(Section::Text) / 8 } else { 0 });
        let mut gaps = Vec::new();
        for extent in &self.reference {
            let keep = |offset: usize, bytes: &mut [u8]| {
                match extent.section {
                    Section::Text if with_text => {
                        bytemuck::cast_slice_mut(&mut words)[offset..][..bytes.len()].copy_from_slice(bytes)
                    }
                    Section::Gaps if with_text => gaps.extend_from_slice(bytes),
                    _ => {}
                }
                Ok(())
            };
            if !extent.read(&index, &folder.join(INDEX), shape, keep)? {
                return Ok(None);
            }
        }
        let text = read_gaps(&gaps, shape)
            .map(|gaps| Text::new(shape.alphabet, Text::storage(words), shape.text_len, gaps));
        let mut ranks: Vec<u32> = zeroed_huge(self.ranks);
        match ranked.read_exact(bytemuck::cast_slice_mut(&mut ranks)) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => return Ok(None),
            outcome => outcome.at(folder.join(RANKS))?,
        }
        let intact = text.is_some() == with_text
            && crc32fast::hash(bytemuck::cast_slice(&ranks)) == self.ranks_checksum;
        Ok(intact.then(|| (text, DifferenceCover::from_ranks(ranks, self.period_bits, sizes))))
    }
}

/// `None` unless all sources are named regular files. The time of the last change of status is in
/// it because no program can set that back.
pub(crate) fn stamp(sources: &[Source]) -> Option<String> {
    let stamp = |source: &Source| {
        let status =
            source.status().ok()?.filter(|status| status.is_file() && matches!(source, Source::Path(_)))?;
        Some((
            status.ino(),
            status.len(),
            status.mtime(),
            status.mtime_nsec(),
            status.ctime(),
            status.ctime_nsec(),
        ))
    };
    Some(format!(
        "{} {:?}",
        env!("CARGO_PKG_VERSION"),
        sources.iter().map(stamp).collect::<Option<Vec<_>>>()?
    ))
}
