//! `screen` and its outputs.

use serde_json::{Value, json};

use crate::sequences::{Record, dna, fasta, fastq, gunzip, reads, record, reverse_complement};
use crate::site::{Site, lines};

const SCREEN: &str = "screen -x host=ref.fa -x bug.fa";

/// Reads of the host, of the bug, mostly of the bug, of both alike, of neither, and of simple sequence.
fn sample() -> [Record; 6] {
    let (host, bug) = (dna(1, 3000), dna(3, 500));
    [
        record("host x=1", &host[100..180]),
        record("bug", reverse_complement(&bug[20..100])),
        record("mostly", format!("{}N{}", &host[..40], &bug[200..260])),
        record("alike", format!("{}N{}", &host[..50], &bug[200..250])),
        record("neither", dna(4, 80).to_lowercase()),
        record("simple", "CA".repeat(40)),
    ]
}

fn site() -> Site {
    let site = Site::new();
    site.write("bug.fa", fasta(&[record("phage a virus", dna(3, 500) + &"CA".repeat(60))]));
    site.write("x.fq", fastq(&sample()));
    site
}

fn json_in(site: &Site, name: &str) -> Value {
    serde_json::from_str(&site.text(name)).unwrap()
}

#[test]
fn every_output_tells_the_same_story() {
    let site = site();
    let outputs = "--clean c.fq --matched m.fq --calls calls.tsv --summary s.json --multiqc qc";
    let table = site.run(&format!("{SCREEN} x.fq {outputs}")).ok();
    let calls = [
        "query length call covered longest target start strand",
        "host 80 host 80 80 chr1 100 +",
        "bug 80 bug 80 80 phage 20 -",
        "mostly 101 bug 60 60 phage 200 +",
        "alike 101 host 50 50 chr1 0 +",
        "neither 80 . 0 0 . . .",
        "simple 80 . 0 0 . . .",
    ];
    assert_eq!(lines(&site.text("calls.tsv")), calls);
    assert_eq!([site.text("m.fq"), site.text("c.fq")], [fastq(&sample()[..4]), fastq(&sample()[4..])]);
    let summary = json_in(&site, "s.json");
    assert_eq!(["total", "matched", "clean"].map(|count| &summary[count]), [6, 4, 2]);
    let bug = &summary["references"][1];
    assert_eq!(
        json!([summary["unit"], bug["label"], bug["matched"], bug["only"]]),
        json!(["reads", "bug", 3, 1])
    );
    assert_eq!(bug["top_targets"], json!([{ "target": "phage", "description": "a virus", "matched": 3 }]));
    let chart = json_in(&site, "qc/x_sufflow_calls_mqc.json");
    assert_eq!(chart["data"], json!({ "x": { "Clean": 2, "Matched host": 2, "Matched bug": 2 } }));
    assert!(table.lines().any(|line| line.split_whitespace().eq(["bug", "3", "50.00%", "1"])), "{table}");
}

#[test]
fn the_rule_and_the_own_genome_decide_what_is_clean() {
    let (site, sample) = (site(), sample());
    for (options, clean) in [
        ("--strand both", &[4, 5][..]),
        ("--keep host", &[0, 3, 4, 5]),
        ("--keep bug", &[1, 2, 3, 4, 5]),
        ("--min-complexity 0", &[4]),
        ("-l 61", &[2, 3, 4, 5]),
        ("--min-fraction 0.55", &[3, 4, 5]),
        ("--strand forward", &[1, 4, 5]),
    ] {
        let expected = fastq(&clean.iter().map(|&read| sample[read].clone()).collect::<Vec<_>>());
        assert_eq!(
            site.run(&format!("{SCREEN} x.fq --clean - {options}")).despite_short_reads().ok(),
            expected,
            "{options}"
        );
    }
}

#[test]
fn a_passed_limit_is_status_4_with_every_output_complete() {
    let site = site();
    site.run(&format!("{SCREEN} x.fq --keep host --fail-above 33.3 --matched m.fq")).says(4, &["33.333%"]);
    assert_eq!(site.text("m.fq"), fastq(&sample()[1..3]));
    site.run(&format!("{SCREEN} x.fq --keep host --fail-above 33.4")).ok();
    site.run("screen -x bug.fa x.fq --fail-above 50").ok();
}

#[test]
fn a_share_equal_to_the_limit_does_not_pass_it() {
    let (site, mut sample) = (Site::new(), reads(7));
    sample.resize(10_000, record("other", "ACGT"));
    site.write("x.fq", fastq(&sample))
        .run("screen -x ref.fa x.fq --fail-above 0.07")
        .despite_short_reads()
        .ok();
}

