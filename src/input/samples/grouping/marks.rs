//! The marks in which the names of two mates' files differ: `R1` and `R2`, `1P` and `2P`, `fwd` and `rev`.
//!
//! Each tool that a pair passes through may add a mark, and words that both files share. So two names are
//! compared word by word, and are not matched against the habits of known tools.

use super::label::{Mark, SEPARATORS, common_words, split_mark, without_lane};

/// Words for first mates, and for second mates.
const SIDES: [&[&str]; 2] = [
    &["f", "fw", "fwd", "for", "forward", "left", "first"],
    &["r", "rv", "rev", "reverse", "right", "second"],
];
/// Words that make the digit after them a read's number.
const BEFORE_NUMBER: &[&str] = &["r", "read", "reads", "mate", "end", "pair", "pe"];
/// Words for reads that have lost their mates.
const ORPHANS: &[&str] =
    &["unpaired", "unpair", "unmatched", "orphan", "orphans", "singles", "singleton", "singletons"];
/// The same, if they close a name. Elsewhere they mean other things.
const CLOSING_ORPHANS: &[&str] = &["single", "se", "u"];

/// How clearly marks speak of mates, from the most to the least.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum MarkKind {
    /// `R1` and `R2`, or `mate1` and `mate2`.
    Read,
    /// `R1` and `R3`, which are mates where an index was read between them.
    LaterRead,
    /// `fwd` and `rev`.
    Side,
    /// `1` and `2`, which could as well be patients' or chunks'.
    Number,
    /// Such as `lib1` and `lib2`, or `2` and `3`, which make a pair only if the reads are certainly mates.
    Doubtful,
}

/// What a lane's sample is called.
#[derive(Debug, Clone, Default)]
pub(super) struct SampleName {
    /// Empty if the files' names are nothing but marks.
    pub(super) short: String,
    /// With the words after the marks, for where another sample has the short name.
    pub(super) long: String,
}

impl SampleName {
    pub(super) fn only(name: &str) -> Self {
        Self { short: name.to_owned(), long: name.to_owned() }
    }
}

#[derive(Debug, Clone)]
pub(super) struct Marks {
    pub(super) kind: MarkKind,
    /// The label without its mark, if that is the one that sequencers and archives write: `R1` or a closing number.
    pub(super) stem: Option<String>,
    /// The words after the last mark, and the number of marks. Less of each makes a likelier pair.
    pub(super) distance: (usize, usize),
    /// The first mate's label, with `#` for the mark if that is a single number.
    pub(super) series: Option<String>,
    pub(super) name: SampleName,
}

impl Marks {
    /// `None` unless the labels differ in marks alone, and all of those put `first` before `second`.
    pub(super) fn between(first: &str, second: &str) -> Option<Self> {
        Self::usual(first, second).or_else(|| Self::word_by_word(first, second))
    }

    fn usual(first: &str, second: &str) -> Option<Self> {
        let ((stem, one), (other_stem, other)) = (split_mark(first)?, split_mark(second)?);
        let kind = match (one, other) {
            _ if stem != other_stem || one >= other => return None,
            (Mark::Read(1), Mark::Read(2)) => MarkKind::Read,
            (Mark::Read(_), Mark::Read(_)) => MarkKind::LaterRead,
            (Mark::Number(1), Mark::Number(2)) => MarkKind::Number,
            (Mark::Number(1..), Mark::Number(..=4)) => MarkKind::Doubtful,
            _ => return None,
        };
        Some(Self {
            kind,
            distance: (0, 0),
            series: matches!(one, Mark::Number(_)).then(|| format!("{}#", &first[..first.len() - 1])),
            name: SampleName::only(if kind == MarkKind::Doubtful { &stem } else { without_lane(&stem) }),
            stem: Some(stem),
        })
    }

