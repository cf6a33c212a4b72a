//! The shapes that a job's samples come in.

use crate::project::Project;
use crate::screen_job::SPLIT;

/// With the clean pairs of `r1.fq.gz` and `r2.fq.gz` in `c1.fq` and `c2.fq`.
fn project() -> Project {
    let project = Project::new();
    project.run(0, "screen -x lambda.fa.gz r1.fq.gz r2.fq.gz --clean c1.fq --clean2 c2.fq");
    project
}

#[track_caller]
fn assert_clean_pairs(project: &Project, sample: &str) {
    for file in ["c1.fq", "c2.fq"] {
        let bases =
            |name: &str| Vec::from_iter(project.text(name).lines().skip(1).step_by(4).map(str::to_owned));
        assert!(bases(&format!("out/{sample}/{file}")) == bases(file), "{sample}/{file}");
    }
}

#[track_caller]
fn assert_warns_only_of_twins(log: &str) {
    assert!(!log.is_empty() && log.lines().all(|line| line.contains("have the same reads")), "{log}");
}

#[test]
fn mates_are_found_in_bam_in_interleaved_files_and_under_other_names() {
    let project = project();
    let [first, second] = ["r1.fq.gz", "r2.fq.gz"].map(|file| project.records(file));
    let numbered = |records: &[String], mate: usize| -> Vec<String> {
        let rename = |(number, record): (usize, &String)| {
            format!("@r{number}/{mate}\n{}", record.split_once('\n').unwrap().1)
        };
        records.iter().enumerate().map(rename).collect()
    };
    project.write("in/named_forward.fq", numbered(&first, 1).concat());
    project.write("in/named_back.fq", numbered(&second, 2).concat());
    project.write(
        "in/woven.fq",
        first.iter().zip(&second).map(|(one, other)| one.clone() + other).collect::<String>(),
    );
    project.run(0, "screen -x lambda.fa.gz r1.fq.gz r2.fq.gz -l 999 --clean in/flagged.bam");
    project.run(0, "screen -x lambda.fa.gz in/woven.fq -l 999 --clean in/unflagged.bam");
    assert_warns_only_of_twins(&project.screen_job("files = 'in/*'", SPLIT).run(0, "run -q job.toml"));
    assert_eq!(project.column("sample"), ["flagged", "named", "unflagged", "woven"]);
    project.column("sample").iter().for_each(|sample| assert_clean_pairs(&project, sample));

    project.screen_job("files = 'in/*.bam'", "clean = 'c.bam'").run(0, "run job.toml");
    project.run(
        0,
        "screen -x lambda.fa.gz out/flagged/c.bam --clean out/flagged/c1.fq --clean2 out/flagged/c2.fq",
    );
    assert_clean_pairs(&project, "flagged");
    assert!(!project.path("out/flagged/c.singles.bam").exists());
}

#[test]
fn single_reads_beside_pairs_go_to_a_third_file_also_from_shards() {
    let project = project();
    let orphans = project.records("r1.fq.gz")[..100]
        .iter()
        .map(|record| record.replacen('@', "@lone", 1))
        .collect::<String>();
    project.write("in/S.fq", &orphans);
    project.write("in/S_1.fq.gz", project.bytes("r1.fq.gz"));
    project.write("in/S_2.fq.gz", project.bytes("r2.fq.gz"));
    project.write("s.csv", "sample,fastq_1,fastq_2\nS,in/S.fq,\nS,r1.fq.gz,r2.fq.gz\n");
    project.write("folder.csv", "sample,fastq_1\nS,in\n");
    project.run(0, "screen -x lambda.fa.gz in/S.fq --clean lone.fq");
    for samples in ["files = 'in/*'", "sheet = 's.csv'", "sheet = 'folder.csv'"] {
        project.screen_job(samples, SPLIT).run(0, "run job.toml --force");
        assert_clean_pairs(&project, "S");
        assert_eq!(project.text("out/S/c1.singles.fq"), project.text("lone.fq"));
    }
    for options in ["--shard 1/2", "--shard 2/2", "--merge 2"] {
        project.run(0, &format!("run job.toml -o sharded {options}"));
    }
    assert_eq!(project.sorted("sharded/S/c1.singles.fq"), project.sorted("lone.fq"));
    assert_eq!(project.text("sharded/S/screen.json"), project.text("out/S/screen.json"));
    assert!(project.text("out/S/screen.json").contains("\"singles\": 100"));

    let pairs = project.records("r1.fq.gz").into_iter().zip(project.records("r2.fq.gz"));
    project.write("S.fq", orphans + &pairs.map(|(one, other)| one + &other).collect::<String>());
    project.screen_job("files = 'S.fq'", SPLIT).says(0, "run job.toml", &["set layout = \"mixed\""]);
    project
        .screen_job("files = 'S.fq'\nlayout = 'mixed'", &format!("{SPLIT}\nclean_singles = 'own.fq'"))
        .run(0, "run job.toml");
    assert_clean_pairs(&project, "S");
    assert_eq!((project.text("out/S/own.fq"), &*project.column("note")[0]), (project.text("lone.fq"), "."));
}

