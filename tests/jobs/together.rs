//! Several samples at once, lanes that are decoded ahead, and screens that stop at the verdict.

use serde_json::Value;

use crate::project::Project;

#[test]
fn results_and_warnings_do_not_depend_on_how_many_samples_run_at_once() {
    let project = Project::new();
    let mut sheet = String::from("sample,fastq_1,fastq_2\n");
    for sample in 0..6 {
        sheet += &format!("s{sample},r1.fq.gz,r2.fq.gz\n").replace("r1", &format!("{sample}a"));
        sheet += &format!("s{sample},{sample}b.fq.gz,{sample}c.fq.gz\n");
        let padding = vec![0; if sample % 2 == 1 { 512 } else { 0 }];
        project.write(&format!("{sample}a.fq.gz"), project.bytes("r1.fq.gz"));
        project.write(&format!("{sample}b.fq.gz"), [project.bytes("r1.fq.gz"), padding].concat());
        project.write(
            &format!("{sample}c.fq.gz"),
            &project.bytes("r2.fq.gz")
                [..if sample == 4 { 5000 } else { usize::MAX }.min(project.bytes("r2.fq.gz").len())],
        );
    }
    project.write("s.csv", sheet);
    project.screen_job("sheet = 's.csv'", "clean = 'c1.fq.gz'\nclean2 = 'c2.fq.gz'\ncalls = 'calls.tsv'");
    let results = ["-t 1", "-t 12 -m 8G", "-t 12 -m 500M"].map(|options| {
        project.says(1, &format!("run job.toml --force {options}"), &["5 run", "1 failed", "sample s4: "]);
        let files = ["s0/c1.fq.gz", "s3/c2.fq.gz", "s5/calls.tsv", "s5/screen.json", "summary.tsv"];
        files.map(|file| project.bytes(&format!("out/{file}")))
    });
    assert!(results.iter().all(|files| *files == results[0]));
    for (sample, note) in project.column("note").iter().enumerate() {
        assert_eq!(note.contains(&format!("{sample}b.fq.gz: zeros")), sample % 2 == 1, "{sample}: {note}");
        assert_eq!(note.matches("zeros").count(), sample % 2, "{sample}: {note}");
    }
}

#[test]
fn a_sample_that_does_not_fit_a_share_of_the_memory_gets_all_of_it() {
    let project = Project::new();
    let record = format!(">long\n{}\n", "N".repeat(1 << 20));
    let long = [
        zstd::encode_all(record.trim_end().as_bytes(), 1).unwrap(),
        zstd::encode_all(&vec![b'N'; 1 << 20][..], 1).unwrap().repeat(200),
    ];
    project.write("in/long.fa.zst", long.concat());
    project.write("in/short.fq.gz", project.bytes("r1.fq.gz"));
    project.screen_job("files = 'in/*'", "");
    project.says(0, "run job.toml -t 4 -m 610M", &["sample long: failed", "sample long: ran", "2 run"]);
}

#[test]
fn stopping_at_the_verdict_keeps_every_count() {
    let project = Project::new();
    let lambda = project.text("lambda.fa.gz");
    project.write("half.fa", &lambda[..lambda.len() / 2]);
    project
        .write("striped.fa", String::from_iter(lambda.lines().step_by(2).map(|line| format!("{line}N\n"))));
    project.run(0, "index --compact lambda.fa.gz -o lambda.sfx");
    for keep in ["", "keep = 'striped'", "keep = 'lambda'"] {
        let summaries = [false, true].map(|verdict_only| {
            let step = format!("reference = ['striped.fa', 'half.fa', 'lambda.sfx']\nverdict_only = {verdict_only}\nclean = 'c.fq'");
            project.write("job.toml", format!("output = 'out'\nsamples.files = 'r1.fq.gz'\n[[steps]]\ncommand = 'screen'\n{step}\n{keep}"));
            project.run(0, "run job.toml");
            assert_eq!(project.text("out/r1/screen.html").contains("Top records"), !verdict_only);
            let summary: Value = serde_json::from_str(&project.text("out/r1/screen.json")).unwrap();
            assert_eq!(summary["references"][2]["top_targets"].as_array().unwrap().is_empty(), verdict_only);
            let of_references = (0..3).flat_map(|number| ["matched", "only", "called"].map(|key| summary["references"][number][key].clone()));
            let counts = Vec::from_iter(of_references.chain(["matched", "clean", "too_short"].map(|key| summary[key].clone())));
            (counts, project.text("out/r1/c.fq"))
        });
        assert!(summaries[0].0[0].as_u64() > Some(100));
        assert!(summaries[0] == summaries[1], "{keep}: {:?} and {:?}", summaries[0].0, summaries[1].0);
    }
    project.screen_job("files = 'r1.fq.gz'", "verdict_only = true\ncalls = 'calls.tsv'").says(
        1,
        "run job.toml",
        &["verdict_only", "calls"],
    );
}

#[test]
fn a_higher_compression_level_gives_the_same_reads_in_less() {
    let project = Project::new();
    for name in ["c.fq.gz", "c.fq.zst", "c.bam"] {
        let [usual, higher] = ["", "--compression-level 9"].map(|level| {
            project.run(0, &format!("screen -x lambda.fa.gz r1.fq.gz --clean {name} {level}"));
            let plain = project.plain(name);
            (project.bytes(name), plain[plain.len() - 100_000..].to_vec())
        });
        assert!(higher.0.len() < usual.0.len() && higher.1 == usual.1, "{name}");
    }
    project.screen_job("files = 'r1.fq.gz'", "clean = 'c.fq.gz'");
    project.write("job.toml", format!("compression_level = 9\n{}", project.text("job.toml")));
    project.run(0, "run job.toml");
    assert!(project.bytes("out/r1/c.fq.gz") == project.bytes("c.fq.gz"));
    project.says(2, "run job.toml --compression-level 20", &["1 to 19"]);
}
