//! How widely the sites of reads spread over the bins of a genome.

/// The sites in each bin.
pub(super) struct Spread(pub(super) Vec<usize>);

impl Spread {
    pub(super) fn sites(&self) -> usize {
        self.0.iter().sum()
    }

    /// With n sites the genome is cut into n parts, or into its bins if those are fewer. Evenness is the parts that hold
    /// a site, over the number that random sites would fill.
    pub(super) fn evenness(&self) -> f64 {
        let (sites, bins) = (self.sites(), self.0.len());
        let (mut filled, mut expected) = (0.0, 0.0);
        for part in self.parts(sites.clamp(1, bins)) {
            filled += f64::from(part.iter().any(|&sites| sites > 0));
            expected += 1.0 - (1.0 - part.len() as f64 / bins as f64).powf(sites as f64);
        }
        if sites == 0 { 0.0 } else { filled / expected }
    }

    /// The same with a usual number of sites in place of each pile, as on a plasmid or a contaminated contig.
    pub(super) fn without_piles(&self) -> Self {
        let mut filled = Vec::from_iter(self.0.iter().copied().filter(|&sites| sites > 0));
        filled.sort_unstable();
        let usual = filled.get(filled.len().saturating_sub(1) / 2).copied().unwrap_or(0);
        Self(self.0.iter().map(|&sites| if sites > 3 * usual + 2 { usual } else { sites }).collect())
    }

    /// A cautious estimate of the share of the genome that the reads are drawn from, however few they are (Chao, 1984).
    /// Reads from a small part meet in its bins sooner, even if that part is scattered all over.
    pub(super) fn support(&self) -> f64 {
        let bins_with =
            |wanted: fn(usize) -> bool| self.0.iter().filter(|&&sites| wanted(sites)).count() as f64;
        let (filled, once, twice) =
            (bins_with(|it| it > 0), bins_with(|it| it == 1), bins_with(|it| it == 2));
        (filled + once * once / (2.0 * (twice + 1.0 + twice.sqrt()))) / self.0.len() as f64
    }

    /// The sites in each of up to `most` parts, scaled to parts of one size.
    pub(super) fn strip(&self, most: usize) -> Vec<usize> {
        let scaled = |part: &[usize]| (16 * part.iter().sum::<usize>()).div_ceil(part.len());
        self.parts(most.min(self.0.len())).map(scaled).collect()
    }

    fn parts(&self, count: usize) -> impl Iterator<Item = &[usize]> {
        let start = move |part: usize| (part * self.0.len()).div_ceil(count);
        (0..count).map(move |part| &self.0[start(part)..start(part + 1)])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::Random;

    /// Random sites in every `step`th of the first `within` of 8,000 bins.
    fn scattered(sites: usize, within: usize, step: usize) -> Spread {
        let (mut bins, mut random) = (vec![0; 8000], Random(sites as u64));
        (0..sites).for_each(|_| bins[random.below(within / step) * step] += 1);
        Spread(bins)
    }

    #[test]
    fn random_sites_are_even_at_any_depth_and_those_of_a_tenth_are_not() {
        for sites in [40, 500, 8000, 500_000] {
            assert!((0.85..1.15).contains(&scattered(sites, 8000, 1).evenness()), "{sites}");
            assert!(scattered(sites, 800, 1).evenness() < 0.17, "{sites}");
        }
    }

    #[test]
    fn support_sees_a_scattered_part_that_evenness_misses() {
        let part = scattered(600, 8000, 10);
        assert!(part.evenness() > 0.85 && (0.07..0.11).contains(&part.support()));
        assert!(scattered(600, 8000, 1).support() > 0.6);
    }

    #[test]
    fn a_pile_does_not_hide_the_reads_beside_it() {
        let mut spread = scattered(100, 8000, 1);
        spread.0[7..12].fill(1000);
        assert!(spread.evenness() < 0.05 && spread.without_piles().evenness() > 0.85);
    }
}
