//! `merge` gives what an unsharded run gives, but for order, and refuses what is not all shards of one run.

#[path = "jobs/project.rs"]
mod project;

use project::Project;

/// Runs `command`, in which `#` stands for a file's number, whole as 0 and in three shards.
fn sharded(project: &Project, command: &str) {
    project.run(0, &command.replace('#', "0"));
    for shard in ["1", "2", "3"] {
        project.run(0, &format!("{} --shard {shard}/3", command.replace('#', shard)));
    }
}

#[test]
fn every_text_format_merges_into_the_whole() {
    let project = Project::new();
    for (command, extension) in [
        ("find -k 2 -o", "tsv"),
        ("find -k 2 -o", "sam.gz"),
        ("find -k 2 -o", "paf.zst"),
        ("find -k 2 -o", "bed"),
        ("ms -o", "tsv.gz"),
        ("mems -o", "mummer"),
        ("annotate -o", "gff3"),
        ("annotate --mask", "fq"),
        ("screen --calls", "tsv.zst"),
        ("screen --clean", "fq.gz"),
    ] {
        sharded(&project, &format!("{command} #.{extension} -x lambda.fa.gz r1.fq.gz r2.fq.gz"));
        project.run(0, &format!("merge 3.{extension} 1.{extension} 2.{extension} -o all.{extension}"));
        let (whole, merged) = (format!("0.{extension}"), format!("all.{extension}"));
        assert!(project.sorted(&whole).len() > 500, "{command}");
        assert!(project.sorted(&merged) == project.sorted(&whole), "{command} {extension}");
        if extension.contains("tsv") || extension.contains("sam") || extension == "gff3" {
            assert_eq!(project.text(&merged).lines().next(), project.text(&whole).lines().next());
        }
    }
}

#[test]
fn a_shard_without_the_end_of_its_bgzf_is_refused() {
    let project = Project::new();
    for extension in ["tsv.gz", "bam"] {
        sharded(&project, &format!("find -x lambda.fa.gz r1.fq.gz -o #.{extension}"));
        let whole = project.bytes(&format!("2.{extension}"));
        project.write(&format!("2.{extension}"), &whole[..whole.len() - 28]);
        let command = format!("merge 1.{extension} 2.{extension} 3.{extension} -o all.{extension}");
        project.says(1, &command, &[&format!("2.{extension}"), "end-of-file marker"]);
        assert!(!project.path(&format!("all.{extension}")).exists());
    }
}

#[test]
fn bam_merges_into_one_valid_file() {
    let project = Project::new();
    sharded(&project, "find -k 2 -x lambda.fa.gz r1.fq.gz r2.fq.gz -o #.bam");
    project.run(0, "merge 1.bam 2.bam 3.bam -o all.bam");
    let read = |name| {
        let plain = project.plain(name);
        let mut reader = noodles_bam::io::Reader::from(&plain[..]);
        let header = reader.read_header().unwrap();
        assert!(!format!("{:?}", header.programs()).contains("--shard"));
        let mut records: Vec<_> =
            reader.record_bufs(&header).map(|it| format!("{:?}", it.unwrap())).collect();
        records.sort();
        (header.reference_sequences().clone(), records)
    };
    assert!(read("all.bam").1.len() >= 3000);
    assert!(read("all.bam") == read("0.bam"));
    project.says(1, "merge 1.bam 2.bam -o x.bam", &["1.bam: this is shard 1/3", "missing"]);
    project.says(2, "merge 1.bam 2.bam 3.bam -o x.sam", &["does not convert"]);
    let plain = project.plain("3.bam");
    project.write("3.bam", &plain[..plain.len() - 9]);
    project.says(1, "merge 1.bam 2.bam 3.bam -o x.bam", &["3.bam: it ends inside a record"]);
    assert!(!project.path("x.bam").exists());
}

#[test]
fn summaries_add_up_to_the_same_bytes() {
    let project = Project::new();
    sharded(
        &project,
        "screen -x lambda.fa.gz -x builtin r1.fq.gz --summary #.json --report #.html -o #.txt --multiqc #",
    );
    project.run(0, "merge 2.json 3.json 1.json -o all.json --report all.html --table all.txt --multiqc all");
    for rest in [".json", ".html", ".txt", "/r1_sufflow_calls_mqc.json"] {
        assert_eq!(project.text(&format!("all{rest}")), project.text(&format!("0{rest}")));
    }
    project.says(1, "merge 1.json 2.json", &["shard 1/3", "missing"]);
    project.write("copy.json", project.bytes("2.json"));
    project.says(1, "merge 1.json 2.json copy.json", &["2.json and copy.json hold shard 2/3"]);
    project.says(1, "merge 1.json 2.json 0.json", &["0.json: this is of a whole sample"]);
    project.says(1, "merge 1.html 2.html 3.html", &["--summary"]);
    project.run(0, "screen -x lambda.fa.gz -x builtin r1.fq.gz --summary 3.json -l 40 --shard 3/3");
    project.says(1, "merge 1.json 2.json 3.json", &["differ in their parameters"]);
}

#[test]
fn a_limit_holds_for_the_sum() {
    let project = Project::new();
    for shard in 1..=2 {
        project.run(
            4,
            &format!(
                "screen -x lambda.fa.gz r1.fq.gz --fail-above 5 --summary {shard}.json --shard {shard}/2"
            ),
        );
    }
    project.says(4, "merge 1.json 2.json -o all.json", &["more than the 5%"]);
    assert!(project.text("all.json").contains("\"total\": 1500"));
}

#[test]
fn what_is_not_the_shards_of_one_run_is_refused() {
    let project = Project::new();
    for (name, content) in [
        ("a.1-of-3.tsv", "query\thits\na\t1\n"),
        ("a.3-of-3.tsv", "query\thits\nc\t1\n"),
        ("copy.tsv", "query\thits\na\t1\n"),
        ("other.tsv", "query\tlengths\nb\t1\n"),
        ("cut.tsv", "query\thits\nb\t1"),
        ("empty", ""),
        ("b.bed", "query\t0\t5\tb\t0\t+\n"),
        ("cut.fq", "@a\nACGT\n+\n"),
    ] {
        project.write(name, content);
    }
    for (files, phrase) in [
        ("a.1-of-3.tsv a.3-of-3.tsv", "missing"),
        ("copy.tsv ./copy.tsv", "repeated"),
        ("a.1-of-3.tsv copy.tsv", "the same records"),
        ("copy.tsv other.tsv", "other.tsv: its header"),
        ("copy.tsv cut.tsv", "cut.tsv: it ends inside a record"),
        ("cut.fq", "cut.fq: it ends inside a record"),
        ("empty copy.tsv", "empty: it is empty"),
        ("copy.tsv empty", "empty: it is empty"),
        ("copy.tsv b.bed", "it is BED, but copy.tsv is TSV"),
        ("copy.tsv --shards 2", "--shards 2"),
    ] {
        project.says(1, &format!("merge {files} -o out"), &[phrase]);
        assert!(!project.path("out").exists());
    }
    project.says(2, "merge copy.tsv -o copy.tsv", &["destroy"]);
    assert_eq!(project.run(0, "merge -q --no-check a.1-of-3.tsv copy.tsv"), "query\thits\na\t1\na\t1\n");
    assert_eq!(project.run(0, "merge -q empty b.bed"), project.text("b.bed"));
}
