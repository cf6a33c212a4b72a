mod short_reads;
mod sites;

use std::sync::Arc;

use proptest::prelude::*;

use super::landau_vishkin::landau_vishkin;
use super::*;
use crate::index::Sampling;
use crate::seq::{Alphabet, Strand, Strands, iupac_bases};
use crate::testing::{Case, cases, oriented, samplings};

/// Distance, start, end, strand, and a base for each column.
type Row = (usize, usize, usize, Strand, String);

fn accepts(case: &Case, tolerance: Tolerance, query: u8, text: u8) -> bool {
    match case.alphabet.encode(text) {
        Some(base) if tolerance.iupac && case.alphabet == Alphabet::Dna => {
            iupac_bases(query) >> base & 1 == 1
        }
        _ => case.matches(query, text),
    }
}

/// For each end of a record, its best alignment by the full table: distance, gap bases, start, columns.
fn best_alignments(
    query: &[u8],
    record: &[u8],
    accepts: impl Fn(u8, u8) -> bool,
) -> Vec<(usize, usize, usize, String)> {
    use std::cmp::Reverse;
    let mut table = vec![vec![((0, 0, Reverse(0)), ' '); record.len() + 1]; query.len() + 1];
    for (i, j) in (0..=query.len()).flat_map(|i| (0..=record.len()).map(move |j| (i, j))) {
        let step = |(distance, gaps, start), column| {
            (
                (
                    distance + usize::from(column != '='),
                    gaps + usize::from(matches!(column, 'I' | 'D')),
                    start,
                ),
                column,
            )
        };
        table[i][j] = match (i, j) {
            (0, _) => ((0, 0, Reverse(j)), ' '),
            (_, 0) => step(table[i - 1][0].0, 'I'),
            _ => {
                let straight =
                    step(table[i - 1][j - 1].0, if accepts(query[i - 1], record[j - 1]) { '=' } else { 'X' });
                [straight, step(table[i - 1][j].0, 'I'), step(table[i][j - 1].0, 'D')]
                    .into_iter()
                    .min_by_key(|cell| cell.0)
                    .unwrap()
            }
        };
    }
    let alignment = |end: usize| {
        let (mut i, mut j, mut columns) = (query.len(), end, Vec::new());
        while i > 0 {
            let column = table[i][j].1;
            columns.push(column);
            (i, j) = (i - usize::from(column != 'D'), j - usize::from(column != 'I'));
        }
        let (distance, gaps, _) = table[query.len()][end].0;
        (distance, gaps, j, columns.into_iter().rev().collect())
    };
    (0..=record.len()).map(alignment).collect()
}

fn naive(case: &Case, query: &[u8], tolerance: Tolerance) -> Vec<Row> {
    let (k, accepts) = (tolerance.max_distance, |query, text| accepts(case, tolerance, query, text));
    let (mut rows, mut offset) = (Vec::new(), 0);
    for record in case.records.iter().filter(|_| query.len() > k) {
        for &strand in case.alphabet.strands(tolerance.strands) {
            let query = oriented(query, strand);
            if tolerance.edits {
                let ends = best_alignments(&query, record, accepts);
                for (end, (distance, gaps, start, columns)) in ends.iter().cloned().enumerate() {
                    let beaten = ends.iter().enumerate().any(|(other, rival)| {
                        other.abs_diff(end) <= k && (rival.0, rival.1) < (distance, gaps)
                    });
                    rows.extend((tolerance.all_ends || !beaten).then_some((
                        distance,
                        offset + start,
                        offset + end,
                        strand,
                        columns,
                    )));
                }
                continue;
            }
            for (start, window) in record.windows(query.len()).enumerate() {
                let columns: String = query
                    .iter()
                    .zip(window)
                    .map(|(&query, &text)| if accepts(query, text) { '=' } else { 'X' })
                    .collect();
                rows.push((
                    columns.matches('X').count(),
                    offset + start,
                    offset + start + query.len(),
                    strand,
                    columns,
                ));
            }
        }
        offset += record.len() + 1;
    }
    rows.retain(|row| row.0 <= k);
    rows.sort();
    rows
}

fn row_of(hit: TextHit, cigar: &[(Operation, usize)]) -> Row {
    let columns =
        cigar.iter().flat_map(|&(operation, len)| std::iter::repeat_n(char::from(operation.code()), len));
    (hit.distance, hit.start, hit.end(), hit.strand(), columns.collect())
}

fn fast(
    case: &Case,
    sampling: Option<Sampling>,
    tolerance: Tolerance,
    planning: (f64, f64),
) -> Vec<Vec<Row>> {
    fast_with(case, sampling, tolerance, planning, |_| {})
}

