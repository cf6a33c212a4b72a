//! Letting the volumes of a database take turns in memory.
//!
//! The packed reads wait in one temporary file, in *bundles*, and their placements so far in another. In each turn all
//! bundles pass some volumes, which are read from disk once and in order.

use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use rayon::prelude::*;

use super::placement::Placements;
use super::segments::Segments;
use super::{MinScores, Placer};
use crate::database::Database;
use crate::error::{Error, Result};
use crate::seq::Queries;
use crate::util::progress::Reporter;
use crate::util::units::count;

/// A temporary file that threads append to.
struct Scratch {
    file: File,
    end: AtomicU64,
}

impl Scratch {
    fn new() -> Result<Self> {
        Ok(Self { file: tempfile::tempfile().map_err(Error::scratch)?, end: AtomicU64::new(0) })
    }

    fn append<T: Pod>(&self, items: &[T]) -> Result<Stored> {
        let offset = self.end.fetch_add(size_of_val(items) as u64, Relaxed);
        self.file.write_all_at(cast_slice(items), offset).map_err(Error::scratch)?;
        Ok(Stored { offset, len: items.len() })
    }

    fn read<T: Pod>(&self, Stored { offset, len }: Stored, items: &mut Vec<T>) -> Result<()> {
        items.resize(len, T::zeroed());
        self.file.read_exact_at(cast_slice_mut(items), offset).map_err(Error::scratch)
    }
}

#[derive(Clone, Copy, Default)]
struct Stored {
    offset: u64,
    len: usize,
}

struct Bundle {
    /// Their numbers in the pass.
    units: Range<usize>,
    unit_len: usize,
    queries: Stored,
    /// A check of each unit, by which it is known again.
    checks: Stored,
    /// Their ends, and the placements themselves.
    placements: [Stored; 2],
}

/// All reads of a pass, and their placements on the volumes that have had their turn.
pub(crate) struct Spool {
    reads: Scratch,
    placements: Scratch,
    /// Where units are pseudoreads of sequences: for each read or pair, the number of its first.
    first_pseudoreads: Scratch,
    bundles: Vec<Bundle>,
    words: Vec<u64>,
}

impl Spool {
    /// About the most that it takes on disk for so many reads and bases, with two files of placements.
    pub(crate) fn space_for(reads: usize, bases: usize) -> usize {
        bases / 4 + 36 * reads + 2 * (8 * reads + 3 * 32 * reads.max(bases / 256))
    }

    pub(crate) fn new() -> Result<Self> {
        Ok(Self {
            reads: Scratch::new()?,
            placements: Scratch::new()?,
            first_pseudoreads: Scratch::new()?,
            bundles: Vec::new(),
            words: Vec::new(),
        })
    }

    pub(crate) fn units(&self) -> usize {
        self.bundles.last().map_or(0, |bundle| bundle.units.end)
    }

    pub(crate) fn push(&mut self, queries: &Queries, unit_len: usize) -> Result<()> {
        let units = queries.len() / unit_len;
        queries.store(&mut self.words);
        let checks = Vec::from_iter((0..units).map(|unit| check(queries, unit * unit_len, unit_len)));
        self.bundles.push(Bundle {
            units: self.units()..self.units() + units,
            unit_len,
            queries: self.reads.append(&self.words)?,
            checks: self.reads.append(&checks)?,
            placements: Default::default(),
        });
        Ok(())
    }

    /// Says of how many pseudoreads each of the next reads or pairs will be pushed.
    pub(crate) fn announce_pseudoreads(&mut self, counts: impl Iterator<Item = usize>) -> Result<()> {
        let firsts = counts.scan(self.units(), |next, count| Some(std::mem::replace(next, *next + count)));
        self.first_pseudoreads.append(&Vec::from_iter(firsts)).map(drop)
    }

    /// The number of the first pseudoread of a read or a pair, if so many were announced.
    pub(crate) fn first_pseudoread(&self, number: usize) -> Result<Option<usize>> {
        let (offset, mut first) = ((number * size_of::<usize>()) as u64, Vec::new());
        if offset < self.first_pseudoreads.end.load(Relaxed) {
            self.first_pseudoreads.read(Stored { offset, len: 1 }, &mut first)?;
        }
        Ok(first.pop())
    }

