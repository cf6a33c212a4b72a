//! Any bytes as reads. The first picks the alphabet and a wrapping; the parser must not panic, and
//! a wrapping must not change what it finds.

#![no_main]

use sufflow::{Alphabet, ReadStream};

/// The header, letters and qualities of every record, unless the file is refused.
fn parse(bytes: &[u8], alphabet: Alphabet) -> Option<Vec<[Vec<u8>; 3]>> {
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
fn bgzf(plain: &[u8], block: usize) -> Vec<u8> {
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

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&choice, bytes)) = data.split_first() else { return };
    let choice = usize::from(choice);
    let alphabet = [Alphabet::Dna, Alphabet::Protein, Alphabet::Text][choice / 4 % 3];
    let wrapped = match (choice % 4, str::from_utf8(bytes)) {
        (1, Ok(text)) if text.starts_with(['>', '@']) => bgzf(bytes, 1 + choice / 12),
        (2, Ok(text)) if text.starts_with(['>', '@']) => {
            "\u{feff}".encode_utf16().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect()
        }
        (3, _) => return drop(parse(&[b"BAM\x01\0\0\0\0\0\0\0\0", bytes].concat(), alphabet)),
        _ => return drop(parse(bytes, alphabet)),
    };
    // UTF-16 without a mark is told by its zero bytes, and is not looked for inside UTF-16.
    if !bytes.contains(&0) {
        assert_eq!(parse(&wrapped, alphabet), parse(bytes, alphabet));
    }
});
