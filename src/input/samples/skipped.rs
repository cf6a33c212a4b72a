//! The reads among what a folder holds beside its sequence files. They are left out, but not in silence.

use std::collections::{BTreeMap, HashSet};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::folder::{entries, is_hidden, is_sequence_file};
use crate::input::parsing::preview::{Preview, first_bytes};
use crate::input::source::{COMPRESSION, SEQUENCES};
use crate::input::{Source, Syntax};
use crate::util::quoting::shown;

/// Suffixes of archives, and of compression that is not read.
const PACKED: &[&str] = &["zip", "tar", "tgz", "7z", "rar", "lz4", "z", "ora", "spring", "genozip", "dsrc"];
/// The most files that are opened in one subfolder, which can be a vast tree. Others go by their names.
const MOST_OPENED: usize = 1000;

/// Why reads are left out.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Obstacle {
    SamOrCram,
    Sra,
    Packed,
    Misnamed,
    Subfolder,
}

impl Obstacle {
    fn explain(self, syntax: Syntax) -> &'static str {
        match self {
            Self::SamOrCram => "SAM and CRAM are not read; make BAM with `samtools view -b`",
            Self::Sra => "SRA archives are not read; make FASTQ with `fasterq-dump`",
            Self::Packed => "archives and this kind of compression are not read; unpack the reads",
            Self::Misnamed => {
                "only files named as FASTA, FASTQ or BAM are taken; to have these reads too, give them such a name"
            }
            Self::Subfolder => syntax.choose(
                "folders within a folder are not read; to have their reads too, give each as READS",
                "folders within a folder are not read; to have their reads too, name them in 'files' or in the sheet",
            ),
        }
    }
}

/// Looks for reads that nothing accounts for.
pub(super) struct ReadSearch {
    /// By device and inode: the files that are read, and the folders that hold no input.
    accounted: HashSet<(u64, u64)>,
    /// Beside FASTQ or BAM, an assembly is a reference or a result.
    wants_assemblies: bool,
}

impl ReadSearch {
    pub(crate) fn new<'a>(accounted: impl Iterator<Item = &'a Path>, wants_assemblies: bool) -> Self {
        Self { accounted: accounted.filter_map(identity).collect(), wants_assemblies }
    }

    /// Warnings that name each of the `skipped` files and folders that has reads.
    pub(crate) fn warnings(&self, skipped: &[PathBuf], syntax: Syntax) -> Vec<String> {
        let mut named = BTreeMap::<Obstacle, Vec<String>>::new();
        for path in skipped {
            if let Some(obstacle) = self.obstacle(path, &mut HashSet::new()) {
                named.entry(obstacle).or_default().push(shown(path));
            }
        }
        let warning = |(obstacle, paths): (Obstacle, Vec<String>)| {
            format!("{}: left out, as {}", paths.join(", "), obstacle.explain(syntax))
        };
        named.into_iter().map(warning).collect()
    }

    /// `None` if it has no reads. What has been `seen` is passed over, as links can lead in a circle.
    fn obstacle(&self, path: &Path, seen: &mut HashSet<(u64, u64)>) -> Option<Obstacle> {
        let identity = identity(path)?;
        if is_hidden(path) || self.accounted.contains(&identity) || !seen.insert(identity) {
            return None;
        }
        if path.is_dir() {
            // One that cannot be listed may have reads, unless it is the one at the root of every disk.
            let has_reads = entries(path).map_or(!path.ends_with("lost+found"), |entries| {
                entries.iter().any(|entry| self.obstacle(entry, seen).is_some())
            });
            return has_reads.then_some(Obstacle::Subfolder);
        }
        let may_open = seen.len() <= MOST_OPENED || is_sequence_file(path);
        by_name(path).or_else(|| may_open.then(|| self.by_content(path))?)
    }

    fn by_content(&self, path: &Path) -> Option<Obstacle> {
        let source = Source::Path(path.into());
        let start = first_bytes(&source)?;
        let has_reads = || {
            let preview = Preview::of(&source);
            // A log or a report can start with `>` too.
            let is_sequence = preview.starts_with_bases() || is_sequence_file(path) && !preview.is_empty();
            is_sequence && (self.wants_assemblies || !preview.is_assembly())
        };
        match start[..] {
            [b'C', b'R', b'A', b'M', 1..=4, ..] => Some(Obstacle::SamOrCram),
            _ if start.starts_with(b"NCBI.sra") => Some(Obstacle::Sra),
            _ if has_alignment(&start) => Some(Obstacle::SamOrCram),
            _ if members(&start).any(|name| is_sequence_file(&name)) => Some(Obstacle::Packed),
            _ => has_reads().then_some(Obstacle::Misnamed),
        }
    }
}

fn identity(path: &Path) -> Option<(u64, u64)> {
    path.metadata().ok().map(|status| (status.dev(), status.ino()))
}

