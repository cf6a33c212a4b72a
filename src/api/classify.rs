//! Calling reads against a database, by the rule of `sufflow classify`.

use std::borrow::Borrow;
use std::sync::Mutex;

use super::Read;
use crate::database::Database;
use crate::error::{Error, Result};
use crate::matching::classify::call::Unit;
use crate::matching::classify::evidence::tally::{Notes, Tally};
use crate::matching::classify::evidence::verdict::Verdict;
use crate::matching::classify::placement::{POINT, Placements};
use crate::matching::classify::segments::Segments;
use crate::matching::classify::{MinScores, Placer};
use crate::output::composition::{Composition, SpeciesRow};
use crate::seq::{Alphabet, Queries, Strand};
use crate::util::lock;

/// The reads that are packed at a time. It is even, so that mates stay together.
const BATCH: usize = 1 << 10;

/// Bases, perhaps with qualities. Those tell sequencing errors from the differences of a relative.
pub trait AsRead {
    /// The bases.
    fn bases(&self) -> &[u8];

    /// A character for each base, as in FASTQ.
    fn qualities(&self) -> Option<&[u8]> {
        None
    }
}

impl<T: AsRef<[u8]>> AsRead for T {
    fn bases(&self) -> &[u8] {
        self.as_ref()
    }
}

impl AsRead for Read<'_> {
    fn bases(&self) -> &[u8] {
        self.letters
    }

    fn qualities(&self) -> Option<&[u8]> {
        self.qualities
    }
}

/// How reads are called. The defaults are the command's.
#[derive(Debug, Clone, Copy, Default)]
pub struct ClassifyOptions {
    min_score: Option<usize>,
    paired: bool,
}

impl ClassifyOptions {
    /// The least score of a call: 30 by default, and 1 more for each fourfold of the database beyond 3 Gbp.
    pub fn min_score(self, score: usize) -> Self {
        Self { min_score: Some(score.max(1)), ..self }
    }

    /// Whether each read is followed by its mate, with one call for both.
    pub fn paired(self, paired: bool) -> Self {
        Self { paired, ..self }
    }
}

/// The taxon of a read or a pair, and its best alignment: the columns of `--calls`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct TaxonCall<'a> {
    /// NCBI's, or one that was made up for a taxon that has none.
    pub taxid: u32,
    /// The taxon's scientific name.
    pub name: &'a str,
    /// Its rank.
    pub rank: &'a str,
    /// That of the best genome.
    pub score: usize,
    /// The percentage of the aligned bases that agree.
    pub identity: f64,
    /// The first genome with the best score.
    pub genome: &'a str,
    /// The record that holds the alignment.
    pub target: &'a [u8],
    /// Where the alignment starts there, from 0.
    pub start: usize,
    /// Its strand.
    pub strand: Strand,
}

/// The evidence for a species, and its verdict: the columns of `--species`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Species {
    /// NCBI's, or one that was made up for a species that has none.
    pub taxid: u32,
    /// Its scientific name.
    pub name: String,
    /// The reads or pairs that were called as it or below.
    pub reads: usize,
    /// Their percentage of all.
    pub share: f64,
    /// The percentage of their aligned bases that agree.
    pub identity: f64,
    /// The percentage of the genome that they cover.
    pub breadth: f64,
    /// How widely they spread over it, as a share of what as many random reads would.
    pub evenness: f64,
    /// What all that says.
    pub verdict: Verdict,
    /// The species' genome that most of them match best.
    pub genome: String,
}

/// What [`Database::classify`] found.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Classification<'a> {
    /// One for each read or pair; `None` if it is unclassified.
    pub calls: Vec<Option<TaxonCall<'a>>>,
    /// With the most reads first.
    pub species: Vec<Species>,
}

/// Calls the reads of one sample a batch at a time, from any number of threads, and collects their evidence.
///
/// `D` is a reference to a [`Database`], or an `Arc` of one.
pub struct Classifier<D> {
    database: D,
    evidence: Collector,
}

struct Collector {
    min_scores: MinScores,
    unit_len: usize,
    /// With the number of units.
    tally: Mutex<(Tally, usize)>,
}

