//! UTF-16, as Notepad and PowerShell write it.

use bytes::Bytes;

use super::damage::invalid;
use super::stream::Stream;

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

pub(super) fn as_utf8(mut stream: Stream, order: ByteOrder) -> Stream {
    // Bytes that do not make a whole character yet.
    let mut waiting = Vec::new();
    Stream::new(move || {
        loop {
            let bytes = stream.next_portion()?.bytes;
            if bytes.is_empty() && !waiting.is_empty() {
                return Err(invalid("the UTF-16 text ends inside a character; the file may be incomplete"));
            }
            waiting.extend_from_slice(&bytes);
            let mut units: Vec<u16> = waiting.as_chunks().0.iter().map(|&unit| order(unit)).collect();
            units.pop_if(|unit| (0xd800..0xdc00).contains(unit));
            waiting.drain(..2 * units.len());
            if !units.is_empty() || bytes.is_empty() {
                let text = String::from_utf16(&units).map_err(|_| invalid("the UTF-16 text is damaged"))?;
                return Ok(Bytes::from(text).into());
            }
        }
    })
}
