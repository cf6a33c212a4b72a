//! Files that get their final name only when whole, and vanish when the process is told to stop.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard};

use super::lock;
use crate::error::{At, Result};

static UNFINISHED: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

fn unfinished() -> MutexGuard<'static, BTreeSet<PathBuf>> {
    lock(&UNFINISHED)
}

/// Removes every unfinished file, then calls `exit` before another can be made or renamed.
pub(crate) fn abandon_all(exit: impl FnOnce()) {
    let paths = unfinished();
    paths.iter().for_each(|path| drop(fs::remove_file(path).or_else(|_| fs::remove_dir_all(path))));
    exit();
}

/// The folder that holds `path`.
pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// `path`, and then every path that it leads to as a symbolic link.
pub(crate) fn links(path: &Path) -> impl Iterator<Item = PathBuf> {
    let target = |link: &PathBuf| Some(folder_of(link).join(fs::read_link(link).ok()?));
    std::iter::successors(Some(path.to_path_buf()), target).take(41)
}

/// Where a write to `path` lands: symbolic links are followed, even to a file that is not there yet.
pub(crate) fn follow_links(path: &Path) -> PathBuf {
    links(path).last().unwrap_or_default()
}

/// A hidden file beside its destination, removed when dropped.
pub(crate) struct Temporary {
    path: PathBuf,
    destination: PathBuf,
}

impl Temporary {
    pub(crate) fn create(destination: &Path) -> io::Result<(Self, File)> {
        let destination = follow_links(destination);
        let mut paths = unfinished();
        let (file, path) = tempfile::Builder::new()
            .prefix(".sufflow-")
            .suffix(".tmp")
            .make_in(folder_of(&destination), |path| File::create_new(path))?
            .keep()?;
        paths.insert(path.clone());
        if let Ok(replaced) = fs::metadata(&destination) {
            // A private file stays private. Some file systems have no permissions to set.
            let _ = file.set_permissions(replaced.permissions());
        }
        Ok((Self { path, destination }, file))
    }

    pub(crate) fn destination(&self) -> &Path {
        &self.destination
    }

    /// Gives synced and closed files their final names, with no signal handled in between.
    pub(crate) fn publish_all(files: Vec<Self>) -> Result<()> {
        let _no_signals = unfinished();
        files.iter().try_for_each(|file| fs::rename(&file.path, &file.destination).at(&file.destination))
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
        unfinished().remove(&self.path);
    }
}

/// A folder among the system's temporary files, removed with all in it when dropped.
pub(crate) struct TemporaryFolder(PathBuf);

impl TemporaryFolder {
    pub(crate) fn create() -> io::Result<Self> {
        let mut paths = unfinished();
        let path = tempfile::Builder::new().prefix("sufflow-").tempdir()?.keep();
        paths.insert(path.clone());
        Ok(Self(path))
    }

    pub(crate) fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for TemporaryFolder {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
        unfinished().remove(&self.0);
    }
}

/// Writes a small file whole or not at all.
pub(crate) fn write_whole(path: &Path, bytes: &[u8]) -> Result<()> {
    let (temporary, mut file) = Temporary::create(path).at(path)?;
    io::Write::write_all(&mut file, bytes).and_then(|()| file.sync_all()).at(path)?;
    crate::sys::file::close(file).at(path)?;
    Temporary::publish_all(vec![temporary])
}
