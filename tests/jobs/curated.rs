//! References with genomes added and excluded, renamed reads, and the bars of the page.

use crate::project::Project;

#[test]
fn a_reference_takes_add_exclude_and_masked_and_follows_their_files() {
    let project = Project::new();
    let lambda = String::from_iter(project.text("lambda.fa.gz").lines().skip(1));
    project.write("half.fa", format!(">half\n{}\n", &lambda[..24_000]));
    project.write("more/whole.fa", format!(">whole\n{lambda}\n"));
    project.write("spare.fa", format!(">spared\n{}\n", &lambda[30_000..31_000]));
    let job = |keys: &str| {
        let reference = format!("references.phage = {{ fasta = 'half.fa', compact = true, {keys} }}");
        let step = "[[steps]]\ncommand = 'screen'\nreference = 'phage'\ntargets = 't.tsv'";
        project
            .write("job.toml", format!("output = 'out'\nsamples.files = 'r1.fq.gz'\n{reference}\n{step}\n"));
    };
    job("add = 'more/*.fa', exclude = ['spare.fa'], masked = 'masked.bed'");
    project.says(0, "run job.toml -n --json", &["--add=", "--exclude=", "--masked="]);
    project.says(0, "run job.toml", &["masked 1,000 bases", "spared of"]);
    assert!(project.text("out/r1/t.tsv").contains("phage\twhole:whole:23970-48502\t"));
    assert!(project.text("out/report.html").contains("spared of"));
    project.says(0, "run job.toml -n", &["up to date"]);

    std::fs::remove_file(project.path("out/indexes/masked.bed")).unwrap();
    project.says(0, "run job.toml", &["index phage: built", "0 run, 1 up to date"]);
    assert!(project.text("out/indexes/masked.bed").contains("\t6030\t7030\tspared\t"));
    project.write("spare.fa", format!(">spared\n{}\n", &lambda[..40]));
    project.says(0, "run job.toml", &["reference phage changed"]);
    assert!(!project.text("out/report.html").contains("spared of"));

    // An earlier index that is still there has its own list.
    project.write("other.fa", format!(">other\n{}\n", &lambda[5000..5060]));
    for (excluded, cause) in [("spare", "spared"), ("other", "other"), ("spare", "spared")] {
        job(&format!("exclude = '{excluded}.fa', masked = 'masked.bed'"));
        project.run(0, "run job.toml --sample r1");
        assert_eq!(project.text("out/indexes/masked.bed").split('\t').nth(3), Some(cause));
    }
    job("exclude = 'spare.fa', masked = 'masked.bed', sensitive = true");
    project.says(0, "run job.toml -n --json", &["--sensitive"]);
    project.says(0, "run job.toml", &["index phage: built"]);

    for (keys, phrase) in [
        ("sensitive = true", "also needs exclude"),
        ("add = 'none/*.fa'", "none"),
        ("exclude = 'more'", "takes FASTA files"),
        ("masked = 'm.bed'", "also needs exclude"),
        ("exclude = 'spare.fa', masked = '../m.bed'", "slash"),
    ] {
        job(keys);
        project.says(1, "run job.toml", &["job.toml", phrase]);
    }
}

#[test]
fn later_steps_and_shards_number_reads_as_the_input_has_them() {
    let project = Project::new();
    let steps = "[[steps]]\ncommand = 'screen'\nreference = 'lambda.fa.gz'\nrename = true\nclean = 'first.fq'\ntargets = 't.tsv'\n\
        [[steps]]\ncommand = 'screen'\nname = 'again'\nreads = 'clean'\nreference = 'lambda.fa.gz'\nrename = true\nclean = 'second.fq'\n";
    project.write("job.toml", format!("samples.files = 'r?.fq.gz'\n{steps}"));
    project.run(0, "run job.toml -o whole");
    for options in ["--shard 1/2", "--shard 2/2", "--merge 2"] {
        project.run(0, &format!("run job.toml -o parts {options}"));
    }
    let sample = std::fs::read_dir(project.path("whole/.sufflow/samples"))
        .unwrap()
        .next()
        .unwrap()
        .unwrap()
        .file_name();
    let file = |folder: &str, name: &str| format!("{folder}/{}/{name}", sample.display());
    let first = project.sorted(&file("whole", "first.fq"));
    assert!(first.len() > 1000 && first == project.sorted(&file("whole", "second.fq")));
    assert!(first == project.sorted(&file("parts", "second.fq")));
    assert_eq!(project.text(&file("parts", "t.tsv")), project.text(&file("whole", "t.tsv")));
}

#[test]
fn the_page_opens_with_a_bar_for_each_sample_and_those_that_need_attention_first() {
    let project = Project::new();
    let (infected, clean) =
        (project.text("r1.fq.gz"), format!("@r\n{}\n+\n{}\n", "ACGT".repeat(10), "I".repeat(40)));
    for (name, reads) in [
        ("a", &*clean),
        ("b", "@r\nACGT\n+\nIIII\n"),
        ("c", &clean.replace("@r", "@s")),
        ("d", &infected),
        ("e", "@cut\nAC"),
    ] {
        project.write(&format!("reads/{name}.fq"), reads);
    }
    project.write("job.toml", "output = 'out'\nsamples.files = 'reads/*'\n[[steps]]\ncommand = 'screen'\nreference = 'lambda.fa.gz'\n");
    project.run(1, "run job.toml");
    let page = project.text("out/report.html");
    let lines = Vec::from_iter(
        page.lines().filter_map(|line| line.strip_prefix("<div class=\"sample\"><span title=\"")),
    );
    assert_eq!(String::from_iter(lines.iter().map(|line| &line[..1])), "edbac");
    assert!(
        lines[1].contains("outlier")
            && lines[1].contains("class=\"c0\"")
            && lines[1].contains("class=\"clean\"")
    );
    assert!(lines[2].contains("class=\"short\" style=\"width:100.00%\"") && !lines[0].contains("stack"));
    assert!(page.find("class=\"stack\"") < page.find("<table"));
}

#[test]
fn the_bar_has_only_the_screens_that_remove_reads() {
    let project = Project::new();
    for (keys, has_both) in [("", false), ("clean = 'd.fq'", true)] {
        let steps =
            format!("clean = 'c.fq'\n[[steps]]\ncommand = 'screen'\nname = 'b'\nreads = 'clean'\n{keys}");
        project.screen_job("files = 'r?.fq.gz'", &steps).run(0, "run job.toml");
        let page = project.text("out/report.html");
        assert_eq!(
            page.lines().find(|line| line.contains("legend\">")).unwrap().contains("builtin"),
            has_both
        );
    }
}
