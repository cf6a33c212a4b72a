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
        let mut called: Vec<(&str, usize)> = Vec::new();
        for (label, count) in summaries.iter().flat_map(|summary| summary.calls()) {
            match called.iter_mut().find(|(known, _)| *known == label) {
                Some((_, sum)) => *sum += count,
                None => called.push((label, count)),
            }
        }
        let too_short = last.too_short.unwrap_or(0).min(last.clean);
        Some(Self { unit: &first.unit, total: first.total, called, too_short, clean: last.clean - too_short })
    }

    /// The percentage that is not clean.
    pub(super) fn matched(&self) -> f64 {
        percent(self.called.iter().map(|(_, count)| count).sum(), self.total)
    }

    fn share(&self, label: Option<&str>) -> f64 {
        let of_label =
            |label| self.called.iter().find(|(own, _)| *own == label).map_or(0, |(_, count)| *count);
        label.map_or_else(|| self.matched(), |label| percent(of_label(label), self.total))
    }
}

/// For each sample, says how it has far more contamination than the rest, if it has: of one reference, or of all.
pub(super) fn outliers(samples: &[Option<Calls<'_>>]) -> Vec<Option<String>> {
    let screened = Vec::from_iter(samples.iter().flatten().filter(|calls| calls.total > 0));
    let mut remarks = vec![None; samples.len()];
    let Some(first) = screened.first().filter(|_| screened.len() >= FEWEST_TO_COMPARE) else {
        return remarks;
    };
    for label in first.called.iter().map(|(label, _)| Some(*label)).chain([None]) {
        let usual = median(screened.iter().map(|calls| calls.share(label)));
        let spread = median(screened.iter().map(|calls| (calls.share(label) - usual).abs()));
        for (remark, calls) in remarks.iter_mut().zip(samples).filter(|(remark, _)| remark.is_none()) {
            let share = calls.as_ref().map_or(0.0, |calls| calls.share(label));
            let what = label.unwrap_or("matched");
            *remark = is_far_above(share, usual, spread)
                .then(|| format!("{share:.1}% {what}, where the median sample has {usual:.1}%"));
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

    /// Which stand out, of samples with so many host and phage reads in a thousand.
    fn marked(counts: &[[usize; 2]]) -> Vec<usize> {
        let calls = |&[host, phage]: &[usize; 2]| {
            let called = vec![("host", host), ("phage", phage)];
            Some(Calls { unit: "reads", total: 1000, called, too_short: 0, clean: 1000 - host - phage })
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
}