#[test]
fn folders_and_patterns_are_samples_of_chunks() {
    let project = project();
    for mate in [1, 2] {
        for (chunk, records) in project.records(&format!("r{mate}.fq.gz")).chunks(125).enumerate() {
            project.write(&format!("run/mate{mate}/pass_{chunk}.fq"), records.concat());
        }
    }
    project.write("run/mate1/pass.md5", "");
    project.write("run/logs/log.txt", "");
    project.screen_job("files = 'run/*'", "matched = 'm.fq'").says(
        0,
        "run job.toml",
        &["named as the mates"],
    );
    assert_eq!(
        (project.column("sample").join(" "), project.column("reads").join(" ")),
        ("mate1 mate2".into(), "1500 1500".into())
    );
    project
        .write("s.csv", "sample,fastq_1,fastq_2\na,run/mate1,run/mate2\nb,run/mate1/*,run/mate2/pass_*.fq\n");
    project.screen_job("sheet = 's.csv'", SPLIT).run(0, "run job.toml");
    ["a", "b"].iter().for_each(|sample| assert_clean_pairs(&project, sample));
    project.write("run/mate1/pass_12.fq", "");
    project.says(1, "run job.toml", &["line 2: there are 13 files of first mates, but 12"]);
    project.write("run/mate2/pass_12.fq", "");
    project.says(0, "run job.toml --dry-run", &["input run/mate1/pass_12.fq is new"]);
}

#[test]
fn sheets_of_other_pipelines_are_read() {
    let project = project();
    project.write("long.fq", project.records("r1.fq.gz")[..10].concat());
    project.screen_job("sheet = 's.csv'", SPLIT);
    for (sheet, reads) in [
        ("sample,group,short_reads_1,short_reads_2,long_reads\na,0,r1.fq.gz,r2.fq.gz,long.fq", "3010"),
        ("sample,short_reads_fastq_1,short_reads_fastq_2,long_reads_fastq_1\na,,,long.fq", "10"),
        ("sampleID\tforwardReads\treverseReads\trun\na\tr1.fq.gz\tr2.fq.gz\t1", "3000"),
        ("ID\tR1\tR2\tLongFastQ\tFast5\na\tr1.fq.gz\tr2.fq.gz\tNA\tNA", "3000"),
        ("sample,fastq_1,fastq_2,fasta\na,r1.fq.gz,,lambda.fa.gz", "1500"),
        ("sample,fastq_1,fastq_2,fasta\na,,,lambda.fa.gz", "1"),
        ("patient,sample,lane,bam\np,a,1,long.fq", "10"),
    ] {
        project.write("s.csv", sheet);
        let said = project.run(0, "run -q job.toml");
        assert!(said.lines().all(|line| reads == "1" && line.contains("it gets FASTA")), "{said}");
        assert_eq!(
            (project.column("sample"), project.column("reads")),
            (vec!["a".into()], vec![reads.into()]),
            "{sheet}"
        );
    }
    project.write("s.csv", "sample,fastq_1,fastq_2,extra\na,r1.fq.gz,r2.fq.gz,long.fq");
    project.says(0, "run job.toml", &["long.fq: left out", "'extra'"]);
}

