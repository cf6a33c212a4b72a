//! SAM and BAM from `find`.

use noodles_sam::alignment::io::Write;

use crate::find::with_repeats;
use crate::sequences::{dna, fastq, gunzip, mutated, qualities, reads, record, reverse_complement};
use crate::site::{Outcome, Site, lines};

fn alignments(run: Outcome) -> Vec<String> {
    run.lines().into_iter().filter(|line| !line.starts_with('@')).collect()
}

#[test]
fn each_read_has_one_primary_line_and_its_other_hits_are_secondary() {
    let (site, query) = with_repeats();
    site.write(
        "q.fq",
        fastq(&[record("q x", query.to_lowercase()), record("absent", "ac.uRAAGGTT"), record("empty", "")]),
    );
    let sam = site.run("find -x x.fa q.fq -k 1 --format sam").despite_short_reads().lines();
    assert_eq!(sam[..3], ["@HD VN:1.6 SO:unsorted GO:query", "@SQ SN:one LN:240", "@SQ SN:two LN:100"]);
    assert!(sam[3].starts_with("@PG ID:sufflow"));
    let (letters, scores) = (reverse_complement(&query), qualities(40).chars().rev().collect::<String>());
    let expected = [
        format!("q 16 one 201 0 40= * 0 0 {letters} {scores} NM:i:0 MD:Z:40 NH:i:3"),
        "q 256 two 11 0 40= * 0 0 * * NM:i:0 MD:Z:40 NH:i:3".into(),
        format!("q 256 one 101 0 7=1X32= * 0 0 * * NM:i:1 MD:Z:7{}32 NH:i:3", &mutated(&query, 7)[7..8]),
        "absent 4 * 0 0 * * 0 0 ACNTRAAGGTT @+5?I@+5?I@".into(),
        "empty 4 * 0 0 * * 0 0 * *".into(),
    ];
    assert_eq!(sam[4..], expected);
}

#[test]
fn mapping_quality_falls_as_the_next_best_hit_gets_closer() {
    let (site, query) = with_repeats();
    for (options, quality) in [("-k 0", "60"), ("-k 1", "20"), ("-k 1 --best", "20")] {
        let run = site.run(&format!("find -x x.fa -p {query} --strand forward --format sam {options}"));
        assert_eq!(alignments(run)[0].split(' ').nth(4), Some(quality), "{options}");
    }
}

#[test]
fn gaps_are_in_the_tags() {
    let site = Site::new();
    site.write("x.fa", ">t\nCCCGATCGTAAAAGCTGACTGCCC\n")
        .write("q.fa", ">d\nGATCGTAAAGCTGACTG\n>i\nGATCGTAAAAAGCTGACTG\n");
    let expected = [
        "d 0 t 4 60 6=1D11= * 0 0 GATCGTAAAGCTGACTG * NM:i:1 MD:Z:6^A11 NH:i:1",
        "i 0 t 4 60 6=1I12= * 0 0 GATCGTAAAAAGCTGACTG * NM:i:1 MD:Z:18 NH:i:1",
    ];
    assert_eq!(alignments(site.run("find --edits -k 1 -x x.fa q.fa --format sam")), expected);
}

/// Pairs that are concordant only by the first mate's second hit, half mapped, far apart, and unmapped.
fn with_pairs() -> Site {
    let (site, query) = with_repeats();
    let (near, absent) = (reverse_complement(&dna(7, 50)[10..]), dna(8, 40));
    let pairs = [
        ("near", &query, &near),
        ("half", &absent, &near),
        ("apart", &dna(4, 40), &near),
        ("none", &absent, &absent),
    ];
    let mates = |(name, first, second): (&str, &String, &String)| [record(name, first), record(name, second)];
    site.write("pairs.fq", fastq(pairs.map(mates).as_flattened()));
    site
}

#[test]
fn a_concordant_pair_is_primary_and_mates_point_at_each_other() {
    let site = with_pairs();
    let fields = |options: &str| -> Vec<String> {
        let run = site.run(&format!("find -x x.fa --interleaved pairs.fq --format sam{options}"));
        alignments(run).iter().map(|line| line.split(' ').take(9).collect::<Vec<_>>().join(" ")).collect()
    };
    let expected = [
        "near 99 two 11 0 40= = 61 90",
        "near 369 one 201 0 40= two 61 0",
        "near 147 two 61 60 40= = 11 -90",
        "half 101 two 61 0 * = 61 0",
        "half 153 two 61 60 40= = 61 0",
        "apart 97 one 1 60 40= two 61 0",
        "apart 145 two 61 60 40= one 1 0",
        "none 77 * 0 0 * * 0 0",
        "none 141 * 0 0 * * 0 0",
    ];
    assert_eq!(fields(""), expected);
    assert_eq!(fields(" --max-insert 90")[0], expected[0]);
    assert_eq!(fields(" --max-insert 89")[0], "near 113 one 201 0 40= two 61 0");
}

