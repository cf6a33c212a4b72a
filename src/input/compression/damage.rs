//! Saying what a decoder's error means.

use std::io::{self, ErrorKind, Read};

/// A fault, already in the user's terms.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Explained(String);

pub(crate) fn invalid(cause: impl Into<String>) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, Explained(cause.into()))
}

pub(super) fn out_of_memory(cause: impl Into<String>) -> io::Error {
    io::Error::new(ErrorKind::OutOfMemory, Explained(cause.into()))
}

/// Errors of the system and of lower layers pass through.
pub(crate) fn explain(format: &str, error: io::Error) -> io::Error {
    let inner = error.get_ref();
    if error.raw_os_error().is_some() || inner.is_some_and(|inner| inner.is::<Explained>()) {
        error
    } else if error.kind() == ErrorKind::OutOfMemory
        || matches!(inner.and_then(|inner| inner.downcast_ref()), Some(liblzma::stream::Error::Mem))
    {
        out_of_memory(format!(
            "the system refused the memory to decompress its {format} data; raise the job's limit"
        ))
    } else if error.kind() == ErrorKind::UnexpectedEof {
        invalid(format!("the {format} data is cut short; the download or copy may be incomplete"))
    } else {
        invalid(format!("the {format} data is damaged ({error}); fetch or make the file again"))
    }
}

/// A decoder whose errors are explained.
pub(super) struct Explaining<R>(pub(super) &'static str, pub(crate) R);

impl<R: Read> Read for Explaining<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1.read(buffer).map_err(|error| explain(self.0, error))
    }
}
