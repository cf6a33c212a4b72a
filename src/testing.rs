//! Awkward references and queries for the property tests, and the meaning of a match, written plainly.

use std::fmt;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::index::build::{Limits, Tuning, index_tuned};
use crate::index::{AnyIndex, Index, Sampling};
use crate::seq::{
    Alphabet, Catalog, Queries, Scheme, Strand, Text, TextBuilder, complement_letter, iupac_bases,
};
use crate::util::progress::Reporter;
use crate::util::scope::{Entered, ThreadSettings};
use crate::util::sizes::Sizes;

/// With these, inputs of a few hundred bases cross every boundary.
pub(crate) const TINY: Sizes = Sizes {
    sorter_bytes: 1 << 10,
    long_query: 200,
    smem_strip: 24,
    verdict_strip: 12,
    strips_per_task: 4,
    seam_slice: 40,
    near_wave: 50,
    wave_seeds: 8,
    wave_occurrences: 30,
    scan_lane: 64,
    edit_band: 16,
    words_per_indexed_base: 0.1,
    stripe: 1 << 8,
    bundle: 50,
    tied_group: 12,
    filter_region: 4,
    lcp_sampling_bits: 3,
    resident_rows: 100,
    stack_page_bytes: 256,
    largest_sorter_bytes: 1 << 12,
    streamed_strip: 16,
    large_subtree: 64,
    long_arm_bits: 1,
    long_extension: 4,
};

pub(crate) const LIMITS: Limits =
    Limits { threads: 2, memory: 1 << 30, progress: Reporter::SILENT, sizes: &TINY };

/// Says once that a test goes without an instruction set, past the harness's capture.
fn skipped(instructions: &str) {
    thread_local!(static HAS_SAID: std::cell::Cell<bool> = const { std::cell::Cell::new(false) });
    if !HAS_SAID.replace(true) {
        let thread = std::thread::current();
        let line = format!(
            "skipped for {instructions}, which is not in use: {}\n",
            thread.name().unwrap_or("a test")
        );
        std::io::Write::write_all(&mut std::io::stderr(), line.as_bytes()).unwrap();
    }
}

/// All that this processor has.
pub(crate) fn back_ends() -> Vec<crate::seq::BackEnd> {
    use crate::seq::BackEnd;
    if BackEnd::wide().is_none() {
        skipped("AVX-512");
    }
    [BackEnd::Portable, BackEnd::inlined()].into_iter().chain(BackEnd::wide()).collect()
}

/// For a test of an AVX2 kernel.
#[cfg(target_arch = "x86_64")]
pub(crate) fn avx2_or_skip() -> Option<crate::sys::avx2::Avx2> {
    let avx2 = crate::sys::avx2::Avx2::detect();
    if avx2.is_none() {
        skipped("AVX2");
    }
    avx2
}

/// The same cases on every run. `SUFFLOW_TEST_SEED` picks others, and ten times as many.
pub(crate) fn cases(cases: u32) -> ProptestConfig {
    let seed = std::env::var("SUFFLOW_TEST_SEED").ok().map(|seed| seed.parse().unwrap());
    ProptestConfig {
        cases: if seed.is_some() { 10 * cases } else { cases },
        rng_seed: RngSeed::Fixed(seed.unwrap_or(0)),
        failure_persistence: None,
        max_shrink_iters: 3000,
        ..ProptestConfig::default()
    }
}

/// The released schemes, and tiny ones whose minimizers often tie and repeat.
pub(crate) fn schemes() -> impl Strategy<Value = Scheme> {
    let tiny =
        (1..5usize, 1..8usize, 1..=3usize, 1..=8usize).prop_map(|(half, window, anchors, anchor_len)| {
            let anchored = (anchors - 1) * window + anchor_len;
            let anchor_len = if anchored % 2 == 1 {
                anchor_len
            } else {
                anchor_len - 1 + 2 * usize::from(anchor_len == 1)
            };
            Scheme { kmer: (2 * half + 1).max(anchored + 1 + anchored % 2), window, anchors, anchor_len }
        });
    let released = prop_oneof![Just(31), 24..=46usize, Sampling::LENGTHS];
    prop_oneof![tiny, released.prop_map(|min_len| Scheme::sparsest(min_len).unwrap())]
}

