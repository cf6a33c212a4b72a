use proptest::prelude::*;

use super::*;
use crate::index::Sampling;
use crate::matching::align::extension::plain;
use crate::matching::align::worth::{self, Worths};
use crate::matching::screen::counted::CountedFinder;
use crate::matching::screen::rule::Rule;
use crate::matching::screen::{Coverage, Detail, Quota, Screener};
use crate::seq::{Alphabet, Strand, naive_overhanging};
use crate::testing::{Case, cases, oriented, random_bases};

fn samplings() -> impl Strategy<Value = Option<Sampling>> {
    prop::option::of(
        prop::sample::select(&[24, 31, 31, 45][..]).prop_map(|len| Sampling::for_min_len(len).unwrap()),
    )
}

fn rule(index: &AnyIndex, min_score: Option<usize>) -> Rule {
    Rule { min_score, ..Rule::of_length(index.min_length().max(31)) }
}

fn coverages(screener: &mut Screener<'_>, reads: &[Vec<u8>], unit_len: usize) -> Vec<Coverage> {
    let mut coverages = Vec::new();
    screener.screen(&Queries::of(Alphabet::Dna, reads.iter().map(Vec::as_slice)), unit_len, &mut coverages);
    coverages
}

/// Whether a seed of the query extends to `min_score`; `None` if one has more occurrences than are tried.
fn has_near_match(case: &Case, query: &[u8], lister: &SeedLister<'_>, min_score: usize) -> Option<bool> {
    let (scheme, kmer) = (lister.scheme, lister.scheme.kmer);
    let targets = case
        .records
        .iter()
        .flat_map(|record| [Strand::Forward, Strand::Reverse].map(|it| oriented(record, it)));
    let targets = Vec::from_iter(targets.map(|target| (naive_overhanging(&target, scheme, 0), target)));
    let mut found = false;
    for at in naive_overhanging(query, scheme, 2 * (scheme.window - 1) / 3) {
        let codes =
            Vec::from_iter(query[at..at + kmer].iter().map(|&base| Alphabet::Dna.encode(base).unwrap()));
        let (own, mut count) = (worth::plain::of_seed(&codes), 0);
        for (minimizers, target) in targets.iter().filter(|_| own >= MIN_SEED_SCORE) {
            for position in (0..target.len()).filter(|&it| target[it..].starts_with(&query[at..at + kmer])) {
                let arms =
                    plain::extend::<Worths>((query, at), (target, position), kmer, worth::plain::worth);
                found |= minimizers.contains(&position) && own + arms.score >= min_score * POINT;
                count += 1;
            }
        }
        if count > OCCURRENCES / 2 {
            return None;
        }
    }
    Some(found)
}

proptest! {
    #![proptest_config(cases(100))]

    #[test]
    fn a_seed_has_the_worth_of_its_bases(seed: u64, letters in prop::sample::select(vec![&b"ACGT"[..], b"AAAAAT", b"CG"]), half in 3..16usize) {
        let bases = random_bases(seed, letters, 40);
        let codes = Vec::from_iter(bases[..2 * half + 1].iter().map(|&base| Alphabet::Dna.encode(base).unwrap()));
        let word = Queries::of(Alphabet::Dna, [&bases[..]]).packed().word(0);
        prop_assert_eq!(Worths::new().of_seed(word, codes.len()), worth::plain::of_seed(&codes));
    }

    #[test]
    fn a_read_without_exact_matches_matches_if_one_of_its_seeds_extends_far_enough(case in Case::worn(), sampling in samplings(), min_score in 25..60usize) {
        let index = case.any_index(sampling);
        let [exact, near] = [None, Some(min_score)].map(|min_score| {
            coverages(&mut Screener::new(&index, rule(&index, min_score), Quota::new(Some(0.0), true), Detail::Score), &case.queries, 1)
        });
        for ((query, exact), near) in case.queries.iter().zip(exact).zip(near) {
            prop_assert!(near.covered >= exact.covered && near.parts & exact.parts == exact.parts);
            prop_assert_eq!(near.near_only, near.matches && !exact.matches);
            prop_assert!(!near.near_only || near.score as usize >= min_score);
            if !exact.matches && let Some(expected) = has_near_match(&case, query, &SeedLister::new(&index), min_score) {
                prop_assert_eq!(near.matches, expected);
            }
        }
    }

    #[test]
    fn calls_depend_neither_on_the_other_reads_nor_on_what_is_asked(
        mut case in Case::worn(), sampling in samplings(), unit_len in 1..=2usize, min_fraction in prop::option::of(0.0..0.9),
    ) {
        case.queries.truncate(case.queries.len() / unit_len * unit_len);
        let (index, quota) = (case.any_index(sampling), Quota::new(min_fraction, true));
        let screener = |detail| Screener::new(&index, rule(&index, Some(30)), quota, detail);
        let expected = coverages(&mut screener(Detail::Score), &case.queries, unit_len);
        for detail in [Detail::Score, Detail::Coverage, Detail::Verdict] {
            let shown = |it: &Coverage| match detail {
                Detail::Score => Coverage { longest_read: it.longest_read % unit_len, ..*it },
                Detail::Coverage => Coverage { longest_read: it.longest_read % unit_len, score: 0, ..*it },
                Detail::Verdict => Coverage { matches: it.matches, near_only: it.near_only, ..Coverage::default() },
            };
            let mut screener = screener(detail);
            // What matched in one batch decides the way that the next is searched.
            for before in [case.records[0].clone(), b"ACGT".to_vec()] {
                for (reads, expected) in case.queries.chunks(unit_len).zip(&expected) {
                    coverages(&mut screener, &[before.clone(), before.clone()], unit_len);
                    prop_assert_eq!(shown(&coverages(&mut screener, reads, unit_len)[0]), shown(expected));
                }
            }
        }
    }

    #[test]
    fn a_read_and_its_reverse_complement_have_the_same_intervals(case in Case::worn(), sampling in samplings()) {
        let index = case.any_index(sampling);
        let [given, turned] = [Strand::Forward, Strand::Reverse].map(|strand| {
            let reads = Vec::from_iter(case.queries.iter().map(|query| oriented(query, strand)));
            let (queries, mut finder) = (Queries::of(Alphabet::Dna, reads.iter().map(Vec::as_slice)), CountedFinder::new(&index, rule(&index, Some(30))));
            let mut counted = finder.search(&queries);
            Vec::from_iter(reads.iter().enumerate().map(|(query, read)| {
                let mut covered = vec![false; read.len()];
                counted.of(query).for_each(|it| covered[it.range].fill(true));
                if strand == Strand::Reverse {
                    covered.reverse();
                }
                (covered, counted.near_facts(query).map(|it| it.score))
            }))
        });
        prop_assert_eq!(given, turned);
    }

    #[test]
    fn near_matches_stay_within_a_record_and_on_the_strands_asked_for(case in Case::worn(), sampling in samplings()) {
        let (index, queries) = (case.any_index(sampling), case.packed_queries());
        let mut finder = CountedFinder::new(&index, Rule { strands: Strands::Forward, ..rule(&index, Some(30)) });
        let mut counted = finder.search(&queries);
        for query in 0..queries.len() {
            for CoveredInterval { range, longest } in counted.of(query) {
                prop_assert!(range.start <= longest.start && longest.stretch().end <= range.end && range.end <= queries.span(query).len());
                prop_assert!(longest.strand == Strand::Forward && index.text().gaps().within(longest.target()).next().is_none());
            }
        }
    }
}
