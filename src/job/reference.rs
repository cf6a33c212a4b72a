//! A job's references, and the indexes that it builds for them.

use std::fs;
use std::path::{Path, PathBuf};

use super::database::JobDatabase;
use super::entry::{Entry, pick};
use super::names::{check_file_name, input_file};
use super::record::{Stamp, digest};
use super::{Job, pattern};
use crate::curate::{IndexSpec, is_masked_list_of};
use crate::error::{At, Result};
use crate::index::build::BuildStage;
use crate::index::{AnyIndex, Sampling, is_index};
use crate::input::tables::problems::{Problems, nearest};
use crate::input::{Source, label_of};
use crate::matching::DEFAULT_MIN_LEN;
use crate::output::Destination;
use crate::pipeline::Resources;
use crate::seq::Alphabet;
use crate::steps::{at_least_one, panel};
use crate::util::file_lock::look_again;

#[derive(Default)]
pub(super) struct JobReference {
    pub(super) name: String,
    /// One index, FASTA files, or none for the embedded panel.
    pub(super) files: Vec<PathBuf>,
    /// What to keep of FASTA files, if their index is to be compact.
    pub(super) sampling: Option<Sampling>,
    /// Genomes to add to those files, and to exclude from them.
    pub(super) add: Vec<PathBuf>,
    pub(super) exclude: Vec<PathBuf>,
    /// Whether the near matches of the excluded ones are masked too.
    sensitive: bool,
    /// The name, among the indexes, of the BED file of what was masked.
    masked: Option<String>,
    /// If it is a database, it has none of the above.
    pub(super) database: Option<JobDatabase>,
}

/// A reference as it is now.
pub(super) struct LocatedReference<'a> {
    pub(super) reference: &'a JobReference,
    pub(super) stamps: Vec<Stamp>,
    /// What steps are given.
    pub(super) path: PathBuf,
    /// Of its content. `None` while its index has yet to be built.
    pub(super) fingerprint: Option<String>,
}

impl JobReference {
    /// An entry of `[references]`.
    pub(super) fn named(entry: &Entry<'_>, base: &Path, problems: &mut Problems) -> Self {
        problems.check(&entry.line, check_name(entry.key));
        let name = entry.key.to_owned();
        let Ok(keys) = entry.table(entry.key) else {
            return Self { name, files: Self::files(entry, base, problems), ..Self::default() };
        };
        let [fasta, compact, long, short, add, exclude, sensitive, masked] = pick(
            &keys,
            ["fasta", "compact", "min_length", "l", "add", "exclude", "sensitive", "masked"],
            problems,
        );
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
        let sensitive = sensitive.and_then(|key| {
            let flag = key.flag().and_then(|flag| match exclude {
                None if flag => {
                    Err("sensitive also needs exclude; for screening, it is a key of the step".to_owned())
                }
                _ => Ok(flag),
            });
            problems.check(&key.line, flag)
        });
        let masked = masked.and_then(|key| {
            let name = key.word().and_then(|name| match exclude {
                Some(_) => {
                    check_file_name("the masked intervals, which go beside the index", &name).map(|()| name)
                }
                None => Err("masked also needs exclude".to_owned()),
            });
            problems.check(&key.line, name)
        });
        let [add, exclude] =
            [add, exclude].map(|key| key.map_or(Vec::new(), |key| Self::genomes(key, base, problems)));
        Self {
            files: files.unwrap_or_else(|| vec![base.join(&name)]),
            name,
            sampling,
            add,
            exclude,
            sensitive: sensitive.unwrap_or(false),
            masked,
            database: None,
        }
    }

    /// Adds an entry of `[databases]` to the `known` references.
    pub(super) fn add_database(
        entry: &Entry<'_>,
        base: &Path,
        known: &mut Vec<Self>,
        problems: &mut Problems,
    ) {
        problems.check(&entry.line, check_file_name("a database", entry.key));
        if known.iter().any(|reference| reference.name == entry.key) {
            problems.add(&entry.line, format_args!("'{}' is the name of a reference too", entry.key));
        }
        let database = Some(JobDatabase::named(entry, base, problems));
        known.push(Self { name: entry.key.to_owned(), database, ..Self::default() });
    }

