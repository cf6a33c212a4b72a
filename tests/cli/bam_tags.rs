//! The tags and flags that `find` takes over from BAM.

use crate::bam::{FIRST, SECOND, UNMAPPED, bam, stored_tags, tagged};
use crate::sequences::{dna, fasta, gunzip, record, reverse_complement};
use crate::site::Site;

const REVERSE: u16 = 16;
const LEN: usize = 24;

/// With `t.fa`, in which the forward strand has the bases returned.
fn site() -> (Site, String) {
    let (site, bases) = (Site::new(), dna(9, LEN));
    site.write("t.fa", fasta(&[record("t", &bases)]));
    (site, bases)
}

/// The tags that a record keeps, with spaces between them.
fn kept(site: &Site, flags: u16, bases: &str, tags: &str) -> String {
    site.write(
        "x.bam",
        bam("@SQ\tSN:c\tLN:9\n", &[tagged("r", flags, bases, &[30; LEN], &stored_tags(tags))]),
    );
    let line = site.run("find -x t.fa x.bam --format sam").lines().pop().unwrap();
    let is_own = |tag: &&str| ["NM:i:0", "MD:Z:24", "NH:i:1"].contains(tag);
    Vec::from_iter(line.split(' ').skip(11).filter(|tag| !is_own(tag))).join(" ")
}

#[test]
fn tags_of_the_old_alignment_go_by_name_and_type() {
    let (site, bases) = site();
    let bismark = format!("XM:Z:{} XR:Z:CT XG:Z:GA", "..z.XH".repeat(4));
    for stale in [
        "NM:i:3 MD:Z:9A14 NH:Z:x AS:i:9 MC:Z:24M MQ:i:3 SA:Z:c,1,+,9M,0,0; TS:A:+",
        "XT:A:R X0:i:9 X1:i:0 XM:i:1 XO:i:0 XG:i:0 XA:Z:c,+1,24M,0; XS:i:20 XC:i:20 pa:f:0.5",
        "YT:Z:CP YS:i:-3 XN:i:0 XS:A:- ZS:i:0 Zs:Z:1|S|rs1",
        "nM:i:7 jM:B:c,-1 ch:A:1 HI:i:1 GX:Z:ENSG1 GN:Z:A TX:Z:T1,+9,24M RE:A:E xf:i:25 MM:i:1",
        "tp:A:P ts:A:+ cm:i:3 s1:i:9 de:f:0.5 cs:Z::24 rl:i:0 ms:i:9 mg:f:99.5",
        &bismark,
        &format!("BQ:Z:{0} ZQ:Z:{0}", "@".repeat(LEN)),
    ] {
        assert_eq!(kept(&site, 0, &bases, &format!("{stale} RX:Z:AC")), "RX:Z:AC");
    }
    for lasting in [
        "XM:Z:ACGTACGT XC:Z:TTGA XT:i:20 tp:B:c,1,0,1 SM:Z:gut XG:Z:mine OA:Z:c,1,+,24M,60,0;",
        "ts:i:10 ch:i:7 sm:f:90.5 mv:B:c,5,1,0 MM:Z:C+m?,0; ML:B:C,240 MN:i:24 pa:B:c,1",
        "CB:Z:AC-1 UB:Z:GT pa:i:12 zm:i:7 rq:f:0.999 ds:B:C,1 dt:Z:NNAN",
    ] {
        assert_eq!(kept(&site, 0, &bases, lasting), lasting);
    }
}

#[test]
fn an_unmapped_read_loses_local_tags_only_if_an_aligner_has_seen_it() {
    let (site, bases) = site();
    assert_eq!(kept(&site, UNMAPPED, &bases, "XS:i:5 XM:i:1"), "XS:i:5 XM:i:1");
    for stale in ["AS:i:0 XS:i:0", "YT:Z:UU YF:Z:NS", "nM:i:0 uT:A:1", "rl:i:0"] {
        assert_eq!(kept(&site, UNMAPPED, &bases, stale), "");
    }
}

