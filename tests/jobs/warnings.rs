//! A job keeps every warning for as long as its cause lasts.

use crate::manifest;
use crate::project::Project;

/// Whether the manifest, the table and the page have `words`. They must agree.
#[track_caller]
fn is_reported(project: &Project, words: &str) -> bool {
    let [first, rest @ ..] = ["manifest.json", "summary.tsv", "report.html"]
        .map(|file| project.text(&format!("out/{file}")).contains(words));
    assert_eq!(rest, [first; 2], "{words}");
    first
}

#[test]
fn warnings_of_references_inputs_and_steps_outlast_reruns_and_shards() {
    let project = Project::new();
    let short = (0..200).map(|number| format!("@s{number}\nACGT\n+\nhhhh\n")).collect::<String>();
    project.write("in/a<b>.fq", short);
    project.write("in/b.fq.gz", [project.bytes("r1.fq.gz"), vec![0; 9]].concat());
    project.write("lambda.fa.gz", [project.bytes("lambda.fa.gz"), vec![0; 9]].concat());
    let keys = "clean = 'c.bam'\n[[steps]]\ncommand = 'ms'\nreference = 'lambda.fa.gz'";
    project.screen_job("files = 'in/*'", keys);
    let all = [
        "lambda.fa.gz: zeros follow",
        "b.fq.gz: zeros follow",
        "screen: 200 of 200 reads are too short",
        "set phred64 = true",
    ];
    project.says(0, "run job.toml --shard 1/2", &["sample a<b>: screen: 100 of 100 reads"]);
    project.run(0, "run job.toml --shard 2/2");
    project.run(0, "run job.toml --merge 2");
    for options in ["", "--report-only", "--force", ""] {
        assert!(
            all.iter().all(|words| is_reported(&project, words)) && !is_reported(&project, "of 100"),
            "before {options}"
        );
        project.says(0, &format!("run job.toml {options}"), &["2 with warnings"]);
    }
    assert_eq!(project.run(0, "run -q job.toml"), "");
    assert_eq!(project.column("status"), ["ok", "ok"]);
    assert_eq!(manifest(&project)["samples"][1]["warnings"].as_array().unwrap().len(), 1);
    assert!(!project.text("out/report.html").contains("a<b>"));

    // One step run again keeps the warnings of the other, and loses its own with their cause.
    std::fs::remove_file(project.path("out/a<b>/ms.tsv")).unwrap();
    project.run(0, "run job.toml");
    assert!(all.iter().all(|words| is_reported(&project, words)));
    project.screen_job("files = 'in/*'", &keys.replace("c.bam", "c.fq")).run(0, "run job.toml");
    assert_eq!(all.map(|words| is_reported(&project, words)), [true, true, true, false]);
    project.write("in/b.fq.gz", project.bytes("r1.fq.gz"));
    project.screen_job("files = 'in/*'", keys).run(0, "run job.toml");
    project.screen_job("files = 'in/a*'\nphred64 = true", keys).says(0, "run job.toml", &["phred64 changed"]);
    assert_eq!(all.map(|words| is_reported(&project, words)), [true, false, true, false]);
}

#[test]
fn a_failed_sample_keeps_the_warnings_that_came_before_its_error() {
    let project = Project::new();
    project.write("a_1.fq.gz", [project.bytes("r1.fq.gz"), vec![0; 9]].concat());
    project.write("a_2.fq", project.text("r2.fq.gz") + "@extra\nA\n+\nI\n");
    project.screen_job("files = 'a_*'", "");
    for options in ["", "--report-only"] {
        project.run(1, &format!("run job.toml {options}"));
        assert!(is_reported(&project, "zeros follow") && is_reported(&project, "it ends after"));
    }
}

#[test]
fn a_warning_that_a_step_gives_during_the_pass_stays_with_that_step() {
    let project = Project::new();
    let job = |keys| project.screen_job("files = 'r?.fq.gz'", keys);
    job("clean = 'c.fa'");
    project.run(0, "run job.toml");
    job("clean = 'c.fa'\n[[steps]]\ncommand = 'mems'\nreference = 'lambda.fa.gz'");
    project.run(0, "run job.toml");
    assert!(is_reported(&project, "c.fa: its name says FASTA"));
    job("clean = 'c.fq'");
    project.run(0, "run job.toml");
    assert!(!is_reported(&project, "its name says"));
}

#[test]
fn two_samples_with_the_same_reads_both_get_a_warning() {
    let project = Project::new();
    project.write("copy.fq", project.plain("r1.fq.gz"));
    project.write(
        "other.fq",
        "@r\nACGTTGCATGCATTTGACGATCGATCGGGCTAGCTAGCATCG\n+\nIIIIIIIIIIIIIIIIIIIIIIIIIIIIIIIIIIIIIIIIII\n",
    );
    project.write("s.csv", "sample,fastq_1\nnorth,r1.fq.gz\nwest,other.fq\nsouth,copy.fq\n");
    project.screen_job("sheet = 's.csv'", "").says(0, "run job.toml", &["2 with warnings"]);
    assert_eq!(
        Vec::from_iter(project.column("note").iter().map(|it| it.contains("have the same reads"))),
        [true, false, true]
    );
}
