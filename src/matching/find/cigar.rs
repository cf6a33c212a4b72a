//! The columns of an alignment, and their CIGAR string.

/// A kind of column in an alignment, along the forward strand of the text.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Operation {
    Match,
    Mismatch,
    /// A base of the query that the text lacks.
    Insertion,
    /// A base of the text that the query lacks.
    Deletion,
}

impl Operation {
    pub(super) fn code(self) -> u8 {
        b"=XID"[self as usize]
    }
}

/// Appends runs of columns as a CIGAR string.
#[inline]
pub(crate) fn push_cigar(text: &mut Vec<u8>, runs: &[(Operation, usize)]) {
    for &(operation, len) in runs {
        text.extend_from_slice(itoa::Buffer::new().format(len).as_bytes());
        text.push(operation.code());
    }
}