    /// Gives each range of volumes its turn, on the current pool.
    pub(crate) fn take_turns(
        &mut self,
        database: &Database,
        turns: &[Range<usize>],
        min_scores: MinScores,
        reporter: Reporter,
    ) -> Result<()> {
        self.words = Vec::new();
        for volumes in turns {
            let name = match volumes.len() {
                1 => format!("volume {} of {}", volumes.end, database.volumes.len()),
                _ => {
                    format!("volumes {} to {} of {}", volumes.start + 1, volumes.end, database.volumes.len())
                }
            };
            let (progress, done, next) =
                (reporter.start(&name, Some(self.units())), AtomicUsize::new(0), Scratch::new()?);
            reporter.tell(format_args!("searching {name}"));
            let _loaded = database.load(volumes.clone());
            let (turn, threads) = (AtomicUsize::new(0), rayon::current_num_threads());
            // Bundles are taken in order, so that the temporary files are read in order too.
            let work = |_| {
                let (mut placer, mut results) = (Placer::new(database, min_scores), Vec::new());
                let (mut words, mut queries, mut segments, mut earlier, mut placed) = Default::default();
                loop {
                    let number = turn.fetch_add(1, Relaxed);
                    let Some(bundle) = self.bundles.get(number) else { return Ok(results) };
                    let mut search = || {
                        self.reads.read(bundle.queries, &mut words)?;
                        Queries::restore(&mut queries, &words);
                        Segments::refill(&mut segments, &queries, bundle.unit_len);
                        self.read_placements(bundle, &mut earlier)?;
                        placer.place(&queries, &segments, volumes.clone(), &earlier, &mut placed);
                        Ok([next.append(&placed.ends)?, next.append(&placed.all)?])
                    };
                    results.push((
                        number,
                        search().inspect_err(|_: &Error| turn.store(self.bundles.len(), Relaxed))?,
                    ));
                    let done = done.fetch_add(bundle.units.len(), Relaxed) + bundle.units.len();
                    progress.update(done, || format!("{} reads or pairs", count(done)));
                }
            };
            let results =
                (0..threads).into_par_iter().with_max_len(1).map(work).collect::<Result<Vec<_>>>()?;
            results
                .into_iter()
                .flatten()
                .for_each(|(number, stored)| self.bundles[number].placements = stored);
            self.placements = next;
        }
        Ok(())
    }

    fn read_placements(&self, bundle: &Bundle, placements: &mut Placements) -> Result<()> {
        self.placements.read(bundle.placements[0], &mut placements.ends)?;
        self.placements.read(bundle.placements[1], &mut placements.all)
    }

    /// Replaces `placed` by the placements of the units of `queries`, which have these rising `numbers` in the pass.
    /// False if they are not the reads that were spooled.
    pub(crate) fn fetch(
        &self,
        numbers: &[usize],
        queries: &Queries,
        placed: &mut Placements,
    ) -> Result<bool> {
        let (mut checks, mut stored, mut held) = (Vec::<u32>::new(), Placements::default(), 0..0);
        placed.clear();
        for (unit, number) in numbers.iter().enumerate() {
            if !held.contains(number) {
                let Some(bundle) =
                    self.bundles.get(self.bundles.partition_point(|it| it.units.end <= *number))
                else {
                    return Ok(false);
                };
                self.reads.read(bundle.checks, &mut checks)?;
                self.read_placements(bundle, &mut stored)?;
                held = bundle.units.clone();
            }
            let unit_len = queries.len() / numbers.len();
            if checks[number - held.start] != check(queries, unit * unit_len, unit_len) {
                return Ok(false);
            }
            placed.push(stored.of(number - held.start));
        }
        Ok(true)
    }
}

/// A digest of the lengths and the first bases of a unit's reads.
fn check(queries: &Queries, first: usize, unit_len: usize) -> u32 {
    let mix = |sum: u64, span: Range<usize>| {
        let start = queries.packed().word(span.start) & queries.packed().first(span.len());
        (sum ^ start ^ span.len() as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(32)
    };
    (first..first + unit_len).map(|read| queries.span(read)).fold(0, mix) as u32
}
