//! Calling reads against a database.
//!
//! A read is cut into [segments], whose [seeds] are looked up in each volume. Each occurrence names a [diagonal],
//! on which the segment is aligned. What a read takes from one volume to the next is its [placements](placement): its
//! alignments to the genomes that can still matter. Those give its [call], and the [evidence] for its species.
//!
//! A read's result depends on that read and the database alone. Volumes are always searched in the same order, so it
//! is the same whether they are all in memory or [take turns](turns).

pub(crate) mod call;
mod candidates;
mod crowded;
mod diagonal;
pub(crate) mod evidence;
pub(crate) mod placement;
mod quality;
mod search;
mod seeds;
pub(crate) mod segments;
#[cfg(test)]
mod tests;
pub(crate) mod turns;

use std::ops::Range;

use candidates::Wave;
use placement::Placements;
use search::VolumeSearch;
use seeds::{Seeds, TileSeeder};
use segments::Segments;

use super::DEFAULT_MIN_SCORE;
use crate::database::Database;
use crate::seq::Queries;
use crate::util::interrupt::checkpoint;

/// The segments that are searched side by side, so that their misses of the cache overlap.
const WAVE: usize = 64;
/// The waves that visit one volume before the next. The addresses of its pages then stay in the processor's caches.
const WAVES_AT_ONCE: usize = 32;

/// The least scores, in points.
#[derive(Debug, Clone, Copy)]
pub(crate) struct MinScores {
    /// Of an alignment that counts.
    pub(crate) alignment: usize,
    /// Of all of a read's alignments to its best genome.
    pub(crate) call: usize,
    /// How much further behind the best genome, in halves of a point, others are still kept.
    pub(crate) lead: usize,
}

impl MinScores {
    /// Chance gives one point more for each fourfold of the database.
    pub(crate) fn new(asked: Option<usize>, database: &Database) -> Self {
        const SAFE_UP_TO: usize = 3_000_000_000;
        let fourfolds = (0..).take_while(|power| SAFE_UP_TO << (2 * power) < database.bases()).count();
        let call = asked.unwrap_or(DEFAULT_MIN_SCORE + fourfolds);
        Self { alignment: call.min(DEFAULT_MIN_SCORE + fourfolds), call, lead: 0 }
    }
}

/// One thread's working memory for placing reads on genomes.
pub(crate) struct Placer<'a> {
    database: &'a Database,
    seeder: TileSeeder,
    search: VolumeSearch<'a>,
    /// Those of each wave that is under way.
    waves: Vec<(Seeds, Placements)>,
    /// Those of a wave after one more volume.
    next: Placements,
}

impl<'a> Placer<'a> {
    pub(crate) fn new(database: &'a Database, min_scores: MinScores) -> Self {
        let (search, (waves, next)) = (VolumeSearch::new(database, min_scores), Default::default());
        Self { database, seeder: TileSeeder::new(), search, waves, next }
    }

    /// Replaces `placed` by the placements of each unit on the whole database.
    pub(crate) fn place_on_all(&mut self, queries: &Queries, segments: &Segments, placed: &mut Placements) {
        self.place(queries, segments, 0..self.database.volumes.len(), &Placements::default(), placed);
    }

    /// Replaces `placed` by the placements of each unit after some `volumes`. Those after the volumes before are
    /// `earlier`, unless that is empty.
    pub(crate) fn place(
        &mut self,
        queries: &Queries,
        segments: &Segments,
        volumes: Range<usize>,
        earlier: &Placements,
        placed: &mut Placements,
    ) {
        placed.clear();
        let at_once = if volumes.len() > 1 { WAVES_AT_ONCE } else { 1 };
        self.waves.resize_with(at_once, Default::default);
        for together in Vec::from_iter(segments.waves(WAVE)).chunks(at_once) {
            for (units, (seeds, current)) in together.iter().zip(&mut self.waves) {
                current.clear();
                units
                    .clone()
                    .for_each(|unit| current.push(if earlier.is_empty() { &[] } else { earlier.of(unit) }));
                self.seeder.list(queries, segments, units.clone(), seeds);
            }
            for volume in &self.database.volumes[volumes.clone()] {
                checkpoint();
                for (units, (seeds, current)) in together.iter().zip(&mut self.waves) {
                    let wave =
                        Wave { volume, array: volume.array(), queries, segments, units: units.clone() };
                    self.search.run(&wave, seeds, current, &mut self.next);
                    std::mem::swap(current, &mut self.next);
                }
            }
            self.waves[..together.len()].iter_mut().for_each(|(_, current)| placed.append(current));
        }
    }
}