    fn word_by_word(first: &str, second: &str) -> Option<Self> {
        let (one, other) = (words(first), words(second));
        if one.len() != other.len() {
            return None;
        }
        let places = Vec::from_iter((0..one.len()).filter(|&at| one[at] != other[at]));
        let kinds: Vec<MarkKind> = places
            .iter()
            .map(|&at| kind_of(glued_to(&one, at), one[at], other[at]))
            .collect::<Option<_>>()?;
        let last = *places.last()?;
        // In `a_1_R1` and `a_2_R1` the numbers are the samples'.
        let is_overruled = (last + 1..one.len()).any(|at| is_read_number(&one, at));
        let kind = match is_overruled || kinds.contains(&MarkKind::Doubtful) {
            true => MarkKind::Doubtful,
            false => *kinds.iter().min()?,
        };
        let is_counted = places.len() == 1 && kind >= MarkKind::Number;
        Some(Self {
            kind,
            stem: None,
            distance: (one.len() - last, places.len()),
            series: is_counted.then(|| with_placeholder(&one, last)),
            name: name_without(&one, &places, common_words(first, second)),
        })
    }
}

/// Runs of digits, runs of letters that a capital may end, and each other character.
fn words(label: &str) -> Vec<&str> {
    let goes_on = |before: char, next: char| match before.is_alphabetic() {
        true => next.is_alphabetic() && !(before.is_lowercase() && next.is_uppercase()),
        false => before.is_ascii_digit() && next.is_ascii_digit(),
    };
    let (mut words, mut start) = (Vec::new(), 0);
    for (before, (at, next)) in label.chars().zip(label.char_indices().skip(1)) {
        if !goes_on(before, next) {
            words.push(&label[std::mem::replace(&mut start, at)..at]);
        }
    }
    words.push(&label[start..]);
    words
}

fn is_among(word: &str, known: &[&str]) -> bool {
    known.iter().any(|known| word.eq_ignore_ascii_case(known))
}

fn is_mate_digit(word: &str) -> bool {
    matches!(word.as_bytes(), [b'1'..=b'4'])
}

/// The letters that come directly before a word.
fn glued_to<'a>(words: &[&'a str], at: usize) -> Option<&'a str> {
    words[..at].last().copied().filter(|before| before.starts_with(char::is_alphabetic))
}

/// Whether a word is the digit of `R1` to `R4`.
fn is_read_number(words: &[&str], at: usize) -> bool {
    is_mate_digit(words[at]) && glued_to(words, at).is_some_and(|before| is_among(before, &["r"]))
}

fn kind_of(glued_to: Option<&str>, first: &str, second: &str) -> Option<MarkKind> {
    if is_among(first, SIDES[0]) && is_among(second, SIDES[1]) {
        return Some(MarkKind::Side);
    }
    let is_usual = (first, second) == ("1", "2");
    match glued_to {
        _ if !is_mate_digit(first) || !is_mate_digit(second) || first > second => None,
        Some(word) if is_among(word, &["i"]) => None,
        Some(word) if is_among(word, BEFORE_NUMBER) => {
            Some(if is_usual { MarkKind::Read } else { MarkKind::LaterRead })
        }
        None if is_usual => Some(MarkKind::Number),
        _ => Some(MarkKind::Doubtful),
    }
}

/// The name of a pair whose marks are at `places`, and whose labels start with the whole words `common`.
fn name_without(words: &[&str], places: &[usize], common: Option<&str>) -> SampleName {
    let is_mark =
        |at: usize| places.contains(&at) || places.contains(&(at + 1)) && is_read_number(words, at + 1);
    let joined = |range: std::ops::Range<usize>| {
        let mut text = String::new();
        for word in range.filter(|&at| !is_mark(at)).map(|at| words[at]) {
            if word.starts_with(SEPARATORS) && text.ends_with(SEPARATORS) {
                text.pop();
            }
            text += word;
        }
        text.trim_matches(SEPARATORS).to_owned()
    };
    let (before, long) = (joined(0..places[0]), joined(0..words.len()));
    let short = common.unwrap_or(if before.is_empty() { &long } else { &before });
    // Illumina's lane and closing `_001` are still there where a tool has added marks of its own.
    match long.strip_prefix(short).filter(|_| places.len() > 1 && is_read_number(words, places[0])) {
        Some(rest) => SampleName {
            short: without_lane(short).to_owned(),
            long: [without_lane(short), rest.strip_prefix("_001").unwrap_or(rest)].concat(),
        },
        None => SampleName { short: short.to_owned(), long: long.clone() },
    }
}

