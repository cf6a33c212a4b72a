//! A job's databases, which it keeps in step with their genomes.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::entry::{Entry, pick};
use super::names::input_file;
use super::{Job, pattern};
use crate::database::build::{DatabaseSpec, Outlook, Update};
use crate::database::{Database, is_database};
use crate::error::{At, Result};
use crate::index::build::{BuildStage, Limits};
use crate::input::tables::problems::Problems;
use crate::steps::panel;
use crate::util::units::parse_size;

pub(super) enum JobDatabase {
    /// One that somebody else keeps.
    Ready(PathBuf),
    Built(Box<DatabaseSpec>, Outlook),
}

impl JobDatabase {
    /// An entry of `[databases]`.
    pub(super) fn named(entry: &Entry<'_>, base: &Path, problems: &mut Problems) -> Self {
        let Ok(keys) = entry.table(entry.key) else {
            let found = entry.word().and_then(|given| Self::at(&given, base));
            return problems.check(&entry.line, found).unwrap_or_else(|| Self::Ready(base.join(entry.key)));
        };
        let [genomes, labels, taxonomy, volume_size] =
            pick(&keys, ["genomes", "labels", "taxonomy", "volume_size"], problems);
        if genomes.or(labels).is_none() {
            problems.add(&entry.line, format_args!("database '{}' needs 'genomes'", entry.key));
        }
        let mut paths = |key: Option<&Entry<'_>>, find: &dyn Fn(&str) -> Result<Vec<PathBuf>, String>| {
            let Some(key) = key else { return Vec::new() };
            let given = problems.check(&key.line, key.words()).unwrap_or_default();
            given.iter().filter_map(|given| problems.check(&key.line, find(given))).flatten().collect()
        };
        let file_or_folder = |given: &str| {
            if base.join(given).is_dir() { Ok(base.join(given)) } else { input_file(base, given) }
        };
        let genomes = paths(genomes, &|given| match pattern::expand(base, given, Path::new("")) {
            _ if given == panel::NAME => Ok(vec![given.into()]),
            Ok(found) if found.is_empty() => {
                Err(format!("no file matches '{given}', from {}", base.display()))
            }
            found => found,
        });
        let labels = paths(labels, &|given| Ok(vec![input_file(base, given)?]));
        let taxonomy =
            taxonomy.and_then(|key| problems.check(&key.line, key.word().and_then(|it| file_or_folder(&it))));
        let volume_size =
            volume_size.and_then(|key| problems.check(&key.line, key.word().and_then(|it| parse_size(&it))));
        Self::built(DatabaseSpec { genomes, labels, taxonomy, volume_size, ..DatabaseSpec::default() })
    }

    /// A database, or a folder of genomes.
    pub(super) fn at(given: &str, base: &Path) -> Result<Self, String> {
        let path = base.join(given);
        match path.is_dir() {
            true if is_database(&path) => Ok(Self::Ready(path)),
            true => Ok(Self::built(DatabaseSpec { genomes: vec![path], ..DatabaseSpec::default() })),
            false => Err(format!("{}: this is neither a database nor a folder of genomes", path.display())),
        }
    }

    fn built(spec: DatabaseSpec) -> Self {
        let outlook = spec.outlook();
        Self::Built(Box::new(DatabaseSpec { update: Update::Mirror, ..spec }), outlook)
    }

    pub(super) fn is_same_as(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Ready(one), Self::Ready(other)) => one == other,
            _ => self.inputs() == other.inputs(),
        }
    }

    /// Every file that it is made from.
    pub(super) fn inputs(&self) -> &[PathBuf] {
        if let Self::Built(_, outlook) = self { &outlook.files } else { &[] }
    }

    /// Where it is, and its fingerprint unless it has yet to be built or updated.
    pub(super) fn locate(&self, name: &str, job: &Job) -> Result<(PathBuf, Option<String>)> {
        let fingerprint =
            |path: &Path| Database::open(path).map(|database| database.fingerprint().to_owned());
        match self {
            Self::Ready(path) => Ok((path.clone(), Some(fingerprint(path)?))),
            Self::Built(_, outlook) => {
                let path = job.folder.indexes().join(format!("{name}.db"));
                let fingerprint = outlook.is_met_by(&path).then(|| fingerprint(&path).ok()).flatten();
                Ok((path, fingerprint))
            }
        }
    }

    /// Brings it up to date, unless another task has just done that. Returns whether this one did, and its fingerprint.
    pub(super) fn build(&self, name: &str, job: &Job, limits: Limits) -> Result<(bool, String)> {
        match (self, self.locate(name, job)?) {
            (Self::Built(spec, _), (path, None)) => {
                std::fs::create_dir_all(job.folder.indexes()).at(job.folder.indexes())?;
                spec.build(&path, BuildStage::Whole, limits)?;
                Ok((true, Database::open(path)?.fingerprint().to_owned()))
            }
            (_, (_, fingerprint)) => Ok((false, fingerprint.unwrap_or_default())),
        }
    }

    pub(super) fn why_build(path: &Path) -> &'static str {
        match is_database(path) {
            true if Database::open(path).is_ok() => "its genomes, labels or taxonomy changed",
            true => "it is damaged",
            false => "there is none yet",
        }
    }

    /// What a scheduler needs to know of it.
    pub(super) fn plan(&self, path: &Path, threads: usize) -> Result<Value> {
        let Self::Built(spec, outlook) = self else {
            let database = Database::open(path)?;
            return Ok(
                json!({ "bytes": database.size(), "largest_volume_bytes": database.largest_volume() }),
            );
        };
        let forecast = outlook.forecast(path, spec.volume_size);
        let option = |name: &str, path: &PathBuf| format!("--{name}={}", path.display());
        let options = (spec.labels.iter().map(|path| option("labels", path)))
            .chain(spec.taxonomy.iter().map(|path| option("taxonomy", path)))
            .chain(spec.volume_size.map(|bases| format!("--volume-size={bases}")))
            .chain(["--mirror".to_owned()])
            .chain(spec.genomes.iter().map(|path| path.to_string_lossy().into_owned()));
        let built = Database::open(path).map_or(0, |database| database.largest_volume());
        Ok(json!({
            "database_options": Vec::from_iter(options),
            "bytes": forecast.bytes,
            "largest_volume_bytes": built.max(forecast.largest.bases),
            "volumes_to_build": forecast.volumes,
            "bases_in_a_volume": forecast.largest.bases,
            "build_memory_bytes": forecast.largest.build_memory + (threads - 1) * forecast.largest.per_thread,
            "build_memory_bytes_per_thread": forecast.largest.per_thread,
        }))
    }
}
