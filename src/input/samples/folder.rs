//! The sequence files of a folder.

use std::cmp::Ordering;
use std::io;
use std::path::{Path, PathBuf};

use crate::input::source::{COMPRESSION, SEQUENCES};

/// Whether a name is that of FASTA, FASTQ or BAM, compressed or not, and is not hidden.
pub(crate) fn is_sequence_file(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let mut suffixes = name.rsplit('.').take(name.matches('.').count());
    let content = suffixes.find(|suffix| !COMPRESSION.contains(suffix));
    !is_hidden(path) && content.is_some_and(|suffix| SEQUENCES.contains(&suffix))
}

pub(super) fn is_hidden(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
}

/// All that a folder holds, in natural order.
pub(super) fn entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut entries =
        std::fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    entries.sort_by(|one, other| natural_order(one, other));
    Ok(entries)
}

#[derive(Default)]
pub(crate) struct Listing {
    /// The sequence files. A dangling link counts, so that its reads cannot vanish without an error.
    pub(crate) files: Vec<PathBuf>,
    /// All other files and folders.
    pub(crate) skipped: Vec<PathBuf>,
}

impl Listing {
    pub(crate) fn of(folder: &Path) -> io::Result<Self> {
        let (files, skipped) =
            entries(folder)?.into_iter().partition(|entry| is_sequence_file(entry) && !entry.is_dir());
        Ok(Self { files, skipped })
    }
}

/// Compares runs of digits as numbers, so that `_2` comes before `_10`.
pub(crate) fn natural_order(one: &Path, other: &Path) -> Ordering {
    fn words(path: &Path) -> impl Iterator<Item = (u8, usize, &[u8])> {
        let runs =
            path.as_os_str().as_encoded_bytes().chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit());
        runs.map(|run| match run[0].is_ascii_digit() {
            true => {
                let digits = &run[run.iter().take_while(|&&digit| digit == b'0').count()..];
                (b'0', digits.len(), digits)
            }
            false => (run[0], 0, run),
        })
    }
    words(one).cmp(words(other)).then_with(|| one.cmp(other))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_ordered_by_value() {
        let ordered =
            ["a_0.fq", "a_02.fq", "a_2.fq", "a_10.fq", "a_10b.fq", "a_99999999999999999999999.fq", "b_1.fq"];
        for (one, other) in ordered.iter().zip(&ordered[1..]) {
            assert_eq!(natural_order(one.as_ref(), other.as_ref()), Ordering::Less, "{one} {other}");
        }
    }

    #[test]
    fn sequence_files_are_told_by_their_suffixes() {
        assert!(
            ["a.fq", "a.FASTQ.gz", "a.b.bam", "a.fa.gz.gz"]
                .iter()
                .all(|name| is_sequence_file(name.as_ref()))
        );
        for name in ["fq", ".a.fq", "a.fq.md5", "a.bam.bai", "a.txt.gz", "a.gz", "a.sfx"] {
            assert!(!is_sequence_file(name.as_ref()), "{name}");
        }
    }
}
