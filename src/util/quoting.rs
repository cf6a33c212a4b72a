//! Users' text and paths, made safe for messages and shell commands.

use std::path::Path;

/// Bytes from a file, made safe and short enough for a terminal.
pub(crate) fn printable(bytes: &[u8]) -> String {
    const LONGEST: usize = 100;
    let mut shown = String::new();
    for character in String::from_utf8_lossy(&bytes[..bytes.len().min(LONGEST)]).chars() {
        match character.is_control() {
            true => shown.extend(character.escape_default()),
            false => shown.push(character),
        }
    }
    shown + if bytes.len() > LONGEST { "..." } else { "" }
}

/// A path for messages: from the working folder, if it lies there.
pub(crate) fn shown(path: &Path) -> String {
    let here = std::env::current_dir().unwrap_or_default();
    let inside = path.strip_prefix(here).ok().filter(|rest| !rest.as_os_str().is_empty());
    inside.unwrap_or(path).display().to_string()
}

/// A path as one word of a shell command.
pub(crate) fn shell_word(path: &str) -> String {
    match path.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"/._-+".contains(&byte)) {
        true => path.to_owned(),
        false => format!("'{}'", path.replace('\'', r"'\''")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_do_not_reach_the_terminal() {
        assert_eq!(printable(b"a\x1b[0m"), "a\\u{1b}[0m");
    }
}