fn by_name(path: &Path) -> Option<Obstacle> {
    let name = path.file_name()?.to_string_lossy().to_lowercase();
    let suffixes = name.split('.').skip(1).filter(|suffix| !COMPRESSION.contains(suffix));
    match Vec::from_iter(suffixes)[..] {
        [.., "sam" | "cram"] => Some(Obstacle::SamOrCram),
        [.., "sra"] => Some(Obstacle::Sra),
        [.., content, last] if SEQUENCES.contains(&content) && PACKED.contains(&last) => {
            Some(Obstacle::Packed)
        }
        _ => None,
    }
}

/// Whether the first line after any SAM header has a flag, a position, a quality and bases where SAM has them.
fn has_alignment(text: &[u8]) -> bool {
    let line = text.split(|&byte| byte == b'\n').find(|line| !line.starts_with(b"@")).unwrap_or_default();
    let fields = Vec::from_iter(line.split(|&byte| byte == b'\t'));
    let has = |at: usize, test: fn(&u8) -> bool| {
        fields.get(at).is_some_and(|field| !field.is_empty() && field.iter().all(test))
    };
    [1, 3, 4].into_iter().all(|at| has(at, u8::is_ascii_digit)) && has(9, |base| b"ACGTN".contains(base))
}

/// The names of the files that begin within the `start` of a tar or zip archive.
fn members(start: &[u8]) -> impl Iterator<Item = PathBuf> {
    let headers = start.chunks_exact(512).filter(|block| block[257..].starts_with(b"ustar"));
    let of_tar = headers.filter_map(|header| header[..100].split(|&byte| byte == 0).next());
    let of_zip = memchr::memmem::find_iter(start, b"PK\x03\x04").filter_map(|at| {
        let len = u16::from_le_bytes(*start.get(at + 26..)?.first_chunk()?);
        start.get(at + 30..at + 30 + usize::from(len))
    });
    of_tar.chain(of_zip).map(|name| String::from_utf8_lossy(name).into_owned().into())
}

#[cfg(test)]
mod tests {
    use super::*;

    const READ: &str = "@r\nACGTACGTAC\n+\nIIIIIIIIII\n";

    /// What keeps the reads of `file` out of a folder's sample.
    fn obstacle(file: &str, content: &str) -> Option<Obstacle> {
        let folder = tempfile::tempdir().unwrap();
        let (path, entry) = (folder.path().join(file), folder.path().join(file.split('/').next().unwrap()));
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::os::unix::fs::symlink(&entry, path.with_file_name("circle")).unwrap();
        std::fs::write(&path, content).unwrap();
        ReadSearch::new([].into_iter(), false).obstacle(&entry, &mut HashSet::new())
    }

    #[test]
    fn reads_are_found_by_name_or_by_content() {
        let tar = format!("{:\0<257}{:\0<255}", "run/a.fq.gz", "ustar");
        let zip = format!("{:\0<26}\x04\0\0\0a.fq", "PK\x03\x04");
        for (file, content, expected) in [
            ("a.SAM.gz", "", Obstacle::SamOrCram),
            ("a.out", "@HD\tVN:1.6\nr\t4\t*\t0\t0\t*\t*\t0\t0\tACGT\tIIII\n", Obstacle::SamOrCram),
            ("a", "CRAM\x03\0", Obstacle::SamOrCram),
            ("SRR1", "NCBI.sra", Obstacle::Sra),
            ("a.fastq.ora", "", Obstacle::Packed),
            ("run.tar", &tar, Obstacle::Packed),
            ("run.zip", &zip, Obstacle::Packed),
            ("s_1_sequence.txt", READ, Obstacle::Misnamed),
            ("a.fq.part", READ, Obstacle::Misnamed),
            ("more/deeper/a.fq", READ, Obstacle::Subfolder),
            ("more/a.cram", "", Obstacle::Subfolder),
        ] {
            assert_eq!(obstacle(file, content), Some(expected), "{file}");
        }
    }

    #[test]
    fn checksums_logs_and_reports_are_no_reads() {
        for (file, content) in [
            ("a.fq.gz.md5", "d41d8cd98f00b204e9800998ecf8427e  a.fq.gz\n"),
            ("a.cram.crai", "0\t1\t2\t3\t4\t5\n"),
            ("a_fastqc.zip", &format!("{:\0<26}\x09\0\0\0a_fastqc/", "PK\x03\x04")),
            ("trim.log", ">>> Now trimming a.fq <<<\nDone\n"),
            ("CRAM.txt", "CRAM files follow\n"),
            ("genome.dict", "@HD\tVN:1.6\n@SQ\tSN:c\tLN:9\n"),
            ("summary.txt", &"1\t".repeat(20)),
            ("logs/run.log", "started\n"),
            ("empty/a.fq", ""),
            ("assembly/a.fa", ">contig_1\nACGT\n"),
            (".a.fq.Xy12", READ),
        ] {
            assert_eq!(obstacle(file, content), None, "{file}");
        }
    }
}
