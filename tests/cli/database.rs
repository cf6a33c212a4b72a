//! `database`: labels, faults, volumes and updates.

use std::fs;

use rustix::process::Signal;

use crate::community::{BUILD, IN_MIX, LABELS, genome, pairs};
use crate::sequences::{dna, fasta, fastq, gzip, record};
use crate::site::{Site, wait_until};

impl Site {
    fn genomes(&self, database: &str) -> Vec<String> {
        let mut rows = self.run(&format!("info {database} --genomes")).lines().split_off(1);
        rows.sort();
        rows
    }

    fn volumes(&self, database: &str) -> Vec<String> {
        let names = fs::read_dir(self.path(database))
            .into_iter()
            .flatten()
            .map(|it| it.unwrap().file_name().into_string().unwrap());
        names.filter(|name| name.ends_with(".sfx")).map(|name| format!("{database}/{name}")).collect()
    }
}

#[test]
fn labels_come_in_every_form() {
    let site = Site::community();
    let coli = gzip(fasta(&[record("NC_1.1", genome("coli"))]).as_bytes());
    site.write("ncbi/deep/GCF_000005845.2_ASM584v2_genomic.fna.gz", coli);
    site.write(
        "ncbi/deep/GCF_000005845.2_ASM584v2_cds_from_genomic.fna",
        fasta(&[record("gene", dna(1, 900))]),
    );
    let summary = "# See the README\n#assembly_accession\tbioproject\tbiosample\twgs_master\trefseq_category\ttaxid\tspecies_taxid\n\
                   GCF_000005845.2\ta\tb\t\tna\t111\t11\nGCF_000000001.1\ta\tb\t\tna\t999\t999\n";
    for (number, (table, name)) in [
        (summary, "Escherichia coli K-12"),
        ("RS_GCF_000005845.2\td__Bacteria;g__Escherichia;s__Escherichia coli_A\n", "Escherichia coli_A"),
        ("NC_1.1\t12\n", "Escherichia albertii"),
        ("\u{feff}Genome, Name\r\nGCF_000005845.2,\"mine, cultured\"\r\n", "mine, cultured"),
    ]
    .into_iter()
    .enumerate()
    {
        site.write("table.txt", table);
        let taxonomy = if number % 2 == 0 { " --taxonomy taxonomy" } else { "" };
        site.run(&format!("database ncbi --labels table.txt{taxonomy} -o db{number}")).warns("cds_from").ok();
        let genomes = site.genomes(&format!("db{number}"));
        assert!(genomes.len() == 1 && genomes[0].ends_with(&format!(" {name} 60000")), "{genomes:?}");
    }
    site.write(
        "library.fna",
        fasta(&[record("a|kraken:taxid|11", genome("coli")), record("b|kraken:taxid|31", genome("host"))]),
    );
    site.shell("tar -czf taxdump.tar.gz -C taxonomy nodes.dmp names.dmp").ok();
    site.run("database library.fna --taxonomy taxdump.tar.gz -o kraken").ok();
    assert_eq!(site.verdicts("kraken", "mix.fq"), IN_MIX);
    assert_eq!(site.verdicts("genomes", "mix.fq"), ["coli 600 present", "host 300 present"]);
}

#[test]
fn all_problems_are_named_and_no_database_is_left() {
    let site = Site::community();
    site.write("labels.tsv", "genome\ttaxid\ncoli\t111\nalbertii\t4040\naureus\tmany\n");
    site.refuses(&format!("{BUILD} -o db"), 1, &["labels.tsv", "4040", "many", "host.fa"]);
    site.write("labels.tsv", LABELS);
    site.refuses("database genomes --labels labels.tsv -o db", 1, &["needs a taxonomy"]);
    let whole = gzip(&site.bytes("genomes/host.fa"));
    site.write("genomes/host.fa", &whole[..whole.len() / 2]);
    site.refuses(&format!("{BUILD} -o db"), 1, &["host.fa"]);
    site.write("precious/notes.txt", "mine");
    site.refuses("database ref.fa -o precious", 2, &["precious"]);
    assert_eq!(site.text("precious/notes.txt"), "mine");
}

#[test]
fn parts_give_the_database_of_one_build() {
    let site = Site::community();
    let build = format!("{BUILD} --volume-size 70K -o");
    site.run(&format!("{build} whole")).ok();
    site.run(&format!("{build} db --part 1/2")).ok();
    site.run(&format!("{build} db --finish")).says(1, &["part"]);
    site.run(&format!("{build} db --part 2/2")).ok();
    site.run(&format!("{build} db --finish")).ok();
    assert_eq!((site.volumes("db").len(), site.text("db/manifest")), (4, site.text("whole/manifest")));
    assert!(!site.has("db.build"));
}

