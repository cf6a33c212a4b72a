//! Compact indexes: what they share with full ones, and what they refuse.

use serde_json::Value;
use sufflow::{AnyIndex, ErrorKind, Index, MemOptions, ScreenOptions};

use crate::sequences::{Random, dna, fasta, fastq, mutated, record, reverse_complement};
use crate::site::Site;

/// Written by the first release that had compact indexes. It is never rebuilt.
const VERSION_2: &[u8] = include_bytes!("../fixtures/v2-compact.sfx");
const ITS_FASTA: &str = include_str!("../fixtures/v2-compact.fa");

/// Commands whose rows do not name one of several equally good places.
const UNAMBIGUOUS: [&str; 9] = [
    "screen x.fq --clean -",
    "screen -l 40 x.fq --matched -",
    "mems --all x.fq",
    "mems --unique x.fq",
    "find -k 2 x.fq",
    "find -k 3 x.fq",
    "find --edits -k 4 x.fq",
    "find --edits -k 2 x.fq --format paf",
    "annotate x.fq -o /dev/null --mask -",
];

/// With `x.fa`, which has a repeat of 40 copies, its indexes, and reads of it in `x.fq`.
fn site() -> Site {
    let (site, unit) = (Site::new(), dna(7, 90));
    let copies = String::from_iter((0..40).map(|copy| mutated(&unit, 2 * copy) + &dna(copy as u64, 30)));
    let genome =
        [record("a", dna(1, 3000) + "NNNNN" + &copies), record("b", reverse_complement(&copies[..900]))];
    let read = |number: usize| {
        let bases = mutated(&genome[0].1[number * 37..][..120], number % 150);
        record(
            &format!("r{number}"),
            if number.is_multiple_of(5) { dna(number as u64 + 99, 120) } else { bases },
        )
    };
    site.write("x.fa", fasta(&genome)).write("x.fq", fastq(&Vec::from_iter((0..200).map(read))));
    site.shell("sufflow index x.fa -o full.sfx; sufflow index --compact x.fa -o compact.sfx").ok();
    site
}

fn first_columns(site: &Site, command: &str, count: usize) -> Vec<String> {
    let rows = site.run(command).lines();
    Vec::from_iter(rows.iter().map(|row| Vec::from_iter(row.split(' ').take(count)).join(" ")))
}

#[test]
fn it_gives_the_results_of_a_full_index() {
    let site = site();
    for command in UNAMBIGUOUS {
        let expected = site.run(&format!("{command} -x full.sfx")).lines();
        assert!(expected.len() > 30, "{command}");
        assert_eq!(site.run(&format!("{command} -x compact.sfx")).lines(), expected, "{command}");
    }
    for (command, columns) in
        [("mems x.fq -x ", 4), ("mems --longest x.fq -x ", 4), ("screen x.fq --calls - -x x=", 5)]
    {
        let [full, compact] =
            ["full", "compact"].map(|kind| first_columns(&site, &format!("{command}{kind}.sfx"), columns));
        assert_eq!(compact, full, "{command}");
    }
}

#[test]
fn the_places_that_it_names_depend_on_neither_threads_nor_other_reads() {
    let site = site();
    let whole = site.run("screen x.fq --calls - -x compact.sfx -t 1").lines();
    let mut shards = Vec::from_iter((1..=3).flat_map(|shard| {
        site.run(&format!("screen x.fq --calls - -x compact.sfx -t 3 --shard {shard}/3")).lines().split_off(1)
    }));
    shards.sort_by_key(|row| row[1..row.find(' ').unwrap()].parse::<usize>().unwrap());
    assert_eq!(shards, whole[1..]);
}

#[test]
fn the_least_length_rises_to_its_own_and_a_smaller_one_is_refused() {
    let site = site();
    site.run("index --compact -l 45 x.fa -o long.sfx").ok();
    let summary = site.run("screen x.fq -x long.sfx --summary -").ok();
    assert_eq!(serde_json::from_str::<Value>(&summary).unwrap()["parameters"]["min_length"], 45);
    assert_eq!(
        first_columns(&site, "mems x.fq -x long.sfx", 4),
        first_columns(&site, "mems x.fq -x full.sfx -l 45", 4)
    );
    for command in ["screen x.fq --clean c.fq", "annotate x.fq", "mems x.fq", "mems --all x.fq"] {
        site.refuses(
            &format!("{command} -x long.sfx -l 44"),
            2,
            &["long.sfx", "45 bases", "--compact -l 44"],
        );
    }
    site.refuses("mems x.fq -x compact.sfx -l 20", 2, &["`sufflow index FASTA"]);
    site.refuses("index --compact -l 23 x.fa -o y.sfx", 2, &["24 to 100"]);
    site.refuses("index --compact -l 101 x.fa -o y.sfx", 2, &["24 to 100"]);
    site.refuses("index -l 31 x.fa -o y.sfx", 2, &["--compact"]);
}

