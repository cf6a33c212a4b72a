//! From bases to packed words.

use std::ops::Range;

use super::Alphabet;

/// Appends `bases` to `words`, from a new word on, and the runs of unknown bases to `unknown`.
/// Positions count from the start of `words`. Unknown bases and the rest of the last word are zero.
#[inline]
pub(super) fn pack(alphabet: Alphabet, bases: &[u8], words: &mut Vec<u64>, unknown: &mut Vec<Range<usize>>) {
    if alphabet != Alphabet::Dna {
        return words.extend(bases.chunks(8).map(|bases| {
            let mut symbols = [0; 8];
            for (symbol, &base) in symbols.iter_mut().zip(bases) {
                *symbol = alphabet.encode(base).unwrap_or(0);
            }
            u64::from_be_bytes(symbols)
        }));
    }
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = crate::sys::avx2::Avx2::detect() {
        return avx2.run(
            #[inline(always)]
            || {
                pack_dna(
                    bases,
                    words,
                    unknown,
                    #[inline(always)]
                    |block| avx2.pack_dna(block),
                )
            },
        );
    }
    pack_dna(bases, words, unknown, portable_block);
}

/// Adds a position to sorted runs.
#[inline]
pub(super) fn extend_runs(runs: &mut Vec<Range<usize>>, more: Range<usize>) {
    match runs.last_mut() {
        Some(last) if last.end == more.start => last.end = more.end,
        _ => runs.push(more),
    }
}

#[inline(always)]
fn pack_dna(
    bases: &[u8],
    words: &mut Vec<u64>,
    unknown: &mut Vec<Range<usize>>,
    pack_block: impl Fn(&[u8; 32]) -> (u64, u32),
) {
    let (blocks, rest) = bases.as_chunks::<32>();
    words.reserve(blocks.len() + 1);
    for block in blocks {
        push(pack_block(block), words, unknown);
    }
    if rest.is_empty() {
        return;
    }
    let packed = if let Some(last) = bases.last_chunk::<32>() {
        let (word, mask) = pack_block(last);
        let repeated = 32 - rest.len();
        (word << (2 * repeated), mask >> repeated)
    } else {
        let mut block = [b'A'; 32];
        block[..rest.len()].copy_from_slice(rest);
        pack_block(&block)
    };
    push(packed, words, unknown);
}

#[inline(always)]
fn push((word, mask): (u64, u32), words: &mut Vec<u64>, unknown: &mut Vec<Range<usize>>) {
    let mut mask = u64::from(mask);
    while mask != 0 {
        let first = mask.trailing_zeros();
        let end = first + (mask >> first).trailing_ones();
        let start = 32 * words.len();
        extend_runs(unknown, start + first as usize..start + end as usize);
        mask = mask >> end << end;
    }
    words.push(word);
}

/// Packs eight bases at a time in an ordinary register.
fn portable_block(bases: &[u8; 32]) -> (u64, u32) {
    const ONES: u64 = 0x0101_0101_0101_0101;
    let (mut word, mut mask) = (0, 0);
    for (index, eight) in bases.as_chunks::<8>().0.iter().enumerate() {
        let known = eight.map(|base| u8::from(matches!(base & !0x20, b'A' | b'C' | b'G' | b'T' | b'U')));
        let bytes = u64::from_be_bytes(*eight);
        // Bits 1 and 2 of the ASCII codes of A, C, G and T or U are a Gray code.
        let gray = bytes >> 1 & (3 * ONES);
        let mut codes = (gray ^ (gray >> 1 & ONES)) & (3 * u64::from_be_bytes(known));
        codes = (codes | codes >> 6) & 0x000f_000f_000f_000f;
        codes = (codes | codes >> 12) & 0x0000_00ff_0000_00ff;
        word = word << 16 | (codes | codes >> 24) & 0xffff;
        let unknown = (u64::from_le_bytes(known) ^ ONES).wrapping_mul(0x0102_0408_1020_4080) >> 56;
        mask |= (unknown as u32) << (8 * index);
    }
    (word, mask)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::seq::Packed;

    proptest! {
        #![proptest_config(crate::testing::cases(512))]

        #[test]
        fn both_kernels_pack_as_single_bases_do(
            bases in prop::collection::vec(prop_oneof![4 => prop::sample::select(&b"ACGTUacgtuN"[..]), 1 => any::<u8>()], 0..200),
        ) {
            let (mut words, mut unknown) = (Vec::new(), Vec::new());
            pack(Alphabet::Dna, &bases, &mut words, &mut unknown);
            let mut portable = (Vec::new(), Vec::new());
            pack_dna(&bases, &mut portable.0, &mut portable.1, portable_block);
            prop_assert_eq!((&words, &unknown), (&portable.0, &portable.1));
            words.push(0);
            for (position, &base) in bases.iter().enumerate() {
                let symbol = Alphabet::Dna.encode(base);
                prop_assert_eq!(Packed::new(&words, Alphabet::Dna).symbol(position), symbol.unwrap_or(0));
                prop_assert_eq!(unknown.iter().any(|run| run.contains(&position)), symbol.is_none());
            }
        }
    }
}
