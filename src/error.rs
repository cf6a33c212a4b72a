//! The one error type, whose kind decides the exit status.

mod message;

use std::fmt::Display;
use std::io;
use std::sync::Arc;

pub(crate) use message::{Flag, refusal};
use message::{Message, Phrase};

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Whose fault an [`Error`] is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file is missing, unreadable, damaged or not what it was given as.
    Input,
    /// The options contradict each other or ask for something impossible.
    Usage,
    /// There is too little memory or disk space.
    Resource,
    /// The reader of standard output went away.
    OutputClosed,
    /// A defect in this crate.
    Internal,
}

/// A failure, with a message that names the file, the record and the cause.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    /// Shared by all clones.
    message: Arc<Message>,
    os_error: Option<i32>,
}

impl Error {
    /// Whose fault this is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The operating system's number for it, if that is where it came from, as for a file that is missing.
    pub fn raw_os_error(&self) -> Option<i32> {
        self.os_error
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self::of_phrases(kind, vec![message.to_string().into()])
    }

    pub(crate) fn of_phrases(kind: ErrorKind, phrases: Vec<Phrase>) -> Self {
        Self { kind, message: Arc::new(Message(phrases)), os_error: None }
    }

    /// Its message, with each option that it names as `spell` gives it.
    pub(crate) fn spelled(&self, spell: impl Fn(&str) -> String) -> String {
        self.message.spelled(spell)
    }

    /// Whether both stem from one failure, and not from two that read alike.
    pub(crate) fn is_clone_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.message, &other.message)
    }

    pub(crate) fn input(message: impl Display) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    pub(crate) fn usage(message: impl Display) -> Self {
        Self::new(ErrorKind::Usage, message)
    }

    pub(crate) fn resource(message: impl Display) -> Self {
        Self::new(ErrorKind::Resource, message)
    }

    /// An operating system's error on the file or stream called `location`.
    pub(crate) fn io(location: impl Display, error: io::Error) -> Self {
        use io::ErrorKind::{FileTooLarge, OutOfMemory, QuotaExceeded, StorageFull};
        if error.raw_os_error() == Some(libc::EMFILE) {
            let limit =
                rustix::process::getrlimit(rustix::process::Resource::Nofile).current.unwrap_or(u64::MAX);
            let cause = format!(
                "the limit of {limit} open files is reached; have the hard limit raised (ulimit -Hn)"
            );
            return Self {
                os_error: error.raw_os_error(),
                ..Self::resource(format_args!("{location}: {cause}"))
            };
        }
        let kind = match error.kind() {
            StorageFull | QuotaExceeded | FileTooLarge | OutOfMemory => ErrorKind::Resource,
            _ => ErrorKind::Input,
        };
        // An error that this crate made for a missing file has no number from the system.
        let missing = (error.kind() == io::ErrorKind::NotFound).then_some(libc::ENOENT);
        Self {
            os_error: error.raw_os_error().or(missing),
            ..Self::new(kind, format_args!("{location}: {error}"))
        }
    }

    /// An error on a scratch file, which has no name of its own.
    pub(crate) fn scratch(error: io::Error) -> Self {
        let folder = std::env::temp_dir();
        let location = format!("a temporary file in {} (set by TMPDIR)", folder.display());
        Self::io(location, error)
    }
}

/// Names the file in an [`io::Result`].
pub(crate) trait At<T> {
    fn at(self, path: impl AsRef<std::path::Path>) -> Result<T>;
}

impl<T> At<T> for io::Result<T> {
    fn at(self, path: impl AsRef<std::path::Path>) -> Result<T> {
        self.map_err(|error| Error::io(path.as_ref().display(), error))
    }
}
