//! Every sort of pipe, as input and as output.

use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::sync::mpsc;
use std::time::Duration;

use crate::sequences::{bgzf_block, dna, fastq, gzip, hits, reads, record};
use crate::site::{Site, lines};

/// Far more than pipes and queues hold.
const MANY: usize = 80_000;

#[test]
fn standard_input_and_process_substitution_are_read() {
    let site = Site::new();
    site.write("reads.gz", gzip(&site.bytes("reads.fq"))).run("index ref.fa -o ref.sfx").ok();
    for script in [
        "cat reads.gz | sufflow find -x ref.fa -",
        "sufflow find -x ref.fa /dev/stdin <reads.fq",
        "cat ref.fa | sufflow find -x - reads.fq",
        "sufflow find -x <(cat ref.fa) <(cat reads.gz) -o >(cat)",
        "dd if=reads.gz bs=1 2>/dev/null | sufflow find -x ref.fa -",
        "cat ref.fa | sufflow index - -o piped.sfx; cmp ref.sfx piped.sfx; sufflow find -x piped.sfx reads.fq",
    ] {
        assert_eq!(site.shell(script).lines(), hits(200), "{script}");
    }
    site.refuses("find -x - -", 2, &["can be read only once"]);
    site.shell("sufflow find -x <(cat ref.sfx) reads.fq").says(1, &["a sufflow index", "regular file"]);
}

#[test]
fn one_producer_can_feed_both_mates_in_step_and_open_them_in_any_order() {
    let site = Site::new();
    site.shell("mkfifo 1.fq 2.fq").ok();
    let (running, paths) =
        (site.start("screen -t 1 -x ref.fa 1.fq 2.fq"), [site.path("2.fq"), site.path("1.fq")]);
    std::thread::spawn(move || {
        let mut pipes = paths.map(|path| File::create(path).unwrap());
        for burst in reads(MANY).chunks(10_000) {
            pipes.iter_mut().for_each(|pipe| pipe.write_all(fastq(burst).as_bytes()).unwrap());
        }
    });
    running.finish().says(0, &["matched: 80,000, clean: 0"]);
}

#[test]
fn one_consumer_can_read_both_mates_in_step_and_open_them_in_any_order() {
    let (site, text) = (Site::new(), fastq(&reads(MANY)));
    site.write("1.fq", &text).write("2.fq", &text).shell("mkfifo out1 out2").ok();
    let running = site.start("screen -x ref.fa 1.fq 2.fq --matched out1 --matched2 out2");
    let paths = [site.path("out2"), site.path("out1")];
    let consumer = std::thread::spawn(move || {
        let [second, first] = paths.map(|path| BufReader::new(File::open(path).unwrap()).lines());
        first.zip(second).filter(|(one, other)| one.as_ref().unwrap() == other.as_ref().unwrap()).count()
    });
    running.finish().ok();
    assert_eq!(consumer.join().unwrap(), 4 * MANY);
    site.shell("test -p out1 && test -p out2").ok();
}

#[test]
fn a_consumer_gets_on_however_far_it_reads_one_pipe_ahead_of_the_other() {
    let site = Site::new();
    for (name, len) in [("1.fq", 8), ("2.fq", 300)] {
        site.write(
            name,
            fastq(&Vec::from_iter((0..20_000).map(|it| record(&format!("r{it}"), dna(10 + it, len))))),
        );
    }
    for (ending, consumer, expected) in [
        ("fq", "cat a.fq b.fq", "cat 1.fq 2.fq"),
        ("fq", "exec 3<a.fq 4<b.fq; cat <&4; cat <&3", "cat 2.fq 1.fq"),
        ("fq.gz", "paste <(gzip -d <a.fq.gz) <(gzip -d <b.fq.gz)", "paste 1.fq 2.fq"),
    ] {
        let producer = format!("sufflow screen -x ref.fa 1.fq 2.fq --clean a.{ending} --clean2 b.{ending}");
        site.shell(&format!("mkfifo {{a,b}}.{ending}; {producer} & ({consumer}) >got; wait $!")).ok();
        site.shell(&format!("{expected} | cmp - got; rm {{a,b}}.{ending}")).ok();
    }
}

