//! The minimizer of a window that stands alone.

use super::kernels::{BackEnd, Kernels, with_kernels};
use super::{Scheme, equal_lanes};
use crate::seq::Packed;

impl Scheme {
    /// The offset of a minimizer in the window at `start`: the k-mer that holds the first of its least anchors.
    #[inline(always)]
    pub(crate) fn minimizer_of(self, sequence: Packed<'_>, start: usize) -> usize {
        let (first, anchors) = (start + (self.kmer - self.anchored()) / 2, self.anchors * self.window);
        let (mut least, mut done) = (u32::MAX, 0);
        while done < anchors {
            let (words, mut hash) =
                ([sequence.word(first + done), sequence.word(first + done + 16)], i16::MAX);
            let mut hashes =
                with_kernels!(BackEnd::inlined(), |it| Kernels::anchor_hashes(it, words, self.anchor_len));
            for (lane, &floor) in hashes.iter_mut().zip(&FLOORS[32 - (anchors - done).min(32)..][..32]) {
                *lane = floor.max(*lane);
                hash = hash.min(*lane);
            }
            let anchor = done as u32 + equal_lanes(&hashes, &[hash; 32]).trailing_zeros();
            least = least.min(u32::from(hash.abs_diff(i16::MIN)) << 16 | anchor);
            done += 32;
        }
        // The remainder, without a division.
        let anchor = least as usize & 0xffff;
        (1..4).fold(anchor, |offset, _| offset.min(offset.wrapping_sub(self.window)))
    }
}

/// Read from 32 − n on, these leave the first n hashes as they are, and make the others lose.
static FLOORS: [i16; 64] = {
    let (mut floors, mut lane) = ([i16::MAX; 64], 0);
    while lane < 32 {
        floors[lane] = i16::MIN;
        lane += 1;
    }
    floors
};
