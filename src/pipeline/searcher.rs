//! Placing the reads of a pass on a database, which may be larger than the memory.
//!
//! If it is, the reads are read twice. The first time they are only spooled, and the volumes take turns. The pass itself
//! then finds their placements ready.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::Batch;
use crate::database::Database;
use crate::error::{Error, Result};
use crate::input::{Decoding, ReadSet, Reads, Records};
use crate::matching::annotate::foreign::{Pseudoread, for_each_group, pseudoreads_in};
use crate::matching::classify::placement::Placements;
use crate::matching::classify::segments::Segments;
use crate::matching::classify::turns::Spool;
use crate::matching::classify::{MinScores, Placer};
use crate::seq::Queries;
use crate::sys::file::free_space;
use crate::util::lock;
use crate::util::log::warn;
use crate::util::progress::Reporter;
use crate::util::units::{count, size};
use crate::util::warnings::Recorder;

/// The samples of a job take their turns one after another, since each needs all the memory.
static TURNS: Mutex<()> = Mutex::new(());

pub(crate) struct DatabaseSearcher {
    pub(super) database: Arc<Database>,
    pub(super) min_scores: MinScores,
    /// The volumes that are in memory together.
    pub(super) turns: Vec<Range<usize>>,
    pub(super) reporter: Reporter,
    /// The reads' files, for messages.
    pub(super) files: String,
    pub(super) spool: Option<Spool>,
    /// Whether it places the [pseudoreads](Pseudoread) of sequences, and not whole reads.
    pub(crate) in_pseudoreads: bool,
}

impl DatabaseSearcher {
    pub(super) fn takes_turns(&self) -> bool {
        self.turns.len() > 1
    }

    /// What it keeps in memory during the pass.
    pub(super) fn resident(&self) -> usize {
        self.database.memory_at_rest() + if self.takes_turns() { 0 } else { self.database.size() }
    }

    /// Spools all reads, and lets the volumes take their turns. Returns how many reads there are.
    pub(super) fn take_turns(&mut self, set: &ReadSet, decoding: &Decoding) -> Result<usize> {
        let mut total = 0;
        let (mut reads, mut spool, mut queries) =
            (Reads::new(set, decoding), Spool::new()?, Queries::default());
        let progress = self.reporter.start("reading ahead", set.size());
        // The pass gives the warnings about the files.
        while let Some(batch) = Recorder::muted().keep(|| reads.next_batch(usize::MAX))? {
            total += batch.len();
            if spool.units() == 0 {
                self.tell_space(set, &batch);
            }
            drop(reads.take_heads());
            batch.check_mates()?;
            let reads = Vec::from_iter(batch.iter().map(|read| read.bases()));
            if self.in_pseudoreads {
                let pseudoreads = |unit: &[&[u8]]| unit.iter().map(|read| pseudoreads_in(read.len())).sum();
                spool.announce_pseudoreads(reads.chunks(batch.unit_len()).map(pseudoreads))?;
                for_each_group(&reads, |_, queries| spool.push(queries, 1))?;
            } else {
                queries.refill(set.alphabet, reads);
                spool.push(&queries, batch.unit_len())?;
            }
            progress.update(decoding.consumed(), || format!("{} reads", count(total)));
        }
        drop((progress, reads, queries));
        let _alone = lock(&TURNS);
        if spool.units() > 0 {
            spool.take_turns(&self.database, &self.turns, self.min_scores, self.reporter)?;
        }
        self.spool = Some(spool);
        Ok(total)
    }

    /// Says what the spool will take, going by the `first` reads.
    fn tell_space(&self, set: &ReadSet, first: &Records) {
        let (folder, bases) = (std::env::temp_dir(), first.iter().map(|read| read.bases().len()).sum());
        let scale =
            |text: usize| text as f64 / first.bytes() as f64 / set.shard.map_or(1, |shard| shard.of) as f64;
        let needed =
            set.text_size().map(|text| (Spool::space_for(first.len(), bases) as f64 * scale(text)) as usize);
        let space = needed.map_or("space".to_owned(), |needed| format!("about {}", size(needed)));
        let message = format!(
            "{}: its {} do not fit the memory, so its volumes take {} turns; that needs {space} in {} (set by TMPDIR)",
            self.database.name(),
            size(self.database.size()),
            self.turns.len(),
            folder.display(),
        );
        match free_space(&folder).filter(|&free| needed > Some(free)) {
            Some(free) => warn(format_args!("{message}, where only {}M are free", free >> 20)),
            None => self.reporter.tell(message),
        }
    }

    pub(crate) fn placing(&self) -> Placing<'_> {
        let placer = Placer::new(&self.database, self.min_scores);
        Placing { searcher: self, placer, segments: Segments::default(), placed: Placements::default() }
    }
}

/// One thread's working memory.
pub(crate) struct Placing<'a> {
    searcher: &'a DatabaseSearcher,
    placer: Placer<'a>,
    segments: Segments,
    placed: Placements,
}

impl Placing<'_> {
    /// Replaces `placed` by the placements of some pseudoreads of a batch's reads, whose bases are `queries`.
    pub(crate) fn place_pseudoreads(
        &mut self,
        batch: &Batch<'_>,
        pseudoreads: &[Pseudoread],
        queries: &Queries,
        placed: &mut Placements,
    ) -> Result<()> {
        let DatabaseSearcher { spool, files, .. } = self.searcher;
        let Some(spool) = spool else {
            self.segments.refill(queries, 1);
            self.placer.place_on_all(queries, &self.segments, placed);
            return Ok(());
        };
        let (mut numbers, unit_len) = (Vec::new(), batch.reads.unit_len());
        for own in pseudoreads.chunk_by(|one, next| one.sequence == next.sequence) {
            let (read, unit) = (own[0].sequence, own[0].sequence / unit_len);
            let of_unit =
                spool.first_pseudoread(batch.number_in_pass(unit))?.ok_or_else(|| changed(files))?;
            let of_mate: usize =
                (unit * unit_len..read).map(|mate| pseudoreads_in(batch.queries.span(mate).len())).sum();
            numbers.extend(own.iter().map(|pseudoread| of_unit + of_mate + pseudoread.number));
        }
        spool.fetch(&numbers, queries, placed)?.then_some(()).ok_or_else(|| changed(files))
    }

    /// Gives back the pages that were read of volumes that do not stay in memory.
    pub(crate) fn release(&self) {
        if self.searcher.takes_turns() {
            self.searcher.database.volumes.iter().for_each(|volume| volume.index.release());
        }
    }

    /// The segments and the placements of each unit of a batch.
    pub(crate) fn place(&mut self, batch: &Batch<'_>) -> Result<(&Segments, &Placements)> {
        let Self { searcher: DatabaseSearcher { spool, files, .. }, placer, segments, placed } = self;
        segments.refill(batch.queries, batch.reads.unit_len());
        let Some(spool) = spool else {
            placer.place_on_all(batch.queries, segments, placed);
            return Ok((segments, placed));
        };
        let numbers = Vec::from_iter((0..segments.units()).map(|unit| batch.number_in_pass(unit)));
        match spool.fetch(&numbers, batch.queries, placed)? {
            true => Ok((segments, placed)),
            false => Err(changed(files)),
        }
    }
}

pub(super) fn changed(files: &str) -> Error {
    Error::input(format_args!(
        "{files}: the reads changed while the database's volumes took turns; run again once they are complete"
    ))
}
