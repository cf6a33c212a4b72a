//! Checks on the bytes of sequence and quality lines.

/// Whether every byte passes, tested in whole vectors with no early exit.
#[inline(always)]
fn all(bytes: &[u8], passes: impl Fn(u8) -> bool) -> bool {
    const LANES: usize = 32;
    let Some(last) = bytes.last_chunk::<LANES>() else {
        return bytes.iter().all(|&byte| passes(byte));
    };
    let mut failed = last.map(|byte| u8::from(!passes(byte)));
    for chunk in bytes.as_chunks::<LANES>().0 {
        for lane in 0..LANES {
            failed[lane] |= u8::from(!passes(chunk[lane]));
        }
    }
    failed == [0; LANES]
}

/// Whether all bytes are A, C, G, T or N, in either case. Nothing else needs checking then.
#[inline(always)]
pub(super) fn plain_dna(bases: &[u8]) -> bool {
    all(bases, |base| {
        let upper = base & !0x20;
        (upper & !2 == b'A') | (upper == b'G') | (upper == b'T') | (upper == b'N')
    })
}

#[inline(always)]
pub(super) fn valid_qualities(qualities: &[u8]) -> bool {
    all(qualities, |quality| quality.wrapping_sub(b'!') <= b'~' - b'!')
}

/// Whether a header is free of control characters other than tabs.
#[inline(always)]
pub(super) fn free_of_controls(header: &[u8]) -> bool {
    header.iter().fold(true, |free, &byte| free & ((byte >= b' ') | (byte == b'\t')))
}

/// How many characters are amino acids and no IUPAC code for bases. With `inosine`, I is such a code.
pub(super) fn amino_acids(bases: &[u8], inosine: bool) -> usize {
    let is_amino_acid = |base: &&u8| match **base & !0x20 {
        b'I' => !inosine,
        upper => matches!(upper, b'E' | b'F' | b'L' | b'P' | b'Q'),
    };
    bases.iter().filter(is_amino_acid).count()
}

/// E, F, I, L, P and Q make up a third of a typical protein; a few of them in DNA are only unknown bases.
pub(super) fn is_protein(amino_acids: usize, bases: usize) -> bool {
    amino_acids >= 4 && amino_acids * 8 >= bases
}