/// Also with groups that count as large from two rows on, and with orders of little depth.
pub(crate) fn samplings() -> impl Strategy<Value = Sampling> {
    let released = Sampling::for_min_len(31).unwrap();
    let small_groups = prop::sample::select(vec![1, 1, 3, released.small_group]);
    (schemes(), 0..2usize, small_groups, prop::sample::select(vec![0, 9, 50, released.depth])).prop_map(
        move |(scheme, spare, small_group, deeper)| {
            assert!(scheme.is_valid(), "{scheme:?}");
            let depth = released.depth.min(scheme.kmer + deeper);
            Sampling { min_len: scheme.span() + spare, scheme, small_group, depth }
        },
    )
}

/// SplitMix64.
pub(crate) struct Random(pub(crate) u64);

impl Random {
    pub(crate) fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        (mixed ^ mixed >> 31) as usize % bound
    }

    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())]
    }

    fn bases(&mut self, from: &[u8], len: usize) -> Vec<u8> {
        (0..len).map(|_| self.pick(from)).collect()
    }

    /// A stretch of `source`, on either strand, with a few edits.
    fn mutated_copy(&mut self, source: &[u8], len: usize, alphabet: Alphabet, bases: &[u8]) -> Vec<u8> {
        let start = self.below(source.len() + 1);
        let strand = self.pick(alphabet.strands(Default::default()));
        let mut copy = oriented(&source[start..source.len().min(start + len)], strand);
        for _ in 0..self.pick(&[0, 0, 1, 1, 2, 3, 5]) {
            let at = self.below(copy.len() + 1);
            let (removed, added) = self.pick(&[(1, 1), (1, 1), (1, 1), (0, 1), (1, 0), (2, 0)]);
            let added = if self.below(8) == 0 { self.bases(b"NRY", added) } else { self.bases(bases, added) };
            copy.splice(at..copy.len().min(at + removed), added);
        }
        copy
    }
}

pub(crate) fn random_bases(seed: u64, from: &[u8], len: usize) -> Vec<u8> {
    Random(seed).bases(from, len)
}

/// A copy with `percent` errors: substitutions, unknown bases, and gaps that lean one way.
pub(crate) fn worn(random: &mut Random, bases: &[u8], percent: usize) -> Vec<u8> {
    let (mut copy, mut rest, leaning) = (Vec::new(), bases, random.below(2));
    while !rest.is_empty() {
        let (removed, added) = match (random.below(100) < percent).then(|| random.below(40)) {
            None => (1, rest[..1].to_vec()),
            Some(0) => (1, b"N".to_vec()),
            Some(1) => (random.below(12), Vec::new()),
            Some(2) => (0, random_bases(random.0, b"ACGT", random.below(12))),
            Some(kind @ 3..20) => (
                usize::from(kind % 4 == 0) ^ leaning,
                random.bases(b"ACGT", 1 - (usize::from(kind % 4 == 0) ^ leaning)),
            ),
            Some(_) => (1, random.bases(b"ACGT", 1)),
        };
        copy.extend(added);
        rest = &rest[removed.min(rest.len())..];
    }
    copy
}

/// Bases as read on a strand.
pub(crate) fn oriented(bases: &[u8], strand: Strand) -> Vec<u8> {
    match strand {
        Strand::Forward => bases.to_vec(),
        Strand::Reverse => {
            let complement = |&base: &u8| if iupac_bases(base) == 0 { base } else { complement_letter(base) };
            bases.iter().rev().map(complement).collect()
        }
    }
}

