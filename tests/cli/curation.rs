//! `index --add` and `--exclude`.

use serde_json::Value;

use crate::sequences::{dna, fasta, gzip, mutated, record, reverse_complement};
use crate::site::{Site, lines};

/// Written by the first release that could add and exclude genomes, from [`site`]. They are never rebuilt.
const VERSION_3: [(&str, &[u8]); 2] = [
    ("", include_bytes!("../fixtures/v3.sfx")),
    (" --compact", include_bytes!("../fixtures/v3-compact.sfx")),
];
/// The insertion, with the 30 bases on either side that are too few for a match. Its last base equals the one before it.
const PIECE: &str = "strain:chr1:670-1029";
const CURATE: &str = "index host.fa --add a/strain.fa b/strain.fa.gz --exclude virus.fa";

/// A host with three copies of a repeat; two strains with an insertion, and one with a SNP and a plasmid too;
/// and a virus that has part of the repeat and of the insertion.
fn site() -> Site {
    let (site, repeat, insertion) = (Site::new(), dna(5, 120), dna(6, 300));
    let host =
        [dna(1, 400), repeat.clone(), dna(2, 400), reverse_complement(&repeat), dna(3, 400), repeat.clone()]
            .concat();
    let strain = [&host[..700], &insertion, &host[700..]].concat();
    site.write("host.fa", fasta(&[record("chr1", host)]))
        .write("a/strain.fa", fasta(&[record("chr1 first", &strain)]));
    site.write(
        "b/strain.fa.gz",
        gzip(fasta(&[record("chr1", mutated(&strain, 200)), record("p", dna(7, 150))]).as_bytes()),
    );
    let virus = [
        record("clean", dna(8, 200)),
        record("dirty", format!("{}N{}", &repeat[10..70], &insertion[100..140])),
    ];
    site.write("virus.fa", fasta(&virus));
    site
}

fn info(site: &Site, index: &str) -> Value {
    serde_json::from_str(&site.run(&format!("info --json --verify {index}")).ok()).unwrap()
}

#[test]
fn only_new_sequence_is_added_and_every_copy_of_what_is_shared_is_masked() {
    let site = site();
    for (kind, fixture) in VERSION_3 {
        let run = site.run(&format!("{CURATE} --masked masked.bed -o x.sfx{kind}"));
        run.says(0, &["masked 220 bases", "virus.fa (220 bases)", "dirty of virus.fa"]);
        site.write("old.sfx", fixture);
        for index in ["x.sfx", "old.sfx"] {
            let info = info(&site, index);
            let names = Vec::from_iter(
                info["targets"].as_array().unwrap().iter().map(|it| it["name"].as_str().unwrap()),
            );
            assert_eq!(names, ["chr1", PIECE, "strain.2:p:0-150"]);
            assert_eq!(
                ["format_version", "added_bases", "masked_bases"].map(|key| &info[key]),
                [3, 359 + 150, 220]
            );
            assert_eq!(info["kind"], if kind.is_empty() { "full" } else { "compact" });
            assert_eq!(site.run(&format!("screen virus.fa -x {index} --matched -")).ok(), "");
            assert_eq!(site.run(&format!("screen b/strain.fa.gz -x {index} --clean -")).ok(), "");
        }
        assert!(site.bytes("x.sfx") == fixture);
        let bed = lines(&site.text("masked.bed"));
        assert_eq!(
            bed[..3],
            [410, 970, 1450].map(|start| format!("chr1 {start} {} dirty 60 . virus", start + 60))
        );
        assert!(bed.len() == 4 && bed[3].starts_with(PIECE));
    }
}

#[test]
fn parts_give_the_same_index_and_the_last_step_reports_what_was_masked() {
    let site = site();
    for part in ["1/2", "2/2"] {
        site.run(&format!("{CURATE} --masked masked.bed -o x.sfx --part {part}")).says(0, &[]);
    }
    assert!(!site.has("masked.bed"));
    site.run("index host.fa --add a/strain.fa -o x.sfx --finish").says(1, &["stale"]);
    site.run(&format!("{CURATE} --masked masked.bed -o x.sfx --finish -t 5")).says(0, &["dirty of virus.fa"]);
    assert!(site.bytes("x.sfx") == VERSION_3[0].1 && site.text("masked.bed").lines().count() == 4);
}

#[test]
fn a_small_loss_gets_no_warning_and_a_plain_index_has_nothing_added() {
    let site = site();
    site.write("large.fa", fasta(&[record("chr2", dna(9, 200_000))]));
    site.shell(
        "sufflow index host.fa large.fa --exclude - -o x.sfx <virus.fa; sufflow index host.fa -o y.sfx",
    )
    .ok();
    assert_eq!(["x.sfx", "y.sfx"].map(|index| info(&site, index)["masked_bases"].clone()), [180, 0]);
}

#[test]
fn bad_genomes_and_too_little_memory_are_refused() {
    let site = site();
    site.write("cut.fa.gz", &site.bytes("b/strain.fa.gz")[..300]).write("empty.fa", "");
    site.write("twice.fa", fasta(&[record("c", dna(20, 200)), record("c", dna(21, 200))]));
    for option in ["--add", "--exclude"] {
        for (file, cause) in
            [("cut.fa.gz", "cut short"), ("empty.fa", "no sequence"), ("reads.fq", "FASTQ"), ("gone.fa", "")]
        {
            site.refuses(&format!("index host.fa -o x.sfx {option} virus.fa {file}"), 1, &[file, cause]);
        }
        site.refuses(&format!("index host.fa -o virus.fa {option} virus.fa"), 2, &["destroy"]);
        site.refuses(&format!("index host.fa -o x.sfx -m 40M {option} virus.fa"), 3, &["at least --memory"]);
    }
    site.refuses("index host.fa -o x.sfx --add twice.fa", 1, &["twice:c:0-200", "rename"]);
    site.refuses("index host.fa -o x.sfx --masked x.bed", 2, &["--exclude"]);
    site.refuses("index host.fa -o x.sfx --exclude virus.fa --masked virus.fa", 2, &["destroy"]);
    site.write("new.fa", fasta(&[record("n", dna(30, 6_000_000))]));
    site.refuses("index host.fa -o x.sfx -m 70M --add new.fa", 3, &["new.fa", "raise --memory"]);
}
