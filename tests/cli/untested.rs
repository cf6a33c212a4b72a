//! Reads that could not be tested, which must not pass for clean ones, and the panel's short records.

use serde_json::Value;

use crate::sequences::{Record, dna, fasta, fastq, genome, reads, record, reverse_complement};
use crate::site::Site;

fn numbered(reads: impl Iterator<Item = String>) -> Vec<Record> {
    reads.enumerate().map(|(number, bases)| record(&format!("r{number}"), bases)).collect()
}

#[test]
fn reads_without_a_long_enough_run_are_counted_and_more_than_a_twentieth_warned_of() {
    let (site, host) = (Site::new(), reads(1).remove(0).1);
    let sample = |short: usize| {
        let broken = format!("{}N{}", &host[..30], &host[31..61]);
        fastq(&numbered((0..100).map(|read| if read < short { broken.clone() } else { dna(9, 31) })))
    };
    site.write("5.fq", sample(5)).write("6.fq", sample(6));
    assert!(
        site.run("screen -x ref.fa 5.fq")
            .ok()
            .lines()
            .any(|line| line.contains("too_short") && line.contains(" 5 "))
    );
    site.run("screen -x ref.fa 6.fq --summary s.json --report r.html")
        .warns("6.fq: 6 of 100 reads are too short")
        .ok();
    let summary: Value = serde_json::from_str(&site.text("s.json")).unwrap();
    assert_eq!([&summary["too_short"], &summary["clean"]], [6, 100]);
    assert!(site.text("r.html").contains("6 of 100 reads are too short"));
    // A pair can be tested if one mate can, and a shorter match needs a shorter run.
    site.run("screen -x ref.fa 5.fq 6.fq").says(0, &["too short: 5"]).ok();
    site.run("screen -x ref.fa 6.fq -l 30").says(0, &["matched: 6", "too short: 0"]).ok();
    for command in ["mems", "annotate"] {
        site.run(&format!("{command} -x ref.fa 6.fq")).warns("6 of 100").ok();
    }
    for shard in [1, 2] {
        site.run(&format!("screen -x ref.fa 6.fq --shard {shard}/2 --summary {shard}.json")).warns("3 of 50");
    }
    assert_eq!(site.run("merge 1.json 2.json").warns("6 of 100").ok(), site.text("s.json"));
}

#[test]
fn a_converted_library_is_told_from_one_that_is_rich_in_a_and_t() {
    let site = Site::new();
    let library =
        |change: fn(String) -> String| fastq(&numbered((0..200).map(|seed| change(dna(seed, 100)))));
    fn convert(read: String) -> String {
        read.replace("CG", "x").replace('C', "T").replace('x', "CG")
    }
    for converted in [library(convert), library(|read| reverse_complement(&convert(read)))] {
        site.write("x.fq", converted).run("screen -x ref.fa x.fq").warns("bisulfite").ok();
    }
    // One base in eight is G or C, which is poorer than Plasmodium falciparum.
    let poor = |read: String| {
        read.char_indices()
            .map(|(at, base)| {
                if at % 4 == 0 {
                    base
                } else if base < 'G' {
                    'A'
                } else {
                    'T'
                }
            })
            .collect()
    };
    for ordinary in [library(poor), library(|_| "TTAGGG".repeat(17)), library(|_| "T".repeat(100))] {
        site.write("x.fq", ordinary).run("screen -x ref.fa x.fq").ok();
    }
}

#[test]
fn inosine_stands_for_any_base_and_is_no_sign_of_protein() {
    let (site, genome) = (Site::new(), genome());
    let primer: String =
        genome[0].1[100..124].char_indices().map(|(at, base)| if at % 3 == 2 { 'I' } else { base }).collect();
    let rows = site.run(&format!("find -x ref.fa -p {primer}")).lines();
    assert_eq!(rows[1..], [format!("{primer} chr1 100 124 + 0 24=")]);
    for file in [fasta(&[record("p", &primer)]), fastq(&[record("p", primer.to_lowercase())])] {
        site.write("p.txt", file).refuses("find -x ref.fa p.txt", 1, &["protein", "inosine with --iupac"]);
        assert_eq!(site.run("find -x ref.fa p.txt --iupac").lines()[1..], ["p chr1 100 124 + 0 24="]);
    }
    site.refuses("find -x ref.fa -p MEEPQSDPSIEPPLSQETFIDLW", 1, &["protein"]);
}

#[test]
fn the_panel_finds_its_own_records_from_20_bases_on() {
    let site = Site::new();
    let panel = crate::panel::panel();
    site.write("panel.fa", &panel);
    let lines: Vec<&str> = panel.lines().collect();
    let records = lines.chunks(2).filter(|record| record[1].len() >= 20);
    let both_strands = records.flat_map(|lines| {
        let name = lines[0].trim_start_matches(">gnl|uv|").split(['.', ' ']).next().unwrap();
        let name = name.trim_start_matches('>');
        [lines[1].to_owned(), reverse_complement(lines[1])]
            .map(|bases| record(name, format!("ACGTACN{bases}NTGCA")))
    });
    site.write("x.fa", fasta(&both_strands.collect::<Vec<_>>()));
    let missed = |options: &str| {
        site.run(format!("screen x.fa --clean c.fa {options}").trim_end()).says(0, &[]);
        let mut names: Vec<String> =
            site.text("c.fa").lines().filter_map(|line| line.strip_prefix('>')).map(Into::into).collect();
        names.dedup();
        names
    };
    assert_eq!(missed(""), ["NGB00343", "NGB00344"]);
    assert_eq!(missed("--summary s.json"), ["NGB00343", "NGB00344"]);
    // Neither another reference nor a stricter rule is touched.
    assert_eq!(missed("-x panel.fa").len(), 65);
    assert!(missed("-l 32").len() >= 65);

    let primer = "AAAAAAAAAAAAAAAAAATTAACGGAGGAGGAGGA";
    site.write(
        "x.fa",
        fasta(&[
            record("whole", dna(1, 99) + "C" + primer + "C"),
            record("part", dna(1, 99) + "C" + &primer[1..]),
        ]),
    );
    assert_eq!(site.run("annotate x.fa").lines(), ["whole 100 135 gnl|uv|NGB00973.1:1-35 35 +"]);
}
