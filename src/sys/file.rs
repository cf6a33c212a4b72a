//! File operations that the standard library lacks.

use std::fs::File;
use std::io::{self, IoSlice, Write};
use std::os::fd::{AsRawFd, IntoRawFd};
use std::path::Path;

/// Closes a file and reports the error, which is where network file systems say that a write failed.
pub(crate) fn close(file: File) -> io::Result<()> {
    // SAFETY: the descriptor is owned, and is not used again.
    match unsafe { libc::close(file.into_raw_fd()) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

/// Writes all of `portions` in as few calls as it can, and returns their length.
pub(crate) fn write_portions(mut file: &File, portions: &[impl AsRef<[u8]>]) -> io::Result<usize> {
    let portions = portions.iter().map(AsRef::as_ref);
    let mut slices = Vec::from_iter(portions.clone().filter(|portion| !portion.is_empty()).map(IoSlice::new));
    let mut rest = &mut slices[..];
    while !rest.is_empty() {
        match file.write_vectored(rest) {
            Ok(0) => return Err(io::ErrorKind::StorageFull.into()),
            Ok(count) => IoSlice::advance_slices(&mut rest, count),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            // Some parents hand their children a non-blocking pipe.
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                std::thread::sleep(std::time::Duration::from_millis(1))
            }
            Err(error) => return Err(error),
        }
    }
    Ok(portions.map(<[u8]>::len).sum())
}

/// Lets the process open as many files as its hard limit allows.
pub(crate) fn raise_limit_on_open_files() {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
    /// macOS has no hard limit, and refuses more than this.
    const OPEN_MAX: u64 = 10_240;
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    let wanted = current.map(|current| current.max(maximum.unwrap_or(OPEN_MAX)));
    let _ = setrlimit(Resource::Nofile, Rlimit { current: wanted, maximum });
}

/// Starts writing a file's changed pages to disk, so that the final sync has little left to do.
pub(crate) fn start_writeback(file: &File, offset: usize, len: usize) {
    #[cfg(target_os = "linux")]
    // SAFETY: the descriptor is open, and no memory is passed.
    unsafe {
        libc::sync_file_range(file.as_raw_fd(), offset as _, len as _, libc::SYNC_FILE_RANGE_WRITE);
    }
    let _ = (file.as_raw_fd(), offset, len);
}

/// Enlarges a pipe's buffer, which saves context switches. Does nothing to other files.
pub(crate) fn widen_pipe(file: &File) {
    #[cfg(target_os = "linux")]
    let _ = rustix::pipe::fcntl_setpipe_size(file, 1 << 20);
    let _ = file;
}

/// The bytes that can still be written in `folder`, where the file system says.
pub(crate) fn free_space(folder: &Path) -> Option<usize> {
    let status = rustix::fs::statvfs(folder).ok()?;
    (status.f_blocks > 0).then(|| status.f_bavail.saturating_mul(status.f_frsize) as usize)
}
