//! Placeholders in the names of the matched reads' files, and the checks on labels that become parts of such names.

use std::collections::HashMap;
use std::ffi::OsString;
use std::fmt;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::output::summary::AMBIGUOUS;

/// What stands for a label in a path.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Placeholder {
    Reference,
    Taxon,
}

impl fmt::Display for Placeholder {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.text())
    }
}

impl Placeholder {
    pub(crate) fn text(self) -> &'static str {
        ["{reference}", "{taxon}"][self as usize]
    }

    fn find(self, bytes: &[u8]) -> Option<usize> {
        memchr::memmem::find(bytes, self.text().as_bytes())
    }

    pub(crate) fn is_in(self, path: &Path) -> bool {
        self.find(path.as_os_str().as_bytes()).is_some()
    }

    /// A path for each of `labels`, and after references one for the ambiguous reads. Without the placeholder, only
    /// `path` itself.
    pub(crate) fn paths<'a>(self, path: &Path, labels: impl Iterator<Item = &'a str>) -> Vec<PathBuf> {
        let filled = |label: &str| {
            let label = if self == Self::Taxon { as_file_name(label) } else { label.to_owned() };
            let (mut rest, mut filled) = (path.as_os_str().as_bytes(), Vec::new());
            while let Some(at) = self.find(rest) {
                filled.extend([&rest[..at], label.as_bytes()].concat());
                rest = &rest[at + self.text().len()..];
            }
            filled.extend(rest);
            PathBuf::from(OsString::from_vec(filled))
        };
        match self.is_in(path) {
            true => labels.chain((self == Self::Reference).then_some(AMBIGUOUS)).map(filled).collect(),
            false => vec![path.to_owned()],
        }
    }
}

/// A taxon's name, with an underscore for all that could mean something to a file system or a shell.
fn as_file_name(taxon: &str) -> String {
    let is_plain = |at: usize, it: char| it.is_alphanumeric() || at > 0 && it == '-';
    taxon.trim().char_indices().map(|(at, it)| if is_plain(at, it) { it } else { '_' }).collect()
}

/// Refuses a label that would lead to another folder, or to the file of other reads.
pub(super) fn check_as_file_names<'a>(labels: impl Iterator<Item = &'a str>) -> Result<()> {
    let mut earlier = HashMap::new();
    for label in labels {
        let cause = match earlier.insert(label.to_lowercase(), label) {
            _ if label.contains(['/', '\\']) => "it holds a slash".to_owned(),
            _ if label.starts_with('.') => "it starts with a dot".to_owned(),
            _ if label == "-" => "it stands for standard output".to_owned(),
            _ if label.to_lowercase() == AMBIGUOUS => {
                "that file is for the reads that two references cover equally".to_owned()
            }
            Some(other) => format!("it differs from '{other}' only in case"),
            None => continue,
        };
        return Err(Error::usage(format_args!(
            "the label '{label}' cannot take the place of {{reference}} in a file's name: {cause}; give the reference another"
        )));
    }
    Ok(())
}

/// Refuses a `sorted` path that some file systems would take for another output's. While neither file
/// exists, the file system cannot be asked.
pub(super) fn check_case(sorted: &[PathBuf], others: &[&PathBuf]) -> Result<()> {
    let absolute = |path: &Path| std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let folded = |path: &Path| absolute(path).to_string_lossy().to_lowercase();
    let mut earlier = HashMap::<_, _>::from_iter(others.iter().map(|&path| (folded(path), path)));
    for path in sorted {
        if let Some(other) = earlier.insert(folded(path), path).filter(|it| absolute(it) != absolute(path)) {
            return Err(Error::usage(format_args!(
                "{} and {}: these outputs differ only in case, which makes them one file on some systems",
                other.display(),
                path.display()
            )));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_placeholder_is_filled_and_labels_stay_text() {
        let paths =
            |path: &str| Placeholder::Reference.paths(path.as_ref(), ["a", "{reference}"].into_iter());
        assert_eq!(
            paths("{reference}/{reference}.fq"),
            ["a/a.fq", "{reference}/{reference}.fq", "ambiguous/ambiguous.fq"].map(PathBuf::from)
        );
        assert_eq!(paths("{references}.fq"), [PathBuf::from("{references}.fq")]);
    }

    #[test]
    fn a_taxon_stays_one_plain_word_of_a_name() {
        let paths =
            Placeholder::Taxon.paths("{taxon}.fq".as_ref(), ["562", "../A/PR-8 <b>", "-"].into_iter());
        assert_eq!(paths, ["562.fq", "___A_PR-8__b_.fq", "_.fq"].map(PathBuf::from));
    }
}
