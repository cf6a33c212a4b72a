//! Near matches, and the references that they are screened against.

use serde_json::Value;

use crate::sequences::{dna, fasta, fastq, mutated, record, reverse_complement};
use crate::site::Site;

/// Written from [`site`] by the first release that could mask near matches. They are never rebuilt.
const VERSION_4: [(&str, &[u8]); 2] = [
    ("", include_bytes!("../fixtures/v4.sfx")),
    (" --compact", include_bytes!("../fixtures/v4-compact.sfx")),
];

/// With every twenty-fifth base changed, which leaves no exact match that counts.
fn worn(bases: &str) -> String {
    (24..bases.len()).step_by(25).fold(bases.to_owned(), |bases, offset| mutated(&bases, offset))
}

/// A host, a virus that nearly has 290 of its bases, and reads of both.
fn site() -> (Site, String) {
    let (site, host) = (Site::new(), dna(1, 2000));
    let virus = [dna(2, 200), worn(&host[1500..1790]), dna(3, 200)].concat();
    let gapped = worn(&host[600..790]);
    let reads = [
        record("exact", &host[..150]),
        record("worn", reverse_complement(&worn(&host[300..490]))),
        record("gapped", format!("{}{}", &gapped[..110], &gapped[112..])),
        record("foreign", dna(4, 150)),
    ];
    let tiles =
        Vec::from_iter((0..540).map(|start| record(&format!("v{start}"), &virus[start..start + 150])));
    site.write("host.fa", fasta(&[record("chr1", &host)])).write("virus.fa", fasta(&[record("v", virus)]));
    site.write("r.fq", fastq(&reads)).write("virus.fq", fastq(&tiles));
    (site, host)
}

fn summary(site: &Site, options: &str) -> Value {
    serde_json::from_str(&site.run(&format!("screen --summary - {options}")).ok()).unwrap()
}

#[test]
fn near_matches_count_in_every_kind_of_reference() {
    let (site, _) = site();
    site.shell("sufflow index -q host.fa -o full.sfx; sufflow index -q --compact host.fa -o compact.sfx")
        .ok();
    for reference in ["host.fa", "full.sfx", "compact.sfx"] {
        let rows = site.run(&format!("screen --sensitive -x h={reference} r.fq --calls -")).lines();
        let (rows, scores): (Vec<_>, Vec<_>) = rows.iter().map(|row| row.rsplit_once(' ').unwrap()).unzip();
        let expected = [
            "exact 150 h 150 150 chr1 0 +",
            "worn 190 h 190 190 chr1 300 -",
            "gapped 188 h 188 188 chr1 600 +",
        ];
        assert_eq!(rows[1..4], expected);
        assert!(scores[1..4].iter().all(|score| (125..=170).contains(&score.parse::<usize>().unwrap())));
        assert_eq!((scores[0], rows[4], scores[4]), ("score", "foreign 150 . 0 0 . . .", "0"));
        for (options, matched) in
            [("--sensitive", 3), ("--sensitive --verdict-only", 3), ("--min-score 180", 1)]
        {
            let summary = summary(&site, &format!("-x {reference} r.fq {options}"));
            assert_eq!([&summary["matched"], &summary["references"][0]["near_only"]], [matched, matched - 1]);
        }
    }
    let plain = summary(&site, "-x host.fa r.fq");
    assert!(plain["matched"] == 1 && plain["references"][0].get("near_only").is_none());
    let rows = site.run("annotate --sensitive -x host.fa r.fq --format gff3").lines();
    assert_eq!(
        rows[3],
        "gapped sufflow nucleotide_match 1 188 188 + . Name=chr1;Target=chr1 601 790;Gap=M188 I2"
    );
}

#[test]
fn shards_add_up_their_near_matches() {
    let (site, _) = site();
    for shard in 1..=2 {
        site.run(&format!("screen --sensitive -x host.fa r.fq --shard {shard}/2 --summary {shard}.json"))
            .ok();
    }
    let sum: Value = serde_json::from_str(&site.run("merge 1.json 2.json --report page.html").ok()).unwrap();
    assert_eq!(sum, summary(&site, "--sensitive -x host.fa r.fq"));
    assert!(site.text("page.html").contains("2 of these reads match only with their near matches"));
}

