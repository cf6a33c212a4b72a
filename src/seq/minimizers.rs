//! Canonical mod-minimizers (Groot Koerkamp and Pibiri, 2024): the k-mers that a compact index samples.
//!
//! Each k-mer has a rank, which its reverse complement shares. A *window* is `w` consecutive k-mers,
//! and its minimizers are all those of least rank. So two sequences that share the bases of a window,
//! on either strand, have the same minimizers in it.
//!
//! The rank is the least hash of a few short *anchors* that lie `w` apart in the k-mer. An anchor that
//! wins thus wins for several k-mers in a row, and fewer are picked than with a hash of the whole k-mer.

mod kernels;
mod race;
mod window;

use std::ops::Range;

pub(crate) use kernels::{BackEnd, list_bits};
use kernels::{Kernels, with_kernels};

use super::Packed;

/// No k-mer has this rank, since hashes are odd.
const NO_WINDOW: i16 = i16::MIN;

/// The most windows that [`Minimizers::push`] takes at once.
pub(crate) const MAX_WINDOWS: usize = 2048;
/// A block is worked on once it has this many ranks, which keeps its arrays in the first-level cache.
const BLOCK: usize = 1024;
/// A block, one more stretch, and room for vectors that run past either.
const CAPACITY: usize = BLOCK + MAX_WINDOWS + 1024;

/// The lengths that say which k-mers are minimizers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Scheme {
    /// k. It is odd, so no k-mer is its own reverse complement.
    pub(crate) kmer: usize,
    /// w, in k-mers.
    pub(crate) window: usize,
    pub(crate) anchors: usize,
    pub(crate) anchor_len: usize,
}

impl Scheme {
    /// The scheme that picks the fewest k-mers and has a whole window in every `min_len` bases.
    pub(crate) fn sparsest(min_len: usize) -> Option<Self> {
        // Shorter k-mers would occur in a mammal by chance, and shorter anchors would often tie.
        let mut schemes = Vec::new();
        for kmer in (19..=31).rev() {
            for window in 1..=(min_len + 1).saturating_sub(kmer) {
                for (anchors, anchor_len) in (1..=3).flat_map(|anchors| [8, 7, 6].map(|len| (anchors, len))) {
                    schemes.extend(Some(Self { kmer, window, anchors, anchor_len }).filter(Self::is_valid));
                }
            }
        }
        schemes.into_iter().min_by(|one, other| one.density().total_cmp(&other.density()))
    }

    /// Whether the kernels can compute it, and the anchors lie alike on both strands.
    pub(crate) fn is_valid(&self) -> bool {
        self.kmer % 2 == 1
            && self.kmer < 32
            && (1..=128).contains(&self.window)
            && (1..=4).contains(&self.anchors)
            && (1..=8).contains(&self.anchor_len)
            && self.anchored() <= self.kmer
            && self.anchored() % 2 == 1
    }

    /// The bases of a window.
    #[inline(always)]
    pub(crate) fn span(self) -> usize {
        self.window + self.kmer - 1
    }

    /// The share of the k-mers of random sequence that are minimizers, without ties.
    pub(crate) fn density(self) -> f64 {
        (self.anchors + 1) as f64 / (self.anchors * self.window + 1) as f64
    }

    /// The bases from the start of the first anchor to the end of the last: the middle of the k-mer.
    #[inline(always)]
    fn anchored(self) -> usize {
        (self.anchors - 1) * self.window + self.anchor_len
    }
}

/// A stretch of a sequence in a block.
#[derive(Clone, Copy)]
struct Stretch {
    /// Where its first window is in the sequence, and in the block's arrays.
    start: usize,
    offset: usize,
    windows: usize,
    owner: usize,
    /// How many of its first and of its last k-mers are only padding.
    overhangs: [usize; 2],
}

/// A minimizer in a block.
#[derive(Clone, Copy, Default)]
pub(crate) struct Minimizer {
    /// Where its k-mer starts in the sequence.
    pub(crate) position: usize,
    pub(crate) owner: usize,
    offset: usize,
}

