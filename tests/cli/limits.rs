//! Long records, very many intervals or files, and tandem repeats.

use crate::sequences::{Random, dna, fasta, fastq, genome, gunzip, record};
use crate::site::Site;
use crate::usage::watched;

#[test]
fn long_records_in_bam_stay_within_memory_or_are_refused() {
    let site = Site::new();
    site.write(
        "r.fq",
        fastq(&Vec::from_iter((0..4).map(|it| record(&format!("r{it}"), dna(it, 3_000_000))))),
    );
    for command in ["r.fq --clean r.bam", "r.bam --clean c.bam"] {
        let (run, peak) = watched(&site, &format!("screen -x ref.fa {command} -t 2 -m 110M"));
        run.says(0, &["4 reads"]);
        assert!(peak.mib() <= 110, "{command}: {} MiB", peak.mib());
    }
    site.refuses("screen -x ref.fa r.bam --clean d.fq -m 40M", 3, &["r.bam: read r0", "--memory"]);
    site.refuses("find -x ref.fa r.fq -o d.sam -m 40M", 3, &["r.fq: record 1 (r0)", "--memory"]);
}

#[test]
fn so_does_a_contig_with_very_many_intervals() {
    let site = Site::new();
    let unit = [&genome()[0].1[100..140], &dna(7, 60)].concat();
    site.write("contig.fa", fasta(&[record("long", unit.repeat(60_000))]));
    let command = "annotate -x ref.fa contig.fa -o x.bed --trim t.fa --split --actions a.tsv -t 1";
    site.refuses(&format!("{command} -m 50M"), 3, &["contig.fa: long", "more matches", "--memory"]);
    let (run, peak) = watched(&site, &format!("{command} -m 100M"));
    run.says(0, &["stretches: 60,000"]);
    assert!(peak.mib() <= 100, "{} MiB", peak.mib());
}

#[test]
fn many_labels_need_neither_many_threads_nor_a_higher_soft_limit_on_open_files() {
    let site = Site::new();
    let genomes = Vec::from_iter((0..100).map(|it| dna(100 + it, 500)));
    let mut command = "screen r.fq --matched o/{reference}.fq.gz -t 2".to_owned();
    for (number, genome) in genomes.iter().enumerate() {
        site.write(&format!("o/g{number}.fa"), fasta(&[record("g", genome)]));
        command += &format!(" -x o/g{number}.fa");
    }
    let reads_of =
        |number: usize, count| fastq(&vec![record(&format!("g{number}"), &genomes[number]); count]);
    site.write("r.fq", String::from_iter((0..200).map(|turn| reads_of(turn % 100, turn % 100))));
    let (run, peak) = watched(&site, &command);
    run.says(0, &["9,900 reads"]);
    assert!(peak.threads < 12, "{} threads", peak.threads);
    for number in 0..100 {
        assert!(
            gunzip(&site.bytes(&format!("o/g{number}.fq.gz"))) == reads_of(number, 2 * number).as_bytes()
        );
    }
    site.shell(&format!("ulimit -Sn 64; sufflow {command}")).says(0, &[]);
    site.shell(&format!("ulimit -n 64; sufflow {command}"))
        .says(3, &["limit of 64 open files", "ulimit -Hn"]);
}

/// Copies of `unit` in which one base in `rate` is drawn anew.
fn array(unit: &str, seed: u64, rate: usize) -> String {
    let mut random = Random(seed);
    let worn = |base| if random.below(rate) == 0 { b"ACGT"[random.below(4)] as char } else { base };
    unit.chars().cycle().take(3000).map(worn).collect()
}

#[test]
fn a_noisy_tandem_repeat_is_found_whole() {
    let site = Site::new();
    site.write("v.fa", fasta(&[record("v", array(&dna(8, 41), 1, 25))]));
    site.write("q.fa", fasta(&[record("q", array(&dna(8, 41), 2, 25))]));
    let rows = site.run("annotate --vecscreen -x v.fa q.fa").lines();
    let strong = rows.iter().filter(|row| row.ends_with("strong")).map(|row| {
        let [start, end] = [1, 2].map(|column| row.split(' ').nth(column).unwrap().parse::<usize>().unwrap());
        end - start
    });
    assert!(strong.sum::<usize>() > 2950, "{rows:?}");

    for rate in [25, 400] {
        site.write("h.fa", fasta(&[record("h", dna(5, 90_000) + &array("TTAGGG", 3, 4 * rate))]));
        let excluded = array("TTAGGG", 4, rate);
        site.write("e.fa", fasta(&[record("e", &excluded)]));
        site.write("r.fq", fastq(&Vec::from_iter((0..2850).map(|at| record("r", &excluded[at..at + 150])))));
        site.run("index --compact h.fa --exclude e.fa --sensitive -o h.sfx").says(0, &[]);
        site.run("screen -x h.sfx r.fq --sensitive").says(0, &["matched: 0,"]);
    }
}

#[test]
fn an_index_does_not_appear_without_its_masked_intervals() {
    let site = Site::new();
    site.write("e.fa", fasta(&[record("e", &genome()[0].1[..100])]));
    site.run("index ref.fa --exclude e.fa --masked /dev/full -o x.sfx").says(3, &["/dev/full"]);
    assert!(!site.has("x.sfx"));
}
