//! Choosing the back end for a kernel. Some processors run wide vectors no faster than narrow ones, so both are timed,
//! once and for about a tenth of a millisecond. The clock decides only the speed, never a result.

use std::sync::LazyLock;
use std::time::{Duration, Instant};

use super::kernels::BackEnd;
use super::{BLOCK, Minimizers, Scheme};
use crate::seq::{Alphabet, Packed};
use crate::sys::cpu::accelerated;

const LAPS: usize = 32;
/// That of a compact index by default.
const USUAL: Scheme = Scheme { kmer: 19, window: 13, anchors: 2, anchor_len: 6 };

impl BackEnd {
    /// The one with which `lap` is done soonest.
    pub(crate) fn fastest(mut lap: impl FnMut(Self)) -> Self {
        let Some(wide) = Self::wide() else { return Self::inlined() };
        let mut rivals = [Self::inlined(), wide].map(|it| (it, Duration::MAX));
        for _ in 0..LAPS {
            for (back_end, best) in &mut rivals {
                let started = Instant::now();
                lap(*back_end);
                *best = started.elapsed().min(*best);
            }
        }
        rivals[usize::from(rivals[1].1 < rivals[0].1)].0
    }
}

/// For blocks of minimizers.
pub(super) static FASTEST: LazyLock<BackEnd> = LazyLock::new(|| {
    let words =
        Vec::from_iter((1..=BLOCK as u64 / 16).map(|it| xxhash_rust::xxh3::xxh3_64(&it.to_le_bytes())));
    let mut block = Minimizers::with(USUAL, BackEnd::Portable);
    BackEnd::fastest(|back_end| {
        block.back_end = back_end;
        accelerated(
            #[inline(always)]
            || {
                block.clear();
                block.push(Packed::new(&words, Alphabet::Dna), 0..BLOCK, 0);
                block.select();
            },
        );
        std::hint::black_box(block.count);
    })
});
