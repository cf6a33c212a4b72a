//! `screen` with `{reference}` in the names of its outputs, and with several genomes to keep.

use serde_json::{Value, json};

use crate::bam::as_sam;
use crate::sequences::{Record, dna, fasta, fastq, gunzip, mutated, record};
use crate::site::Site;

const SCREEN: &str = "screen -x mouse=mouse.fa -x human=human.fa -x virus=virus.fa";

/// The first 1,000 bases of mouse and human are the same. The virus has 500 of the human's own.
fn genomes() -> [String; 3] {
    [dna(11, 1000) + &dna(12, 2000), dna(11, 1000) + &dna(13, 2000), dna(14, 500) + &dna(13, 500)]
}

fn sample() -> [Record; 8] {
    let [mouse, human, virus] = genomes();
    [
        record("mouse", &mouse[2000..2100]),
        record("shared", &mouse[100..200]),
        record("human", &human[2000..2100]),
        record("mostly_human", &human[950..1050]),
        record("neither", dna(15, 100)),
        record("integrated", &human[1100..1200]),
        record("mostly_mouse", &mouse[940..1040]),
        // Mouse and human tie for second place.
        record("mostly_virus", format!("{}N{}", &virus[..60], &mouse[..40])),
    ]
}

fn site() -> Site {
    let site = Site::new();
    for (name, bases) in ["mouse", "human", "virus"].into_iter().zip(genomes()) {
        site.write(&format!("{name}.fa"), fasta(&[record(name, bases)]));
    }
    site.write("x.fq", fastq(&sample()));
    site
}

fn picked(reads: &[usize]) -> String {
    fastq(&Vec::from_iter(reads.iter().map(|&read| sample()[read].clone())))
}

fn sorted(site: &Site) -> [String; 5] {
    ["mouse", "human", "virus", "ambiguous", "clean"].map(|label| site.text(&format!("{label}.fq")))
}

fn summary(site: &Site) -> Value {
    serde_json::from_str(&site.text("s.json")).unwrap()
}

#[test]
fn each_read_goes_to_the_reference_that_covers_most_however_much_work_is_done() {
    let expected = [&[0, 6][..], &[2, 3], &[7], &[1, 5], &[4]].map(picked);
    for detail in ["-t 1", "--verdict-only --summary s.json", "--summary s.json", "--calls calls.tsv"] {
        let site = site();
        let table =
            site.run(&format!("{SCREEN} x.fq --matched {{reference}}.fq --clean clean.fq {detail}")).ok();
        assert_eq!(sorted(&site), expected, "{detail}");
        let rows = table.split("sorted into").nth(1).unwrap().lines().skip(1).take(4);
        let counts = Vec::from_iter(rows.flat_map(|row| row.split_whitespace().take(2)));
        assert_eq!(counts, ["mouse", "2", "human", "2", "virus", "1", "ambiguous", "2"], "{detail}");
    }
}

#[test]
fn near_matches_decide_with_sensitive() {
    let [mouse, human, _] = genomes();
    let worn = |bases: &str| (10..bases.len()).step_by(25).fold(bases.to_owned(), |it, at| mutated(&it, at));
    let reads = [("a", &mouse[2000..2200]), ("b", &human[900..1100]), ("c", &mouse[300..500])]
        .map(|(name, bases)| record(name, worn(bases)));
    for detail in ["-t 1", "--verdict-only", "--summary s.json", "--calls calls.tsv"] {
        let site = site();
        let command = format!("{SCREEN} worn.fq --matched {{reference}}.fq --clean clean.fq {detail}");
        site.write("worn.fq", fastq(&reads)).run(&command).ok();
        assert_eq!(site.text("clean.fq"), fastq(&reads));
        site.run(&format!("{command} --sensitive")).ok();
        assert_eq!(sorted(&site), [0..1, 1..2, 0..0, 2..3, 0..0].map(|part| fastq(&reads[part])), "{detail}");
    }
}

#[test]
fn shortcuts_sort_as_the_whole_search_does_between_close_relatives() {
    let (site, mouse) = (Site::new(), dna(21, 6000));
    let differences = (0..6000).filter(|at| at * at % 251 < 2 + at / 300);
    let human = differences.fold(mouse.clone(), |bases, at| mutated(&bases, at));
    let read = |at: usize| record(&format!("r{at}"), &[&mouse, &human][at % 2][at..at + 60 + at % 90]);
    site.write("x.fq", fastq(&Vec::from_iter((0..5800).step_by(3).map(read))));
    site.write("mouse.fa", fasta(&[record("m", &mouse)])).write("human.fa", fasta(&[record("h", &human)]));
    for rule in ["-l 31", "--sensitive"] {
        let [quick, whole] = ["-t 1", "--calls calls.tsv"].map(|detail| {
            site.run(&format!(
                "screen -x mouse.fa -x human.fa x.fq --matched {{reference}}.fq {rule} {detail}"
            ))
            .ok();
            ["mouse", "human", "ambiguous"].map(|label| site.text(&format!("{label}.fq")))
        });
        assert!(quick == whole && quick.iter().all(|reads| !reads.is_empty()), "{rule}");
    }
}