    /// The name of what a step gives as a database: one of `known`, or a folder, which joins them.
    pub(super) fn resolve_database(
        given: &str,
        base: &Path,
        known: &mut Vec<Self>,
    ) -> Result<String, String> {
        let names = Vec::from_iter(known.iter().filter(|it| it.database.is_some()).map(|it| &*it.name));
        if names.contains(&given) {
            return Ok(given.to_owned());
        }
        let database = JobDatabase::at(given, base).map_err(|cause| match nearest(given, &names) {
            Some(meant) => {
                format!("'{given}' is neither in [databases] nor a folder; did you mean '{meant}'?")
            }
            None => format!("'{given}' is not in [databases], and {cause}"),
        })?;
        let name = label_of(given.as_ref());
        check_file_name("a database", &name)
            .map_err(|cause| format!("{cause}; give it one under [databases]"))?;
        match known.iter().find(|reference| reference.name == name) {
            Some(Self { database: Some(other), .. }) if other.is_same_as(&database) => {}
            Some(_) => {
                return Err(format!("{given}: something else is called '{name}'; name it under [databases]"));
            }
            None => known.push(Self { name: name.clone(), database: Some(database), ..Self::default() }),
        }
        Ok(name)
    }

    /// The FASTA files of some paths or patterns, in order.
    fn genomes(entry: &Entry<'_>, base: &Path, problems: &mut Problems) -> Vec<PathBuf> {
        let expand = |given: &String| {
            let found = pattern::expand(base, given, Path::new(""))?;
            match found.iter().find(|path| !path.is_file() || is_index(path)) {
                Some(other) => Err(format!("{}: '{}' takes FASTA files", other.display(), entry.key)),
                None if found.is_empty() => {
                    Err(format!("no file matches '{given}', from {}", base.display()))
                }
                None => Ok(found),
            }
        };
        let given = problems.check(&entry.line, entry.words()).unwrap_or_default();
        given.iter().filter_map(|given| problems.check(&entry.line, expand(given))).flatten().collect()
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
        if let Some(named) = known.iter().find(|reference| reference.name == given) {
            let refusal = || format!("'{given}' is a database, which goes under the key 'database'");
            return named.database.is_none().then(|| given.to_owned()).ok_or_else(refusal);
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
            Some(other) if other.files == files && other.is_plain() => {}
            Some(_) => {
                return Err(format!(
                    "{given}: another reference is called '{name}'; name it under [references]"
                ));
            }
            None => known.push(Self { name: name.clone(), files, ..Self::default() }),
        }
        Ok(name)
    }

    pub(super) fn is_builtin(&self) -> bool {
        self.files.is_empty() && self.database.is_none()
    }

    /// The length of the shortest match that its index finds, if that is compact.
    pub(super) fn compact_length(&self) -> Option<usize> {
        let stored = || match &self.files[..] {
            [index] if is_index(index) => AnyIndex::open(index).ok()?.shape().sampling,
            _ => None,
        };
        self.sampling.or_else(stored).map(|sampling| sampling.min_len)
    }

    /// Whether it has none of the options of `index`.
    pub(super) fn is_plain(&self) -> bool {
        self.sampling.is_none() && self.add.is_empty() && self.exclude.is_empty()
    }

    /// Every file that it is made from.
    pub(super) fn inputs(&self) -> impl Iterator<Item = &PathBuf> {
        self.files
            .iter()
            .chain(&self.add)
            .chain(&self.exclude)
            .chain(self.database.iter().flat_map(JobDatabase::inputs))
    }

    /// Where the intervals that were masked in it go.
    pub(super) fn masked(&self, job: &Job) -> Option<PathBuf> {
        self.masked.as_ref().map(|name| job.folder.indexes().join(name))
    }

    pub(super) fn spec(&self, job: &Job) -> IndexSpec {
        let [fasta, add, exclude] = [&self.files, &self.add, &self.exclude]
            .map(|paths| paths.iter().cloned().map(Source::Path).collect());
        IndexSpec {
            fasta,
            add,
            exclude,
            sensitive: self.sensitive,
            masked: self.masked(job).map(Destination::Path),
            sampling: self.sampling,
        }
    }

