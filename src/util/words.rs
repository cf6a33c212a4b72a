//! Sizes, counts and users' text, as messages show them.

use std::fmt::Display;
use std::io::Write;
use std::path::Path;

/// Prints a warning, which `--quiet` does not hide and a job keeps.
pub(crate) fn warn(message: impl Display) {
    let message = message.to_string();
    match super::warnings::record(&message) {
        Some(subject) => note(format_args!("warning: {subject}: {message}")),
        None => note(format_args!("warning: {message}")),
    }
}

/// Prints a line on standard error. A log that cannot be written is no reason to stop a job.
pub(crate) fn note(message: impl Display) {
    let _ = std::io::stderr().write_all(format!("sufflow: {message}\n").as_bytes());
}

/// Bytes from a file, made safe and short enough for a terminal.
pub(crate) fn printable(bytes: &[u8]) -> String {
    const LONGEST: usize = 100;
    let mut shown = String::new();
    for letter in String::from_utf8_lossy(&bytes[..bytes.len().min(LONGEST)]).chars() {
        match letter.is_control() {
            true => shown.extend(letter.escape_default()),
            false => shown.push(letter),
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

/// A count with thousands separators.
pub(crate) fn count(number: usize) -> String {
    indicatif::HumanCount(number as u64).to_string()
}

/// A size in the notation of `--memory`, rounded up so that it can be typed back as a budget.
pub(crate) fn size(bytes: usize) -> String {
    match bytes.div_ceil(1 << 20) {
        mebibytes @ ..10_240 => format!("{mebibytes}M"),
        _ => format!("{}G", bytes.div_ceil(1 << 30)),
    }
}

/// Reads a size like `128M`, `1.5G` or `2GiB`, in powers of 1,024.
pub(crate) fn parse_size(text: &str) -> Result<usize, String> {
    let upper = text.trim().to_ascii_uppercase();
    let number = upper.trim_end_matches(|letter: char| letter.is_ascii_alphabetic());
    let shift = match &upper[number.len()..] {
        "" | "B" => Some(0),
        "K" | "KB" | "KIB" => Some(10),
        "M" | "MB" | "MIB" => Some(20),
        "G" | "GB" | "GIB" => Some(30),
        "T" | "TB" | "TIB" => Some(40),
        _ => None,
    };
    match (number.trim().parse::<f64>(), shift) {
        (Ok(number), Some(shift)) if number > 0.0 => Ok((number * (1u64 << shift) as f64) as usize),
        _ => Err(format!("'{text}' is not a size like 128M or 2G")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_read_in_powers_of_1024() {
        assert_eq!(parse_size("128M"), Ok(128 << 20));
        assert_eq!(parse_size("1.5 GiB"), Ok(3 << 29));
        assert_eq!(parse_size("4096"), Ok(4096));
        for bad in ["", "G", "-1G", "0", "12X", "1,5G", "nan"] {
            assert!(parse_size(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn a_printed_size_is_enough_when_typed_back() {
        for bytes in [1, (64 << 20) + 1, (11 << 30) + 5] {
            assert!(parse_size(&size(bytes)).unwrap() >= bytes);
        }
    }

    #[test]
    fn control_characters_do_not_reach_the_terminal() {
        assert_eq!(printable(b"a\x1b[0m"), "a\\u{1b}[0m");
    }
}
