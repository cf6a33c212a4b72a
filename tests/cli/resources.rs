//! Where threads and memory come from.

use crate::sequences::dna;
use crate::site::Site;

#[test]
fn the_summary_says_where_each_limit_came_from() {
    let site = Site::new();
    let slurm = "SLURM_CPUS_PER_TASK=1 SLURM_MEM_PER_CPU=100 sufflow find -x ref.fa reads.fq";
    site.shell(slurm).says(0, &["threads: 1 (SLURM_CPUS_PER_TASK); memory: 100M (SLURM_MEM_PER_CPU)"]);
    site.shell(&format!("{slurm} -t 3 -m 1.5G"))
        .says(0, &["threads: 3 (--threads); memory: 1536M (--memory)"]);
    assert_eq!(site.shell(&format!("{slurm} -q")).log, "");
    site.refuses("find -x ref.fa reads.fq -t 0", 2, &["--threads"]);
    site.refuses("find -x ref.fa reads.fq -m lots", 2, &["128M or 2G"]);
}

#[test]
fn an_index_larger_than_the_allowance_gets_a_warning_with_advice() {
    let site = Site::new();
    site.write("big.fa", format!(">a\n{}\n", dna(1, 300_000))).run("index big.fa -o big.sfx").ok();
    let run = site.run("find -q --count -m 1M -x big.sfx reads.fq");
    let run = run.says(0, &["warning: big.sfx", "more than the 1M of memory allowed (--memory)", "ask for"]);
    assert!(run.output.starts_with(b"query\thits\nr0\t1\n"));
}
