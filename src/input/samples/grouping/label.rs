//! What one file's name says of its reads, as sequencers and archives write it.

pub(super) const SEPARATORS: [char; 3] = ['_', '.', '-'];

/// The word of a name that tells the files of one lane apart.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Mark {
    /// `R1` to `R4`.
    Read(u32),
    /// A closing number, which could as well be a patient's or a chunk's.
    Number(u32),
    /// `I1`, `I2` or `UMI`.
    Index,
}

impl Mark {
    pub(super) fn number(self) -> Option<u32> {
        if let Self::Read(number) | Self::Number(number) = self { Some(number) } else { None }
    }
}

/// Finds the last word that names a read or else an index, or else a closing number, and returns the
/// label without it.
pub(super) fn split_mark(label: &str) -> Option<(String, Mark)> {
    let starts = label.rmatch_indices(SEPARATORS).map(|(at, _)| at).filter(|&at| at > 0);
    let words = starts.map(|at| (at, label[at + 1..].split(SEPARATORS).next().unwrap_or_default()));
    let named = words.clone().filter_map(|(at, word)| match *word.to_ascii_uppercase().as_bytes() {
        [b'R', digit @ b'1'..=b'4'] => Some((at, word, Mark::Read((digit - b'0').into()))),
        [b'I', b'1' | b'2'] | [b'U', b'M', b'I'] => Some((at, word, Mark::Index)),
        _ => None,
    });
    let closing = words.take(1).filter(|(_, word)| *word == "0" || !word.starts_with(['0', '+']));
    let closing = closing.filter_map(|(at, word)| Some((at, word, Mark::Number(word.parse().ok()?))));
    // `a_R1_R3` and `a_R1.umi` are first mates, as `R1` and `R2` are the most reliable marks.
    let is_mate = |(_, _, mark): &(usize, &str, Mark)| matches!(mark, Mark::Read(1 | 2));
    let is_of_mate = |(_, _, mark): &(usize, &str, Mark)| matches!(mark, Mark::Number(1 | 2));
    let surest = named.clone().find(is_mate).or_else(|| closing.clone().find(is_of_mate));
    let (at, word, mark) = surest.or_else(|| named.chain(closing).next())?;
    let rest = &label[at + 1 + word.len()..];
    Some((format!("{}{}", &label[..at], if rest == "_001" { "" } else { rest }), mark))
}

/// Without Illumina's lane, such as `_L002`.
pub(super) fn without_lane(stem: &str) -> &str {
    match stem.rsplit_once("_L") {
        Some((name, lane)) if lane.len() == 3 && lane.bytes().all(|byte| byte.is_ascii_digit()) => name,
        _ => stem,
    }
}

/// The whole words that two labels start with, if there are any.
pub(super) fn common_words<'a>(one: &'a str, other: &str) -> Option<&'a str> {
    let same = one.bytes().zip(other.bytes()).take_while(|(a, b)| a == b).count();
    let end = one.as_bytes()[..same].iter().rposition(|&byte| SEPARATORS.contains(&char::from(byte)))?;
    Some(one[..end].trim_end_matches(SEPARATORS)).filter(|words| !words.is_empty())
}
