//! Crossing a query's exact tandem array in time linear in its length.
//!
//! Where a query's array is longer than any in the reference, the reference's longest matches again at
//! every period, and comparing each of these matches would take the product of the two lengths. But
//! whether a match is super-maximal depends only on its bases and on the one at either side. So once a
//! walk has found the matches of one period, those of the rest of the array are copies of them.

use std::ops::Range;

use super::task::Smem;
use crate::seq::Packed;

/// Matches that overlap by less than this are no more expensive than any others.
const MIN_OVERLAP: usize = 64;
/// Arrays in a shorter span than this, such as a short read, are cheap too.
const MIN_SPAN: usize = 256;

/// The longest stretch within `bounds` that repeats the bases of `unit` over and over, and holds it.
pub(super) fn array_around(sequence: Packed<'_>, unit: Range<usize>, bounds: &Range<usize>) -> Range<usize> {
    let before = sequence.common_suffix(unit.start, sequence, unit.end, unit.start - bounds.start);
    let after = sequence.common_prefix(unit.start, sequence, unit.end, bounds.end - unit.end);
    unit.start - before..unit.end + after
}

/// Watches the matches of one walk, in either direction, for one that comes round again.
#[derive(Default)]
pub(super) struct TandemWatch(Option<Box<Cycle>>);

/// Brent's cycle detection (1980): each match is compared with a marked one, which moves on after 1, 2, 4… matches.
struct Cycle {
    mark: Range<usize>,
    since_mark: Vec<Smem>,
    patience: usize,
}

impl TandemWatch {
    /// Takes the walk's next match. If that completes a period of an array, appends the matches that
    /// follow it, in order, as far as they lie strictly inside the array, and returns true.
    #[inline(always)]
    pub(super) fn copy_after(
        &mut self,
        smem: Smem,
        queries: Packed<'_>,
        span: &Range<usize>,
        smems: &mut Vec<Smem>,
    ) -> bool {
        if span.len() < MIN_SPAN || smem.exact.len < MIN_OVERLAP {
            return false;
        }
        let new = || Box::new(Cycle { mark: 0..0, since_mark: Vec::new(), patience: 1 });
        self.0.get_or_insert_with(new).copy_after(smem, queries, span, smems)
    }
}

impl Cycle {
    fn copy_after(
        &mut self,
        smem: Smem,
        queries: Packed<'_>,
        span: &Range<usize>,
        smems: &mut Vec<Smem>,
    ) -> bool {
        let stretch = smem.exact.stretch();
        // Every match between two that overlap holds their overlap, so none was too short to be shown here.
        if stretch.end.min(self.mark.end) < stretch.start.max(self.mark.start) + MIN_OVERLAP {
            self.move_mark(stretch, 1);
            return false;
        }
        self.since_mark.push(smem);
        let unit = stretch.start.min(self.mark.start)..stretch.start.max(self.mark.start);
        let comes_round = stretch.len() == self.mark.len()
            && !unit.is_empty()
            && queries.common_prefix(unit.start, queries, unit.end, stretch.len()) == stretch.len();
        if !comes_round {
            if self.since_mark.len() == self.patience {
                self.move_mark(stretch, 2 * self.patience);
            }
            return false;
        }
        let (array, known) = (array_around(queries, unit.clone(), span), smems.len());
        debug_assert!(array.start <= stretch.start && stretch.end <= array.end, "the array holds the match");
        let period = stretch.start as isize - self.mark.start as isize;
        let copies =
            (1..).flat_map(|periods| self.since_mark.iter().map(move |smem| (smem, periods * period)));
        smems.extend(copies.map_while(|(&(mut smem), shift)| {
            smem.exact.start = smem.exact.start.checked_add_signed(shift)?;
            (smem.exact.start > array.start && smem.exact.end() < array.end).then_some(smem)
        }));
        self.move_mark(0..0, 1);
        smems.len() > known
    }

    fn move_mark(&mut self, mark: Range<usize>, patience: usize) {
        (self.mark, self.patience) = (mark, patience);
        self.since_mark.clear();
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::matching::ExactMatch;
    use crate::matching::exact::naive;
    use crate::matching::exact::smems::{SmemFinder, SmemOptions};
    use crate::seq::{Alphabet, Queries, Strand, Strands};
    use crate::testing::{Case, Random, cases, oriented, random_bases, samplings};

    /// Arrays of one unit, in any phase and on either strand, with a few other bases between them.
    fn arrays(random: &mut Random, unit: &[u8], count: usize, lengths: Range<usize>) -> Vec<u8> {
        let mut bases = Vec::new();
        for _ in 0..count {
            let (phase, len) = (random.below(unit.len()), lengths.start + random.below(lengths.len()));
            let array = Vec::from_iter(unit.iter().copied().cycle().skip(phase).take(len));
            bases.extend(oriented(&array, Strand::from_bit((random.below(3) == 0).into())));
            bases.extend(random_bases(random.below(1000) as u64, b"ACGTACGTN", random.below(4)));
        }
        bases
    }

    /// A query whose arrays are mostly longer than the reference's, which are often nearly equal.
    fn tandem_cases() -> impl Strategy<Value = Case> {
        let periods = prop::sample::select(&[1, 2, 3, 6, 6, 11, 40][..]);
        let spreads = prop::sample::select(&[1, 6, 100][..]);
        (Case::of(&[Alphabet::Dna], 20), periods, 60..400usize, spreads, any::<u64>()).prop_map(
            |(mut case, period, shortest, spread, seed)| {
                let (unit, random) = (random_bases(seed, b"ACGT", period), &mut Random(seed));
                let count = 1 + random.below(4);
                case.records.push(arrays(random, &unit, count, shortest..shortest + spread));
                case.queries = vec![arrays(random, &unit, 2, 200..800)];
                case
            },
        )
    }

    proptest! {
        #![proptest_config(cases(200))]

        #[test]
        fn matches_in_tandem_arrays_are_those_of_brute_force(case in tandem_cases(), sampling in prop::option::of(samplings()), min_len in 1..70usize, counts: bool, forward: bool) {
            let strands = if forward { Strands::Forward } else { Strands::Both };
            let (index, queries) = (case.any_index(sampling), case.packed_queries());
            let min_len = min_len.max(index.min_length());
            let mut finder = SmemFinder::of_long_matches(&index, SmemOptions { counts, ..SmemOptions::new(min_len, strands) });
            let (all, found) = (naive::mems(&case, &case.queries[0], min_len, strands), Vec::from_iter(finder.search(&queries).of(0)));
            prop_assert_eq!(Vec::from_iter(found.iter().map(|smem| smem.exact.stretch())), naive::outermost(&all));
            for smem in found {
                prop_assert!(all.contains(&smem.exact));
                prop_assert!(!counts || smem.count == all.iter().filter(|mem| mem.stretch() == smem.exact.stretch()).count());
            }
        }
    }

    #[test]
    fn one_period_of_matches_gives_the_rest_of_the_array() {
        let queries = Queries::of(Alphabet::Dna, [&b"TTAGGG".repeat(100)[..]]);
        let at = |start| {
            let exact = ExactMatch { start, len: 120, position: 7, strand: Strand::Forward };
            Smem { exact, count: 1, owner: 0 }
        };
        let (mut watch, mut smems) = (TandemWatch::default(), Vec::new());
        let copied =
            [6, 12].map(|start| watch.copy_after(at(start), queries.packed(), &(0..600), &mut smems));
        assert_eq!((copied, smems), ([false, true], Vec::from_iter((18..480).step_by(6).map(at))));
    }
}
