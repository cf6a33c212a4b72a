//! Whole occurrences of a library's records that are too short or too simple to hold a match that counts.
//!
//! Such records are adapters and primers, and few. Lowering the least length for their sake would make
//! the index's filter three times as slow, so they get a small table of their own. Any occurrence of
//! 20 bases holds the 12-mer at one of the positions that are multiples of 8, and only those are probed:
//! first by their 8 leading bases, which takes two loads, then by a hash of all 12.

use std::ops::Range;
use std::sync::OnceLock;

use super::rule::Rule;
use crate::index::AnyIndex;
use crate::matching::{DEFAULT_MIN_COMPLEXITY, DEFAULT_MIN_LEN, ExactMatch};
use crate::seq::{Catalog, Packed, Queries, Strand, Strands, Text};

/// A shorter one would turn up by chance in a large sample.
pub(crate) const SHORTEST_OLIGO: usize = 20;

const STRIDE: usize = 8;
const SEED_LEN: usize = 12;
const FILTER_BITS: u32 = 18;

/// An oligo on one strand.
struct Oligo {
    bases: Vec<u8>,
    position: usize,
    strand: Strand,
}

pub(crate) struct Oligos {
    oligos: Vec<Oligo>,
    /// Sorted: a 12-mer, its oligo, and its offset there.
    seeds: Vec<(u32, usize, usize)>,
    /// For every 8-mer, 1 if a seed starts with it.
    starts: Box<[u8; 1 << 16]>,
    /// A bit for the hash of each seed.
    filter: Box<[u32; 1 << (FILTER_BITS - 5)]>,
}

fn pack(bases: &[u8]) -> u32 {
    bases.iter().fold(0, |packed, &base| packed << 2 | u32::from(base))
}

#[inline(always)]
fn slot(seed: u32) -> (usize, u32) {
    let hash = seed.wrapping_mul(0x9e37_79b1) >> (32 - FILTER_BITS);
    (hash as usize >> 5, hash & 31)
}