#[test]
fn an_empty_sample_gives_every_output_with_zeros() {
    let site = site();
    let outputs =
        "--clean c.fq --matched m.fq --calls calls.tsv --summary s.json --report r.html --multiqc qc";
    let table = site.write("none.fq", "").run(&format!("{SCREEN} none.fq --fail-above 0 {outputs}")).ok();
    assert_eq!(
        (site.text("c.fq") + &site.text("m.fq"), site.text("calls.tsv").lines().count()),
        (String::new(), 1)
    );
    assert_eq!(json_in(&site, "s.json")["total"], 0);
    assert_eq!(json_in(&site, "qc/none_sufflow_stats_mqc.json")["data"]["none"]["percent_matched"], 0.0);
    assert!([table, site.text("r.html")].iter().all(|text| text.contains("0.00%") && !text.contains("NaN")));
}

#[test]
fn every_pair_lands_whole_in_exactly_one_output() {
    let (site, foreign) = (Site::new(), dna(5, 70));
    // The first mate matches in every third pair, and the second in every fifth.
    let mate = |number: usize, every: usize| -> Vec<Record> {
        let read = |(pair, (name, own)): (usize, Record)| {
            (format!("{name}/{number} note"), if pair % every == 0 { own } else { foreign.clone() })
        };
        reads(9000).into_iter().enumerate().map(read).collect()
    };
    let mates = [mate(1, 3), mate(2, 5)];
    site.write("1.fq", fastq(&mates[0])).write("2.fq", fastq(&mates[1]));
    site.run("screen -x ref.fa 1.fq 2.fq --clean c1.fq.gz --clean2 c2.fq --matched m.fq --summary s.json")
        .ok();
    let select = |matched: bool, wanted: &[usize]| {
        let pairs = (0..9000).filter(|pair| (pair % 3 == 0 || pair % 5 == 0) == matched);
        let members = pairs.flat_map(|pair| wanted.iter().map(move |&mate| (mate, pair)));
        fastq(&members.map(|(mate, pair)| mates[mate][pair].clone()).collect::<Vec<_>>())
    };
    assert!(gunzip(&site.bytes("c1.fq.gz")) == select(false, &[0]).as_bytes());
    assert!(site.text("c2.fq") == select(false, &[1]) && site.text("m.fq") == select(true, &[0, 1]));
    let summary = json_in(&site, "s.json");
    assert_eq!(json!([summary["unit"], summary["matched"], summary["clean"]]), json!(["pairs", 4200, 4800]));
    assert_eq!(site.run("screen -x ref.fa 1.fq 2.fq --calls -").lines()[1], "r0 140 ref 140 70 chr1 0 +");
}

#[test]
fn fasta_keeps_its_line_width() {
    let site = site();
    assert_eq!(site.run("screen -x bug.fa ref.fa --clean -").ok(), site.text("ref.fa"));
}

#[test]
fn the_builtin_panel_knows_an_adapter() {
    let site = Site::new();
    let read = dna(1, 60) + "AGATCGGAAGAGCACACGTCTGAACTCCAGTCACATCACGATCTCGTATGCCGTCTTCTGCTTG";
    let run = site.write("x.fq", fastq(&[record("r", read)])).run("screen x.fq").says(0, &["matched: 1,"]);
    let table = run.ok();
    assert!(table.contains("UniVec_Core") && table.contains("Illumina"), "{table}");
}

#[test]
fn markup_in_names_stays_text() {
    let site = Site::new();
    site.write("x.fa", fasta(&[record("<script>a</script> \"><img/src=x>&\x1b[2J", dna(1, 3000))]));
    let table = site.run("screen -x <u>=x.fa reads.fq --sample ../<q> --report r.html --multiqc qc").ok();
    for text in [site.text("r.html"), site.text("qc/.._<q>_sufflow_calls_mqc.json")] {
        assert!(["<script", "<img", "<u>", "<q>"].iter().all(|tag| !text.contains(tag)), "{text}");
    }
    assert!(site.text("r.html").contains("&#60;script&#62;a") && !table.contains('\x1b'));
}

#[test]
fn labels_must_be_distinct_and_known() {
    let site = site();
    site.write("ref.fasta", ">a\nACGT\n").refuses("screen -x ref.fa -x ref.fasta x.fq", 2, &["label 'ref'"]);
    site.refuses(&format!("{SCREEN} x.fq --keep ref"), 2, &["the labels are host, bug"]);
    site.refuses(&format!("{SCREEN} x.fq --clean a --clean2 b"), 2, &["for pairs"]);
}