    /// The options with which `sufflow index` builds the same from its files.
    pub(super) fn index_options(&self, job: &Job) -> Vec<String> {
        let compact =
            self.sampling.map(|it| ["--compact".to_owned(), format!("--min-length={}", it.min_len)]);
        let masked = Vec::from_iter(self.masked(job));
        let paths =
            [("add", &self.add), ("exclude", &self.exclude), ("masked", &masked)].into_iter().flat_map(
                |(option, paths)| paths.iter().map(move |path| format!("--{option}={}", path.display())),
            );
        compact
            .into_iter()
            .flatten()
            .chain(paths)
            .chain(self.sensitive.then(|| "--sensitive".to_owned()))
            .collect()
    }

    /// Of the index that the job builds, if that is there with all that belongs to it.
    fn built_fingerprint(&self, path: &Path, job: &Job) -> Option<String> {
        // All its indexes write their list under one name.
        let has_its_list = |index: &AnyIndex| {
            self.masked(job)
                .is_none_or(|bed| is_masked_list_of(&Source::Path(bed), index, &self.spec(job).exclude))
        };
        AnyIndex::open(path).ok().filter(has_its_list).map(|index| index.fingerprint())
    }

    pub(super) fn locate(&self, job: &Job) -> Result<LocatedReference<'_>> {
        let stamps = self.inputs().map(|file| Stamp::of(file, &job.base)).collect::<Result<Vec<_>>>()?;
        if let Some(database) = &self.database {
            let (path, fingerprint) = database.locate(&self.name, job)?;
            return Ok(LocatedReference { reference: self, stamps, path, fingerprint });
        }
        let (path, fingerprint) = match &self.files[..] {
            [] => (panel::NAME.into(), Some(digest(&panel::FASTA))),
            [index] if is_index(index) => (index.clone(), Some(AnyIndex::open(index)?.fingerprint())),
            // Other alphabets are indexed in memory.
            [fasta] if job.alphabet != Alphabet::Dna => (fasta.clone(), Some(digest(&stamps))),
            _ => {
                // The name says which files it was built from and how, so it is up to date if it is there, whoever built it.
                let origin = match (self.sampling.map(|it| it.min_len), stamps.len() - self.files.len()) {
                    (None, 0) => digest(&stamps),
                    (Some(min_len), 0) => digest(&(&stamps, min_len)),
                    (min_len, _) => {
                        let curated = (&stamps, min_len, self.add.len(), self.exclude.len(), &self.masked);
                        if self.sensitive { digest(&(curated, "sensitive")) } else { digest(&curated) }
                    }
                };
                let path = job.folder.indexes().join(format!("{}.{origin}.sfx", self.name));
                let fingerprint = self.built_fingerprint(&path, job);
                (path, fingerprint)
            }
        };
        Ok(LocatedReference { reference: self, stamps, path, fingerprint })
    }
}

fn check_name(name: &str) -> Result<(), String> {
    match name.contains('=') {
        true => Err(format!("'{name}' cannot be the name of a reference: it holds '='")),
        false => check_file_name("a reference", name),
    }
}

impl LocatedReference<'_> {
    pub(super) fn name(&self) -> &str {
        &self.reference.name
    }

    /// What messages call it.
    pub(super) fn title(&self) -> String {
        format!("{} {}", if self.reference.database.is_some() { "database" } else { "index" }, self.name())
    }

    /// Builds its index, unless another task of the job has just done that. Returns whether this one did.
    pub(super) fn build(&mut self, job: &Job, resources: &Resources) -> Result<bool> {
        let _alone = job.folder.lock_index(self.name())?;
        look_again(&job.folder.indexes());
        if let Some(database) = &self.reference.database {
            let (was_due, fingerprint) = database.build(self.name(), job, resources.limits())?;
            self.fingerprint = Some(fingerprint);
            return Ok(was_due);
        }
        let is_missing = self.reference.built_fingerprint(&self.path, job).is_none();
        if is_missing {
            fs::create_dir_all(job.folder.indexes()).at(job.folder.indexes())?;
            self.reference.spec(job).build(&self.path, BuildStage::Whole, resources.limits())?;
        }
        self.fingerprint = Some(AnyIndex::open(&self.path)?.fingerprint());
        Ok(is_missing)
    }

    /// Says that much of it was masked, for an index whose build left no warnings with the job.
    pub(super) fn large_loss(&self) -> Option<String> {
        let index = AnyIndex::open(&self.path).ok()?;
        let loss = index.shape().curation?.large_loss(index.text().known())?;
        Some(format!("reference {}: {loss}", self.name()))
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
