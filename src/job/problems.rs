//! Everything that is wrong with a job, collected so that one attempt shows it all.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::input::Source;
pub(super) use crate::util::quoting::shown;

/// A line of a job file or a sheet; 0 stands for the whole file.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct FileLine {
    pub(super) file: String,
    pub(super) number: usize,
}

impl FileLine {
    pub(super) fn new(file: &Path, number: usize) -> Self {
        Self { file: shown(file), number }
    }
}

impl Display for FileLine {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.number {
            0 => formatter.write_str(&self.file),
            number => write!(formatter, "{}: line {number}", self.file),
        }
    }
}

#[derive(Default)]
pub(super) struct Problems(Vec<(FileLine, String)>);

impl Problems {
    pub(super) fn add(&mut self, line: &FileLine, cause: impl Display) {
        let escape = |character: char| match character.is_control() {
            true => character.escape_default().to_string(),
            false => character.to_string(),
        };
        self.0.push((line.clone(), cause.to_string().chars().map(escape).collect()));
    }

    /// The value, if there is no cause for complaint.
    pub(super) fn check<T>(&mut self, line: &FileLine, outcome: Result<T, impl Display>) -> Option<T> {
        outcome.map_err(|cause| self.add(line, cause)).ok()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn into_result(mut self) -> Result<()> {
        self.0.sort();
        self.0.dedup();
        let lines: Vec<String> = self.0.iter().map(|(line, cause)| format!("{line}: {cause}")).collect();
        match &lines[..] {
            [] => Ok(()),
            [only] => Err(Error::input(only)),
            _ => Err(Error::input(format_args!(
                "the job has {} problems, and nothing was run:\n  {}",
                lines.len(),
                lines.join("\n  ")
            ))),
        }
    }
}

/// The one of `known` that `given` could be a slip for.
pub(super) fn nearest<'a>(given: &str, known: &[&'a str]) -> Option<&'a str> {
    let given = given.to_lowercase();
    let scored = known.iter().map(|&name| (strsim::jaro_winkler(&given, &name.to_lowercase()), name));
    scored
        .filter(|(score, _)| *score > 0.82)
        .max_by(|one, other| one.0.total_cmp(&other.0))
        .map(|best| best.1)
}

/// Says that `given` is no such thing, and which was meant or which there are.
pub(super) fn unknown(thing: &str, given: &str, known: &[&str]) -> String {
    match nearest(given, known) {
        Some(meant) => format!("unknown {thing} '{given}'; did you mean '{meant}'?"),
        None => format!("unknown {thing} '{given}'; expected one of {}", known.join(", ")),
    }
}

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
