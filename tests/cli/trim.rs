//! VecScreen's grades, and acting on intervals.

use std::collections::HashMap;

use crate::sequences::{Random, dna, fasta, fastq, mutated, qualities, record, reverse_complement};
use crate::site::{Site, lines};

/// `own` bases that no match can go on into.
fn own(seed: u64, len: usize) -> String {
    format!("NN{}NN", dna(seed, len - 4))
}

fn site() -> (Site, String) {
    let (site, vector) = (Site::new(), dna(1, 400));
    site.write("vector.fa", fasta(&[record("pV cloning", &vector)]));
    (site, vector)
}

#[test]
fn a_grade_depends_on_the_score_and_on_the_distance_from_an_end() {
    let (site, vector) = site();
    let with = |name: &str, before: usize, bases: &str| {
        record(name, ["N".repeat(before), bases.into(), "N".repeat(60)].concat())
    };
    let contigs = [
        with("terminal", 24, &vector[..24]),
        with("internal", 25, &vector[..24]),
        with("worn", 50, &reverse_complement(&mutated(&vector[100..131], 15))),
        with("gapped", 50, &[&vector[200..220], &vector[222..241]].concat()),
        with("simple", 0, &"A".repeat(40)),
    ];
    site.write("x.fa", fasta(&contigs)).write("tail.fa", fasta(&[record("polyA", "A".repeat(50))]));
    let expected = [
        "terminal 0 24 . 0 . suspect",
        "terminal 24 48 vector:pV 24 + strong",
        "internal 0 25 . 0 . suspect",
        "internal 25 49 vector:pV 24 + weak",
        "worn 50 81 vector:pV 25 - moderate",
        "gapped 50 89 vector:pV 30 + strong",
    ];
    let run = |options: &str| {
        site.run(&format!("annotate --vecscreen -x vector.fa -x tail.fa x.fa{options}")).lines()
    };
    assert_eq!(run(" --min-grade weak"), expected);
    assert_eq!(run(""), [0, 1, 4, 5].map(|row| expected[row]));
    assert_eq!(
        run(" --min-grade strong --format gff3")[1..3],
        [
            "terminal sufflow region 1 24 . . . grade=suspect",
            "terminal sufflow nucleotide_match 25 48 24 + . Name=vector:pV;Target=vector:pV 1 24;Note=cloning;grade=strong"
        ]
    );
    site.shell(
        "for i in 1 2; do sufflow annotate -q --vecscreen -x vector.fa x.fa --shard $i/2 -o $i.bed; done",
    )
    .ok();
    assert_eq!(site.run("merge 1.bed 2.bed").lines().len(), 4);
    site.refuses("annotate --vecscreen --sensitive x.fa", 2, &["its own rule", "--sensitive"]);
    site.refuses("annotate --min-grade weak x.fa", 2, &["--vecscreen"]);
}

#[test]
fn ends_are_cut_off_and_the_inside_is_masked_or_cut_out() {
    let (site, vector) = site();
    let (left, right) = (own(2, 300), own(3, 100));
    let contig = [&own(4, 10), &vector[..60], &left, &vector[200..260], &right].concat();
    site.write(
        "x.fa",
        fasta(&[record("c note", contig), record("all", &vector[..90]), record("plain", own(5, 40))]),
    );
    let run = |options: &str| {
        site.run(&format!("annotate -x vector.fa x.fa -o x.bed --actions a.tsv --trim -{options}")).ok()
    };
    // What is cut loses the unknown bases at its ends too.
    let (plain, pieces) = (record("plain", own(5, 40)), [&left[2..298], &right[2..98]]);
    assert_eq!(run(""), fasta(&[record("c note", pieces.join(&"N".repeat(64))), plain.clone()]));
    let expected = [
        "c 530 trim 0 70 pV .",
        "c 530 trim 70 72 . .",
        "c 530 mask 370 430 pV .",
        "c 530 trim 528 530 . .",
        "all 90 drop 0 90 pV .",
    ];
    assert_eq!(lines(&site.text("a.tsv"))[1..], expected);
    let first = record("c:72-368 note", pieces[0]);
    assert_eq!(run(" --split"), fasta(&[first.clone(), record("c:432-528 note", pieces[1]), plain.clone()]));
    assert_eq!(run(" --split --min-piece 200"), fasta(&[first, plain]));
    assert_eq!(
        lines(&site.text("a.tsv"))[4..7],
        ["c 530 split 370 430 pV .", "c 530 split 430 432 . .", "c 530 drop 432 528 . ."]
    );
}

