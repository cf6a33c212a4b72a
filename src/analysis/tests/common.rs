use std::collections::{BTreeMap, BTreeSet};

use proptest::prelude::*;

use super::{any_strands, small};
use crate::analysis::common::for_each_common;
use crate::analysis::members::Members;
use crate::analysis::*;
use crate::seq::Strands;
use crate::testing::{Case, cases, oriented};

/// Each string, one with its reverse complement on both strands, with its first occurrence and its records.
fn substrings(case: &Case, strands: Strands) -> Vec<(usize, Location, BTreeSet<usize>)> {
    let mut all = BTreeMap::<Vec<Option<u8>>, (Location, BTreeSet<usize>)>::new();
    for location in case.locations() {
        let bases = case.from(location);
        for len in 1..=case.agreed(bases, bases) {
            let symbols = |&strand| {
                oriented(&bases[..len], strand).iter().map(|&base| case.alphabet.encode(base)).collect()
            };
            let key = case.alphabet.strands(strands).iter().map(symbols).min().unwrap();
            all.entry(key).or_insert((location, BTreeSet::new())).1.insert(location.record);
        }
    }
    all.into_iter().map(|(string, (first, records))| (string.len(), first, records)).collect()
}

proptest! {
    #![proptest_config(cases(120))]

    #[test]
    fn the_table_has_every_longest_string_once(mut case in small(), strands in any_strands(), two in any::<bool>()) {
        let _sizes = case.enter();
        case.records.push(case.queries[0].clone());
        case.records.drain(..if two { case.records.len() - 2 } else { 0 });
        let (strings, mut expected) = (substrings(&case, strands), Vec::new());
        for k in 2..=case.records.len() {
            let shared = strings.iter().filter(|(.., records)| records.len() >= k);
            let longest = shared.clone().map(|&(len, ..)| len).max();
            expected.extend(shared.filter(|&&(len, ..)| Some(len) == longest).map(|&(len, first, _)| CommonSubstring { k, first, len }));
        }
        expected.sort();
        prop_assert_eq!(&common_substrings(&case.records, case.alphabet, strands)?, &expected);

        expected.dedup_by_key(|common| common.k);
        let members = Members::of(&case.records, case.alphabet);
        prop_assert_eq!(gather(|emit| for_each_common(&members, strands, false, case.limits(), emit))?, expected);
    }

    #[test]
    fn each_pair_gets_a_longest_string_and_its_places(case in small(), strands in any_strands()) {
        let _sizes = case.enter();
        let mut longest = BTreeMap::new();
        for (len, _, records) in substrings(&case, strands) {
            for pair in records.iter().flat_map(|&one| records.range(one + 1..).map(move |&other| (one, other))) {
                longest.entry(pair).and_modify(|longest: &mut usize| *longest = len.max(*longest)).or_insert(len);
            }
        }
        let found = pairwise_common_substrings(&case.records, case.alphabet, strands)?;
        for pair in &found {
            prop_assert!(case.occurs_at(&oriented(&case.from(pair.first)[..pair.len], pair.strand), pair.second));
        }
        let lens: Vec<_> = found.iter().map(|pair| ((pair.first.record, pair.second.record), pair.len)).collect();
        prop_assert_eq!(lens, Vec::from_iter(longest));
    }
}
