//! The extension as a plain dynamic programme over letters, and the test that holds the kernel to it.

use std::collections::BTreeMap;

use proptest::prelude::*;

use super::band::{BLOCK, CENTRE, MIDDLE};
use super::*;
use crate::matching::align::worth;
use crate::matching::align::worth::Worths;
use crate::seq::{Alphabet, Queries, Text};
use crate::sys::lanes::LANES;
use crate::testing::{Random, cases, oriented, random_bases, worn};

/// What the base at an offset of an arm is worth, with the bases as 0 to 3.
pub(crate) type Worth = fn(&[u8], usize) -> usize;

/// The offsets at which an arm ends in the query and in the target, and its score. Both start with the seed.
pub(crate) fn arm<S: Scoring>(
    query: &[u8],
    target: &[u8],
    kmer: usize,
    worth: Worth,
) -> (usize, usize, usize) {
    let codes = Vec::from_iter(query.iter().map(|&base| Alphabet::Dna.encode(base).unwrap_or(0)));
    let matches = |row: usize, column: usize| {
        let base = |bases: &[u8], at: usize| Alphabet::Dna.encode(*bases.get(at)?);
        base(query, row).is_some() && base(query, row) == base(target, column)
    };
    let goes_on = |row: usize, score: i64| {
        row < query.len() && (score as usize >= S::ESTABLISHED || row - kmer < S::TRIAL)
    };
    let (mut row, mut score) = (kmer, 0);
    while goes_on(row, score) && matches(row, row) {
        (row, score) = (row + 1, score + worth(&codes, row) as i64);
    }

    // The cells of a row by their column: the best score, and the best of those that end with an insertion.
    const DROPPED: i64 = i64::MIN / 2;
    let (open, gap) = (i64::from(S::GAP_OPEN), i64::from(S::GAP_BASE));
    let (mut best, mut first_column) = ((row, row, score), row - CENTRE);
    let mut floor = score - i64::from(S::DROP);
    let settle = |cells: BTreeMap<usize, (i64, i64)>, first_column: usize, floor: i64| {
        let settled = |column: usize| {
            let deleted = cells
                .range(first_column..column)
                .map(|(from, cell)| cell.0 - open - gap * (column - from) as i64);
            let (score, inserted) = cells.get(&column).copied().unwrap_or((DROPPED, DROPPED));
            let score = deleted.fold(score, i64::max);
            (score > floor).then_some((column, (score, if inserted > floor { inserted } else { DROPPED })))
        };
        BTreeMap::from_iter((first_column..first_column + LANES).filter_map(settled))
    };
    let mut cells = settle(BTreeMap::from([(row, (score, DROPPED))]), first_column, floor);
    while goes_on(row, best.2) && !cells.is_empty() {
        for _ in 0..BLOCK {
            let mut next = BTreeMap::<usize, (i64, i64)>::new();
            for (&column, &(score, inserted)) in &cells {
                let step =
                    if matches(row, column) { worth(&codes, row) as i64 } else { -i64::from(S::MISMATCH) };
                next.insert(column + 1, (score + step, DROPPED));
                let (inserted, cell) =
                    (inserted.max(score - open) - gap, next.entry(column).or_insert((DROPPED, DROPPED)));
                *cell = (cell.0.max(inserted), inserted);
            }
            (row, first_column) = (row + 1, first_column + 1);
            cells = settle(next, first_column, floor);
            if let Some((&column, &(score, _))) = cells.iter().rev().max_by_key(|(_, cell)| cell.0)
                && (score > best.2 || (S::TAKES_TIES && score == best.2))
            {
                best = (row, column, score);
            }
        }
        floor = best.2 - i64::from(S::DROP);
        cells.retain(|_, cell| cell.0 > floor);
        if let Some((&column, _)) = cells.iter().rev().max_by_key(|(_, cell)| cell.0)
            && best.2 as usize >= S::ESTABLISHED
            && !MIDDLE.contains(&(column - first_column))
        {
            first_column = column - CENTRE;
            cells.retain(|column, _| (first_column..first_column + LANES).contains(column));
        }
    }
    (best.0, best.1, best.2 as usize)
}

