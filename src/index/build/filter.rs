//! Building the q-mer filter, a slice of its words at a time.

use std::sync::{Mutex, PoisonError};

use super::scan::in_stripes;
use crate::index::Shape;
use crate::index::filter::{Probe, for_each_probe};
use crate::seq::Text;
use crate::sys::cpu::{accelerated, prefetch};

/// The probes that a thread collects for one region before it takes the region's lock.
const BATCH: usize = if cfg!(test) { 16 } else { 2048 };
/// The smaller a region, the fewer pages a batch touches.
const REGIONS: usize = 64;

/// Makes `words` the filter's words from `first` on.
pub(super) fn fill(text: &Text, shape: &Shape, first: usize, words: &mut [u64]) {
    words.fill(0);
    let len = words.len();
    let region_bits = len.div_ceil(REGIONS).next_power_of_two().ilog2();
    let regions: Vec<Mutex<&mut [u64]>> = words.chunks_mut(1 << region_bits).map(Mutex::new).collect();
    let place = |probe: Probe| probe.word(shape.filter_words).wrapping_sub(first);
    let flush = |region: usize, probes: &mut Vec<Probe>| {
        let words = &mut **regions[region].lock().unwrap_or_else(PoisonError::into_inner);
        let offset = |probe| place(probe) - (region << region_bits);
        for (number, &probe) in probes.iter().enumerate() {
            prefetch(words, offset(probes[(number + 32).min(probes.len() - 1)]));
            words[offset(probe)] |= probe.bits();
        }
        probes.clear();
    };
    let scan = |pending: &mut Vec<Vec<Probe>>, stripe| {
        accelerated(
            #[inline(always)]
            || {
                let mut kept = [Probe::default(); BATCH];
                for run in text.gaps().between(stripe) {
                    let end = run
                        .end
                        .min((run.start + text.gaps().known_after(run.start) + 1).saturating_sub(shape.qmer));
                    for start in (run.start..end).step_by(BATCH) {
                        // Whether a probe falls in this slice is a coin toss, so there is no branch on it.
                        let mut count = 0;
                        for_each_probe(text.packed(), start..end.min(start + BATCH), shape.qmer, |probe| {
                            kept[count % BATCH] = probe;
                            count += usize::from(place(probe) < len);
                        });
                        for &probe in &kept[..count] {
                            let region = place(probe) >> region_bits;
                            pending[region].push(probe);
                            if pending[region].len() == BATCH {
                                flush(region, &mut pending[region]);
                            }
                        }
                    }
                }
            },
        );
    };
    for mut pending in in_stripes(text, || vec![Vec::new(); regions.len()], scan) {
        pending.iter_mut().enumerate().for_each(|(region, probes)| flush(region, probes));
    }
}