#[test]
fn a_match_that_a_cut_brings_near_an_end_is_cut_too() {
    let (site, vector) = site();
    // Unknown bases go with the cut, which leaves the second match at an end.
    let contig = [&own(2, 200), &vector[..60], &"N".repeat(60), &vector[300..324], &own(3, 200)].concat();
    site.write("x.fa", fasta(&[record("c", contig)]));
    assert_eq!(
        site.run("annotate --vecscreen -x vector.fa x.fa --trim t.fa --split").lines(),
        ["c 200 260 pV 60 + strong"]
    );
    assert_eq!(site.text("t.fa"), fasta(&[record("c:2-198", dna(2, 196)), record("c:346-542", dna(3, 196))]));
}

#[test]
fn what_could_not_follow_a_cut_is_refused() {
    let (site, vector) = site();
    site.write("x.fq", fastq(&[record("r\tMM:Z:C+m,1;", [&vector[..60], &own(2, 100)].concat())]));
    site.refuses("annotate -x vector.fa x.fq --trim t.bam", 2, &["t.bam", "could not follow a cut"]);
    site.refuses("annotate -x vector.fa x.fq -o x.bed --trim t.fq", 1, &["x.fq", "read r", "modifications"]);
    site.refuses("annotate -x vector.fa x.fq --trim t.fq --trim2 u.fq", 2, &["for pairs"]);
}

/// Rebuilds every read from the trimmed files and the actions.
#[test]
fn every_base_is_in_the_output_or_in_a_row_and_mates_stay_in_step() {
    let (site, vector) = site();
    let random = &mut Random(7);
    let mut read = |name: String| {
        let mut part = |_| match (random.below(2), 20 + random.below(100)) {
            (0, len) => vector[len..][..20 + len / 3].to_owned(),
            (_, len) => dna(random.below(1 << 30) as u64, len),
        };
        record(&name, String::from_iter((0..4).map(&mut part)))
    };
    let mates = [1, 2].map(|mate| Vec::from_iter((0..300).map(|pair| read(format!("p{pair}/{mate}")))));
    site.write("1.fq", fastq(&mates[0])).write("2.fq", fastq(&mates[1]));
    for rule in ["", " --vecscreen", " --split --min-piece 40", " --vecscreen --split --max-gap 0"] {
        for (input, reads) in [("1.fq", mates[0].clone()), ("1.fq 2.fq --trim2 t2.fq", mates.concat())] {
            site.write("t2.fq", "");
            site.run(&format!("annotate -x vector.fa {input} --trim t1.fq --actions a.tsv{rule}")).ok();
            let files =
                ["t1.fq", "t2.fq"].map(|file| Vec::from_iter(site.text(file).lines().map(str::to_owned)));
            let pairs = |lines: &[String]| {
                Vec::from_iter(lines.chunks(4).map(|it| it[0].split('/').next().unwrap().to_owned()))
            };
            assert!(reads.len() == 300 || pairs(&files[0]) == pairs(&files[1]) && files[0].len() < 1200);

            let mut written = HashMap::<_, (String, String)>::new();
            for record in files.concat().chunks(4) {
                let all = written.entry(record[0][1..].split(':').next().unwrap().to_owned()).or_default();
                (all.0, all.1) = (all.0.clone() + &record[1], all.1.clone() + &record[3]);
            }
            let rows = lines(&site.text("a.tsv"));
            for (name, bases) in reads {
                let mut left = Vec::from_iter(bases.chars().zip(qualities(bases.len()).chars()).map(Some));
                for row in rows.iter().map(|row| Vec::from_iter(row.split(' '))).filter(|row| row[0] == name)
                {
                    for base in &mut left[row[3].parse().unwrap()..row[4].parse().unwrap()] {
                        let (letter, quality) = base.expect("a base is in two rows");
                        assert_ne!(letter, 'N');
                        *base = (row[2] == "mask").then_some(('N', quality));
                    }
                }
                assert_eq!(
                    written.remove(&name).unwrap_or_default(),
                    left.into_iter().flatten().unzip(),
                    "{name}{rule}"
                );
            }
        }
    }
}
