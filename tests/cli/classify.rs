//! `classify`: calls, verdicts, outputs, and results that depend on nothing but the reads.

use serde_json::Value;

use crate::community::{BUILD, IN_MIX, LABELS, diverged, genome, pairs};
use crate::sequences::{Random, dna, fasta, record, reverse_complement};
use crate::site::{Site, lines};

const MIX: &str = "classify -d db --interleaved mix.fq";

#[test]
fn a_read_is_called_as_the_ancestor_of_its_best_genomes() {
    let (site, coli, aureus) = (Site::with_database(), genome("coli"), genome("aureus"));
    let far = String::from_iter(
        aureus[..150].char_indices().map(|(at, it)| if at > 50 && at % 5 == 0 { 'N' } else { it }),
    );
    let reads = [
        record("own", reverse_complement(&coli[5000..5150])),
        record("shared", &coli[100..250]),
        record("gap", [&aureus[1000..1075], &aureus[1077..1152]].concat()),
        record("far", far),
        record("none", dna(9, 150)),
        record("empty", ""),
    ];
    site.write("few.fa", fasta(&reads));
    let calls =
        site.run("classify -d db few.fa --calls - --kraken-output k.out").despite_short_reads().lines();
    assert_eq!(calls[0], "query length taxid name rank score identity genome target start strand");
    assert_eq!(calls[1], "own 150 111 Escherichia coli K-12 strain 150 100.00 coli chr 5000 -");
    assert!(calls[3].starts_with("gap 150 21 Staphylococcus aureus species 145 "), "{}", calls[3]);
    let kraken = lines(&site.text("k.out"));
    assert_eq!(kraken[..3], ["C own 111 150 111:150", "C shared 10 150 10:150", "C gap 21 150 21:150"]);
    assert!(
        kraken[3].starts_with("C far 2 ")
            && kraken[4].starts_with("U none 0 ")
            && kraken[5].starts_with("U empty 0 "),
        "{kraken:?}"
    );
}

#[test]
fn each_verdict_has_its_kind_of_sample() {
    let (site, aureus) = (Site::with_database(), genome("aureus"));
    assert_eq!(site.verdicts("db", "mix.fq"), IN_MIX);
    for (letters, count, verdict) in [
        (diverged(&aureus, 1, 10), 40, "present"),
        (diverged(&aureus, 1, 70), 500, "relative"),
        (aureus[..3000].to_owned(), 500, "partial"),
        (aureus.clone(), 3, "trace"),
    ] {
        site.write("one.fa", fasta(&pairs("r", &letters, count)));
        let found = site.verdicts("db", "one.fa");
        assert!(
            found.len() == 1 && found[0].starts_with("Staphylococcus") && found[0].ends_with(verdict),
            "{found:?}"
        );
    }
}

#[test]
fn noisy_long_reads_are_of_their_species() {
    let (site, coli, mut random) = (Site::with_database(), genome("coli"), Random(1));
    let read = |number| {
        let letters =
            coli[random.below(52_000)..][..8000].chars().flat_map(|letter| match random.below(40) {
                0 => vec![],
                1 => vec![letter, 'A'],
                2 => vec!['C'],
                _ => vec![letter],
            });
        record(&format!("r{number}"), String::from_iter(letters))
    };
    site.write("long.fa", fasta(&Vec::from_iter((0..30).map(read))));
    let rows = site.run("classify -d db long.fa --species -").lines();
    assert!(
        rows.len() == 2 && rows[1].starts_with("11 Escherichia coli 30 ") && rows[1].contains("present"),
        "{rows:?}"
    );
}

#[test]
fn reports_add_up_and_keep_names_as_text() {
    let site = Site::community();
    site.write("labels.tsv", LABELS.replace("31", "22")).run(&format!("{BUILD} -o db")).ok();
    let table =
        site.run(&format!("{MIX} --kraken-report k.txt --summary s.json --report r.html --multiqc qc")).ok();
    assert!(
        table.find("Escherichia coli") < table.find("Vibrio <b>") && table.contains("nclassified"),
        "{table}"
    );
    let report = site.text("k.txt");
    for row in [
        " 10.00\t100\t100\tU\t0\tunclassified",
        " 90.00\t900\t0\tD\t2\t  Bacteria",
        " 60.00\t600\t600\tS1\t111\t        Escherichia coli K-12",
    ] {
        assert!(report.lines().any(|line| line == row), "{row} in\n{report}");
    }
    let summary: Value = serde_json::from_slice(&site.bytes("s.json")).unwrap();
    assert_eq!(
        [&summary["classified"], &summary["unclassified"], &summary["species"][1]["reads"]],
        [900, 100, 300]
    );
    let page = site.text("r.html");
    assert!(page.contains("Vibrio &#60;b&#62;cholerae") && !page.contains("<b>cholerae"));
}

