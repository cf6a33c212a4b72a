//! Bases as SAM holds them, and the NM and MD tags.

use std::sync::LazyLock;

use crate::index::AnyIndex;
use crate::matching::find::Operation;
use crate::output::push_number;
use crate::seq::{Strand, complement_letter};

/// For each strand, what each byte becomes: an upper-case IUPAC code.
static BASES: LazyLock<[[u8; 256]; 2]> = LazyLock::new(|| {
    let reverse: [u8; 256] = std::array::from_fn(|base| complement_letter(base as u8));
    [reverse.map(complement_letter), reverse]
});

/// Appends a read's bases as they lie along the forward strand of the reference.
pub(super) fn normalize(bases: &[u8], strand: Strand, normal: &mut Vec<u8>) {
    let table = &BASES[strand as usize];
    normal.extend(bases.iter().map(|&base| table[usize::from(base)]));
    if strand == Strand::Reverse {
        normal.reverse();
    }
}

/// NM and MD for normalized `bases` aligned from `start`.
///
/// They follow samtools: two bases match if they are the same and not N. SAM's specification lets
/// only A, C, G and T match, and so counts more at IUPAC codes, but `samtools calmd` would rewrite that.
pub(super) fn differences(
    index: &AnyIndex,
    mut sequence: &[u8],
    mut position: usize,
    cigar: &[(Operation, usize)],
) -> (usize, Vec<u8>) {
    let reference = |position| match index.text().symbol(position) {
        Some(base) => index.alphabet().decode(base),
        None => Some(index.catalog().unknown_base(position)).filter(u8::is_ascii_uppercase).unwrap_or(b'N'),
    };
    let (mut description, mut differences, mut matched) = (Vec::with_capacity(24), 0, 0);
    for &(operation, len) in cigar {
        let run =
            sequence.split_off(..if operation == Operation::Deletion { 0 } else { len }).unwrap_or_default();
        match operation {
            Operation::Insertion => {
                differences += len;
                continue;
            }
            Operation::Deletion => {
                push_number(&mut description, std::mem::take(&mut matched));
                description.push(b'^');
                description.extend((position..position + len).map(reference));
                differences += len;
            }
            Operation::Match
                if run.iter().fold(true, |all, byte| all & matches!(byte, b'A' | b'C' | b'G' | b'T')) =>
            {
                matched += len
            }
            Operation::Match | Operation::Mismatch => {
                for (&byte, expected) in run.iter().zip((position..).map(reference)) {
                    if byte == expected && byte != b'N' {
                        matched += 1;
                    } else {
                        push_number(&mut description, std::mem::take(&mut matched));
                        description.push(expected);
                        differences += 1;
                    }
                }
            }
        }
        position += len;
    }
    push_number(&mut description, matched);
    (differences, description)
}
