use std::collections::{BTreeMap, BTreeSet};

use proptest::prelude::*;

use super::{any_strands, small};
use crate::analysis::lcp::for_each_suffix;
use crate::analysis::repeats::for_each_repeat;
use crate::analysis::*;
use crate::seq::{Strand, Strands, complement_letter};
use crate::testing::{Case, cases, oriented};
use crate::util::progress::Reporter;

fn naive_pairs(case: &Case, min_len: usize, strands: Strands) -> Vec<MaximalPair> {
    let mut pairs = Vec::new();
    for &strand in case.alphabet.strands(strands) {
        for (record, bases) in case.records.iter().map(|bases| oriented(bases, strand)).enumerate() {
            for (first, offset) in
                case.locations().flat_map(|first| (0..bases.len()).map(move |offset| (first, offset)))
            {
                let before = first.start.checked_sub(1).map(|start| case.records[first.record][start]);
                if offset > 0 && before.is_some_and(|before| case.matches(before, bases[offset - 1])) {
                    continue;
                }
                let len = case.agreed(case.from(first), &bases[offset..]);
                let start = if strand == Strand::Forward { offset } else { bases.len() - offset - len };
                let second = Location { record, start };
                pairs.extend((len >= min_len && first < second).then_some(MaximalPair {
                    first,
                    second,
                    len,
                    strand,
                }));
            }
        }
    }
    pairs.sort();
    pairs
}

/// The occurrences of each maximal repeat, by its first occurrence and length.
fn naive_maximal(case: &Case) -> BTreeMap<(Location, usize), Vec<Location>> {
    let strings: BTreeSet<&[u8]> = naive_pairs(case, 1, Strands::Forward)
        .iter()
        .map(|pair| &case.from(pair.first)[..pair.len])
        .collect();
    let occurrences = strings.into_iter().map(|string| (string.len(), case.occurrences(string)));
    occurrences.map(|(len, occurrences)| ((occurrences[0], len), occurrences)).collect()
}

proptest! {
    #![proptest_config(cases(150))]

    #[test]
    fn the_stream_has_each_rows_lcp(case in Case::any()) {
        let _sizes = case.enter();
        let (index, mut before, mut rows) = (case.index(), &[][..], 0);
        for_each_suffix(&index, "test", Reporter::SILENT, |suffix| {
            let bases = case.from(Location::of(index.catalog(), suffix.position));
            assert_eq!((suffix.len, suffix.lcp), (case.agreed(bases, bases), case.agreed(bases, before)));
            assert_eq!(suffix.position, index.rows().position(rows));
            (before, rows) = (bases, rows + 1);
            Ok(())
        })?;
        prop_assert_eq!(rows, index.rows().len());
    }

    #[test]
    fn repeats_are_those_of_the_definitions(case in small(), min_len in 1..6usize) {
        let _sizes = case.enter();
        let (index, maximal) = (case.index(), naive_maximal(&case));
        // For each position, how far the maximal repeats that start there and before it reach.
        let (mut own, mut earlier) = (BTreeMap::new(), BTreeMap::new());
        for (&(_, len), occurrences) in &maximal {
            for &occurrence in occurrences {
                own.entry(occurrence).and_modify(|longest: &mut usize| *longest = len.max(*longest)).or_insert(len);
                for inside in 1..len {
                    let reach = earlier.entry(Location { start: occurrence.start + inside, ..occurrence }).or_insert(0);
                    *reach = (len - inside).max(*reach);
                }
            }
        }
        for kind in [RepeatKind::Maximal, RepeatKind::NearSupermaximal, RepeatKind::Supermaximal] {
            let mut expected = Vec::new();
            for (&(first, len), occurrences) in maximal.iter().filter(|((_, len), _)| *len >= min_len) {
                let is_witness = |occurrence: &&Location| own[*occurrence] == len && earlier.get(*occurrence).is_none_or(|&reach| reach < len);
                let witnesses = occurrences.iter().filter(is_witness).count();
                if witnesses >= [0, 1, occurrences.len()][kind as usize] {
                    expected.extend(occurrences.iter().map(|&occurrence| (first, len, occurrences.len(), witnesses, occurrence)));
                }
            }
            let mut found = Vec::new();
            for_each_repeat(&index, kind, min_len, true, case.limits(), &mut |repeat, occurrence| {
                found.push((repeat.first, repeat.len, repeat.count, repeat.witnesses, occurrence));
                Ok(())
            })?;
            prop_assert_eq!(found, expected, "{:?}", kind);
        }
    }

    #[test]
    fn pairs_are_listed_and_counted_once_each(case in Case::any(), min_len in 3..12usize, strands in any_strands()) {
        let _sizes = case.enter();
        let (index, mut found) = (case.index(), Vec::new());
        for_each_maximal_pair(&index, min_len, strands, |pair| found.push(pair))?;
        found.sort();
        prop_assert_eq!(count_maximal_pairs(&index, min_len, strands)?, found.len() as u128);
        prop_assert_eq!(found, naive_pairs(&case, min_len, strands));
    }

    #[test]
    fn tandems_are_the_maximal_stretches_of_each_period(case in Case::any(), min_len in 1..12usize) {
        let _sizes = case.enter();
        let mut shortest = BTreeMap::new();
        for location in case.locations() {
            let (bases, before) = (case.from(location), case.records[location.record][..location.start].last());
            for period in 1..=bases.len() / 2 {
                if before.is_none_or(|&before| !case.matches(before, bases[period - 1])) {
                    let len = period + case.agreed(bases, &bases[period..]);
                    if len >= min_len.max(2 * period) {
                        shortest.entry((location, len)).or_insert(period);
                    }
                }
            }
        }
        let expected: Vec<_> = shortest.into_iter().map(|((location, len), period)| Tandem { location, len, period }).collect();
        prop_assert_eq!(tandems(&case.index(), min_len)?, expected);
    }

    #[test]
    fn palindromes_are_the_arms_around_each_spacer(
        case in Case::any(),
        mirror in any::<bool>(),
        min_arm in prop::sample::select(&[1, 2, 3, 5, 9, 33][..]),
        max_gap in prop::sample::select(&[0, 1, 2, 7, 40][..]),
    ) {
        let _sizes = case.enter();
        let complemented = !mirror && case.alphabet.strands(Strands::Both).len() == 2;
        let pair = |one: u8, other: u8| case.matches(if complemented { complement_letter(one) } else { one }, other);
        let mut expected = Vec::new();
        for Location { record, start } in case.locations() {
            let (left, rest) = case.records[record].split_at(start);
            for gap in (0..rest.len().min(max_gap + 1)).filter(|&gap| gap < 2 || !pair(rest[0], rest[gap - 1])) {
                let arm = left.iter().rev().zip(&rest[gap..]).take_while(|&(&one, &other)| pair(one, other)).count();
                let location = Location { record, start: start - arm };
                expected.extend((arm >= min_arm).then_some(Palindrome { location, len: 2 * arm + gap, arm, gap }));
            }
        }
        expected.sort();
        let symmetry = if mirror { Symmetry::Mirror } else { Symmetry::Complement };
        prop_assert_eq!(palindromes(&case.index(), symmetry, min_arm, max_gap)?, expected);
    }
}