impl Oligos {
    /// Those that count under a rule: the panel's records that the default rule misses. A rule that was made stricter
    /// is meant as it stands.
    pub(crate) fn of(index: &AnyIndex, rule: Rule) -> Option<&'static Self> {
        static OF_PANEL: [OnceLock<Oligos>; 2] = [const { OnceLock::new() }; 2];
        let is_stricter = rule.min_len > DEFAULT_MIN_LEN || rule.min_complexity > DEFAULT_MIN_COMPLEXITY;
        let counts = |packed: Packed<'_>, run| Rule::of_length(DEFAULT_MIN_LEN).counts(packed, run);
        let make = || Self::new(index.text(), index.catalog(), rule.strands, counts);
        (index.is_panel() && !is_stricter).then(|| OF_PANEL[rule.strands as usize].get_or_init(make))
    }

    /// The runs of known bases, from [`SHORTEST_OLIGO`] on, of each record in which no run `counts`.
    fn new(
        text: &Text,
        catalog: &Catalog,
        strands: Strands,
        counts: impl Fn(Packed<'_>, Range<usize>) -> bool,
    ) -> Self {
        let runs = |record| text.gaps().between(catalog.span(record));
        let missed = (0..catalog.len()).filter(|&record| !runs(record).any(|run| counts(text.packed(), run)));
        let mut oligos = Vec::new();
        for run in missed.flat_map(runs).filter(|run| run.len() >= SHORTEST_OLIGO) {
            let forward = run.clone().map(|position| text.packed().symbol(position));
            for &strand in text.alphabet().strands(strands) {
                let bases = match strand {
                    Strand::Forward => forward.clone().collect(),
                    Strand::Reverse => forward.clone().rev().map(|base| 3 - base).collect(),
                };
                oligos.push(Oligo { bases, position: run.start, strand });
            }
        }
        let (mut seeds, mut starts, mut filter) = (Vec::new(), Box::new([0; _]), Box::new([0; _]));
        for (number, oligo) in oligos.iter().enumerate() {
            // Genomes are full of runs like poly-A, so the seeds come from the oligo's most varied part.
            let variety =
                |part: &[u8]| part.windows(3).fold(0u64, |seen, it| seen | 1 << pack(it)).count_ones();
            let parts = oligo.bases.windows(STRIDE + SEED_LEN - 1).enumerate();
            let (first, part) = parts.max_by_key(|(_, part)| variety(part)).unwrap_or_default();
            for (offset, seed) in (first..).zip(part.windows(SEED_LEN).map(pack)) {
                let (word, bit) = slot(seed);
                filter[word] |= 1 << bit;
                starts[seed as usize >> (2 * (SEED_LEN - STRIDE))] = 1;
                seeds.push((seed, number, offset));
            }
        }
        seeds.sort_unstable();
        Self { oligos, seeds, starts, filter }
    }

    /// Replaces `found` by every occurrence in a batch, with its query: in order, and the longest first.
    fn search(&self, queries: &Queries, found: &mut Vec<(usize, ExactMatch)>) {
        const CHUNK: usize = u64::BITS as usize;
        found.clear();
        let Some(last) = queries.len().checked_sub(1) else { return };
        let (packed, mut query) = (queries.packed(), 0);
        let words = &packed.words()[..queries.span(last).end.div_ceil(32)];
        for (first, chunk) in
            (0..).step_by(CHUNK).zip(bytemuck::cast_slice::<_, [u16; 4]>(words).chunks(CHUNK))
        {
            // One word in twenty passes, which is too many for a branch.
            let passes = |eights: &[u16; 4]| {
                eights.iter().fold(0, |any, &eight| any | self.starts[usize::from(eight)])
            };
            let mut candidates =
                chunk.iter().rfold(0u64, |later, eights| 2 * later + u64::from(passes(eights)));
            while candidates != 0 {
                let word = first + candidates.trailing_zeros() as usize;
                candidates &= candidates - 1;
                let both = u128::from(words[word]) << 64 | u128::from(packed.words()[word + 1]);
                for lane in (0..32).step_by(STRIDE) {
                    let seed = (both << (2 * lane) >> (128 - 2 * SEED_LEN)) as u32;
                    if self.filter[slot(seed).0] >> slot(seed).1 & 1 == 1 {
                        self.verify(queries, seed, 32 * word + lane, &mut query, found);
                    }
                }
            }
        }
        found.sort_by_key(|(query, exact)| (*query, exact.start, std::cmp::Reverse(exact.len)));
    }

    /// `query` moves on to the one that holds `position`.
    #[cold]
    fn verify(
        &self,
        queries: &Queries,
        seed: u32,
        position: usize,
        query: &mut usize,
        found: &mut Vec<(usize, ExactMatch)>,
    ) {
        let first = self.seeds.partition_point(|entry| entry.0 < seed);
        for &(_, number, offset) in self.seeds[first..].iter().take_while(|entry| entry.0 == seed) {
            while *query + 1 < queries.len() && queries.span(*query).end <= position {
                *query += 1;
            }
            let (Oligo { bases, position: target, strand }, span) =
                (&self.oligos[number], queries.span(*query));
            let Some(start) = position.checked_sub(offset).filter(|&start| start >= span.start) else {
                continue;
            };
            let (end, unknown) = (start + bases.len(), queries.unknown(*query));
            let next_unknown = unknown.get(unknown.partition_point(|run| run.end <= start));
            if end <= next_unknown.map_or(span.end, |run| run.start)
                && (start..end).zip(bases).all(|(at, &base)| queries.packed().symbol(at) == base)
            {
                let exact = ExactMatch {
                    start: start - span.start,
                    len: bases.len(),
                    position: *target,
                    strand: *strand,
                };
                found.push((*query, exact));
            }
        }
    }
}

/// One thread's working memory for finding oligos, if there are any to find.
pub(crate) struct OligoFinder<'a> {
    oligos: Option<&'a Oligos>,
    found: Vec<(usize, ExactMatch)>,
    /// Those of `found` that belong to earlier queries.
    passed: usize,
}

impl<'a> OligoFinder<'a> {
    pub(crate) fn new(oligos: Option<&'a Oligos>) -> Self {
        Self { oligos, found: Vec::new(), passed: 0 }
    }

    pub(crate) fn has_oligos(&self) -> bool {
        self.oligos.is_some()
    }

    pub(crate) fn search(&mut self, queries: &Queries) {
        self.passed = 0;
        self.oligos.inspect(|oligos| oligos.search(queries, &mut self.found));
    }

