//! BAM as reads.

use crate::bam::{self, FIRST, SECOND, UNMAPPED, read, tagged};
use crate::sequences::{bgzf, dna, hits, reads, reverse_complement};
use crate::site::Site;

const HEADER: &str = "@SQ\tSN:c\tLN:9\n";

fn record(name: &str, flags: u16, letters: &str, scores: &[u8]) -> Vec<u8> {
    tagged(name, flags, letters, scores, b"npC\x07")
}

fn names(fastq: &str) -> String {
    fastq.lines().step_by(4).map(|line| &line[1..]).collect::<Vec<_>>().join(" ")
}

fn records(count: usize) -> Vec<u8> {
    reads(count).iter().flat_map(|(name, letters)| record(name, UNMAPPED, letters, &[30; 70])).collect()
}

fn bam(records: &[u8]) -> Vec<u8> {
    bam::bam(HEADER, &[records.to_vec()])
}

#[test]
fn unaligned_records_are_reads() {
    let site = Site::new();
    assert_eq!(site.write("x.bam", bam(&records(3000))).run("find -x ref.fa x.bam").lines(), hits(3000));
    assert_eq!(site.write("x.bam", bam(&[])).run("find -x ref.fa x.bam").lines(), hits(0));
}

#[test]
fn mates_strands_and_absent_qualities_are_kept() {
    let site = Site::new();
    let pair = [record("p", 0x4d, "ACGTN", &[255; 5]), record("p", 0x9d, "AAC", &[0, 1, 40])];
    let run = site
        .write("x.bam", bam(&pair.concat()))
        .run("screen -x ref.fa --interleaved x.bam --clean -")
        .despite_short_reads();
    assert_eq!(run.ok(), "@p/1\nACGTN\n+\n!!!!!\n@p/2\nGTT\n+\nI\"!\n");
}

#[test]
fn cut_and_damaged_records_are_refused() {
    let site = Site::new();
    for (rest, cause) in [
        (record("elided", 0, "AC=T", &[9; 4]), "does not hold the read"),
        (records(1)[..50].to_vec(), "cut short"),
        (vec![9, 0], "cut short"),
        (vec![255; 40], "cut short"),
        ([vec![0; 4], records(1)].concat(), "damaged"),
        (record("short", UNMAPPED, "ACGTACGTACGT", &[]), "damaged"),
        (record("a\nb", UNMAPPED, "ACGT", &[9; 4]), "damaged"),
    ] {
        site.write("x.bam", bam(&[records(5), rest].concat()));
        site.refuses("find -x ref.fa x.bam -o out.tsv", 1, &["x.bam: record 6", cause]);
    }
    site.write("x.bam", bgzf(&bam::header(HEADER)[..20])).refuses(
        "find -x ref.fa x.bam",
        1,
        &["x.bam", "cut short"],
    );
}

#[test]
fn flags_pair_and_order_the_mates_in_files_and_streams() {
    let (site, host) = (Site::new(), reads(1).remove(0).1);
    // Enough pairs for several blocks, every third with a read of the host, every other with its mates swapped.
    let pair = |number: usize| {
        let (name, other) = (format!("p{number}"), dna(100 + number as u64, 70));
        let mut mates = [
            read(&name, FIRST, &other),
            read(&name, SECOND, if number.is_multiple_of(3) { &host } else { &other }),
        ];
        mates.rotate_left(number % 2);
        mates
    };
    site.write("x.bam", bam::bam("", &(0..3000).flat_map(pair).collect::<Vec<_>>()));
    for input in ["x.bam", "--interleaved x.bam", "- <x.bam", "<(cat x.bam)"] {
        site.shell(&format!("sufflow screen -x ref.fa --clean 1.fq --clean2 2.fq --summary s.json {input}"))
            .ok();
        for mate in [1, 2] {
            let expected: Vec<String> =
                (0..3000).filter(|n| n % 3 > 0).map(|n| format!("p{n}/{mate}")).collect();
            assert!(names(&site.text(&format!("{mate}.fq"))) == expected.join(" "), "{input}");
        }
        assert!(site.text("s.json").contains("\"unit\": \"pairs\""));
    }
    site.write("single.bam", bam(&records(3)));
    for input in ["single.bam", "- <reads.fq"] {
        site.shell(&format!("sufflow screen -x ref.fa --clean a.fq --clean2 b.fq {input}"))
            .says(2, &["for pairs"]);
    }
}

