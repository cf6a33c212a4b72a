//! Giving a finished index its name, without taking an equal one from under the jobs that use it.

use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::Path;
use std::time::SystemTime;

use crate::error::{At, Result};
use crate::index::AnyIndex;
use crate::util::interrupt::checkpoint;
use crate::util::temporary::folder_of;

/// Afterwards `output` has the bytes of `built`, which is gone.
pub(super) fn publish(built: &Path, output: &Path) -> Result<()> {
    checkpoint();
    // NFS remembers for a while that a name was not there, but only its server can refuse a link.
    let linked = fs::hard_link(built, output);
    let taken = linked.as_ref().is_err_and(|error| error.kind() == ErrorKind::AlreadyExists);
    match linked.is_ok() || is_equal(output, taken, built)? {
        true => fs::remove_file(built).at(built)?,
        false => fs::rename(built, output).at(output)?,
    }
    // Not every file system can sync a folder; the index is whole either way.
    let _ = File::open(folder_of(output)).and_then(|folder| folder.sync_all());
    Ok(())
}

/// Whether the file at `output` is an intact copy of `built`. One that is known to be `there` and cannot be
/// opened may well be.
fn is_equal(output: &Path, there: bool, built: &Path) -> Result<bool> {
    let file = match File::open(output) {
        Err(error) if error.kind() == ErrorKind::NotFound && !there => return Ok(false),
        opened => opened.at(output)?,
    };
    let fingerprint = AnyIndex::open(built)?.fingerprint();
    let existing = AnyIndex::from_file(output.display().to_string(), &file);
    let equal =
        existing.is_ok_and(|existing| existing.fingerprint() == fingerprint && existing.verify().is_ok());
    if equal {
        // Make and Snakemake compare modification times, so an index that is kept gets a new one.
        let _ = file.set_modified(SystemTime::now());
    }
    Ok(equal)
}
