//! Which tags of a BAM record stay true when its read is aligned anew, and which have to be turned with it.
//!
//! Tools share names for different things, so a tag is known by its name and its type.

use super::stored::{StoredTag, push_string};
use crate::seq::{Strand, complement_letter};

/// Appends those of a record's `tags` that hold for its read on `strand`, as BAM stores them.
pub(super) fn push_tags(
    stored: &mut Vec<u8>,
    record: &noodles_bam::RecordRef<'_>,
    tags: &[StoredTag<'_>],
    strand: Strand,
) {
    let len = record.sequence().len();
    let has_met_aligner = record.reference_sequence_id().is_some()
        || !record.flags().is_unmapped()
        || tags.iter().copied().any(is_left_on_unmapped_reads);
    let is_turned = record.flags().is_reverse_complemented() != (strand == Strand::Reverse);
    for (number, &tag) in tags.iter().enumerate() {
        let is_repeated = tags[..number].iter().any(|earlier| earlier.name == tag.name);
        if is_repeated || is_of_alignment(tag) || has_met_aligner && is_of_aligner(tag, len) {
            continue;
        }
        match (tag.name, tag.text()) {
            (b"E2", Some(bases)) if is_turned => {
                let complement = bases.iter().rev().map(|&base| complement_letter(base));
                push_string(stored, tag.name, &Vec::from_iter(complement));
            }
            _ if is_turned && runs_along_seq(tag, len) => tag.push_reversed(stored),
            _ => tag.push(stored),
        }
    }
}

/// Gives a read's `scores`, in the order of sequencing, back what samtools took from them for its old alignment.
pub(super) fn restore_scores(scores: &mut [u8], record: &noodles_bam::RecordRef<'_>, tags: &[StoredTag<'_>]) {
    let Some(taken) = tags.iter().find(|tag| tag.name == b"ZQ").and_then(|tag| tag.text()) else { return };
    let is_reversed = record.flags().is_reverse_complemented();
    for at in (0..scores.len()).filter(|_| taken.len() == record.sequence().len()) {
        let taken = taken[if is_reversed { taken.len() - 1 - at } else { at }].saturating_sub(64);
        scores[at] = scores[at].saturating_add(taken).min(93);
    }
}

/// The standard tags that describe an alignment of the read or of its mate. `OA`, `OC` and `OP` say
/// themselves that theirs is an earlier one.
fn is_of_alignment(tag: StoredTag<'_>) -> bool {
    matches!(
        (tag.name, tag.sam_type()),
        // The new alignment has these, and a record can have a name only once.
        (b"CG" | b"MD" | b"NH" | b"NM", _)
            | (b"AM" | b"AS" | b"CM" | b"CP" | b"H0" | b"H1" | b"H2" | b"HI" | b"IH", b'i')
            | (b"MF" | b"MQ" | b"PQ" | b"SM" | b"UQ", b'i')
            | (b"BQ" | b"CC" | b"MC" | b"PT" | b"SA" | b"ZQ", b'Z')
            | (b"TS", b'A')
    )
}

/// What aligners write even on a read that they could not place.
fn is_left_on_unmapped_reads(tag: StoredTag<'_>) -> bool {
    matches!(
        (tag.name, tag.sam_type()),
        (b"AS" | b"nM" | b"rl", b'i') | (b"YF" | b"YT", b'Z') | (b"uT", b'A')
    )
}

/// The local tags of aligners, and of tools that work on their output, for a read of `len` bases. A read that
/// has met no aligner may use them for other things.
fn is_of_aligner(tag: StoredTag<'_>, len: usize) -> bool {
    let text = tag.text().unwrap_or_default();
    match (tag.name, tag.sam_type()) {
        // BWA. Picard's XT:i marks an adapter, and Drop-seq's XC:Z is a cell barcode.
        (b"X0" | b"X1" | b"XC" | b"XE" | b"XF" | b"XG" | b"XM" | b"XN" | b"XO" | b"XS", b'i') => true,
        (b"XA", b'Z') | (b"XT", b'A') | (b"pa", b'f') => true,
        // Bowtie, Bowtie 2 and HISAT2.
        (b"XA" | b"YS" | b"Yf" | b"ZS" | b"Zf", b'i') | (b"YF" | b"YT" | b"Zs", b'Z') => true,
        (b"XS" | b"YZ", b'A') => true,
        // STAR. Dorado's ch:i is a channel.
        (b"ha" | b"nM" | b"vW", b'i') | (b"ch" | b"uT", b'A') => true,
        (b"cN" | b"jI" | b"jM" | b"rB" | b"sF" | b"vA" | b"vG", b'B') => true,
        // The genes that STARsolo and Cell Ranger found there, and Long Ranger's scores.
        (b"AN" | b"GN" | b"GX" | b"TX" | b"gn" | b"gx", b'Z') | (b"MM" | b"xf", b'i') | (b"RE", b'A') => true,
        (b"AS" | b"XS", b'f') | (b"AM" | b"XM", b'A') => true,
        // minimap2, also inside Dorado and pbmm2. Dorado's ts:i counts signal, and Ultima's tp:B is flow data.
        (b"bh" | b"cm" | b"ms" | b"nn" | b"rl" | b"rm" | b"s1" | b"s2" | b"zd", b'i') => true,
        (b"de" | b"dv" | b"mc" | b"mg" | b"mi", b'f') | (b"cg" | b"cs" | b"ds", b'Z') => true,
        (b"tp" | b"ts", b'A') => true,
        // Bismark. Drop-seq's XM:Z is a UMI.
        (b"XM", b'Z') => text.len() == len && text.iter().all(|call| b".zZxXhHuU".contains(call)),
        (b"XG" | b"XR", b'Z') => matches!(text, b"CT" | b"GA"),
        (b"YS", b'Z') => matches!(text, b"OT" | b"OB" | b"CTOT" | b"CTOB"),
        // featureCounts.
        (b"XS", b'Z') => text.starts_with(b"Assigned") || text.starts_with(b"Unassigned"),
        // samtools fixmate, and the duplicates that samtools and Picard tell by position. PacBio's dt:Z has bases.
        (b"ct" | b"do", b'Z') | (b"DI" | b"DS" | b"dc", b'i') => true,
        (b"DT" | b"dt", b'Z') => matches!(text, b"LB" | b"SQ"),
        _ => false,
    }
}

/// Whether it has a value for each of `len` bases, in the order of SEQ. Modifications and PacBio's kinetics
/// do not: they keep the order of sequencing on either strand.
fn runs_along_seq(tag: StoredTag<'_>, len: usize) -> bool {
    match (tag.name, tag.sam_type()) {
        (b"OQ" | b"U2", b'Z') => true,
        // GATK's qualities of indels, and Ultima's flow data.
        (b"BD" | b"BI" | b"t0", b'Z') | (b"ti" | b"tp", b'B') => {
            tag.elements().is_some_and(|elements| elements.len() == len)
        }
        _ => false,
    }
}
