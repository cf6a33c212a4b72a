//! The headers of BAM output, and the tags and the order that they speak of.

use crate::bam::{UNMAPPED, as_sam, bam, read, stored_tags, tagged};
use crate::sequences::{dna, gunzip};
use crate::site::Site;

fn one_read(header: &str, name: &str, flags: u16, tags: &str) -> Vec<u8> {
    bam(&header.replace(' ', "\t"), &[tagged(name, flags, &dna(9, 70), &[30; 70], &stored_tags(tags))])
}

/// The header without `@SQ`, and each record's name and tags.
fn outline(site: &Site, file: &str) -> Vec<String> {
    let short = |line: String| match line.starts_with('@') {
        true => line,
        false => Vec::from_iter(line.split(' ').take(1).chain(line.split(' ').skip(11))).join(" "),
    };
    as_sam(&site.bytes(file)).into_iter().filter(|line| !line.starts_with("@SQ")).map(short).collect()
}

#[test]
fn reads_follow_their_groups_and_programs_to_new_ids() {
    let site = Site::new();
    let header =
        |sample| format!("@HD VN:1.5 SO:unknown pb:5.0.0\n@RG ID:1 SM:{sample}\n@PG ID:ccs CL:{sample}\n");
    for (file, sample) in [("a", "liver"), ("b", "lung"), ("c", "liver")] {
        site.write(&format!("d/{file}.bam"), one_read(&header(sample), file, UNMAPPED, "RG:Z:1 PG:Z:ccs"));
    }
    site.write("d/d.bam", one_read("", "undeclared", UNMAPPED, "RG:Z:1 RX:Z:A"));
    let expected = [
        "@HD VN:1.6 SO:unsorted GO:query pb:5.0.0",
        "@RG ID:1 SM:liver",
        "@RG ID:1.1 SM:lung",
        "@PG ID:ccs CL:liver",
        "@PG ID:ccs.1 CL:lung",
        "@PG ID:sufflow PN:sufflow PP:ccs.1",
        "a RG:Z:1 PG:Z:ccs",
        "b RG:Z:1.1 PG:Z:ccs.1",
        "c RG:Z:1 PG:Z:ccs",
        "undeclared RX:Z:A",
    ];
    for command in ["screen -x ref.fa d --clean out.bam", "find -x ref.fa d -o out.bam"] {
        site.run(command).warns("d/b.bam: its read group (@RG) 1 ").ok();
        assert_eq!(outline(&site, "out.bam"), expected, "{command}");
    }
    site.run("screen -x ref.fa d --clean c.fq").ok();
    site.run("find -x ref.fa d --read-group new -o out.bam").ok();
    assert_eq!(outline(&site, "out.bam")[6], "b RG:Z:new PG:Z:ccs.1");
}

#[test]
fn mates_from_two_files_keep_their_own_groups() {
    let site = Site::new();
    site.write("1.bam", one_read("@RG ID:g LB:one\n", "p", 141, "RG:Z:g"));
    site.write("2.bam", one_read("@RG ID:g LB:two\n", "p", 77, "RG:Z:g"));
    site.shell("sufflow screen -x ref.fa <(cat 1.bam) <(cat 2.bam) --clean c.bam")
        .warns("written as g.1")
        .ok();
    assert_eq!(outline(&site, "c.bam")[4..], ["p RG:Z:g.1", "p RG:Z:g"]);
}

#[test]
fn mates_stay_in_the_order_of_their_positions_where_the_header_promises_it() {
    let site = Site::new();
    let at = |position: u8, flags| {
        let mut record = read("p", flags, &dna(9, 70));
        record[8] = position;
        record
    };
    let order = |sorting: &str| {
        site.write(
            "x.bam",
            bam(&format!("@HD\tVN:1.6\tSO:{sorting}\n@SQ\tSN:c\tLN:9\n"), &[at(1, 163), at(5, 83)]),
        );
        site.run("screen -x ref.fa x.bam --clean c.bam").ok();
        let sam = as_sam(&site.bytes("c.bam"));
        assert_eq!(sam[0], format!("@HD VN:1.6 SO:{sorting}"));
        Vec::from_iter(sam[3..].iter().map(|line| line.split(' ').nth(1).unwrap().to_owned()))
    };
    assert_eq!(order("unknown"), ["83", "163"]);
    assert_eq!(order("coordinate"), ["163", "83"]);
}

