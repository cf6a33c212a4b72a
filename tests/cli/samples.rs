//! Samples on the command line: folders, mates that are not given as such, and namesakes.

use crate::sequences::{Record, dna, fastq, gzip, hits, reads, record};
use crate::site::Site;

fn mates(number: usize) -> Vec<Record> {
    reads(200)
        .into_iter()
        .map(|(name, bases)| {
            record(&format!("{name}/{number}"), if number == 1 { bases } else { dna(9, 70) })
        })
        .collect()
}

#[test]
fn a_folder_is_its_sequence_files_in_natural_order() {
    let site = Site::new();
    for (chunk, reads) in reads(120).chunks(10).enumerate() {
        site.write(&format!("barcode.01/pass_{chunk}.fastq.gz"), gzip(fastq(reads).as_bytes()));
    }
    site.write("barcode.01/.pass_12.fastq.gz", "half").write("barcode.01/md5.txt", "other");
    assert_eq!(site.run("find -x ref.fa barcode.01/").lines(), hits(120));
    assert!(site.run("screen -x ref.fa barcode.01 --summary -").ok().contains("\"sample\": \"barcode.01\""));
    site.refuses("screen -x ref.fa barcode.01 --clean barcode.01/pass_3.fastq.gz", 2, &["would destroy"]);
    site.write("run/barcode02/x.fq", "").refuses(
        "find -x ref.fa run",
        1,
        &["run: this folder holds no file"],
    );
    site.write("barcode.01/pass_7.fastq.gz", "@cut\nAC").refuses(
        "find -x ref.fa barcode.01",
        1,
        &["pass_7.fastq.gz: record 1"],
    );
}

#[test]
fn mates_in_one_folder_or_in_two_stay_together() {
    let site = Site::new();
    for mate in [1, 2] {
        site.write(&format!("both/s_R{mate}.fq"), fastq(&mates(mate)))
            .write(&format!("{mate}/s.fq"), fastq(&mates(mate)));
    }
    for folders in ["both", "1 2"] {
        assert_eq!(
            site.run(&format!("screen -x ref.fa --clean - {folders}")).says(0, &["matched: 200"]).ok(),
            ""
        );
    }
    site.write("2/t.fq", "").refuses("screen -x ref.fa 1 2", 1, &["1 files of first mates, but 2"]);
}

#[test]
fn neighbours_that_are_mates_get_a_warning_in_every_shard() {
    let site = Site::new();
    let interleaved: Vec<Record> =
        mates(1).into_iter().zip(mates(2)).flat_map(|(one, other)| [one, other]).collect();
    site.write("x.fq", fastq(&interleaved));
    for input in ["x.fq", "x.fq --shard 2/2 -t 3", "- <x.fq"] {
        site.shell(&format!("sufflow screen -x ref.fa {input}"))
            .warns("(r0/1 and r0/2), but are taken as single")
            .says(0, &[]);
    }
    assert_eq!(site.run("screen -x ref.fa x.fq --clean - --interleaved").ok(), "");
    site.write("x.fq", fastq(&interleaved[1..]))
        .run("screen -x ref.fa x.fq")
        .warns("layout = \"mixed\"")
        .ok();
    // An archive's single reads are numbered as if the first two were mates.
    let archived: Vec<Record> =
        (1..=200).map(|number| record(&format!("SRR1.{number}"), dna(number, 70))).collect();
    site.write("x.fq", fastq(&archived)).run("screen -x ref.fa x.fq").ok();
}

#[test]
fn multiqc_files_of_other_reads_are_not_replaced_in_silence() {
    let site = Site::new();
    // The two have the same counts.
    site.write("other/reads.fq", fastq(&reads(201)[1..]));
    for options in ["", "", " -l 71 --min-fraction 1"] {
        site.run(&format!("screen -x ref.fa reads.fq --multiqc qc{options}")).despite_short_reads().ok();
    }
    site.run("screen -x ref.fa other/reads.fq --multiqc qc --sample R&D<b>").ok();
    assert!(site.text("qc/R&D<b>_sufflow_stats_mqc.json").contains("\"R&D&#60;b&#62;\""));
    site.run("screen -x ref.fa other/reads.fq --multiqc qc").warns("--sample").ok();
    site.run("screen -x ref.fa reads.fq --summary s.json").ok();
    site.run("merge s.json --multiqc qc").warns("made from other reads").ok();
}

#[test]
fn the_endings_that_a_refusal_offers_are_taken() {
    let site = Site::new();
    for command in [
        "screen -x ref.fa reads.fq --clean",
        "annotate -x ref.fa reads.fq --mask",
        "annotate -x ref.fa reads.fq -o",
        "find -x ref.fa reads.fq -o",
        "mems -x ref.fa reads.fq -o",
        "ms -x ref.fa reads.fq -o",
        "repeats -x ref.fa -o",
        "overlaps reads.fq -o",
        "distance ref.fa -o",
    ] {
        let log = site.run(&format!("{command} x.cram")).says(2, &["end the name in ."]).log;
        let endings = log.split("end the name in").nth(1).unwrap().split([' ', ',', '\n']);
        for ending in endings.filter(|word| word.starts_with('.')) {
            let reads = if ending == ".fa" { "ref.fa" } else { "reads.fq" };
            site.run(&format!("{} x{ending}", command.replace("reads.fq", reads))).ok();
        }
    }
}

#[test]
fn an_unpacked_copy_in_a_folder_is_left_out() {
    let site = Site::new();
    for (file, mate) in [("both/s_R1", 1), ("both/s_R2", 2), ("1/s", 1), ("2/s", 2)] {
        site.write(&format!("{file}.fq.gz"), gzip(fastq(&mates(mate)).as_bytes()));
    }
    for (copy, folders) in [("both/s_R1.fq", "both"), ("1/s.fq", "1 2")] {
        site.write(copy, fastq(&mates(1)))
            .run(&format!("screen -x ref.fa {folders}"))
            .warns(&format!("{copy}: left out, as it starts with the same reads as {copy}.gz"))
            .says(0, &["400 reads"]);
    }
}
