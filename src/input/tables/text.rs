//! Job files and tables as editors save them.

use std::io::{BufRead, Read};
use std::path::Path;

use crate::error::{At, Error, Result};
use crate::input::Source;

/// The text of a file, with `\n` for line ends and no byte-order mark. Bytes that are not UTF-8 become
/// U+FFFD: harmless in a comment or a spare column, and for [`legible`] to refuse elsewhere.
pub(crate) fn read(path: &Path) -> Result<String> {
    of_stream(Source::Path(path.to_path_buf()).contents().at(path)?, path)
}

/// The same, once the file is open.
pub(crate) fn of_stream(stream: impl Read, path: &Path) -> Result<String> {
    const LARGEST: usize = 64 << 20;
    let mut bytes = Vec::new();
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

/// Visits the number and the text of each line that holds something, for a file that is too large to [`read`].
pub(crate) fn for_each_line(
    mut text: impl BufRead,
    path: &Path,
    mut visit: impl FnMut(usize, &str) -> Result<()>,
) -> Result<()> {
    const LONGEST: u64 = 64 << 20;
    let (mut bytes, mut number) = (Vec::new(), 0);
    while text.by_ref().take(LONGEST).read_until(b'\n', &mut bytes).at(path)? > 0 {
        let whole = str::from_utf8(&bytes).map_or_else(|_| String::from_utf8_lossy(&bytes), Into::into);
        for line in whole.trim_end_matches(['\n', '\r', '\x1a']).split('\r') {
            number += 1;
            if !line.trim_ascii().is_empty() {
                visit(number, line.trim_start_matches('\u{feff}'))?;
            }
        }
        bytes.clear();
    }
    Ok(())
}
