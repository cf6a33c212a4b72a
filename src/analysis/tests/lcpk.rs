use proptest::prelude::*;

use super::{any_strands, small};
use crate::analysis::distance::MethodChooser;
use crate::analysis::lcpk::search::LcpkSearcher;
use crate::analysis::lcpk::{MemberPair, PairMethod};
use crate::analysis::members::Members;
use crate::analysis::*;
use crate::seq::{Alphabet, Strand, Strands};
use crate::testing::{Case, LIMITS, cases, oriented, random_bases};

/// The bases from the start of both up to mismatch k + 1.
fn extension(case: &Case, one: &[u8], other: &[u8], k: usize) -> usize {
    let mut mismatches =
        one.iter().zip(other).enumerate().filter(|&(_, (&one, &other))| !case.matches(one, other));
    mismatches.nth(k).map_or(one.len().min(other.len()), |(offset, _)| offset)
}

fn naive(case: &Case, query: &[u8], records: &[Vec<u8>], k: usize, strands: Strands) -> Vec<usize> {
    let on = |&strand| records.iter().map(move |record| oriented(record, strand));
    let targets: Vec<Vec<u8>> = case.alphabet.strands(strands).iter().flat_map(on).collect();
    let suffixes = || targets.iter().flat_map(|target| (0..target.len()).map(|start| &target[start..]));
    let longest =
        |start| suffixes().map(|suffix| extension(case, &query[start..], suffix, k)).max().unwrap_or(0);
    (0..query.len()).map(longest).collect()
}

/// Holds the lengths to the naive ones, and each occurrence to its length.
fn check(case: &Case, query: &[u8], records: &[Vec<u8>], k: usize, strands: Strands, found: &[LongestMatch]) {
    assert_eq!(
        found.iter().map(|found| found.len).collect::<Vec<_>>(),
        naive(case, query, records, k, strands)
    );
    for (offset, &LongestMatch { len, place }) in found.iter().enumerate() {
        assert_eq!(place.is_some(), len > 0);
        if let Some((Location { record, start }, strand)) = place {
            let target = oriented(&records[record][start..start + len], strand);
            assert_eq!(extension(case, &query[offset..], &target, k), len, "at {offset}");
        }
    }
}

fn naive_distance(case: &Case, members: [&[Vec<u8>]; 2], k: usize, strands: Strands) -> Option<f64> {
    let one_way = |x: &[Vec<u8>], y: &[Vec<u8>]| {
        let [x_len, y_len] = [x, y].map(|member| member.concat().len() as f64);
        let shared: usize = x.iter().flat_map(|record| naive(case, record, y, k, strands)).sum();
        let suffixes = x.iter().flat_map(|record| (0..record.len()).map(|start| &record[start..]));
        let own: usize = suffixes.map(|suffix| extension(case, suffix, suffix, k)).sum();
        (shared > 0).then(|| y_len.log10() / (shared as f64 / x_len) - x_len.log10() / (own as f64 / x_len))
    };
    Some(((one_way(members[0], members[1])? + one_way(members[1], members[0])?) / 2.0).max(0.0))
}

fn any_k() -> impl Strategy<Value = usize> {
    prop::sample::select(&[0, 1, 1, 2, 2, 3, 4, 7][..])
}

