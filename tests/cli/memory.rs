//! One pool and one budget, whatever the number of threads.

use std::io::Write;

use crate::sequences::{dna, fasta, fastq, gunzip, gzip, record};
use crate::site::Site;
use crate::usage::watched;

fn zstd_frame(plain: &[u8], window_log: u32) -> Vec<u8> {
    let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
    encoder.window_log(window_log).unwrap();
    encoder.write_all(plain).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn every_streaming_command_stays_within_memory_and_writes_the_same_at_any_thread_count() {
    let site = Site::new();
    site.write("long.fa", fasta(&[record("q", dna(3, 1_500_000))]));
    site.write("flood.fa", fasta(&[record("a", "A".repeat(30_000))]));
    site.write(
        "a.fq",
        fastq(&Vec::from_iter((0..40).map(|read| record(&format!("r{read}"), "A".repeat(50))))),
    );
    site.write("many.fq", site.text("reads.fq").repeat(1500));
    site.write("array.fa", fasta(&[record("q", "A".repeat(1_500_000))]));
    for command in [
        "ms -x flood.fa array.fa -o",
        "ms -x ref.fa long.fa -o",
        "mems -l 5 -x ref.fa long.fa -o",
        "find -x flood.fa a.fq -o",
        "mems --all -x flood.fa a.fq -o",
        "screen -x ref.fa many.fq many.fq --calls /dev/null --matched2 two.fq.zst --matched",
    ] {
        let outputs = [1, 8, 64].map(|threads| {
            let (run, peak) = watched(&site, &format!("{command} out.gz -t {threads} -m 100M"));
            run.says(0, &[if threads == 64 { "all that fit the memory" } else { "threads: " }]);
            assert!(peak.mib() <= 100, "{command} -t {threads}: {} MiB", peak.mib());
            site.bytes("out.gz")
        });
        assert!(outputs[0].len() > 10_000 && outputs.iter().all(|output| *output == outputs[0]), "{command}");
    }
}

#[test]
fn so_does_index_and_says_how_many_threads_it_used() {
    let site = Site::new();
    site.write("big.fa", fasta(&[record("a", dna(1, 6_000_000))]));
    for (kind, threads) in [("", 1), ("", 8), ("", 64), (" --compact", 64)] {
        let (run, peak) =
            watched(&site, &format!("index big.fa -o {threads}.sfx -t {threads} -m 100M{kind}"));
        run.says(0, &[if threads == 64 { "all that fit the memory" } else { "(--threads)" }]);
        assert!(peak.mib() <= 100, "-t {threads}{kind}: {} MiB", peak.mib());
    }
}

#[test]
fn compressed_files_share_the_one_pool() {
    let site = Site::new();
    site.write("many.fq", site.text("reads.fq").repeat(500))
        .run("screen -x ref.fa many.fq --matched in.fq.gz")
        .ok();
    let outputs = "--clean 1.gz --clean2 2.gz --matched 3.gz --matched2 4.zst";
    let (run, peak) = watched(&site, &format!("screen -x ref.fa in.fq.gz in.fq.gz {outputs} -t 64 -m 8G"));
    run.says(0, &["threads: 64"]);
    // Two for each input, one for each output, and the reader, the main thread and that for signals.
    assert!((64..=64 + 4 + 5 + 3).contains(&peak.threads), "{} threads", peak.threads);
}

#[test]
fn a_query_that_cannot_be_held_is_refused_with_its_name() {
    let site = Site::new();
    site.write("long.fa", format!(">short\nACGT\n>chrLong\n{}\n", "ACGT".repeat(6 << 20)));
    site.refuses(
        "screen -x ref.fa long.fa --clean c.fa -m 50M",
        3,
        &["long.fa: record 2 (chrLong)", "--memory"],
    );
    site.run("screen -x ref.fa long.fa --clean c.fa -m 120M -t 1").says(0, &[]);
}

#[test]
fn the_window_of_a_later_zstd_frame_counts_too() {
    let site = Site::new();
    let long = format!(";{}\n", "comment ".repeat(1000)).repeat(7000);
    site.write("ref.zst", [zstd_frame(&site.bytes("ref.fa"), 10), zstd_frame(long.as_bytes(), 26)].concat());
    site.refuses("index ref.zst -o x.sfx -m 60M", 3, &["needs at least --memory"]);
    site.write(
        "small.zst",
        [zstd_frame(&site.bytes("ref.fa"), 10), zstd_frame(long.as_bytes(), 20)].concat(),
    );
    site.run("index small.zst -o x.sfx -m 60M").ok();

    let reads = site.text("reads.fq").repeat(1500);
    site.write(
        "reads.zst",
        [zstd_frame(&site.bytes("reads.fq"), 10), zstd_frame(reads.as_bytes(), 26)].concat(),
    );
    site.refuses("screen -x ref.fa reads.zst -m 50M", 3, &["reads.zst", "window of 64M", "raise --memory"]);
    site.run("screen -x ref.fa reads.zst -m 150M -t 1").ok();
}

#[test]
fn so_does_that_of_a_later_xz_stream() {
    let site = Site::new();
    let xz = |plain: &[u8], dictionary: u32| {
        let mut options = liblzma::stream::LzmaOptions::new_preset(0).unwrap();
        let mut filters = liblzma::stream::Filters::new();
        filters.lzma2(options.dict_size(dictionary));
        let stream = liblzma::stream::Stream::new_stream_encoder(&filters, liblzma::stream::Check::Crc32);
        let mut encoder = liblzma::write::XzEncoder::new_stream(Vec::new(), stream.unwrap());
        encoder.write_all(plain).unwrap();
        encoder.finish().unwrap()
    };
    let reads = site.bytes("reads.fq");
    site.write("reads.xz", [xz(&reads, 1 << 16), xz(&reads.repeat(1500), 64 << 20)].concat());
    site.refuses("screen -x ref.fa reads.xz -m 50M", 3, &["reads.xz", "window of 64M", "raise --memory"]);
    site.run("screen -x ref.fa reads.xz -m 150M -t 1").ok();
}

#[test]
fn a_window_that_the_system_refuses_is_no_sign_of_damage() {
    let site = Site::new();
    site.write("r.zst", zstd_frame(&site.bytes("reads.fq"), 31));
    // The dictionary's size is the fifth byte of the block's header, which ends in its own checksum.
    let mut xz = liblzma::encode_all(&site.bytes("reads.fq")[..], 0).unwrap();
    xz[16] = 38;
    let checksum = crc32fast::hash(&xz[12..20]);
    xz[20..24].copy_from_slice(&checksum.to_le_bytes());
    site.write("r.xz", xz);
    for file in ["r.zst", "r.xz"] {
        let run = site.shell(&format!("ulimit -d 500000; sufflow screen -t 1 -x ref.fa {file}"));
        assert!(!run.says(3, &[file, "refused the memory"]).log.contains("damaged"));
    }
}

#[test]
fn one_large_gzip_file_gives_the_same_reads_warnings_and_errors_on_many_threads() {
    let site = Site::new();
    let reads =
        fastq(&Vec::from_iter((0..24_000).map(|read| record(&format!("r{read}"), dna(10 + read, 1000)))));
    let whole = gzip(reads.as_bytes());
    assert!(whole.len() > 8 << 20);
    let mut damaged = whole.clone();
    damaged[whole.len() - 6] ^= 1;
    for (bytes, status, words) in [
        ([&whole[..], &gzip(b"@last\nACGT\n+\nIIII\n")].concat(), 0, "24,001 reads"),
        ([&whole[..], &[0; 512]].concat(), 0, "zeros follow"),
        ([&whole[..], b"trailing"].concat(), 1, "something other than gzip"),
        (whole[..whole.len() - 100_000].to_vec(), 1, "cut short"),
        (damaged, 1, "damaged"),
    ] {
        site.write("x.gz", bytes)
            .run("screen -x ref.fa x.gz --clean c.gz -t 16 -m 8G")
            .says(status, &[words]);
        assert!(status > 0 || gunzip(&site.bytes("c.gz")).starts_with(reads.as_bytes()));
    }
}

#[test]
fn the_larger_blocks_of_many_threads_give_the_same_reads() {
    let site = Site::new();
    let reads =
        fastq(&Vec::from_iter((0..8000).map(|read| record(&format!("r{read}"), dna(10 + read, 700)))));
    site.write("x.fq", &reads)
        .run("screen -x ref.fa x.fq --clean x.gz -t 16 -m 8G")
        .says(0, &["8,000 reads"]);
    assert!(site.bytes("x.gz").len() > 1 << 20);
    site.run("screen -x ref.fa x.gz --clean y.fq -t 16 -m 8G").says(0, &["8,000 reads"]);
    assert!(site.text("y.fq") == reads);
}