#[test]
fn reports_count_what_each_file_holds() {
    let site = site();
    let reports = "--summary s.json --report r.html --multiqc qc";
    site.run(&format!("{SCREEN} x.fq --matched {{reference}}.fq {reports}")).ok();
    let counts = |key: &str| json!([0, 1, 2].map(|number| summary(&site)["references"][number][key].clone()));
    assert_eq!([counts("called"), counts("sorted")], [json!([3, 3, 1]), json!([2, 2, 1])]);
    assert_eq!(summary(&site)["ambiguous"], 2);
    assert!(site.text("r.html").contains("<td>ambiguous<td class=\"number\">2<"));
    assert!(site.text("qc/x_sufflow_calls_mqc.json").contains("\"Matched ambiguous\": 2"));

    site.run(&format!("{SCREEN} x.fq --matched m.fq {reports}")).ok();
    for name in ["s.json", "r.html", "qc/x_sufflow_calls_mqc.json"] {
        assert!(!site.text(name).contains("ambiguous") && !site.text(name).contains("sorted"), "{name}");
    }
}

#[test]
fn mates_are_sorted_together_and_singles_apart() {
    let (site, sample) = (site(), sample());
    // Mouse with shared; human with mouse, which is a tie; and human with neither.
    let mates = [[0, 2, 4], [1, 0, 2]].map(|reads| reads.map(|read| sample[read].1.clone()));
    let file = |mate: usize, pairs: &[usize]| {
        fastq(&Vec::from_iter(pairs.iter().map(|&pair| record(&format!("p{pair}"), &mates[mate][pair]))))
    };
    site.write("in/s_R1.fq", file(0, &[0, 1, 2])).write("in/s_R2.fq", file(1, &[0, 1, 2]));
    site.write("in/s_singles.fq", picked(&[7]));
    let outputs =
        "--matched {reference}_1.fq.gz --matched2 {reference}_2.fq --matched-singles {reference}_0.fq";
    site.run(&format!("{SCREEN} in {outputs}")).ok();
    for (label, pairs, singles) in
        [("mouse", &[0][..], &[][..]), ("human", &[2], &[]), ("virus", &[], &[7]), ("ambiguous", &[1], &[])]
    {
        assert_eq!(gunzip(&site.bytes(&format!("{label}_1.fq.gz"))), file(0, pairs).as_bytes(), "{label}");
        assert_eq!(site.text(&format!("{label}_2.fq")), file(1, pairs), "{label}");
        assert_eq!(site.text(&format!("{label}_0.fq")), picked(singles), "{label}");
    }
}

#[test]
fn every_bam_file_is_whole_and_renamed_reads_keep_their_numbers() {
    let site = site();
    site.run(&format!("{SCREEN} x.fq --matched {{reference}}.bam --rename --keep virus")).ok();
    let names = |label: &str| {
        let lines = as_sam(&site.bytes(&format!("{label}.bam")));
        assert!(lines[0].starts_with("@HD"), "{label}");
        let reads = lines.iter().filter(|line| !line.starts_with('@'));
        Vec::from_iter(reads.map(|line| line.split(' ').next().unwrap())).join(" ")
    };
    assert_eq!(["mouse", "human", "virus", "ambiguous"].map(names), ["x.1 x.7", "x.3 x.4", "", "x.2"]);
}

#[test]
fn a_read_is_clean_if_any_kept_genome_covers_it_best() {
    let site = site();
    for (keep, clean, stored) in [
        ("-t 1", &[4][..], json!(null)),
        ("--keep virus --keep virus", &[4, 5, 7], json!("virus")),
        ("--keep virus --keep mouse", &[0, 1, 4, 5, 6, 7], json!(["mouse", "virus"])),
        ("--keep human --keep virus --verdict-only", &[1, 2, 3, 4, 5, 7], json!(["human", "virus"])),
    ] {
        site.run(&format!("{SCREEN} x.fq --clean c.fq --summary s.json --report r.html {keep}")).ok();
        assert_eq!(site.text("c.fq"), picked(clean), "{keep}");
        assert_eq!(summary(&site)["parameters"].get("keep"), Some(&stored));
    }
    assert_eq!(site.text("r.html").matches("the sample's own genome").count(), 2);
    assert!(site.text("r.html").contains("One that human or virus covers"));
    site.refuses(&format!("{SCREEN} x.fq --keep human --keep rat"), 2, &["--keep rat: no reference"]);
}

#[test]
fn a_label_cannot_leave_the_folder_or_take_another_file() {
    let site = site();
    for (options, cause) in [
        ("-x ..=human.fa --matched {reference}/m.fq", "it starts with a dot"),
        ("-x a\\b=human.fa --matched {reference}.fq", "it holds a slash"),
        ("--reference=-=human.fa --matched {reference}", "standard output"),
        ("-x Ambiguous=human.fa --matched {reference}.fq", "cover equally"),
        ("-x Mouse=human.fa --matched {reference}.fq", "differs from 'mouse' only in case"),
        ("-x x=human.fa --matched {reference}.fq", "would destroy the input x.fq"),
        ("--matched {reference}.fa", "would destroy the input mouse.fa"),
        ("--matched {reference}.fq --clean ./ambiguous.fq", "two outputs would go here"),
        ("--matched {reference}.fq --clean ./MOUSE.fq", "differ only in case"),
        (
            "x2.fq -x mouse2=human.fa --matched {reference}.fq --matched2 {reference}2.fq",
            "two outputs would go",
        ),
        ("x2.fq --matched {reference}.fq --matched2 m2.fq", "both --matched and --matched2"),
        ("x2.fq --matched m.fq --matched-singles {reference}.fq", "both --matched and --matched-singles"),
    ] {
        site.write("x2.fq", fastq(&sample())).refuses(
            &format!("screen -x mouse.fa x.fq {options}"),
            2,
            &[cause],
        );
    }
    // Labels that name no file are as free as ever.
    site.run("screen -x ambiguous=mouse.fa -x ..=human.fa x.fq --matched m.fq").ok();
    site.run("screen -x mouse.fa x.fq --clean {reference}.fq").warns("only for the matched reads").ok();
}