#[test]
fn selected_taxa_are_sorted_out_and_unexpected_ones_fail() {
    let site = Site::with_database();
    site.run(&format!("{MIX} --select 31 --select ESCHERICHIA --matched {{taxon}}.fq --clean clean.fq")).ok();
    let [coli, host, clean] = ["ESCHERICHIA.fq", "31.fq", "clean.fq"].map(|name| site.text(name));
    assert_eq!([&coli, &host, &clean].map(|text| text.lines().count() / 8), [600, 300, 100]);
    assert!([coli, host, clean].concat() == site.text("mix.fq"));
    site.refuses(&format!("{MIX} --select Eschericia --clean c.fq"), 2, &["Eschericia", "Escherichia"]);

    site.run(&format!("{MIX} --expect bacteria --fail-above 31")).ok();
    site.run(&format!("{MIX} --expect bacteria --fail-above 29 --species s.tsv")).says(4, &["Homo sapiens"]);
    assert_eq!(site.text("s.tsv").lines().count(), 3);
    site.run(&format!("{MIX} --expect 21")).says(4, &["Staphylococcus aureus"]);
}

#[test]
fn shards_merge_into_the_whole() {
    let site = Site::with_database();
    site.run(&format!("{MIX} --species whole.tsv --kraken-report whole.txt")).ok();
    for shard in 1..=3 {
        site.run(&format!("{MIX} --shard {shard}/3 --summary {shard}.json")).ok();
    }
    site.run("merge 1.json 2.json 3.json -o all.json --species merged.tsv --kraken-report merged.txt").ok();
    assert_eq!(
        [site.text("merged.tsv"), site.text("merged.txt")],
        [site.text("whole.tsv"), site.text("whole.txt")]
    );
}

#[test]
fn volumes_take_turns_with_the_same_results() {
    let site = Site::community();
    let mut labels = LABELS.to_owned();
    for number in 0..6 {
        site.write(&format!("genomes/big{number}.fa"), format!(">chr\n{}\n", dna(number, 6_000_000)));
        labels += &format!("big{number}\t22\n");
    }
    site.write("labels.tsv", labels).run(&format!("{BUILD} --volume-size 6100K -o db")).ok();
    let refusal = site.run(&format!("{MIX} -t 1 -m 17M")).says(3, &["--volume-size"]).log;
    let least = refusal.split("--memory ").nth(1).unwrap().split(',').next().unwrap();
    let outputs = "--calls - --select 31 --species s.tsv --clean c.fq";
    let results = |calls: String| [calls, site.text("s.tsv"), site.text("c.fq")];
    let expected = results(site.run(&format!("{MIX} -t 3 {outputs}")).ok());
    for reads in ["mix.fq", "<(gzip <mix.fq)", "- <mix.fq"] {
        let outcome =
            site.shell(&format!("sufflow classify -d db --interleaved -t 1 -m {least} {outputs} {reads}"));
        assert!(results(outcome.says(0, &["turns"]).ok()) == expected, "{reads}");
    }
    site.write("draft.fa", fasta(&[record("c", genome("coli") + &dna(3, 500_000) + &genome("host"))]));
    let annotate = "annotate -d db --expect 11 --select 31 draft.fa";
    let stretches = site.run(annotate).lines();
    assert!(
        stretches.len() == 2 && stretches[1].ends_with(" 620000 31:Homo sapiens 1000 . foreign"),
        "{stretches:?}"
    );
    assert_eq!(site.run(&format!("{annotate} -t 1 -m {least}")).says(0, &["turns"]).lines(), stretches);
    site.shell(&format!("ulimit -f 20; sufflow {MIX} -t 1 -m {least} --species full.tsv"))
        .says(3, &["temporary"]);
    assert!(!site.has("full.tsv"));
}

#[test]
fn screen_points_to_classify() {
    Site::community().run("screen -x genomes reads.fq").says(1, &["sufflow classify"]);
}
