//! What the targets for reads share.

use sufflow::{Alphabet, ReadStream};

/// The header, letters and qualities of every record, unless the file is refused.
pub fn parse(bytes: &[u8], alphabet: Alphabet) -> Option<Vec<[Vec<u8>; 3]>> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let mut records = Vec::new();
    for batch in ReadStream::open(&file, alphabet).unwrap() {
        for read in batch.ok()?.iter() {
            assert!(read.qualities.is_none_or(|qualities| qualities.len() == read.letters.len()));
            records.push([read.header, read.letters, read.qualities.unwrap_or_default()].map(<[u8]>::to_vec));
        }
    }
    Some(records)
}

/// BGZF of stored blocks, which also cuts the text into small pieces for the parser.
pub fn bgzf(plain: &[u8], block: usize) -> Vec<u8> {
    let mut file = Vec::new();
    for piece in plain.chunks(block).chain([&[][..]]) {
        let len = piece.len() as u16;
        file.extend(b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0");
        file.extend((len + 30).to_le_bytes());
        file.push(1);
        file.extend([len, !len].map(u16::to_le_bytes).as_flattened());
        file.extend(piece);
        file.extend([crc32fast::hash(piece), len.into()].map(u32::to_le_bytes).as_flattened());
    }
    file
}
