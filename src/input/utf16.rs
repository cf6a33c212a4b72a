//! UTF-16, as Notepad and PowerShell write it.

use std::io::{self, BufRead, Cursor, Read};

use super::decode::{invalid, read_pieces};

/// Reads a code unit from its two bytes.
pub(super) type ByteOrder = fn([u8; 2]) -> u16;

/// The byte order, if these first four bytes are UTF-16, with a mark or without.
pub(super) fn byte_order(head: &[u8]) -> Option<ByteOrder> {
    match head {
        [0xff, 0xfe, 0, 0] => None,
        [0xff, 0xfe, ..] | [1..=0x7f, 0, 1..=0x7f, 0] => Some(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, 0, 1..=0x7f] => Some(u16::from_be_bytes),
        _ => None,
    }
}

pub(super) struct AsUtf8<R> {
    stream: R,
    order: ByteOrder,
    /// Bytes that do not make a whole character yet.
    waiting: Vec<u8>,
    piece: Cursor<Vec<u8>>,
}

impl<R> AsUtf8<R> {
    pub(super) fn new(stream: R, order: ByteOrder) -> Self {
        Self { stream, order, waiting: Vec::new(), piece: Cursor::default() }
    }
}

impl<R: BufRead> Read for AsUtf8<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        read_pieces(&mut self.piece, buffer, |piece| {
            let bytes = self.stream.fill_buf()?;
            let count = bytes.len();
            self.waiting.extend_from_slice(bytes);
            self.stream.consume(count);
            if count == 0 && !self.waiting.is_empty() {
                return Err(invalid("the UTF-16 text ends inside a character; the file may be incomplete"));
            }
            let mut units: Vec<u16> =
                self.waiting.as_chunks().0.iter().map(|&unit| (self.order)(unit)).collect();
            units.pop_if(|unit| (0xd800..0xdc00).contains(unit));
            self.waiting.drain(..2 * units.len());
            *piece =
                String::from_utf16(&units).map_err(|_| invalid("the UTF-16 text is damaged"))?.into_bytes();
            Ok(count > 0)
        })
    }
}
