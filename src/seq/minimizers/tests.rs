use std::collections::{BTreeMap, BTreeSet};

use proptest::prelude::*;

use super::kernels::{Portable, SALT};
use super::*;
use crate::seq::{Alphabet, Queries, Strand};
use crate::testing::{Case, back_ends, cases, oriented, schemes};

fn naive_ranks(bases: &[u8], scheme: Scheme) -> Vec<Option<i16>> {
    let number = |bases: &[u8]| {
        let value =
            bases.iter().fold(0, |value, &base| value << 2 | u16::from(Alphabet::Dna.encode(base).unwrap()));
        value << (16 - 2 * bases.len())
    };
    let hash = |anchor: &[u8]| {
        let canonical = number(anchor).min(number(&oriented(anchor, Strand::Reverse)));
        (canonical ^ SALT | 1) as i16
    };
    let rank = |kmer: &[u8]| {
        let middle = &kmer[(scheme.kmer - scheme.anchored()) / 2..];
        (0..scheme.anchors).map(|anchor| hash(&middle[anchor * scheme.window..][..scheme.anchor_len])).min()
    };
    bases.windows(scheme.kmer).map(rank).collect()
}

/// The minimizers of the windows that reach up to `overhang` k-mers past a run of known bases.
pub(crate) fn naive_overhanging(bases: &[u8], scheme: Scheme, overhang: usize) -> BTreeSet<usize> {
    let (mut minimizers, mut start) = (BTreeSet::new(), 0);
    for run in bases.split(|&base| Alphabet::Dna.encode(base).is_none()) {
        let ranks = naive_ranks(run, scheme);
        for end in scheme.window - overhang..=ranks.len() + overhang {
            let window = end.saturating_sub(scheme.window)..end.min(ranks.len());
            let least = window.clone().map(|kmer| ranks[kmer]).min();
            minimizers.extend(window.filter(|&kmer| Some(ranks[kmer]) == least).map(|kmer| start + kmer));
        }
        start += run.len() + 1;
    }
    minimizers
}

/// Each minimizer of known `bases`, with the windows that pick it, by the definition.
pub(crate) fn naive_minimizers(bases: &[u8], scheme: Scheme) -> BTreeMap<usize, Vec<usize>> {
    let ranks = naive_ranks(bases, scheme);
    let mut minimizers = BTreeMap::<usize, Vec<usize>>::new();
    for (start, window) in ranks.windows(scheme.window).enumerate() {
        for offset in (0..scheme.window).filter(|&offset| window.iter().min() == Some(&window[offset])) {
            minimizers.entry(start + offset).or_default().push(start);
        }
    }
    minimizers
}

proptest! {
    #![proptest_config(cases(300))]

    #[test]
    fn blocks_give_the_minimizers_of_the_definition(case in Case::of(&[Alphabet::Dna], 300), scheme in schemes(), back_end in 0..6usize) {
        let (back_ends, all) = (back_ends(), case.records.concat());
        let back_end = back_ends[back_end % back_ends.len()];
        let runs = all.split(|&base| Alphabet::Dna.encode(base).is_none()).filter(|run| run.len() >= scheme.span());
        let runs: Vec<&[u8]> = runs.map(|run| &run[..run.len().min(MAX_WINDOWS)]).collect();
        let (queries, mut block) = (Queries::of(Alphabet::Dna, runs.iter().copied()), Minimizers::with(scheme, back_end));
        let mut found = vec![BTreeMap::new(); runs.len()];
        for run in 0..runs.len() {
            let span = queries.span(run);
            if block.push(queries.packed(), span.start..span.end + 1 - scheme.span(), run) || run + 1 == runs.len() {
                block.select();
                block.for_each(|minimizer| {
                    let start = queries.span(minimizer.owner).start;
                    let windows = Vec::from_iter(block.windows_of(minimizer).map(|window| window - start));
                    assert!(found[minimizer.owner].insert(minimizer.position - start, windows).is_none());
                });
                block.clear();
            }
        }
        for (run, found) in runs.into_iter().zip(found) {
            prop_assert_eq!(&found, &naive_minimizers(run, scheme));
            let mirrored = naive_minimizers(&oriented(run, Strand::Reverse), scheme).into_keys().rev();
            prop_assert!(found.into_keys().eq(mirrored.map(|position| run.len() - scheme.kmer - position)));
        }
    }

    #[test]
    fn a_window_alone_has_a_minimizer_of_the_definition(seed: u64, letters in 1..=4usize, scheme in schemes()) {
        let bases = crate::testing::random_bases(seed, &b"ATCG"[..letters], scheme.span() + 40);
        let (queries, minimizers) = (Queries::of(Alphabet::Dna, [&bases[..]]), naive_minimizers(&bases, scheme));
        for start in 0..=40 {
            prop_assert!(minimizers[&(start + scheme.minimizer_of(queries.packed(), start))].contains(&start));
        }
    }

    #[test]
    fn the_vector_kernels_agree_with_the_portable_ones(words: [u64; 2], len in 1..=8usize, one in any::<[bool; 32]>()) {
        let (one, other) = (one.map(|lane| -i16::from(lane)), std::array::from_fn(|lane| -((words[0] >> lane & 1) as i16)));
        fn results(kernels: impl Kernels, (words, len, one, other): ([u64; 2], usize, &[i16; 32], &[i16; 32])) -> ([i16; 32], Vec<u16>) {
            let mut offsets = [0; 36];
            let count = kernels.list_equal(one, other, 64, &mut offsets);
            (kernels.anchor_hashes(words, len), offsets[..count].to_vec())
        }
        for back_end in back_ends() {
            let input = (words, len, &one, &other);
            prop_assert_eq!(with_kernels!(back_end, |kernels| results(kernels, input)), results(Portable, input));
        }
    }
}

#[test]
fn every_allowed_length_has_a_scheme_that_is_no_denser_than_a_shorter_ones() {
    let schemes: Vec<Scheme> = (24..=100).map(|len| Scheme::sparsest(len).unwrap()).collect();
    assert!(schemes.iter().zip(24..).all(|(scheme, len)| scheme.span() <= len));
    assert!(schemes.is_sorted_by(|one, next| next.density() <= one.density()));
    assert_eq!(schemes[31 - 24], Scheme { kmer: 19, window: 13, anchors: 2, anchor_len: 6 });
}
