//! `run`: job files, sheets, incremental runs, failures, locks and shards.

#[path = "jobs/classified.rs"]
mod classified;
#[path = "jobs/curated.rs"]
mod curated;
#[path = "jobs/guard.rs"]
mod guard;
#[path = "jobs/project.rs"]
mod project;
#[path = "jobs/references.rs"]
mod references;
#[path = "jobs/samples.rs"]
mod samples;
#[path = "jobs/screen_job.rs"]
mod screen_job;
#[path = "jobs/sorting.rs"]
mod sorting;
#[path = "jobs/together.rs"]
mod together;
#[path = "jobs/warnings.rs"]
mod warnings;

use std::fs;
use std::process::Stdio;

use project::Project;
use serde_json::Value;

const JOB: &str = r#"
output = "out"
references.phage = "lambda.fa.gz"
samples.files = "reads/*"

[[steps]]
command = "screen"
reference = "phage"
min_length = 40
clean = "c1.fq.gz"
clean2 = "c2.fq.gz"
calls = "calls.tsv"
multiqc = "qc"

[[steps]]
command = "mems"
reference = "phage"
reads = "clean"
min_length = 14
"#;

/// With the paired sample `a` and the single sample `b`.
fn project() -> Project {
    let project = Project::new();
    project.write("job.toml", JOB);
    for (from, to) in [("r1", "a_R1"), ("r2", "a_R2"), ("r2", "b")] {
        project.write(&format!("reads/{to}.fq.gz"), project.bytes(&format!("{from}.fq.gz")));
    }
    project
}

fn manifest(project: &Project) -> Value {
    serde_json::from_str(&project.text("out/manifest.json")).unwrap()
}

/// Runs the job, and lists the steps that it ran for each sample.
#[track_caller]
fn ran(project: &Project) -> String {
    project.run(0, "run job.toml");
    let of_sample = |sample: &Value| format!("{}{}", sample["name"], sample["ran"]).replace('"', "");
    manifest(project)["samples"].as_array().unwrap().iter().map(of_sample).collect::<Vec<_>>().join(" ")
}

#[test]
fn each_step_writes_what_its_command_writes() {
    let project = project();
    let more = "[[steps]]\ncommand = 'find'\nreference = 'phage'\nk = 3\nedits = true\nformat = 'paf'\n\
        [[steps]]\ncommand = 'ms'\nreference = 'phage'\noutput = '{sample}.tsv.zst'\n\
        [[steps]]\ncommand = 'annotate'\nreference = 'phage'\nmask = 'masked.fq'\nsoft = true\n";
    project.write("job.toml", [JOB, more].concat());
    project.says(0, "run job.toml", &["2 run", "results are in out"]);
    for command in [
        "screen -x phage=lambda.fa.gz -l 40 --clean c1.fq.gz --clean2 c2.fq.gz --calls calls.tsv --multiqc qc \
            --summary screen.json --report screen.html --sample a",
        "find -x lambda.fa.gz -k 3 --edits -o find.paf",
        "ms -x lambda.fa.gz -o a.tsv.zst",
        "annotate -x lambda.fa.gz -o annotate.bed --mask masked.fq --soft",
    ] {
        project.run(0, &format!("{command} r1.fq.gz r2.fq.gz"));
    }
    project.run(0, "mems -x lambda.fa.gz -l 14 c1.fq.gz c2.fq.gz -o mems.tsv");
    let files = "c1.fq.gz c2.fq.gz calls.tsv qc/a_sufflow_calls_mqc.json screen.json screen.html find.paf a.tsv.zst \
        annotate.bed masked.fq mems.tsv";
    for file in files.split(' ') {
        assert!(project.bytes(file).len() > 200, "{file}");
        assert!(project.bytes(&format!("out/a/{file}")) == project.bytes(file), "{file}");
    }
    assert!(project.path("out/b/c1.fq.gz").exists() && !project.path("out/b/c2.fq.gz").exists());
}

