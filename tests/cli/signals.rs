//! Being told to stop.

use std::io::Write;
use std::os::unix::process::ExitStatusExt;
use std::sync::Arc;

use rustix::process::Signal;

use crate::sequences::{dna, fasta, record};
use crate::site::{Site, wait_until};

#[test]
fn a_signal_stops_a_blocked_run_and_removes_its_temporary_files() {
    let site = Site::new();
    for signal in [Signal::INT, Signal::TERM, Signal::HUP, Signal::USR1, Signal::USR2, Signal::QUIT] {
        // These tests may have inherited it as ignored. A handler of theirs is reset in the child.
        signal_hook::flag::register_conditional_default(signal.as_raw(), Arc::new(true.into())).unwrap();
        let mut running = site.start("screen -x ref.fa - --matched m.fq.gz --calls calls.tsv");
        let mut input = running.child.stdin.take().unwrap();
        input.write_all(&site.bytes("reads.fq")).unwrap();
        wait_until(|| site.listing().len() == 4);
        running.signal(signal);
        assert_eq!(running.finish().status.signal(), Some(signal.as_raw()));
        let left = site.listing().into_iter().filter(|name| !name.starts_with("core"));
        assert_eq!(Vec::from_iter(left), ["reads.fq", "ref.fa"]);
    }
}

#[test]
fn a_killed_run_leaves_nothing_under_a_final_name() {
    let site = Site::new();
    let running = site.start("find -x ref.fa - -o out.tsv");
    wait_until(|| site.listing().len() == 3);
    running.signal(Signal::KILL);
    running.finish();
    assert!(!site.has("out.tsv"));
}

#[test]
fn a_hangup_is_ignored_under_nohup() {
    let site = Site::new();
    let script = r#"mkfifo in; nohup "$0" find -x ref.fa in -o out.tsv & exec 3>in; kill -HUP $!
        sleep 0.1; cat reads.fq >&3; exec 3>&-; wait $!"#;
    site.shell(script).says(0, &["200 reads"]);
}

#[test]
fn an_interrupt_that_the_parent_ignores_stays_ignored() {
    let site = Site::new();
    let script = r#"mkfifo in; trap '' INT; "$0" find -x ref.fa in -o out.tsv & exec 3>in; kill -INT $!
        sleep 0.1; cat reads.fq >&3; exec 3>&-; wait $!"#;
    site.shell(script).says(0, &["200 reads"]);
}

#[test]
#[cfg(target_os = "linux")]
fn as_process_1_it_exits_with_the_status_of_the_signal() {
    let site = Site::new();
    if !site.shell("unshare -r -f -p true").status.success() {
        return eprintln!("skipped: this system allows no process namespace");
    }
    let script = r#"mkfifo in; unshare -r -f -p "$0" find -x ref.fa in -o out.tsv & exec 3>in
        kill -TERM $(cat /proc/$!/task/$!/children 2>/dev/null || pgrep -P $!); wait $!"#;
    site.shell(script).says(143, &[]);
    assert_eq!(site.listing(), ["in", "reads.fq", "ref.fa"]);
}

#[test]
fn an_index_that_is_cut_short_while_in_use_is_an_error() {
    let site = Site::new();
    let script = "sufflow index -q ref.fa -o x.sfx; mkfifo in; sufflow find -x x.sfx in -o out.tsv &
        exec 3>in; : >x.sfx; cat reads.fq >&3; exec 3>&-; wait $!";
    site.shell(script).says(1, &["the index was cut short"]);
    assert_eq!(site.listing(), ["in", "reads.fq", "ref.fa", "x.sfx"]);
}

#[test]
#[cfg(target_os = "linux")]
fn memory_that_the_system_refuses_is_status_3() {
    let site = Site::new();
    let script =
        "ulimit -d 150000; sufflow ms -t 1 -x ref.fa <(echo '>endless'; tr '\\0' A </dev/zero) -o out.tsv";
    site.shell(script).says(3, &["refused more memory"]);
    assert_eq!(site.listing(), ["reads.fq", "ref.fa"]);
}

#[test]
#[cfg(target_os = "linux")]
fn so_is_any_allocation_that_index_is_refused() {
    let site = Site::new();
    site.write("big.fa", fasta(&[record("a", dna(1, 1_500_000))]));
    let statuses = Vec::from_iter((8..40).step_by(2).map(|mebibytes| {
        let limit = mebibytes << 10;
        let run = site
            .shell(&format!("ulimit -d {limit}; RUST_BACKTRACE=1 sufflow index -t 1 big.fa -o {limit}.sfx"));
        assert!(
            matches!(run.status.code(), Some(0 | 3)) && !run.log.contains("panicked"),
            "{limit}: {}",
            run.log
        );
        run.status.code().unwrap()
    }));
    assert!(statuses.contains(&0) && statuses.contains(&3), "{statuses:?}");
}