/// Finds the minimizers of a block of stretches, by a few passes over arrays of 16-bit ranks. Many
/// short stretches share each pass, so a read costs no more for each base than a chromosome.
pub(crate) struct Minimizers {
    scheme: Scheme,
    back_end: BackEnd,
    stretches: Vec<Stretch>,
    len: usize,
    /// The hash of each anchor, and then the rank of each k-mer.
    hashes: Vec<i16>,
    ranks: Vec<i16>,
    /// The least rank in each window, after `window - 1` entries of padding.
    minima: Vec<i16>,
    scratch: [Vec<i16>; 2],
    /// Of the minimizers.
    offsets: Vec<u16>,
    count: usize,
}

impl Minimizers {
    pub(crate) fn new(scheme: Scheme) -> Self {
        Self::with(scheme, *race::FASTEST)
    }

    fn with(scheme: Scheme, back_end: BackEnd) -> Self {
        let array = || vec![NO_WINDOW; CAPACITY];
        Self {
            scheme,
            back_end,
            stretches: Vec::new(),
            len: 0,
            hashes: array(),
            ranks: array(),
            minima: array(),
            scratch: [array(), array()],
            offsets: vec![0; CAPACITY],
            count: 0,
        }
    }

    /// Starts a new block.
    #[inline(always)]
    pub(crate) fn clear(&mut self) {
        self.stretches.clear();
        self.len = 0;
    }

    /// Adds the windows that start at `windows`: at least one, at most [`MAX_WINDOWS`], and all of
    /// known bases. True if the block is then full.
    #[inline(always)]
    pub(crate) fn push(&mut self, sequence: Packed<'_>, windows: Range<usize>, owner: usize) -> bool {
        self.push_overhanging(sequence, windows.start..windows.end + self.scheme.window - 1, [0; 2], owner)
    }

    /// The same for the windows of the k-mers that start at `kmers`, with those that reach up to so many k-mers
    /// past the first and past the last. A position outside `kmers` may then be among the minimizers.
    #[inline(always)]
    pub(crate) fn push_overhanging(
        &mut self,
        sequence: Packed<'_>,
        kmers: Range<usize>,
        overhangs @ [before, after]: [usize; 2],
        owner: usize,
    ) -> bool {
        let Scheme { kmer, window, anchors, anchor_len } = self.scheme;
        let first_anchor = kmers.start + (kmer - self.scheme.anchored()) / 2;
        let len = kmers.len() + (anchors - 1) * window;
        if before > 0 {
            self.hashes[self.len..][..before].fill(i16::MAX);
        }
        let hashes = &mut self.hashes[self.len + before..].as_chunks_mut().0[..len.div_ceil(32)];
        with_kernels!(self.back_end, |kernels| kernels.hash_anchors(
            sequence,
            first_anchor,
            anchor_len,
            hashes
        ));
        self.stretches.push(Stretch {
            start: kmers.start.wrapping_sub(before),
            offset: self.len,
            windows: before + kmers.len() + after + 1 - window,
            owner,
            overhangs,
        });
        self.len += before + len.max(kmers.len() + after);
        self.len >= BLOCK
    }

    /// Finds the block's minimizers. A k-mer is one if its rank is the greatest of the minima of the
    /// windows that hold it, since none of those can be greater than its rank.
    #[inline(always)]
    pub(crate) fn select(&mut self) {
        with_kernels!(self.back_end, |kernels| self.select_with(kernels));
    }

    #[inline(always)]
    fn select_with(&mut self, kernels: impl Kernels) {
        let Self { scheme: Scheme { window, anchors, .. }, hashes, ranks, minima, scratch, .. } = self;
        let (window, len) = (*window, self.len.next_multiple_of(32));
        let anchor_offsets = std::array::from_fn(|anchor| anchor.min(*anchors - 1) * window);
        combine(hashes, anchor_offsets, &mut ranks[..len], i16::min);
        for &Stretch { offset, windows, overhangs: [before, after], .. } in &self.stretches {
            if before + after > 0 {
                ranks[offset..][..before].fill(i16::MAX);
                ranks[offset + windows + window - 1 - after..][..after].fill(i16::MAX);
            }
        }
        slide(ranks, window, &mut minima[window - 1..][..len], scratch, i16::min);
        let mut end = len;
        for stretch in self.stretches.iter().rev() {
            minima[window - 1..][stretch.offset + stretch.windows..end].fill(NO_WINDOW);
            end = stretch.offset;
        }
        slide(minima, window, &mut hashes[..len], scratch, i16::max);
        let mut count = 0;
        let vectors = hashes[..len].as_chunks().0.iter().zip(ranks.as_chunks().0);
        for (number, (greatest, ranks)) in vectors.enumerate() {
            count += kernels.list_equal(greatest, ranks, 32 * number, &mut self.offsets[count..]);
        }
        // Past the last stretch the ranks are left over from earlier blocks.
        let kmers = self.stretches.last().map_or(0, |last| last.offset + last.windows + window - 1);
        self.count = self.offsets[..count].partition_point(|&offset| usize::from(offset) < kmers);
    }

