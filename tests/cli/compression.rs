//! Compressed input: whole, joined, cut short and damaged.

use std::io::Write;

use sufflow::{Alphabet, ErrorKind, ReadStream};

use crate::sequences::{bgzf, bgzf_block, fasta, fastq, genome, gzip, hits, reads};
use crate::site::{Site, lines};

type Compress = fn(&[u8]) -> Vec<u8>;

const FORMATS: [(&str, Compress); 5] =
    [("gzip", gzip), ("BGZF", bgzf), ("zstd", zstd), ("bzip2", bzip2), ("xz", xz)];

fn zstd(plain: &[u8]) -> Vec<u8> {
    let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
    encoder.include_checksum(true).unwrap();
    encoder.write_all(plain).unwrap();
    encoder.finish().unwrap()
}

fn bzip2(plain: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(plain).unwrap();
    encoder.finish().unwrap()
}

fn xz(plain: &[u8]) -> Vec<u8> {
    liblzma::encode_all(plain, 0).unwrap()
}

/// The headers and letters that the library reads from these bytes, unless it refuses them.
fn parse(site: &Site, bytes: &[u8]) -> Option<Vec<u8>> {
    let mut parsed = Vec::new();
    for batch in ReadStream::open(site.write("x", bytes).path("x"), Alphabet::Dna).unwrap() {
        let batch = batch.inspect_err(|error| assert_eq!(error.kind(), ErrorKind::Input, "{error}")).ok()?;
        parsed.extend(batch.iter().flat_map(|read| [read.header, read.letters].concat()));
    }
    Some(parsed)
}

#[test]
fn every_stream_is_read_whatever_the_file_is_called() {
    let site = Site::new();
    let (reads, reference) = (site.bytes("reads.fq"), site.bytes("ref.fa"));
    for (format, compress) in FORMATS {
        let joined = |plain: &[u8]| [&plain[..777], b"", &plain[777..]].map(compress).concat();
        site.write("joined.txt", joined(&reads)).write("ref.sfx", joined(&reference));
        assert_eq!(site.run("find -x ref.sfx joined.txt").lines(), hits(200), "{format}");
        assert_eq!(
            site.write("empty", compress(b"")).run("find -x ref.fa empty").lines(),
            hits(0),
            "{format}"
        );
    }
}

#[test]
fn unusual_but_whole_files_are_read() {
    let site = Site::new();
    let plain = site.bytes("reads.fq");
    let (front, back) = plain.split_at(9000);
    let mut long_window = zstd::Encoder::new(Vec::new(), 1).unwrap();
    long_window.window_log(28).unwrap();
    long_window.write_all(&plain).unwrap();
    let skippable = b"\x50\x2a\x4d\x18\x02\0\0\0hi".to_vec();
    for (name, bytes) in [
        ("plain.gz", plain.clone()),
        ("twice", gzip(&xz(&plain))),
        ("bgzf-then-gzip", [bgzf(front), gzip(back)].concat()),
        ("gzip-then-bgzf", [gzip(front), bgzf(back)].concat()),
        ("skippable", [skippable.clone(), zstd(front), skippable, zstd(back)].concat()),
        ("long-window", long_window.finish().unwrap()),
        ("xz-padding", [xz(front), vec![0; 8], xz(back), vec![0; 4]].concat()),
    ] {
        assert_eq!(
            site.write(name, bytes).run(&format!("find -x ref.fa {name}")).lines(),
            hits(200),
            "{name}"
        );
    }
}

/// FASTA, because any prefix of it parses: only the decoder can notice.
#[test]
fn a_cut_at_any_byte_inside_a_stream_is_an_error() {
    let (site, plain) = (Site::new(), fasta(&reads(2)));
    for (format, compress) in FORMATS {
        let stream = compress(plain.as_bytes());
        let file = stream.repeat(2);
        assert!(parse(&site, &file).is_some(), "{format}");
        let marker = if format == "BGZF" { bgzf_block(b"").len() } else { 0 };
        for len in (1..file.len()).filter(|len| len % stream.len() != 0 && (len + marker) % stream.len() != 0)
        {
            assert_eq!(parse(&site, &file[..len]), None, "{format} cut to {len} of {}", file.len());
        }
    }
}

#[test]
fn a_changed_byte_never_changes_the_reads() {
    let (site, plain) = (Site::new(), fasta(&reads(2)));
    let expected = parse(&site, plain.repeat(2).as_bytes()).unwrap();
    for (format, compress) in FORMATS {
        let file = compress(plain.as_bytes()).repeat(2);
        assert_eq!(parse(&site, &file).as_ref(), Some(&expected), "{format}");
        for at in 0..file.len() {
            let mut damaged = file.clone();
            damaged[at] ^= 1 << (at % 8);
            assert!(
                parse(&site, &damaged).is_none_or(|parsed| parsed == expected),
                "{format} changed at {at}"
            );
        }
    }
}

#[test]
fn faults_name_the_file_and_the_format_and_leave_no_output() {
    let (site, plain) = (Site::new(), fastq(&reads(200)));
    for (format, compress) in FORMATS {
        let file = compress(plain.as_bytes());
        site.write("cut.fq", &file[..file.len() - 40]).write("mixed.fq", [&file, plain.as_bytes()].concat());
        site.refuses("find -x ref.fa cut.fq -o out.tsv", 1, &["cut.fq", format, "cut short"]);
        site.refuses("find -x ref.fa mixed.fq -o out.tsv", 1, &["mixed.fq"]);
        let reference = compress(fasta(&genome()).as_bytes());
        site.write("cut.fa", &reference[..reference.len() - 40]);
        site.refuses("index cut.fa -o out.sfx", 1, &["cut.fa", format, "cut short"]);
        site.write("plain-first.fq", [plain.as_bytes(), &file].concat());
        site.refuses("find -x ref.fa plain-first.fq -o out.tsv", 1, &["plain-first.fq", "record 201"]);
    }
    site.write("bomb", (0..6).fold(plain.into_bytes(), |bytes, _| gzip(&bytes)));
    site.refuses("find -x ref.fa bomb", 1, &["bomb", "compressed more than 4 times"]);
}

#[test]
fn a_file_that_may_be_whole_gets_a_warning_that_quiet_does_not_hide() {
    let site = Site::new();
    let plain = site.bytes("reads.fq");
    for (bytes, warning) in [
        (plain.chunks(1000).flat_map(bgzf_block).collect(), "end-of-file marker is missing"),
        ([gzip(&plain), vec![0; 512]].concat(), "zeros follow"),
        ([bgzf(&plain), vec![0; 512]].concat(), "zeros follow"),
    ] {
        let run = site
            .write("odd.gz", bytes)
            .run("find -q -x ref.fa odd.gz")
            .says(0, &["warning: odd.gz", warning]);
        assert_eq!(lines(str::from_utf8(&run.output).unwrap()), hits(200));
    }
}

#[test]
fn a_hole_of_zeros_between_streams_is_an_error() {
    let (site, plain) = (Site::new(), fasta(&reads(2)));
    for (format, compress) in FORMATS {
        let stream = compress(plain.as_bytes());
        assert_eq!(parse(&site, &[&stream[..], &[0; 99], &stream].concat()), None, "{format}");
    }
}