#[test]
fn a_link_to_standard_output_is_that_and_its_name_says_the_format() {
    let site = Site::new();
    site.shell("ln -s /dev/stdout out.fq.gz").ok();
    let script = "sufflow screen -x ref.fa reads.fq --matched out.fq.gz";
    assert_eq!(site.shell(&format!("{script} | gzip -d")).ok(), site.text("reads.fq"));
    site.shell(&format!("{script} --calls -")).says(2, &["two outputs"]);
    site.shell("sufflow screen -q -x ref.fa reads.fq --summary /dev/stderr 2>&1 | grep -c matched").ok();
}

#[test]
fn hits_appear_while_the_input_is_still_open() {
    let site = Site::new();
    for compress in [<[u8]>::to_vec, gzip, bgzf_block] {
        let mut running = site.start("find -x ref.fa -");
        let (mut input, output) = (running.child.stdin.take().unwrap(), running.child.stdout.take().unwrap());
        let (sender, rows) = mpsc::channel();
        std::thread::spawn(move || {
            BufReader::new(output).lines().try_for_each(|row| sender.send(row.unwrap()))
        });
        let next_row = || lines(&rows.recv_timeout(Duration::from_secs(60)).unwrap()).remove(0);
        assert_eq!(next_row(), hits(0)[0]);
        for (read, hit) in reads(3).into_iter().zip(&hits(3)[1..]) {
            input.write_all(&compress(fastq(&[read]).as_bytes())).unwrap();
            assert_eq!(&next_row(), hit);
        }
        drop(input);
        running.finish().says(0, &["3 reads"]);
    }
}

#[test]
fn an_error_ends_the_run_though_another_pipe_never_opens_or_ends() {
    let site = Site::new();
    site.write("bad.fq", "@r0\nAC\n+\nIII\n").shell("mkfifo unread unwritten").ok();
    site.refuses("find -x ref.fa bad.fq -o unread", 1, &["bad.fq: record 1"]);
    site.refuses("find -x ref.fa bad.fq unwritten", 1, &["bad.fq: record 1"]);
}

#[test]
fn a_closed_standard_output_ends_an_endless_run_quietly() {
    let site = Site::new();
    let endless = "<(while cat reads.fq; do :; done 2>/dev/null)";
    for command in ["find", "find --format bam", "ms", "mems", "screen --matched -"] {
        let run = site.shell(&format!("sufflow {command} -x ref.fa {endless} | head -c 1 >/dev/null"));
        assert_eq!(run.says(0, &[]).log, "", "{command}");
    }
    let script = format!("sufflow screen -x ref.fa {endless} --matched - --calls calls.tsv | head -c 1");
    site.shell(&script).says(0, &["warning", "not written: calls.tsv"]);
    assert_eq!(site.listing(), ["reads.fq", "ref.fa"]);
}

#[test]
fn files_and_status_survive_when_nobody_reads_the_table() {
    let site = Site::new();
    let mut running = site.start("screen -x ref.fa - --matched matched.fq --fail-above 1");
    drop(running.child.stdout.take());
    running.child.stdin.as_mut().unwrap().write_all(&site.bytes("reads.fq")).unwrap();
    running.finish().says(4, &[]);
    assert_eq!(site.text("matched.fq"), site.text("reads.fq"));
}

#[test]
fn a_named_pipe_that_is_closed_early_is_an_error() {
    let site = Site::new();
    site.write("many.fq", fastq(&reads(MANY)));
    let script = "mkfifo out; head -c 1 out & sufflow screen -x ref.fa many.fq --matched out";
    site.shell(script).says(1, &["out: Broken pipe"]);
}
