//! The vector steps of finding minimizers, for each instruction set, and the choice among those.

use crate::seq::{Packed, reverse_complement_word};
#[cfg(target_arch = "x86_64")]
use crate::sys::{avx2::Avx2, avx512::Avx512};

/// An anchor's hash is its bases XOR this. Such a nearly alphabetical order picks fewer k-mers than a
/// random one, and this value, the best of thousands on human sequence, ranks the common microsatellites late.
pub(super) const SALT: u16 = 0x060c;

pub(super) trait Kernels: Copy {
    /// The hashes of the anchors of `len` bases that start at the first 16 bases of each word.
    fn anchor_hashes(self, words: [u64; 2], len: usize) -> [i16; 32];

    /// Bit `i` is set where lane `i` is equal.
    #[inline(always)]
    fn equal_lanes(self, one: &[i16; 32], other: &[i16; 32]) -> u32 {
        (0..32).fold(0, |mask, lane| mask | u32::from(one[lane] == other[lane]) << lane)
    }

    /// Writes `start` plus the number of each such lane to the first of at least 32 `offsets`, and returns how many
    /// there are.
    #[inline(always)]
    fn list_equal(self, one: &[i16; 32], other: &[i16; 32], start: usize, offsets: &mut [u16]) -> usize {
        list_bits(self.equal_lanes(one, other), start, offsets)
    }

    /// Fills `hashes` with those of the anchors from `first` on.
    #[inline(always)]
    fn hash_anchors(self, sequence: Packed<'_>, first: usize, len: usize, hashes: &mut [[i16; 32]]) {
        let mut word = sequence.word(first);
        for (number, hashes) in (1..).zip(hashes) {
            let next = sequence.word(first + 32 * number);
            (*hashes, word) = (self.anchor_hashes([word, word << 32 | next >> 48 << 16], len), next);
        }
    }
}

/// What every processor has.
#[derive(Clone, Copy)]
pub(super) struct Portable;

impl Kernels for Portable {
    #[inline(always)]
    fn anchor_hashes(self, words: [u64; 2], len: usize) -> [i16; 32] {
        let (reverse, unused) = (words.map(reverse_complement_word), 16 - 2 * len);
        std::array::from_fn(|lane| {
            let (half, base) = (lane / 16, lane % 16);
            let forward = (words[half] << (2 * base) >> 48) as u16 >> unused << unused;
            let canonical = forward.min(((reverse[half] >> (2 * base)) as u16) << unused);
            (canonical ^ SALT | 1) as i16
        })
    }
}

#[cfg(target_arch = "x86_64")]
impl Kernels for Avx2 {
    #[inline(always)]
    fn anchor_hashes(self, [one, next]: [u64; 2], len: usize) -> [i16; 32] {
        bytemuck::cast([
            Avx2::anchor_hashes(self, one, len, SALT),
            Avx2::anchor_hashes(self, next, len, SALT),
        ])
    }

    #[inline(always)]
    fn equal_lanes(self, one: &[i16; 32], other: &[i16; 32]) -> u32 {
        Avx2::equal_lanes(self, one, other)
    }
}

#[cfg(target_arch = "x86_64")]
impl Kernels for Avx512 {
    #[inline(always)]
    fn anchor_hashes(self, words: [u64; 2], len: usize) -> [i16; 32] {
        Avx512::anchor_hashes(self, words, len, SALT)
    }

    #[inline(always)]
    fn list_equal(self, one: &[i16; 32], other: &[i16; 32], start: usize, offsets: &mut [u16]) -> usize {
        let (listed, count) = Avx512::list_equal(self, one, other, start as u16);
        offsets[..32].copy_from_slice(&listed);
        count
    }
}

/// An instruction set that this processor has.
#[derive(Clone, Copy)]
pub(crate) enum BackEnd {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(Avx512),
}

impl BackEnd {
    /// The best that is worth compiling into its caller.
    #[inline(always)]
    pub(crate) fn inlined() -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = Avx2::detect() {
            return Self::Avx2(avx2);
        }
        Self::Portable
    }

    /// Runs `kernel`, compiled with these instructions as far as it is inlined.
    #[inline(always)]
    pub(crate) fn run<R>(self, kernel: impl FnOnce() -> R) -> R {
        match self {
            Self::Portable => kernel(),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(avx2) => avx2.run(kernel),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(avx512) => avx512.run(kernel),
        }
    }

    /// One with wider vectors than that, if there is one.
    pub(crate) fn wide() -> Option<Self> {
        #[cfg(target_arch = "x86_64")]
        if let Some(avx512) = Avx512::detect() {
            return Some(Self::Avx512(avx512));
        }
        None
    }
}

/// Evaluates `$body` with `$kernels` as those of a [`BackEnd`]. Callers are [compiled with AVX2](crate::sys::cpu::accelerated).
macro_rules! with_kernels {
    ($back_end:expr, |$kernels:ident| $body:expr) => {
        match $back_end {
            BackEnd::Portable => {
                let $kernels = $crate::seq::minimizers::kernels::Portable;
                $body
            }
            #[cfg(target_arch = "x86_64")]
            BackEnd::Avx2($kernels) => $body,
            #[cfg(target_arch = "x86_64")]
            BackEnd::Avx512($kernels) => $kernels.run(
                #[inline(always)]
                || $body,
            ),
        }
    };
}
pub(super) use with_kernels;

/// For each byte, the numbers of its set bits.
static SET_BITS: [[u16; 8]; 256] = {
    let (mut table, mut byte) = ([[0; 8]; 256], 0usize);
    while byte < 256 {
        let (mut rest, mut count) = (byte, 0);
        while rest != 0 {
            table[byte][count] = rest.trailing_zeros() as u16;
            (rest, count) = (rest & (rest - 1), count + 1);
        }
        byte += 1;
    }
    table
};

/// Writes `start` plus the number of each set bit to the first of at least 32 `offsets`, and returns how many there
/// are. It writes eight at a time, needed or not, since a branch for each bit would often be mispredicted.
#[inline(always)]
pub(crate) fn list_bits(mask: u32, start: usize, offsets: &mut [u16]) -> usize {
    let (offsets, mut count) = (&mut offsets[..32], 0);
    for (number, byte) in mask.to_le_bytes().into_iter().enumerate() {
        let first = (start + 8 * number) as u16;
        offsets[count..][..8]
            .copy_from_slice(&SET_BITS[usize::from(byte)].map(|bit| first.wrapping_add(bit)));
        count += byte.count_ones() as usize;
    }
    count
}
