//! The memory that a decoder keeps of its output, which the file's compressor chose.

use std::io;

use super::damage::out_of_memory;
use crate::input::Decoding;
use crate::util::budget::Hold;
use crate::util::first_error::FirstError;
use crate::util::units::size;

/// What ordinary settings stay within, for streams whose first bytes do not tell.
const USUAL: usize = 8 << 20;
const SINGLE_SEGMENT: u8 = 0x20;

/// Draws a window from the budget as it is filled: a large one costs little in a small file.
pub(super) struct DecoderWindow {
    format: &'static str,
    hold: Hold,
    first_error: FirstError,
    size: usize,
    filled: usize,
    /// A decoder keeps its memory for the next frame.
    most: usize,
}

impl DecoderWindow {
    pub(crate) fn new(format: &'static str, decoding: &Decoding) -> Self {
        Self {
            format,
            hold: decoding.budget.hold(),
            first_error: decoding.first_error.clone(),
            size: 0,
            filled: 0,
            most: 0,
        }
    }

    /// Starts a frame with a window of `size`.
    pub(crate) fn begin(&mut self, size: usize) {
        (self.size, self.filled) = (size, 0);
    }

    /// Takes `count` more bytes of output.
    pub(crate) fn fill(&mut self, count: usize) -> io::Result<()> {
        self.filled = self.size.min(self.filled + count);
        self.most = self.most.max(self.filled);
        match self.hold.resize(self.most, &self.first_error).map_err(io::Error::other)? {
            true => Ok(()),
            false => Err(out_of_memory(format!(
                "its {} data has a window of {}, which does not fit; raise --memory by {}, or lower --threads",
                self.format,
                size(self.size),
                size(3 * self.hold.shortfall(self.size)),
            ))),
        }
    }
}

/// How many bytes of the zstd frame with this start tell its window. No frame is shorter.
pub(super) fn zstd_head_len(start: &[u8]) -> usize {
    match *start {
        [0x28, _, _, _, flags] if flags & SINGLE_SEGMENT != 0 => {
            5 + [0, 1, 2, 4][usize::from(flags & 3)] + (1 << (flags >> 6))
        }
        _ => 6,
    }
}

/// The window of a zstd frame.
pub(super) fn of_zstd(head: &[u8]) -> usize {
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
    }
}
