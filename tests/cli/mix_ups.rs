//! Files that are not what their names say, and what is said of them.

use crate::bam::{bam, read};
use crate::sequences::{dna, fastq, reads, record};
use crate::site::Site;

fn write_mates(site: &Site, files: [&str; 2], name: impl Fn(usize, usize) -> String) {
    for (mate, file) in files.into_iter().enumerate() {
        let bases = |number: usize, host: String| if mate == 0 { host } else { dna(50 + number as u64, 70) };
        let records =
            reads(40).into_iter().enumerate().map(|(at, it)| record(&name(at, mate + 1), bases(at, it.1)));
        site.write(file, fastq(&Vec::from_iter(records)));
    }
}

#[test]
fn mates_are_paired_by_a_mark_inside_their_names_and_others_get_a_warning() {
    let site = Site::new();
    for (folder, marks) in [("a", ["1", "2"]), ("b", ["Fwd", "Rev"]), ("c", ["1P", "2P"])] {
        let [first, second] = marks.map(|mark| format!("{folder}/s_{mark}.fq"));
        write_mates(&site, [&first, &second], |number, mate| format!("F3L1C1R{number}/{mate}:TGAC_GAAC"));
        site.run(&format!("screen -x ref.fa {folder} --clean c.fq")).ok();
        assert_eq!(site.text("c.fq"), "");
        write_mates(&site, [&first, &second], |number, mate| format!("side{mate}of{number}"));
        site.run(&format!("find -x ref.fa {folder}")).warns("are named as mates").ok();
    }
}

#[test]
fn a_folder_of_several_samples_is_not_pooled_without_a_word() {
    let site = Site::new();
    let write = |name: &str| {
        let [first, second] = [1, 2].map(|mate| format!("run/{name}_R{mate}_001.fastq"));
        write_mates(&site, [&first, &second], |number, _| format!("{name}r{number}"));
    };
    ["P1_S1_L001", "P1_S7_L002"].into_iter().for_each(write);
    site.run("screen -x ref.fa run").ok();
    write("P2_S2_L001");
    site.run("screen -x ref.fa run").warns("named for 2 samples (P1, P2)").ok();
}

#[test]
fn bam_without_a_primary_record_says_why_it_has_no_reads() {
    let site = Site::new();
    site.write("x.bam", bam("@SQ\tSN:c\tLN:9\n", &[read("a", 256, "ACGT"), read("b", 2048, "ACGT")]));
    site.run("screen -x ref.fa x.bam").warns("its 2 records are all secondary or supplementary").ok();
}

#[test]
fn rows_under_the_name_of_another_format_get_a_warning() {
    let site = Site::new();
    for output in ["find -o hits.fq", "mems -o m.fa.gz", "screen --calls c.fastq", "find -o hits.csv"] {
        site.run(&format!("{output} -x ref.fa reads.fq")).warns("does not get the format").ok();
    }
}
