//! Which side of a cut is kept, and what a piece is then called.

use crate::sequences::{dna, fasta, fastq, mutated, record, reverse_complement};
use crate::site::Site;

const TRUSEQ: &str = "AGATCGGAAGAGCACACGTCTGAACTCCAGTCAC";
const SUBMIT: &str = "annotate --vecscreen draft.fa -o /dev/null --trim - --split --min-piece 200";

/// The header of each record of FASTA, and its length to the nearest 20.
fn pieces(text: &str) -> Vec<(&str, usize)> {
    let records = text.split('>').skip(1).map(|it| it.split_once('\n').unwrap());
    records.map(|(header, letters)| (header, (letters.replace('\n', "").len() + 10) / 20 * 20)).collect()
}

#[test]
fn a_read_keeps_its_insert_whatever_the_kit() {
    let site = Site::new();
    for adapter in [
        TRUSEQ,
        &(mutated(TRUSEQ, 14) + "ATCACGATCTCGTATGCCGTCTTCTGCTTG"),
        "CTGTCTCTTATACACATCTCCGAGCCCACGAGAC",
        "TGGAATTCTCGGGTGCCAAGGAACTCCAGTCAC",
        "AAGTCGGAGGCCAAGCGGTCTTAGGAAGACAA",
        "ATGTCGGAAGGTGTGCAGGCTACCGCTTGTCAACT",
        "ATCACCGACTGCCCATAGAGAGGAAAGCGGAGGCGTAGTGG",
    ] {
        let inserts = [0, 25, 40, 100].map(|len| dna(len as u64, len));
        site.write(
            "r.fq",
            fastq(&inserts.clone().map(|insert| record("r", insert + adapter + &dna(7, 120)))),
        );
        for options in ["", " --vecscreen --split"] {
            let trimmed = site.run(&format!("annotate r.fq -o /dev/null --trim -{options}")).ok();
            let kept = Vec::from_iter(trimmed.lines().skip(1).step_by(4));
            let is_insert =
                |(kept, insert): (&&str, &String)| insert.starts_with(kept) && kept.len() + 5 >= insert.len();
            assert!(
                kept.len() == 3 && kept.iter().zip(&inserts[1..]).all(is_insert),
                "{adapter}{options}: {kept:?}"
            );
        }
    }
    // The same adapter on its other strand is a primer.
    site.write("r.fq", fastq(&[record("r", reverse_complement(TRUSEQ) + &dna(1, 100))]));
    assert!(site.run("annotate r.fq -o /dev/null --trim -").lines()[1].ends_with(&dna(1, 100)[5..]));
}

#[test]
fn pieces_are_fit_for_genbank() {
    let (site, gap) = (Site::new(), "N".repeat(300));
    let contigs = [
        record("gap", [&dna(1, 1000), &gap, &dna(2, 20), TRUSEQ, &gap, &dna(3, 600), &gap].concat()),
        record("tail", dna(4, 400) + TRUSEQ + &"G".repeat(250)),
        record("whole circular=true", dna(5, 400)),
        record(
            "ring len=834 circular=true [topology=circular] [organism=E. coli]",
            dna(6, 400) + TRUSEQ + &dna(7, 400),
        ),
    ];
    let text = site.write("draft.fa", fasta(&contigs)).run(SUBMIT).ok();
    let found = pieces(&text);
    assert_eq!(Vec::from_iter(found.iter().map(|it| it.1)), [1000, 600, 400, 400, 400, 400]);
    assert!(!text.contains('N') && found[3].0 == "whole circular=true");
    let end = found[4].0.split(['-', ' ']).nth(1).unwrap();
    assert_eq!(found[4].0, format!("ring:0-{end} len={end} [organism=E. coli]"));
}

#[test]
fn long_names_are_warned_of_and_renamed_in_order() {
    let (site, name) = (Site::new(), "NODE_1234_length_112276_cov_1014.996512_refined");
    let contig = |number| {
        record(
            &format!("{name} note"),
            dna(number, 3000) + &TRUSEQ.repeat(number as usize % 2) + &dna(0, 300),
        )
    };
    site.write("draft.fa", fasta(&Vec::from_iter((1..=400).map(contig))));
    site.run(SUBMIT).warns("--rename").ok();
    let text = site.run(&format!("{SUBMIT} --rename -t 4")).ok();
    let found = pieces(&text);
    assert!(
        found.len() >= 600
            && found.iter().zip(1..).all(|(it, number)| it.0.starts_with(&format!("draft.{number} {name}:")))
    );
    assert_eq!(found[2].0, format!("draft.3 {name}:0-3300 note"));
}

#[test]
fn a_match_beside_another_is_terminal() {
    let (site, library) = (Site::new(), dna(1, 3000));
    let apart = |at: usize| reverse_complement(&library[at..=at]).repeat(3);
    let short = apart(999) + &library[1000..1021] + &apart(1021);
    site.write("library.fa", fasta(&[record("v", &library)]));
    for (between, is_found) in [(5, true), (60, false)] {
        let contig =
            [dna(2, 500), library[..200].to_owned(), dna(3, between), short.clone(), dna(4, 500)].concat();
        for letters in [reverse_complement(&contig), contig] {
            let found = site
                .write("c.fa", fasta(&[record("c", letters)]))
                .run("annotate --vecscreen -x library.fa c.fa")
                .ok();
            assert_eq!(found.contains("moderate"), is_found, "{found}");
        }
    }
}

#[test]
fn tags_that_would_be_wrong_are_refused() {
    let site = Site::new();
    let write = |tags: &str| site.write("r.fq", fastq(&[record(&format!("r\t{tags}"), dna(1, 66) + TRUSEQ)]));
    write("MM:Z:C+m?,12,3;").refuses("annotate r.fq --mask m.fq", 1, &["r.fq", "MM"]);
    site.run("annotate r.fq --mask m.fq --soft").ok();
    for tag in ["mv:B:c,5,1,0".to_owned(), format!("xy:Z:{}", "I".repeat(100))] {
        write(&tag).refuses("annotate r.fq --trim t.fq", 1, &["r.fq", &tag[..2]]);
    }
    write("RG:Z:a\tbc:B:S,1,2").run("annotate r.fq --trim t.fq").ok();
}

#[test]
fn screen_tells_of_read_through_and_of_adapters_inside() {
    let site = Site::new();
    site.write("r.fq", fastq(&[record("a", dna(1, 90) + TRUSEQ), record("b", dna(2, 124))]));
    site.run("screen -x builtin r.fq --clean c.fq").warns("50.0%").ok();
    site.write("hifi.fq", fastq(&[record("a", dna(1, 7000) + TRUSEQ + &dna(2, 7000))]));
    assert!(site.run("screen hifi.fq --summary s.json").ok().contains("--vecscreen"));
    assert!(site.text("s.json").contains("\"below_fraction\": 1,"));
}
