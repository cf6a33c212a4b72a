//! Whether a message should name a flag or a key.

/// Where the user writes options, so that a message can say what to write.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Syntax {
    CommandLine,
    JobFile,
}

impl Syntax {
    pub(crate) fn choose<T>(self, command_line: T, job_file: T) -> T {
        if self == Self::CommandLine { command_line } else { job_file }
    }
}
