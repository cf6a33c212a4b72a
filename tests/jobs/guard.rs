//! No job writes over what it reads, or reads what it writes.

use std::fs;
use std::os::unix::fs::symlink;

use crate::project::Project;
use crate::{JOB, project};

#[test]
fn no_input_is_overwritten() {
    let project = project();
    project.write("summary.tsv", "sample\tfastq_1\nreads\treads/b.fq.gz\n");
    project.write("job.toml", JOB.replace("files = \"reads/*\"", "sheet = \"summary.tsv\""));
    project.says(1, "run job.toml -o .", &["would destroy the input"]);
    project.write("sheet.tsv", project.bytes("summary.tsv"));
    project
        .write("job.toml", JOB.replace("files = \"reads/*\"", "sheet = \"sheet.tsv\"").replace("c1.", "b."));
    project.says(1, "run job.toml -o .", &["would destroy the input"]);
    assert!(project.bytes("reads/b.fq.gz") == project.bytes("r2.fq.gz"));
}

#[test]
fn every_kind_of_input_is_spared_by_every_sample_under_any_name() {
    let project = Project::new();
    project.write("s.csv", "sample,fastq_1\na,r1.fq.gz\nb,r2.fq.gz\n");
    project.write("unused.fa", ">a\nACGT\n");
    project.screen_job("sheet = 's.csv'", "calls = 'calls.tsv'\n[references]\nunused = 'unused.fa'");
    fs::create_dir_all(project.path("out/a")).unwrap();
    for input in ["r2.fq.gz", "lambda.fa.gz", "unused.fa", "s.csv", "job.toml"] {
        for link in [symlink::<std::path::PathBuf, std::path::PathBuf>, fs::hard_link] {
            link(project.path(input), project.path("out/a/calls.tsv")).unwrap();
            for options in ["", "--sample b", "--dry-run"] {
                project.says(
                    1,
                    &format!("run job.toml {options}"),
                    &["out/a/calls.tsv", "would destroy the input", input],
                );
            }
            fs::remove_file(project.path("out/a/calls.tsv")).unwrap();
        }
    }
    symlink(project.path("out/a"), project.path("out/b")).unwrap();
    project.says(1, "run job.toml", &["out/a/calls.tsv and out/b/calls.tsv are one file"]);
    assert!(!project.path("out/.sufflow").exists() && !project.path("out/indexes").exists());
    fs::remove_file(project.path("out/b")).unwrap();
    project.run(0, "run job.toml");

    project.write("out/.sufflow/samples/a/shards/x.fq", "");
    project.write("s.csv", "sample,fastq_1\na,out/.sufflow/samples/a/shards/x.fq\n");
    project.says(1, "run job.toml", &["among the run's own records"]);
}

#[test]
fn results_that_a_later_run_would_take_for_reads_are_refused_at_once() {
    let project = Project::new();
    project.write("out/a/a.fq.gz", project.bytes("r1.fq.gz"));
    project.write("folder.csv", "sample,fastq_1\na,out/a\n");
    project.write("pattern.csv", "sample,fastq_1\na,out/a/*\n");
    for samples in [
        "files = 'out/**/*.gz'",
        "files = 'out/*'",
        "files = 'out/a'",
        "sheet = 'folder.csv'",
        "sheet = 'pattern.csv'",
    ] {
        project.screen_job(samples, "clean = 'clean.fq.gz'").says(
            1,
            "run job.toml",
            &["the job's own output"],
        );
        assert_eq!(fs::read_dir(project.path("out/a")).unwrap().count(), 1);
        // As the message advises.
        project.run(0, "run job.toml -o elsewhere");
    }
    // Results can lie beside the reads, where nothing takes them.
    for (samples, keys) in [("files = 'out/*/a.fq.gz'", "clean = 'clean.fq'"), ("sheet = 'pattern.csv'", "")]
    {
        for _ in 0..2 {
            project.screen_job(samples, keys).run(0, "run job.toml");
            assert_eq!(
                (project.column("sample"), project.column("reads")),
                (vec!["a".into()], vec!["1500".into()])
            );
        }
        let _ = fs::remove_file(project.path("out/a/clean.fq"));
    }
}
