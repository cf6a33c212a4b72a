//! `find --pam` and `--circular`.

use crate::sequences::{dna, fasta, fastq, mutated, record, reverse_complement};
use crate::site::Site;

const GUIDE: &str = "GACTTGCAGATCCATGCTAA";

#[test]
fn a_guide_is_found_only_beside_its_pam_with_mismatches_and_bulges() {
    let site = Site::new();
    let bulged = format!("{}T{}CGG", &GUIDE[..9], &GUIDE[9..]);
    let sites = [
        format!("{GUIDE}AGG"),
        format!("TTTA{GUIDE}AGA"),
        mutated(GUIDE, 4) + "TGG",
        reverse_complement(&bulged),
    ];
    site.write(
        "t.fa",
        fasta(&Vec::from_iter(
            sites
                .iter()
                .zip(["on", "bare", "off", "bulge"])
                .map(|(it, name)| record(name, format!("CC{it}CC"))),
        )),
    );
    site.write("g.fq", fastq(&[record("g", GUIDE)]));
    let rows = |options: &str| site.run(&format!("find -x t.fa g.fq {options}")).lines().split_off(1);
    let [on, off] = ["g on 2 25 + 0 23=", "g off 2 25 + 1 4=1X18="];
    assert_eq!(rows("--pam NGG -k 1"), [on, off]);
    assert_eq!(rows("--pam ngg -k 1 --edits"), [on, off, "g bulge 2 26 - 1 14=1D9="]);
    assert_eq!(rows("--pam NGG -k 1 --edits --best"), [on]);
    assert_eq!(rows("--pam TTTV --pam-before"), ["g bare 2 26 + 0 24="]);
    let sam = site.run("find -x t.fa g.fq --pam NGG --format sam").lines().pop().unwrap();
    assert!(sam.starts_with(&format!("g 0 on 3 60 23= * 0 0 {GUIDE}NGG ")), "{sam}");
    assert_eq!(
        site.run(&format!("find -x t.fa -p {GUIDE} --pam NGG --count")).lines()[1],
        format!("{GUIDE} 1")
    );
    site.refuses("find -x t.fa g.fq --pam NGX", 2, &["IUPAC"]);
    site.refuses("find -x t.fa g.fq --pam-before", 2, &["--pam"]);
    site.refuses("find -x t.fa g.fq --pam NGG --alphabet protein", 2, &["DNA"]);
}

#[test]
fn a_guide_that_misses_its_site_by_including_the_pam_gets_a_warning() {
    let (site, ends_like_pam) = (Site::new(), "CATCAGTTCAGACTTACCGG");
    let sites = [format!("TTTA{GUIDE}AGGATT"), format!("{ends_like_pam}TGG")];
    site.write("t.fa", fasta(&[record("t", sites.join("CACA"))]));
    let find = |options: String| site.run(&format!("find -x t.fa {options}"));
    for options in [
        format!("--pam NGG -p {GUIDE}AGG"),
        format!("--pam NGG -p {GUIDE}NNN --count"),
        format!("--pam NGG -p {}AGG -k 1 --format sam", mutated(GUIDE, 4)),
    ] {
        find(options).warns("only without its last 3 bases; give guides without their PAM").ok();
    }
    find(format!("--pam TTTV --pam-before -p TTTA{GUIDE}")).warns("without its first 4 bases").ok();
    site.write("g.fa", fasta(&[record("right", GUIDE), record("slip", format!("{GUIDE}NGG"))]));
    find("--pam NGG g.fa".to_owned()).warns("g.fa: guide slip seems to include its PAM").ok();

    assert_eq!(find(format!("--pam NGG -p {ends_like_pam}")).lines().len(), 2);
    assert_eq!(find(format!("--pam NGG -k 1 -p {}", mutated(ends_like_pam, 4))).lines().len(), 2);
    assert_eq!(find(format!("--pam NGG -p {}AGG", dna(5, 17))).lines().len(), 1);
}

#[test]
fn a_hit_across_an_origin_appears_once_and_ends_past_its_record() {
    let (site, plasmid) = (Site::new(), dna(4, 500));
    let across = [&plasmid[498..], &plasmid[..58]].concat();
    site.write("p.fa", fasta(&[record("other", dna(3, 90)), record("p", &plasmid)]));
    site.write(
        "q.fa",
        fasta(&[record("a", &across), record("b", reverse_complement(&across)), record("c", &plasmid[..60])]),
    );
    for options in ["-k 0", "-k 3 --edits", "-k 3 --edits --best"] {
        let rows = site.run(&format!("find -x p.fa q.fa --circular {options}")).lines();
        assert_eq!(rows[1..], ["a p 498 558 + 0 60=", "b p 498 558 - 0 60=", "c p 0 60 + 0 60="]);
    }
    assert_eq!(site.run("find -x p.fa q.fa --circular --format bed").lines()[0], "p 498 558 a 0 +");
    for name in ["x.sam", "x.bam", "x.paf"] {
        site.refuses(&format!("find -x p.fa q.fa --circular -o {name}"), 2, &["--circular", "TSV"]);
    }
}
