//! The names of mates, as sequencers and archives write them.

use std::sync::Arc;

use crate::error::{Error, Result};
use crate::input::Syntax;
use crate::util::quoting::printable;

/// The name that two mates share, or `None` if they are not mates.
///
/// Mates have the same name (Casava 1.8, SRA) or differ in a suffix: `/1` and `/2`, or up to `/4` where
/// an index was read too; 1 and 2 after `.`, `_`, `-`, `:` or `#`; `R1` and `R2`; `F` and `R`. Or `/1` and `/2`
/// stand before a barcode, and then the first's name serves for both.
pub(crate) fn shared_name<'a>(first: &'a [u8], second: &[u8]) -> Option<&'a [u8]> {
    if first == second {
        return Some(first);
    }
    let (([stem @ .., one], [other_stem @ .., two]), true) = ((first, second), first.len() == second.len())
    else {
        return None;
    };
    if stem != other_stem {
        let at = inner_mark(first).filter(|&at| inner_mark(second) == Some(at))?;
        return (first[..at] == second[..at] && first[at + 1..] == second[at + 1..]).then_some(first);
    }
    let stem = match (one, two) {
        (b'1', b'2') | (b'2', b'1') => stem.strip_suffix(b"R").unwrap_or(stem),
        (b'1', b'3' | b'4') | (b'2', b'3' | b'4') if stem.ends_with(b"/") || is_spot(stem) => stem,
        (b'F', b'R') | (b'f', b'r') => stem,
        _ => return None,
    };
    match stem {
        [shared @ .., b'/' | b'.' | b'_' | b'-' | b':' | b'#'] if !shared.is_empty() => Some(shared),
        _ => None,
    }
}

/// Where the 1 or 2 stands in a name like `F3L1C1R7/1:TGAC_GAAC`, to which a tool has added a barcode. PacBio's names
/// have a number between slashes, which is no mark.
pub(crate) fn inner_mark(name: &[u8]) -> Option<usize> {
    name.windows(3)
        .rposition(|it| matches!(it, [b'/', b'1' | b'2', b':' | b'_' | b'#' | b';' | b'|']))
        .map(|at| at + 1)
}

/// Whether a stem is like `SRR1.7.`, after which the archives number the reads of a spot.
fn is_spot(stem: &[u8]) -> bool {
    stem.get(1..3) == Some(b"RR")
        && stem.ends_with(b".")
        && stem.iter().filter(|&&byte| byte == b'.').count() == 2
}

/// A name without a mate's suffix, and so the same in all files of a lane.
pub(crate) fn spot_of(name: &[u8]) -> &[u8] {
    match name {
        // In `SRR1.1`, unlike `SRR1.7.1`, the number is the read's own.
        [stem @ .., b'.', b'1'..=b'4'] if !stem.contains(&b'.') => name,
        [stem @ .., b'/' | b'.' | b'_' | b'-' | b':' | b'#', b'1'..=b'4' | b'F' | b'R' | b'f' | b'r'] => stem,
        [stem @ .., b'/' | b'.' | b'_' | b'-' | b':' | b'#', b'R', b'1' | b'2'] => stem,
        _ => inner_mark(name).map_or(name, |at| &name[..at - 1]),
    }
}

/// Whether two reads that BAM does not flag as paired are mates all the same, as when it was made from
/// interleaved FASTQ. Against the flags, only one name counts, or `/1` and `/2`.
pub(crate) fn are_mates_without_flags(first: &[u8], second: &[u8]) -> bool {
    // `*` stands for no name.
    first == second && first != b"*"
        || first.strip_suffix(b"/1").is_some_and(|stem| second.strip_suffix(b"/2") == Some(stem))
}

/// The name of a pair. Where unchecked mates share none, it is the first mate's without `/1`.
pub(super) fn pair_name<'a>(first: &'a [u8], second: &[u8]) -> &'a [u8] {
    shared_name(first, second).unwrap_or_else(|| first.strip_suffix(b"/1").unwrap_or(first))
}

/// FASTA records longer than this are contigs, and not reads that could have mates.
pub(crate) const LONGEST_FASTA_MATE: usize = 1000;