/// A reference with tiny, empty and identical records, runs of N, homopolymers, tandem repeats and
/// inexact copies; queries that come from it; and a way to build it in many chunks.
#[derive(Clone)]
pub(crate) struct Case {
    pub(crate) alphabet: Alphabet,
    pub(crate) records: Vec<Vec<u8>>,
    pub(crate) queries: Vec<Vec<u8>>,
    pub(crate) tuning: Tuning,
}

impl Case {
    pub(crate) fn any() -> impl Strategy<Value = Self> {
        Self::of(&[Alphabet::Dna, Alphabet::Dna, Alphabet::Dna, Alphabet::Protein, Alphabet::Text], 120)
    }

    pub(crate) fn dna() -> impl Strategy<Value = Self> {
        Self::of(&[Alphabet::Dna], 120)
    }

    /// Thousands of bases, with the shipped sizes: enough to fill their windows, lanes and batches.
    pub(crate) fn large() -> impl Strategy<Value = Self> {
        (2000..4000usize, any::<u64>()).prop_map(|(piece, seed)| {
            let mut case = Self::generate(Alphabet::Dna, 2, piece, seed);
            case.records.push(random_bases(seed, b"ACGT", 5000));
            (case.tuning.capacity, case.tuning.sizes) = (10_000, &Sizes::SHIPPED);
            case
        })
    }

    /// Records and queries are made of a few pieces of up to `piece` bases.
    pub(crate) fn of(alphabets: &'static [Alphabet], piece: usize) -> impl Strategy<Value = Self> {
        (prop::sample::select(alphabets), 1..8usize, 1..=piece, any::<u64>())
            .prop_map(|(alphabet, records, piece, seed)| Self::generate(alphabet, records, piece, seed))
    }

    /// DNA without queries.
    pub(crate) fn of_records(records: Vec<Vec<u8>>) -> Self {
        Self { records, queries: Vec::new(), ..Self::generate(Alphabet::Dna, 1, 1, 0) }
    }

    /// DNA in upper case, with queries that are worn copies of parts of it.
    pub(crate) fn worn() -> impl Strategy<Value = Self> {
        (Self::of(&[Alphabet::Dna], 150), any::<u64>()).prop_map(|(mut case, seed)| {
            let random = &mut Random(seed);
            case.records.insert(0, random.bases(b"ACGT", 400));
            for record in &mut case.records {
                record.iter_mut().for_each(|base| {
                    *base = Alphabet::Dna.encode(*base).map_or(b'N', |it| b"ACGT"[usize::from(it)])
                });
            }
            let all = case.records.concat();
            let mut piece = || {
                let (len, percent) = (random.pick(&[45, 60, 100, 150, 400]), random.pick(&[0, 3, 6, 10, 15]));
                let copy = random.mutated_copy(&all, len, Alphabet::Dna, b"ACGT");
                worn(random, &copy, percent)
            };
            case.queries = Vec::from_iter(
                [1, 1, 1, 1, 2, 4].map(|pieces| Vec::from_iter((0..pieces).flat_map(|_| piece()))),
            );
            case
        })
    }

    /// DNA in which a record and a query also hold a stretch followed by its reverse complement.
    pub(crate) fn with_palindromes(piece: usize) -> impl Strategy<Value = Self> {
        (Self::of(&[Alphabet::Dna], piece), 0..70usize).prop_map(|(mut case, arm)| {
            let record = &mut case.records[0];
            let start = record.len().saturating_sub(arm);
            record.extend(oriented(&record[start..], Strand::Reverse));
            case.queries.push(record[start / 2..].to_vec());
            case
        })
    }

