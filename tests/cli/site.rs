//! A scratch folder, and running the command in it.

use std::fs;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process, kill_process_group};

use crate::sequences::{fasta, fastq, genome, reads};

const PROGRAM: &str = env!("CARGO_BIN_EXE_sufflow");
/// How the variables start that limit a run.
const SCHEDULERS: [&str; 5] = ["SLURM_", "NSLOTS", "NCPUS", "PBS_", "LSB_"];
/// Anything that takes longer has hung.
const PATIENCE: Duration = Duration::from_secs(120);

pub struct Site(tempfile::TempDir);

impl Site {
    /// A folder with `ref.fa` and `reads.fq`, which hold [`genome`] and 200 of its [`reads`].
    pub fn new() -> Self {
        let site = Self(tempfile::tempdir().unwrap());
        site.write("ref.fa", fasta(&genome())).write("reads.fq", fastq(&reads(200)));
        site
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
        self
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).unwrap()
    }

    pub fn has(&self, name: &str) -> bool {
        self.path(name).exists()
    }

    /// The names in the folder, hidden ones too.
    pub fn listing(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Starts the command with arguments that spaces separate.
    pub fn start(&self, arguments: &str) -> Running {
        self.spawn(Command::new(PROGRAM).args(arguments.split(' ')), arguments)
    }

    pub fn run(&self, arguments: &str) -> Outcome {
        self.start(arguments).finish()
    }

    /// Runs a bash script in which `sufflow` is the command.
    pub fn shell(&self, script: &str) -> Outcome {
        let whole = format!("set -eo pipefail; sufflow() {{ \"$0\" \"$@\"; }}; {script}");
        self.spawn(Command::new("bash").args(["-c", &whole, PROGRAM]), script).finish()
    }

    /// Asserts that the command fails with `status`, says all `words` and leaves no file behind.
    #[track_caller]
    pub fn refuses(&self, arguments: &str, status: i32, words: &[&str]) {
        let before = self.listing();
        self.run(arguments).says(status, words);
        assert_eq!(self.listing(), before, "{arguments}");
    }

    fn spawn(&self, command: &mut Command, what: &str) -> Running {
        for (name, _) in std::env::vars_os().filter(|(name, _)| {
            SCHEDULERS.iter().any(|it| name.as_encoded_bytes().starts_with(it.as_bytes()))
        }) {
            command.env_remove(name);
        }
        command.current_dir(&self.0).process_group(0).env("RUST_BACKTRACE", "0");
        let child =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        Running { child, what: what.to_owned() }
    }
}

pub struct Running {
    pub child: Child,
    what: String,
}

impl Running {
    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    pub fn has_ended(&mut self) -> bool {
        self.child.try_wait().unwrap().is_some()
    }

    /// Closes its input and waits for it.
    pub fn finish(self) -> Outcome {
        let Self { child, what } = self;
        let (group, (sender, ended)) = (Pid::from_child(&child), mpsc::channel());
        std::thread::spawn(move || sender.send(child.wait_with_output().unwrap()));
        let Ok(output) = ended.recv_timeout(PATIENCE) else {
            kill_process_group(group, Signal::KILL).unwrap();
            panic!("{what}: hung");
        };
        let log = String::from_utf8_lossy(&output.stderr).into_owned();
        Outcome { what, status: output.status, output: output.stdout, log }
    }
}

pub struct Outcome {
    what: String,
    pub status: ExitStatus,
    pub output: Vec<u8>,
    pub log: String,
}

impl Outcome {
    /// Asserts the exit status, and that standard error has all `words` and no panic.
    #[track_caller]
    pub fn says(self, status: i32, words: &[&str]) -> Self {
        let said = words.iter().all(|word| self.log.contains(word)) && !self.log.contains("panicked");
        let Self { what, status: actual, log, .. } = &self;
        assert!(
            actual.code() == Some(status) && said,
            "{what}: expected {status} and {words:?}, got {actual}: {log}"
        );
        self
    }

    /// Asserts one warning with `words`, which then no longer stands in the way of [`ok`](Self::ok).
    #[track_caller]
    pub fn warns(mut self, words: &str) -> Self {
        let is_it = |line: &&str| line.contains("warning") && line.contains(words);
        assert_eq!(self.log.lines().filter(is_it).count(), 1, "{}: {words}: {}", self.what, self.log);
        self.log = self.log.lines().filter(|line| !is_it(line)).collect::<Vec<_>>().join("\n");
        self
    }

    /// For a test of something else, whose reads may be too short to match.
    pub fn despite_short_reads(self) -> Self {
        if self.log.contains("too short to be tested") { self.warns("too short to be tested") } else { self }
    }

    /// Standard output, of a run that succeeded without a warning.
    #[track_caller]
    pub fn ok(self) -> String {
        assert!(!self.log.contains("warning"), "{}: {}", self.what, self.log);
        String::from_utf8(self.says(0, &[]).output).unwrap()
    }

    /// The lines of [`ok`](Self::ok), with spaces for tabs.
    #[track_caller]
    pub fn lines(self) -> Vec<String> {
        lines(&self.ok())
    }
}

/// The lines of a text, with spaces for tabs.
pub fn lines(text: &str) -> Vec<String> {
    text.lines().map(|line| line.replace('\t', " ")).collect()
}

#[track_caller]
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let started = Instant::now();
    while !condition() {
        assert!(started.elapsed() < PATIENCE, "waited in vain");
        std::thread::sleep(Duration::from_millis(1));
    }
}
