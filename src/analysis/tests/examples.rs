//! Worked examples with their printed answers. Gusfield counts positions from 1.

use crate::analysis::*;
use crate::util::progress::Reporter;
use crate::{Alphabet, Index, Strands};

fn text(letters: &str) -> Index {
    Index::from_records([("s", letters)], Alphabet::Text).unwrap()
}

fn strings(letters: &str, kind: RepeatKind) -> Vec<(&str, f64)> {
    let found = repeats(&text(letters), kind, 1).unwrap();
    found.iter().map(|repeat| (&letters[repeat.first.start..][..repeat.len], repeat.degree())).collect()
}

fn pairs(letters: &str, min_len: usize) -> Vec<(usize, usize, usize)> {
    let mut found = Vec::new();
    let add = |pair: MaximalPair| found.push((pair.first.start + 1, pair.second.start + 1, pair.len));
    for_each_maximal_pair(&text(letters), min_len, Strands::Both, add).unwrap();
    found.sort_unstable();
    found
}

fn longest_in_all<'a>(sequences: &[&'a str], alphabet: Alphabet) -> Vec<&'a str> {
    let table = common_substrings(sequences, alphabet, Strands::Forward).unwrap();
    let in_all = table.iter().filter(|common| common.k == sequences.len());
    in_all.map(|common| &sequences[common.first.record][common.first.start..][..common.len]).collect()
}

#[test]
fn maximal_pairs_of_gusfield_7_12() {
    assert_eq!(
        pairs("xabcyiiizabcqabcyrxar", 2),
        [(1, 19, 2), (2, 10, 3), (2, 14, 4), (6, 7, 2), (10, 14, 3)]
    );
    assert_eq!(pairs("cxxaxxaxxb", 3), [(2, 5, 5)]);
}

#[test]
fn near_supermaximal_repeats_of_gusfield_7_12_2() {
    // Q stands for alpha.
    let has_alpha = |letters, kind| strings(letters, kind).into_iter().find(|&(string, _)| string == "Q");
    assert_eq!(has_alpha("aQbxQyaQbxQb", RepeatKind::Maximal), Some(("Q", 0.0)));
    assert_eq!(has_alpha("aQbxQyaQbxQb", RepeatKind::NearSupermaximal), None);
    assert_eq!(has_alpha("aQbxQyaQb", RepeatKind::NearSupermaximal), Some(("Q", 1.0 / 3.0)));
    assert_eq!(strings("aQbxQyaQb", RepeatKind::Supermaximal), [("aQb", 1.0)]);
}

#[test]
fn palindromes_of_gusfield_7_11() {
    let whole = |letters: &str, alphabet, max_gap| {
        let index = Index::from_records([("s", letters)], alphabet).unwrap();
        let found = palindromes(&index, Symmetry::Complement, 3, max_gap).unwrap();
        found.iter().find(|found| found.len == letters.len()).map(|found| (found.arm, found.gap))
    };
    assert_eq!(whole("xyaayx", Alphabet::Text, 0), Some((3, 0)));
    assert_eq!(whole("wasitacatisaw", Alphabet::Text, 1), Some((6, 1)));
    assert_eq!(whole("AGCTCGCGAGCT", Alphabet::Dna, 0), Some((6, 0)));
    assert_eq!(whole("TCGACCGGTCGA", Alphabet::Dna, 0), Some((6, 0)));
    assert_eq!(whole("GCCNNNNNGGC", Alphabet::Dna, 5), Some((3, 5)));
    assert_eq!(whole("GCCNNNNNGGC", Alphabet::Dna, 4), None);
}

#[test]
fn longest_common_substrings() {
    assert_eq!(longest_in_all(&["superiorcalifornialives", "sealiver"], Alphabet::Text), ["alive"]);
    assert_eq!(
        longest_in_all(&["TGCTTCTGACTATAATAG", "GCTTCCGGCTCGTATAATGTGTGG"], Alphabet::Dna),
        ["TATAAT"]
    );
    assert_eq!(longest_in_all(&["GATTACA", "TAGACCA", "ATACA"], Alphabet::Dna), ["TA", "AC", "CA"]);
}

#[test]
fn matching_statistics_of_gusfield_7_8_1() {
    let found = lcp_k(b"abcxabcdex", b"wyabcwzqabcdw", 0, Alphabet::Text, Strands::Forward).unwrap();
    assert_eq!((found[0].len, found[4].len), (3, 4));
}

#[test]
fn the_suffix_array_of_forty_bases() {
    let index =
        Index::from_records([("s", "TTGATTACCTTATTTGATCATTACACATTGTACGCTTGTG")], Alphabet::Dna).unwrap();
    let starts = gather(|emit| {
        lcp::for_each_suffix(&index, "test", Reporter::SILENT, |suffix| emit(suffix.position + 1))
    });
    let printed = [
        23, 25, 7, 32, 17, 20, 4, 27, 12, 24, 19, 26, 8, 33, 9, 35, 40, 16, 3, 34, 30, 38, 22, 6, 31, 11, 18,
        39, 15, 2, 29, 37, 21, 5, 10, 14, 1, 28, 36, 13,
    ];
    assert_eq!(starts.unwrap(), printed);
}

#[test]
fn neighbour_joining_recovers_an_additive_tree_and_quotes_names() {
    let distances = Distances::of_rows([
        [0.0, 5.0, 9.0, 9.0, 8.0],
        [5.0, 0.0, 10.0, 10.0, 9.0],
        [9.0, 10.0, 0.0, 8.0, 7.0],
        [9.0, 10.0, 8.0, 0.0, 3.0],
        [8.0, 9.0, 7.0, 3.0, 0.0],
    ]);
    let newick =
        distances.newick(|leaf| ["a", "b", "it's", "d_1", "e:(x)"][leaf].into()).replace(".000000", "");
    assert_eq!(newick, "(((a:2,b:3):3,'it''s':4):2,'d_1':2,'e:(x)':1);\n");
    let two = Distances::of_rows([[0.0, 1.0], [1.0, 0.0]]);
    assert_eq!(two.newick(|leaf| leaf.to_string()), "(0:0.500000,1:0.500000);\n");
}
