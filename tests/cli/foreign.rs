//! `annotate -d`: what is cut from an assembly, and what is only listed.

use crate::community::{diverged, genome};
use crate::sequences::{dna, fasta, record, reverse_complement};
use crate::site::{Site, lines};

const ADAPTER: &str = "AGATCGGAAGAGCACACGTCTGAACTCCAGTCAC";
const CUT: &str = "annotate -d db draft.fa -o found.bed --trim t.fa --split --actions a.tsv";

impl Site {
    /// With a database of the community in which every genus is a class of its own, and a phage.
    fn with_classes() -> Self {
        let site = Self::community();
        site.write("genomes/phage.fa", fasta(&[record("p", genome("phage"))])).write(
            "labels.tsv",
            "genome\tlineage\ncoli\td__B;c__Rods;g__E;s__E coli\nalbertii\td__B;c__Rods;g__E;s__E albertii\n\
             aureus\td__B;c__Cocci;s__S aureus\nhost\td__E;c__Mammals;s__H sapiens\nphage\td__Viruses;c__Tailed;s__Lambda\n",
        );
        site.run("database genomes --labels labels.tsv -o db").ok();
        site
    }

    /// The query, the action, the bounds to the nearest 20 and the target without its taxid.
    #[track_caller]
    fn actions(&self, options: &str) -> Vec<String> {
        self.shell(&format!("sufflow {CUT} {options}")).ok();
        let row = |line: &str| {
            let cells = Vec::from_iter(line.split('\t'));
            let [start, end] = [3, 4].map(|at| (cells[at].parse::<usize>().unwrap() + 10) / 20 * 20);
            let target = if cells[6] == "." { cells[5].rsplit(':').next().unwrap() } else { "vector" };
            format!("{} {} {start} {end} {target}", cells[0], cells[2])
        };
        self.text("a.tsv").lines().skip(1).map(row).collect()
    }
}

#[test]
fn other_classes_are_cut_and_relatives_and_phages_reviewed() {
    let site = Site::with_classes();
    let [coli, albertii, aureus, host, phage] = ["coli", "albertii", "aureus", "host", "phage"].map(genome);
    let contigs = [
        ("own", diverged(&coli[..9000], 1, 20)),
        ("new", dna(1, 3000)),
        ("host", diverged(&host[..3000], 1, 20) + &dna(2, 1000)),
        (
            "chimera",
            [&coli[10_000..15_040], &reverse_complement(&aureus[..2000]), &coli[20_000..25_000]].concat(),
        ),
        ("tail", [&coli[30_000..32_000], &host[..6000]].concat()),
        ("gene", [&coli[..3000], &aureus[..200], &coli[3000..6000]].concat()),
        ("plasmid", albertii[5000..9000].to_owned()),
        ("lysogen", [&coli[..5000], &phage[..8000], &coli[5000..9000]].concat()),
    ];
    site.write("draft.fa", fasta(&contigs.map(|(name, letters)| record(name, letters))));
    let mut expected = [
        "host drop 0 4000 H sapiens",
        "chimera split 5040 7040 S aureus",
        "tail trim 2000 8000 H sapiens",
        "plasmid review 0 4000 E albertii",
        "lysogen review 5000 13000 Lambda",
    ]
    .map(str::to_owned);
    assert_eq!(site.actions("--expect 'E coli'"), expected);
    let grades = Vec::from_iter(lines(&site.text("found.bed")).iter().map(|row| row.ends_with(" . foreign")));
    assert_eq!(grades, [true, true, true, false, false]);
    assert_eq!(site.text("t.fa").matches('>').count(), 8);

    expected[3] = expected[3].replace("review", "drop");
    assert_eq!(site.actions("--expect 'E coli' --select 'E albertii'"), expected);
    assert_eq!(site.actions("--expect 'E coli' --foreign-rank species"), expected);
    assert_eq!(site.actions("--expect B")[1], "tail trim 2000 8000 H sapiens");
    site.refuses(CUT, 2, &["--expect"]);
}

#[test]
fn boundaries_of_exact_pieces_are_within_ten_bases() {
    let (site, coli, host) = (Site::with_classes(), genome("coli"), genome("host"));
    let bounds = Vec::from_iter((0..150).map(|number| (3000 + number, 3500 + 8 * number)));
    let chimera = |&(start, end): &(usize, usize)| {
        let foreign = &host[10 * end..][..end - start];
        let foreign = if start % 2 == 0 { foreign.to_owned() } else { reverse_complement(foreign) };
        record("c", [&coli[start..][..start], &foreign, &coli[9 * start..][..2000]].concat())
    };
    site.write("draft.fa", fasta(&Vec::from_iter(bounds.iter().map(chimera))));
    let rows = site.shell("sufflow annotate -d db --expect 'E coli' draft.fa").lines();
    assert_eq!(rows.len(), bounds.len());
    for (row, (start, end)) in rows.iter().zip(bounds) {
        let found = Vec::from_iter(row.split(' ').skip(1).take(2).map(|it| it.parse::<usize>().unwrap()));
        assert!(found[0].abs_diff(start).max(found[1].abs_diff(end)) <= 10, "{row} for {start} {end}");
    }
}

#[test]
fn vectors_go_in_the_same_run_unless_the_species_has_them() {
    let (site, coli) = (Site::with_classes(), genome("coli"));
    let contig = [&coli[..4000], ADAPTER, "CCCCCC", &coli[4000..9000], &genome("host")[..1000]].concat();
    site.write("draft.fa", fasta(&[record("c", contig)]))
        .write("lac.fa", fasta(&[record("lac", &coli[6000..6400])]));
    let expected = ["c split 4000 4040 vector", "c review 6040 6440 vector", "c trim 9040 10040 H sapiens"];
    assert_eq!(site.actions("--expect 'E coli' --vecscreen -x builtin -x lac.fa"), expected);
    assert_eq!(site.actions("--expect 'E coli'"), expected[2..]);
}
