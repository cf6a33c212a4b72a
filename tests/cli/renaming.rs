//! `screen --rename` and `--targets`.

use crate::bam::{FIRST, SECOND, as_sam, bam, stored_tags, tagged};
use crate::sequences::{dna, fasta, fastq, reads, record};
use crate::site::{Site, lines};

#[test]
fn renamed_reads_count_through_the_input_whatever_their_call_or_shard() {
    let (site, bug) = (Site::new(), dna(9, 70));
    let text =
        fastq(&[reads(1).remove(0), record("secret 1:N", &bug), reads(2).remove(1), record("x", &bug)]);
    site.write("my gut.fq", text.replace("\n+\n", "\n+secret\n"));
    site.shell("sufflow screen -x ref.fa my*.fq --rename --clean c.fq --matched m.fq --calls calls.tsv").ok();
    assert_eq!(site.text("c.fq"), fastq(&[record("my_gut.2", &bug), record("my_gut.4", &bug)]));
    assert!(site.text("m.fq").starts_with("@my_gut.1\n") && site.text("calls.tsv").contains("secret"));

    site.write("a.fa", fasta(&Vec::from_iter((0..9000).map(|read| record(&format!("r{read}"), &bug)))));
    site.write("b.fa", site.bytes("a.fa"));
    let pairs = site.run("screen -x ref.fa a.fa b.fa --rename --sample s --clean - --shard 2/3").ok();
    let names =
        (2..=9000).step_by(3).flat_map(|pair| [1, 2].map(|mate| record(&format!("s.{pair}/{mate}"), &bug)));
    assert!(pairs == fasta(&Vec::from_iter(names)));
}

#[test]
fn renaming_without_reads_to_write_gets_a_warning() {
    let site = Site::new();
    site.run("screen -x ref.fa reads.fq --rename --calls calls.tsv").warns("add --clean or --matched").ok();
}

#[test]
fn a_jobs_later_steps_write_what_they_would_of_the_renamed_reads() {
    let (site, bases) = (Site::new(), dna(9, 70));
    let tags = stored_tags("RG:Z:secret pi:Z:secret RX:Z:AC");
    let pair = |name, bases: &str| [FIRST, SECOND].map(|flags| tagged(name, flags, bases, &[30; 70], &tags));
    let pairs = [pair("secret-host", &reads(1)[0].1), pair("secret-bug", &bases)].concat();
    site.write("in/b.bam", bam("@RG\tID:secret\tSM:secret\n", &pairs));
    site.write("in/f.fq", fastq(&[record("secret 1:N", &bases)]).replace("\n+\n", "\n+secret\n"));
    site.write("in/w.fa", format!(">secret x\n{}\n{}\n", &bases[..40], &bases[40..]));
    site.write("bug.fa", fasta(&[record("bug", &bases)]));
    let later = [
        ("find", "output", "hits.sam"),
        ("ms", "output", "ms.tsv"),
        ("mems", "output", "mems.paf"),
        ("annotate", "mask", "masked.txt"),
        ("screen", "calls", "calls.tsv"),
        ("screen", "matched", "matched.txt"),
    ];
    let step = |(command, key, file)| {
        format!(
            "[[steps]]\ncommand = '{command}'\nname = '{key}-{command}'\nreference = 'bug.fa'\nreads = 'clean'\n{key} = '{file}'\n"
        )
    };
    let first = "[[steps]]\ncommand = 'screen'\nreference = 'ref.fa'\nrename = true\n";
    let steps = later.map(step).concat();
    // Only a screen that matches nothing leaves reads for the one after it.
    let steps = steps.replace("'calls-screen'\nreference = 'bug.fa'", "'calls-screen'\nreference = 'ref.fa'");
    site.write("secret.toml", format!("output = 'out'\nsamples.files = 'in/*'\n{first}{steps}"));
    site.run("run secret.toml").ok();
    for (input, sample, renamed) in [("b.bam", "b", "b.bam"), ("f.fq", "f", "f.fq"), ("w.fa", "w", "w.fa")] {
        site.run(&format!("screen -x ref.fa in/{input} --rename --clean {renamed}")).ok();
        for (command, key, file) in later {
            let reference = if key == "calls" { "ref.fa" } else { "bug.fa" };
            site.run(&format!("{command} -x {reference} {renamed} --{key} {file}")).ok();
            let [alone, in_job] = [file, &format!("out/{sample}/{file}")].map(|file| site.text(file));
            let unsigned = |text| Vec::from_iter(lines(text).into_iter().filter(|it| !it.starts_with("@PG")));
            assert_eq!(unsigned(&in_job), unsigned(&alone), "{sample}/{file}");
            assert!(in_job.contains(&format!("{sample}.")) && !in_job.contains("secret"), "{in_job}");
        }
    }
}

