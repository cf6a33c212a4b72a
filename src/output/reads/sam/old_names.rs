//! Telling the tags that hold a name from before reads were renamed.

use std::collections::HashSet;

use super::stored::StoredTag;

/// What the read groups called themselves, their samples, libraries and runs.
pub(super) struct OldNames(pub(super) HashSet<Vec<u8>>);

impl OldNames {
    /// Whether a tag holds one of them, or the name of a read: the record's own `name`, or another's.
    pub(super) fn are_in(&self, tag: StoredTag<'_>, name: &[u8]) -> bool {
        let Some(text) = tag.text() else { return false };
        match tag.name {
            // Dorado's parent read and raw file, and the read that samtools found it a duplicate of.
            b"CO" | b"LB" | b"PU" | b"SM" | b"do" | b"fn" | b"pi" => true,
            // These could spell a name only by chance.
            b"BQ" | b"MC" | b"MD" | b"MM" | b"OQ" | b"SA" | b"U2" | b"YT" => false,
            _ => {
                let has_own_name = || match name.len() {
                    // A short name is part of many values.
                    ..6 => text == name,
                    _ => memchr::memmem::find(text, name).is_some(),
                };
                self.0.contains(text) || is_distinctive(name) && has_own_name()
            }
        }
    }
}

/// Numbers and bases are the values of too many tags to be taken for names.
pub(super) fn is_distinctive(name: &[u8]) -> bool {
    !name.iter().all(|byte| byte.is_ascii_digit() || b"ACGTN+-".contains(byte))
}
