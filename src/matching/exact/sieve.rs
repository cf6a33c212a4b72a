//! Discarding, by the q-mer filter alone, the parts of queries where no long match can lie.
//!
//! No match contains a q-mer that the filter denies. A match of length L contains one of any q-mers
//! that are probed L - q + 1 apart, so where all of those are denied nothing is left.

use super::task::Span;
use crate::index::{Filter, Probe};
use crate::seq::Packed;
use crate::sys::cpu::accelerated;

/// Probes that are started before the first is read.
const IN_FLIGHT: usize = 96;

#[derive(Default)]
pub(super) struct Sieve {
    probes: Vec<Probe>,
    coarse: Vec<Span>,
}

impl Sieve {
    /// Keeps parts of `spans`, in order, so that every match of `min_len` lies whole in exactly one.
    pub(super) fn keep_possible(
        &mut self,
        filter: Filter<'_>,
        queries: Packed<'_>,
        min_len: usize,
        spans: &mut Vec<Span>,
    ) {
        let stride = min_len - filter.qmer() + 1;
        let Self { probes, coarse } = self;
        accelerated(
            #[inline(always)]
            || {
                split(filter, queries, min_len, |_| stride, spans, coarse, probes);
                // What a lone false positive leaves seldom survives probes half as far apart.
                let finer =
                    |len| if len < min_len + 3 * stride && stride > 1 { stride / 2 } else { usize::MAX >> 2 };
                split(filter, queries, min_len, finer, coarse, spans, probes);
            },
        );
    }
}

#[inline(always)]
fn split(
    filter: Filter<'_>,
    queries: Packed<'_>,
    min_len: usize,
    stride: impl Fn(usize) -> usize,
    spans: &[Span],
    kept: &mut Vec<Span>,
    probes: &mut Vec<Probe>,
) {
    let qmer = filter.qmer();
    kept.clear();
    let mut rest = spans;
    while !rest.is_empty() {
        probes.clear();
        let mut count = 0;
        while count < rest.len() && probes.len() < IN_FLIGHT {
            let range = &rest[count].range;
            let (stride, mut position) = (stride(range.len()), range.start + stride(range.len()) - 1);
            while position + qmer <= range.end {
                probes.push(filter.probe(queries, position));
                position += stride;
            }
            count += 1;
        }
        let mut next = 0;
        for Span { range, owner } in rest.split_off(..count).unwrap_or_default() {
            let (stride, mut start) = (stride(range.len()), range.start);
            let mut position = start + stride - 1;
            while position + qmer <= range.end {
                if !filter.may_hold(probes[next]) {
                    if position + qmer > start + min_len {
                        kept.push(Span { range: start..position + qmer - 1, owner: *owner });
                    }
                    start = position + 1;
                }
                (position, next) = (position + stride, next + 1);
            }
            if range.end >= start + min_len {
                kept.push(Span { range: start..range.end, owner: *owner });
            }
        }
    }
}