/// Whether most of a file's first reads, given by name and length, have their mate beside them.
/// If so, where the first pair starts, and whether all do.
pub(crate) fn mostly_neighbours(reads: &[(&[u8], usize)], is_fastq: bool) -> Option<(usize, bool)> {
    if !is_fastq && reads.iter().any(|&(_, len)| len > LONGEST_FASTA_MATE) {
        return None;
    }
    let (mut pairs, mut next) = (Vec::new(), 0);
    while let Some([(one, _), (other, _)]) = reads.get(next..next + 2) {
        let shared = shared_name(one, other);
        pairs.extend(shared.map(|name| (next, name)));
        next += 1 + usize::from(shared.is_some());
    }
    let &(first, _) = pairs.first()?;
    // A file may give all its reads one name. And `SRR1.1` and `SRR1.2` may be just its first two reads.
    let has_own_names = pairs.windows(2).all(|two| two[0].1 != two[1].1);
    let is_telling = pairs.len() > 1
        || reads[first].0.ends_with(b"/1")
        || is_fastq && reads[first].0 == reads[first + 1].0;
    let all = pairs.iter().enumerate().all(|(number, pair)| pair.0 == 2 * number)
        && reads.len() - 2 * pairs.len() < 2;
    (has_own_names && is_telling && 4 * pairs.len() > reads.len()).then_some((first, all))
}

/// What a message about some pairs' names needs to know of their files.
#[derive(Clone)]
pub(crate) struct MateCheck {
    /// For the one or two files, the words that come before the number of a read.
    pub(crate) files: Arc<[String]>,
    /// The number in the files of the first pair, from 0.
    pub(crate) first_pair: usize,
    pub(crate) syntax: Syntax,
}

impl MateCheck {
    pub(crate) fn check<'a>(&self, pairs: impl Iterator<Item = [&'a [u8]; 2]>) -> Result<()> {
        let mut numbered = (self.first_pair..).zip(pairs);
        let Some((pair, [one, other])) = numbered.find(|(_, [one, other])| shared_name(one, other).is_none())
        else {
            return Ok(());
        };
        let (one, other) = match &self.files[..] {
            [first, second] => (location(first, pair + 1, one), location(second, pair + 1, other)),
            files => (location(&files[0], 2 * pair + 1, one), location(&files[0], 2 * pair + 2, other)),
        };
        let advice = self.syntax.choose(
            "use --no-check-names",
            "set check_names = false; if the files are no mates, give each a row of a sheet",
        );
        Err(Error::input(format_args!(
            "{other}: its name is not that of its mate, {one}; the reads may have been filtered or sorted apart; \
             if they do belong together, {advice}"
        )))
    }
}

/// A read in a message, after the words for its file.
pub(crate) fn location(counting: &str, number: usize, name: &[u8]) -> String {
    format!("{counting} {number} ({})", printable(name))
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
        assert_eq!(shared("R7/1:TG_AC", "R7/2:TG_AC"), Some("R7/1:TG_AC"));
    }

    #[test]
    fn interleaving_is_told_from_numbering() {
        let of = |names: &str, len| {
            let reads: Vec<_> = names.split(' ').map(|name| (name.as_bytes(), len)).collect();
            mostly_neighbours(&reads, false)
        };
        assert_eq!(of("a/1 a/2", 99), Some((0, true)));
        assert_eq!(of("S.1.1 S.1.2 S.2.1 S.2.2", 99), Some((0, true)));
        assert_eq!(of("x a a b b", 99), Some((1, false)));
        for names in ["S.1 S.2", "S.1 S.2 S.3 S.4", "r r r r", "a a b c d e f g h"] {
            assert_eq!(of(names, 99), None, "{names}");
        }
        assert_eq!(of("a_1 a_2 b_1 b_2", 5000), None);
    }

    #[test]
    fn neighbouring_reads_are_not_mates() {
        assert_eq!(shared("r1", "r2"), None);
        assert_eq!(shared("SRR1.11", "SRR1.12"), None);
        assert_eq!(shared("SRR1.2", "SRR1.3"), None);
        assert_eq!(shared("a/1", "b/2"), None);
        assert_eq!(shared("m64/1/ccs", "m64/2/ccs"), None);
        assert_eq!(shared("m64/7/1_900", "m64/7/2_901"), None);
        assert_eq!(shared("R7/1:TG_AC", "R8/2:TG_AC"), None);
    }
}
