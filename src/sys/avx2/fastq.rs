//! The checks on an ordinary FASTQ record, in one pass with one branch.

use std::arch::x86_64::*;

use super::Avx2;

impl Avx2 {
    /// True only if the first `header_len` bytes of `from_header` are printable ASCII, the bases are
    /// upper-case A, C, G, T or N, and the qualities are valid. False for lines shorter than a vector.
    #[inline(always)]
    pub(crate) fn is_plain_fastq(
        self,
        from_header: &[u8],
        header_len: usize,
        bases: &[u8],
        qualities: &[u8],
    ) -> bool {
        // The five bases differ in their low four bits, which index this table.
        const BASE: [u8; 16] = *b"\xffA\xffCT\xff\xffG\xff\xff\xff\xff\xff\xffN\xff";
        let vector = |bytes: &[u8; 32]| -> __m256i { bytemuck::cast(*bytes) };
        let (Some(header), Some(last_bases), Some(last_qualities)) =
            (from_header.get(..header_len.next_multiple_of(32)), bases.last_chunk(), qualities.last_chunk())
        else {
            return false;
        };
        // SAFETY: `self` exists only where AVX2 was detected; nothing here touches memory.
        unsafe {
            let (table, one) = (bytemuck::cast([BASE; 2]), _mm256_set1_epi8(1));
            let mut unprintable = 0;
            for (number, bytes) in header.as_chunks().0.iter().enumerate() {
                let below =
                    _mm256_movemask_epi8(_mm256_cmpgt_epi8(_mm256_set1_epi8(b' ' as i8), vector(bytes)));
                unprintable |= below as u32 & (u32::MAX >> (32 * number + 32).saturating_sub(header_len));
            }
            // A byte with its high bit set looks up 0, which it does not equal.
            let mut wrong =
                _mm256_xor_si256(_mm256_shuffle_epi8(table, vector(last_bases)), vector(last_bases));
            // Plus one, and taken as signed, the valid qualities are exactly those above '!'.
            let mut least = _mm256_add_epi8(vector(last_qualities), one);
            for (bases, qualities) in bases.as_chunks().0.iter().zip(qualities.as_chunks().0) {
                wrong = _mm256_or_si256(
                    wrong,
                    _mm256_xor_si256(_mm256_shuffle_epi8(table, vector(bases)), vector(bases)),
                );
                least = _mm256_min_epi8(least, _mm256_add_epi8(vector(qualities), one));
            }
            wrong = _mm256_or_si256(wrong, _mm256_cmpgt_epi8(_mm256_set1_epi8(b'!' as i8 + 1), least));
            (_mm256_testz_si256(wrong, wrong) == 1) & (unprintable == 0) & (bases.len() == qualities.len())
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_byte_at_every_place_is_judged_as_it_is_alone() {
        let Some(avx2) = crate::testing::avx2_or_skip() else { return };
        let allowed: [fn(u8) -> bool; 3] = [
            |byte| (b' '..=0x7f).contains(&byte),
            |byte| b"ACGTN".contains(&byte),
            |byte| byte.is_ascii_graphic(),
        ];
        for (line, position, byte) in (0..3).flat_map(|line| {
            (0..70).flat_map(move |position| (0..=255).map(move |byte| (line, position, byte)))
        }) {
            let mut lines = [[b'h'; 70], [b'A'; 70], [b'I'; 70]];
            lines[line][position] = byte;
            let expected = allowed[line](byte) || (line == 0 && position >= 40);
            assert_eq!(
                avx2.is_plain_fastq(&lines[0], 40, &lines[1], &lines[2]),
                expected,
                "{line} {position} {byte}"
            );
        }
    }
}
