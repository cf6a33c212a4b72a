//! Every place at which some part of a query could have a near match.
//!
//! Screening tries a read's minimizers at a few of their occurrences. This tries every k-mer at all of them, and a
//! seed scores no more in a read than in what the read is from. So once the k-mers that this finds are masked, no
//! part of the query has a near match.
//!
//! In a tandem repeat that would take the product of both lengths. So a seed that both have over [`MANY`] times is
//! masked wherever the text has it, without a try.

use std::collections::BTreeMap;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::{AHEAD, MIN_SEED_SCORE, fetch_ahead, fetch_text};
use crate::index::AnyIndex;
use crate::matching::DEFAULT_MIN_SCORE;
use crate::matching::align::extension::{QuerySeed, Scoring};
use crate::matching::align::seeds::{NearSeed, SeedLister};
use crate::matching::align::worth::{POINT, Worths};
use crate::seq::Queries;

/// Whether a seed leads to a near match is decided within a stretch of this length around it.
pub(crate) const DECIDED_WITHIN: usize = 2 * Worths::TRIAL + 64;

const MANY: usize = 64;
/// More than a k-mer has rows.
const PRIME: usize = 2_654_435_761;

/// Stretches of a text. Those that touch are joined.
#[derive(Default)]
pub(crate) struct Stretches {
    /// By their starts.
    ends: BTreeMap<usize, usize>,
}

impl Stretches {
    pub(crate) fn overlaps(&self, range: &Range<usize>) -> bool {
        self.ends.range(..range.end).next_back().is_some_and(|(_, &end)| end > range.start)
    }

    /// Returns whether any of it is new.
    pub(crate) fn insert(&mut self, mut range: Range<usize>) -> bool {
        if self.ends.range(..=range.start).next_back().is_some_and(|(_, &end)| end >= range.end) {
            return false;
        }
        while let Some((&start, &end)) =
            self.ends.range(..=range.end).next_back().filter(|it| *it.1 >= range.start)
        {
            self.ends.remove(&start);
            range = start.min(range.start)..end.max(range.end);
        }
        self.ends.insert(range.start, range.end);
        true
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = Range<usize>> {
        self.ends.iter().map(|(&start, &end)| start..end)
    }

    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }
}

/// One thread's working memory for a compact index.
pub(crate) struct EveryNearMatch<'a> {
    index: &'a AnyIndex,
    lister: SeedLister<'a>,
    worths: Worths,
}

impl<'a> EveryNearMatch<'a> {
    pub(crate) fn new(index: &'a AnyIndex) -> Self {
        Self { index, lister: SeedLister::new(index), worths: Worths::new() }
    }

    /// Near matches of a query, by their places in the text. With `known`, they touch the seed of every other.
    pub(crate) fn search(&mut self, queries: &Queries, query: usize, known: &Stretches) -> Stretches {
        let (kmer, text, rows) = (self.lister.scheme.kmer, self.index.text(), self.lister.rows());
        let starts = queries.known(query).map(|run| run.start..(run.end + 1).saturating_sub(kmer));
        self.lister.list_all(queries, starts);
        let (mut found, seeds) = (Stretches::default(), &self.lister.seeds);
        let bases_of = |seed: &NearSeed| queries.packed().word(seed.position) >> (64 - 2 * kmer);
        // For each k-mer with many rows: how often it comes, or 0 once all of those are masked.
        let mut frequent = FxHashMap::<u64, usize>::default();
        seeds
            .iter()
            .filter(|it| it.rows.len() > MANY)
            .for_each(|it| *frequent.entry(bases_of(it)).or_default() += 1);
        let in_both = Vec::from_iter(
            (0..seeds.len())
                .filter(|&it| seeds[it].rows.len() > MANY && frequent[&bases_of(&seeds[it])] > MANY),
        );
        for number in in_both.into_iter().chain(0..seeds.len()) {
            fetch_ahead(self.index, rows, &seeds[number..]);
            let listed = &seeds[number];
            let (first, len, mut once) = (listed.rows.start, listed.rows.len(), 1);
            let count = if len > MANY { frequent.entry(bases_of(listed)).or_default() } else { &mut once };
            let times = std::mem::take(count);
            let seed = QuerySeed {
                queries: queries.packed(),
                position: listed.position,
                kmer,
                score: self.worths.of_seed(queries.packed().word(listed.position), kmer),
                within: queries.span(query),
                unknown: queries.unknown(query),
                enough: (usize::MAX, usize::MAX),
            };
            // In their order along an array, each alignment could mask just one period more than the last.
            let row = |nth: usize| first + if len > MANY { nth * PRIME % len } else { nth };
            for nth in (0..len).take_while(|_| times > 0 && seed.score >= MIN_SEED_SCORE) {
                if nth + AHEAD < len {
                    fetch_text(self.index, rows.position(row(nth + AHEAD)));
                }
                let position = rows.position(row(nth));
                let own = position..position + kmer;
                if known.overlaps(&own) || (times <= MANY && found.overlaps(&own)) {
                    continue;
                }
                let Some(strand) = seed.strand_at(text.packed(), position) else { continue };
                if times > MANY {
                    found.insert(own);
                    continue;
                }
                let alignment = seed.extend(&self.worths, (text.packed(), text.gaps()), position, strand);
                match alignment.score >= DEFAULT_MIN_SCORE * POINT {
                    true => _ = found.insert(alignment.target),
                    false => *count = times,
                }
            }
        }
        found
    }
}
