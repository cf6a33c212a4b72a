//! Unaligned BAM as reads.

use crate::sequences::{bgzf, hits, reads};
use crate::site::Site;

const HEADER: &[u8] = b"BAM\x01\x04\0\0\0@CO\n\x01\0\0\0\x02\0\0\0c\0\x09\0\0\0";
const UNMAPPED: u16 = 4;

fn record(name: &str, flags: u16, letters: &str, scores: &[u8]) -> Vec<u8> {
    let code = |letter: Option<&u8>| {
        b"=ACMGRSVTWYHKDBN".iter().position(|code| Some(code) == letter).unwrap_or(0) as u8
    };
    let packed: Vec<u8> =
        letters.as_bytes().chunks(2).map(|two| code(two.first()) << 4 | code(two.get(1))).collect();
    let (name_len, len) = (name.len() as u8 + 1, (letters.len() as u32).to_le_bytes());
    let fixed =
        [&[255; 8][..], &[name_len, 0, 0x48, 0x12, 0, 0], &flags.to_le_bytes(), &len, &[255; 8], &[0; 4]];
    let fields = [&fixed.concat(), name.as_bytes(), b"\0", &packed, scores, b"npC\x07"].concat();
    [&(fields.len() as u32).to_le_bytes()[..], &fields].concat()
}

fn records(count: usize) -> Vec<u8> {
    reads(count).iter().flat_map(|(name, letters)| record(name, UNMAPPED, letters, &[30; 70])).collect()
}

fn bam(records: &[u8]) -> Vec<u8> {
    bgzf(&[HEADER, records].concat())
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
    let run = site.write("x.bam", bam(&pair.concat())).run("screen -x ref.fa --interleaved x.bam --clean -");
    assert_eq!(run.ok(), "@p/1\nACGTN\n+\n!!!!!\n@p/2\nGTT\n+\nI\"!\n");
}

#[test]
fn aligned_cut_and_damaged_records_are_refused() {
    let site = Site::new();
    for (rest, cause) in [
        (record("mapped", 0, "ACGT", &[9; 4]), "holds alignments"),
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
    site.write("x.bam", bgzf(&HEADER[..20])).refuses("find -x ref.fa x.bam", 1, &["x.bam", "cut short"]);
}
