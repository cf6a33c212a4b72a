//! `mems`, `ms` and `dump`.

use crate::site::Site;

/// The query is ACGGTCAGTC, an unknown letter, and TTGCATGGA. The first part occurs whole in `a`,
/// and its start on the reverse strand of `longer`; the second occurs in both.
fn site() -> Site {
    let site = Site::new();
    site.write("x.fa", ">a\nTACGGTCAGTCNTTGCATGGA\n>longer name\nCTGACCGTNNTTGCATGGAC\n");
    site.write("q.fa", ">q\nACGGTCAGTCNTTGCATGGA\n>none\nCCCCCCCCCC\n");
    site
}

#[test]
fn super_maximal_matches_are_counted_and_can_be_narrowed() {
    let site = site();
    let mems = |options: &str| site.run(&format!("mems -x x.fa -l 7 q.fa{options}")).lines();
    let all = mems("");
    assert_eq!(all[..2], ["query query_start query_end count target start strand", "q 0 10 1 a 1 +"]);
    assert!(all.len() == 3 && ["q 11 20 2 a 12 +", "q 11 20 2 longer 10 +"].contains(&&*all[2]));
    assert_eq!(mems(" --longest"), all[..2]);
    assert_eq!(mems(" --unique"), all[..2]);
    assert_eq!(mems(" --unique --all")[1..], ["q 0 10 a 1 +"]);
    assert_eq!(mems(" --unique --format paf"), ["q 20 0 10 + a 21 1 11 10 10 255 NH:i:1"]);
}

#[test]
fn all_maximal_matches_come_in_every_format() {
    let site = site();
    let mems = |format: &str| site.run(&format!("mems --all -x x.fa -l 7 q.fa --format {format}")).lines();
    let rows = ["q 0 8 longer 0 -", "q 0 10 a 1 +", "q 11 20 a 12 +", "q 11 20 longer 10 +"];
    assert_eq!(mems("tsv")[0], "query query_start query_end target start strand");
    assert_eq!(mems("tsv")[1..], rows);
    assert_eq!(mems("tsv --strand forward")[1..], rows[1..]);
    assert_eq!(mems("bed"), ["longer 0 8 q 8 -", "a 1 11 q 10 +", "a 12 21 q 9 +", "longer 10 19 q 9 +"]);
    assert_eq!(mems("paf")[0], "q 20 0 8 - longer 20 0 8 8 8 255");
    let mummer = [
        "> q",
        "  a              2         1        10",
        "  a             13        12         9",
        "  longer        11        12         9",
        "> q Reverse",
        "  longer         1         8         8",
        "> none",
        "> none Reverse",
    ];
    assert_eq!(mems("mummer"), mummer);
}

#[test]
fn matching_statistics_are_the_longest_match_at_each_position() {
    let site = Site::new();
    site.write("x.fa", ">t\nAACCAC\n").write("q.fa", ">q\nACCNGGTT\n>empty\n");
    assert_eq!(site.run("ms -x x.fa q.fa").lines(), ["query lengths", "q 3,2,1,0,4,3,2,1", "empty "]);
    assert_eq!(site.run("ms -x x.fa q.fa --strand forward").lines()[1], "q 3,2,1,0,0,0,0,0");
    let rows = site.run("ms -x x.fa q.fa --positions").lines();
    assert_eq!(rows[..3], ["query offset length target start strand", "q 0 3 t 1 +", "q 1 2 t 2 +"]);
    assert_eq!(rows[4..7], ["q 3 0 . . .", "q 4 4 t 0 -", "q 5 3 t 0 -"]);
    assert_eq!(rows.len(), 9);
}

#[test]
fn suffixes_end_at_unknown_letters_and_equal_ones_go_by_position() {
    let site = Site::new();
    let rows = site.write("x.fa", ">a\nACANC\n>b\nCA\n").run("dump -x x.fa").lines();
    assert_eq!(rows, ["target start lcp", "a 2 0", "b 1 1", "a 0 1", "a 4 0", "a 1 1", "b 0 2"]);
}
