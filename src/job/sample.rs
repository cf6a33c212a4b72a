//! A sample: a name, and the lanes of its reads.

use std::collections::HashMap;
use std::path::PathBuf;

use super::folder;
use super::problems::{Line, Problems, check_file_name, shown};
use crate::input::{Layout, Source};

/// How a job's files hold their reads: the key `layout`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Pairing {
    /// Paired where there are two files.
    Auto,
    Single,
    Paired,
    Interleaved,
}

impl Pairing {
    pub(super) const CHOICES: &[(&str, Self)] = &[
        ("auto", Self::Auto),
        ("single", Self::Single),
        ("paired", Self::Paired),
        ("interleaved", Self::Interleaved),
    ];

    /// The lane that a file is on its own.
    pub(super) fn alone(self, file: PathBuf) -> Layout {
        match self {
            Self::Interleaved => Layout::Interleaved(Source::Path(file)),
            _ => Layout::Single(Source::Path(file)),
        }
    }
}

pub(super) struct Sample {
    pub(super) name: String,
    /// At least one. All are paired, or none.
    pub(super) lanes: Vec<Layout>,
    /// Where it was first named.
    pub(super) line: Line,
    /// Why its files, as a pattern found them, cannot be run. That must not hold up other samples.
    pub(super) defect: Option<String>,
}

impl Sample {
    pub(super) fn layout(&self) -> &'static str {
        match self.lanes[0] {
            Layout::Paired(..) => "paired",
            Layout::Interleaved(_) => "interleaved",
            _ => "single",
        }
    }

    pub(super) fn paired(&self) -> bool {
        !matches!(self.lanes[0], Layout::Single(_))
    }

    pub(super) fn files(&self) -> Vec<&PathBuf> {
        let sources = self.lanes.iter().flat_map(|lane| match lane {
            Layout::Paired(first, second) => vec![first, second],
            Layout::Single(only) | Layout::Interleaved(only) => vec![only],
            Layout::Patterns(_) => Vec::new(),
        });
        sources.filter_map(|source| if let Source::Path(path) = source { Some(path) } else { None }).collect()
    }
}

/// Each name has to give a folder of its own, directly inside the output folder.
pub(super) fn check_names(samples: &[Sample], problems: &mut Problems) {
    let mut seen: HashMap<String, &Sample> = HashMap::new();
    for sample in samples {
        let Sample { name, line, .. } = sample;
        problems.check(line, check_file_name("a sample", name));
        if folder::RESERVED.contains(&&*name.to_lowercase()) {
            problems.add(
                line,
                format_args!("'{name}' cannot be the name of a sample: the run writes that itself"),
            );
        }
        match seen.insert(name.to_lowercase(), sample) {
            Some(other) if other.name == *name => {
                let [one, other] = [other, sample].map(|sample| shown(sample.files()[0]));
                problems.add(
                    line,
                    format_args!("{one} and {other} would both be sample '{name}'; list them in a sheet"),
                );
            }
            Some(other) => problems.add(
                line,
                format_args!(
                    "samples '{}' and '{name}' differ only in case, which some file systems ignore",
                    other.name
                ),
            ),
            None => {}
        }
    }
}