#[test]
fn work_that_needs_every_suffix_refuses_it() {
    let site = site();
    for command in ["ms x.fq", "ms -k 1 x.fq", "dump", "repeats", "repeats --kind pairs"] {
        site.refuses(
            &format!("{command} -x compact.sfx -o out.tsv"),
            2,
            &["compact.sfx", "compact index", "sufflow index"],
        );
    }
    assert_eq!(Index::open(site.path("compact.sfx")).unwrap_err().kind(), ErrorKind::Usage);
}

#[test]
fn queries_too_short_to_seed_are_scanned_with_one_warning() {
    let site = site();
    for command in ["find -k 20 x.fq", "find -p GAATTC -p ACGNNCGT"] {
        let scanned = site.run(&format!("{command} -x compact.sfx")).says(0, &["compact.sfx", "scanning"]);
        assert_eq!(scanned.log.matches("warning").count(), 1);
        assert_eq!(
            String::from_utf8(scanned.output).unwrap(),
            site.run(&format!("{command} -x full.sfx")).ok()
        );
    }
}

#[test]
fn the_library_takes_either_kind() {
    let site = site();
    let (full, compact) =
        (Index::open(site.path("full.sfx")).unwrap(), AnyIndex::open(site.path("compact.sfx")).unwrap());
    let reads = [dna(55, 100), dna(1, 3000)[500..560].to_owned(), dna(66, 100), dna(88, 100)];
    for index in [&*full, &compact] {
        let calls = index.screen(&reads, ScreenOptions::default().paired(true)).unwrap();
        assert_eq!(
            Vec::from_iter(calls.iter().map(|call| (call.matched, call.covered))),
            [(true, 60), (false, 0)]
        );
        let longest = calls[0].longest.clone().unwrap();
        assert_eq!((longest.query, longest.place.start), (1, 500));
        assert!(index.screen(&reads[..3], ScreenOptions::default().paired(true)).is_err());
    }
    assert_eq!((full.min_length(), compact.min_length()), (1, 31));
    assert!(compact.screen(&reads, ScreenOptions::default().min_length(30)).is_err());
    assert!(compact.mems(&reads, MemOptions::super_maximal(30), drop).is_err());
}

#[test]
fn a_version_2_index_opens_and_is_what_this_release_builds() {
    let site = Site::new();
    site.write("v2.sfx", VERSION_2).write("v2.fa", ITS_FASTA);
    let info: Value = serde_json::from_str(&site.run("info --json --verify v2.sfx").ok()).unwrap();
    assert_eq!(
        (&info["format_version"], &info["kind"], &info["min_length"]),
        (&2.into(), &"compact".into(), &31.into())
    );
    let expected = site.run("mems --all v2.fa -x v2.fa").lines();
    assert!(expected.len() > 40);
    assert_eq!(site.run("mems --all v2.fa -x v2.sfx").lines(), expected);
    site.shell("SUFFLOW_PORTABLE=1 sufflow index --compact v2.fa -o new.sfx").ok();
    assert!(site.bytes("new.sfx") == VERSION_2);
}

#[test]
fn any_changed_byte_is_found_and_none_crashes_a_search() {
    let site = Site::new();
    let reads = Vec::from_iter(ITS_FASTA.split('>').map(|record| String::from_iter(record.lines().skip(1))));
    let mut random = Random(1);
    for at in 0..VERSION_2.len() {
        let mut bytes = VERSION_2.to_vec();
        bytes[at] ^= 1 + random.below(255) as u8;
        let Ok(index) = AnyIndex::open(site.write("x.sfx", bytes).path("x.sfx")) else { continue };
        assert!(index.verify().is_err(), "changed at {at}");
        index.screen(&reads, ScreenOptions::default()).unwrap();
        for options in [MemOptions::super_maximal(31), MemOptions::all(31)] {
            index.mems(&reads, options, drop).unwrap();
        }
        index.find(&reads, sufflow::FindOptions::edits(1), drop).unwrap();
    }
}
