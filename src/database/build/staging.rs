//! Reading each genome once, into a packed copy from which volumes are filled in the order of the taxonomy.
//!
//! Files are staged in *lots*, each with a file of packed bases and a note of its genomes. A lot that is there is not
//! read again, so a killed build resumes and the parts of a job array share the reading.

use std::collections::HashMap;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3;

use super::files::GenomeFile;
use super::labels::{Label, Labelled, Labels};
use crate::database::manifest::digest;
use crate::error::{At, Error, ErrorKind, Result};
use crate::index::build::Limits;
use crate::input::tables::problems::FileLine;
use crate::input::{Decoding, Sequences, Shard, for_each_sequence};
use crate::seq::{Alphabet, Census, Collect, Text, TextBuilder, name_of};
use crate::util::interrupt::checkpoint;
use crate::util::pool::Pool;
use crate::util::quoting::printable;
use crate::util::units::count;
use crate::util::warnings::Recorder;
use crate::util::work_folder::WorkFolder;

/// A lot ends once its files have so many bytes, or there are so many.
const LOT_BYTES: usize = 256 << 20;
const LOT_FILES: usize = 2048;
/// The bases that are packed at a time, and about the bytes that are written at a time.
const STRETCH: usize = 1 << 18;
/// A decoder, its window and the buffers.
const PER_THREAD: usize = 24 << 20;
/// The words of a packed copy are a sequence of these, each with a length, and then what it needs.
const BEGIN_RECORD: u64 = 0;
const BASES: u64 = 1;
const END_RECORD: u64 = 2;

/// What was found in one file.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct StagedFile {
    /// One for each label of its records, in the order in which they first occur.
    pub(super) genomes: Vec<StagedGenome>,
    /// Why it could not be read.
    pub(super) failure: Option<String>,
    /// Of records with two labels.
    pub(super) conflicts: Vec<String>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct StagedGenome {
    /// `None` for the records that have no label of their own.
    pub(super) labelled: Option<Labelled>,
    /// Its first record's number and name.
    pub(super) first: String,
    pub(super) census: Census,
    /// The sum of the digests of its records' bases.
    pub(super) digest: u64,
    lot: String,
    /// The offset, the words and the checksum of each part of its packed copy.
    extents: Vec<(u64, usize, u32)>,
}

/// A file to read.
#[derive(Clone, Copy)]
pub(super) struct Wanted<'a> {
    pub(super) file: &'a GenomeFile,
    /// Whether it has no label as a whole.
    pub(super) by_record: bool,
}

pub(super) struct Staging<'a> {
    pub(super) folder: &'a WorkFolder,
    /// With a stamp of their tables; `None` if labels are ignored.
    pub(super) labels: Option<(&'a Labels, Option<String>)>,
    pub(super) limits: Limits,
    /// The part of a job array that this is, if any.
    pub(super) part: Option<Shard>,
}

