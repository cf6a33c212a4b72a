//! The folder `NAME.build`, where an index or a database grows until it is whole, and the locks on it.

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::{At, Result};
use crate::util::file_lock::{Access, locked, look_again};

pub(crate) const LOCK: &str = "lock";

pub(crate) struct WorkFolder {
    path: PathBuf,
    /// Shared between parts, and exclusive to a whole build or a finish.
    _lock: File,
}

impl WorkFolder {
    /// Makes the folder if need be, and waits for its lock.
    pub(crate) fn enter(output: &Path, access: Access) -> Result<Self> {
        let mut path = output.as_os_str().to_owned();
        path.push(".build");
        let path = PathBuf::from(path);
        loop {
            match fs::create_dir(&path) {
                Err(error)
                    if error.kind() != io::ErrorKind::AlreadyExists
                        || path.is_symlink() && !path.exists() =>
                {
                    return Err(error).at(output);
                }
                _ => {}
            }
            // The build that held the lock removes the folder when it is done, and then this starts over.
            let lock = match locked(&path.join(LOCK), access, "build") {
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

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn join(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    /// Keeps others from writing the file `name`. The lock is on a file of its own, since on CIFS a locked
    /// file cannot be read through a second descriptor.
    pub(crate) fn lock(&self, name: &str) -> Result<File> {
        let path = self.join(name).with_extension(LOCK);
        let lock = locked(&path, Access::Exclusive, "build").at(&path)?;
        look_again(&self.path);
        Ok(lock)
    }

    /// `None` if there is no such file.
    pub(crate) fn open(&self, name: &str) -> Result<Option<File>> {
        match File::open(self.join(name)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            opened => opened.map(Some).at(self.join(name)),
        }
    }

    /// Reads a JSON note, if it is complete and its checksum agrees.
    pub(crate) fn load<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>> {
        let mut bytes = Vec::new();
        self.open(name)?.map_or(Ok(0), |mut file| file.read_to_end(&mut bytes)).at(self.join(name))?;
        let parse = || {
            let (checksum, json) = str::from_utf8(&bytes).ok()?.split_once('\n')?;
            (checksum.parse() == Ok(crc32fast::hash(json.as_bytes())))
                .then(|| serde_json::from_str(json).ok())?
        };
        Ok(parse())
    }

    /// Notes are not synced. Like the data that they describe, they are checked when they are read.
    pub(crate) fn save(&self, name: &str, note: &impl Serialize) -> Result<()> {
        let json = serde_json::to_string(note).map_err(io::Error::other).at(self.join(name))?;
        fs::write(self.join(name), format!("{}\n{json}", crc32fast::hash(json.as_bytes())))
            .at(self.join(name))
    }

    /// Removes the folder with all in it. Needs the exclusive lock.
    pub(crate) fn remove(self) {
        for name in self.names().unwrap_or_default().iter().filter(|name| *name != LOCK) {
            let _ = fs::remove_file(self.join(name)).or_else(|_| fs::remove_dir_all(self.join(name)));
        }
        self.remove_if_empty();
    }

    /// Removes the lock, and the folder if that was all.
    pub(crate) fn remove_if_empty(self) {
        let _ = fs::remove_file(self.join(LOCK));
        let path = self.path.clone();
        // On NFS the folder is not empty until the lock is closed.
        drop(self);
        let _ = fs::remove_dir(path);
    }

    pub(crate) fn names(&self) -> Result<Vec<String>> {
        let name = |entry: io::Result<fs::DirEntry>| Ok(entry?.file_name().to_string_lossy().into_owned());
        fs::read_dir(&self.path).and_then(|entries| entries.map(name).collect()).at(&self.path)
    }
}
