//! Screens that sort reads by reference, or keep several genomes.

use std::fs;

use serde_json::{Value, json};

use crate::project::Project;

const LABELS: [&str; 3] = ["left", "right", "ambiguous"];

/// With two references that share the middle third of lambda.
fn project() -> Project {
    let project = Project::new();
    let lambda = String::from_iter(project.text("lambda.fa.gz").lines().skip(1));
    let third = lambda.len() / 3;
    project.write("left.fa", format!(">left\n{}\n", &lambda[..2 * third]));
    project.write("right.fa", format!(">right\n{}\n", &lambda[third..]));
    project.write("s.csv", "sample,fastq_1,fastq_2\ns,r1.fq.gz,r2.fq.gz\n");
    project
}

fn job(project: &Project, keys: &str) {
    let step = format!("[[steps]]\ncommand = 'screen'\nreference = ['left.fa', 'right.fa']\n{keys}");
    project.write("job.toml", format!("output = 'out'\nsamples.sheet = 's.csv'\n{step}\n"));
}

#[test]
fn a_job_sorts_as_the_command_does_and_minds_every_file() {
    let project = project();
    job(&project, "matched = '{sample}.{reference}_1.fq.gz'\nmatched2 = '{sample}.{reference}_2.fq.gz'");
    project.run(0, "run job.toml");
    let outputs = "--matched s.{reference}_1.fq.gz --matched2 s.{reference}_2.fq.gz";
    project.run(0, &format!("screen -x left.fa -x right.fa r1.fq.gz r2.fq.gz {outputs}"));
    for label in LABELS {
        for name in [1, 2].map(|mate| format!("s.{label}_{mate}.fq.gz")) {
            assert!(project.bytes(&name) == project.bytes(&format!("out/s/{name}")), "{name}");
            assert!(project.text("out/manifest.json").contains(&format!("\"{name}\"")), "{name}");
        }
        let pairs = project.records(&format!("s.{label}_1.fq.gz")).len();
        assert!(pairs > 100, "{label}");
        assert_eq!(project.column(&format!("screen.sorted.{label}")), [pairs.to_string()]);
        assert!(project.text("out/report.html").contains(&format!("{label}: {pairs} pairs")), "{label}");
    }
    project.says(0, "run job.toml --dry-run", &["sample s: up to date"]);
    fs::remove_file(project.path("out/s/s.ambiguous_2.fq.gz")).unwrap();
    project.says(0, "run job.toml --dry-run", &["output s.ambiguous_2.fq.gz is missing"]);
}

#[test]
fn shards_merge_into_the_files_and_counts_of_one_pass() {
    let project = project();
    for (keys, ending) in [
        ("matched = '{reference}.fq.gz'", "fq.gz"),
        ("matched = '{reference}.bam'\nverdict_only = true", "bam"),
        ("matched = '{reference}.fq.zst'\nkeep = ['left', 'right']", "fq.zst"),
    ] {
        job(&project, keys);
        project.run(0, "run job.toml -o whole");
        for options in ["--shard 1/2", "--shard 2/2", "--merge 2"] {
            project.run(0, &format!("run job.toml {options}"));
        }
        project.says(0, "run job.toml", &["1 up to date"]);
        assert_eq!(project.text("out/s/screen.json"), project.text("whole/s/screen.json"), "{keys}");
        for label in LABELS {
            let [merged, whole] = ["out", "whole"].map(|folder| {
                project.run(0, &format!("screen -x left.fa {folder}/s/{label}.{ending} --calls calls.tsv"));
                project.sorted("calls.tsv")
            });
            assert!(merged == whole && (whole.len() == 1) == keys.contains("keep"), "{keys}: {label}");
        }
    }
}

#[test]
fn keep_takes_a_label_or_a_list_in_any_order() {
    let project = project();
    let mut matched = Vec::new();
    for (keep, same, stored) in [
        ("'left'", "['left']", json!("left")),
        ("['right', 'left']", "['left', 'right', 'left']", json!(["left", "right"])),
    ] {
        job(&project, &format!("keep = {keep}"));
        project.says(0, "run job.toml", &["1 run"]);
        let manifest: Value = serde_json::from_str(&project.text("out/manifest.json")).unwrap();
        assert_eq!(manifest["steps"][0]["parameters"]["keep"], stored);
        matched.push(project.column("screen.matched")[0].parse::<usize>().unwrap());
        job(&project, &format!("keep = {same}"));
        project.says(0, "run job.toml", &["1 up to date"]);
    }
    assert!(matched[0] > 100 && matched[1] == 0, "{matched:?}");
}

#[test]
fn what_would_collide_is_refused_before_any_work() {
    let project = project();
    for (keys, cause) in [
        ("keep = ['left', 'middle']", "keep middle: no reference has that label"),
        ("keep = []", "'keep' takes a string or a list"),
        ("clean = '{reference}.fq'", "the only placeholder is {sample}"),
        ("matched = '{label}.fq'", "the only placeholders are {sample} and {reference}"),
        ("matched = '{reference}.fq'\nmatched2 = 'm2.fq'", "in both matched and matched2"),
        ("matched = '{reference}.fq'\nclean = 'Left.fq'", "'left.fq' is written twice"),
        ("matched = '{reference}.fq'\ncalls = 'ambiguous.singles.fq'", "is written twice"),
    ] {
        job(&project, keys);
        project.says(1, "run job.toml", &[cause]);
    }
    job(&project, "matched = '{reference}.fq'");
    project.says(1, "run job.toml -o {reference}", &["a folder with {reference} in its path"]);
    project.write("in/s/right.fq", project.plain("r1.fq.gz"));
    project.write("s.csv", "sample,fastq_1\ns,in/s/right.fq\n");
    project.says(1, "run job.toml -o in", &["would destroy the input in/s/right.fq"]);
    project.write("ambiguous.fa", project.bytes("left.fa"));
    project.write("job.toml", project.text("job.toml").replace("left.fa", "ambiguous.fa"));
    project.says(1, "run job.toml", &["ambiguous.fq"]);
    assert!(!project.path("out").exists());
}
