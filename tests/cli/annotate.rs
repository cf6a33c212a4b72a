//! `annotate` and its outputs.

use crate::sequences::{dna, fasta, fastq, record, reverse_complement};
use crate::site::{Site, lines};

/// A contig with matches at 100..140, 190..250 and, on the reverse strand, 301..346.
fn site() -> (Site, String) {
    let (site, library) = (Site::new(), [record("p;1 a=b, c", dna(3, 200)), record("p2", dna(4, 200))]);
    let filler = |len: usize| format!("N{}N", dna(len as u64, len - 2));
    let (one, two) = (&library[0].1, &library[1].1);
    let parts =
        [&filler(100), &two[..40], &filler(50), &one[10..70], &filler(51), &reverse_complement(&two[5..50])];
    site.write("lib.fa", fasta(&library));
    site.write("x.fa", fasta(&[record("c%/1 note", parts.concat()), record("clean", dna(9, 99))]));
    (site, parts.concat())
}

#[test]
fn stretches_are_joined_across_gaps_and_named_for_their_longest_match() {
    let (site, _) = site();
    assert_eq!(
        site.run("annotate -x lib.fa x.fa").lines(),
        ["c%/1 100 250 p;1 60 +", "c%/1 301 346 p2 45 -"]
    );
    assert_eq!(site.run("annotate -x lib.fa x.fa --max-gap 51").lines(), ["c%/1 100 346 p;1 60 +"]);
    assert_eq!(site.run("annotate -x lib.fa x.fa --max-gap 49").lines()[0], "c%/1 100 140 p2 40 +");
}

#[test]
fn gff3_counts_from_one_and_escapes_names() {
    let (site, _) = site();
    site.run("annotate -x lib.fa x.fa -o out.gff3").ok();
    let expected = [
        "##gff-version 3",
        "c%25/1 sufflow nucleotide_match 101 250 60 + . Name=p%3B1;Target=p%3B1 11 70;Gap=D90 M60;Note=a%3Db%2C c",
        "c%25/1 sufflow nucleotide_match 302 346 45 - . Name=p2;Target=p2 6 50",
    ];
    assert_eq!(lines(&site.text("out.gff3")), expected);
    assert_eq!(site.run("annotate -x lib.fa reads.fq --format gff3").lines(), expected[..1]);
}

#[test]
fn masking_changes_the_stretches_and_nothing_else() {
    let (site, contig) = site();
    let masked = |mask: fn(char) -> char| {
        let inside = |at| (100..250).contains(&at) || at >= 301;
        let letters =
            contig.char_indices().map(|(at, letter)| if inside(at) { mask(letter) } else { letter });
        [record("c%/1 note", letters.collect::<String>()), record("clean", dna(9, 99))]
    };
    assert_eq!(site.run("annotate -x lib.fa x.fa -o out.bed --mask -").ok(), fasta(&masked(|_| 'N')));
    let run = site
        .write("x.fq", fastq(&masked(|letter| letter)))
        .run("annotate -x lib.fa x.fq -o out.bed --mask - --soft");
    assert_eq!(run.ok(), fastq(&masked(|letter| letter.to_ascii_lowercase())));
}

#[test]
fn gff3_accounts_for_every_base_along_the_target_and_keeps_other_scripts() {
    let (site, library) = (Site::new(), dna(3, 200));
    site.write("lib.fa", [">\u{3bb}1 M\u{fc}ller ".as_bytes(), b"caf\xe9\n", library.as_bytes()].concat());
    let contig = [&library[..40], &library[100..160], &library[50..85]].join("N");
    site.write("x.fa", fasta(&[record("a", &contig), record("b", reverse_complement(&contig))]));
    let rows = site.run("annotate -x lib.fa x.fa --format gff3").lines();
    let attributes = "Name=\u{3bb}1;Target=\u{3bb}1 101 160;Gap=D41 M60 D36;Note=M\u{fc}ller caf%E9";
    let row = |(name, strand)| format!("{name} sufflow nucleotide_match 1 137 60 {strand} . {attributes}");
    assert_eq!(rows[1..], [("a", '+'), ("b", '-')].map(row));
}