    /// A query's `matches` with its oligos among them. Each query must be asked for, in order.
    #[inline]
    pub(crate) fn beside(
        &mut self,
        matches: impl Iterator<Item = ExactMatch>,
        query: usize,
    ) -> impl Iterator<Item = ExactMatch> {
        let first = self.passed;
        self.passed += self.found[first..].iter().take_while(|(owner, _)| *owner == query).count();
        merged(matches, &self.found[first..self.passed])
    }
}

/// Joins two lists that go from left to right, without any match that lies inside another.
#[inline]
fn merged(
    mut matches: impl Iterator<Item = ExactMatch>,
    mut oligos: &[(usize, ExactMatch)],
) -> impl Iterator<Item = ExactMatch> {
    let (mut held, mut reached) = (None, 0);
    std::iter::from_fn(move || {
        loop {
            let next = held.take().or_else(|| matches.next());
            let exact = match oligos {
                [(_, oligo), rest @ ..]
                    if next.is_none_or(|it| (oligo.start, it.len) < (it.start, oligo.len)) =>
                {
                    (held, oligos) = (next, rest);
                    *oligo
                }
                _ => next?,
            };
            if exact.end() > reached {
                reached = exact.end();
                return Some(exact);
            }
        }
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::seq::{Alphabet, TextBuilder, complement_letter};

    fn reverse_complement(bases: &[u8]) -> Vec<u8> {
        bases.iter().rev().map(|&base| complement_letter(base)).collect()
    }

    proptest! {
        #![proptest_config(crate::testing::cases(500))]

        #[test]
        fn every_whole_occurrence_is_found(
            records in prop::collection::vec("[ACGT]{18,40}|A{18,24}[AC]{0,3}|[ACGT]{19,21}N[ACGT]{19,21}", 1..5),
            reads in prop::collection::vec(prop::collection::vec(("[ACGTN]{0,9}", any::<prop::sample::Index>(), 0..4usize), 0..4), 1..6),
        ) {
            let mut builder = TextBuilder::new(Alphabet::Dna);
            for record in &records {
                builder.begin_record(b"r");
                builder.push_bases(record.as_bytes());
                builder.end_record();
            }
            let (text, catalog) = builder.finish();
            let part = |(filler, record, change): &(String, prop::sample::Index, usize)| {
                let record = record.get(&records).as_bytes();
                let copies = [record.to_vec(), reverse_complement(record), record[1..].to_vec(), record[..record.len() - 1].to_vec()];
                [filler.as_bytes(), &copies[*change]].concat()
            };
            let reads: Vec<Vec<u8>> = reads.iter().map(|parts| parts.iter().flat_map(part).collect()).collect();
            let mut found = Vec::new();
            let queries = Queries::of(Alphabet::Dna, reads.iter().map(Vec::as_slice));
            Oligos::new(&text, &catalog, Strands::Both, |_, _| false).search(&queries, &mut found);

            let mut expected = Vec::new();
            for run in records.iter().flat_map(|record| record.split('N')).filter(|run| run.len() >= SHORTEST_OLIGO) {
                for (strand, oligo) in [(Strand::Forward, run.as_bytes().to_vec()), (Strand::Reverse, reverse_complement(run.as_bytes()))] {
                    for (query, read) in reads.iter().enumerate() {
                        let starts = read.windows(oligo.len()).enumerate().filter(|(_, window)| **window == oligo);
                        expected.extend(starts.map(|(start, _)| (query, start, oligo.len(), strand)));
                    }
                }
            }
            let mut found: Vec<_> = found.iter().map(|(query, exact)| (*query, exact.start, exact.len, exact.strand)).collect();
            found.sort();
            expected.sort();
            prop_assert_eq!(found, expected);
        }
    }

    #[test]
    fn a_match_inside_another_is_dropped() {
        let exact = |(start, len)| ExactMatch { start, len, position: 0, strand: Strand::Forward };
        let oligos = [(0, 20), (10, 20), (10, 31), (45, 40), (90, 20)].map(|stretch| (0, exact(stretch)));
        let all = merged([(10, 35), (50, 31)].into_iter().map(exact), &oligos);
        assert_eq!(Vec::from_iter(all.map(|exact| exact.stretch())), [0..20, 10..45, 45..85, 90..110]);
    }
}
