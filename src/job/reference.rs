//! A job's references, and the indexes that it builds for them.

use std::fs;
use std::path::{Path, PathBuf};

use super::Job;
use super::file::{Entry, pick};
use super::problems::{Problems, check_file_name, input_file, nearest};
use super::record::{Stamp, digest};
use crate::error::{At, Result};
use crate::index::build::{Stage, build_file};
use crate::index::{AnyIndex, Sampling, is_index};
use crate::input::{Source, label_of};
use crate::matching::DEFAULT_MIN_LEN;
use crate::pipeline::Resources;
use crate::seq::Alphabet;
use crate::steps::{at_least_one, panel};
use crate::util::lock::look_again;

pub(super) struct Reference {
    pub(super) name: String,
    /// One index, FASTA files, or none for the embedded panel.
    pub(super) files: Vec<PathBuf>,
    /// What to keep of FASTA files, if their index is to be compact.
    pub(super) sampling: Option<Sampling>,
}

/// A reference as it is now.
pub(super) struct Located<'a> {
    pub(super) reference: &'a Reference,
    pub(super) stamps: Vec<Stamp>,
    /// What steps are given.
    pub(super) path: PathBuf,
    /// Of its content. `None` while its index has yet to be built.
    pub(super) fingerprint: Option<String>,
}

impl Reference {
    /// An entry of `[references]`.
    pub(super) fn named(entry: &Entry<'_>, base: &Path, problems: &mut Problems) -> Self {
        problems.check(&entry.line, check_name(entry.key));
        let name = entry.key.to_owned();
        let Ok(keys) = entry.table(entry.key) else {
            return Self { name, files: Self::files(entry, base, problems), sampling: None };
        };
        let [fasta, compact, long, short] = pick(&keys, ["fasta", "compact", "min_length", "l"], problems);
        let compact = compact.and_then(|key| problems.check(&key.line, key.flag())).unwrap_or(false);
        let (min_length, mut sampling) = (long.or(short), None);
        if long.and(short).is_some() {
            problems.add(&entry.line, "'l' and 'min_length' are the same key");
        } else if compact {
            let min_len = min_length.map_or(Ok(DEFAULT_MIN_LEN), |key| at_least_one(&key.word()?));
            let chosen =
                min_len.and_then(|len| Sampling::for_min_len(len).map_err(|error| error.to_string()));
            let line = min_length.map_or(&entry.line, |key| &key.line);
            sampling = problems.check(line, chosen.map_err(|cause| format!("min_length: {cause}")));
        } else if let Some(key) = min_length {
            problems.add(&key.line, "min_length also needs compact = true");
        }
        let files = fasta.map(|key| Self::files(key, base, problems));
        match files.as_deref() {
            None => problems.add(&entry.line, format_args!("reference '{name}' needs 'fasta'")),
            Some([]) => problems.add(
                &entry.line,
                format_args!("the embedded panel has no options; write {name} = \"builtin\""),
            ),
            Some([index]) if is_index(index) => problems.add(
                &entry.line,
                format_args!("{} is an index already; give its path in place of the table", index.display()),
            ),
            _ => {}
        }
        Self { files: files.unwrap_or_else(|| vec![base.join(&name)]), name, sampling }
    }

    fn files(entry: &Entry<'_>, base: &Path, problems: &mut Problems) -> Vec<PathBuf> {
        let given = problems.check(&entry.line, entry.words()).unwrap_or_default();
        let found = |given: &String| problems.check(&entry.line, input_file(base, given));
        let files: Vec<PathBuf> = match &given[..] {
            [only] if only == panel::NAME => Vec::new(),
            _ => given
                .iter()
                .map(found)
                .zip(&given)
                .map(|(file, given)| file.unwrap_or_else(|| base.join(given)))
                .collect(),
        };
        if files.len() > 1 && files.iter().any(|file| is_index(file)) {
            problems.add(&entry.line, "a list can hold only FASTA files; an index stands alone");
        }
        files
    }

