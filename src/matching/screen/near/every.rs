//! Every place at which some part of a query could have a near match.
//!
//! Screening tries a read's minimizers at a few of their occurrences. This tries every k-mer at all of them, and a
//! seed scores no more in a read than in what the read is from. So once the k-mers that this finds are masked, no
//! part of the query has a near match.

use std::collections::BTreeMap;
use std::ops::Range;

use super::{AHEAD, MIN_SEED_SCORE, fetch_ahead, fetch_text};
use crate::index::AnyIndex;
use crate::matching::DEFAULT_MIN_SCORE;
use crate::matching::align::extension::{QuerySeed, Scoring};
use crate::matching::align::seeds::SeedLister;
use crate::matching::align::worth::{POINT, Worths};
use crate::seq::Queries;

/// Whether a seed leads to a near match is decided within a stretch of this length around it.
pub(crate) const DECIDED_WITHIN: usize = 2 * Worths::TRIAL + 64;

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
        for (number, listed) in seeds.iter().enumerate() {
            fetch_ahead(self.index, rows, &seeds[number..]);
            let seed = QuerySeed {
                queries: queries.packed(),
                position: listed.position,
                kmer,
                score: self.worths.of_seed(queries.packed().word(listed.position), kmer),
                within: queries.span(query),
                unknown: queries.unknown(query),
                enough: (usize::MAX, usize::MAX),
            };
            for row in listed.rows.clone().filter(|_| seed.score >= MIN_SEED_SCORE) {
                if row + AHEAD < listed.rows.end {
                    fetch_text(self.index, rows.position(row + AHEAD));
                }
                let position = rows.position(row);
                if [known, &found].iter().any(|masked| masked.overlaps(&(position..position + kmer))) {
                    continue;
                }
                let Some(strand) = seed.strand_at(text.packed(), position) else { continue };
                let alignment = seed.extend(&self.worths, (text.packed(), text.gaps()), position, strand);
                if alignment.score >= DEFAULT_MIN_SCORE * POINT {
                    found.insert(alignment.target);
                }
            }
        }
        found
    }
}
