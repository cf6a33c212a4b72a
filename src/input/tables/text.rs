//! Job files and tables as editors save them.

use std::io::Read;
use std::path::Path;

use crate::error::{At, Error, Result};
use crate::input::Source;

/// The text of a file, with `\n` for line ends and no byte-order mark. Bytes that are not UTF-8 become
/// U+FFFD: harmless in a comment or a spare column, and for [`legible`] to refuse elsewhere.
pub(crate) fn read(path: &Path) -> Result<String> {
    const LARGEST: usize = 64 << 20;
    let mut bytes = Vec::new();
    let stream = Source::Path(path.to_path_buf()).contents().at(path)?;
    stream.take(LARGEST as u64 + 1).read_to_end(&mut bytes).at(path)?;
    // DOS marks the end of a file.
    let bytes = bytes.strip_suffix(b"\x1a").unwrap_or(&bytes);
    let cause = match bytes {
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => "this is a workbook; save it as CSV",
        _ if bytes.len() > LARGEST => "this is too large for a job file or a table",
        _ if bytes.contains(&0) => "this is not text in UTF-8 or UTF-16",
        _ => {
            let text = String::from_utf8_lossy(bytes).replace('\u{feff}', "");
            return Ok(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"));
        }
    };
    Err(Error::input(format_args!("{}: {cause}", path.display())))
}

/// Refuses a value in a code page, which could only be guessed at.
pub(crate) fn legible(value: &str) -> Result<&str, String> {
    match value.contains(char::REPLACEMENT_CHARACTER) {
        true => Err(format!("'{value}' is not in UTF-8; save the file as UTF-8")),
        false => Ok(value),
    }
}

/// Without the spaces, seen or unseen, that pasting leaves at the ends.
pub(crate) fn trim(value: &str) -> &str {
    value.trim_matches(|character: char| {
        character.is_whitespace() || matches!(character, '\u{200b}'..='\u{200f}')
    })
}