#[test]
fn a_scrap_of_host_is_enough_for_a_long_read_unless_a_fraction_is_given() {
    let (site, host) = site();
    site.write(
        "long.fq",
        fastq(&[record("chimera", [&dna(5, 20_000), &host[..300], &dna(6, 20_000)].concat())]),
    );
    for (options, matched) in [("", 0), (" --sensitive", 1), (" --sensitive --min-fraction 0.01", 0)] {
        assert_eq!(summary(&site, &format!("-x host.fa long.fq{options}"))["matched"], matched);
    }
}

#[test]
fn each_reference_has_its_own_least_length() {
    let (site, _) = site();
    site.write(
        "r.fq",
        fastq(&[record("r", [dna(7, 50), dna(2, 200)[..40].to_owned(), "N".repeat(50)].concat())]),
    );
    site.run("index -q --compact -l 45 host.fa -o h.sfx").ok();
    let summary = summary(&site, "-x h.sfx -x virus.fa r.fq");
    let lengths = [&summary["parameters"]["min_length"], &summary["references"][0]["min_length"]];
    assert!(summary["matched"] == 1 && lengths == [31, 45]);
    site.refuses("screen -x h.sfx -x virus.fa -l 40 r.fq", 2, &["h.sfx", "45"]);
}

#[test]
fn an_excluded_genome_is_spared_near_matches_only_on_request() {
    let (site, _) = site();
    for (kind, fixture) in VERSION_4 {
        site.run(&format!("index -q host.fa --exclude virus.fa -o exact.sfx{kind}")).ok();
        let run = site.run("screen --sensitive -x exact.sfx virus.fq --matched -");
        assert_ne!(run.warns("masked without --sensitive").ok(), "");

        site.run(&format!("index host.fa --exclude virus.fa --sensitive --masked m.bed -o x.sfx{kind}"))
            .says(0, &["v of virus.fa"]);
        assert!(site.bytes("x.sfx") == fixture && site.text("m.bed").lines().count() == 1);
        let info: Value =
            serde_json::from_str(&site.write("old.sfx", fixture).run("info --json --verify old.sfx").ok())
                .unwrap();
        assert!(
            info["sensitive_mask"] == true
                && info["format_version"] == 4
                && info["masked_bases"].as_u64() >= Some(290)
        );
        assert_eq!(site.run("screen --sensitive -x old.sfx virus.fq --matched -").ok(), "");
        assert_eq!(summary(&site, "--sensitive -x old.sfx r.fq")["matched"], 3);
    }
    site.refuses("index host.fa --sensitive -o y.sfx", 2, &["--exclude"]);
}

#[test]
fn genomes_that_are_added_and_excluded_can_be_pipes() {
    let (site, host) = site();
    let insertion = [&dna(8, 35), &host[1000..1035], &dna(9, 30)].concat();
    site.write("strain.fa", fasta(&[record("s", [&host[..500], &insertion, &host[500..900]].concat())]));
    site.write("bug.fa", fasta(&[record("b", format!("N{}N", &host[1000..1035]))]));
    site.write("r.fq", fastq(&[record("r", insertion)]));
    site.shell("sufflow index host.fa --add <(cat strain.fa) --exclude - -o x.sfx <bug.fa")
        .says(0, &["masked"]);
    assert_eq!(
        ["r.fq", "bug.fa"].map(|reads| summary(&site, &format!("-x x.sfx {reads}"))["matched"].clone()),
        [1, 0]
    );
}

#[test]
fn a_library_of_short_records_gets_a_warning_and_an_assembly_with_a_scrap_none() {
    let (site, host) = site();
    site.write("primers.fa", fasta(&[record("a", &host[..22]), record("b", &host[100..125])]));
    site.write("draft.fa", fasta(&[record("scrap", dna(5, 22)), record("contig", &host)]));
    for command in ["screen", "annotate"] {
        site.run(&format!("{command} -x primers.fa r.fq")).warns("2 of its 2 records are too short").ok();
        site.run(&format!("{command} -x primers.fa -l 22 r.fq")).ok();
        site.run(&format!("{command} -x draft.fa r.fq")).ok();
    }
}
