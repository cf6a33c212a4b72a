//! The analyses stay within `--memory` however many threads they are given.

use crate::sequences::dna;
use crate::site::Site;
use crate::usage::watched;

const BUDGET_MIB: usize = 80;

/// Runs each command at 1, 8 and 64 threads, and asserts its peak, its summary and one output for all.
fn assert_within_budget(site: &Site, commands: &[&str]) {
    for command in commands {
        let outputs = [1, 8, 64].map(|threads| {
            let line = format!("{command} -o out -t {threads} -m {BUDGET_MIB}M");
            let (run, peak) = watched(site, &line);
            run.says(0, &[if threads == 1 { "threads: 1 (--threads)" } else { "(all that fit the memory)" }]);
            assert!(peak.mib() < BUDGET_MIB, "{line}: {} MiB", peak.mib());
            site.bytes("out")
        });
        assert!(outputs.iter().all(|output| *output == outputs[0]), "{command}");
    }
}

/// Between strangers nearly every position starts a match, and threads share a query as long as these.
#[test]
fn the_heuristic_holds_few_matches_at_once() {
    let site = Site::new();
    site.write("long.fa", format!(">a\n{}\n>b\n{}\n", dna(1, 1_200_000), dna(2, 600_000)));
    assert_within_budget(&site, &["distance --heuristic long.fa"]);
}

#[test]
fn every_analysis_takes_only_the_threads_that_fit() {
    let site = Site::new();
    let members = |len| String::from_iter((0..3).map(|seed| format!(">m{seed}\n{}\n", dna(seed, len))));
    site.write("short.fa", members(5000)).write("long.fa", members(50_000));
    assert_within_budget(
        &site,
        &[
            "distance --method table short.fa",
            "distance --method search short.fa",
            "distance --method recursive -k 0 long.fa",
            "common long.fa",
            "common long.fa short.fa",
            "overlaps -l 5 long.fa",
            "repeats -l 12 -x long.fa",
            "repeats -l 12 --kind pairs -x long.fa",
            "graph --json short.fa",
            "dump -x long.fa",
        ],
    );
}