#[test]
fn genomes_are_appended_and_removed() {
    let site = Site::with_database();
    site.write("vibrio.fq", fastq(&pairs("v", &genome("vibrio"), 200)));
    let (before, volumes) = (site.genomes("db"), site.volumes("db"));
    site.write("genomes/vibrio.fa", fasta(&[record("chr", genome("vibrio"))]));
    site.run(&format!("{BUILD} -o db --append")).says(1, &["vibrio.fa"]);
    assert_eq!(site.genomes("db"), before);

    site.write("labels.tsv", format!("{LABELS}vibrio\t22\n"));
    for _ in 0..2 {
        site.run("database genomes --labels labels.tsv -o db --append").ok();
        assert!(site.volumes("db").len() == 2 && site.has(&volumes[0]));
    }
    assert_eq!(site.verdicts("db", "vibrio.fq"), ["Vibrio <b>cholerae</b> 200 present"]);
    site.run("database -o db --remove nothing").says(2, &["nothing"]);
    site.run("database -o db --remove vibrio --remove escherichia").ok();
    assert_eq!((site.genomes("db").len(), site.volumes("db")), (2, volumes));
    assert_eq!(site.verdicts("db", "mix.fq"), IN_MIX[1..]);
}

#[test]
fn a_killed_update_leaves_the_database_whole_and_resumes() {
    let site = Site::with_database();
    for number in 0..12 {
        site.write(&format!("more/m{number}.fa"), fasta(&[record("chr", dna(number, 400_000))]));
    }
    site.write(
        "more.tsv",
        format!("genome\ttaxid\n{}", String::from_iter((0..12).map(|number| format!("m{number}\t22\n")))),
    );
    let append = "database more --labels more.tsv --volume-size 400K -o db --append";
    let mut running = site.start(append);
    wait_until(|| !site.volumes("db/update.build").is_empty() || running.has_ended());
    if !running.has_ended() {
        running.signal(Signal::KILL);
        running.finish();
    }
    assert!([4, 16].contains(&site.genomes("db").len()));
    assert_eq!(site.verdicts("db", "mix.fq"), IN_MIX);

    // Of two updates at once, one may be refused.
    let outcomes = [site.start(append), site.start(append)].map(|running| running.finish().status.success());
    assert!(outcomes.contains(&true));
    site.run("info db --verify").ok();
    assert_eq!((site.genomes("db").len(), site.volumes("db").len()), (16, 13));
}

#[test]
fn a_missing_or_damaged_file_is_named() {
    let site = Site::with_database();
    let (volume, search) = (&site.volumes("db")[0], "classify -d db reads.fq --species out.tsv");
    let mut bytes = site.bytes(volume);
    let middle = bytes.len() / 2;
    bytes[middle] ^= 1;
    site.write(volume, &bytes).refuses("info db --verify", 1, &[volume]);
    site.write(volume, &bytes[..middle]).refuses(search, 1, &[volume]);
    fs::remove_file(site.path(volume)).unwrap();
    site.refuses(search, 1, &[&volume[3..]]);
    let manifest = site.text("db/manifest");
    site.write("db/manifest", manifest.replace("111", "112")).refuses(search, 1, &["db/manifest", "damaged"]);
    site.write("db/manifest", manifest.replace("database 1", "database 99")).refuses(
        search,
        1,
        &["version 99"],
    );
}

/// The fixture has the first 6,000 bases of each genome, in two volumes, and S. aureus has been removed from it.
#[test]
fn a_database_of_format_1_opens_and_grows() {
    let site = Site::community();
    site.shell(concat!("tar -xzf '", env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/database-v1.tar.gz'")).ok();
    site.run("info v1.db --verify").ok();
    let expected = [
        "albertii 12 Escherichia albertii 6000",
        "coli 111 Escherichia coli K-12 6000",
        "host 31 Homo sapiens 6000",
    ];
    assert_eq!(site.genomes("v1.db"), expected);
    let reads = ["host", "aureus"].map(|name| pairs(name, &genome(name)[..6000], 50));
    site.write("two.fq", fastq(&reads.concat()));
    assert_eq!(site.verdicts("v1.db", "two.fq"), ["Homo sapiens 50 present"]);
    site.run("database genomes/aureus.fa --labels labels.tsv --append -o v1.db").ok();
    assert!(site.verdicts("v1.db", "two.fq").contains(&"Staphylococcus aureus 50 partial".to_owned()));
}
