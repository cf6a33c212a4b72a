//! Any bytes as reads. The first picks the alphabet and a wrapping; the parser must not panic, and
//! a wrapping must not change what it finds.

#![no_main]

use sufflow::Alphabet;
use sufflow_fuzz::{bgzf, parse};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&choice, bytes)) = data.split_first() else { return };
    let choice = usize::from(choice);
    let alphabet = [Alphabet::Dna, Alphabet::Protein, Alphabet::Text][choice / 4 % 3];
    let wrapped = match (choice % 4, str::from_utf8(bytes)) {
        (1, Ok(text)) if text.starts_with(['>', '@']) => bgzf(bytes, 1 + choice / 12),
        (2, Ok(text)) if text.starts_with(['>', '@']) => {
            "\u{feff}".encode_utf16().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect()
        }
        _ => return drop(parse(bytes, alphabet)),
    };
    // UTF-16 without a mark is told by its zero bytes, and is not looked for inside UTF-16.
    if !bytes.contains(&0) {
        assert_eq!(parse(&wrapped, alphabet), parse(bytes, alphabet));
    }
});
