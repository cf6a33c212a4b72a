//! What was done for a sample and from what, so that a later run can tell what is left to do.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::error::{At, Result};
use crate::output::TooShort;
use crate::util::temporary::write_whole;
use crate::util::warnings::distinct;

/// A file's path, size and modification time. While these stay the same, the file is taken to be unchanged.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Stamp {
    pub(super) path: String,
    pub(super) bytes: usize,
    modified: String,
}

impl Stamp {
    /// The path is kept from `base` on, so that a project can be moved or mounted elsewhere.
    pub(super) fn of(file: &Path, base: &Path) -> Result<Self> {
        let status = file.metadata().at(file)?;
        let path: std::path::PathBuf = file.strip_prefix(base).unwrap_or(file).components().collect();
        Ok(Self {
            path: path.to_string_lossy().into_owned(),
            bytes: status.len() as usize,
            modified: humantime::format_rfc3339_nanos(printable(status.modified().at(file)?)).to_string(),
        })
    }
}

/// Within the years that RFC 3339 can be written for.
fn printable(time: SystemTime) -> SystemTime {
    time.clamp(UNIX_EPOCH, UNIX_EPOCH + Duration::from_secs(250_000_000_000))
}

pub(super) fn now() -> String {
    humantime::format_rfc3339_seconds(printable(SystemTime::now())).to_string()
}

/// To the millisecond.
pub(super) fn seconds(elapsed: Duration) -> f64 {
    elapsed.as_millis() as f64 / 1000.0
}

/// Sixteen hexadecimal digits.
pub(super) fn digest(value: &impl Serialize) -> String {
    format!("{:016x}", xxhash_rust::xxh3::xxh3_64(&serde_json::to_vec(value).unwrap_or_default()))
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct SampleRecord {
    pub(super) layout: String,
    pub(super) check_names: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) phred64: bool,
    pub(super) inputs: Vec<Stamp>,
    /// Those that reading the inputs gave.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) warnings: Vec<String>,
    pub(super) reads: usize,
    #[serde(rename = "letters")]
    pub(super) bases: usize,
    /// All were done from these inputs.
    pub(super) steps: BTreeMap<String, FinishedStep>,
}

/// Beside the reads, all that a step's results depend on.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct StepInputs {
    pub(super) parameters: BTreeMap<String, Value>,
    /// Fingerprints by name. An index that has yet to be built has none.
    pub(super) references: BTreeMap<String, Option<String>>,
    /// The screens that chose its reads, without their outputs.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) after: Vec<StepInputs>,
}

/// A step that succeeded.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct FinishedStep {
    pub(super) version: String,
    pub(super) recipe: StepInputs,
    pub(super) outputs: Vec<Stamp>,
    pub(super) finished: String,
    #[serde(flatten)]
    pub(super) findings: Findings,
}

/// What a step has to say beside its outputs.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Findings {
    pub(super) counts: BTreeMap<String, usize>,
    /// Of the pass, which it may have shared with other steps; summed over shards.
    pub(super) seconds: f64,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) warnings: Vec<String>,
    /// Kept as numbers, so that the warning can be of the sum of shards.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) too_short: Option<TooShort>,
}

/// What a step's counts for a sample are, given those of its shards.
#[derive(Clone, Copy)]
pub(super) enum CountKind {
    Sum,
    Maximum,
}

impl Findings {
    /// Adds another shard's.
    pub(super) fn add(mut self, other: Self, kind: CountKind) -> Self {
        for (name, count) in other.counts {
            let total = self.counts.entry(name).or_default();
            *total = match kind {
                CountKind::Sum => count + *total,
                CountKind::Maximum => count.max(*total),
            };
        }
        Self {
            counts: self.counts,
            seconds: ((self.seconds + other.seconds) * 1000.0).round() / 1000.0,
            warnings: distinct(self.warnings.into_iter().chain(other.warnings)),
            too_short: self.too_short.zip(other.too_short).map(|(sum, more)| sum.add(more)),
        }
    }
}

/// The warnings in a file of them; none if it is missing.
pub(super) fn load_warnings(path: &Path) -> Vec<String> {
    std::fs::read(path).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok()).unwrap_or_default()
}

pub(super) fn save_warnings(path: &Path, warnings: &[String]) -> Result<()> {
    write_whole(path, Value::from(warnings).to_string().as_bytes())
}

impl SampleRecord {
    /// A record that is missing or damaged only means that the work is done again.
    pub(super) fn load(path: &Path) -> Option<Self> {
        serde_json::from_slice(&std::fs::read(path).ok()?).ok()
    }

    pub(super) fn save(&self, path: &Path) -> Result<()> {
        write_whole(path, &serde_json::to_vec_pretty(self).map_err(std::io::Error::other).at(path)?)
    }

    /// How the reads differ from those of an `earlier` record.
    pub(super) fn change_since(&self, earlier: &Self) -> Option<String> {
        let known = |stamp: &&Stamp| earlier.inputs.iter().any(|old| old.path == stamp.path);
        match self.inputs.iter().find(|stamp| !earlier.inputs.contains(stamp)) {
            Some(stamp) if known(&stamp) => Some(format!("input {} changed", stamp.path)),
            Some(stamp) => Some(format!("input {} is new", stamp.path)),
            None if self.inputs != earlier.inputs => Some("its list of inputs changed".to_owned()),
            None if (&self.layout, self.check_names) != (&earlier.layout, earlier.check_names) => {
                Some("layout or check_names changed".to_owned())
            }
            None if self.phred64 != earlier.phred64 => Some("phred64 changed".to_owned()),
            None => None,
        }
    }
}

impl StepInputs {
    /// How it differs from an `earlier` one. `is_default` says whether a key has that value when left
    /// out: an option that a later version adds is no reason to do everything again.
    pub(super) fn change_since(
        &self,
        earlier: &Self,
        is_default: &dyn Fn(&str, &Value) -> bool,
    ) -> Option<String> {
        for key in self.parameters.keys().chain(earlier.parameters.keys()) {
            match (earlier.parameters.get(key), self.parameters.get(key)) {
                (None, Some(new)) if is_default(key, new) => {}
                (old, new) if old != new => {
                    let [old, new] =
                        [old, new].map(|value| value.map_or("unset".to_owned(), Value::to_string));
                    return Some(format!("{key} changed from {old} to {new}"));
                }
                _ => {}
            }
        }
        for (name, fingerprint) in &self.references {
            if earlier.references.get(name) != Some(fingerprint) {
                let how = if fingerprint.is_some() { "changed" } else { "may have changed" };
                return Some(format!(
                    "{} {name} {how}",
                    if self.parameters.get("database").is_some_and(|own| own == name) {
                        "database"
                    } else {
                        "reference"
                    }
                ));
            }
        }
        if self.after.len() != earlier.after.len() {
            return Some("the screens before it changed".to_owned());
        }
        let change =
            self.after.iter().zip(&earlier.after).find_map(|(new, old)| new.change_since(old, is_default));
        change.map(|change| format!("in a screen before it, {change}"))
    }
}
