//! Counts, sizes and times, as messages show them and as users type them.

/// A count with thousands separators.
pub(crate) fn count(number: usize) -> String {
    let digits = number.to_string();
    let groups = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy);
    Vec::from_iter(groups).join(",")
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
    let number = upper.trim_end_matches(|character: char| character.is_ascii_alphabetic());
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

/// A forecast in words, if it is long enough to warn of.
pub(crate) fn hours(seconds: f64) -> Option<String> {
    match seconds / 3600.0 {
        ..1.0 => None,
        hours @ ..48.0 => Some(format!("about {:.0} hours", hours.max(2.0))),
        hours @ ..17_520.0 => Some(format!("about {:.0} days", hours / 24.0)),
        _ => Some("years".into()),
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
    fn counts_have_a_comma_for_each_thousand() {
        assert_eq!([0, 999, 1000, 12_345_678].map(count), ["0", "999", "1,000", "12,345,678"]);
    }
}