proptest! {
    #![proptest_config(cases(200))]

    #[test]
    fn the_table_and_the_recursion_give_each_longest_match(case in Case::any(), k in 0..5usize, strands in any_strands()) {
        let _sizes = case.enter();
        let (x, y) = (case.queries[0].clone(), [case.records.concat()]);
        let members = Members::of(&[&x, &y[0]], case.alphabet);
        for method in [PairMethod::Table, PairMethod::Recursion] {
            check(&case, &x, &y, k, strands, &MemberPair { members: &members, pair: [0, 1], k, strands, sizes: case.tuning.sizes }.matches(method)?);
        }
    }

    #[test]
    fn the_search_gives_each_longest_match(case in Case::any(), k in any_k(), strands in any_strands()) {
        let _sizes = case.enter();
        let (index, queries) = (case.index(), case.packed_queries());
        let searcher = LcpkSearcher::without_table(&index, k, strands, case.limits())?;
        let mut worker = searcher.worker(&index);
        for (number, query) in case.queries.iter().enumerate().take(2) {
            let found: Vec<_> = worker.statistics(&queries, number).map(|found| LongestMatch::of(&index, found)).collect();
            check(&case, query, &case.records, k, strands, &found);
        }
        check(&case, &case.queries[0], &case.records, k, strands, &lcp_k_in_index(&index, &case.queries[0], k, strands)?);
    }

    #[test]
    fn every_method_gives_the_distance_of_the_formula(mut case in small(), k in any_k(), strands in any_strands()) {
        let _sizes = case.enter();
        let (first, second) = (case.records.clone(), case.queries.clone());
        case.records.extend(second.clone());
        let (text, catalog) = case.text();
        let members = Members::new(text, catalog, vec![first.len(), case.records.len()]);
        let expected = naive_distance(&case, [&first, &second], k, strands);
        let distance = |method| {
            let matrix = MethodChooser::new(&members, k, strands, method, case.limits()).unwrap().run(&[vec![], vec![]]);
            matrix.ok().map(|matrix| matrix.rows().next().unwrap()[1])
        };
        for method in [Method::Auto, Method::Table, Method::Recursive, Method::Search] {
            prop_assert_eq!(distance(method), expected, "{:?}", method);
        }
        // A trial of the search that is given up at once, and one that never is.
        for share in [0.0, 1e30] {
            let mut plan = MethodChooser::new(&members, k, strands, Method::Auto, case.limits())?;
            (plan.trial.min_seconds, plan.trial.share) = (0.0, share);
            let matrix = plan.run(&[vec![], vec![]]).ok();
            prop_assert_eq!(matrix.map(|matrix| matrix.rows().next().unwrap()[1]), expected);
        }
        if k == 0 {
            prop_assert_eq!(distance(Method::Heuristic), expected);
        }
        prop_assert!(distance(Method::Heuristic).is_none_or(|heuristic| Some(heuristic) >= expected));
    }
}

/// Only a reference of some size is searched with errors in the pieces, and needs its patches.
#[test]
fn the_search_agrees_with_the_table_on_a_reference_full_of_unknown_bases() {
    let bases = [&b"ACGT".repeat(12)[..], b"N"].concat();
    let (reference, query) = (random_bases(1, &bases, 60_000), random_bases(2, &bases, 600));
    let index = crate::Index::from_records([("s", &reference)], Alphabet::Dna).unwrap();
    let (members, queries) = (
        Members::of(&[&query, &reference], Alphabet::Dna),
        crate::seq::Queries::of(Alphabet::Dna, [&query[..]]),
    );
    for k in 1..=5 {
        let table =
            MemberPair { members: &members, pair: [0, 1], k, strands: Strands::Both, sizes: LIMITS.sizes }
                .matches(PairMethod::Table)
                .unwrap();
        let searcher = LcpkSearcher::without_table(&index, k, Strands::Both, LIMITS).unwrap();
        let lens: Vec<usize> =
            searcher.worker(&index).statistics(&queries, 0).map(|found| found.len).collect();
        assert_eq!(lens, table.iter().map(|found| found.len).collect::<Vec<_>>(), "k = {k}");
    }
}

#[test]
fn the_heuristic_is_exact_where_the_longest_exact_matches_lead_on() {
    let x = random_bases(3, b"ACGT", 3000);
    let mut y = x.clone();
    (150..3000).step_by(300).for_each(|at| y[at] = if y[at] == b'A' { b'C' } else { b'A' });
    let pair = [x, oriented(&y, Strand::Reverse)];
    let distance = |k, method| {
        distances(&pair, k, Alphabet::Dna, Strands::Both, method).unwrap().rows().next().unwrap()[1]
    };
    let (exact, heuristic) = (distance(2, Method::Auto), distance(2, Method::Heuristic));
    assert!(exact <= heuristic && heuristic < 1.1 * exact && heuristic < distance(0, Method::Auto) / 2.0);
}

#[test]
fn the_table_widens_its_lengths_as_they_overflow() {
    let x = random_bases(4, b"ACGT", 600);
    let members = Members::of(&[&x, &x], Alphabet::Dna);
    let found =
        MemberPair { members: &members, pair: [0, 1], k: 1, strands: Strands::Both, sizes: LIMITS.sizes }
            .matches(PairMethod::Table)
            .unwrap();
    assert!(found.iter().map(|found| found.len).eq((1..=600).rev()));
}

#[test]
fn the_table_agrees_with_the_recursion_across_its_strips() {
    let y = random_bases(5, b"AACGT", 8000);
    let members = Members::of(&[&[&y[3300..3600], &y[6800..7000]].concat(), &y], Alphabet::Dna);
    let pair =
        MemberPair { members: &members, pair: [0, 1], k: 2, strands: Strands::Both, sizes: LIMITS.sizes };
    let lens = |method| Vec::from_iter(pair.matches(method).unwrap().iter().map(|found| found.len));
    assert_eq!(lens(PairMethod::Table), lens(PairMethod::Recursion));
    assert_eq!(pair.sums(PairMethod::Table).unwrap(), pair.sums(PairMethod::Recursion).unwrap());
}