/// The alignment through a k-mer that both sequences have on their forward strands, without the k-mer's own score.
pub(crate) fn extend<S: Scoring>(
    (query, at): (&[u8], usize),
    (target, position): (&[u8], usize),
    kmer: usize,
    worth: Worth,
) -> Alignment {
    let known = |bases: &[u8]| {
        bases.iter().copied().take_while(|&base| Alphabet::Dna.encode(base).is_some()).collect::<Vec<_>>()
    };
    let before = |bases: &[u8], at: usize| oriented(&bases[..at + kmer], Strand::Reverse);
    let right = arm::<S>(&query[at..], &known(&target[position..]), kmer, worth);
    let left = arm::<S>(&before(query, at), &known(&before(target, position)), kmer, worth);
    Alignment {
        query: at + kmer - left.0..at + right.0,
        target: position + kmer - left.1..position + right.1,
        strand: Strand::Forward,
        score: left.2 + right.2,
    }
}

/// Extends a seed between worn copies of its flanks, with every instruction set and on both strands.
pub(crate) fn check<S: Scoring>(
    scoring: &S,
    worth: Worth,
    seed: u64,
    kmer: usize,
) -> Result<(), TestCaseError> {
    let random = &mut Random(seed);
    let letters = [&b"ACGT"[..], b"ACGT", b"AATTTAGC", b"AC"][random.below(4)];
    let mut flank = || {
        let pieces = (0..random.below(5)).map(|_| {
            let unit = random_bases(
                random.below(1 << 30) as u64,
                letters,
                [1, 3, 11, 40, 200, 200][random.below(6)],
            );
            Vec::from_iter(unit.into_iter().cycle().take(random.below(200)))
        });
        let own = Vec::from_iter(pieces).concat();
        let rate = [0, 2, 8, 15, 30][random.below(5)];
        let copy = worn(random, &own, rate);
        // Either may be the one that has unknown bases.
        if random.below(4) == 0 { (copy, own) } else { (own, copy) }
    };
    let (left, right, middle) = (flank(), flank(), random_bases(seed, letters, kmer));
    let (target, query) =
        ([&left.0[..], &middle, &right.0].concat(), [&left.1[..], &middle, &right.1].concat());
    let (position, at) = (left.0.len(), left.1.len());
    let expected = extend::<S>((&query, at), (&target, position), kmer, worth);

    let queries = Queries::of(Alphabet::Dna, [&target[..], &query, &target]);
    let (packed, span) = (queries.packed(), queries.span(1));
    let enough = (usize::MAX, usize::MAX);
    let start = span.start;
    let seed = QuerySeed {
        queries: packed,
        position: start + at,
        kmer,
        score: 0,
        within: span,
        unknown: queries.unknown(1),
        enough,
    };
    for strand in [Strand::Forward, Strand::Reverse] {
        let text = Text::of_dna(&oriented(&target, strand));
        let on_strand = |range: Range<usize>| match strand {
            Strand::Forward => range,
            Strand::Reverse => target.len() - range.end..target.len() - range.start,
        };
        let position = on_strand(position..position + kmer).start;
        prop_assert_eq!(seed.strand_at(text.packed(), position), Some(strand));
        let query = start + expected.query.start..start + expected.query.end;
        let expected =
            Alignment { query, target: on_strand(expected.target.clone()), strand, score: expected.score };
        prop_assert_eq!(&seed.extend(scoring, (text.packed(), text.gaps()), position, strand), &expected);
        let at =
            Occurrence { text: text.packed(), position, strand, known: text.gaps().known_around(position) };
        prop_assert_eq!(&seed.extend_with(Portable, scoring, at), &expected);
    }
    Ok(())
}

proptest! {
    #![proptest_config(cases(600))]

    #[test]
    fn near_matches_are_extended_as_by_the_plain_programme(seed: u64, kmer in prop::sample::select(&[19, 19, 25, 31][..])) {
        check(&Worths::new(), worth::plain::worth, seed, kmer)?;
    }
}
