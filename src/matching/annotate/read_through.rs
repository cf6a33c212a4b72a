//! Where a short read runs through its insert into the adapter at the 3′ end. Nothing after that is sample.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::LazyLock;

/// What a read meets after its insert, each from its first base on.
const ADAPTERS: [&str; 14] = [
    // Illumina's TruSeq in both reads, and its first paired-end kit.
    "AGATCGGAAGAGCACACGTCTGAACTCCAGTCAC",
    "AGATCGGAAGAGCGTCGTGTAGGGAAAGAGTGT",
    "AGATCGGAAGAGCGGTTCAGCAGGAATGCCGAG",
    // Nextera.
    "CTGTCTCTTATACACATCTCCGAGCCCACGAGAC",
    "CTGTCTCTTATACACATCTGACGCTGCCGACGA",
    // Small RNA.
    "TGGAATTCTCGGGTGCCAAGGAACTCCAGTCAC",
    "GATCGTCGGACTGTAGAACTCTGAAC",
    // P7, which follows the index in all of those, and the insert itself in the oldest kits.
    "ATCTCGTATGCCGTCTTCTGCTTG",
    // MGI and Element.
    "AAGTCGGAGGCCAAGCGGTCTTAGGAAGACAA",
    "AAGTCGGATCGTAGCCATGTCGTTCTGTGAGCCAAGGAGTTG",
    "ATGTCGGAAGGTGTGCAGGCTACCGCTTGTCAACT",
    "ATGTCGGAAGGTGTCTGGTGAGCCAATC",
    // Ion Torrent's P1, and 454's B.
    "ATCACCGACTGCCCATAGAGAGGAAAGCGGAGGCGTAGTGG",
    "CTGAGACTGCCAAGGCACACAGGGGATAGG",
];
const WORD: usize = 13;
/// The longest read of those kits; and the longest sequence that is taken for one although it has no qualities.
const LONGEST: usize = 1000;
const LONGEST_WITHOUT_QUALITIES: usize = 310;

/// Each word's least offset in an adapter.
static OFFSETS: LazyLock<HashMap<&[u8], usize>> = LazyLock::new(|| {
    let mut words = Vec::from_iter(ADAPTERS.iter().flat_map(|it| it.as_bytes().windows(WORD).zip(0..)));
    words.sort_by_key(|word| std::cmp::Reverse(word.1));
    words.into_iter().collect()
});

pub(crate) fn is_short_read(len: usize, has_qualities: bool) -> bool {
    len <= if has_qualities { LONGEST } else { LONGEST_WITHOUT_QUALITIES }
}

/// Where the first adapter starts that has a word `within` some bases of a read.
pub(crate) fn adapter_start(read: &[u8], within: Range<usize>) -> Option<usize> {
    let mut words = read[within.clone()].windows(WORD).zip(within);
    words.find_map(|(word, at)| {
        let word: [u8; WORD] = std::array::from_fn(|base| word[base].to_ascii_uppercase());
        Some(at.saturating_sub(*OFFSETS.get(&word[..])?))
    })
}
