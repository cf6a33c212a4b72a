//! The best concordant pair among the hits of two mates.

use std::collections::VecDeque;

use super::TextHit;
use crate::error::Result;
use crate::seq::{Catalog, Strand};
use crate::util::sorter::Sorter;

/// Working memory for pairing.
#[derive(Default)]
pub(crate) struct Pairer {
    /// Start, strand, mate, then the hit itself: a sweep meets the forward mate first.
    by_start: Sorter<[usize; 6]>,
    /// Forward hits that a later reverse one may still pair with, and their mates.
    open: VecDeque<(TextHit, usize)>,
}

impl Pairer {
    /// Adds a hit of mate 0 or 1.
    pub(crate) fn add(&mut self, mate: usize, hit: TextHit) {
        let [one, two, three]: [usize; 3] = bytemuck::cast(hit);
        self.by_start.push([hit.start, hit.strand() as usize, mate, one, two, three]);
    }

    /// Of the pairs that face each other on one record and span at most `max_insert`, the one with the
    /// least total distance; the leftmost, on a tie. The hits are forgotten.
    pub(crate) fn take_best(&mut self, catalog: &Catalog, max_insert: usize) -> Result<Option<[TextHit; 2]>> {
        let total = |[one, other]: [TextHit; 2]| one.distance + other.distance;
        let mut best = None;
        self.open.clear();
        for entry in self.by_start.sorted()? {
            let [start, _, mate, hit @ ..] = entry?;
            let hit: TextHit = bytemuck::cast(hit);
            let earliest = start.saturating_sub(max_insert).max(catalog.span(catalog.record_at(start)).start);
            self.open.drain(..self.open.partition_point(|(forward, _)| forward.start < earliest));
            if best.is_some_and(|best| total(best) <= hit.distance) {
                continue;
            }
            if hit.strand() == Strand::Forward {
                self.open.push_back((hit, mate));
                continue;
            }
            for &(forward, _) in self.open.iter().filter(|(_, other)| *other != mate) {
                let pair = if mate == 1 { [forward, hit] } else { [hit, forward] };
                if forward.end() <= hit.end()
                    && hit.end() - forward.start <= max_insert
                    && best.is_none_or(|best| total(pair) < total(best))
                {
                    best = Some(pair);
                }
            }
        }
        self.by_start.clear();
        Ok(best)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn hits() -> impl Strategy<Value = Vec<TextHit>> {
        let hit = (0..4usize, 0..2usize, 0..80usize, 10..20usize, 0..2u64);
        let occurrence = |(distance, record, start, len, strand)| {
            TextHit::new(
                distance,
                100 * record + start,
                100 * record + start + len,
                Strand::from_bit(strand),
                false,
            )
        };
        prop::collection::vec(hit.prop_map(occurrence), 0..14)
    }

    proptest! {
        #![proptest_config(crate::testing::cases(1000))]

        #[test]
        fn no_concordant_pair_is_better(first in hits(), second in hits(), max_insert in 10..90usize) {
            let concordant = |[one, other]: [TextHit; 2]| {
                let (forward, reverse) = if one.strand() == Strand::Forward { (one, other) } else { (other, one) };
                one.strand() != other.strand() && one.start / 100 == other.start / 100
                    && forward.start <= reverse.start && forward.end() <= reverse.end() && reverse.end() - forward.start <= max_insert
            };
            let mut pairer = Pairer::default();
            first.iter().for_each(|&hit| pairer.add(0, hit));
            second.iter().for_each(|&hit| pairer.add(1, hit));
            let found = pairer.take_best(&Catalog { ends: vec![100, 200], ..Catalog::default() }, max_insert)?;
            let all = first.iter().flat_map(|&one| second.iter().map(move |&other| [one, other])).filter(|&pair| concordant(pair));
            prop_assert_eq!(found.map(|pair| pair[0].distance + pair[1].distance), all.map(|pair| pair[0].distance + pair[1].distance).min());
            prop_assert!(found.is_none_or(|pair| concordant(pair) && first.contains(&pair[0]) && second.contains(&pair[1])));
        }
    }
}