#[test]
fn a_second_run_does_only_what_changed() {
    let project = project();
    project.says(
        0,
        "run job.toml --dry-run",
        &["index phage: build", "sample a: run screen, mems (the sample is new)"],
    );
    assert!(!project.path("out").exists());
    assert_eq!(ran(&project), "a[screen,mems] b[screen,mems]");
    assert_eq!(ran(&project), "a[] b[]");
    let change = |why: &str, expected: &str| {
        project.says(0, "run job.toml --dry-run", &[why]);
        assert_eq!(ran(&project), expected, "{why}");
    };

    project.write("reads/b.fq.gz", project.bytes("r1.fq.gz"));
    change("input reads/b.fq.gz changed", "a[] b[screen,mems]");
    let before = project.bytes("out/a/mems.tsv");
    fs::remove_file(project.path("out/a/mems.tsv")).unwrap();
    change("output mems.tsv is missing", "a[mems] b[]");
    assert!(project.bytes("out/a/mems.tsv") == before, "the screen has to choose its reads again");
    project.write("out/b/calls.tsv", "edited");
    change("output calls.tsv was altered", "a[] b[screen]");
    project.write("job.toml", format!("{JOB}strand = 'both' # the default"));
    change("sample a: up to date", "a[] b[]");
    project.write("job.toml", JOB.replace("= 14", "= 15"));
    change("min_length changed from 14 to 15", "a[mems] b[mems]");
    project.write("job.toml", JOB.replace("= 14", "= 15").replace("= 40", "= 90"));
    change("in a screen before it, min_length changed", "a[screen,mems] b[screen,mems]");

    let genome = project.text("lambda.fa.gz");
    project.write("lambda.fa.gz", &genome);
    change("its FASTA changed", "a[] b[]");
    project.write("lambda.fa.gz", &genome[..20_000]);
    change("reference phage may have changed", "a[screen,mems] b[screen,mems]");
    assert_eq!(fs::read_dir(project.path("out/indexes")).unwrap().count(), 1);
    project.says(0, "run job.toml --force", &["2 run"]);
}

#[test]
fn a_bad_sample_is_named_and_stops_no_other() {
    let project = project();
    project.write("reads/0<b>&.fq.gz", &project.bytes("r1.fq.gz")[..30_000]);
    project.write("reads/1_R2.fq.gz", project.bytes("r2.fq.gz"));
    project.write("reads/empty.fq", "");
    project.says(
        1,
        "run job.toml -q",
        &["2 of 5 samples", "sample 0<b>&: ", "cut short", "sample 1: ", "its mate"],
    );
    let table = project.text("out/summary.tsv");
    let rows: Vec<Vec<&str>> = table.lines().map(|line| line.split('\t').collect()).collect();
    assert_eq!(
        rows.iter().map(|row| row[1]).collect::<Vec<_>>(),
        ["status", "failed", "failed", "ok", "ok", "ok"]
    );
    assert!(rows.iter().all(|row| row.len() == rows[0].len()) && !table.contains("NaN"));
    assert_eq!(rows[3][..5], ["a", "ok", "true", "3000", "300000"]);
    assert!(!project.path("out/0<b>&").exists() && !project.text("out/report.html").contains("0<b>"));
    project.says(1, "run job.toml --report-only", &["cut short"]);

    project.write("reads/0<b>&.fq.gz", project.bytes("r1.fq.gz"));
    project.write("reads/1_R1.fq.gz", project.bytes("r1.fq.gz"));
    assert_eq!(ran(&project), "0<b>&[screen,mems] 1[screen,mems] a[] b[] empty[]");
    assert!(
        project.text("out/report.html").contains("href=\"./0%3Cb%3E%26/screen.html\">0&#60;b&#62;&#38;<")
    );
}

#[test]
fn a_passed_limit_shows_for_as_long_as_it_holds() {
    let project = project();
    project.write("job.toml", JOB.replace("min_length = 40", "fail_above = 5"));
    for tally in ["2 run", "2 up to date"] {
        project.says(4, "run job.toml", &[tally, "sample b: screen: ", "more than the 5%"]);
        assert_eq!(manifest(&project)["samples"][0]["status"], "over_limit");
    }
}

#[test]
fn all_problems_are_reported_before_any_work() {
    let project = project();
    let sheet = "sample,fastq_1,fastq_2\n../up,r1.fq.gz,\nx,gone.fq,\n\nm,r1.fq.gz,r2.fq.gz\nm,r1.fq.gz,\n\
        ,r1.fq.gz,\nreport.html,r1.fq.gz,\nM,r1.fq.gz,,extra\n";
    project.write("sheet.csv", sheet);
    let job = "ouput = 'out'\nreferences.phage = 'lambda.fa.gz'\nsamples = { sheet = 'sheet.csv', files = 'reads/*.bam' }\n\
        [[steps]]\ncommand = 'mems'\nreference = 'phge'\nmin_lenght = 3\nreads = 'clean'\noutput = '../x'\n\
        [[steps]]\ncommand = 'find'\nreference = 'phage'\nmax_hits = 0\ncount = true\noutput = 'x.bam'\n\
        [[steps]]\ncommand = 'screen'\nreference = 'phage'\nkeep = 'host'\n\
        [[steps]]\ncommand = 'ms'\n[[steps]]\ncommand = 'anotate'\n";
    project.write("job.toml", job);
    let phrases = [
        "job.toml: line 1: unknown key 'ouput'; did you mean 'output'?",
        "line 3: no file matches 'reads/*.bam'",
        "line 4: reads = \"clean\" needs a screen",
        "line 6: 'phge' is neither in [references] nor a file; did you mean 'phage'?",
        "line 7: unknown key 'min_lenght'; did you mean 'min_length'?",
        "line 9: '../x' cannot be the name of an output",
        "line 10: count is written only as TSV",
        "line 13: max_hits = 0: expected a whole number",
        "line 16: keep host: no reference has that label",
        "line 20: this step also needs reference",
        "line 23: unknown value of command 'anotate'; did you mean 'annotate'?",
        "sheet.csv: line 2: '../up' cannot be the name of a sample",
        "gone.fq: No such file",
        "line 6: r1.fq.gz: sample 'm' has this file already, from line 5",
        "line 7: '' cannot be",
        "line 8: 'report.html' cannot be",
        "line 9: this row has more cells",
        "line 9: samples 'm' and 'M' differ only in case",
    ];
    project.says(1, "run job.toml -o out", &phrases);
    assert!(!project.path("out").exists());
}

