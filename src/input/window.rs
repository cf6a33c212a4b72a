//! The memory that a decoder keeps of its output, which the file's compressor chose.

/// The first bytes of a stream that tell its window.
pub(super) const HEAD: usize = 40;

/// What ordinary settings stay within, for streams whose first bytes do not tell.
const USUAL: usize = 8 << 20;

/// The window of the first frame of a zstd stream.
pub(super) fn of_zstd(head: &[u8]) -> usize {
    const SINGLE_SEGMENT: u8 = 0x20;
    match *head {
        [0x28, _, _, _, flags, window, ..] if flags & SINGLE_SEGMENT == 0 => {
            (8 + usize::from(window & 7)) << (7 + (window >> 3))
        }
        // The window is the content, whose size follows the dictionary's number.
        [0x28, _, _, _, flags, ref rest @ ..] => {
            let size = rest.iter().skip([0, 1, 2, 4][usize::from(flags & 3)]).take(1 << (flags >> 6));
            size.rfold(0, |size, &byte| size << 8 | usize::from(byte))
        }
        _ => USUAL,
    }
}

/// The dictionary of the first block of an xz stream.
pub(super) fn of_xz(head: &[u8]) -> usize {
    const LZMA2: u8 = 0x21;
    let Some(&[flags, ref rest @ ..]) = head.get(13..) else { return USUAL };
    // Up to two sizes come before the filters, each ended by a byte without its high bit.
    let sizes = rest.split_inclusive(|&byte| byte < 0x80).take((flags >> 6).count_ones() as usize);
    match rest[sizes.map(<[u8]>::len).sum()..] {
        [LZMA2, 1, code @ ..=40, ..] => (2 + usize::from(code & 1)) << (code / 2 + 11),
        _ => USUAL,
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn windows_are_those_that_the_compressors_were_given() {
        let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
        encoder.window_log(22).unwrap();
        encoder.write_all(b">a\nACGT\n").unwrap();
        assert_eq!(of_zstd(&encoder.finish().unwrap()), 4 << 20);
        assert_eq!(of_zstd(&zstd::bulk::compress(&[b'A'; 100_000], 1).unwrap()), 100_000);
        assert_eq!(of_xz(&liblzma::encode_all(&b">a\nACGT\n"[..], 1).unwrap()), 1 << 20);
        let with_sizes = b"\xfd7zXZ\0\0\x04\xe6\xd6\xb4\x46\x04\xc0\x85\x03\x08\x21\x01\x1c";
        assert_eq!(of_xz(with_sizes), 64 << 20);
    }
}