#[test]
fn bam_holds_what_sam_does() {
    let site = with_pairs();
    let find = "find --edits -k 2 -x x.fa --interleaved pairs.fq --read-group lane1";
    site.run(&format!("{find} -o out.bam")).ok();
    let plain = gunzip(&site.bytes("out.bam"));
    let (mut reader, mut writer) =
        (noodles_bam::io::Reader::from(&plain[..]), noodles_sam::io::Writer::new(Vec::new()));
    let header = reader.read_header().unwrap();
    reader.records().for_each(|record| writer.write_alignment_record(&header, &record.unwrap()).unwrap());
    let decoded = lines(str::from_utf8(writer.get_ref()).unwrap());
    assert!(decoded.len() == 10 && decoded.iter().all(|line| line.ends_with(" RG:Z:lane1")));
    assert_eq!(decoded, alignments(site.run(&format!("{find} --format sam"))));
}

#[test]
fn a_read_group_is_an_id_or_a_whole_line() {
    let site = Site::new();
    for (group, line) in
        [("a", "@RG ID:a SM:a"), (r"@RG\tID:a\tSM:b\tPL:ILLUMINA", "@RG ID:a SM:b PL:ILLUMINA")]
    {
        let sam = site.run(&format!("find -x ref.fa reads.fq --format sam --read-group {group}")).lines();
        assert!(sam[3] == line && sam[5].ends_with(" RG:Z:a"), "{}", sam[3]);
    }
    for group in [r"@RG\tSM:b", "a\n@SQ", "é"] {
        site.refuses(
            &format!("find -x ref.fa reads.fq -o x.sam --read-group {group}"),
            2,
            &["expected an ID"],
        );
    }
}

#[test]
fn names_that_sam_cannot_hold_are_refused_there_alone() {
    let site = Site::new();
    for (name, cause) in [("a@b", "'@'"), ("é", "ASCII"), ("*", "'*'"), (&"n".repeat(255), "254")] {
        site.write("x.fq", fastq(&[record(name, dna(1, 50))]));
        site.refuses("find -x ref.fa x.fq -o out.bam", 1, &["x.fq", cause, "use TSV"]);
        assert_eq!(site.run("find -x ref.fa x.fq --count").lines()[1], format!("{name} 1"));
    }
    for name in ["a,b", "a(1)", "*a", "=a"] {
        site.write("x.fa", format!(">{name}\nACGT\n")).refuses(
            "find -x x.fa reads.fq -o out.sam",
            1,
            &["x.fa", name],
        );
    }
}

#[test]
fn empty_records_are_left_out_of_the_header() {
    let site = Site::new();
    let sam = site.write("x.fa", ">gone\n>t\nGATTACA\n").run("find -x x.fa -p GATTACA --format sam").lines();
    assert!(sam[1] == "@SQ SN:t LN:7" && sam[3].starts_with("GATTACA 0 t 1 "), "{sam:?}");
}

#[test]
fn every_line_points_at_an_unmapped_mate_where_that_lies() {
    let (site, query) = with_repeats();
    site.write("x.fq", fastq(&[record("p", query), record("p", dna(8, 40))]));
    let lines = alignments(site.run("find -x x.fa --interleaved x.fq --format sam"));
    let fields: Vec<String> =
        lines.iter().map(|line| line.split(' ').take(8).collect::<Vec<_>>().join(" ")).collect();
    assert_eq!(fields, ["p 89 one 201 0 40= = 201", "p 329 two 11 0 40= one 201", "p 165 one 201 0 * = 201"]);
}

#[test]
fn old_qualities_are_converted_on_request_and_else_warned_of() {
    let site = Site::new();
    site.write("old.fq", format!("@r\n{}\n+\n{}B;\n", reads(1)[0].1, "h".repeat(68)));
    let qualities = |run: Outcome| alignments(run)[0].split(' ').nth(10).unwrap().to_owned();
    assert!(
        qualities(site.run("find -x ref.fa old.fq --format sam").warns("use --phred64")).ends_with("hB;")
    );
    assert_eq!(qualities(site.run("find -x ref.fa old.fq --format sam --phred64")), "I".repeat(68) + "#!");
    site.run("screen -x ref.fa old.fq --matched m.bam").warns("use --phred64").ok();
    site.run("screen -x ref.fa old.fq --matched m.bam --phred64").ok();
    assert!(qualities(site.run("find -x ref.fa m.bam --format sam --phred64")).ends_with("I#!"));
    assert_eq!(site.run("screen -x ref.fa old.fq --matched - --phred64").ok(), site.text("old.fq"));
    site.refuses("find -x ref.fa reads.fq -o x.sam --phred64", 1, &["reads.fq: read r0", "not in Phred+64"]);
    // The high qualities of PacBio's consensus reads.
    site.write("hifi.fq", format!("@r\n{}\n+\n{}\n", reads(1)[0].1, "~h".repeat(35)));
    site.run("find -x ref.fa hifi.fq --format sam").ok();
}
