//! What editors, systems and trimmers do to FASTA and FASTQ; other formats; and limits.

use crate::sequences::{fasta, fastq, genome, gzip, hits, qualities, reads, wrapped};
use crate::site::Site;

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

/// A file as it may have been saved.
fn saved(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let on_letters = |change: fn(&str) -> String| {
        let line =
            |line: &str| if line.starts_with(['A', 'C', 'G', 'T']) { change(line) } else { line.to_owned() };
        text.lines().map(|each| line(each) + "\n").collect::<String>().into_bytes()
    };
    vec![
        ("crlf", text.replace('\n', "\r\n").into()),
        ("cr", text.replace('\n', "\r").into()),
        ("converted-twice", text.replace('\n', "\r\r\n").into()),
        ("one-crlf", text.replacen('\n', "\r\n", 6).into()),
        ("double-spaced", format!("\n \n{}", text.replace('\n', "\n\n")).into()),
        ("trailing-blanks", text.replace('\n', " \t\n").into()),
        ("indented", text.replace('\n', "\n  ").into()),
        ("no-last-break", text.trim_end().into()),
        ("dos-end-mark", format!("{text}\x1a").into()),
        ("commented", format!("; exported\n# by a tool\n{text}").into()),
        ("lower-case", on_letters(str::to_lowercase)),
        ("rna", on_letters(|line| line.replace('T', "U"))),
        ("utf-8-mark", marked.clone().into()),
        ("marks-from-cat", text.replace("\n>", "\n\u{feff}>").replace("\n@r", "\n\u{feff}@r").into()),
        ("utf-16le", utf16(&marked, u16::to_le_bytes)),
        ("utf-16be", utf16(&marked, u16::to_be_bytes)),
        ("utf-16-unmarked", utf16(text, u16::to_le_bytes)),
        ("utf-16-gzipped", gzip(&utf16(&marked, u16::to_le_bytes))),
    ]
}

#[test]
fn saved_files_give_the_clean_files_hits() {
    let site = Site::new();
    let files =
        saved(&fasta(&genome())).into_iter().zip(saved(&fastq(&reads(20)))).zip(saved(&fasta(&reads(20))));
    for (((name, reference), (_, as_fastq)), (_, as_fasta)) in files {
        for reads in [as_fastq, as_fasta] {
            let run = site.write("x.fa", &reference).write("x", reads).run("find -x x.fa x");
            assert_eq!(run.lines(), hits(20), "{name}");
        }
    }
}

#[test]
fn what_trimmers_and_archives_write_is_read() {
    let site = Site::new();
    let each = |write: fn(&str, &str, &str) -> String| {
        reads(20).iter().map(|(name, letters)| write(name, letters, &qualities(70))).collect::<String>()
    };
    for text in [
        each(|name, letters, scores| {
            format!("@{name}\n{}\n+\n{}\n", wrapped(letters, 25), wrapped(scores, 25))
        }),
        each(|name, letters, scores| format!("@{name} length=70\n{letters}\n+{name} length=70\n{scores}\n")),
        each(|name, letters, scores| format!("@{name}\tBC:Z:é >x\n{letters}\n+\n{scores}\n@gone\n\n+\n\n")),
        each(|name, letters, _| {
            format!("> {name} one\x01other\n{}\n>gone\n", wrapped(letters, 10).replace('\n', " "))
        }),
    ] {
        assert_eq!(
            site.write("x", &text).run("find -x ref.fa x").despite_short_reads().lines(),
            hits(20),
            "{text}"
        );
    }
}