impl Staging<'_> {
    /// A result for each file.
    pub(super) fn run(&self, files: &[Wanted<'_>]) -> Result<Vec<StagedFile>> {
        let (mut lots, mut rest) = (Vec::new(), files);
        while !rest.is_empty() {
            let before =
                rest.iter().scan(0, |bytes, it| Some(std::mem::replace(bytes, *bytes + it.file.bytes)));
            let len = before.take(LOT_FILES).take_while(|&bytes| bytes < LOT_BYTES).count();
            lots.push(rest.split_off(..len).unwrap_or_default());
        }
        let progress = self.limits.progress.start("reading genomes", Some(files.len()));
        let (done, pool) = (
            AtomicUsize::new(0),
            Pool::of(self.limits.threads.min(self.limits.memory / 2 / PER_THREAD).max(1))?,
        );
        let tell = |more: usize| {
            let done = done.fetch_add(more, Relaxed) + more;
            progress.update(done, || format!("{} files", count(done)));
        };
        let stage = |lot: &&[Wanted<'_>]| self.stage_lot(lot, &pool, &tell);
        // Its own share first, so that parts that run side by side do not wait for each other.
        for (_, lot) in
            lots.iter().enumerate().filter(|(number, _)| self.part.is_some_and(|it| it.holds(*number)))
        {
            stage(lot)?;
        }
        done.store(0, Relaxed);
        Ok(lots.iter().map(stage).collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
    }

    fn stage_lot(
        &self,
        files: &[Wanted<'_>],
        pool: &Pool,
        tell: &(impl Fn(usize) + Sync),
    ) -> Result<Vec<StagedFile>> {
        let of_tables =
            |it: &Wanted<'_>| self.labels.as_ref().filter(|_| it.by_record).map(|(_, stamp)| stamp.clone());
        let origins = Vec::from_iter(files.iter().map(|it| (&it.file.name, &it.file.stamp, of_tables(it))));
        let can_stay = origins.iter().all(|(_, file, tables)| file.is_some() && *tables != Some(None));
        let lot = format!("lot-{}", digest(format!("{} {origins:?}", env!("CARGO_PKG_VERSION")).as_bytes()));
        let (_alone, note, path) = (self.folder.lock(&lot)?, format!("{lot}.json"), self.folder.join(&lot));
        if can_stay
            && path.exists()
            && let Some(staged) = self.folder.load(&note)?
        {
            tell(files.len());
            return Ok(staged);
        }
        let out = LotWriter {
            file: File::create(&path).at(&path)?,
            path: &path,
            name: &lot,
            end: AtomicU64::new(0),
        };
        let recorder = Recorder::current();
        let stage = |wanted: &Wanted<'_>| {
            let labels = self.labels.as_ref().filter(|_| wanted.by_record).map(|it| it.0);
            recorder.keep(|| Packer::new(&out, labels, wanted.file).read(wanted.file)).inspect(|_| tell(1))
        };
        let staged =
            pool.install(|| files.par_iter().with_max_len(1).map(stage).collect::<Result<Vec<_>>>())?;
        if self.part.is_some() {
            out.file.sync_all().at(&path)?;
        }
        crate::sys::file::close(out.file).at(&path)?;
        if staged.iter().all(|file| file.failure.is_none()) {
            self.folder.save(&note, &staged)?;
        }
        Ok(staged)
    }
}

struct LotWriter<'a> {
    file: File,
    path: &'a Path,
    name: &'a str,
    end: AtomicU64,
}

/// Writes the packed copy of one file.
struct Packer<'a> {
    out: &'a LotWriter<'a>,
    labels: Option<&'a Labels>,
    line: FileLine,
    staged: StagedFile,
    numbers: HashMap<Option<Label>, usize>,
    records: usize,
    /// The genome of the current record, and what is not yet packed or not yet written of it.
    current: usize,
    bases: Vec<u8>,
    words: Vec<u64>,
    hasher: Xxh3,
    error: Option<Error>,
}

impl<'a> Packer<'a> {
    fn new(out: &'a LotWriter<'a>, labels: Option<&'a Labels>, file: &GenomeFile) -> Self {
        let (staged, numbers, records, current, bases, words, hasher, error) = Default::default();
        Self {
            out,
            labels,
            line: file.line(),
            staged,
            numbers,
            records,
            current,
            bases,
            words,
            hasher,
            error,
        }
    }

    fn read(mut self, file: &GenomeFile) -> Result<StagedFile> {
        let (sources, decoding) = (std::slice::from_ref(&file.source), Decoding::of_one_among_many());
        let read = for_each_sequence(sources, Sequences::Reference, Alphabet::Dna, &decoding, &mut self);
        self.write();
        match (read, self.error) {
            (_, Some(error)) => Err(error),
            (Err(error), _) if error.kind() != ErrorKind::Input => Err(error),
            (Err(error), _) => Ok(StagedFile { failure: Some(error.to_string()), ..StagedFile::default() }),
            (Ok(_), None) => Ok(self.staged),
        }
    }

    fn pack(&mut self) {
        let (text, start) = (Text::of_dna(&self.bases), self.words.len());
        let gaps = Vec::from_iter(text.gaps().within(0..self.bases.len()));
        self.words.extend([BASES, self.bases.len() as u64, gaps.len() as u64]);
        self.words.extend(gaps.iter().flat_map(|gap| [gap.start as u64, gap.end as u64]));
        self.words.extend(text.packed().words());
        self.hasher.update(bytemuck::cast_slice(&self.words[start..]));
        let census = &mut self.staged.genomes[self.current].census;
        *census = census.plus(Census::of_bare_text(self.bases.len(), gaps.len()));
        self.bases.clear();
        if 8 * self.words.len() >= STRETCH {
            self.write();
        }
    }

    fn write(&mut self) {
        checkpoint();
        let bytes: &[u8] = bytemuck::cast_slice(&self.words);
        if !bytes.is_empty() && self.error.is_none() {
            let offset = self.out.end.fetch_add(bytes.len() as u64, Relaxed);
            self.error = self.out.file.write_all_at(bytes, offset).at(self.out.path).err();
            self.staged.genomes[self.current].extents.push((
                offset,
                self.words.len(),
                crc32fast::hash(bytes),
            ));
        }
        self.words.clear();
    }
}

