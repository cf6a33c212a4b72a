//! The paths that a job can read, and the names that it can write.

use std::path::{Path, PathBuf};

use crate::input::Source;

/// An input of a job. It has to be a regular file, since a later run asks whether it has changed.
pub(super) fn input_file(base: &Path, given: &str) -> Result<PathBuf, String> {
    let path = base.join(given);
    let hint = match given {
        _ if given.contains("://") => "; download it first",
        _ if given.contains('\\') => "; folders are separated by /",
        _ if given.starts_with('~') || given.contains('$') => "; ~ and variables are not expanded",
        _ => "",
    };
    Source::check_all(&[Source::Path(path.clone())]).map_err(|error| format!("{error}{hint}"))?;
    match path.is_file() {
        true => Ok(path),
        false => Err(format!("{}: a job reads only regular files", path.display())),
    }
}

/// Refuses what is not one visible entry of a folder, on any system.
pub(super) fn check_file_name(what: &str, name: &str) -> Result<(), String> {
    const LONGEST: usize = 200;
    let cause = match name {
        "" => "it is empty",
        _ if name.contains(['/', '\\']) => "it holds a slash",
        _ if name.starts_with('.') => "it starts with a dot",
        _ if name.contains(char::is_control) => "it holds a control character",
        _ if name.len() > LONGEST => "it is longer than 200 bytes",
        _ => return Ok(()),
    };
    Err(format!("'{name}' cannot be the name of {what}: {cause}"))
}
