//! Opening a database. Every file is mapped at once, so that no later update can take one away.

use std::fs::File;
use std::path::{Path, PathBuf};

use bytes::Bytes;

use super::manifest::{MANIFEST, Manifest, VolumeEntry, damaged};
use super::{Database, Genome, Volume};
use crate::error::{At, Error, Result};
use crate::index::AnyIndex;
use crate::input::is_sequence_file;
use crate::sys::memory::map;
use crate::taxonomy::Taxonomy;

impl Database {
    /// Opens the folder of a database.
    ///
    /// This checks that all its files are there and of the right size. Only [`verify`](Self::verify) reads them whole.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let (folder, mut manifest) = (path.as_ref(), Manifest::read(path.as_ref())?);
        loop {
            let error = match Self::of_manifest(folder, &manifest) {
                Ok(database) => return Ok(database),
                Err(error) => error,
            };
            // An update may have come between the manifest and its files.
            match Manifest::read(folder)? {
                newer if newer != manifest => manifest = newer,
                _ => return Err(error),
            }
        }
    }

    /// The manifest of the database at `path`, or the genomes in that folder, which no output may replace.
    pub(crate) fn files_in(path: &Path) -> Vec<PathBuf> {
        let entries = std::fs::read_dir(path).into_iter().flatten().flatten().map(|entry| entry.path());
        entries
            .filter(|file| file.is_file() && (file.ends_with(MANIFEST) || is_sequence_file(file)))
            .collect()
    }

    fn of_manifest(folder: &Path, manifest: &Manifest) -> Result<Self> {
        let missing = Vec::from_iter(manifest.files().filter(|file| !folder.join(file).exists()));
        if !missing.is_empty() {
            return Err(Error::input(format_args!(
                "{}: the database lacks {}; copy or build it again",
                folder.display(),
                missing.join(", ")
            )));
        }
        let unsound = || damaged(folder.join(MANIFEST).display());
        let taxonomy = Taxonomy::of_rows(&manifest.taxa).ok_or_else(unsound)?;
        let indexes =
            manifest.volumes.iter().map(|entry| open_volume(folder, entry)).collect::<Result<Vec<_>>>()?;
        let mut genomes = Vec::new();
        for (volume, (entry, index)) in manifest.volumes.iter().zip(&indexes).enumerate() {
            let (mut records, mut start) = (0usize, 0);
            for genome in &entry.genomes {
                records = records.saturating_add(genome.records);
                let end = index.catalog().ends.get(records.wrapping_sub(1)).filter(|&&end| end > start);
                let span = start..*end.ok_or_else(unsound)?;
                start = span.end;
                let Some(taxid) = genome.taxid else { continue };
                let taxon = taxonomy.find(taxid).ok_or_else(unsound)?;
                let (name, species) = (genome.name.clone(), taxonomy.species_of(taxon));
                genomes.push(Genome {
                    name,
                    taxon,
                    species,
                    bases: genome.bases,
                    volume,
                    span,
                    is_panel: genome.builtin,
                });
            }
        }
        genomes.sort_by(|one, other| {
            (one.species, one.taxon, &one.name).cmp(&(other.species, other.taxon, &other.name))
        });
        let mut of_volumes = vec![Vec::new(); indexes.len()];
        genomes
            .iter()
            .enumerate()
            .for_each(|(number, genome)| of_volumes[genome.volume].push((number, genome)));
        let volumes =
            indexes.into_iter().zip(of_volumes).map(|(index, own)| Volume::new(index, own)).collect();
        let path = folder.join(&manifest.taxonomy);
        let whole = Bytes::from_owner(File::open(&path).and_then(|file| map(&file)).at(&path)?);
        Ok(Self {
            name: folder.display().to_string(),
            fingerprint: manifest.fingerprint(),
            taxonomy,
            whole_taxonomy: (whole, path.display().to_string()),
            genomes,
            volumes,
        })
    }
}

pub(super) fn open_volume(folder: &Path, entry: &VolumeEntry) -> Result<AnyIndex> {
    let path = folder.join(&entry.file);
    let index = AnyIndex::open(&path)?;
    // Opening reads a little of every volume, and the kernel maps more around that.
    index.release();
    match index.fingerprint() == entry.fingerprint && Volume::can_be(&index) {
        true => Ok(index),
        false => Err(Error::input(format_args!(
            "{}: this is not the volume that the database was built with; copy or build the database again",
            path.display()
        ))),
    }
}
