use super::*;
use crate::testing::random_bases;
use crate::util::temporary::folder_of;

/// A file is `NAME` or `NAME:CONTENT`, and the content says what its two reads are called and how long
/// they are, as `PREFIX,LENGTH`; the prefix has `#` for the read's number. Bases differ between files,
/// unless the content is `=`, which repeats the file before.
fn write(folder: &Path, files: &str) -> Vec<PathBuf> {
    let mut text = String::new();
    let write_one = |(seed, file): (usize, &str)| {
        let (name, content) = file.split_once(':').unwrap_or((file, ""));
        let (header, len) =
            content.split_once(',').map_or((content, 50), |(name, len)| (name, len.parse().unwrap()));
        let own = format!("file{seed}-read#x");
        let record = |number: usize| {
            let header = if header.is_empty() { &own } else { header }
                .replace('#', &number.to_string())
                .replace('~', " ");
            let bases = String::from_utf8(random_bases((100 * seed + number) as u64, b"ACGT", len)).unwrap();
            match name.ends_with(".fa") {
                true => format!(">{header}\n{bases}\n"),
                false => format!("@{header}\n{bases}\n+\n{}\n", "I".repeat(len)),
            }
        };
        let path = folder.join(name);
        std::fs::create_dir_all(folder_of(&path)).unwrap();
        if content != "=" {
            text = record(7) + &record(8);
        }
        std::fs::write(&path, &text).unwrap();
        path
    };
    files.split(' ').enumerate().map(write_one).collect()
}

/// With `+` between mates, `,` between lanes, `!` for a defect and `?` for a warning.
fn describe(sample: &Sample, folder: &Path) -> String {
    let name = |source: &&Source| source.path().unwrap().strip_prefix(folder).unwrap().display().to_string();
    let lane = |lane: &Layout| lane.sources().iter().map(name).collect::<Vec<_>>().join("+");
    let marks = ["!".repeat(sample.defect.iter().len()), "?".repeat(sample.warnings.len())].concat();
    format!("{}{marks}={}", sample.name, sample.lanes.iter().map(lane).collect::<Vec<_>>().join(","))
}

