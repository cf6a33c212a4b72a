//! Building the q-mer filter, a slice of its words at a time.
//!
//! Setting bits as they come would cost a miss in the cache and in the page tables for each. So probes
//! are first dealt into a queue for each small region of the slice, and set a queue at a time.

use std::sync::Mutex;

use rayon::prelude::*;

use super::scan::in_stripes;
use crate::index::Shape;
use crate::index::filter::{Probe, for_each_probe};
use crate::seq::Text;
use crate::sys::cpu::{accelerated, prefetch};
use crate::util::lock;
use crate::util::sizes::Sizes;

/// The q-mers that are hashed before their probes are dealt out.
const BATCH: usize = 1024;
/// With more queues than this, dealing would miss the cache instead.
const MAX_REGIONS: usize = 1024;

/// The workspace for a slice of `words` words: the slice, then the queues.
pub(super) fn workspace(words: usize) -> usize {
    words + words / 3 + 4096
}

/// The most words of a slice whose workspace is about `capacity`.
pub(super) fn longest_slice(capacity: usize) -> usize {
    (capacity - capacity / 4).max(1)
}

/// One thread's queues, of equal length.
struct Queues<'a> {
    probes: &'a mut [Probe],
    lens: Vec<usize>,
}

/// Makes `words` the filter's words from `first` on.
pub(super) fn fill(
    text: &Text,
    shape: &Shape,
    first: usize,
    words: &mut [u64],
    spare: &mut [u64],
    sizes: &Sizes,
) {
    words.par_chunks_mut(1 << 16).for_each(|words| words.fill(0));
    let (len, share) = (words.len(), spare.len() / rayon::current_num_threads());
    let region_bits =
        len.div_ceil(MAX_REGIONS.min(share)).max(sizes.filter_region).next_power_of_two().ilog2();
    let regions: Vec<Mutex<&mut [u64]>> = words.chunks_mut(1 << region_bits).map(Mutex::new).collect();
    let (room, shares) = (share / regions.len(), Mutex::new(spare.chunks_exact_mut(share)));
    let place = |probe: Probe| probe.word(shape.filter_words).wrapping_sub(first);
    let flush = |region: usize, queues: &mut Queues<'_>| {
        let probes = &queues.probes[region * room..][..std::mem::take(&mut queues.lens[region])];
        let words = &mut **lock(&regions[region]);
        let offset = |probe| place(probe) - (region << region_bits);
        for (number, &probe) in probes.iter().enumerate() {
            prefetch(words, offset(probes[(number + 32).min(probes.len() - 1)]));
            words[offset(probe)] |= probe.bits();
        }
    };
    let queues = || {
        let share = lock(&shares).next();
        Queues { probes: bytemuck::cast_slice_mut(share.unwrap_or_default()), lens: vec![0; regions.len()] }
    };
    let scan = |queues: &mut Queues<'_>, stripe| {
        accelerated(
            #[inline(always)]
            || {
                let mut kept = [Probe::default(); BATCH];
                for run in text.gaps().between(stripe) {
                    let end = run
                        .end
                        .min((run.start + text.gaps().known_after(run.start) + 1).saturating_sub(shape.qmer));
                    for start in (run.start..end).step_by(BATCH) {
                        // Whether a probe falls in this slice is unpredictable, so the test is made without a branch.
                        let mut count = 0;
                        for_each_probe(text.packed(), start..end.min(start + BATCH), shape.qmer, |probe| {
                            kept[count % BATCH] = probe;
                            count += usize::from(place(probe) < len);
                        });
                        for &probe in &kept[..count] {
                            let region = place(probe) >> region_bits;
                            let next = region * room + queues.lens[region];
                            prefetch(queues.probes, next + 8);
                            queues.probes[next] = probe;
                            queues.lens[region] += 1;
                            if queues.lens[region] == room {
                                flush(region, queues);
                            }
                        }
                    }
                }
            },
        );
    };
    let rest = in_stripes(text, sizes, queues, scan);
    rest.into_par_iter()
        .for_each(|mut queues| (0..regions.len()).for_each(|region| flush(region, &mut queues)));
}