    fn generate(alphabet: Alphabet, count: usize, piece: usize, seed: u64) -> Self {
        let random = &mut Random(seed);
        let bases: &[u8] = match alphabet {
            Alphabet::Dna => random.pick(&[&b"ACGT"[..], b"ACGT", b"ACGTacgu", b"AAAT", b"AC"]),
            Alphabet::Protein => random.pick(&[&b"ACDEFGHIKLMNPQRSTVWYX*"[..], b"LlK"]),
            Alphabet::Text => random.pick(&[&b"\0\x01\xff"[..], b"aAb ", b"\0"]),
        };
        let mut records: Vec<Vec<u8>> = Vec::new();
        for _ in 0..count {
            let mut record = Vec::new();
            if !records.is_empty() && random.below(5) == 0 {
                record.clone_from(&records[random.below(records.len())]);
            }
            for _ in 0..random.below(if record.is_empty() { 7 } else { 2 }) {
                let len = 1 + random.below(piece);
                let more = match random.below(8) {
                    0 => random.bases(b"NNNNnR-", len.min(1 + len % 3 * 20)),
                    1 | 2 => {
                        let period = random.pick(&[1, 1, 2, 3, 7, 16]);
                        random.bases(bases, period).into_iter().cycle().take(len).collect()
                    }
                    3 | 4 => random.mutated_copy(
                        &[records.concat(), record.clone()].concat(),
                        len,
                        alphabet,
                        bases,
                    ),
                    _ => random.bases(bases, len),
                };
                record.extend(more);
            }
            records.push(record);
        }
        let all = records.concat();
        let mut queries = vec![Vec::new(); 1 + random.below(6)];
        for query in &mut queries {
            for _ in 0..random.pick(&[1, 1, 1, 2, 4]) {
                let len = random.below(2 * piece);
                query.extend(if random.below(8) == 0 {
                    random.bases(bases, len)
                } else {
                    random.mutated_copy(&all, len, alphabet, bases)
                });
            }
        }
        let tuning = Tuning {
            capacity: random.pick(&[20, 100, 10_000]),
            period_bits: random.pick(&[2, 4, 6, 8]),
            with_filter: true,
            force_wide: random.below(3) == 0,
            sizes: random.pick(&[&TINY, &TINY, &Sizes::SHIPPED]),
        };
        Self { alphabet, records, queries, tuning }
    }

    pub(crate) fn limits(&self) -> Limits {
        Limits { sizes: self.tuning.sizes, ..LIMITS }
    }

    /// Makes the library's own functions use this case's sizes, until the result is dropped.
    pub(crate) fn enter(&self) -> Entered {
        ThreadSettings { memory: None, sizes: self.tuning.sizes }.enter()
    }

    pub(crate) fn text(&self) -> (Text, Catalog) {
        let mut builder = TextBuilder::new(self.alphabet);
        for (number, record) in self.records.iter().enumerate() {
            builder.begin_record(format!("r{number}").as_bytes());
            builder.push_bases(record);
            builder.end_record();
        }
        builder.finish()
    }

    pub(crate) fn index(&self) -> Index {
        Index::of(self.any_index(None).into()).unwrap()
    }

    pub(crate) fn compact_index(&self, sampling: Sampling) -> AnyIndex {
        self.any_index(Some(sampling))
    }

    /// A compact index if `sampling` is given.
    pub(crate) fn any_index(&self, sampling: Option<Sampling>) -> AnyIndex {
        let (text, catalog) = self.text();
        index_tuned("test".into(), text, catalog, sampling, LIMITS, self.tuning).unwrap()
    }

    pub(crate) fn packed_queries(&self) -> Queries {
        Queries::of(self.alphabet, self.queries.iter().map(Vec::as_slice))
    }

    /// Whether two bases match.
    pub(crate) fn matches(&self, one: u8, other: u8) -> bool {
        self.alphabet.encode(one).is_some() && self.alphabet.encode(one) == self.alphabet.encode(other)
    }
}

impl fmt::Debug for Case {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown = |sequences: &[Vec<u8>]| {
            sequences.iter().map(|bases| bases.escape_ascii().to_string()).collect::<Vec<_>>()
        };
        write!(
            formatter,
            "{:?} {:?}\nrecords {:?}\nqueries {:?}",
            self.alphabet,
            self.tuning,
            shown(&self.records),
            shown(&self.queries)
        )
    }
}
