//! What the build of an index keeps in its work folder.

use std::fs;
use std::path::Path;

use crate::error::{At, Result};
use crate::util::work_folder::{LOCK, WorkFolder};

/// The growing index.
pub(super) const INDEX: &str = "index";
pub(super) const PLAN: &str = "plan.json";
pub(super) const RANKS: &str = "ranks";

impl WorkFolder {
    /// Removes what an earlier build left, and neither locks nor what someone else put here.
    pub(super) fn clear(&self) -> Result<()> {
        let is_ours = |name: &&String| {
            [INDEX, PLAN, RANKS].contains(&name.as_str())
                || (name.starts_with("chunk-") || name.starts_with("part-")) && !name.ends_with(LOCK)
        };
        self.names()?
            .iter()
            .filter(is_ours)
            .try_for_each(|name| fs::remove_file(self.join(name)).at(self.join(name)))
    }

    /// Removes the folder, unless it may hold work to resume from. Needs the exclusive lock.
    pub(super) fn leave(self) {
        let Ok(names) = self.names() else { return };
        if !names.iter().any(|name| name == PLAN || name.starts_with("chunk-")) && self.clear().is_ok() {
            let of_files =
                names.iter().filter(|name| Path::new(name).extension().is_some_and(|it| it == LOCK));
            of_files.for_each(|name| _ = fs::remove_file(self.join(name)));
            self.remove_if_empty();
        }
    }
}
