//! Everything that is wrong with some files, collected so that one attempt shows it all.

use std::fmt::{self, Display};
use std::path::Path;

use crate::error::{Error, Result};
use crate::util::quoting::shown;
use crate::util::units::count;

/// A wrong file can have a problem in each of millions of lines.
const MOST_OF_A_FILE: usize = 200;

/// A line of a job file or a table; 0 stands for the whole file.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
pub(crate) struct FileLine {
    pub(crate) file: String,
    pub(crate) number: usize,
}

impl FileLine {
    pub(crate) fn new(file: &Path, number: usize) -> Self {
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
pub(crate) struct Problems(Vec<(FileLine, String)>);

impl Problems {
    pub(crate) fn add(&mut self, line: &FileLine, cause: impl Display) {
        let escape = |character: char| match character.is_control() {
            true => character.escape_default().to_string(),
            false => character.to_string(),
        };
        self.0.push((line.clone(), cause.to_string().chars().map(escape).collect()));
    }

    /// Adds an error whose message may start with the file.
    pub(crate) fn add_error(&mut self, file: &Path, error: &Error) {
        let message = error.to_string();
        self.add(
            &FileLine::new(file, 0),
            message.strip_prefix(&format!("{}: ", file.display())).unwrap_or(&message),
        );
    }

    /// The value, if there is no cause for complaint.
    pub(crate) fn check<T>(&mut self, line: &FileLine, outcome: Result<T, impl Display>) -> Option<T> {
        outcome.map_err(|cause| self.add(line, cause)).ok()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Several problems come after what `heading` makes of their number.
    pub(crate) fn into_result(mut self, heading: impl FnOnce(usize) -> String) -> Result<()> {
        self.0.sort();
        self.0.dedup();
        let mut lines = Vec::new();
        for of_file in self.0.chunk_by(|one, next| one.0.file == next.0.file) {
            lines.extend(of_file.iter().take(MOST_OF_A_FILE).map(|(line, cause)| format!("{line}: {cause}")));
            let more = of_file.len().saturating_sub(MOST_OF_A_FILE);
            lines.extend((more > 0).then(|| format!("{}: and {} more", of_file[0].0.file, count(more))));
        }
        match &lines[..] {
            [] => Ok(()),
            [only] => Err(Error::input(only)),
            _ => Err(Error::input(format_args!("{}:\n  {}", heading(self.0.len()), lines.join("\n  ")))),
        }
    }
}

/// The one of `known` that `given` could be a slip for.
pub(crate) fn nearest<'a>(given: &str, known: &[&'a str]) -> Option<&'a str> {
    let given = given.to_lowercase();
    let scored = known.iter().map(|&name| (strsim::jaro_winkler(&given, &name.to_lowercase()), name));
    scored
        .filter(|(score, _)| *score > 0.82)
        .max_by(|one, other| one.0.total_cmp(&other.0))
        .map(|best| best.1)
}

/// Says that `given` is no such thing, and which was meant or which there are.
pub(crate) fn unknown(thing: &str, given: &str, known: &[&str]) -> String {
    match nearest(given, known) {
        Some(meant) => format!("unknown {thing} '{given}'; did you mean '{meant}'?"),
        None => format!("unknown {thing} '{given}'; expected one of {}", known.join(", ")),
    }
}
