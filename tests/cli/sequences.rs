//! Seeded sequences, and the forms that files of them take.

use std::io::{Read, Write};

/// A header and letters.
pub type Record = (String, String);

/// SplitMix64.
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        (mixed ^ mixed >> 31) as usize % bound
    }
}

pub fn dna(seed: u64, len: usize) -> String {
    let mut random = Random(seed);
    (0..len).map(|_| ['A', 'C', 'G', 'T'][random.below(4)]).collect()
}

fn complement(letter: char) -> char {
    "ACGT".find(letter).map_or('N', |base| ['T', 'G', 'C', 'A'][base])
}

pub fn reverse_complement(letters: &str) -> String {
    letters.chars().rev().map(complement).collect()
}

/// The letters with the one at `offset` changed to its complement.
pub fn mutated(letters: &str, offset: usize) -> String {
    letters
        .char_indices()
        .map(|(at, letter)| if at == offset { complement(letter) } else { letter })
        .collect()
}

pub fn record(header: &str, letters: impl Into<String>) -> Record {
    (header.to_owned(), letters.into())
}

/// `chr1` and `chr2`, of 3,000 random bases each.
pub fn genome() -> [Record; 2] {
    [record("chr1", dna(1, 3000)), record("chr2", dna(2, 3000))]
}

/// Reads of 70 bases that occur once in the genome.
pub fn reads(count: usize) -> Vec<Record> {
    let genome = genome();
    (0..count)
        .map(|read| record(&format!("r{read}"), &genome[read % 2].1[read * 13 % 2900..][..70]))
        .collect()
}

/// The lines that `find` prints for the first `count` reads.
pub fn hits(count: usize) -> Vec<String> {
    let row =
        |read| format!("r{read} chr{} {} {} + 0 70=", read % 2 + 1, read * 13 % 2900, read * 13 % 2900 + 70);
    ["query target start end strand distance cigar".to_owned()]
        .into_iter()
        .chain((0..count).map(row))
        .collect()
}

pub fn wrapped(letters: &str, width: usize) -> String {
    letters.as_bytes().chunks(width).map(|line| str::from_utf8(line).unwrap()).collect::<Vec<_>>().join("\n")
}

pub fn fasta(records: &[Record]) -> String {
    records.iter().map(|(header, letters)| format!(">{header}\n{}\n", wrapped(letters, 60))).collect()
}

/// Quality lines start with `@`, as a header does.
pub fn fastq(records: &[Record]) -> String {
    records
        .iter()
        .map(|(header, letters)| format!("@{header}\n{letters}\n+\n{}\n", qualities(letters.len())))
        .collect()
}

pub fn qualities(len: usize) -> String {
    "@+5?I".chars().cycle().take(len).collect()
}

pub fn gzip(plain: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(plain).unwrap();
    encoder.finish().unwrap()
}

pub fn gunzip(packed: &[u8]) -> Vec<u8> {
    let mut plain = Vec::new();
    flate2::read::MultiGzDecoder::new(packed).read_to_end(&mut plain).unwrap();
    plain
}

pub fn bgzf_block(plain: &[u8]) -> Vec<u8> {
    let member = gzip(plain);
    let size = u16::try_from(member.len() + 7).unwrap().to_le_bytes();
    [b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0", &size[..], &member[10..]].concat()
}

/// Blocks of 1,000 bytes, and the empty one that marks the end.
pub fn bgzf(plain: &[u8]) -> Vec<u8> {
    plain.chunks(1000).chain([&[][..]]).flat_map(bgzf_block).collect()
}