#[test]
fn renaming_reruns_the_later_steps_whose_outputs_it_changes() {
    let site = Site::new();
    let job = |rename, later| {
        let screen = "[[steps]]\ncommand = 'screen'\nreference = 'ref.fa'\n";
        let steps = format!("{screen}rename = {rename}\n{screen}name = 'counts'\n{later}");
        site.write("job.toml", format!("output = 'out'\nsamples.files = 'reads.fq'\n{steps}"));
    };
    let find = "[[steps]]\ncommand = 'find'\nreference = 'ref.fa'\n";
    job(false, find);
    site.run("run job.toml").ok();
    job(true, find);
    let plan = site.run("run job.toml --dry-run").ok();
    assert!(plan.contains("find (renamed changed") && !plan.contains("counts ("), "{plan}");
    site.run("run job.toml").ok();
    assert!(lines(&site.text("out/reads/find.tsv"))[1].starts_with("reads.1 "));
    job(true, "");
    site.run("run -q job.toml --force").warns("add clean or matched").ok();
}

#[test]
fn renamed_bam_keeps_its_data() {
    let site = Site::new();
    let pair =
        [FIRST, SECOND].map(|flags| tagged("a-long-name", flags, &dna(9, 70), &[30; 70], b"XYZkept\0"));
    site.write("x.bam", bam("", &pair)).run("screen -x ref.fa x.bam --rename --clean c.bam").ok();
    let records = |name: &str| {
        Vec::from_iter(as_sam(&site.bytes(name)).into_iter().filter(|line| !line.starts_with('@')))
    };
    assert_eq!(
        records("c.bam"),
        Vec::from_iter(records("x.bam").iter().map(|line| line.replace("a-long-name", "x.1")))
    );
    site.run("screen -x ref.fa reads.fq --rename --matched m.bam").ok();
    assert!(records("m.bam")[199].starts_with("reads.200 4 "));
}

#[test]
fn every_target_is_listed_and_shards_add_up_from_tables_or_summaries() {
    let site = Site::new();
    let genome = Vec::from_iter(
        (1..=14).map(|number| record(&format!("t{number} virus\t{number}"), dna(20 + number, 80))),
    );
    let reads = genome.iter().zip(1..).flat_map(|((_, bases), copies)| vec![record("r", bases); copies]);
    site.write("v.fa", fasta(&genome)).write("x.fq", fastq(&Vec::from_iter(reads)));
    let screen = "screen -x v.fa -x ref.fa x.fq --no-check-names";
    site.run(&format!("{screen} --targets all.tsv --summary whole.json")).says(0, &[]);
    let rows = (1..=14).rev().map(|number| format!("v t{number} {number} virus {number}"));
    assert_eq!(
        lines(&site.text("all.tsv")),
        Vec::from_iter(["reference target matched description".to_owned()].into_iter().chain(rows))
    );
    for shard in 1..=2 {
        site.run(&format!("{screen} --shard {shard}/2 --targets {shard}.tsv --summary {shard}.json"))
            .says(0, &[]);
    }
    site.shell(
        "sufflow merge 1.tsv 2.tsv -o sum.tsv; sufflow merge 1.json 2.json -o sum.json --targets from.tsv",
    )
    .ok();
    assert_eq!([site.text("sum.tsv"), site.text("from.tsv")], [site.text("all.tsv"), site.text("all.tsv")]);
    assert_eq!(site.text("sum.json"), site.text("whole.json"));
    site.refuses("merge whole.json -o x.json --targets top.tsv", 1, &["do not list every record"]);
    site.refuses(&format!("{screen} --targets x.tsv --verdict-only"), 2, &["--verdict-only"]);
}