#[test]
fn sheets_and_job_files_are_read_as_they_are_saved() {
    let project = project();
    let job = JOB.replace("files = \"reads/*\"", "sheet = \"reads/sheet.csv\"");
    let utf16 =
        |text: &str| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let sheet = "sample,fastq_1,fastq_2\né,a_R1.fq.gz,a_R2.fq.gz\nb,b.fq.gz,\né,../r1.fq.gz,../r2.fq.gz\n";
    project.write("job.toml", &job);
    project.write("reads/sheet.csv", sheet);
    assert_eq!(ran(&project), "é[screen,mems] b[screen,mems]");
    assert_eq!(manifest(&project)["samples"][0]["reads"], 6000);
    for saved in [
        format!("\u{feff}{}", sheet.replace('\n', "\r\n")).into_bytes(),
        utf16(&sheet.replace(',', "\t")),
        format!("Run 7, 5\" plate;;\n;;\n{};;\n", sheet.replace(',', ";").replace("\nb", "\n\nb"))
            .into_bytes(),
        sheet
            .replace("sample,fastq_1", "\"Sample\",FASTQ 1")
            .replace(',', " , ")
            .replace('\n', "\r")
            .into_bytes(),
        [b"note,", sheet.trim_end().replace('\n', "\n\"a,\nb\",").as_bytes(), b"\n# caf\xe9"].concat(),
    ] {
        project.write("reads/sheet.csv", saved);
        project.write("job.toml", utf16(&job.replace('\n', "\r\n")));
        assert_eq!(ran(&project), "é[] b[]");
    }
    for (saved, phrase) in [
        (&b"sample,fastq_1\ncaf\xe9,b.fq.gz\n"[..], "line 2: 'caf\u{fffd}' is not in UTF-8"),
        (b"sample,fastq_1,read2\na,a_R1.fq.gz,a_R2.fq.gz\n", "unknown column 'read2'"),
        (b"sample,fastq_1,note\na,a_R1.fq.gz,\"open\nb,b.fq.gz,\n", "line 2: a quote is opened"),
        (b"name,file\n", "no line names the columns"),
        (b"PK\x03\x04", "save it as CSV"),
    ] {
        project.write("reads/sheet.csv", saved);
        project.says(1, "run job.toml", &[phrase]);
    }
}

#[test]
fn runs_at_once_do_the_work_once() {
    let project = project();
    let start = |line| project.command(line).stderr(Stdio::piped()).spawn().unwrap();
    let runs =
        ["run job.toml", "run job.toml --part 1/2", "run job.toml --sample a", "run job.toml"].map(start);
    let outputs = runs.map(|run| run.wait_with_output().unwrap());
    let printed: String = outputs.iter().map(|output| String::from_utf8_lossy(&output.stderr)).collect();
    assert!(outputs.iter().all(|output| output.status.success()), "{printed}");
    for work in ["index phage: built", "sample a: ran", "sample b: ran"] {
        assert_eq!(printed.matches(work).count(), 1, "{printed}");
    }
}

#[test]
fn shards_and_parts_give_what_one_run_gives() {
    let project = project();
    project.run(0, "run job.toml -o plain");
    project.run(0, "run job.toml --sample a --shard 1/2");
    project.says(1, "run job.toml --sample a --merge 2", &["shard 2/2 is missing or stale"]);
    project.write("reads/a_R1.fq.gz", project.text("r1.fq.gz"));
    project.run(0, "run job.toml --sample a --shard 2/2");
    project.says(1, "run job.toml --sample a --merge 2", &["shard 1/2 is missing or stale", "changed"]);
    project.run(0, "run job.toml --sample a --shard 1/2");
    project.run(0, "run job.toml --sample a --merge 2");
    project.says(1, "run job.toml --report-only", &["1 up to date, 1 pending", "sample b: still to run"]);
    project.run(0, "run job.toml --part 2/2");
    assert_eq!(ran(&project), "a[] b[]");
    for file in
        ["summary.tsv", "report.html", "a/screen.json", "a/screen.html", "a/qc/a_sufflow_stats_mqc.json"]
    {
        assert_eq!(project.text(&format!("out/{file}")), project.text(&format!("plain/{file}")));
    }
    for file in ["c1.fq.gz", "c2.fq.gz", "calls.tsv", "mems.tsv"] {
        assert!(
            project.sorted(&format!("out/a/{file}")) == project.sorted(&format!("plain/a/{file}")),
            "{file}"
        );
    }
}