#[test]
fn the_sheet_that_a_message_asks_for_is_taken() {
    let project = project();
    for (from, to) in [("r1", "x/a"), ("r2", "y/a"), ("r2", "z/a_R2")] {
        project.write(&format!("{to}.fq.gz"), project.bytes(&format!("{from}.fq.gz")));
    }
    project.screen_job("files = '{x,y}/*'", SPLIT).says(1, "run job.toml", &["list them in a sheet"]);
    project.screen_job("files = 'z/*'", SPLIT).says(1, "run job.toml", &["give it a row of a sheet"]);
    project.write("s.csv", "sample,fastq_1\na,x/a.fq.gz\na,y/a.fq.gz\n");
    project.screen_job("sheet = 's.csv'", SPLIT).says(
        0,
        "run job.toml",
        &["as fastq_1 and fastq_2 in one row"],
    );
    project.write("s.csv", "sample,fastq_1,fastq_2\na,x/a.fq.gz,y/a.fq.gz\nb,z/a_R2.fq.gz,\n");
    assert_warns_only_of_twins(&project.run(0, "run -q job.toml"));
    assert_clean_pairs(&project, "a");

    project.write("y/a.fq.gz", project.text("r2.fq.gz").replacen('@', "@other", 1));
    project.says(1, "run job.toml", &["set check_names = false"]);
    project.screen_job("sheet = 's.csv'\ncheck_names = false", SPLIT).run(0, "run job.toml");
}

#[test]
fn only_a_column_with_reads_that_are_here_and_unread_gets_a_warning() {
    let project = project();
    project.screen_job("sheet = 's.csv'", SPLIT);
    for cell in [
        "archive.example/vol1/a_1.fastq.gz;archive.example/vol1/a_2.fastq.gz",
        "https://archive.example/a_1.fastq.gz",
        "user@archive.example:/vol1/a_1.fastq.gz",
        "as_submitted_R1.fastq.gz",
        "./r1.fq.gz",
    ] {
        project.write("s.csv", format!("sample,fastq_1,fastq_2,other\na,r1.fq.gz,r2.fq.gz,{cell}"));
        assert_eq!(project.run(0, "run -q job.toml --force"), "", "{cell}");
    }
    project.write("s.csv", "sample,fastq_1,fastq_ftp\na,r1.fq.gz,archive.example/a.fastq.gz");
    assert_eq!(project.run(0, "run -q job.toml"), "");
    project.write("run.2/a.fq", "");
    for cell in ["run.2/a.fq", "run.2/*.fq", "/unmounted/a.fq", "r1.fq.gz;c1.fq"] {
        project.write("s.csv", format!("sample,fastq_1,fastq_2,other\na,r1.fq.gz,r2.fq.gz,{cell}"));
        project.says(0, "run job.toml --dry-run", &[&format!("{cell}: left out"), "under 'fastq_1'"]);
    }
}

#[test]
fn reads_that_a_folder_or_a_pattern_skips_are_named_unless_a_sample_has_them() {
    let project = Project::new();
    let records = project.records("r1.fq.gz");
    for (file, record) in ["run/a/x.fq", "run/a/more/y.fq", "run/b/deep/z.fq"].iter().zip(&records) {
        project.write(file, record);
    }
    project.write("run/a/w.cram", "");
    project.write("run/logs/log.txt", "");
    let said = project.screen_job("files = 'run/*'", "").run(0, "run -q job.toml");
    for words in ["run/a/w.cram: left out", "run/a/more: left out", "run/b: left out"] {
        assert!(said.contains(words) && project.column("note")[0].contains(words), "{words}: {said}");
    }
    assert_eq!((said.lines().count(), project.run(0, "run -q job.toml")), (3, String::new()));

    project.write("s.csv", "sample,fastq_1\na,run/a/*\n");
    project.screen_job("sheet = 's.csv'", "").says(0, "run job.toml", &["run/a/w.cram: left out"]);
    std::fs::remove_file(project.path("run/a/w.cram")).unwrap();
    project.screen_job("files = ['run/*', 'run/*/{more,deep}']", "");
    assert_eq!(project.run(0, "run -q job.toml --force"), "");
}

#[test]
fn with_keep_going_a_sample_whose_files_are_missing_fails_alone() {
    let project = Project::new();
    let late = "@r\nACGT\n+\nIIII\n";
    project.write("s.csv", "sample,fastq_1,fastq_2\nhere,r1.fq.gz,r2.fq.gz\nlate,a.fq,\nlater,in/*,\n");
    project.screen_job("sheet = 's.csv'\nfiles = ['last.fq']", "").says(
        1,
        "run job.toml",
        &["nothing was run"],
    );
    project.says(1, "run job.toml --keep-going", &["1 run", "3 failed", "sample late: ", "a.fq"]);
    assert_eq!(project.column("status"), ["ok", "failed", "failed", "failed"]);
    ["a.fq", "in/b.fq", "last.fq"].into_iter().for_each(|file| project.write(file, late));
    project.says(0, "run job.toml --keep-going", &["3 run, 1 up to date"]);
}
