//! Pairing by count and by name.

use crate::sequences::{Record, fastq, reads};
use crate::site::Site;

fn renamed(count: usize, name: &str) -> Vec<Record> {
    reads(count).into_iter().map(|(own, letters)| (name.replace('*', &own), letters)).collect()
}

#[test]
fn the_namings_of_sequencers_and_archives_are_paired() {
    let site = Site::new();
    for (first, second, shared) in [
        ("*/1", "*/2", "r0"),
        ("M1:7:FC:* 1:N:0:ACGT", "M1:7:FC:* 2:N:0:ACGT", "M1:7:FC:r0"),
        ("*#ACGT/1", "*#ACGT/3", "r0#ACGT"),
        ("SRR1.* HWI/1", "SRR1.* HWI/2", "SRR1.r0"),
        ("SRR1.*.1 length=70", "SRR1.*.2 length=70", "SRR1.r0"),
        ("*_1", "*_2", "r0"),
        ("*_R1", "*_R2", "r0"),
        ("*.f", "*.r", "r0"),
    ] {
        let mates = [renamed(1, first), renamed(1, second)].map(|reads| fastq(&reads));
        site.write("1.fq", &mates[0]).write("2.fq", &mates[1]).write("both.fq", mates.concat());
        let expected = ["query hits".to_owned(), format!("{shared}/1 1"), format!("{shared}/2 1")];
        assert_eq!(site.run("find --count -x ref.fa 1.fq 2.fq").lines(), expected);
        assert_eq!(site.run("find --count -x ref.fa --interleaved both.fq").lines(), expected);
    }
}

#[test]
fn mates_stay_together_though_their_blocks_differ() {
    let site = Site::new();
    let long = format!("*/2 {}", "x".repeat(333));
    site.write("1.fq", fastq(&renamed(5000, "*/1")))
        .write("2.fq", fastq(&renamed(5000, &long)).replace('\n', "\r\n"));
    let rows = (0..5000).flat_map(|pair| [1, 2].map(|mate| format!("r{pair}/{mate} 1")));
    assert!(site.run("find --count -x ref.fa 1.fq 2.fq").lines().into_iter().skip(1).eq(rows));
}

#[test]
fn different_counts_are_refused_even_without_the_name_check() {
    let site = Site::new();
    site.write("fewer.fq", fastq(&reads(199))).write("none.fq", "");
    for files in ["reads.fq fewer.fq", "fewer.fq reads.fq", "--no-check-names reads.fq fewer.fq"] {
        let words = ["fewer.fq: it ends after 199 records", "reads.fq: record 200 (r199)"];
        site.refuses(&format!("find -x ref.fa -o out.tsv {files}"), 1, &words);
    }
    site.refuses("find -x ref.fa reads.fq none.fq", 1, &["none.fq: it ends after 0"]);
    site.refuses(
        "find -x ref.fa --interleaved --no-check-names fewer.fq",
        1,
        &["record 199 (r198): it has no mate"],
    );
}

#[test]
fn different_names_are_refused_unless_the_check_is_off() {
    let (site, mut swapped) = (Site::new(), reads(200));
    swapped.swap(150, 151);
    site.write("2.fq", fastq(&swapped));
    let words = ["2.fq: record 151 (r151)", "reads.fq: record 151 (r150)", "--no-check-names"];
    site.refuses("find -x ref.fa reads.fq 2.fq -o out.tsv", 1, &words);
    site.refuses("find -x ref.fa --interleaved reads.fq", 1, &["record 2 (r1)", "record 1 (r0)"]);
    assert_eq!(site.run("find --count -x ref.fa reads.fq 2.fq --no-check-names").lines()[302], "r150/2 1");
}

#[test]
fn one_file_as_both_mates_gets_a_warning() {
    Site::new()
        .run("find -q -x ref.fa reads.fq reads.fq")
        .says(0, &["warning: reads.fq", "paired with itself"]);
}
