//! The pairs of members that are compared through an index of each.
//!
//! The search is many times quicker than the other methods for close relatives, and may be slower for
//! strangers. Lengths do not tell which a pair is, so `auto` tries the search on a sample and then on the
//! whole, and gives up when it takes too long. The clock decides only the method, never the result.

use std::time::Instant;

use super::sums::Sums;
use super::{Method, MethodChooser, few_at_once};
use crate::analysis::lcpk::heuristic_sum;
use crate::analysis::lcpk::search::{LcpkSearcher, LcpkWorker};
use crate::analysis::members::Members;
use crate::error::Result;
use crate::index::build::{Limits, index_text};
use crate::seq::Queries;

/// A sample is one in this many of a member's stretches of `STRETCH` bases.
const SAMPLED: usize = 64;
const STRETCH: usize = 1024;
/// The positions between two looks at the clock.
const UNTIMED: usize = 64;

/// When `auto` tries the search, and for how long.
#[derive(Debug, Clone, Copy)]
pub(in crate::analysis) struct Trial {
    /// A pair that another method is forecast to take fewer seconds for is left to that.
    pub(in crate::analysis) min_seconds: f64,
    /// The share of that forecast that each direction of the search may take.
    pub(in crate::analysis) share: f64,
}

impl Default for Trial {
    fn default() -> Self {
        Self { min_seconds: 0.25, share: 0.75 }
    }
}

impl MethodChooser<'_> {
    /// Indexes a member, and searches it for the others that may be or have to be searched.
    /// All earlier members have had their turn.
    pub(super) fn search_in(&self, y: usize, sums: &Sums) -> Result<()> {
        let Self { members, k, strands, .. } = *self;
        let others = (0..members.len()).filter(|&x| x > y || (x < y && sums.has(y, x)));
        let others: Vec<_> = others.filter_map(|x| Some((x, self.seconds_to_search(x, y)?))).collect();
        if others.is_empty() {
            return Ok(());
        }
        let (text, catalog) = members.alone(y);
        let limits =
            Limits { memory: self.limits.memory - size_of_val(members.text.packed().words()), ..self.limits };
        let index = index_text("a member".into(), text, catalog, limits)?;
        let exact = (self.method != Method::Heuristic)
            .then(|| LcpkSearcher::without_table(&index, k, strands, limits));
        let (searcher, at_once) = (exact.transpose()?, others.len().min(limits.threads));
        few_at_once(at_once, others.into_iter(), |(x, seconds)| {
            let sum = match searcher.as_ref().map(|searcher| searcher.worker(&index)) {
                None => Some(heuristic_sum(&index, &self.whole(x), k, strands, limits.threads / at_once)),
                Some(mut worker) => {
                    let promising = seconds.is_infinite()
                        || sum_within(&mut worker, &self.sample(x), seconds / SAMPLED as f64).is_some();
                    promising.then(|| sum_within(&mut worker, &self.whole(x), seconds)).flatten()
                }
            };
            if let Some(sum) = sum {
                sums.set(x, y, sum);
            }
            Ok(())
        })
    }

    /// How long one direction of a pair may be searched for; `None` if not at all.
    fn seconds_to_search(&self, x: usize, y: usize) -> Option<f64> {
        let pair = self.pair(x, y);
        let Some(seconds) = self.method(pair).map(|method| pair.seconds(method)) else {
            return Some(f64::INFINITY);
        };
        (self.method == Method::Auto && seconds >= self.trial.min_seconds)
            .then_some(seconds * self.trial.share)
    }

    /// Each record of a member as a query.
    fn whole(&self, member: usize) -> Queries {
        self.queries(self.members.records(member).map(|record| self.members.catalog.span(record)))
    }

    /// Stretches that are spread evenly over a member.
    fn sample(&self, member: usize) -> Queries {
        let catalog = &self.members.catalog;
        self.queries(
            self.members
                .span(member)
                .step_by(SAMPLED * STRETCH)
                .map(|start| start..catalog.span(catalog.record_at(start)).end.min(start + STRETCH)),
        )
    }

    fn queries(&self, stretches: impl Iterator<Item = std::ops::Range<usize>>) -> Queries {
        let Members { text, catalog, .. } = self.members;
        let stretches = Vec::from_iter(stretches.map(|positions| text.bases_as_read(catalog, positions)));
        Queries::of(self.members.text.alphabet(), stretches.iter().map(Vec::as_slice))
    }
}

/// The sum of the longest matches at all positions; `None` if it takes more than that many seconds.
fn sum_within(worker: &mut LcpkWorker<'_>, queries: &Queries, seconds: f64) -> Option<f64> {
    let (started, mut sum) = (Instant::now(), 0u128);
    for query in 0..queries.len() {
        for found in worker.statistics(queries, query) {
            if found.start.is_multiple_of(UNTIMED) && started.elapsed().as_secs_f64() >= seconds {
                return None;
            }
            sum += found.len as u128;
        }
    }
    Some(sum as f64)
}
