//! Where a database is built, and how the result takes the place of what was there.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use crate::database::manifest::{Manifest, VOLUME, is_database, is_own_file};
use crate::error::{At, Error, Result};
use crate::index::build::BuildStage;
use crate::util::file_lock::Access;
use crate::util::file_lock::look_again;
use crate::util::interrupt::checkpoint;
use crate::util::temporary::{folder_of, follow_links, write_whole};
use crate::util::work_folder::WorkFolder;

/// The work folder of a database that is there is named after this, inside it.
const UPDATE: &str = "update";

/// An update has the database to itself. The parts of a job array share it.
pub(super) struct Site {
    pub(super) output: PathBuf,
    pub(super) work: WorkFolder,
    /// Where the new files wait, in the work folder.
    pub(super) fresh: PathBuf,
    /// Whether the output was a folder already.
    is_inside: bool,
    stage: BuildStage,
}

impl Site {
    /// Waits for other builds of the same database.
    pub(super) fn enter(output: &Path, stage: BuildStage) -> Result<Self> {
        let output: PathBuf = follow_links(&output.components().collect::<PathBuf>());
        let is_part = matches!(stage, BuildStage::Part(_));
        loop {
            let is_inside = output.exists();
            let mut entries =
                fs::read_dir(&output).into_iter().flatten().flatten().map(|entry| entry.file_name());
            let has_other_files =
                entries.any(|name| name != "update.build" && !name.as_encoded_bytes().starts_with(b"."));
            if output.as_os_str() == "-"
                || is_inside && (!output.is_dir() || has_other_files && !is_database(&output))
            {
                return Err(Error::usage(format_args!(
                    "{}: a database is a folder of its own, and this is something else; choose a new name",
                    output.display()
                )));
            }
            let work = WorkFolder::enter(
                &if is_inside { output.join(UPDATE) } else { output.clone() },
                Access::of_task(is_part),
            )?;
            look_again(folder_of(&output));
            if output.exists() == is_inside {
                look_again(&output);
                let fresh = work.join("database");
                fs::create_dir_all(&fresh).at(&fresh)?;
                return Ok(Self { output, work, fresh, is_inside, stage });
            }
            // The build that it waited for has made the database.
            if !is_part {
                work.remove();
            }
        }
    }

    /// That of the database that is there.
    pub(super) fn manifest(&self) -> Result<Option<Manifest>> {
        is_database(&self.output).then(|| Manifest::read(&self.output)).transpose()
    }

    /// Until the manifest or the whole folder is renamed, searches see the database as it was.
    pub(super) fn publish(&self, manifest: &Manifest, taxonomy: &[u8]) -> Result<()> {
        checkpoint();
        let folder = if self.is_inside { &self.output } else { &self.fresh };
        write_whole(&folder.join(&manifest.taxonomy), taxonomy)?;
        for file in manifest.files().filter(|file| self.is_inside && self.fresh.join(file).exists()) {
            fs::rename(self.fresh.join(file), folder.join(file)).at(folder.join(file))?;
        }
        sync(folder);
        manifest.write(folder)?;
        sync(folder);
        let wanted = std::collections::HashSet::<_>::from_iter(manifest.files());
        for entry in fs::read_dir(folder).at(folder)?.flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            let is_scrap = name.starts_with(".sufflow-") || !self.is_inside && name.starts_with(VOLUME);
            if (is_own_file(&name) || is_scrap) && !wanted.contains(&*name) {
                let _ = fs::remove_file(entry.path()).or_else(|_| fs::remove_dir_all(entry.path()));
            }
        }
        if !self.is_inside {
            fs::rename(&self.fresh, &self.output).at(&self.output)?;
            sync(folder_of(&self.output));
        }
        Ok(())
    }

    /// Removes the work folder, unless it holds work to go on from.
    pub(super) fn leave(self, has_failed: bool) {
        let has_volumes = fs::read_dir(&self.fresh).is_ok_and(|mut entries| entries.next().is_some());
        let is_worth_keeping = has_failed && has_volumes;
        if !matches!(self.stage, BuildStage::Part(_)) && !is_worth_keeping {
            self.work.remove();
        }
    }
}

/// Not every file system can sync a folder; the database is whole either way.
fn sync(folder: &Path) {
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
}
