//! What of BAM input reaches the outputs, and BAM from `screen`.

use crate::bam::{UNMAPPED, as_sam, bam, read, tagged};
use crate::sequences::{dna, fasta, gunzip, qualities, reads, record};
use crate::site::Site;

const TAGS: &[u8] = b"RGZrun\0MMZC+m?,0;\0MLBC\x01\0\0\0\xf0";
const HEADER: &str = "@HD\tVN:1.6\tSO:unknown\n@RG\tID:run\tSM:gut\n@PG\tID:caller\n@CO\tas it came\n";

/// With `x.bam`, which has a read of the host and a clean one.
fn site() -> (Site, [Vec<u8>; 2]) {
    let read = |(name, bases): (&str, String)| tagged(name, UNMAPPED, &bases, &[30; 70], TAGS);
    let (site, records) = (Site::new(), [("host", reads(1).remove(0).1), ("bug", dna(9, 70))].map(read));
    site.write("x.bam", bam(HEADER, &records));
    (site, records)
}

#[test]
fn records_pass_through_a_screen_byte_for_byte() {
    let (site, records) = site();
    site.shell("sufflow screen -x ref.fa - --matched m.bam --clean c.bam <x.bam").ok();
    for (file, record) in ["m.bam", "c.bam"].into_iter().zip(records) {
        assert!(gunzip(&site.bytes(file)).ends_with(&[&[0; 4], &record[..]].concat()));
    }
    site.run("screen -x ref.fa c.bam --clean again.bam").ok();
    let header = [
        "@HD VN:1.6 SO:unknown",
        "@RG ID:run SM:gut",
        "@PG ID:caller",
        "@PG ID:sufflow PN:sufflow PP:caller",
        "@PG ID:sufflow.1 PN:sufflow PP:sufflow",
        "@CO as it came",
    ];
    assert_eq!(as_sam(&site.bytes("again.bam"))[..6], header);
}

#[test]
fn the_headers_of_a_folder_are_joined_and_shards_merge() {
    let (site, records) = site();
    site.write("d/early.bam", bam(HEADER, &records))
        .write("d/late.bam", bam(&HEADER.replace("run", "later"), &records));
    for shard in [1, 2] {
        site.run(&format!("screen -x ref.fa d --shard {shard}/2 --clean c{shard}.bam")).ok();
    }
    site.refuses("merge c2.bam -o all.bam", 1, &["shard 2/2"]);
    site.run("merge c1.bam c2.bam -o all.bam").ok();
    let sam = as_sam(&site.bytes("all.bam"));
    assert_eq!(
        sam[..4],
        ["@HD VN:1.6 SO:unsorted GO:query", "@RG ID:run SM:gut", "@RG ID:later SM:gut", "@PG ID:caller"]
    );
    assert!(sam.len() == 8 && sam[6..].iter().all(|line| line.starts_with("bug 4 ")), "{sam:?}");

    site.run("find -x ref.fa reads.fq -o d/early.bam").ok();
    site.write("d/late.bam", bam("@SQ\tSN:c\tLN:9\n", &[read("r", 0, &dna(9, 70))]));
    site.refuses("screen -x ref.fa d --clean other.bam", 1, &["different references", "write FASTQ"]);
    site.run("screen -x ref.fa d --clean other.fq").ok();
}

#[test]
fn other_input_becomes_unaligned_bam() {
    let (site, bases) = (Site::new(), dna(9, 40));
    site.write("1.fq", format!("@p/1 note\n{}\n+\n{}\n", bases.to_lowercase(), qualities(40)));
    site.write("2.fa", fasta(&[record("p/2", &bases)])).run("screen -x ref.fa 1.fq 2.fa --clean c.bam").ok();
    let line = |(flags, scores)| format!("p {flags} * 0 0 * * 0 0 {bases} {scores}");
    assert_eq!(as_sam(&site.bytes("c.bam"))[2..], [(77, qualities(40)), (141, "*".into())].map(line));
    site.write("x.fa", fasta(&[record("a@b", bases)]));
    site.refuses("screen -x ref.fa x.fa --clean d.bam", 1, &["x.fa: read a@b", "FASTQ output"]);
}

#[test]
fn find_carries_tags_to_the_primary_line_but_not_those_of_an_old_alignment() {
    let (site, bases) = (Site::new(), dna(9, 70));
    site.write("two.fa", fasta(&[record("a", &bases), record("b", &bases)]));
    let old = [TAGS, b"NMC\x07SAZc,1,+,9M,0,0;\0tpAP"].concat();
    site.write(
        "x.bam",
        bam(&format!("{HEADER}@SQ\tSN:c\tLN:9\n"), &[tagged("r", 0, &bases, &[255; 70], &old)]),
    );
    site.run("find -x two.fa x.bam -o hits.bam").ok();
    let sam = as_sam(&site.bytes("hits.bam"));
    assert_eq!(sam[1..5], ["@SQ SN:a LN:70", "@SQ SN:b LN:70", "@RG ID:run SM:gut", "@PG ID:caller"]);
    assert!(sam[7].ends_with(" * NM:i:0 MD:Z:70 NH:i:2 RG:Z:run MM:Z:C+m?,0; ML:B:C,240"), "{}", sam[7]);
    assert!(sam[8].ends_with(" NH:i:2 RG:Z:run"), "{}", sam[8]);
    let regrouped = site.run("find -x two.fa x.bam --format sam --read-group new").ok();
    assert!(regrouped.matches("RG:Z:new").count() == 2 && !regrouped.contains(":run"));

    site.write("x.bam", bam("", &[tagged("r", UNMAPPED, &bases, &[9; 70], b"MMZunended")]));
    site.refuses("find -x two.fa x.bam -o x.sam", 1, &["x.bam: read r", "tags are damaged"]);
}

#[test]
fn an_output_that_cannot_hold_modifications_says_so() {
    let (site, records) = site();
    let late: Vec<Vec<u8>> =
        (0..3000).map(|number| read(&format!("r{number}"), UNMAPPED, &dna(9, 70))).chain(records).collect();
    site.write("late.bam", bam(HEADER, &late));
    for command in
        ["screen x.bam --clean c.fq", "screen late.bam --matched m.fq", "annotate x.bam --mask m.fq"]
    {
        site.run(&format!("{command} -x ref.fa")).warns("MM and ML").ok();
    }
    site.run("screen -x ref.fa x.bam").ok();
    site.write("x.fq", format!("@r\tMM:Z:C+m?,0;\n{}\n+\n{}\n", dna(9, 70), qualities(70)));
    site.run("find -x ref.fa x.fq -o x.sam").warns("samtools import").ok();
    site.run("screen -x ref.fa x.fq --clean c.fq").ok();
}