    /// How many minimizers [`select`](Self::select) found.
    #[inline(always)]
    pub(crate) fn count(&self) -> usize {
        self.count
    }

    /// Keeps only the minimizers with these numbers, which ascend.
    #[inline(always)]
    pub(crate) fn keep(&mut self, numbers: impl Iterator<Item = usize>) {
        self.count = numbers.fold(0, |kept, number| {
            self.offsets[kept] = self.offsets[number];
            kept + 1
        });
    }

    /// Visits what [`select`](Self::select) found, in order.
    #[inline(always)]
    pub(crate) fn for_each(&self, mut visit: impl FnMut(Minimizer)) {
        let mut offsets = &self.offsets[..self.count];
        for &Stretch { start, offset: first, windows, owner, .. } in &self.stretches {
            let end = first + windows + self.scheme.window - 1;
            while let [offset, rest @ ..] = offsets
                && usize::from(*offset) < end
            {
                let offset = usize::from(*offset);
                visit(Minimizer { position: start.wrapping_add(offset - first), owner, offset });
                offsets = rest;
            }
        }
    }

    /// Whether a minimizer of this block is picked by the window that starts so many k-mers before it, which are
    /// fewer than a window has.
    #[inline(always)]
    pub(crate) fn is_picked_by(&self, minimizer: Minimizer, before: usize) -> bool {
        self.minima[minimizer.offset + self.scheme.window - 1 - before] == self.ranks[minimizer.offset]
    }

    /// The starts of the windows that pick a minimizer of this block.
    #[inline(always)]
    pub(crate) fn windows_of(&self, minimizer: Minimizer) -> Range<usize> {
        let (window, rank) = (self.scheme.window, [self.ranks[minimizer.offset]; 32]);
        let mut picking = 0u128;
        let vectors = &self.minima[minimizer.offset..].as_chunks().0[..window.div_ceil(32)];
        for (number, minima) in vectors.iter().enumerate() {
            picking |= u128::from(equal_lanes(minima, &rank)) << (32 * number);
        }
        // The highest bit now stands for the window that starts at the minimizer itself.
        picking <<= 128 - window;
        let end = minimizer.position + 1 - picking.leading_zeros() as usize;
        end - picking.count_ones() as usize..end
    }
}

/// `result[i]` becomes the least, or greatest, of `values[i..i + width]`.
#[inline(always)]
fn slide(
    values: &[i16],
    width: usize,
    result: &mut [i16],
    [one, other]: &mut [Vec<i16>; 2],
    pick: impl Fn(i16, i16) -> i16 + Copy,
) {
    let offsets =
        |covered: usize, wanted: usize| [0, 1, 2, 3].map(|step| (step * covered).min(wanted - covered));
    let (len, mut covered) = ((result.len() + width).next_multiple_of(32), 1);
    while 4 * covered < width {
        let source = if covered == 1 { values } else { &one[..] };
        combine(source, offsets(covered, 4 * covered), &mut other[..len], pick);
        std::mem::swap(one, other);
        covered *= 4;
    }
    combine(if covered == 1 { values } else { &one[..] }, offsets(covered, width), result, pick);
}

/// A loop that the compiler turns into vector instructions.
#[inline(always)]
fn combine(values: &[i16], offsets: [usize; 4], result: &mut [i16], pick: impl Fn(i16, i16) -> i16) {
    let (len, [a, b, c, d]) = (result.len(), offsets);
    let (a, b, c, d) = (&values[a..][..len], &values[b..][..len], &values[c..][..len], &values[d..][..len]);
    for at in 0..len {
        result[at] = pick(pick(a[at], b[at]), pick(c[at], d[at]));
    }
}

#[inline(always)]
fn equal_lanes(one: &[i16; 32], other: &[i16; 32]) -> u32 {
    with_kernels!(BackEnd::inlined(), |kernels| Kernels::equal_lanes(kernels, one, other))
}

#[cfg(test)]
pub(crate) mod tests;
