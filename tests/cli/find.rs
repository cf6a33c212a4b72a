//! The options of `find`, and its tabular formats.

use crate::sequences::{dna, fasta, hits, mutated, record, reverse_complement};
use crate::site::{Site, lines};

/// `q.fa` holds `q`, which occurs twice exactly and once with a mismatch, and two queries without hits.
pub fn with_repeats() -> (Site, String) {
    let (site, query) = (Site::new(), dna(3, 40));
    let one = [dna(4, 100), mutated(&query, 7), dna(5, 60), reverse_complement(&query)].concat();
    site.write("x.fa", fasta(&[record("one", one), record("two x", dna(6, 10) + &query + &dna(7, 50))]));
    site.write(
        "q.fa",
        fasta(&[record("q first", &query), record("absent", dna(8, 40)), record("short", "A")]),
    );
    (site, query)
}

#[test]
fn rows_go_by_distance_then_place_and_can_be_cut_or_counted() {
    let (site, _) = with_repeats();
    let find = |options: &str| {
        site.run(&format!("find -x x.fa q.fa -k 1{options}")).warns("1 of 3 queries are too short")
    };
    let rows = ["q one 200 240 - 0 40=", "q two 10 50 + 0 40=", "q one 100 140 + 1 7=1X32="];
    assert_eq!(find("").says(0, &["hits: 3", "too short: 1"]).lines()[1..], rows);
    assert_eq!(find(" --best").lines()[1..], rows[..2]);
    assert_eq!(find(" --strand forward").lines()[1..], rows[1..]);
    assert_eq!(find(" --max-hits 1").says(0, &["cut by max hits: 1"]).lines()[1..], rows[..1]);
    assert_eq!(find(" --count").lines(), ["query hits", "q 3", "absent 0", "short 0"]);
    assert_eq!(find(" --count --best").lines()[1], "q 2");
}

#[test]
fn paf_and_bed_are_picked_by_option_or_extension() {
    let (site, _) = with_repeats();
    site.run("find -x x.fa q.fa -k 1 -o out.bed").despite_short_reads().ok();
    assert_eq!(lines(&site.text("out.bed")), ["one 200 240 q 0 -", "two 10 50 q 0 +", "one 100 140 q 1 +"]);
    site.run("find -x x.fa q.fa -k 1 -o out.bed --format paf").despite_short_reads().ok();
    let paf = [
        "q 40 0 40 - one 240 200 240 40 40 255 NM:i:0 cg:Z:40=",
        "q 40 0 40 + two 100 10 50 40 40 255 NM:i:0 cg:Z:40=",
        "q 40 0 40 + one 240 100 140 39 40 255 NM:i:1 cg:Z:7=1X32=",
    ];
    assert_eq!(lines(&site.text("out.bed")), paf);
}

#[test]
fn iupac_codes_stand_for_bases_in_patterns_and_on_request() {
    let site = Site::new();
    site.write("x.fa", ">t\nTTGAATTCTTGANTTCTT\n").write("q.fa", ">q\nGARTTC\n");
    let rows = site.run("find -x x.fa -p GARTTC -p ttgaa").lines();
    assert_eq!(rows[1..], ["GARTTC t 2 8 + 0 6=", "GARTTC t 2 8 - 0 6=", "ttgaa t 0 5 + 0 5="]);
    assert_eq!(site.run("find -x x.fa q.fa --count").warns("q has IUPAC codes").lines()[1], "q 0");
    assert_eq!(site.run("find -x x.fa q.fa --count --iupac").lines()[1], "q 2");
    site.refuses("find -x x.fa -p AC1", 1, &["the pattern 'AC1'"]);
}

#[test]
fn edits_are_left_aligned_along_the_forward_strand() {
    let site = Site::new();
    site.write("x.fa", ">t\nCCCGATCGTAAAAGCTGACTGCCC\n");
    let (fewer, more) = ("GATCGTAAAGCTGACTG", reverse_complement("GATCGTAAAAAGCTGACTG"));
    site.write("q.fa", fasta(&[record("fewer", fewer), record("more", more)]));
    let rows = site.run("find --edits -k 1 -x x.fa q.fa").lines();
    assert_eq!(rows[1..], ["fewer t 3 21 + 1 6=1D11=", "more t 3 21 - 1 6=1I12="]);
    let paf = site.run("find --edits -k 1 -x x.fa q.fa --format paf").lines();
    assert_eq!(paf[0], "fewer 17 0 17 + t 24 3 21 17 18 255 NM:i:1 cg:Z:6=1D11=");
    let ends =
        |options: &str| site.run(&format!("find --edits -k 1 -x x.fa -p GATCGTAAAAGC --count{options}"));
    assert_eq!(ends("").lines()[1], "GATCGTAAAAGC 1");
    assert_eq!(ends(" --all-ends").lines()[1], "GATCGTAAAAGC 3");
}

#[test]
fn other_alphabets_match_every_letter_on_one_strand() {
    let site = Site::new();
    site.write("x.fa", ">p\nMKLVFFPQEILSmklv\n");
    assert_eq!(site.run("find --alphabet protein -x x.fa -p KLV --count").lines()[1], "KLV 2");
    assert_eq!(site.run("find --alphabet text -x x.fa -p klv").lines()[1..], ["klv p 13 16 + 0 3="]);
}

#[test]
fn shards_deal_the_reads_out_in_turn() {
    let (site, all) = (Site::new(), hits(200));
    let expected: Vec<String> = all.into_iter().skip(2).step_by(3).collect();
    assert_eq!(site.run("find -x ref.fa reads.fq --shard 2/3").lines()[1..], expected);
}

#[test]
fn options_that_contradict_each_other_are_bad_usage() {
    let site = Site::new();
    for options in ["--count -o x.sam", "--read-group a", "--all-ends", "-p ACGT", "--alphabet text -o x.bam"]
    {
        site.refuses(&format!("find -x ref.fa reads.fq {options}"), 2, &[]);
    }
}