fn fast_with(
    case: &Case,
    sampling: Option<Sampling>,
    tolerance: Tolerance,
    (text_len, scan_weight): (f64, f64),
    adjust: impl FnOnce(&mut HitFinder<'_>),
) -> Vec<Vec<Row>> {
    let (index, mut aligner, mut all) = (case.any_index(sampling), Aligner::default(), Vec::new());
    let mut finder = HitFinder::new(&index, tolerance);
    // Variants of whole windows can be billions, and only the cost of a scan bounds them.
    finder.planner.pretend(text_len, if sampling.is_some() { scan_weight.min(1.0) } else { scan_weight });
    adjust(&mut finder);
    let emit = |_: usize, patterns: &[Pattern<'_>], hits: &mut Hits| {
        let row = |hit: TextHit| row_of(hit, aligner.cigar(&index, patterns, hit));
        all.push(hits.sorted()?.map(Result::unwrap).map(row).collect());
        Ok(())
    };
    finder.search(&case.packed_queries(), |query| &case.queries[query], emit).unwrap();
    all
}

fn tolerances(edits: bool) -> impl Strategy<Value = Tolerance> {
    let distances = prop_oneof![4 => 0..6usize, 1 => 6..14usize];
    (distances, any::<[bool; 2]>(), 0..4).prop_map(move |(max_distance, [all_ends, iupac], strands)| {
        Tolerance {
            max_distance,
            edits,
            all_ends,
            iupac,
            pam: None,
            strands: if strands == 0 { Strands::Forward } else { Strands::Both },
        }
    })
}

/// Pretended sizes that lead to scans, to exact seeds, and to seeds with errors.
fn planning() -> impl Strategy<Value = (f64, f64)> {
    prop::sample::select(&[(1.0, 0.0), (1.0, 1e9), (1e5, 1e9)][..])
}

fn short_or_long() -> impl Strategy<Value = Case> {
    prop_oneof![Case::any(), Case::of(&[Alphabet::Dna], 25)]
}

proptest! {
    #![proptest_config(cases(600))]

    #[test]
    fn mismatch_hits_are_those_of_every_window(case in short_or_long(), tolerance in tolerances(false), planning in planning()) {
        let expected: Vec<_> = case.queries.iter().map(|query| naive(&case, query, tolerance)).collect();
        prop_assert_eq!(fast(&case, None, tolerance, planning), expected);
    }

    #[test]
    fn edit_hits_are_those_of_the_full_table(case in short_or_long(), tolerance in tolerances(true), planning in planning()) {
        let expected: Vec<_> = case.queries.iter().map(|query| naive(&case, query, tolerance)).collect();
        prop_assert_eq!(fast(&case, None, tolerance, planning), expected);
    }

    #[test]
    fn a_compact_index_gives_the_same_hits(case in Case::with_palindromes(120), sampling in samplings(), tolerance in prop_oneof![tolerances(false), tolerances(true)], planning in planning()) {
        let expected: Vec<_> = case.queries.iter().map(|query| naive(&case, query, tolerance)).collect();
        prop_assert_eq!(fast(&case, Some(sampling), tolerance, planning), expected);
    }

    #[test]
    fn the_first_hits_are_those_of_a_full_search(
        case in prop_oneof![Case::dna(), Case::of(&[Alphabet::Dna], 25)],
        sampling in prop::option::weighted(0.3, samplings()),
        tolerance in prop_oneof![tolerances(false), tolerances(true)],
        planning in planning(),
        wanted in 1..4usize,
        cheap in prop::option::weighted(0.7, prop::sample::select(&[0.0, 100.0][..])),
        max_held in prop::option::of(0..6usize),
    ) {
        let found = fast_with(&case, sampling, tolerance, planning, |finder| {
            finder.wanted = Wanted::First(wanted);
            finder.stages.cheap = cheap.unwrap_or(finder.stages.cheap);
            finder.stages.max_held = max_held.unwrap_or(finder.stages.max_held);
        });
        prop_assert_eq!(found.len(), case.queries.len());
        for (query, found) in case.queries.iter().zip(found) {
            let all = naive(&case, query, tolerance);
            let needed = all.get(wanted - 1).map_or(all.len(), |last| all.partition_point(|row| row.0 <= last.0));
            prop_assert!(found.len() >= needed && all.starts_with(&found), "{:?} of {:?}", found, all);
        }
    }

    #[test]
    fn the_search_without_an_index_gives_the_last_row_of_the_table(case in short_or_long(), k in 0..8usize) {
        let (pattern, text) = (&case.queries[0], case.records.concat());
        let table = best_alignments(pattern, &text, |one, other| case.matches(one, other));
        let expected = table.iter().map(|best| best.0).enumerate().filter(|&(_, distance)| distance <= k && pattern.len() > k);
        let found = landau_vishkin(pattern, &text, case.alphabet, k)?;
        prop_assert_eq!(found.iter().map(|end| (end.end, end.distance)).collect::<Vec<_>>(), expected.collect::<Vec<_>>());
    }
}
