//! Outputs appear whole or not at all, and destroy nothing.

use crate::sequences::{dna, fasta, fastq, gunzip, hits, mutated, reads, record};
use crate::site::{Site, lines};

#[test]
fn a_failed_run_leaves_the_old_output_alone() {
    let site = Site::new();
    site.write("out.tsv", "old").write("bad.fq", fastq(&reads(9000)) + "@cut\nAC");
    site.refuses("find -x ref.fa bad.fq -o out.tsv", 1, &["record 9001"]);
    site.refuses("screen -x ref.fa bad.fq --matched m.fq.gz --calls out.tsv --summary s.json", 1, &[]);
    assert_eq!(site.text("out.tsv"), "old");
}

#[test]
fn an_output_is_never_an_input_under_any_name() {
    let site = Site::new();
    site.shell("ln -s reads.fq soft; ln reads.fq hard; mkdir folder").ok();
    for output in ["reads.fq", "folder/../reads.fq", "soft", "hard", "ref.fa"] {
        site.refuses(&format!("find -x ref.fa reads.fq -o {output}"), 2, &["would destroy the input"]);
        site.refuses(&format!("screen -x ref.fa reads.fq --clean {output}"), 2, &["would destroy the input"]);
    }
    site.refuses("index ref.fa -o ./ref.fa", 2, &["would destroy the input"]);
    site.shell("sufflow find -x ref.fa - -o reads.fq <reads.fq").says(2, &["would destroy"]);
    site.shell("sufflow screen -x ref.fa reads.fq --matched - >>reads.fq").says(2, &["would destroy"]);
    assert_eq!(site.text("reads.fq"), fastq(&reads(200)));
}

#[test]
fn two_outputs_cannot_share_a_place() {
    let site = Site::new();
    site.shell("ln -s new.fq link").ok();
    for outputs in ["new.fq --matched ./new.fq", "new.fq --matched link", "- --matched /dev/stdout"] {
        site.refuses(&format!("screen -x ref.fa reads.fq --clean {outputs}"), 2, &["two outputs"]);
    }
    site.run("screen -x ref.fa reads.fq --clean /dev/null --matched /dev/null").ok();
}

/// The reference is a pipe that nobody writes to, so touching it would hang.
#[test]
fn all_paths_are_checked_before_the_reference_is_read() {
    let site = Site::new();
    site.shell("mkfifo never; mkdir folder").ok();
    for (arguments, status, words) in [
        ("find -x never missing.fq", 1, "missing.fq: No such file"),
        ("find -x never reads.fq folder", 1, "folder: this is a folder"),
        ("ms -x never reads.fq -o nowhere/out.tsv", 1, "its folder does not exist"),
        ("mems -x never reads.fq -o folder", 1, "this is a folder"),
        ("dump -x never -o new/", 1, "names a folder"),
        ("find -x never reads.fq -o out.tsv.bz2", 2, "use .gz or .zst"),
        ("mems -x never reads.fq -o out.sam", 2, "does not write .sam"),
        ("screen -x never -x missing.fa reads.fq", 1, "missing.fa"),
        ("screen -x never reads.fq --clean c.fq --report nowhere/r.html", 1, "nowhere/r.html"),
        ("annotate -x never reads.fq --mask nowhere/m.fq", 1, "nowhere/m.fq"),
        ("index never missing.fa -o x.sfx", 1, "missing.fa"),
        ("index never -o nowhere/x.sfx", 1, "nowhere/x.sfx"),
        ("index never -o /dev/null", 2, "regular file"),
    ] {
        site.refuses(arguments, status, &[words]);
    }
}

