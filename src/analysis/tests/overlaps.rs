use proptest::prelude::*;

use super::any_strands;
use crate::analysis::*;
use crate::seq::Strands;
use crate::testing::{Case, Random, cases, oriented};

proptest! {
    #![proptest_config(cases(300))]

    /// Short overlaps and deep coverage take the whole suffix array, and the rest the candidates alone.
    #[test]
    fn overlaps_are_those_of_trying_every_length(
        case in Case::any(),
        strands in any_strands(),
        all in any::<bool>(),
        min_len in prop::sample::select(&[1, 2, 5, 12, 40][..]),
        sampled in 0..25usize,
    ) {
        let _sizes = case.enter();
        let (genome, mut random, mut reads) = (case.records.concat(), Random(7), case.records.clone());
        for _ in 0..sampled {
            let start = random.below(genome.len() + 1);
            let read = &genome[start..genome.len().min(start + random.below(90))];
            let either = case.alphabet.strands(Strands::Both);
            reads.push(oriented(read, either[random.below(either.len())]));
        }
        let (searched, mut expected) = (case.alphabet.strands(strands), Vec::new());
        for (a, b) in (0..reads.len()).flat_map(|a| (0..reads.len()).map(move |b| (a, b))) {
            if a == b || (a > b && searched.len() == 2) {
                continue;
            }
            for (&a_strand, &b_strand) in searched.iter().flat_map(|one| searched.iter().map(move |other| (one, other))) {
                let (first, second) = (oriented(&reads[a], a_strand), oriented(&reads[b], b_strand));
                let lens = (min_len..=first.len()).rev().filter(|&len| case.agreed(&first[first.len() - len..], &second) == len);
                expected.extend(lens.take(if all { usize::MAX } else { 1 }).map(|len| Overlap { a, b, len, a_strand, b_strand }));
            }
        }
        let (kind, mut found) = (if all { OverlapKind::All } else { OverlapKind::Longest }, Vec::new());
        for_each_overlap(&reads, case.alphabet, strands, kind, min_len, |overlap| found.push(overlap))?;
        prop_assert_eq!(found, expected);
    }
}
