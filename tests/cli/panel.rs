//! The adapters of today's kits in the embedded panel.

use crate::sequences::{dna, fasta, record, reverse_complement};
use crate::site::Site;

const ADAPTERS: &str = include_str!("../../assets/adapters.fa");

pub fn panel() -> String {
    String::from_utf8(zstd::decode_all(&include_bytes!("../../assets/panel.fa.zst")[..]).unwrap()).unwrap()
}

#[test]
fn the_panel_was_made_from_the_adapters_as_they_are() {
    let panel = panel();
    let univec = panel.strip_suffix(ADAPTERS).expect("run scripts/make-panel");
    assert_eq!(univec.lines().filter(|line| line.starts_with(">gnl|uv|")).count(), 2822);
    assert!(
        !univec.contains("sufflow:") && ADAPTERS.lines().step_by(2).all(|it| it.starts_with(">sufflow:"))
    );
}

#[test]
fn what_each_kit_leaves_in_a_read_is_found_on_either_strand() {
    let site = Site::new();
    for (left, name) in [
        ("TTTTTTTTCCTGTACTTCGTTCAGTTACGTATTGCT", "sufflow:ont_ligation_top"),
        // The pore does not read the leader, and the far end of the adapter is often lost.
        ("CCTGTACTTCGTTCAGTTACGTATTGC", "sufflow:ont_ligation_bottom"),
        ("GCAATACGTAACTGAACGAAGT", "sufflow:ont_ligation_core"),
        ("AAGGTTAACACAAAGACACCGACAACTTTCTTCAGCACCT", "sufflow:ont_native_NB01"),
        ("ACTTGCCTGTCGCTCTATCTTCAGAGGAGAGTCCGCCGCCCGCAAG", "sufflow:ont_cdna_rt"),
        ("GCAATGAAGTCGCAGGGTTGGG", "sufflow:pacbio_isoseq_5p"),
        ("AAGTCGGAGGCCAAGCGGTCTTAGGAAGACAA", "sufflow:mgi_read1"),
        ("ATGTCGGAAGGTGTCTGGTGAGCCAATC", "sufflow:element_read2"),
        // UniVec_Core has Nanopore's rapid adapter, the SMRTbell, and TruSeq's and Nextera's adapters.
        ("GTTTTCGCATTTATCGTGAAACGCTTTCGCGTTTTTCGTGCGCCGCTTCA", "gnl|uv|"),
        ("ATCTCTCTCTTTTCCTCCTCCTCCGTTGTTGTTGTTGAGAGAGAT", "gnl|uv|"),
        ("AGATCGGAAGAGCACACGTCTGAACTCCAGTCA", "gnl|uv|"),
        ("AGATCGGAAGAGCGTCGTGTAGGGAAAGAGTGT", "gnl|uv|"),
        ("CTGTCTCTTATACACATCTCCGAGCCCACGAGAC", "gnl|uv|"),
        ("CTGTCTCTTATACACATCTGACGCTGCCGACGA", "gnl|uv|"),
    ] {
        let contigs =
            [left.to_owned(), reverse_complement(left)].map(|it| record("c", it + "N" + &dna(7, 300)));
        let rows = site.write("x.fa", fasta(&contigs)).run("annotate x.fa").lines();
        let expected = format!("c 0 {} {name}", left.len());
        assert!(rows.len() == 2 && rows.iter().all(|row| row.starts_with(&expected)), "{expected}: {rows:?}");
    }
}
