//! `index` when it is killed, raced or short of memory.

use std::io::Write;

use rustix::process::Signal;

use crate::sequences::{dna, fasta, record};
use crate::site::{Site, wait_until};

/// Enough for several chunks.
const BASES: usize = 8_000_000;
const BUILD: &str = "index big.fa -o x.sfx";

fn stop_when(site: &Site, file: &str, signal: Signal) {
    let mut running = site.start(BUILD);
    wait_until(|| site.has(file) || running.has_ended());
    running.signal(signal);
    assert!(!running.finish().status.success() && !site.has("x.sfx"), "{file}");
}

#[test]
fn a_build_stopped_again_and_again_resumes_to_the_same_bytes() {
    let site = Site::new();
    site.write("big.fa", fasta(&[record("a", dna(1, BASES))]));
    let whole = site.start("index big.fa -o whole.sfx -t 1");
    for (file, signal) in [
        ("lock", Signal::KILL),
        ("index", Signal::KILL),
        ("ranks", Signal::KILL),
        ("plan.json", Signal::TERM),
        ("chunk-1.json", Signal::TERM),
        ("chunk-2.json", Signal::KILL),
    ] {
        stop_when(&site, &format!("x.sfx.build/{file}"), signal);
    }
    site.run(&format!("{BUILD} -t 3 -m 70M")).says(0, &["of them built before"]);
    whole.finish().ok();
    assert!(site.bytes("x.sfx") == site.bytes("whole.sfx"));
    assert_eq!(site.listing(), ["big.fa", "reads.fq", "ref.fa", "whole.sfx", "x.sfx"]);
}

#[test]
fn a_changed_fasta_is_noticed_though_its_size_and_time_are_the_same() {
    let site = Site::new();
    site.run("index ref.fa -o x.sfx --part 1/1").ok();
    site.write("new.fa", site.text("ref.fa").replacen("ACG", "TTT", 1));
    site.shell("touch -r ref.fa new.fa; cp -p new.fa ref.fa").ok();
    site.run("index ref.fa -o x.sfx --finish").says(1, &["stale"]);
    assert!(!site.run("index ref.fa -o x.sfx").says(0, &[]).log.contains("built before"));
    site.run("index new.fa -o new.sfx").ok();
    assert!(site.bytes("x.sfx") == site.bytes("new.sfx"));
}

#[test]
fn builds_of_two_references_to_one_path_take_turns() {
    let site = Site::new();
    let mut first = site.start("index - -o x.sfx");
    wait_until(|| site.has("x.sfx.build/plan.lock"));
    let mut second = site.start("index ref.fa -o x.sfx");
    let mut notice = [0; 16];
    std::io::Read::read_exact(second.child.stderr.as_mut().unwrap(), &mut notice).unwrap();
    assert_eq!(&notice, b"sufflow: waiting");
    first.child.stdin.as_mut().unwrap().write_all(b">other\nACGTACGT\n").unwrap();
    first.finish().ok();
    second.finish().ok();
    site.run("index ref.fa -o alone.sfx").ok();
    assert!(site.bytes("x.sfx") == site.bytes("alone.sfx") && !site.has("x.sfx.build"));
}

#[test]
fn many_builds_at_once_all_succeed() {
    let site = Site::new();
    for running in [(); 8].map(|()| site.start("index ref.fa -o x.sfx")) {
        running.finish().ok();
    }
    site.run("info --verify x.sfx").ok();
    assert_eq!(site.listing(), ["reads.fq", "ref.fa", "x.sfx"]);
}

/// Asserts that the budget which a refusal names is the least that is accepted, and is kept.
#[cfg(target_os = "linux")]
fn assert_least_budget_holds(reference: &[u8]) {
    let site = Site::new();
    let refusal =
        site.write("big.fa", reference).run(&format!("{BUILD} -m 1M")).says(3, &["at least --memory "]);
    let (_, advice) = refusal.log.split_once("at least --memory ").unwrap();
    let least: usize = advice.split_once('M').unwrap().0.parse().unwrap();
    site.refuses(&format!("{BUILD} -m {}M", least - 2), 3, &["at least --memory"]);
    let (run, peak) = crate::usage::watched(&site, &format!("{BUILD} -t 8 -m {least}M"));
    run.ok();
    assert!(peak.kib <= least << 10, "{} KiB with a budget of {least} MiB", peak.kib);
}

#[test]
#[cfg(target_os = "linux")]
fn the_least_budget_holds_for_one_long_record() {
    assert_least_budget_holds(format!(">one-line\n{}", dna(1, BASES / 2)).as_bytes());
}

#[test]
#[cfg(target_os = "linux")]
fn the_least_budget_holds_for_a_million_tiny_records() {
    let records: String = (0..1_000_000).map(|record| format!(">record-{record}\nACR\n")).collect();
    assert_least_budget_holds(&crate::sequences::bgzf(records.as_bytes()));
}

/// The comments fill the decoder's window, and take no memory of their own.
#[test]
#[cfg(target_os = "linux")]
fn the_least_budget_holds_for_a_long_compression_window() {
    let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
    encoder.window_log(26).unwrap();
    encoder.write_all(format!(";{}\n>a\nACGT\n", " ".repeat(70 << 20)).as_bytes()).unwrap();
    assert_least_budget_holds(&encoder.finish().unwrap());
}