    /// The name of what a step gives as a reference: one of `known`, or a file, which joins them.
    pub(super) fn resolve(given: &str, base: &Path, known: &mut Vec<Self>) -> Result<String, String> {
        if known.iter().any(|reference| reference.name == given) {
            return Ok(given.to_owned());
        }
        let names: Vec<&str> = known.iter().map(|reference| &*reference.name).chain([panel::NAME]).collect();
        let neither = |cause| match nearest(given, &names) {
            Some(meant) => {
                format!("'{given}' is neither in [references] nor a file; did you mean '{meant}'?")
            }
            None => format!("'{given}' is neither in [references] nor a file: {cause}"),
        };
        let files =
            if given == panel::NAME { Vec::new() } else { vec![input_file(base, given).map_err(neither)?] };
        let name = label_of(given.as_ref());
        check_name(&name).map_err(|cause| format!("{cause}; give it one under [references]"))?;
        match known.iter().find(|reference| reference.name == name) {
            Some(other) if other.files == files && other.sampling.is_none() => {}
            Some(_) => {
                return Err(format!(
                    "{given}: another reference is called '{name}'; name it under [references]"
                ));
            }
            None => known.push(Self { name: name.clone(), files, sampling: None }),
        }
        Ok(name)
    }

    pub(super) fn is_builtin(&self) -> bool {
        self.files.is_empty()
    }

    /// The length of the shortest match that its index finds, if that is compact.
    pub(super) fn compact_length(&self) -> Option<usize> {
        let stored = || match &self.files[..] {
            [index] if is_index(index) => AnyIndex::open(index).ok()?.shape().sampling,
            _ => None,
        };
        self.sampling.or_else(stored).map(|sampling| sampling.min_len)
    }

    pub(super) fn sources(&self) -> Vec<Source> {
        self.files.iter().cloned().map(Source::Path).collect()
    }

    pub(super) fn locate(&self, job: &Job) -> Result<Located<'_>> {
        let stamps = self.files.iter().map(|file| Stamp::of(file, &job.base)).collect::<Result<Vec<_>>>()?;
        let (path, fingerprint) = match &self.files[..] {
            [] => (panel::NAME.into(), Some(digest(&panel::FASTA))),
            [index] if is_index(index) => (index.clone(), Some(AnyIndex::open(index)?.fingerprint())),
            // Other alphabets are indexed in memory.
            [fasta] if job.alphabet != Alphabet::Dna => (fasta.clone(), Some(digest(&stamps))),
            _ => {
                // The name says which files it was built from and how, so it is up to date if it is there, whoever built it.
                let origin =
                    self.sampling.map_or_else(|| digest(&stamps), |it| digest(&(&stamps, it.min_len)));
                let path = job.folder.indexes().join(format!("{}.{origin}.sfx", self.name));
                let fingerprint = AnyIndex::open(&path).ok().map(|index| index.fingerprint());
                (path, fingerprint)
            }
        };
        Ok(Located { reference: self, stamps, path, fingerprint })
    }
}

fn check_name(name: &str) -> Result<(), String> {
    match name.contains('=') {
        true => Err(format!("'{name}' cannot be the name of a reference: it holds '='")),
        false => check_file_name("a reference", name),
    }
}

impl Located<'_> {
    pub(super) fn name(&self) -> &str {
        &self.reference.name
    }

    /// Builds its index, unless another task of the job has just done that. Returns whether this one did.
    pub(super) fn build(&mut self, job: &Job, resources: &Resources) -> Result<bool> {
        let _alone = job.folder.lock_index(self.name())?;
        look_again(&job.folder.indexes());
        let is_missing = AnyIndex::open(&self.path).is_err();
        if is_missing {
            fs::create_dir_all(job.folder.indexes()).at(job.folder.indexes())?;
            build_file(
                &self.reference.sources(),
                &self.path,
                self.reference.sampling,
                Stage::Whole,
                resources.limits(),
            )?;
        }
        self.fingerprint = Some(AnyIndex::open(&self.path)?.fingerprint());
        Ok(is_missing)
    }

    /// The indexes, whole or begun, that were built for this name from other files.
    pub(super) fn superseded(&self, job: &Job) -> Vec<PathBuf> {
        let is_ours = |path: &PathBuf| {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            let rest = name.strip_prefix(self.name()).unwrap_or_default();
            let digest =
                rest.trim_end_matches(".build").strip_suffix(".sfx").and_then(|rest| rest.strip_prefix('.'));
            digest.is_some_and(|digest| {
                digest.len() == 16 && digest.bytes().all(|byte| byte.is_ascii_hexdigit())
            })
        };
        // The job may name one of them itself.
        let named = job.references.iter().flat_map(|reference| &reference.files);
        let in_use: Vec<PathBuf> =
            named.chain([&self.path]).filter_map(|path| path.canonicalize().ok()).collect();
        let is_spare = |path: &PathBuf| {
            path.with_extension("") != self.path
                && path.canonicalize().is_ok_and(|real| !in_use.contains(&real))
        };
        let entries = fs::read_dir(job.folder.indexes()).into_iter().flatten().flatten();
        entries.map(|entry| entry.path()).filter(is_ours).filter(is_spare).collect()
    }
}