/// Equal for labels that differ in marks alone.
pub(super) fn outline(label: &str) -> String {
    let may_be_mark = |word: &str| is_mate_digit(word) || SIDES.iter().any(|side| is_among(word, side));
    words(label).into_iter().map(|word| if may_be_mark(word) { "#" } else { word }).collect()
}

fn with_placeholder(words: &[&str], at: usize) -> String {
    [&words[..at], &["#"], &words[at + 1..]].concat().concat()
}

/// Each number of a label, and the label with `#` in its place.
pub(super) fn numbers(label: &str) -> Vec<(u64, String)> {
    let words = words(label);
    (0..words.len()).filter_map(|at| Some((words[at].parse().ok()?, with_placeholder(&words, at)))).collect()
}

/// Whether a label says that its reads have lost their mates. Its first word is the sample's.
pub(super) fn names_orphans(label: &str) -> bool {
    let words = words(label);
    let spelt = Vec::from_iter((1..words.len()).filter(|&at| words[at].starts_with(char::is_alphabetic)));
    let closes =
        |at: usize| words[at + 1..].iter().all(|word| is_mate_digit(word) || word.starts_with(SEPARATORS));
    spelt
        .into_iter()
        .any(|at| is_among(words[at], ORPHANS) || is_among(words[at], CLOSING_ORPHANS) && closes(at))
}

#[cfg(test)]
mod tests {
    use super::MarkKind::*;
    use super::*;

    #[test]
    fn marks_have_a_kind_and_leave_a_name() {
        for (first, second, kind, short, long) in [
            ("s_S1_L001_R1_001", "s_S1_L001_R2_001", Read, "s_S1", "s_S1"),
            ("s_S1_L001_R1_001_val_1", "s_S1_L001_R2_001_val_2", Read, "s_S1", "s_S1_val"),
            ("s_R1_kneaddata_1", "s_R1_kneaddata_2", Number, "s_R1_kneaddata", "s_R1_kneaddata"),
            ("s_1P", "s_2P", Number, "s", "s_P"),
            ("s_forward_paired", "s_reverse_paired", Side, "s", "s_paired"),
            ("müsliR1", "müsliR2", Read, "müsli", "müsli"),
            ("R1_s", "R2_s", Read, "s", "s"),
            ("R1", "R3", LaterRead, "", ""),
            ("lib1", "lib2", Doubtful, "lib", "lib"),
            ("s_1_R1", "s_2_R1", Doubtful, "s", "s_R1"),
        ] {
            let marks = Marks::between(first, second).unwrap();
            assert_eq!((marks.kind, &*marks.name.short, &*marks.name.long), (kind, short, long));
            assert_eq!(outline(first), outline(second));
            assert!(Marks::between(second, first).is_none(), "{second} {first}");
        }
    }

    #[test]
    fn other_differences_are_no_marks() {
        for (first, second) in [
            ("a_R1", "b_R2"),
            ("a_R1_2", "a_R2_1"),
            ("a_I1", "a_I2"),
            ("a_11", "a_12"),
            ("a_1P", "a_2U"),
            ("", ""),
        ] {
            assert!(Marks::between(first, second).is_none(), "{first} {second}");
        }
    }

    #[test]
    fn orphans_are_not_told_from_the_name_of_a_sample() {
        assert!(["s_2U", "s_R2_unpaired_2", "s.single.1", "s_unpaired_R2"].into_iter().all(names_orphans));
        assert!(!["orphan_R2", "a_single_cell_R2", "a_U_R2", "a_U87_2"].into_iter().any(names_orphans));
    }
}