#[test]
fn the_ready_job_files_run() {
    let project = project();
    let pipelines = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("pipelines");
    for name in ["host-depletion.toml", "contamination.toml", "nightly-annotation.toml"] {
        fs::copy(pipelines.join(name), project.path(name)).unwrap();
    }
    project.write("host.fa.gz", project.bytes("lambda.fa.gz"));
    project.write("samples.csv", "sample,fastq_1,fastq_2,expect\ns,r1.fq.gz,r2.fq.gz,562\n");
    project.run(0, "run host-depletion.toml");
    assert!((900..1200).contains(&(project.text("depleted/s/s_R2.fastq.gz").lines().count() / 4)));

    project.write("genomes/a.fa", format!(">a|kraken:taxid|562\n{}\n", "ACGGTCATTGCA".repeat(9)));
    project.write("nodes.dmp", "1\t|\t1\t|\tno rank\t|\n2\t|\t1\t|\tdomain\t|\n562\t|\t2\t|\tspecies\t|\n");
    let names = [(1, "root"), (2, "Bacteria"), (562, "Escherichia coli")];
    project.write(
        "names.dmp",
        names.map(|(taxid, name)| format!("{taxid}\t|\t{name}\t|\t\t|\tscientific name\t|\n")).concat(),
    );
    let mut tar = std::process::Command::new("tar");
    assert!(
        tar.args(["-czf", "taxdump.tar.gz", "nodes.dmp", "names.dmp"])
            .current_dir(project.path(""))
            .status()
            .unwrap()
            .success()
    );
    project.says(4, "run contamination.toml", &["Escherichia coli"]);
    assert!(project.text("contamination/s/s.kraken.txt").contains("unclassified"));

    fs::create_dir(project.path("inbox")).unwrap();
    assert_eq!(project.run(0, "run -q nightly-annotation.toml"), "");
    project.write("inbox/isolate_1.fna.gz", project.bytes("lambda.fa.gz"));
    assert_eq!(project.run(0, "run -q nightly-annotation.toml"), "");
    assert!(project.text("annotated/isolate_1/isolate_1.gff3").contains("phage lambda"));
    assert!(project.text("annotated/isolate_1/isolate_1.actions.tsv").contains("\tstrong\n"));
    assert!(
        project
            .text("annotated/report.html")
            .contains("Cut from <a href=\"./isolate_1/isolate_1.actions.tsv")
    );

    assert!(project.command("run -q -o demo").arg(pipelines.join("demo.toml")).status().unwrap().success());
    assert_eq!(project.text("demo/summary.tsv").matches("\tok\t").count(), 4);
}

/// The archive holds a project as version 0.1.0 left it, with the files' times, and is never made again.
#[test]
fn a_folder_of_the_first_release_stays_up_to_date() {
    let project = Project::new();
    let archive = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/job-0.1.0.tar.gz");
    let mut tar = std::process::Command::new("tar");
    assert!(tar.arg("-xzf").arg(archive).current_dir(project.path("")).status().unwrap().success());
    let table = project.text("out/summary.tsv");
    assert_eq!(manifest(&project)["version"], "0.1.0");
    // The panel has grown since, and that alone is a reason to run steps again.
    let due = "sample a: run screen (reference builtin changed); \
        mems (in a screen before it, reference builtin changed); annotate (reference builtin changed)\n";
    project.says(0, "run job.toml --dry-run", &[due]);
    let panel = |manifest: Value| {
        let mut references = manifest["references"].as_array().unwrap().iter();
        references.find(|it| it["name"] == "builtin").unwrap()["fingerprint"].to_string()
    };
    let then = panel(manifest(&project));
    project.says(1, "run job.toml --report-only", &["3 pending"]);
    let now = panel(manifest(&project));
    for record in ["a", "b", "c"].map(|sample| format!("out/.sufflow/samples/{sample}/record.json")) {
        project.write(&record, project.text(&record).replace(&then, &now));
    }
    project.says(0, "run job.toml --report-only", &["3 up to date"]);
    // A new version alone is none.
    assert_eq!(ran(&project), "c[] a[] b[]");
    assert_ne!(manifest(&project)["version"], "0.1.0");
    assert_eq!(project.text("out/summary.tsv"), table);
    fs::remove_file(project.path("out/a/mems.tsv")).unwrap();
    assert_eq!(ran(&project), "c[] a[mems] b[]");
}
