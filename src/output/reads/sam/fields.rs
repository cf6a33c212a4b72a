//! A read's name and qualities, as SAM and BAM hold them.

use noodles_sam::alignment::RecordBuf;

use crate::input::Record;

/// The error says why SAM cannot hold the name.
pub(super) fn set_name(record: &mut RecordBuf, name: &[u8]) -> Result<(), &'static str> {
    if name.len() > 254 {
        return Err("its name is longer than the 254 characters that SAM can hold");
    }
    if name == b"*" || !name.iter().all(|&byte| byte.is_ascii_graphic() && byte != b'@') {
        return Err(
            "SAM cannot hold its name: only printable ASCII other than '@' is allowed, and not '*' alone",
        );
    }
    let held = record.name_mut().get_or_insert_default();
    held.clear();
    held.extend_from_slice(name);
    Ok(())
}

/// Replaces `scores` by a read's qualities as numbers, if it has any. Those of BAM need no converting.
pub(super) fn scores(read: Record<'_>, phred64: bool, scores: &mut Vec<u8>) -> Result<(), &'static str> {
    let qualities = read.qualities().unwrap_or_default();
    scores.clear();
    match read.bam() {
        Some(bam) if bam.quality_scores().iter().all(|score| score == 255) => {}
        None if phred64 => {
            // Solexa's scale goes down to -5, for bases that are no better than a guess.
            if qualities.iter().any(|&quality| quality < b';') {
                return Err("it has a quality below ';', so it is not in Phred+64, as phred64 says");
            }
            scores.extend(qualities.iter().map(|quality| quality.saturating_sub(b'@')));
        }
        _ => scores.extend(qualities.iter().map(|quality| quality - b'!')),
    }
    Ok(())
}
