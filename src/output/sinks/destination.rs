//! What an output path means.

use std::fmt;
use std::fs::{self, File, Metadata};
use std::io;
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use super::compress::Compression;
use crate::input::SequenceFormat;
use crate::util::log::warn;
use crate::util::temporary::{folder_of, follow_links, links};

/// Standard output or a path.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Destination {
    StandardOutput,
    Path(PathBuf),
}

/// Equal for two paths that lead to one file.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(super) enum Identity {
    Existing { device: u64, inode: u64 },
    New(PathBuf),
}

impl Identity {
    /// `None` for a device or a socket, which can be read and written by many without harm.
    pub(crate) fn of(status: &Metadata) -> Option<Self> {
        (status.is_file() || status.file_type().is_fifo())
            .then(|| Self::Existing { device: status.dev(), inode: status.ino() })
    }
}

fn names_standard_output(path: &Path) -> bool {
    ["/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"].iter().any(|name| path.as_os_str() == *name)
}

impl Destination {
    /// A path from the command line, where `-` is standard output.
    pub(crate) fn new(path: impl AsRef<Path>) -> Self {
        match path.as_ref() {
            path if path.as_os_str() == "-" || names_standard_output(path) => Self::StandardOutput,
            path => Self::Path(path.to_path_buf()),
        }
    }

    /// Also through a link, whose own name then says what is written.
    pub(crate) fn is_standard_output(&self) -> bool {
        match self {
            Self::StandardOutput => true,
            Self::Path(path) => links(path).any(|link| names_standard_output(&link)),
        }
    }

    /// Whether another program has to take what is written.
    pub(super) fn is_pipe(&self) -> bool {
        let status = match self {
            Self::StandardOutput => self.open().and_then(|file| file.metadata()),
            Self::Path(path) => fs::metadata(path),
        };
        status.is_ok_and(|status| status.file_type().is_fifo() || status.file_type().is_socket())
    }

    /// The compression that the extension asks for.
    pub(super) fn compression(&self) -> Result<Option<Compression>, &'static str> {
        match self.extensions().next().as_deref() {
            Some("gz" | "bgz") => Ok(Some(Compression::Bgzf)),
            Some("zst" | "zstd") => Ok(Some(Compression::Zstd)),
            Some("bz2" | "xz" | "zip" | "lz4") => Err("that compression is not written; use .gz or .zst"),
            _ => Ok(None),
        }
    }

    /// Whether its name says so.
    pub(crate) fn is_compressed(&self) -> bool {
        self.compression() != Ok(None) || self.extension().as_deref() == Some("bam")
    }

    /// The extension before any for compression, in lower case.
    pub(crate) fn extension(&self) -> Option<String> {
        self.extensions().nth(usize::from(self.compression() != Ok(None)))
    }

    /// The format that was asked for; else the one that the extension names; else the default.
    #[cfg(feature = "cli")]
    pub(crate) fn format<F: clap::ValueEnum + Default>(&self, asked: Option<F>) -> crate::error::Result<F> {
        let extension = self.extension().unwrap_or_default();
        match asked.or_else(|| F::from_str(&extension, true).ok()) {
            None => {
                let formats = F::value_variants().iter().filter_map(F::to_possible_value);
                let names: Vec<String> = formats.map(|format| format!(".{}", format.get_name())).collect();
                self.refuse_other_formats(&names.join(" or "))?;
                if ["csv", "json", "html", "xls", "xlsx"].contains(&extension.as_str()) {
                    self.warn_of_name(&format!("this command writes {}", names.join(" or ")));
                }
                Ok(F::default())
            }
            Some(format) => Ok(format),
        }
    }

    /// The format of reads that its name promises, other than BAM.
    pub(crate) fn sequence_format(&self) -> Option<SequenceFormat> {
        match self.extension()?.as_str() {
            "fa" | "fasta" | "fna" | "ffn" | "faa" | "fas" | "fsa" | "mfa" => Some(SequenceFormat::Fasta),
            "fq" | "fastq" => Some(SequenceFormat::Fastq),
            _ => None,
        }
    }

    /// Warns that it does not get what its extension says. The folder is left out, as it differs between shards.
    pub(super) fn warn_of_name(&self, cause: &str) {
        let (name, extension) = (self.file_name(), self.extension().unwrap_or_default());
        warn(format_args!("{name}: it does not get the format that .{extension} stands for: {cause}"));
    }

    /// Refuses a name that promises a format which is not written. `endings` are those that would do.
    pub(crate) fn refuse_other_formats(&self, endings: &str) -> crate::error::Result<()> {
        const FORMATS: &[&str] = &["sam", "bam", "cram", "paf", "bed", "gff", "gff3", "gfa", "mummer", "vcf"];
        self.extension().filter(|extension| FORMATS.contains(&extension.as_str())).map_or(
            Ok(()),
            |extension| {
                Err(crate::error::Error::usage(format_args!(
                    "{self}: this command does not write .{extension} here; end the name in {endings}"
                )))
            },
        )
    }

    /// Whether it has to be written where it is: a pipe, a device or an inherited descriptor.
    pub(super) fn in_place(&self) -> bool {
        match self {
            Self::StandardOutput => true,
            Self::Path(path) => {
                const DESCRIPTORS: [&str; 4] = ["/dev/fd", "/dev/stdout", "/dev/stderr", "/proc"];
                links(path).any(|link| DESCRIPTORS.iter().any(|start| link.starts_with(start)))
                    || fs::metadata(path).is_ok_and(|status| !status.is_file())
            }
        }
    }

    /// Opens an in-place destination. A named pipe makes this wait for its reader.
    pub(crate) fn open(&self) -> io::Result<File> {
        let file = match self {
            Self::Path(path) if !self.is_standard_output() => File::options().append(true).open(path)?,
            _ => io::stdout().as_fd().try_clone_to_owned()?.into(),
        };
        crate::sys::file::widen_pipe(&file);
        Ok(file)
    }

    /// Fails if the path is a folder, lies in none, or is write-protected, which a rename would ignore.
    pub(super) fn identity(&self) -> io::Result<Option<Identity>> {
        let Self::Path(path) = self else { return Ok(Identity::of(&self.open()?.metadata()?)) };
        match fs::metadata(path) {
            Ok(status) if status.is_dir() => Err(io::Error::other("this is a folder, not a file")),
            Ok(status) => {
                rustix::fs::access(path, rustix::fs::Access::WRITE_OK)?;
                Ok(Identity::of(&status))
            }
            Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error),
            Err(_) if path.as_os_str().as_encoded_bytes().ends_with(b"/") => {
                Err(io::Error::other("this names a folder, not a file"))
            }
            Err(error) => {
                let path = follow_links(path);
                let folder = fs::canonicalize(folder_of(&path))
                    .map_err(|_| io::Error::new(io::ErrorKind::NotFound, "its folder does not exist"))?;
                Ok(Some(Identity::New(folder.join(path.file_name().ok_or(error)?))))
            }
        }
    }

    /// Empty for standard output.
    pub(crate) fn file_name(&self) -> String {
        match self {
            Self::StandardOutput => String::new(),
            Self::Path(path) => path.file_name().unwrap_or_default().to_string_lossy().into_owned(),
        }
    }

    /// The extensions of its name, from the last one back.
    fn extensions(&self) -> impl Iterator<Item = String> {
        let parts: Vec<String> = self.file_name().split('.').skip(1).map(str::to_lowercase).collect();
        parts.into_iter().rev()
    }
}

impl fmt::Display for Destination {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::StandardOutput => formatter.write_str("standard output"),
            Self::Path(path) => path.display().fmt(formatter),
        }
    }
}
