//! What the reads of each sample were called, and which samples stand out.

use super::SampleResults;
use crate::output::reports::summary::percent;

/// With fewer samples, none can be told from the rest.
const FEWEST_TO_COMPARE: usize = 3;

/// A sample's reads or pairs, each counted once.
pub(super) struct Calls<'a> {
    pub(super) unit: &'a str,
    pub(super) total: usize,
    /// By the label of the reference that they were called for, or as ambiguous where a screen sorts them.
    pub(super) called: Vec<(&'a str, usize)>,
    /// For each of those, the reads that its first screen got.
    screened: Vec<usize>,
    pub(super) too_short: usize,
    /// Without the too short.
    pub(super) clean: usize,
}

impl<'a> Calls<'a> {
    /// `screens` are the numbers of steps, each of which got what those before it left clean.
    pub(super) fn of(sample: &'a SampleResults, screens: &[usize]) -> Option<Self> {
        let summaries = screens.iter().map(|&step| sample.steps.get(step)?.screen.as_ref());
        let summaries = summaries.collect::<Option<Vec<_>>>()?;
        let (first, last) = (summaries.first()?, summaries.last()?);
        let (mut called, mut screened) = (Vec::<(&str, usize)>::new(), Vec::new());
        for (summary, (label, count)) in
            summaries.iter().flat_map(|it| it.calls().map(move |call| (it, call)))
        {
            match called.iter_mut().find(|(known, _)| *known == label) {
                Some((_, sum)) => *sum += count,
                None => {
                    called.push((label, count));
                    screened.push(summary.total);
                }
            }
        }
        let too_short = last.too_short.unwrap_or(0).min(last.clean);
        Some(Self {
            unit: &first.unit,
            total: first.total,
            called,
            screened,
            too_short,
            clean: last.clean - too_short,
        })
    }

    /// The percentage that is not clean.
    pub(super) fn matched(&self) -> f64 {
        percent(self.called.iter().map(|(_, count)| count).sum(), self.total)
    }

    /// The percentage of a label, or of all: in the sample, and in the reads that its screen got.
    fn shares(&self, label: Option<&str>) -> [f64; 2] {
        let Some(label) = label else { return [self.matched(); 2] };
        let own = self.called.iter().zip(&self.screened).find(|((own, _), _)| *own == label);
        own.map_or([0.0; 2], |(&(_, count), &screened)| [self.total, screened].map(|all| percent(count, all)))
    }
}

/// For each sample, says how it has far more contamination than the rest, if it has: of one reference, or of all. A
/// share of a later screen has to stand out both ways, since each alone varies with how much was removed before.
pub(super) fn outliers(samples: &[Option<Calls<'_>>]) -> Vec<Option<String>> {
    let screened = Vec::from_iter(samples.iter().flatten().filter(|calls| calls.total > 0));
    let mut remarks = vec![None; samples.len()];
    let Some(first) = screened.first().filter(|_| screened.len() >= FEWEST_TO_COMPARE) else {
        return remarks;
    };
    for label in first.called.iter().map(|(label, _)| Some(*label)).chain([None]) {
        let all = |way: usize| screened.iter().map(move |calls| calls.shares(label)[way]);
        let usual = [0, 1].map(|way| median(all(way)));
        let spread = [0, 1].map(|way| median(all(way).map(|share| (share - usual[way]).abs())));
        for (remark, calls) in remarks.iter_mut().zip(samples).filter(|(remark, _)| remark.is_none()) {
            let shares = calls.as_ref().map_or([0.0; 2], |calls| calls.shares(label));
            let (what, stands_out) = (
                label.unwrap_or("matched"),
                (0..2).all(|way| is_far_above(shares[way], usual[way], spread[way])),
            );
            *remark = stands_out
                .then(|| format!("{:.1}% {what}, where the median sample has {:.1}%", shares[0], usual[0]));
        }
    }
    remarks
}

/// By a percentage point, by five median deviations, and by a factor of three in the odds. All are percentages.
fn is_far_above(share: f64, usual: f64, spread: f64) -> bool {
    share - usual > (5.0 * spread).max(1.0) && share * (100.0 - usual) >= 3.0 * usual * (100.0 - share)
}

/// The median; of an even number of values, the lower of the middle two. There is at least one value.
fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values[(values.len() - 1) / 2]
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Which stand out, of samples with so many host and phage reads in a thousand. The host is removed first.
    fn marked(counts: &[[usize; 2]]) -> Vec<usize> {
        let calls = |&[host, phage]: &[usize; 2]| {
            let (called, screened) = (vec![("host", host), ("phage", phage)], vec![1000, 1000 - host]);
            Some(Calls {
                unit: "reads",
                total: 1000,
                called,
                screened,
                too_short: 0,
                clean: 1000 - host - phage,
            })
        };
        let remarks = outliers(&Vec::from_iter(counts.iter().map(calls)));
        (0..counts.len()).filter(|&sample| remarks[sample].is_some()).collect()
    }

    #[test]
    fn only_a_sample_far_above_the_rest_stands_out() {
        assert_eq!(marked(&[[10, 0], [300, 0], [12, 0], [9, 0]]), [1]);
        assert_eq!(marked(&[[600, 1], [610, 0], [500, 90], [980, 0], [590, 2]]), [2, 3]);
        assert_eq!(marked(&[[0, 0], [9, 0], [0, 0]]), [0; 0]);
        assert_eq!(marked(&[[100, 0], [300, 0], [500, 0], [700, 0], [900, 0]]), [0; 0]);
        assert_eq!(marked(&[[0, 0], [900, 0]]), [0; 0]);
    }

    #[test]
    fn a_share_that_only_follows_from_the_hosts_does_not() {
        assert_eq!(marked(&[[900, 10], [900, 10], [0, 100], [900, 10]]), [0; 0]);
        assert_eq!(marked(&[[900, 10], [900, 10], [0, 600], [900, 10]]), [2]);
    }
}
