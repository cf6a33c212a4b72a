//! Jobs of one screen against lambda, whose results go to `out`.

use crate::project::Project;

pub const SPLIT: &str = "clean = 'c1.fq'\nclean2 = 'c2.fq'";

impl Project {
    pub fn screen_job(&self, samples: &str, keys: &str) -> &Self {
        let step = format!("[[steps]]\ncommand = 'screen'\nreference = 'lambda.fa.gz'\n{keys}");
        self.write("job.toml", format!("output = 'out'\n[samples]\n{samples}\n{step}\n"));
        self
    }

    /// The records of a FASTQ file.
    pub fn records(&self, name: &str) -> Vec<String> {
        self.text(name).split_inclusive('\n').collect::<Vec<_>>().chunks(4).map(<[&str]>::concat).collect()
    }

    /// A column of the job's table.
    pub fn column(&self, name: &str) -> Vec<String> {
        let table = self.text("out/summary.tsv");
        let at = table.lines().next().unwrap().split('\t').position(|heading| heading == name).unwrap();
        table.lines().skip(1).map(|row| row.split('\t').nth(at).unwrap().to_owned()).collect()
    }
}