#[test]
fn merged_files_are_no_longer_sorted() {
    let site = Site::new();
    for (order, merged) in [
        ("SO:coordinate SS:coordinate:queryname pb:5", "SO:unsorted pb:5"),
        ("SO:queryname", "SO:unsorted GO:query"),
        ("GO:reference SO:unknown", "SO:unknown"),
    ] {
        for name in ["a", "b"] {
            site.write(
                &format!("{name}.bam"),
                one_read(&format!("@HD VN:1.6 {order}\n"), name, UNMAPPED, "RX:Z:A"),
            );
        }
        site.run("merge b.bam a.bam -o m.bam").ok();
        assert_eq!(outline(&site, "m.bam"), [&format!("@HD VN:1.6 {merged}"), "b RX:Z:A", "a RX:Z:A"]);
    }
}

#[test]
fn renaming_leaves_only_what_is_technical() {
    let site = Site::new();
    let header = "@HD VN:1.6 SO:queryname SS:queryname:lexicographical pb:5.0.0\n\
        @RG ID:secret1 SM:secret2 LB:secret3 PU:secret4 CN:secret5 PL:PACBIO DS:READTYPE=CCS;BarcodeFile=secret6\n\
        @RG ID:secret7 SM:secret2 LB:secret8 DS:runid=secret9\n\
        @PG ID:ccs PN:ccs CL:secret10 DS:secret11\n@CO secret12\n";
    let tags = "RG:Z:secret7 pi:Z:secret13 fn:Z:secret14 CO:Z:secret15 LB:Z:secret8 BC:Z:secret2 MI:Z:secret16/A \
        RX:Z:ACGT MM:Z:C+m,0; zm:i:7";
    site.write("secret.bam", one_read(header, "secret16", UNMAPPED, tags));
    let expected = [
        "@HD VN:1.6 SO:unsorted GO:query pb:5.0.0",
        "@RG ID:1 SM:s LB:library1 PL:PACBIO DS:READTYPE=CCS",
        "@RG ID:2 SM:s LB:library2",
        "@PG ID:ccs PN:ccs",
        "@PG ID:sufflow PN:sufflow PP:ccs",
        "s.1 RG:Z:2 RX:Z:ACGT MM:Z:C+m,0; zm:i:7",
    ];
    let screen = "sufflow screen -x ref.fa secret.bam --rename --sample s";
    site.shell(&format!(
        "{screen} --clean c.bam; for i in 1 2; do {screen} --shard $i/2 --clean $i.bam; done"
    ))
    .ok();
    site.refuses("merge 1.bam -o m.bam", 1, &["shard"]);
    site.run("merge 1.bam 2.bam -o m.bam").ok();
    for file in ["c.bam", "m.bam"] {
        let mut outline = outline(&site, file);
        outline[0] = outline[0].replace("pb:5.0.0 GO:query", "GO:query pb:5.0.0");
        assert_eq!(outline, expected);
        let whole = String::from_utf8_lossy(&gunzip(&site.bytes(file))).into_owned();
        assert!(!whole.contains("secret") && !whole.contains("CL:"), "{whole}");
    }
}

#[test]
fn renaming_keeps_samples_apart() {
    let site = Site::new();
    for sample in ["liver", "lung"] {
        site.write(
            &format!("d/{sample}.bam"),
            one_read(&format!("@RG ID:g SM:{sample}\n"), "r", UNMAPPED, "RG:Z:g"),
        );
    }
    site.run("screen -x ref.fa d --rename --clean c.bam").ok();
    let outline = outline(&site, "c.bam");
    assert_eq!(outline[1..3], ["@RG ID:1 SM:d-1", "@RG ID:2 SM:d-2"]);
    assert_eq!(outline[4..], ["d.1 RG:Z:1", "d.2 RG:Z:2"]);
}