#[test]
fn links_descriptors_and_permissions_are_kept() {
    let site = Site::new();
    let find = "sufflow find -x ref.fa reads.fq";
    for script in [
        format!("ln -s target link; {find} -o link; test -L link; cat target"),
        format!("touch own; chmod 600 own; {find} -o own; ls -l own | grep -q '^-rw-------'; cat own"),
        format!("echo first >a; {find} -o /dev/fd/3 3>>a; grep -q first a; tail -n +2 a"),
        format!("echo first >b; ln -s /dev/stdout out; {find} -o out >>b; grep -q first b; tail -n +2 b"),
    ] {
        assert_eq!(site.shell(&script).lines(), hits(200), "{script}");
    }
    if !rustix::process::geteuid().is_root() {
        site.shell(&format!("chmod 400 own; {find} -o own")).says(1, &["own: Permission denied"]);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_status_3_and_no_other_output_appears() {
    let site = Site::new();
    site.refuses("find -x ref.fa reads.fq --format bam -o /dev/full", 3, &["/dev/full: No space"]);
    site.refuses("screen -x ref.fa reads.fq --matched m.fq --summary /dev/full", 3, &["No space"]);
    site.shell("sufflow dump -x ref.fa >/dev/full").says(3, &["standard output: No space"]);
    assert_eq!(site.shell("sufflow find -x ref.fa reads.fq 2>/dev/full").lines(), hits(200));
}

#[test]
fn a_limit_on_file_size_is_status_3_and_leaves_nothing() {
    let site = Site::new();
    for command in ["ms -x ref.fa reads.fq -o out", "dump -x ref.fa -o out.gz", "index ref.fa -o out"] {
        site.shell(&format!("ulimit -f 4; sufflow {command}")).says(3, &["out", "too large"]);
        assert_eq!(site.listing(), ["reads.fq", "ref.fa"]);
    }
}

#[test]
fn hits_that_outgrow_memory_need_a_temporary_folder_and_say_so() {
    let site = Site::new();
    site.write("a.fa", format!(">a\n{}\n", "A".repeat(400_003))).run("index a.fa -o a.sfx").ok();
    assert_eq!(site.run("find -x a.sfx -p AAAA --count").lines()[1], "AAAA 400000");
    site.shell("TMPDIR=nowhere sufflow find -x a.sfx -p AAAA -o out.tsv").says(1, &["nowhere", "TMPDIR"]);
    assert!(!site.has("out.tsv"));
}

#[test]
fn the_extension_picks_the_compression() {
    let site = Site::new();
    site.write("many.fq", fastq(&reads(30_000))).write("none.fq", "");
    for (input, count) in [("many.fq", 30_000), ("none.fq", 0)] {
        site.run(&format!("find -x ref.fa {input} -o out.tsv.gz")).ok();
        site.run(&format!("screen -x ref.fa {input} --matched out.fq.zst --clean clean.fq.gz")).ok();
        assert_eq!(lines(str::from_utf8(&gunzip(&site.bytes("out.tsv.gz"))).unwrap()), hits(count));
        assert!(zstd::decode_all(&site.bytes("out.fq.zst")[..]).unwrap() == site.bytes(input));
        assert_eq!(site.bytes("clean.fq.gz").len(), 28, "BGZF's end-of-file marker alone");
    }
}

#[test]
fn the_long_version_names_the_compressor() {
    let (site, number) = (Site::new(), env!("CARGO_PKG_VERSION"));
    let compressor = if cfg!(feature = "isal") { "ISA-L" } else { "libdeflate" };
    assert_eq!(site.run("--version").lines(), [format!("sufflow {number} ({compressor})")]);
    assert_eq!(site.run("-V").lines(), [format!("sufflow {number}")]);
}

#[test]
fn the_bytes_depend_on_neither_threads_nor_memory_nor_pipes() {
    let (site, mut sample) = (Site::new(), reads(6000));
    sample.iter_mut().step_by(3).for_each(|(_, letters)| *letters = mutated(letters, 33));
    sample.insert(3000, record("long", (dna(1, 3000) + &dna(9, 7000)).repeat(30)));
    site.write("x.fq", fastq(&sample));
    for command in [
        "find -k 2 -o out.gz",
        "find --edits -k 2 --format paf -o out.gz",
        "ms -o out.gz",
        "mems -o out.gz",
        "mems --all --format mummer -o out.gz",
        "screen --calls out.gz",
        "screen -l 40 --matched out.gz",
        "screen --summary out.gz --sample x",
        "annotate --mask out.gz",
    ] {
        site.run(&format!("{command} -x ref.fa -t 1 x.fq")).ok();
        let alone = site.bytes("out.gz");
        site.shell(&format!("cat x.fq | sufflow {command} -x ref.fa -t 5 -m 40M -")).ok();
        assert!(alone.len() > 200 && alone == site.bytes("out.gz"), "{command}");
    }
}

#[test]
fn reads_that_go_to_a_name_of_the_other_format_get_a_warning_and_stay_as_they_are() {
    let site = Site::new();
    site.write("1.fa", fasta(&reads(200)));
    for (command, warning) in [
        ("screen -x ref.fa reads.fq --matched m.FASTA --clean c.fq", "m.FASTA: its name says FASTA"),
        ("screen -x ref.fa 1.fa --clean c.fastq.gz", "gets FASTA; name it with .fa"),
        ("screen -x ref.fa reads.fq 1.fa --matched 1.fq --matched2 2.fq", "2.fq: its name says FASTQ"),
        ("screen -x ref.fa reads.fq 1.fa --matched both.fq", "both.fq: its name says FASTQ"),
        ("annotate -x ref.fa reads.fq --mask masked.fna", "gets FASTQ; name it with .fq"),
        ("merge reads.fq -o all.fa", "all.fa: its name says FASTA"),
    ] {
        site.run(command).warns(warning).ok();
    }
    assert_eq!(site.text("m.FASTA"), site.text("reads.fq"));
    site.run("screen -x ref.fa reads.fq 1.fa --matched 1.fq --matched2 2.fa --clean c.txt").ok();
}
