//! Looking for pairs all over a BAM file, since a job names its outputs before it reads the first record.
//!
//! BGZF can be entered at any block, though not at a known record. So records are told by their fixed fields,
//! and two neighbours that have one name and the flags of mates leave no doubt.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;

use noodles_sam::alignment::record::Flags;

use super::FIXED;
use crate::input::compression::bgzf::blocks_within;

/// A file is looked at in this many excerpts, from its start to its end; or whole, if they would cover it.
const EXCERPTS: u64 = 16;
/// Wherever it starts, it holds a whole block.
const EXCERPT: u64 = 1 << 17;

pub(crate) fn shows_pairs(path: &Path) -> bool {
    let Ok(file) = File::open(path) else { return false };
    let size = file.metadata().map_or(0, |status| status.len());
    let shows_pair = |start: u64, len: u64| {
        let mut excerpt = vec![0; len as usize];
        file.read_exact_at(&mut excerpt, start).is_ok() && has_pair(blocks_within(&excerpt))
    };
    match size <= EXCERPTS * EXCERPT {
        true => shows_pair(0, size),
        false => (0..EXCERPTS).any(|number| shows_pair((size - EXCERPT) * number / (EXCERPTS - 1), EXCERPT)),
    }
}

fn has_pair(blocks: impl Iterator<Item = Vec<u8>>) -> bool {
    let (mut plain, mut at, mut previous) = (Vec::new(), 0, None::<(Vec<u8>, bool)>);
    for block in blocks {
        plain.extend(block);
        while let Some(fixed) = plain.get(at..).and_then(<[u8]>::first_chunk) {
            let Some(RecordStart { size, name_len, flags }) = RecordStart::of(fixed) else {
                at += 1;
                continue;
            };
            let Some(name) = plain.get(at + FIXED..at + FIXED + name_len) else { break };
            if !matches!(name, [letters @ .., 0] if letters.iter().all(u8::is_ascii_graphic)) {
                at += 1;
                continue;
            }
            if !flags.is_secondary() && !flags.is_supplementary() {
                let read = flags.is_segmented().then(|| (name.to_vec(), flags.is_last_segment()));
                if previous.as_ref().zip(read.as_ref()).is_some_and(|(a, b)| a.0 == b.0 && a.1 != b.1) {
                    return true;
                }
                previous = read;
            }
            at += size;
        }
        at -= plain.drain(..at.min(plain.len())).len();
    }
    false
}

struct RecordStart {
    /// With the field that gives it.
    size: usize,
    name_len: usize,
    flags: Flags,
}

impl RecordStart {
    /// `None` unless the fields agree with each other.
    fn of(fixed: &[u8; FIXED]) -> Option<Self> {
        /// Far more than any record has of either, and less than four bytes of text make.
        const MOST: i64 = 1 << 28;
        let field = |at: usize| i64::from(i32::from_le_bytes([0, 1, 2, 3].map(|byte| fixed[at + byte])));
        let [size, reference, position, bases, mate_reference, mate_position] =
            [0, 4, 8, 20, 24, 28].map(field);
        let (name_len, operations) = (i64::from(fixed[12]), field(16) & 0xffff);
        let needed = FIXED as i64 - 4 + name_len + 4 * operations + (bases + 1) / 2 + bases;
        let fits = name_len > 1 && bases >= 0 && (needed..MOST).contains(&size);
        let is_placed = [reference, mate_reference].iter().all(|number| (-1..MOST).contains(number))
            && position.min(mate_position) >= -1;
        let flags = Flags::from_bits(u16::from_le_bytes([fixed[18], fixed[19]]))?;
        (fits && is_placed).then(|| Self { size: size as usize + 4, name_len: name_len as usize, flags })
    }
}
