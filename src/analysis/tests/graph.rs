use std::collections::{BTreeMap, BTreeSet};

use proptest::prelude::*;

use super::small;
use crate::analysis::*;
use crate::testing::{Case, cases};

/// Each distinct subtree, as its edges' labels and the numbers of the subtrees below them.
type Shapes = BTreeMap<Vec<(Vec<usize>, usize)>, usize>;

/// Builds the suffix tree of what is left of some suffixes, and returns the number of its shape.
fn shape(suffixes: &[&[usize]], shapes: &mut Shapes) -> usize {
    let initials: BTreeSet<usize> = suffixes.iter().filter_map(|suffix| suffix.first().copied()).collect();
    let edge = |initial| {
        let below: Vec<&[usize]> = suffixes.iter().copied().filter(|suffix| suffix[0] == initial).collect();
        let len = (0..below[0].len())
            .take_while(|&at| below.iter().all(|suffix| suffix[at] == below[0][at]))
            .count();
        (
            below[0][..len].to_vec(),
            shape(&below.iter().map(|suffix| &suffix[len..]).collect::<Vec<_>>(), shapes),
        )
    };
    let edges = initials.into_iter().map(edge).collect();
    let next = shapes.len();
    *shapes.entry(edges).or_insert(next)
}

/// Each stretch of known letters with a terminator of its own.
fn terminated(case: &Case) -> Vec<Vec<usize>> {
    let mut strings = Vec::new();
    for record in &case.records {
        let stretches: Vec<&[u8]> = record.split(|&letter| !case.matches(letter, letter)).collect();
        for (_, stretch) in (1..)
            .zip(&stretches)
            .filter(|&(number, stretch)| number == stretches.len() || !stretch.is_empty())
        {
            let symbols = stretch.iter().filter_map(|&letter| case.alphabet.encode(letter)).map(usize::from);
            strings.push(symbols.chain([256 + strings.len()]).collect());
        }
    }
    strings
}

proptest! {
    #![proptest_config(cases(150))]

    #[test]
    fn the_graph_is_the_suffix_tree_with_equal_subtrees_merged(case in small()) {
        let _sizes = case.enter();
        let (index, strings, mut shapes) = (case.index(), terminated(&case), Shapes::new());
        let graph = SubstringGraph::new(&index)?;
        shape(&strings.iter().flat_map(|string| (0..string.len()).map(|start| &string[start..])).collect::<Vec<_>>(), &mut shapes);
        prop_assert_eq!((graph.nodes(), graph.edges()), (shapes.len(), shapes.keys().map(Vec::len).sum()));

        for query in case.queries.iter().chain(&case.records) {
            for pattern in [1, 2, 3, 8, query.len().max(1)].iter().flat_map(|&len| query.chunks(len)) {
                let occurrences = case.occurrences(pattern);
                prop_assert_eq!(graph.contains(pattern), !occurrences.is_empty());
                prop_assert_eq!(graph.locate(pattern), occurrences);
            }
        }
    }
}
