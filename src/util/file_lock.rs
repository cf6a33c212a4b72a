//! Locks between processes, also on different machines where the file system allows.

use std::fs::{File, TryLockError};
use std::io;
use std::path::Path;

use super::log::{note, warn};

/// Whether others can hold a lock at the same time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    Shared,
    Exclusive,
}

impl Access {
    /// That of a task, which may be one part of the work beside others.
    pub(crate) fn of_task(is_part: bool) -> Self {
        if is_part { Self::Shared } else { Self::Exclusive }
    }
}

/// Waits for the lock on a file, which lasts until the file is closed. `work` is what holds such locks.
pub(crate) fn locked(path: &Path, access: Access, work: &str) -> io::Result<File> {
    let shared = access == Access::Shared;
    let file = File::options().read(true).write(true).create(true).truncate(false).open(path)?;
    match if shared { file.try_lock_shared() } else { file.try_lock() } {
        Ok(()) => {}
        Err(TryLockError::WouldBlock) => {
            note(format_args!("waiting for another {work}, which holds {}", path.display()));
            if shared { file.lock_shared() } else { file.lock() }?;
        }
        Err(TryLockError::Error(error)) => {
            warn(format_args!(
                "{}: cannot be locked ({error}); let one {work} or part start before the others do",
                path.display()
            ));
        }
    }
    Ok(file)
}

/// After waiting for a lock, makes what its holder put into `folder` visible. NFS remembers for up to a
/// minute that a name was not there, but asks its server about a folder that is opened.
pub(crate) fn look_again(folder: &Path) {
    let _ = std::fs::read_dir(folder).map(|mut entries| entries.next());
}
