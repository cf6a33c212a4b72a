//! Counting the calls of a screen.

use std::collections::BTreeMap;

use super::Decision;
use crate::matching::screen::{Coverage, PARTS};
use crate::output::summary::{LENGTH_CLASSES, LengthClass, Summary, TargetCount};
use crate::steps::options::RuledReference;

/// Counts of reads or pairs.
pub(super) struct Tally {
    pub(super) total: usize,
    pub(super) too_short: usize,
    pub(super) singles: usize,
    /// Those that are not clean only because they run into their adapter, after an insert worth keeping.
    pub(super) read_through: usize,
    references: Vec<Counts>,
}

#[derive(Clone)]
struct Counts {
    matched: usize,
    only: usize,
    near_only: usize,
    below_fraction: usize,
    called: usize,
    /// Of those, the ones that a later reference covers as well.
    tied: usize,
    /// By the record of the longest match.
    targets: BTreeMap<usize, usize>,
    lengths: [usize; LENGTH_CLASSES.len()],
    parts: [usize; PARTS],
}

impl Tally {
    pub(super) fn new(references: usize) -> Self {
        let counts = Counts {
            matched: 0,
            only: 0,
            near_only: 0,
            below_fraction: 0,
            called: 0,
            tied: 0,
            targets: BTreeMap::new(),
            lengths: [0; _],
            parts: [0; _],
        };
        Self { total: 0, too_short: 0, singles: 0, read_through: 0, references: vec![counts; references] }
    }

    /// Counts the matches of one read or pair. Without `references`, only its verdicts.
    #[inline]
    pub(super) fn count(
        &mut self,
        coverages: &[Coverage],
        call: Decision,
        references: Option<&[RuledReference]>,
    ) {
        self.references[call.best].called += usize::from(!call.clean);
        self.references[call.best].tied += usize::from(!call.clean && call.is_tie);
        for (counts, coverage) in self.references.iter_mut().zip(coverages).filter(|_| references.is_some()) {
            counts.below_fraction += usize::from(!coverage.matches && coverage.covered > 0);
        }
        let alone = coverages.iter().filter(|coverage| coverage.matches).count() == 1;
        for (reference, coverage) in coverages.iter().enumerate().filter(|(_, coverage)| coverage.matches) {
            let counts = &mut self.references[reference];
            counts.matched += 1;
            counts.only += usize::from(alone);
            counts.near_only += usize::from(coverage.near_only);
            if let Some((references, longest)) = references.zip(coverage.longest) {
                *counts
                    .targets
                    .entry(references[reference].index.catalog().record_at(longest.position))
                    .or_default() += 1;
                counts.lengths[LENGTH_CLASSES.partition_point(|&from| from <= longest.len) - 1] += 1;
                (0..PARTS).for_each(|part| counts.parts[part] += (coverage.parts >> part & 1) as usize);
            }
        }
    }

    pub(super) fn add(&mut self, other: Self) {
        self.total += other.total;
        self.too_short += other.too_short;
        self.singles += other.singles;
        self.read_through += other.read_through;
        for (sum, more) in self.references.iter_mut().zip(other.references) {
            sum.matched += more.matched;
            sum.only += more.only;
            sum.near_only += more.near_only;
            sum.below_fraction += more.below_fraction;
            sum.called += more.called;
            sum.tied += more.tied;
            more.targets
                .into_iter()
                .for_each(|(record, count)| *sum.targets.entry(record).or_default() += count);
            sum.lengths
                .iter_mut()
                .zip(more.lengths)
                .chain(sum.parts.iter_mut().zip(more.parts))
                .for_each(|(sum, count)| *sum += count);
        }
    }

    pub(super) fn fill_in(&self, summary: &mut Summary, references: &[RuledReference]) {
        summary.total = self.total;
        summary.too_short = Some(self.too_short);
        summary.singles = Some(self.singles).filter(|&singles| singles > 0 && summary.unit == "pairs");
        summary.matched = self.references.iter().map(|counts| counts.called).sum();
        summary.ambiguous = summary.ambiguous.and(Some(self.references.iter().map(|it| it.tied).sum()));
        summary.clean = summary.total - summary.matched;
        for ((reference, counts), ruled) in
            summary.references.iter_mut().zip(&self.references).zip(references)
        {
            let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
            let catalog = ruled.index.catalog();
            let target = |(&record, &matched)| TargetCount {
                target: text(catalog.name(record)),
                description: text(catalog.description(record)),
                matched,
            };
            (reference.matched, reference.only, reference.called) =
                (counts.matched, counts.only, counts.called);
            reference.sorted = summary.ambiguous.and(Some(counts.called - counts.tied));
            reference.near_only = ruled.rule.min_score.map(|_| counts.near_only);
            if summary.parameters.verdict_only {
                continue;
            }
            reference.below_fraction = Some(counts.below_fraction);
            reference.top_targets = counts.targets.iter().map(target).collect();
            reference.match_lengths = LENGTH_CLASSES
                .into_iter()
                .zip(counts.lengths)
                .map(|(from, matched)| LengthClass { from, matched })
                .collect();
            reference.match_positions = counts.parts.to_vec();
        }
        summary.rank_targets();
    }
}
