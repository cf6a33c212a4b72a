//! Where input comes from.

use std::fmt;
use std::fs::{self, File, Metadata};
use std::hash::{Hash, Hasher};
use std::io::{self, Read};
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use bytes::{Buf, Bytes};

use crate::error::{Error, Result};
use crate::util::lock;

/// A file, a pipe or bytes in memory. It is never sought, and only a regular file is opened twice.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) enum Source {
    StandardInput,
    Path(PathBuf),
    Memory { name: &'static str, bytes: Bytes },
    Reader(SharedReader),
}

/// A reader of the library's caller, which whoever opens it takes out. It equals only itself.
#[derive(Clone)]
pub(crate) struct SharedReader {
    name: String,
    reader: Arc<Mutex<Option<Box<dyn Read + Send>>>>,
}

impl PartialEq for SharedReader {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.reader, &other.reader)
    }
}

impl Eq for SharedReader {}

impl Hash for SharedReader {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.name.hash(hasher);
    }
}

impl fmt::Debug for SharedReader {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.name)
    }
}

impl Source {
    /// A path from the command line, where `-` is standard input.
    pub(crate) fn new(path: impl AsRef<Path>) -> Self {
        match path.as_ref() {
            dash if dash.as_os_str() == "-" => Self::StandardInput,
            path => Self::Path(path.to_path_buf()),
        }
    }

    pub(crate) fn of_reader(name: &str, reader: impl Read + Send + 'static) -> Self {
        Self::Reader(SharedReader {
            name: name.to_owned(),
            reader: Arc::new(Mutex::new(Some(Box::new(reader)))),
        })
    }

    /// Checks that all sources can be read, without opening any, since that would disturb a pipe.
    pub(crate) fn check_all(sources: &[Self]) -> Result<()> {
        let mut streams = Vec::new();
        for source in sources {
            let Some(status) = source.status().map_err(|error| Error::io(source, error))? else { continue };
            if status.is_dir() {
                return Err(Error::input(format_args!("{source}: this is a folder, not a file")));
            }
            if let Self::Path(path) = source {
                let readable = rustix::fs::access(path, rustix::fs::Access::READ_OK);
                readable.map_err(|error| Error::io(source, error.into()))?;
            }
            if !status.is_file() || *source == Self::StandardInput {
                if streams.contains(&(status.dev(), status.ino())) {
                    let message = format!("{source}: given twice, but a stream can be read only once");
                    return Err(Error::usage(message));
                }
                streams.push((status.dev(), status.ino()));
            }
        }
        Ok(())
    }

    /// What the file system knows of it; `None` if it is no file.
    pub(crate) fn status(&self) -> io::Result<Option<Metadata>> {
        match self {
            Self::StandardInput => standard_input()?.metadata().map(Some),
            Self::Path(path) => fs::metadata(path).map(Some),
            Self::Memory { .. } | Self::Reader(_) => Ok(None),
        }
    }

    pub(crate) fn path(&self) -> Option<&Path> {
        if let Self::Path(path) = self { Some(path) } else { None }
    }

    /// Whether it can be opened again, to look at its start.
    pub(crate) fn is_regular_file(&self) -> bool {
        self.path().is_some_and(|path| {
            path.is_file() && !path.starts_with("/dev/stdin") && !path.starts_with("/dev/fd")
        })
    }

    /// Its size as stored, unless it is a stream.
    pub(crate) fn size(&self) -> Option<usize> {
        match self {
            Self::Memory { bytes, .. } => Some(bytes.len()),
            _ => self.status().ok()?.filter(Metadata::is_file).map(|status| status.len() as usize),
        }
    }

    /// Its name as a label: see [`label_of`].
    pub(crate) fn label(&self) -> String {
        match self {
            Self::StandardInput => "stdin".to_owned(),
            Self::Path(path) => label_of(path),
            Self::Memory { name, .. } => (*name).to_owned(),
            Self::Reader(shared) => shared.name.clone(),
        }
    }

    pub(crate) fn open(&self) -> io::Result<Box<dyn Read + Send>> {
        let file = match self {
            Self::StandardInput => standard_input()?,
            Self::Path(path) => File::open(path)?,
            Self::Memory { bytes, .. } => return Ok(Box::new(bytes.clone().reader())),
            Self::Reader(shared) => {
                return lock(&shared.reader).take().ok_or(io::ErrorKind::BrokenPipe.into());
            }
        };
        crate::sys::file::widen_pipe(&file);
        Ok(Box::new(file))
    }
}

fn standard_input() -> io::Result<File> {
    io::stdin().as_fd().try_clone_to_owned().map(File::from)
}

impl fmt::Display for Source {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::StandardInput => formatter.write_str("standard input"),
            Self::Path(path) => path.display().fmt(formatter),
            Self::Memory { name, .. } => formatter.write_str(name),
            Self::Reader(shared) => formatter.write_str(&shared.name),
        }
    }
}

pub(super) const COMPRESSION: &[&str] = &["gz", "bgz", "bgzf", "zst", "zstd", "bz2", "xz"];
pub(super) const SEQUENCES: &[&str] =
    &["fa", "fasta", "fna", "ffn", "faa", "fas", "fsa", "mfa", "fq", "fastq", "bam", "ubam"];

/// A file's name without its folder, one compression suffix and one sequence or index suffix.
pub(crate) fn label_of(path: &Path) -> String {
    let name = path.file_name().unwrap_or(path.as_os_str()).to_string_lossy();
    let mut label = &*name;
    for suffixes in [COMPRESSION, &[SEQUENCES, &["sfx"]].concat()] {
        if let Some((stem, suffix)) = label.rsplit_once('.')
            && !stem.is_empty()
            && suffixes.iter().any(|known| suffix.eq_ignore_ascii_case(known))
        {
            label = stem;
        }
    }
    label.replace(char::is_control, "_")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_label_loses_one_suffix_of_each_kind() {
        for (path, label) in [
            ("a/hg38.fa.gz", "hg38"),
            ("H.sapiens.fa", "H.sapiens"),
            ("x.fa.sfx", "x.fa"),
            ("v1.2", "v1.2"),
            (".fa", ".fa"),
        ] {
            assert_eq!(label_of(Path::new(path)), label);
        }
    }
}
