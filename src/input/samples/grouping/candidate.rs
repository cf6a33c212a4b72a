//! A file while its place is sought.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::label::{Mark, split_mark};
use crate::input::label_of;
use crate::input::parsing::preview::Preview;
use crate::util::temporary::folder_of;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// Nothing has been found out. If that stays so, it is read on its own.
    Open,
    /// It is named as another's mate, but is not that.
    Orphan,
    /// The same, and its mark is part of its sample's name, as for the assemblies of two replicates.
    Replicate,
    Mate,
    /// One of three or more files of the same spots, of which any two may be the mates.
    Rival,
    /// Another file's warning names it.
    LeftOut,
}

pub(super) struct Candidate {
    pub(super) path: PathBuf,
    pub(super) label: String,
    /// Its usual mark, after the label without it.
    pub(super) marked: Option<(String, Mark)>,
    pub(super) preview: Rc<Preview>,
    pub(super) role: Role,
    /// Whether an index of its reads was left out, which shows that its mark is a read's number.
    pub(super) has_index: bool,
    /// For the sample that it goes to.
    pub(super) warnings: Vec<String>,
    pub(super) defect: Option<String>,
}

impl Candidate {
    pub(super) fn new(path: PathBuf, preview: Rc<Preview>) -> Self {
        let label = label_of(&path);
        let (marked, warnings) = (split_mark(&label), Vec::new());
        Self { path, label, marked, preview, role: Role::Open, has_index: false, warnings, defect: None }
    }

    pub(super) fn folder(&self) -> &Path {
        folder_of(&self.path)
    }

    pub(super) fn mark(&self) -> Option<Mark> {
        self.marked.as_ref().map(|&(_, mark)| mark)
    }

    /// Equal for the files of one folder whose names differ only in their usual marks.
    pub(super) fn siblings(&self) -> Option<(&Path, &str, bool)> {
        let (stem, mark) = self.marked.as_ref()?;
        Some((self.folder(), stem, matches!(mark, Mark::Number(_))))
    }

    /// Equal for the files of one folder that start with one spot.
    pub(super) fn start(&self) -> Option<(&Path, &[u8])> {
        (!self.preview.is_empty()).then(|| (self.folder(), self.preview.first_spot()))
    }
}

/// The positions of the files that are still open, in sets of two or more that have one key.
pub(super) fn sets_by<'a, K: Ord>(
    files: &'a [Candidate],
    key: impl Fn(&'a Candidate) -> Option<K>,
) -> Vec<Vec<usize>> {
    let mut sets = BTreeMap::<K, Vec<usize>>::new();
    for (at, file) in files.iter().enumerate().filter(|(_, file)| file.role == Role::Open) {
        if let Some(key) = key(file) {
            sets.entry(key).or_default().push(at);
        }
    }
    sets.into_values().filter(|set| set.len() > 1).collect()
}