#[track_caller]
fn assert_groups(pairing: Pairing, cases: &[(&str, &str)]) {
    let mut wrong = Vec::new();
    for (files, expected) in cases {
        let (folder, grouping) =
            (tempfile::tempdir().unwrap(), Grouping::new(pairing, true, Syntax::JobFile));
        let mut samples = grouping.samples(write(folder.path(), files));
        grouping.review(&mut samples, &[], &[]);
        let described: Vec<String> = samples.iter().map(|sample| describe(sample, folder.path())).collect();
        if described.join(" ") != *expected {
            wrong.push(format!("{files} gives {}", described.join(" ")));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn mates_and_lanes_are_told_by_their_names() {
    assert_groups(
        Pairing::Auto,
        &[
            ("a_2.fq.gz:r# a_1.fq.gz:r# b.R1.fq b.R2.fq", "a=a_1.fq.gz+a_2.fq.gz b=b.R1.fq+b.R2.fq"),
            ("p_1_R1.trim.fq p_1_R2.trim.fq", "p_1.trim=p_1_R1.trim.fq+p_1_R2.trim.fq"),
            ("p_R3_1.fq:r# p_R3_2.fq:r#", "p_R3=p_R3_1.fq+p_R3_2.fq"),
            ("s_S1_L002_R1_001.fq s_S1_L001_R1_001.fq", "s_S1=s_S1_L001_R1_001.fq,s_S1_L002_R1_001.fq"),
            (
                "patient_2.fq R1.fq x_12.fq y_R3.fq",
                "R1=R1.fq patient_2=patient_2.fq x_12=x_12.fq y_R3=y_R3.fq",
            ),
            ("a_R2.fq b_R1.fq", "a!=a_R2.fq b=b_R1.fq"),
            ("x/a_R1.fq y/a_R2.fq", "a=x/a_R1.fq a!=y/a_R2.fq"),
            ("a_R1.fq a_R1.fq.gz", "a=a_R1.fq a=a_R1.fq.gz"),
            ("a_L001_R1.fq a_L001_R2.fq a_L002_R1.fq", "a!=a_L001_R1.fq+a_L001_R2.fq,a_L002_R1.fq"),
            ("c_0.fq c_1.fq c_2.fq", "c_0=c_0.fq c_1=c_1.fq c_2=c_2.fq"),
        ],
    );
}

#[test]
fn mates_are_paired_whatever_marks_their_tools_have_added() {
    assert_groups(
        Pairing::Auto,
        &[
            ("s_R1_val_1.fq:r# s_R2_val_2.fq:r#", "s=s_R1_val_1.fq+s_R2_val_2.fq"),
            (
                "s_L001_R1_001_val_1.fq:a# s_L001_R2_001_val_2.fq:a# s_L002_R1_001_val_1.fq:b# s_L002_R2_001_val_2.fq:b#",
                "s=s_L001_R1_001_val_1.fq+s_L001_R2_001_val_2.fq,s_L002_R1_001_val_1.fq+s_L002_R2_001_val_2.fq",
            ),
            (
                "s_R1.fq:r# s_R2.fq:r# s_R1_val_1.fq:r# s_R2_val_2.fq:r#",
                "s=s_R1.fq+s_R2.fq s_val=s_R1_val_1.fq+s_R2_val_2.fq",
            ),
            ("s_R1_kd_1.fq:r# s_R1_kd_2.fq:r#", "s_R1_kd=s_R1_kd_1.fq+s_R1_kd_2.fq"),
            ("s_1P.fq:r# s_2P.fq:r# s_1U.fq s_2U.fq", "s=s_1P.fq+s_2P.fq s_1U=s_1U.fq s_2U=s_2U.fq"),
            ("a/R1.fq:r# a/R2.fq:r#", "a=a/R1.fq+a/R2.fq"),
            (".a/fwd.fq:r# .a/rev.fq:r#", "a=.a/fwd.fq+.a/rev.fq"),
            ("x/a_R1.fq:r# y/a_R2.fq:r#", "a=x/a_R1.fq+y/a_R2.fq"),
        ],
    );
}

#[test]
fn the_names_of_reads_outrank_those_of_files() {
    assert_groups(
        Pairing::Auto,
        &[
            // `R1` and `R2` are replicates here.
            (
                "p_R1_1.fq:a# p_R1_2.fq:a# p_R2_1.fq:b# p_R2_2.fq:b#",
                "p_R1=p_R1_1.fq+p_R1_2.fq p_R2=p_R2_1.fq+p_R2_2.fq",
            ),
            (
                "p_R1_1.fq:r#/1 p_R1_2.fq:r#/2 p_R2_1.fq:r#/1 p_R2_2.fq:r#/2",
                "p_R1=p_R1_1.fq+p_R1_2.fq p_R2=p_R2_1.fq+p_R2_2.fq",
            ),
            ("m_1.fq:a#~1:N:0 m_2.fq:b#~1:N:0", "m_1?=m_1.fq m_2=m_2.fq"),
            ("m_1.fq:SRR1.# m_2.fq:SRR2.#", "m_1?=m_1.fq m_2=m_2.fq"),
            ("m_F.fq m_R.fq", "m_F?=m_F.fq m_R=m_R.fq"),
            ("m_1.fq m_2.fq", "m_1?=m_1.fq m_2=m_2.fq"),
            // Mates that were filtered apart are paired, so that reading them fails.
            ("m_1.fq:SRR1.# m_2.fq:SRR1.9#", "m=m_1.fq+m_2.fq"),
            ("m_fwd.fq:a#/1 m_rev.fq:b#/2", "m=m_fwd.fq+m_rev.fq"),
        ],
    );
}

#[test]
fn names_of_files_break_ties_between_simulated_reads() {
    assert_groups(
        Pairing::Auto,
        &[
            (
                "v_1_1.fq:r# v_1_2.fq:r# v_2_1.fq:r# v_2_2.fq:r#",
                "v_1=v_1_1.fq+v_1_2.fq v_2=v_2_1.fq+v_2_2.fq",
            ),
            (
                "v_1_R1_val_1.fq:r# v_1_R2_val_2.fq:r# v_2_R1_val_1.fq:r# v_2_R2_val_2.fq:r#",
                "v_1=v_1_R1_val_1.fq+v_1_R2_val_2.fq v_2=v_2_R1_val_1.fq+v_2_R2_val_2.fq",
            ),
            ("v_1_R1.fq:r# v_2_R1.fq:r#", "v_1?=v_1_R1.fq v_2?=v_2_R1.fq"),
            ("v_1.fq:r# v_2.fq:r# v_5.fq:r#", "v_1?=v_1.fq v_2?=v_2.fq v_5?=v_5.fq"),
        ],
    );
}

#[test]
fn a_copy_in_another_compression_is_left_out() {
    assert_groups(Pairing::Auto, &[("s_R1.fastq:r# s_R1.fq:= s_R2.fq:r#", "s?=s_R1.fastq+s_R2.fq")]);
    assert_groups(Pairing::Single, &[("s.fastq s.fq:=", "s?=s.fastq")]);
    assert_groups(Pairing::Auto, &[("a.fq b.fq:=", "a?=a.fq b?=b.fq")]);
}

#[test]
fn a_layout_overrides_the_names() {
    assert_groups(Pairing::Single, &[("a_1.fa a_2.fa", "a_1=a_1.fa a_2=a_2.fa")]);
    assert_groups(Pairing::Single, &[("a_1.fq:r#/1 a_2.fq:r#/2", "a_1?=a_1.fq a_2?=a_2.fq")]);
    assert_groups(Pairing::Mixed, &[("a_1.fq:r#/1 a_2.fq:r#/2", "a_1?=a_1.fq a_2?=a_2.fq")]);
    assert_groups(Pairing::Paired, &[("a_R1.fq b.fq", "a!=a_R1.fq b!=b.fq")]);
}

#[test]
fn indexes_and_umis_are_neither_mates_nor_samples() {
    assert_groups(
        Pairing::Auto,
        &[
            ("s_R1.fq:r# s_R2.fq:r#,10 s_R3.fq:r#", "s?=s_R1.fq+s_R3.fq"),
            ("s_R1.fq:r# s_R3.fq:r#", "s=s_R1.fq+s_R3.fq"),
            ("s_R1.fq:r# s_R2.fq:r#,8 s_R3.fq:r#,8 s_R4.fq:r#", "s??=s_R1.fq+s_R4.fq"),
            (
                "s_I1_001.fq:r#,8 s_I2_001.fq:r#,8 s_R1_001.fq:r#,28 s_R2_001.fq:r#,90",
                "s??=s_R1_001.fq+s_R2_001.fq",
            ),
            ("s_fwd.fq:r# s_rev.fq:r# s_barcodes.fq:r#,12", "s?=s_fwd.fq+s_rev.fq"),
            ("s_R1.fq:r# s_UMI.fq:r#,20", "s?=s_R1.fq"),
            ("s_R1.fq:r# s_R2.fq:r#,10", "s?=s_R1.fq"),
            ("SRR1_1.fq:SRR1.#.1,8 SRR1_2.fq:SRR1.#.2 SRR1_3.fq:SRR1.#.3", "SRR1?=SRR1_2.fq+SRR1_3.fq"),
            ("s_R1.fq:r# s_R2.fq:r# s_R3.fq:r#", "s!???=s_R1.fq,s_R2.fq,s_R3.fq"),
            (
                "mirna_R1.fq:r#,22 mirna_R2.fq:r#,22 mouse_I1.fq",
                "mirna=mirna_R1.fq+mirna_R2.fq mouse_I1=mouse_I1.fq",
            ),
        ],
    );
}

#[test]
fn mates_under_other_names_are_paired_if_certain_and_else_warned_of() {
    assert_groups(
        Pairing::Auto,
        &[
            ("SRR9_2.fq:SRR9.# SRR9_3.fq:SRR9.#", "SRR9=SRR9_2.fq+SRR9_3.fq"),
            ("a_back.fq:r#~2:N:0 a_front.fq:r#~1:N:0", "a=a_front.fq+a_back.fq"),
            ("a.fwd.fq:M:1:F:1:# a.rev.fq:M:1:F:1:#", "a=a.fwd.fq+a.rev.fq"),
            ("sim_a.fq:r# sim_b.fq:r#", "sim_a?=sim_a.fq sim_b?=sim_b.fq"),
            ("x/top.fq:r#/1 y/bottom.fq:r#/2", "bottom?=y/bottom.fq top?=x/top.fq"),
            ("a_R1.fq:r# a_R2_cut.fq:r#", "a?=a_R1.fq a_cut!?=a_R2_cut.fq"),
            ("lib1.fq:r#/1 lib2.fq:r#/2", "lib=lib1.fq+lib2.fq"),
            ("lib1.fq:r# lib2.fq:r#", "lib1?=lib1.fq lib2?=lib2.fq"),
            ("a_R1.fq:r# a_R2.fq:r# a_more.fq:r# b.fq:r#", "a=a_R1.fq+a_R2.fq a_more?=a_more.fq b?=b.fq"),
        ],
    );
}

#[test]
fn assemblies_are_not_mates_but_reads_in_fasta_are() {
    assert_groups(
        Pairing::Auto,
        &[
            ("i_1.fa:s#,3000 i_2.fa:s#,3000", "i_1=i_1.fa i_2=i_2.fa"),
            ("i_1.fa:contig_#,300 i_2.fa:contig_#,300", "i_1=i_1.fa i_2=i_2.fa"),
            ("i_R1.fa:s#,3000 i_R2.fa:s#,3000", "i_R1=i_R1.fa i_R2=i_R2.fa"),
            ("i_1.fa i_2.fa", "i_1?=i_1.fa i_2=i_2.fa"),
            ("r_1.fa:chr1_# r_2.fa:chr1_#", "r=r_1.fa+r_2.fa"),
            ("r_1.fa:r# r_2.fa:r#", "r=r_1.fa+r_2.fa"),
            ("r_1.fa:r#/1,1200 r_2.fa:r#/2,1200", "r=r_1.fa+r_2.fa"),
        ],
    );
}

#[test]
fn orphans_join_their_pairs() {
    assert_groups(Pairing::Auto, &[("S.fq S_1.fq:r# S_2.fq:r#", "S=S_1.fq+S_2.fq,S.fq")]);
    assert_groups(
        Pairing::Auto,
        &[
            ("s_R1_unpaired.fq:a#/1 s_R2_unpaired.fq:b#/2", "s_unpaired=s_R1_unpaired.fq,s_R2_unpaired.fq"),
            ("s_R2_unpaired_2.fq", "s_unpaired_2=s_R2_unpaired_2.fq"),
            (
                "s_R1.fq:r# s_R2.fq:r# s_R1.lone.fq s_R2.lone.fq",
                "s=s_R1.fq+s_R2.fq s.lone?=s_R1.lone.fq,s_R2.lone.fq",
            ),
        ],
    );
    // The same reads again are no orphans, so a job refuses the two samples of one name.
    assert_groups(Pairing::Auto, &[("S.fq:r# S_1.fq:r# S_2.fq:r#", "S=S_1.fq+S_2.fq S?=S.fq")]);
}

#[test]
fn a_folder_is_one_sample() {
    for (files, expected) in [
        ("d/c_10.fq d/c_2.fq d/c_1.fq d/.c_3.fq d/notes.txt d/sub/c_4.fq", "d??=d/c_1.fq,d/c_2.fq,d/c_10.fq"),
        ("d/s_R1.fq:r# d/s_old.fq:= d/s_R2.fq:r#", "d?=d/s_R1.fq+d/s_R2.fq"),
        ("d/all.fq d/c_0.fq:=", "d?=d/all.fq,d/c_0.fq"),
        ("d/c_1.fq d/c_2.fq", "d?=d/c_1.fq,d/c_2.fq"),
        ("d/c_1.fq:r# d/c_2.fq:r# d/c.fq", "d=d/c.fq,d/c_1.fq+d/c_2.fq"),
        (
            "d/s_R1_001.fq d/s_R2_001.fq d/s_R1_002.fq d/s_R2_002.fq",
            "d=d/s_R1_001.fq+d/s_R2_001.fq,d/s_R1_002.fq+d/s_R2_002.fq",
        ),
        ("d/R1.fq:r#/1 d/R2.fq:r#/2", "d=d/R1.fq+d/R2.fq"),
        ("d/genome.fa d/reads.fq", "d!=d/genome.fa,d/reads.fq"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        write(folder.path(), files);
        let grouping = Grouping::new(Pairing::Auto, true, Syntax::CommandLine);
        let mut samples = [grouping.folder(&folder.path().join("d")).unwrap()];
        grouping.review(&mut samples, &[], &[]);
        assert_eq!(describe(&samples[0], folder.path()), expected);
    }
}
