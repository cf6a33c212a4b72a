//! Building a database, and updating one.
//!
//! The [files] of genomes get their [labels] and are [staged](staging). The [plan] says what is to be in the database,
//! and reports all that is wrong. Only then are the [volumes] indexed, and [published](site) by one rename.

mod files;
mod labels;
mod outlook;
mod plan;
mod site;
mod staging;
mod taxa;
mod volumes;

use std::path::{Path, PathBuf};

pub(crate) use outlook::Outlook;
use plan::Plan;
use site::Site;

use super::Database;
use crate::error::{Error, Result};
use crate::index::build::{BuildStage, Limits};
use crate::util::temporary::TemporaryFolder;

/// In bases.
pub(crate) const DEFAULT_VOLUME_SIZE: usize = 2 << 30;

/// What becomes of the genomes that a database has already.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Update {
    /// All is built anew.
    #[default]
    Replace,
    /// They stay, and the given genomes that are new join them.
    Append,
    /// The database comes to hold just the given genomes with their labels, by appending and removing.
    Mirror,
}

/// What a database is made from.
#[derive(Debug, Clone, Default)]
pub(crate) struct DatabaseSpec {
    /// Files, folders, or `builtin`.
    pub(crate) genomes: Vec<PathBuf>,
    pub(crate) labels: Vec<PathBuf>,
    pub(crate) taxonomy: Option<PathBuf>,
    pub(crate) volume_size: Option<usize>,
    pub(crate) update: Update,
    /// Genomes and taxa.
    pub(crate) remove: Vec<String>,
    /// Whether each file is a species, whatever its headers and the files beside it say.
    pub(crate) ignores_labels: bool,
}

/// What a build did, in genomes and in volumes.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Changes {
    pub(crate) added: usize,
    pub(crate) added_bases: usize,
    pub(crate) passed_over: usize,
    pub(crate) removed: usize,
    pub(crate) volumes: usize,
    /// The volumes that an earlier run had built.
    pub(crate) reused: usize,
}

impl DatabaseSpec {
    pub(crate) fn build(&self, output: &Path, stage: BuildStage, limits: Limits) -> Result<Changes> {
        if self.genomes.is_empty() && self.labels.is_empty() && self.remove.is_empty() {
            return Err(Error::usage(
                "a database needs genomes: FASTA files, folders of them, or a table that names them",
            ));
        }
        let site = Site::enter(output, stage)?;
        let built = self.build_at(&site, stage, limits);
        site.leave(built.is_err());
        built
    }

    fn build_at(&self, site: &Site, stage: BuildStage, limits: Limits) -> Result<Changes> {
        let Plan { mut manifest, taxonomy, genomes, mut changes } = Plan::make(self, site, stage, limits)?;
        crate::sys::memory::return_freed();
        let rest = taxonomy.len() + 1000 * (genomes.len() + manifest.genomes().count());
        let limits = Limits { memory: limits.memory.saturating_sub(rest), ..limits };
        let planned = volumes::cut(&genomes, self.volume_size.unwrap_or(DEFAULT_VOLUME_SIZE));
        manifest.volumes.extend(volumes::build(&planned, site, stage, limits, &mut changes)?);
        if !matches!(stage, BuildStage::Part(_)) {
            site.publish(&manifest, &taxonomy)?;
        }
        Ok(changes)
    }
}

impl Database {
    /// Indexes a folder of genomes for this process alone, with each file as a species.
    pub(crate) fn on_the_fly(folder: &Path, limits: Limits) -> Result<Self> {
        let scratch = TemporaryFolder::create().map_err(Error::scratch)?;
        let spec =
            DatabaseSpec { genomes: vec![folder.into()], ignores_labels: true, ..DatabaseSpec::default() };
        let output = scratch.path().join("database");
        spec.build(&output, BuildStage::Whole, limits)?;
        Ok(Self { name: folder.display().to_string(), ..Self::open(output)? })
    }
}
