//! What the seeds of near matches tell of exact ones. Every exact match that counts holds a seed, so where few reads
//! match, most need no second look.

use super::{fetch_ahead, fetch_text};
use crate::index::{AnyIndex, SampledArray};
use crate::matching::ExactMatch;
use crate::matching::align::seeds::NearSeed;
use crate::matching::exact::compact;
use crate::matching::screen::rule::Rule;
use crate::seq::{Queries, Strand, Strands};

/// A seed with more occurrences is left to the search for exact matches, which does not try them all.
const FEW_ROWS: usize = 4;

pub(super) struct SeedSieve<'a> {
    pub(super) index: &'a AnyIndex,
    pub(super) array: SampledArray<'a>,
    pub(super) queries: &'a Queries,
    pub(super) rule: Rule,
}

impl SeedSieve<'_> {
    /// Lists the queries for which one try at one seed gives a match that counts and has `enough` bases, with that
    /// match, and drops their seeds.
    pub(super) fn find_sufficient_matches(
        &self,
        seeds: &mut Vec<NearSeed>,
        enough: usize,
        sufficient: &mut Vec<(usize, ExactMatch)>,
    ) {
        let (mut tries, mut first) = (Vec::new(), 0);
        for query in 0..self.queries.len() {
            let end = self.queries.span(query).end;
            let own = first..first + seeds[first..].iter().take_while(|seed| seed.position < end).count();
            first = own.end;
            // A read of the reference has many seeds, and that with the fewest occurrences is likely from its place.
            if own.len() > 2
                && self.queries.unknown(query).is_empty()
                && let Some(seed) = seeds[own.clone()].iter().min_by_key(|seed| seed.rows.len())
            {
                let position = self.array.rows.position(seed.rows.start);
                fetch_text(self.index, position);
                tries.push((query, own, seed.position, position));
            }
        }
        for (query, own, at, position) in tries {
            let span = self.queries.span(query);
            let is_sufficient = |exact: &ExactMatch| {
                let is_searched = exact.strand == Strand::Forward || self.rule.strands == Strands::Both;
                is_searched && exact.len >= enough && self.rule.counts(self.queries.packed(), exact.stretch())
            };
            if let Some(exact) =
                compact::extend(&self.array, self.queries, at, &span, position).filter(is_sufficient)
            {
                sufficient.push((query, ExactMatch { start: exact.start - span.start, ..exact }));
                seeds[own].iter_mut().for_each(|seed| seed.rows = 0..0);
            }
        }
        seeds.retain(|seed| !seed.rows.is_empty());
    }

    /// For each query, whether it is sure that none of these seeds lies in an exact match of the rule's length.
    pub(super) fn without_exact_matches(&self, seeds: &[NearSeed]) -> Vec<bool> {
        let Self { index, array, queries, rule } = self;
        let (mut without, mut query) = (vec![true; queries.len()], 0);
        for (number, NearSeed { position, rows }) in seeds.iter().enumerate() {
            fetch_ahead(index, array.rows, &seeds[number..]);
            while queries.span(query).end <= *position {
                query += 1;
            }
            // Unknown bases may seem to agree, which errs on the safe side.
            let is_long = |row| {
                compact::extend(array, queries, *position, &queries.span(query), array.rows.position(row))
                    .is_some_and(|exact| exact.len >= rule.min_len)
            };
            without[query] = without[query] && rows.len() <= FEW_ROWS && !rows.clone().any(is_long);
        }
        without
    }
}
