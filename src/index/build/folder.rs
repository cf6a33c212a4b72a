//! The folder `INDEX.build`, where an index grows until it is whole, and the locks on it.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::{At, Result};
use crate::util::lock::locked;

/// The growing index.
pub(super) const INDEX: &str = "index";
pub(super) const PLAN: &str = "plan.json";
pub(super) const RANKS: &str = "ranks";
const LOCK: &str = "lock";
const PLAN_LOCK: &str = "plan.lock";

pub(super) struct Folder {
    path: PathBuf,
    /// Shared between parts, and exclusive to a whole build or a finish.
    _lock: File,
}

impl Folder {
    /// Makes the folder if need be, and waits for its lock.
    pub(super) fn enter(index: &Path, shared: bool) -> Result<Self> {
        let mut path = index.as_os_str().to_owned();
        path.push(".build");
        let path = PathBuf::from(path);
        loop {
            match fs::create_dir(&path) {
                Err(error)
                    if error.kind() != io::ErrorKind::AlreadyExists
                        || path.is_symlink() && !path.exists() =>
                {
                    return Err(error).at(index);
                }
                _ => {}
            }
            // The build that held the lock removes the folder when it is done, and then this starts over.
            let lock = match locked(&path.join(LOCK), shared, "build") {
                Err(error) if error.kind() == io::ErrorKind::NotFound => continue,
                outcome => outcome.at(&path)?,
            };
            if fs::metadata(path.join(LOCK)).map(|status| status.ino()).ok()
                == Some(lock.metadata().at(&path)?.ino())
            {
                return Ok(Self { path, _lock: lock });
            }
        }
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn join(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    /// Keeps other parts waiting while one of them makes the plan.
    pub(super) fn lock_plan(&self) -> Result<File> {
        self.open_alone(PLAN_LOCK)
    }

    /// Opens a file for writing once no other process has it so.
    pub(super) fn open_alone(&self, name: &str) -> Result<File> {
        locked(&self.join(name), false, "build").at(self.join(name))
    }

    /// A note that was saved whole and has not changed since.
    pub(super) fn load<T: DeserializeOwned>(&self, name: &str) -> Option<T> {
        let text = fs::read_to_string(self.join(name)).ok()?;
        let (checksum, json) = text.split_once('\n')?;
        (checksum.parse() == Ok(crc32fast::hash(json.as_bytes()))).then(|| serde_json::from_str(json).ok())?
    }

    /// Notes are not synced. Like the data that they describe, they are checked when they are read.
    pub(super) fn save(&self, name: &str, note: &impl Serialize) -> Result<()> {
        let json = serde_json::to_string(note).map_err(io::Error::other).at(self.join(name))?;
        fs::write(self.join(name), format!("{}\n{json}", crc32fast::hash(json.as_bytes())))
            .at(self.join(name))
    }

    /// Removes what an earlier build left, and nothing that someone else put here.
    pub(super) fn clear(&self) -> Result<()> {
        for entry in fs::read_dir(&self.path).at(&self.path)? {
            let name = entry.at(&self.path)?.file_name().to_string_lossy().into_owned();
            if [INDEX, PLAN, RANKS].contains(&&*name)
                || name.starts_with("chunk-")
                || name.starts_with("part-")
            {
                fs::remove_file(self.join(&name)).at(self.join(&name))?;
            }
        }
        Ok(())
    }

    /// Removes the folder, unless it holds a plan to resume from. Needs the exclusive lock.
    pub(super) fn leave(self) {
        if !self.join(PLAN).exists() && self.clear().is_ok() {
            let _ = fs::remove_file(self.join(PLAN_LOCK));
            let _ = fs::remove_file(self.join(LOCK));
            let path = self.path.clone();
            // On NFS the folder is not empty until the lock is closed.
            drop(self);
            let _ = fs::remove_dir(path);
        }
    }
}
