//! The file that says what a database holds.

use std::io::{ErrorKind, Read};
use std::path::Path;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::error::{At, Error, Result};
use crate::taxonomy::{Taxid, TaxonRow, Taxonomy};
use crate::util::temporary::write_whole;

pub(crate) const FORMAT_VERSION: u32 = 1;
pub(super) const MANIFEST: &str = "manifest";
/// The first line goes on with the version, and with the digest of all that follows the line.
const MAGIC: &str = "sufflow database ";
/// How the names of the other files start.
pub(super) const VOLUME: &str = "volume-";
pub(super) const TAXONOMY: &str = "taxonomy-";

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Manifest {
    /// The file of the whole taxonomy.
    pub(super) taxonomy: String,
    /// The taxa of the genomes, and their ancestors.
    pub(super) taxa: Vec<TaxonRow>,
    pub(super) volumes: Vec<VolumeEntry>,
    /// A digest of the stamps of all files that it mirrors, if it does.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) origin: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct VolumeEntry {
    pub(super) file: String,
    /// That of the index.
    pub(super) fingerprint: String,
    /// In the order of their records.
    pub(super) genomes: Vec<GenomeEntry>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct GenomeEntry {
    pub(super) name: String,
    /// `None` once it has been removed.
    pub(super) taxid: Option<Taxid>,
    pub(super) records: usize,
    pub(super) bases: usize,
    /// Of its bases, in whichever order its records come.
    pub(super) digest: String,
    /// Of its file's name, size and time, if it is all of that file. While that holds, the file is not read again.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) stamp: Option<String>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) builtin: bool,
}

/// Sixteen hexadecimal digits.
pub(super) fn digest(bytes: &[u8]) -> String {
    format!("{:016x}", xxh3_64(bytes))
}

/// Whether `path` is the folder of a database, be it damaged.
pub(crate) fn is_database(path: &Path) -> bool {
    let mut start = [0; MAGIC.len()];
    let read = std::fs::File::open(path.join(MANIFEST)).and_then(|mut file| file.read_exact(&mut start));
    let mut names = std::fs::read_dir(path).into_iter().flatten().flatten().map(|entry| entry.file_name());
    read.is_ok() && start == MAGIC.as_bytes() || names.any(|name| is_own_file(&name.to_string_lossy()))
}

/// Whether this is the name of a volume or a taxonomy.
pub(super) fn is_own_file(name: &str) -> bool {
    [(VOLUME, ".sfx"), (TAXONOMY, ".tsv.zst")].into_iter().any(|(start, end)| {
        let digest = name.strip_prefix(start).and_then(|rest| rest.strip_suffix(end));
        digest.is_some_and(|digest| digest.len() == 16 && digest.bytes().all(|byte| byte.is_ascii_hexdigit()))
    })
}

pub(super) fn taxonomy_file(bytes: &[u8]) -> String {
    format!("{TAXONOMY}{}.tsv.zst", digest(bytes))
}

pub(super) fn damaged(file: impl std::fmt::Display) -> Error {
    Error::input(format_args!(
        "{file}: this file of the database is damaged; copy or build the database again"
    ))
}

pub(super) fn read_taxonomy(bytes: &[u8], path: &str) -> Result<Taxonomy> {
    path.ends_with(&taxonomy_file(bytes))
        .then(|| Taxonomy::decompressed(bytes))
        .flatten()
        .ok_or_else(|| damaged(path))
}

impl Manifest {
    pub(super) fn read(folder: &Path) -> Result<Self> {
        let path = folder.join(MANIFEST);
        folder.metadata().at(folder)?;
        let bytes = match std::fs::read(&path) {
            Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
                return Err(Error::input(format_args!(
                    "{}: this is not a whole database, which is a folder with a file '{MANIFEST}'; `sufflow database` builds one",
                    folder.display()
                )));
            }
            read => read.at(&path)?,
        };
        let parts = || {
            let (version, rest) = str::from_utf8(&bytes).ok()?.strip_prefix(MAGIC)?.split_once(' ')?;
            Some((version.parse::<u32>().ok()?, rest))
        };
        let (version, rest) = parts().ok_or_else(|| damaged(path.display()))?;
        if version != FORMAT_VERSION {
            return Err(Error::input(format_args!(
                "{}: the database has format version {version}, and this sufflow reads version {FORMAT_VERSION}; use a newer one",
                folder.display()
            )));
        }
        let json = rest.split_once('\n').filter(|(stated, json)| *stated == digest(json.as_bytes()));
        let manifest = json.and_then(|(_, json)| serde_json::from_str::<Self>(json).ok());
        manifest.filter(|it| it.files().all(is_own_file)).ok_or_else(|| damaged(path.display()))
    }

    pub(super) fn write(&self, folder: &Path) -> Result<()> {
        let json = serde_json::to_string(self).map_err(std::io::Error::other).at(folder)? + "\n";
        let text = format!("{MAGIC}{FORMAT_VERSION} {}\n{json}", digest(json.as_bytes()));
        write_whole(&folder.join(MANIFEST), text.as_bytes())
    }

    pub(super) fn files(&self) -> impl Iterator<Item = &str> {
        self.volumes.iter().map(|volume| &*volume.file).chain([&*self.taxonomy])
    }

    /// Those that have not been removed.
    pub(super) fn genomes(&self) -> impl Iterator<Item = &GenomeEntry> {
        self.volumes.iter().flat_map(|volume| &volume.genomes).filter(|genome| genome.taxid.is_some())
    }

    pub(super) fn genomes_mut(&mut self) -> impl Iterator<Item = &mut GenomeEntry> {
        self.volumes.iter_mut().flat_map(|volume| &mut volume.genomes).filter(|genome| genome.taxid.is_some())
    }

    /// A digest of all that results can depend on.
    pub(super) fn fingerprint(&self) -> String {
        let volumes = Vec::from_iter(self.volumes.iter().map(|volume| &volume.fingerprint));
        let genomes = Vec::from_iter(self.genomes().map(|genome| (&genome.name, genome.taxid)));
        digest(&serde_json::to_vec(&(&self.taxonomy, volumes, genomes)).unwrap_or_default())
    }
}
