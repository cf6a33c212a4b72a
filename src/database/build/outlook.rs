//! What a build would do and take, without reading a genome: for jobs, and for those who have to ask a scheduler.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::files::{Found, stamp_of};
use super::labels::Labels;
use super::volumes::forecast;
use super::{DEFAULT_VOLUME_SIZE, DatabaseSpec};
use crate::database::manifest::{Manifest, digest};
use crate::index::build::Forecast;
use crate::input::tables::problems::Problems;
use crate::seq::Census;

/// A bound on the bases for each byte of a compressed genome.
const COMPRESSED: usize = 4;
/// A file with more bases than this is taken for a library of genomes.
const LARGEST_GENOME: usize = 4 << 30;
/// What the whole taxonomy of NCBI takes while it is read.
const TAXONOMY_MEMORY: usize = 450 << 20;

/// The files that a database is made from, as they are now.
pub(crate) struct Outlook {
    pub(crate) files: Vec<PathBuf>,
    /// The stamp and the most bases of each genome's file.
    genomes: Vec<(Option<String>, usize)>,
    /// A digest of all stamps; `None` if a file has none.
    pub(super) origin: Option<String>,
    /// The most that the work before the volumes takes.
    planning_memory: usize,
}

/// Estimates from the sizes of files, which err on the large side.
pub(crate) struct DatabaseForecast {
    /// Those to build, and what the largest takes.
    pub(crate) volumes: usize,
    pub(crate) largest: Forecast,
    /// Of all volumes afterwards.
    pub(crate) bytes: usize,
}

impl DatabaseSpec {
    /// What is wrong with the files is left for the build to say.
    pub(crate) fn outlook(&self) -> Outlook {
        let problems = &mut Problems::default();
        let named =
            self.genomes.is_empty().then(|| Labels::read(&self.labels, true, problems).files(problems));
        self.outlook_of(&Found::of(named.as_ref().unwrap_or(&self.genomes), problems))
    }

    pub(super) fn outlook_of(&self, found: &Found) -> Outlook {
        let dumps = |path: &PathBuf| match std::fs::read_dir(path) {
            Ok(entries) => {
                let mut files = Vec::from_iter(entries.flatten().map(|entry| entry.path()));
                files.retain(|file| {
                    file.is_file() && file.file_name().is_some_and(|it| it.to_string_lossy().contains(".dmp"))
                });
                files.sort();
                files
            }
            Err(_) => vec![path.clone()],
        };
        let tables = Vec::from_iter(
            self.labels.iter().chain(&found.reports).cloned().chain(self.taxonomy.iter().flat_map(dumps)),
        );
        let statuses =
            Vec::from_iter(tables.iter().map(|file| file.metadata().ok().filter(|status| status.is_file())));
        let of_tables =
            tables.iter().zip(&statuses).map(|(file, status)| Some(stamp_of(file, status.as_ref()?)));
        let stamps =
            found.files.iter().map(|file| file.stamp.clone()).chain(of_tables).collect::<Option<Vec<_>>>();
        let table_bytes: usize = statuses.iter().flatten().map(|status| status.len() as usize).sum();
        let bases = |file: &super::files::GenomeFile| {
            file.bytes * if file.source.is_plain_text() { 1 } else { COMPRESSED }
        };
        Outlook {
            files: found
                .files
                .iter()
                .filter_map(|file| Some(file.source.path()?.to_owned()))
                .chain(tables)
                .collect(),
            genomes: found.files.iter().map(|file| (file.stamp.clone(), bases(file))).collect(),
            origin: stamps.map(|stamps| digest(stamps.concat().as_bytes())),
            planning_memory: (100 << 20) + TAXONOMY_MEMORY.min(8 * table_bytes) + table_bytes / 4,
        }
    }
}

impl Outlook {
    /// Whether the database at `output` holds just these genomes, from just these files.
    pub(crate) fn is_met_by(&self, output: &Path) -> bool {
        self.origin.is_some() && Manifest::read(output).is_ok_and(|manifest| manifest.origin == self.origin)
    }

    /// For bringing the database at `output` up to date.
    pub(crate) fn forecast(&self, output: &Path, volume_size: Option<usize>) -> DatabaseForecast {
        let (manifest, volume_size) =
            (Manifest::read(output).unwrap_or_default(), volume_size.unwrap_or(DEFAULT_VOLUME_SIZE));
        let known = HashSet::<_>::from_iter(manifest.genomes().filter_map(|genome| genome.stamp.as_ref()));
        let is_new = |(stamp, _): &&(Option<String>, usize)| {
            manifest.origin != self.origin && stamp.as_ref().is_none_or(|it| !known.contains(it))
        };
        let sizes = Vec::from_iter(self.genomes.iter().filter(is_new).map(|genome| genome.1));
        let (bases, longest) =
            (sizes.iter().sum::<usize>(), sizes.iter().max().map_or(0, |&it| it.min(LARGEST_GENOME)));
        // Draft genomes have a record for about every 20 kb.
        let of_bases = |bases: usize| {
            let records = bases / 20_000 + 1;
            forecast(Census {
                records,
                header_bytes: 30 * records,
                ..Census::of_bare_text(bases + records, records)
            })
        };
        let largest = of_bases(bases.min(volume_size).max(longest));
        let stored = manifest.volumes.iter().filter_map(|volume| output.join(&volume.file).metadata().ok());
        DatabaseForecast {
            volumes: bases.div_ceil(volume_size.max(1)),
            largest: Forecast {
                build_memory: (largest.build_memory + (50 << 20) + 1000 * self.genomes.len())
                    .max(self.planning_memory),
                ..largest
            },
            bytes: stored.map(|status| status.len() as usize).sum::<usize>() + bases,
        }
    }
}