impl Collect for Packer<'_> {
    fn begin_record(&mut self, header: &[u8]) {
        self.records += 1;
        let (name, records) = (name_of(header), self.records);
        let record = || format!("record {records} ({})", printable(name));
        let labelled = self.labels.and_then(|labels| labels.of_record(header, &self.line)).transpose();
        let labelled = labelled.unwrap_or_else(|cause| {
            self.staged.conflicts.push(format!("{}: {cause}", record()));
            None
        });
        let number = *self.numbers.entry(labelled.as_ref().map(|it| it.label.clone())).or_insert_with(|| {
            let (census, digest, extents) = Default::default();
            let lot = self.out.name.to_owned();
            self.staged.genomes.push(StagedGenome {
                labelled,
                first: record(),
                census,
                digest,
                lot,
                extents,
            });
            self.staged.genomes.len() - 1
        });
        if number != self.current {
            self.write();
            self.current = number;
        }
        let census = &mut self.staged.genomes[number].census;
        *census = census.plus(Census { records: 1, header_bytes: name.len(), ..Census::of_bare_text(1, 1) });
        self.words.extend([BEGIN_RECORD, name.len() as u64]);
        let start = self.words.len();
        self.words.resize(start + name.len().div_ceil(8), 0);
        bytemuck::cast_slice_mut(&mut self.words[start..])[..name.len()].copy_from_slice(name);
    }

    fn push_bases(&mut self, mut bases: &[u8]) {
        while !bases.is_empty() {
            let room = STRETCH - self.bases.len();
            self.bases.extend_from_slice(bases.split_off(..room.min(bases.len())).unwrap_or_default());
            if self.bases.len() == STRETCH {
                self.pack();
            }
        }
    }

    fn end_record(&mut self) {
        self.pack();
        self.words.extend([END_RECORD, 0]);
        let digest = &mut self.staged.genomes[self.current].digest;
        *digest = digest.wrapping_add(self.hasher.digest());
        self.hasher.reset();
    }
}

impl StagedGenome {
    pub(super) fn bases(&self) -> usize {
        self.census.text_len - self.census.records
    }

    /// Takes in more records of the same file.
    pub(super) fn absorb(&mut self, more: Self) {
        (self.census, self.digest) = (self.census.plus(more.census), self.digest.wrapping_add(more.digest));
        self.extents.extend(more.extents);
    }

    /// Equal only for the same names and bases, in the same order.
    pub(super) fn identity(&self) -> impl Iterator<Item = u64> {
        self.extents.iter().map(|&(.., checksum)| checksum.into()).chain([self.digest])
    }

    /// Appends its records to a text.
    pub(super) fn copy_to(&self, builder: &mut TextBuilder, folder: &WorkFolder) -> Result<()> {
        let path = folder.join(&self.lot);
        let file = File::open(&path).at(&path)?;
        for &(offset, len, checksum) in &self.extents {
            checkpoint();
            let mut words = vec![0u64; len];
            let read = file.read_exact_at(bytemuck::cast_slice_mut(&mut words), offset);
            if read.is_err() || crc32fast::hash(bytemuck::cast_slice(&words)) != checksum {
                // A machine that stopped can lose what had not reached its disk.
                let _ = std::fs::remove_file(&path);
                return Err(Error::input(format_args!(
                    "{}: this working file is damaged; run the command again",
                    path.display()
                )));
            }
            unpack(&words, builder);
        }
        Ok(())
    }
}

fn unpack(mut words: &[u64], builder: &mut TextBuilder) {
    while let [kind, len, rest @ ..] = words {
        let len = *len as usize;
        words = match *kind {
            BEGIN_RECORD => {
                builder.begin_record(&bytemuck::cast_slice(rest)[..len]);
                &rest[len.div_ceil(8)..]
            }
            BASES => {
                let (gaps, rest) = rest[1..].split_at(2 * rest[0] as usize);
                let (packed, rest) = rest.split_at(Text::packed_size(Alphabet::Dna, len + 1) / 8);
                let gaps =
                    gaps.as_chunks().0.iter().map(|&[start, end]| start as usize..end as usize).collect();
                builder.push_packed(&Text::new(Alphabet::Dna, Text::storage(packed.to_vec()), len + 1, gaps));
                rest
            }
            _ => {
                builder.end_record();
                rest
            }
        };
    }
}
