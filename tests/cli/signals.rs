//! Being told to stop.

use std::io::Write;
use std::os::unix::process::ExitStatusExt;

use rustix::process::Signal;

use crate::site::{Site, wait_until};

#[test]
fn a_signal_stops_a_blocked_run_and_removes_its_temporary_files() {
    let site = Site::new();
    for signal in [Signal::INT, Signal::TERM] {
        let mut running = site.start("screen -x ref.fa - --matched m.fq.gz --calls calls.tsv");
        let mut input = running.child.stdin.take().unwrap();
        input.write_all(&site.bytes("reads.fq")).unwrap();
        wait_until(|| site.listing().len() == 4);
        running.signal(signal);
        assert_eq!(running.finish().status.signal(), Some(signal.as_raw()));
        assert_eq!(site.listing(), ["reads.fq", "ref.fa"]);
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
