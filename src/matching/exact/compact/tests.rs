use proptest::prelude::*;

use super::walk::CompactWalker;
use crate::index::Suffixes;
use crate::matching::exact::mems::for_each_mem;
use crate::matching::exact::naive;
use crate::matching::exact::smems::{SmemFinder, SmemOptions};
use crate::matching::exact::task::{MatchTask, Span};
use crate::seq::{Alphabet, Strands};
use crate::testing::{Case, cases, oriented, samplings};

fn strands() -> impl Strategy<Value = Strands> {
    prop::sample::select(&[Strands::Both, Strands::Both, Strands::Forward][..])
}

/// What is added to an index's least length.
fn longer() -> impl Strategy<Value = usize> {
    prop_oneof![Just(0), 0..30usize]
}

proptest! {
    #![proptest_config(cases(600))]

    #[test]
    fn super_maximal_matches_are_those_of_brute_force(case in Case::with_palindromes(120), sampling in samplings(), longer in longer(), strands in strands(), counts: bool) {
        let (index, queries, min_len) = (case.compact_index(sampling), case.packed_queries(), sampling.min_len + longer);
        let mut finder = SmemFinder::of_long_matches(&index, SmemOptions { counts, ..SmemOptions::new(min_len, strands) });
        let mut smems = finder.search(&queries);
        for (number, query) in case.queries.iter().enumerate() {
            let (all, found) = (naive::mems(&case, query, min_len, strands), Vec::from_iter(smems.of(number)));
            prop_assert_eq!(Vec::from_iter(found.iter().map(|smem| smem.exact.stretch())), naive::outermost(&all));
            for smem in found {
                prop_assert!(all.contains(&smem.exact));
                prop_assert!(!counts || smem.count == all.iter().filter(|mem| mem.stretch() == smem.exact.stretch()).count());
            }
        }
    }

    #[test]
    fn all_maximal_matches_are_those_of_brute_force(case in Case::with_palindromes(120), sampling in samplings(), longer in longer(), strands in strands()) {
        let (min_len, mut found) = (sampling.min_len + longer, vec![Vec::new(); case.queries.len()]);
        for_each_mem(&case.compact_index(sampling), &case.packed_queries(), min_len, strands, |query, mem| {
            found[query].push(mem);
            Ok(())
        })?;
        for (query, found) in case.queries.iter().zip(found) {
            prop_assert_eq!(found, naive::mems(&case, query, min_len, strands));
        }
    }
}

proptest! {
    #![proptest_config(cases(150))]

    /// These spans are not cut into windows, and some need their seeds listed several times.
    #[test]
    fn walks_over_long_spans_find_what_the_full_index_does(case in Case::with_palindromes(1500), sampling in samplings(), longer in longer(), counts: bool) {
        let (full, compact, queries) = (case.index(), case.compact_index(sampling), case.packed_queries());
        let Suffixes::Sampled(array) = compact.suffixes() else { panic!() };
        let (min_len, strands) = (sampling.min_len + longer, Alphabet::Dna.strands(Strands::Both));
        let task = MatchTask { queries: &queries, strands, min_len, counts, min_complexity: 0, enough: None, whole_below: usize::MAX };
        let mut finder = SmemFinder::new(&full, SmemOptions { counts, ..SmemOptions::new(min_len, Strands::Both) });
        let (mut smems, mut walker) = (finder.search(&queries), CompactWalker::new(sampling.scheme));
        for (owner, query) in case.queries.iter().enumerate() {
            let spans = Vec::from_iter(queries.known(owner).filter(|run| run.len() >= min_len).map(|range| Span { range, owner }));
            let mut found = walker.solve(&array, &task, &spans);
            found.iter_mut().for_each(|smem| smem.exact.start -= queries.span(owner).start);
            found.sort_by_key(|smem| smem.exact.start);
            let describe = |smem: crate::matching::exact::smems::Smem| (smem.exact.stretch(), counts.then_some(smem.count));
            prop_assert_eq!(Vec::from_iter(found.iter().copied().map(describe)), Vec::from_iter(smems.of(owner).map(describe)));
            for exact in found.into_iter().map(|smem| smem.exact) {
                let bases = oriented(&query[exact.stretch()], exact.strand).into_iter().map(|base| Alphabet::Dna.encode(base));
                prop_assert!(bases.eq((exact.position..).take(exact.len).map(|position| full.text().symbol(position))));
            }
        }
    }
}
