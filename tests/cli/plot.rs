//! `mems --plot`.

use crate::sequences::{dna, fasta, record, reverse_complement};
use crate::site::Site;

/// The lines of one strand.
fn path<'a>(svg: &'a str, strand: &str) -> &'a str {
    let line = svg.lines().find(|line| line.contains(&format!("id=\"{strand}\""))).unwrap();
    line.split(" d=\"").nth(1).unwrap().trim_end_matches("\"/>")
}

#[test]
fn an_inversion_is_a_falling_line_of_another_colour_and_names_stay_text() {
    let (site, genome) = (Site::new(), dna(1, 7200));
    site.write("r.fa", fasta(&[record("<chr>&", &genome)]));
    site.write(
        "q.fa",
        fasta(&[record("left", &genome[..3600]), record("right", reverse_complement(&genome[3600..]))]),
    );
    assert_eq!(site.run("mems -x r.fa q.fa --plot p.svg").ok(), site.run("mems -x r.fa q.fa").ok());
    let svg = site.text("p.svg");
    assert_eq!(
        [path(&svg, "forward"), path(&svg, "reverse")],
        ["M0.0 720.0L360.0 360.0", "M720.0 360.0L360.0 0.0"]
    );
    assert!(
        [">left<", ">right<", ">&#60;chr&#62;&#38;<", "M0 360H720", "2 matches"]
            .iter()
            .all(|text| svg.contains(text))
    );
    site.refuses("mems -x r.fa q.fa --plot p.png", 2, &[".svg"]);
    site.refuses("mems -x r.fa q.fa --plot s.svg --shard 1/2", 2, &["--shard"]);
}

#[test]
fn a_flood_of_matches_and_of_records_gives_a_small_plot_whatever_the_threads() {
    let site = Site::new();
    site.write(
        "q.fa",
        fasta(&Vec::from_iter((0..6000).map(|read| record(&format!("r{read}"), dna(9 + read, 100))))),
    );
    let plots = [1, 3].map(|threads| {
        site.run(&format!("mems --all -l 7 -x ref.fa q.fa --plot p.svg -o /dev/null -t {threads}")).ok();
        site.text("p.svg")
    });
    assert!(plots[0] == plots[1] && plots[0].contains("5,000 longest") && plots[0].len() < 2 << 20);
}