#[test]
fn alignments_give_each_read_once_as_it_was_sequenced() {
    let (site, bases) = (Site::new(), dna(9, 60));
    let records =
        [read("r", 256, &bases), read("r", 16, &reverse_complement(&bases)), read("r", 2048, &bases[..40])];
    let run = site.write("x.bam", bam(&records.concat())).run("screen -x ref.fa x.bam --clean -");
    assert_eq!(run.ok(), format!("@r\n{bases}\n+\n{}\n", "?".repeat(60)));

    let mut clipped = read("r", 0, &bases);
    clipped.splice(38..38, [5 << 4 | 5, 60 << 4].into_iter().flat_map(u32::to_le_bytes));
    (clipped[0], clipped[16]) = (clipped[0] + 8, 2);
    site.write("x.bam", bam(&clipped))
        .run("screen -x ref.fa x.bam")
        .warns("x.bam: read r is hard-clipped")
        .ok();
}

#[test]
fn mates_that_lie_apart_are_refused_and_orphans_get_a_file_of_their_own() {
    let (site, bases) = (Site::new(), dna(9, 60));
    let records = [("a", FIRST), ("a", SECOND), ("b", FIRST), ("c", SECOND), ("c", FIRST), ("d", UNMAPPED)];
    let records = records.map(|(name, flags)| read(name, flags, &bases));
    site.write("it's.bam", bam::bam("@HD\tVN:1.6\tSO:coordinate\n", &records));
    let words = ["read 3 (b/1)", r"`samtools collate -o collated.bam 'it'\''s.bam'`"];
    site.refuses("screen -x ref.fa it's.bam --clean c.fq", 1, &words);

    site.write("x.bam", bam::bam("@HD\tVN:1.6\tSO:unsorted\tGO:query\n", &records));
    let screen = "screen -x ref.fa x.bam --clean 1.fq --clean2 2.fq --summary s.json";
    site.refuses(screen, 1, &["read b/1", "--clean-singles"]);
    site.run(&format!("{screen} --clean-singles 0.fq")).warns("the file lacks its mate").ok();
    assert_eq!(["1.fq", "2.fq", "0.fq"].map(|file| names(&site.text(file))), ["a/1 c/1", "a/2 c/2", "b/1 d"]);
    assert!(site.text("s.json").contains("\"singles\": 2"));
}

/// `before` and `after` single reads around one pair, and a job that screens them into two files.
fn pair_among_singles(site: &Site, before: usize, after: usize, layout: &str) {
    let single = |number: usize| read(&format!("s{number}"), UNMAPPED, &dna(100 + number as u64, 250));
    let pair = [SECOND, FIRST].map(|flags| read("p", flags, &dna(9, 60)));
    let records = (0..before).map(single).chain(pair).chain((before..before + after).map(single));
    site.write("x.bam", bam::bam("", &Vec::from_iter(records))).write(
        "job.toml",
        format!(
            "output = 'out'\n[samples]\nfiles = 'x.bam'\nlayout = '{layout}'\n\
             [[steps]]\ncommand = 'screen'\nreference = 'ref.fa'\nclean = '1.fq'\nclean2 = '2.fq'"
        ),
    );
}

#[test]
fn pairs_are_found_after_any_number_of_single_reads() {
    let site = Site::new();
    for before in [3000, 40_000] {
        pair_among_singles(&site, before, 0, "auto");
        site.run("run job.toml").ok();
        site.run("screen -x ref.fa x.bam --clean 1.fq --clean2 2.fq --clean-singles 0.fq").ok();
        let written = ["out/x/1.fq", "out/x/2.fq", "1.fq", "2.fq"].map(|file| names(&site.text(file)));
        assert_eq!(written, ["p/1", "p/2", "p/1", "p/2"]);
    }
    site.shell("cat x.bam | sufflow screen -x ref.fa -").warns("read p/1 is paired").ok();
}

#[test]
fn a_pair_that_no_look_ahead_finds_stops_a_job() {
    let site = Site::new();
    // Between the first two of the windows that are looked at.
    pair_among_singles(&site, 2600, 77_000, "auto");
    site.run("run job.toml").says(1, &["x.bam: read p/1 is paired", "layout = \"mixed\""]);
    pair_among_singles(&site, 2600, 77_000, "mixed");
    site.run("run job.toml").ok();
    assert_eq!(["out/x/1.fq", "out/x/2.fq"].map(|file| names(&site.text(file))), ["p/1", "p/2"]);
}

#[test]
fn reads_without_the_flags_of_mates_are_paired_only_under_the_plainest_names() {
    let site = Site::new();
    pair_among_singles(&site, 0, 0, "mixed");
    let unflagged = ["read_1", "read_2", "a/1", "a/2", "c.F", "c.R", "b", "b", "*", "*"];
    site.write("x.bam", bam::bam("", &unflagged.map(|name| read(name, UNMAPPED, &dna(9, 60)))));
    site.run("run job.toml").says(0, &[]);
    let written = ["1.fq", "2.fq", "1.singles.fq"].map(|file| names(&site.text(&format!("out/x/{file}"))));
    assert_eq!(written, ["a/1 b", "a/2 b", "read_1 read_2 c.F c.R * *"]);
}
