//! The names of mates, as sequencers and archives write them.

/// The name that two mates share, or `None` if they are not mates.
///
/// Mates have the same name (Casava 1.8, SRA) or differ in a suffix: `/1` and `/2`, or `/3` where a
/// barcode was read in between; the same after `.`, `_`, `-`, `:` or `#`; `R1` and `R2`; `F` and `R`.
pub(super) fn shared_name<'a>(first: &'a [u8], second: &[u8]) -> Option<&'a [u8]> {
    if first == second {
        return Some(first);
    }
    let (([stem @ .., one], [other_stem @ .., two]), true) = ((first, second), first.len() == second.len())
    else {
        return None;
    };
    if stem != other_stem {
        return None;
    }
    let stem = match (one, two) {
        (b'1', b'2') | (b'2', b'1') => stem.strip_suffix(b"R").unwrap_or(stem),
        (b'1', b'3' | b'4') if stem.ends_with(b"/") => stem,
        (b'F', b'R') | (b'f', b'r') => stem,
        _ => return None,
    };
    match stem {
        [shared @ .., b'/' | b'.' | b'_' | b'-' | b':' | b'#'] if !shared.is_empty() => Some(shared),
        _ => None,
    }
}

/// The name of a pair. Where unchecked mates share none, it is the first mate's without `/1`.
pub(super) fn pair_name<'a>(first: &'a [u8], second: &[u8]) -> &'a [u8] {
    shared_name(first, second).unwrap_or_else(|| first.strip_suffix(b"/1").unwrap_or(first))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shared(first: &'static str, second: &str) -> Option<&'static str> {
        shared_name(first.as_bytes(), second.as_bytes()).map(|name| str::from_utf8(name).unwrap())
    }

    #[test]
    fn mate_suffixes_are_dropped() {
        assert_eq!(shared("SRR1.1", "SRR1.1"), Some("SRR1.1"));
        assert_eq!(shared("SRR1.7.1", "SRR1.7.2"), Some("SRR1.7"));
        assert_eq!(shared("HWI:1:2#0/1", "HWI:1:2#0/3"), Some("HWI:1:2#0"));
        assert_eq!(shared("read_R1", "read_R2"), Some("read"));
        assert_eq!(shared("clone.f", "clone.r"), Some("clone"));
    }

    #[test]
    fn neighbouring_reads_are_not_mates() {
        assert_eq!(shared("r1", "r2"), None);
        assert_eq!(shared("SRR1.11", "SRR1.12"), None);
        assert_eq!(shared("SRR1.2", "SRR1.3"), None);
        assert_eq!(shared("a/1", "b/2"), None);
    }
}