#[test]
fn tags_along_the_read_turn_whenever_it_changes_strand() {
    let (site, bases) = site();
    let along = |text: &str, numbers: &str, calls: &str| {
        let strings = ["OQ", "U2", "BD", "t0"].map(|name| format!("{name}:Z:{text}")).join(" ");
        // The last three keep the order of sequencing.
        format!(
            "{strings} E2:Z:{calls} tp:B:c,{numbers} MM:Z:C+m,0,1; ML:B:C,1,2 ip:B:C,{}2",
            "1,".repeat(23)
        )
    };
    let (rest, calls) = ("B".repeat(23), dna(3, LEN));
    let stored = along(&format!("A{rest}"), &format!("-1{}", ",0".repeat(23)), &calls);
    let turned = along(&format!("{rest}A"), &format!("{}-1", "0,".repeat(23)), &reverse_complement(&calls));
    let (opposite, elsewhere) = (reverse_complement(&bases), dna(4, LEN));
    for (flags, bases, expected) in [
        (UNMAPPED, &bases, &stored),
        (UNMAPPED, &opposite, &turned),
        (REVERSE, &bases, &stored),
        (REVERSE, &opposite, &turned),
        (REVERSE, &elsewhere, &turned),
        (0, &elsewhere, &stored),
    ] {
        assert_eq!(kept(&site, flags, bases, &stored), *expected, "{flags} {bases}");
    }
}

#[test]
fn a_failed_quality_check_is_flagged_on_all_lines_of_that_read() {
    let (site, bases) = site();
    site.write("t.fa", fasta(&[record("a", &bases), record("b", &bases)]));
    let read = |name, flags, bases: &str| tagged(name, flags, bases, &[30; LEN], b"");
    let other = dna(4, LEN);
    let records =
        [read("p", FIRST | 512, &bases), read("p", SECOND, &other), read("s", UNMAPPED | 512, &other)];
    site.write("x.bam", bam("", &records));
    let lines = site.run("find -x t.fa x.bam --format sam").lines();
    let flags =
        lines.iter().filter(|line| !line.starts_with('@')).map(|line| line.split(' ').nth(1).unwrap());
    assert_eq!(Vec::from_iter(flags), ["585", "841", "133", "516"]);
}

#[test]
fn odd_tags_pass_unless_they_would_break_a_line_of_sam() {
    let (site, bases) = site();
    let odd = "CO:Z:Zürich rq:f:nan du:f:-inf";
    assert_eq!(kept(&site, UNMAPPED, &bases, odd), odd);
    assert_eq!(kept(&site, UNMAPPED, &bases, "RX:Z:A RX:Z:C"), "RX:Z:A");

    let tags = stored_tags(&format!("XY:Z:a\tb {odd}"));
    site.write("x.bam", bam("", &[tagged("r", UNMAPPED, &bases, &[30; LEN], &tags)]));
    let lines = site.run("find -x t.fa x.bam --format sam").warns("tag XY has a tab").lines();
    assert!(lines.last().unwrap().ends_with(&format!("NH:i:1 {odd}")));
    site.run("find -x t.fa x.bam -o hits.bam").ok();
    assert!(gunzip(&site.bytes("hits.bam")).ends_with(&tags));
}

#[test]
fn qualities_get_back_what_samtools_took_for_the_old_alignment() {
    let (site, bases) = site();
    let record = tagged("r", REVERSE, &bases, &[30; LEN], &stored_tags(&format!("ZQ:Z:C{}", "@".repeat(23))));
    site.write("x.bam", bam("@SQ\tSN:c\tLN:9\n", &[record]));
    let line = site.run("find -x t.fa x.bam --format sam").lines().pop().unwrap();
    assert_eq!(line.split(' ').nth(10), Some(&*format!("B{}", "?".repeat(23))));
}