#[test]
fn a_broken_record_is_named_with_its_cause() {
    let (site, good) = (Site::new(), fastq(&reads(3000)));
    for (broken, cause) in [
        ("@bad", "ends inside its header"),
        ("@bad\nACGT", "ends before its '+' line"),
        ("@bad\nACGT\n+\n", "ends before its quality line"),
        ("@bad\nACGT\n+\nII", "ends inside its quality line"),
        ("@bad\nACGT\n+\nII\n@next\nAC\n+\nII\n", "4 bases but 2 qualities"),
        ("@bad\nACGT\n+\nIIII@next\nAC\n+\nII\n", "may lack its last line break"),
        ("@bad\nACGT\n@next\nAC\n+\nII\n", "'+' line and qualities are missing"),
        ("@bad\nACGT\n+\n40 40 40 40\n", "space or tab inside its quality line"),
        ("@bad\nACGT\n+\nII\x7fI\n", "0x7f is not a quality character"),
        ("@bad\nT0123\n+\nIIIII\n", "colour space"),
        ("@bad\nAC\0\0\n+\nIIII\n", "only partly written"),
        ("@bad\nMKLVFFPQEILS\n+\nIIIIIIIIIIII\n", "protein"),
    ] {
        site.write("x.fq", good.clone() + broken);
        site.refuses("find -x ref.fa x.fq -o out.tsv", 1, &["x.fq: record 3001 (bad)", cause]);
    }
    for (text, cause) in [
        (good + ">a\nACGT\n", "FASTA record follows FASTQ"),
        (">a\nACGT>b\nACGT\n".into(), "may lack its last line break"),
        (">a\nACGT\n@b\nAC\n+\nII\n".into(), "FASTA and FASTQ files may have been joined"),
        (">a\n 1 acgt acgt\n".into(), "numbered lines"),
        (">a\nAC\u{a0}GT\n".into(), "word processor"),
        (">\nACGT\n".into(), "no name"),
        ("ACGT\n".into(), "not FASTA or FASTQ"),
    ] {
        site.write("x", text).refuses("find -x ref.fa x -o out.tsv", 1, &["x: record", cause]);
    }
    let mut cut = utf16("\u{feff}>a\nACGT\n", u16::to_le_bytes);
    cut.pop();
    site.write("x", cut).refuses("find -x ref.fa x -o out.tsv", 1, &["ends inside a character"]);
}

#[test]
fn other_formats_are_named() {
    let site = Site::new();
    let tar = [&b"reads.fq"[..], &[0; 249], b"ustar\0", &[0; 249], b"@r\nA\n+\nI\n"].concat();
    for (bytes, name) in [
        (&b"LOCUS       X  4 bp DNA\nORIGIN\n 1 acgt\n//\n"[..], "GenBank"),
        (b"ID   X; SV 1\n", "EMBL"),
        (b"@HD\tVN:1.6\n@SQ\tSN:a\tLN:4\n", "SAM"),
        (b"r\t4\t*\t0\t0\t*\t*\t0\t0\tACGT\tIIII\n", "SAM"),
        (b"CRAM\x03\0", "CRAM"),
        (b"\x43\x27\x41\x1a\0\0\0\0", "2bit"),
        (b"<!DOCTYPE html>\n", "HTML"),
        (b"PK\x03\x04", "zip"),
        (b"\xff\xfe\0\0>\0\0\0", "UTF-32"),
        (b"version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
        (&gzip(&tar), "tar archive"),
        (b">p\nMKLVFFPQEILSMKLV\n", "protein"),
    ] {
        site.write("x", bytes).refuses("find -x ref.fa x", 1, &["x: ", name]);
        site.refuses("index x -o x.sfx", 1, &["x: ", name]);
    }
    site.run("index ref.fa -o ref.sfx").ok();
    site.refuses("find -x ref.fa ref.sfx", 1, &["ref.sfx", "a sufflow index"]);
    site.refuses("find -x reads.fq ref.fa", 1, &["reads.fq", "may be swapped"]);
}

#[test]
fn a_reference_needs_letters_and_distinct_names() {
    let site = Site::new();
    site.write("x.fa", ">a\n>b\n").refuses("index x.fa -o x.sfx", 1, &["x.fa", "no sequence"]);
    site.write("x.fa", ">b\nAC\n>chr2 again\nACGT\n");
    site.refuses("index ref.fa x.fa -o x.sfx", 1, &["x.fa: record 2 (chr2): record 2 of ref.fa"]);
    assert_eq!(site.write("x.fa", ">unknown\nNNNNRYKM\n").run("find -k 2 -x x.fa reads.fq").lines(), hits(0));
}

#[test]
fn an_endless_header_is_refused_at_its_limit() {
    let site = Site::new();
    let longest = format!("@r0 {}\n", "x".repeat((1 << 20) - 3));
    site.write("x.fq", fastq(&reads(1)).replace("@r0\n", &longest));
    assert_eq!(site.run("find -x ref.fa x.fq").lines(), hits(1));
    for start in [">", "@", "@a\\nA\\n+"] {
        let script = format!("sufflow find -x ref.fa <(printf '{start}'; tr '\\0' x </dev/zero)");
        site.shell(&script).says(1, &["record 1", "limit of 1,048,576 bytes"]);
    }
    site.refuses("find -x ref.fa /dev/zero", 1, &["not FASTA or FASTQ"]);
}
