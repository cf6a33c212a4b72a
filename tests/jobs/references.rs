//! References that are tables, and what a dry run says that they will take.

use serde_json::Value;

use crate::project::Project;

fn job(project: &Project, reference: &str, step: &str) {
    let text = format!(
        "output = 'out'\nreferences.phage = {reference}\nsamples.files = 'r1.fq.gz'\n[[steps]]\nreference = 'phage'\n{step}\n"
    );
    project.write("job.toml", text);
}

fn forecast(project: &Project, options: &str) -> Value {
    let plan: Value =
        serde_json::from_str(&project.run(0, &format!("run job.toml -n --json {options}"))).unwrap();
    plan["references"][0].clone()
}

#[test]
fn a_compact_reference_gives_the_same_reads_and_is_built_again_when_its_keys_change() {
    let project = Project::new();
    let step = "command = 'screen'\nclean = 'c.fq'";
    job(&project, "{ fasta = 'lambda.fa.gz' }", step);
    project.run(0, "run job.toml");
    let expected = project.text("out/r1/c.fq");
    job(&project, "'lambda.fa.gz'", step);
    project.says(0, "run job.toml -n", &["up to date"]);
    for (keys, min_length) in [("compact = true", 31), ("compact = true, min_length = 24", 24)] {
        job(&project, &format!("{{ fasta = ['lambda.fa.gz'], {keys} }}"), step);
        project.says(0, "run job.toml", &["index phage: built", "reference phage changed"]);
        assert_eq!(project.text("out/r1/c.fq"), expected);
        let reference = forecast(&project, "");
        assert_eq!(
            reference["index_options"],
            serde_json::json!(["--compact", format!("--min-length={min_length}")])
        );
        project.says(
            0,
            &format!("info {}", reference["index"].as_str().unwrap()),
            &["compact", &min_length.to_string()],
        );
        assert_eq!(std::fs::read_dir(project.path("out/indexes")).unwrap().count(), 1);
    }
}

#[test]
fn what_a_compact_reference_cannot_do_is_refused_before_it_is_built() {
    let project = Project::new();
    project.run(0, "index --compact lambda.fa.gz -o compact.sfx");
    let compact = "{ fasta = 'lambda.fa.gz', compact = true }";
    for (reference, step, phrase) in [
        (compact, "command = 'ms'", "ms needs every suffix"),
        ("'compact.sfx'", "command = 'ms'", "ms needs every suffix"),
        (compact, "command = 'mems'\nmin_length = 30", "31 bases or more"),
        ("'compact.sfx'", "command = 'screen'\nl = 30", "31 bases or more"),
        (compact, "command = 'mems'\nalphabet = 'text'", "DNA"),
        ("{ fasta = 'lambda.fa.gz', min_length = 40 }", "command = 'mems'", "also needs compact"),
        ("{ fasta = 'lambda.fa.gz', compact = true, min_length = 20 }", "command = 'mems'", "24 to 100"),
        ("{ fasta = 'compact.sfx', compact = true }", "command = 'mems'", "is an index already"),
        ("{ fasta = 'lambda.fa.gz', compcat = true }", "command = 'mems'", "did you mean 'compact'"),
        ("{ compact = true }", "command = 'mems'", "needs 'fasta'"),
    ] {
        job(&project, reference, step);
        project.says(1, "run job.toml", &["job.toml", phrase]);
        assert!(!project.path("out").exists());
    }
}

#[test]
fn forecasts_are_not_too_low_however_well_the_fasta_compresses() {
    let project = Project::new();
    let lambda = project.text("lambda.fa.gz");
    let copies = String::from_iter((0..20).map(|copy| lambda.replacen('>', &format!(">{copy}"), 1)));
    project.write("copies.fa.zst", zstd::encode_all(copies.as_bytes(), 3).unwrap());
    for compact in [false, true] {
        job(&project, &format!("{{ fasta = 'copies.fa.zst', compact = {compact} }}"), "command = 'mems'");
        let (before, on_eight) = (forecast(&project, "-t 1"), forecast(&project, "-t 8"));
        let number = |of: &Value, key: &str| of[key].as_u64().unwrap();
        let memory = number(&on_eight, "build_memory_bytes");
        assert_eq!(
            memory,
            number(&before, "build_memory_bytes") + 7 * number(&before, "build_memory_bytes_per_thread")
        );
        let options = if compact { "--compact" } else { "" };
        project.says(0, &format!("index copies.fa.zst -o x.sfx -t 8 -m {memory} {options}"), &["threads: 8"]);
        let size = project.bytes("x.sfx").len() as u64;
        assert_eq!(number(&before, "bases"), 20 * 48_502);
        assert!((size..size + size / 5).contains(&number(&before, "index_bytes")), "{before} for {size}");
    }
}
