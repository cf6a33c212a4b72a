//! A scratch folder with the demo's data, in which `sufflow` is run.

use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::Command;

pub struct Project(tempfile::TempDir);

impl Project {
    /// Holds `lambda.fa.gz`, and 1,500 pairs in `r1.fq.gz` and `r2.fq.gz` of which about 30% are lambda.
    pub fn new() -> Self {
        let project = Self(tempfile::tempdir().unwrap());
        let demo = Path::new(env!("CARGO_MANIFEST_DIR")).join("pipelines/demo");
        for (from, to) in [
            ("lambda.fa.gz", "lambda.fa.gz"),
            ("samples/infected_R1.fq.gz", "r1.fq.gz"),
            ("samples/infected_R2.fq.gz", "r2.fq.gz"),
        ] {
            project.write(to, fs::read(demo.join(from)).unwrap());
        }
        project
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// A file's content, decompressed.
    pub fn plain(&self, name: &str) -> Vec<u8> {
        let (bytes, mut plain) = (self.bytes(name), Vec::new());
        match bytes[..] {
            [0x1f, 0x8b, ..] => {
                _ = flate2::read::MultiGzDecoder::new(&bytes[..]).read_to_end(&mut plain).unwrap()
            }
            [0x28, 0xb5, ..] => plain = zstd::decode_all(&bytes[..]).unwrap(),
            _ => plain = bytes,
        }
        plain
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.plain(name)).unwrap()
    }

    /// A text's lines in order of their own, without the command line of a SAM header.
    pub fn sorted(&self, name: &str) -> Vec<String> {
        let text = self.text(name);
        let mut lines: Vec<String> =
            text.lines().filter(|line| !line.starts_with("@PG")).map(Into::into).collect();
        lines.sort();
        lines
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_sufflow"));
        command.args(line.split_whitespace()).current_dir(self.0.path());
        command
    }

    /// Runs a command that must end with `status`, and returns all that it printed.
    #[track_caller]
    pub fn run(&self, status: i32, line: &str) -> String {
        let output = self.command(line).output().unwrap();
        let printed = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        assert_eq!(output.status.code(), Some(status), "{line}\n{printed}");
        printed
    }

    /// Likewise, and it must print each of `phrases`.
    #[track_caller]
    pub fn says(&self, status: i32, line: &str, phrases: &[&str]) {
        let printed = self.run(status, line);
        for phrase in phrases {
            assert!(printed.contains(phrase), "{line}: no '{phrase}' in\n{printed}");
        }
    }
}
