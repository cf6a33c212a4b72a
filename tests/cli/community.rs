//! A few genomes with their taxonomy, and samples of them.

use crate::sequences::{Random, Record, dna, fasta, fastq, record, reverse_complement};
use crate::site::Site;

pub const LABELS: &str = "genome\ttaxid\ncoli\t111\nalbertii\t12\naureus\t21\nhost\t31\n";
pub const BUILD: &str = "database genomes --labels labels.tsv --taxonomy taxonomy";
const TAXA: [(u32, u32, &str, &str); 9] = [
    (1, 1, "no rank", "root"),
    (2, 1, "superkingdom", "Bacteria"),
    (10, 2, "genus", "Escherichia"),
    (11, 10, "species", "Escherichia coli"),
    (111, 11, "strain", "Escherichia coli K-12"),
    (12, 10, "species", "Escherichia albertii"),
    (21, 2, "species", "Staphylococcus aureus"),
    (22, 2, "species", "Vibrio <b>cholerae</b>"),
    (31, 1, "species", "Homo sapiens"),
];

/// With so many of a thousand bases changed.
pub fn diverged(letters: &str, seed: u64, permille: usize) -> String {
    let mut random = Random(seed);
    let change = |letter: char| {
        if random.below(1000) < permille {
            ['C', 'G', 'T', 'A']["ACGT".find(letter).unwrap()]
        } else {
            letter
        }
    };
    letters.chars().map(change).collect()
}

/// The two Escherichias differ by 10%, but share their first 2,000 bases.
pub fn genome(name: &str) -> String {
    match name {
        "albertii" => genome("coli")[..2000].to_owned() + &diverged(&genome("coli")[2000..], 1, 100),
        _ => dna(name.bytes().fold(0, |seed, byte| seed * 31 + u64::from(byte)), 60_000),
    }
}

/// Interleaved pairs from all over some letters.
pub fn pairs(name: &str, letters: &str, count: usize) -> Vec<Record> {
    let mut random = Random(count as u64);
    let pair = |number| {
        let fragment = &letters[random.below(letters.len() - 300)..][..300];
        [fragment[..120].to_owned(), reverse_complement(&fragment[180..])]
            .map(|read| record(&format!("{name}{number}"), read))
    };
    (0..count).flat_map(pair).collect()
}

impl Site {
    /// With `genomes`, `labels.tsv`, `taxonomy`; and in `mix.fq` 600 pairs of a strain of E. coli, 300 of the host and
    /// 100 of nothing known.
    pub fn community() -> Self {
        let site = Self::new();
        for name in ["coli", "albertii", "aureus", "host"] {
            site.write(&format!("genomes/{name}.fa"), fasta(&[record("chr", genome(name))]));
        }
        let nodes = TAXA.map(|(taxid, parent, rank, _)| format!("{taxid}\t|\t{parent}\t|\t{rank}\t|\n"));
        let names =
            TAXA.map(|(taxid, _, _, name)| format!("{taxid}\t|\t{name}\t|\t\t|\tscientific name\t|\n"));
        site.write("taxonomy/nodes.dmp", nodes.concat()).write("taxonomy/names.dmp", names.concat());
        let mix = [
            pairs("coli", &diverged(&genome("coli")[2000..], 2, 5), 600),
            pairs("host", &genome("host"), 300),
            pairs("unknown", &genome("unknown"), 100),
        ];
        site.write("labels.tsv", LABELS).write("mix.fq", fastq(&mix.concat()));
        site
    }

    /// Likewise, and with their database `db`.
    pub fn with_database() -> Self {
        let site = Self::community();
        site.run(&format!("{BUILD} -o db")).ok();
        site
    }

    /// The name, the reads and the verdict of each species in some interleaved pairs.
    #[track_caller]
    pub fn verdicts(&self, database: &str, reads: &str) -> Vec<String> {
        let table = self.run(&format!("classify -d {database} --interleaved {reads} --species -")).ok();
        let row = |line: &str| [1, 2, 7].map(|column| line.split('\t').nth(column).unwrap()).join(" ");
        table.lines().skip(1).map(row).collect()
    }
}

pub const IN_MIX: [&str; 2] = ["Escherichia coli 600 present", "Homo sapiens 300 present"];