impl<D: Borrow<Database>> Classifier<D> {
    /// One that has seen no read.
    pub fn new(database: D, options: ClassifyOptions) -> Self {
        Self { evidence: Collector::new(database.borrow(), options), database }
    }

    /// One call for each read, or for each pair.
    pub fn call(&self, reads: &[impl AsRead]) -> Result<Vec<Option<TaxonCall<'_>>>> {
        self.evidence.call(self.database.borrow(), reads)
    }

    /// The species of all reads so far, with the most reads first.
    pub fn species(&self) -> Vec<Species> {
        self.evidence.species(self.database.borrow())
    }
}

impl<D: Borrow<Database>> std::fmt::Debug for Classifier<D> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Classifier").field("database", self.database.borrow()).finish_non_exhaustive()
    }
}

impl Database {
    /// Calls the reads of a whole sample, on the calling thread. A [`Classifier`] takes them in batches.
    ///
    /// All volumes are searched for each read, so they should fit the memory: only the command lets them take turns.
    pub fn classify(&self, reads: &[impl AsRead], options: ClassifyOptions) -> Result<Classification<'_>> {
        let evidence = Collector::new(self, options);
        Ok(Classification { calls: evidence.call(self, reads)?, species: evidence.species(self) })
    }
}

impl Collector {
    fn new(database: &Database, options: ClassifyOptions) -> Self {
        let (min_scores, unit_len) =
            (MinScores::new(options.min_score, database), 1 + usize::from(options.paired));
        Self { min_scores, unit_len, tally: Mutex::new((Tally::new(database), 0)) }
    }

    fn call<'a>(&self, database: &'a Database, reads: &[impl AsRead]) -> Result<Vec<Option<TaxonCall<'a>>>> {
        if !reads.len().is_multiple_of(self.unit_len) {
            return Err(Error::usage("an odd number of reads cannot be pairs: the last has no mate"));
        }
        if reads
            .iter()
            .any(|read| read.qualities().is_some_and(|qualities| qualities.len() != read.bases().len()))
        {
            return Err(Error::usage("a read has not as many qualities as bases"));
        }
        let (mut placer, mut calls) = (Placer::new(database, self.min_scores), Vec::new());
        let (mut queries, mut segments, mut placed, mut notes) =
            (Queries::default(), Segments::default(), Placements::default(), Notes::default());
        for reads in reads.chunks(BATCH) {
            queries.refill(Alphabet::Dna, reads.iter().map(AsRead::bases));
            segments.refill(&queries, self.unit_len);
            placer.place_on_all(&queries, &segments, &mut placed);
            for (number, own) in reads.chunks(self.unit_len).enumerate() {
                let qualities = ([0, 1].map(|mate| own.get(mate)?.qualities()), b'!');
                let unit = Unit {
                    queries: &queries,
                    segments: segments.of(number),
                    placements: placed.of(number),
                    qualities,
                };
                calls.push(unit.call(database, self.min_scores).map(|call| {
                    notes.add(&unit, &call, database);
                    let (taxonomy, (target, start, strand)) =
                        (&database.taxonomy, call.locus(&unit, database));
                    TaxonCall {
                        taxid: taxonomy.taxid(call.taxon),
                        name: taxonomy.name(call.taxon),
                        rank: taxonomy.rank(call.taxon),
                        score: call.score / POINT,
                        identity: call.identity() as f64 / 100.0,
                        genome: &database.genomes[call.best[0].genome as usize].name,
                        target,
                        start,
                        strand,
                    }
                }));
            }
            let (tally, units) = &mut *lock(&self.tally);
            tally.add(&mut notes);
            *units += segments.units();
        }
        Ok(calls)
    }

    fn species(&self, database: &Database) -> Vec<Species> {
        let ((tally, units), mut composition) = (lock(&self.tally).clone(), Composition::default());
        composition.fill_in(tally, units, database);
        let species =
            |SpeciesRow {
                 taxid, name, reads, share, identity, breadth, evenness, verdict, genome, ..
             }| Species {
                taxid,
                name,
                reads,
                share,
                identity,
                breadth,
                evenness,
                verdict,
                genome,
            };
        composition.species.into_iter().map(species).collect()
    }
}
