//! Jobs that build a database and classify their samples.

use crate::project::Project;

const JOB: &str = "output = 'out'\n[databases]\nall = { genomes = 'genomes' }\n[samples]\nsheet = 's.csv'\n\
                   [[steps]]\ncommand = 'classify'\ndatabase = 'all'\nspecies = 'species.tsv'\n";

fn project(expected: [&str; 2]) -> Project {
    let project = Project::new();
    project.write("genomes/lambda.fa.gz", project.bytes("lambda.fa.gz"));
    project.write("genomes/other.fa", include_bytes!("../fixtures/v2-compact.fa"));
    let [a, b] = expected;
    project.write("s.csv", format!("sample,fastq_1,expect\na,r1.fq.gz,{a}\nb,r2.fq.gz,{b}\n"));
    project.write("job.toml", JOB);
    project
}

#[test]
fn a_new_genome_is_appended_and_reruns_the_step() {
    let project = project(["lambda", ""]);
    let written = || project.path("out/a/species.tsv").metadata().unwrap().modified().unwrap();
    project.run(0, "run job.toml");
    let (first, table) = (written(), project.text("out/a/species.tsv"));
    assert!(table.contains("\tpresent\tlambda\n"), "{table}");
    project.run(0, "run job.toml");
    assert_eq!(written(), first);

    project.write("genomes/new.fa", include_bytes!("../fixtures/v1.fa"));
    project.run(0, "run job.toml");
    assert!(written() > first && project.text("out/a/species.tsv") == table);
    let info: serde_json::Value =
        serde_json::from_str(&project.run(0, "info --json out/indexes/all.db")).unwrap();
    assert_eq!([&info["genomes"], &info["volumes"]], [3, 2]);
}

#[test]
fn a_swapped_sample_is_marked() {
    let project = project(["lambda", "other"]);
    project.says(4, "run job.toml", &["other"]);
    assert!(project.text("out/report.html").contains("lambda") && project.path("out/b/species.tsv").exists());
    let status = project.column("status");
    assert_ne!(status[0], status[1]);
}

#[test]
fn shards_give_the_same_evidence() {
    let project = project(["", ""]);
    project.run(0, "run job.toml -o whole");
    project.run(0, "run job.toml --sample a --shard 1/2");
    project.run(0, "run job.toml --sample a --shard 2/2");
    project.run(0, "run job.toml");
    assert_eq!(project.text("out/a/species.tsv"), project.text("whole/a/species.tsv"));
}

#[test]
fn a_sheet_says_what_each_assembly_should_be() {
    let project = project(["", ""]);
    project.write("s.csv", "sample,fasta,expect\na,lambda.fa.gz,lambda\nb,lambda.fa.gz,other\n");
    let step =
        "'annotate'\ndatabase = 'all'\nselect = 'lambda'\ntrim = 't.fa'\nrename = true\nactions = 'a.tsv'\n";
    project.write("job.toml", JOB.split("'classify'").next().unwrap().to_owned() + step);
    project.run(0, "run job.toml");
    assert!(
        project.text("out/a/t.fa").starts_with(">a.1 NC_001416.1:0-48502")
            && project.text("out/b/t.fa").is_empty()
    );
    assert!(project.text("out/report.html").contains("48,502 bases of lambda"));
}
