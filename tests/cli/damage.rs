//! Indexes that are old, new, cut short or damaged.

use serde_json::Value;
use sufflow::Index;

use crate::sequences::{Random, dna, fasta, fastq, mutated, record, reverse_complement};
use crate::site::Site;

/// Written by the first release. It is never rebuilt.
const VERSION_1: &[u8] = include_bytes!("../fixtures/v1.sfx");
const ITS_FASTA: &str = include_str!("../fixtures/v1.fa");

const COMMANDS: [&str; 12] = [
    "find -k 1 x.fq",
    "find -k 3 -p ACGTNNACGTAC -p AAAAAAAAAAAAAAAAAAAAAAAA",
    "find --edits -k 3 x.fq",
    "find -k 2 --format sam x.fq",
    "find --edits -k 2 --format bam --interleaved --no-check-names x.fq",
    "ms --positions x.fq",
    "mems -l 8 --format paf x.fq",
    "mems --all -l 12 x.fq",
    "screen -l 20 x.fq --calls - --report /dev/null",
    "screen x.fq --clean -",
    "annotate -l 20 --format gff3 x.fq --mask /dev/null",
    "dump",
];

#[test]
fn a_version_1_index_opens_verifies_and_gives_known_answers() {
    let site = Site::new();
    site.write("v1.sfx", VERSION_1).write("v1.fa", ITS_FASTA);
    let info: Value = serde_json::from_str(&site.run("info --json --verify v1.sfx").ok()).unwrap();
    assert_eq!(
        ["format_version", "records", "bases", "unknown_bases"].map(|fact| &info[fact]),
        [1, 3, 174, 7]
    );
    let rows = site.run("find -x v1.sfx -p GATCATTACACATTGTACGCTTGTG").lines();
    assert_eq!(
        rows[1..],
        ["alpha 15 40 + 0 25=", "beta 0 25 - 0 25="].map(|row| format!("GATCATTACACATTGTACGCTTGTG {row}"))
    );
    let line = site.run("find -k 2 -x v1.sfx -p ATCCGTAACCAGTTCG --format sam").lines().pop().unwrap();
    assert!(line.contains(" alpha 61 60 7=2X7= ") && line.contains("MD:Z:7R0Y7"), "{line}");
    // Between them these read every section, the filter included.
    for command in ["dump", "ms v1.fa", "mems --all -l 6 v1.fa", "annotate -l 25 --format gff3 v1.fa"] {
        let fresh = site.run(&format!("{command} -x v1.fa")).despite_short_reads().lines();
        assert!(fresh.len() > 2);
        assert_eq!(site.run(&format!("{command} -x v1.sfx")).despite_short_reads().lines(), fresh);
    }
}

#[test]
fn verifying_finds_any_changed_byte_and_opening_any_other_length() {
    let site = Site::new();
    let open = |bytes: &[u8]| Index::open(site.write("x.sfx", bytes).path("x.sfx"));
    for at in 0..VERSION_1.len() {
        let mut bytes = VERSION_1.to_vec();
        bytes[at] ^= 1 << (at % 8);
        assert!(open(&bytes).and_then(|index| index.verify()).is_err(), "changed at {at}");
        assert!(open(&VERSION_1[..at]).is_err(), "cut at {at}");
    }
    assert!(open(&[VERSION_1, &[0]].concat()).is_err());
}

#[test]
fn commands_say_what_is_wrong_with_an_index() {
    let site = Site::new();
    let changed = |at: usize| [&VERSION_1[..at], &[VERSION_1[at] + 1], &VERSION_1[at + 1..]].concat();
    for (bytes, cause) in [
        (VERSION_1[..1000].to_vec(), "cut short: it has 1,000 bytes, not 2,112"),
        (VERSION_1[..40].to_vec(), "cut short inside its header"),
        ([&VERSION_1[..8], &[5], &VERSION_1[9..]].concat(), "format version 5, newer than version 4"),
        (changed(8), "damaged in its header"),
        (changed(16), "damaged in its header"),
        (changed(128), "damaged in its record_ends"),
    ] {
        site.write("x.sfx", bytes).refuses("info x.sfx", 1, &["x.sfx: ", cause]);
        site.refuses("screen -x x.sfx reads.fq --clean out.fq", 1, &["x.sfx: ", cause]);
    }
    site.write("x.sfx", changed(1000)).refuses(
        "info --verify x.sfx",
        1,
        &["x.sfx: ", "damaged in its entries"],
    );
    site.refuses("info ref.fa", 1, &["ref.fa: not a sufflow index"]);
}

#[test]
fn no_damage_to_any_section_crashes_or_hangs_a_command() {
    const SECTIONS: [&str; 9] = [
        "record_ends",
        "header_ends",
        "headers",
        "gaps",
        "odd_letters",
        "text",
        "table",
        "entries",
        "filter",
    ];
    let site = Site::new();
    let letters =
        [dna(1, 700), "A".repeat(90), dna(1, 300), "NNNRY".into(), "CA".repeat(40), dna(2, 300)].concat();
    site.write("x.fa", fasta(&[record("a", &letters), record("b", dna(2, 90)), record("c", "ACGT")]));
    let read = |start: usize| {
        let piece = mutated(&letters[start..start + 70], start % 97);
        record("r", if start.is_multiple_of(2) { piece } else { reverse_complement(&piece) })
    };
    site.write("x.fq", fastq(&(0..60).map(|number| read(number * 23)).collect::<Vec<_>>()));
    site.run("index x.fa -o whole.sfx").ok();
    let (whole, info) = (site.bytes("whole.sfx"), site.run("info --json whole.sfx").ok());
    let info: Value = serde_json::from_str(&info).unwrap();
    let (mut random, mut start) = (Random(7), 128);
    for (number, section) in SECTIONS.into_iter().enumerate() {
        let len = info["section_bytes"][section].as_u64().unwrap() as usize;
        // The first five are checked on opening; the others are read as they are.
        let (checked, rounds) = if number < 5 { (true, 1) } else { (false, 10) };
        for round in 0..rounds {
            let mut bytes = whole.clone();
            let part = &mut bytes[start..start + len];
            match round {
                1 => part.fill(0),
                2 => part.fill(0xff),
                3 => part.rotate_left(40),
                4 => part.iter_mut().for_each(|byte| *byte = random.below(256) as u8),
                _ => {
                    (0..=len >> (round % 5 + 2)).for_each(|_| part[random.below(len)] ^= 1 << random.below(8))
                }
            }
            let name = format!("{section}-{round}.sfx");
            site.write(&name, bytes)
                .run(&format!("info --verify {name}"))
                .says(1, &[&format!("in its {section}")]);
            for command in COMMANDS {
                site.run(&format!("{command} -t 1 -x {name}")).says(checked.into(), &[]);
            }
        }
        start = (start + len + 8).next_multiple_of(64);
    }
    assert_eq!(start, whole.len());
}

/// From the fuzzer: in rows that are out of order, a match can turn up outside a search's own bounds.
#[test]
fn rows_out_of_order_do_not_crash_a_count() {
    let site = Site::new();
    site.write("x.sfx", include_bytes!("../fixtures/unsorted.sfx"));
    site.write("q.fa", ">a\nGATCATTACACATTGTACGCTTGTG\n>b\nAAAAAAAAAAAA\n>c\nGGCATCGNGCCTAGGATCCGTA\n");
    site.run("mems -l 6 -x x.sfx q.fa").ok();
}
