//! Keeping the tags of records in step with a header that has changed.

use std::collections::{HashMap, HashSet};

use super::header_line::HeaderLine;
use super::old_names::OldNames;
use super::stored::{parse, push_string};
use crate::input::Record;

/// What one file's read groups and programs are called in the output, by their own IDs.
#[derive(Default)]
pub(super) struct NewIds {
    pub(super) groups: HashMap<Vec<u8>, Vec<u8>>,
    pub(super) programs: HashMap<Vec<u8>, Vec<u8>>,
}

impl NewIds {
    pub(super) fn unchanged(lines: &[HeaderLine]) -> Self {
        let of_kind = |kind| {
            let ids = lines.iter().filter(|line| line.is(kind)).filter_map(|line| line.get(b"ID"));
            ids.map(|id| (id.to_vec(), id.to_vec())).collect()
        };
        Self { groups: of_kind(b"@RG"), programs: of_kind(b"@PG") }
    }

    fn has_changes(&self) -> bool {
        self.groups.iter().chain(&self.programs).any(|(old, new)| old != new)
    }
}

#[derive(Default)]
pub(super) struct Retagging {
    /// By the digest of each file's header.
    pub(super) files: HashMap<u64, NewIds>,
    /// The IDs of all read groups, if several files have been joined.
    pub(super) groups: HashSet<Vec<u8>>,
    /// Present if reads are renamed.
    pub(super) old_names: Option<OldNames>,
    /// The files whose records stay as they are.
    untouched: HashSet<u64>,
}

impl Retagging {
    /// Comes once the header is final.
    pub(super) fn settled(mut self) -> Self {
        // Only a file that declares no read group may use an ID without declaring it.
        let is_untouched = |ids: &NewIds| {
            self.old_names.is_none()
                && !ids.has_changes()
                && (self.groups.is_empty() || !ids.groups.is_empty())
        };
        self.untouched = self.files.iter().filter(|(_, ids)| is_untouched(ids)).map(|file| *file.0).collect();
        self
    }

    /// The tags that a read's BAM record has in the output, as they are stored: its own, or others that are
    /// put in `scratch`. The error says why there are none.
    pub(super) fn tags<'a>(&self, read: Record<'a>, scratch: &'a mut Vec<u8>) -> Result<&'a [u8], String> {
        let Some(record) = read.bam() else { return Ok(&[]) };
        let digest = read.bam_header_digest().unwrap_or_default();
        if self.untouched.contains(&digest) {
            return Ok(record.data().as_bytes());
        }
        let ids = self.files.get(&digest).ok_or(
            "the header of its file was not known when the output's was written; of several BAM files, \
             only the first can be a pipe",
        )?;
        let name = record.name().map_or(&[][..], |name| name);
        scratch.clear();
        for tag in parse(record.data().as_bytes())? {
            match (tag.name, tag.text()) {
                (b"RG", Some(id)) => match ids.groups.get(id) {
                    Some(new) => push_string(scratch, tag.name, new),
                    // It would put the read in another file's group, or give away an old name.
                    None if self.groups.contains(id) || self.old_names.is_some() => {}
                    None => tag.push(scratch),
                },
                (b"PG", Some(id)) => {
                    push_string(scratch, tag.name, ids.programs.get(id).map_or(id, |new| new))
                }
                _ if self.old_names.as_ref().is_some_and(|names| names.are_in(tag, name)) => {}
                _ => tag.push(scratch),
            }
        }
        Ok(scratch)
    }
}
