//! Asking a compact index's filter about many k-mers: they are hashed in vectors, while the filter's words for those
//! before them are on their way from memory.

use std::hint::black_box;
use std::sync::LazyLock;

use super::{SampledArray, hash_kmer, probe_of};
use crate::index::{Filtering, Probe};
use crate::seq::BackEnd;

/// The k-mers that are hashed together. More would overrun the processor's queue of loads.
const GROUP: usize = 16;
/// How many groups later the filter is read.
const LAG: usize = 4;

static FASTEST: LazyLock<BackEnd> = LazyLock::new(|| {
    let mut groups = [[0; GROUP]; 64];
    BackEnd::fastest(|back_end| {
        let (kmer, table_bits) = black_box((19, 20));
        back_end.run(
            #[inline(always)]
            || black_box(&mut groups).iter_mut().for_each(|group| hash_group(group, kmer, table_bits)),
        );
    })
});

/// A loop that the compiler turns into vector instructions.
#[inline(always)]
fn hash_group(words: &mut [u64; GROUP], kmer: usize, table_bits: u32) {
    for word in words {
        *word = probe_of(hash_kmer(*word, kmer), table_bits).hash();
    }
}

/// Working memory.
pub(crate) struct Prober {
    back_end: BackEnd,
    /// For each k-mer, the word that starts with it, and then its probe.
    words: Vec<u64>,
    /// The numbers of the `kept` k-mers that passed.
    passed: Vec<u32>,
    kept: usize,
}

impl Prober {
    pub(crate) fn new() -> Self {
        Self { back_end: *FASTEST, words: Vec::new(), passed: Vec::new(), kept: 0 }
    }

    /// Asks about `count` k-mers. `fill` gives the words that start with them.
    #[inline(always)]
    pub(crate) fn ask(
        &mut self,
        array: &SampledArray<'_>,
        filtering: Filtering,
        count: usize,
        fill: impl FnOnce(&mut [u64]),
    ) {
        let room = count.next_multiple_of(GROUP);
        if self.words.len() < room {
            self.words.resize(room, 0);
            self.passed.resize(room, 0);
        }
        fill(&mut self.words[..count]);
        self.hash_and_filter(array, filtering, count);
    }

    #[inline(never)]
    fn hash_and_filter(&mut self, array: &SampledArray<'_>, filtering: Filtering, count: usize) {
        let (groups, passed) =
            (&mut self.words.as_chunks_mut::<GROUP>().0[..count.div_ceil(GROUP)], &mut self.passed[..]);
        let (filter, kmer, table_bits) = (array.filter, array.sampling.scheme.kmer, array.table_bits);
        let kept = self.back_end.run(
            #[inline(always)]
            || {
                if filtering == Filtering::Off {
                    groups.iter_mut().for_each(|group| hash_group(group, kmer, table_bits));
                    passed.iter_mut().zip(0..count as u32).for_each(|(slot, number)| *slot = number);
                    return count;
                }
                let mut kept = 0;
                for step in 0..groups.len() + 1 + LAG {
                    if let Some(group) = groups.get_mut(step) {
                        hash_group(group, kmer, table_bits);
                    }
                    if let Some(group) = groups.get(step.wrapping_sub(1)) {
                        group.iter().for_each(|&hash| filter.prefetch(Probe::of_hash(hash)));
                    }
                    let Some(late) = step.checked_sub(1 + LAG) else { continue };
                    // Few pass, or nearly all, in no order that a branch could learn.
                    let (own, mut taken) = (&mut passed[kept..][..GROUP], 0);
                    for (lane, &hash) in groups[late].iter().enumerate() {
                        own[taken % GROUP] = (late * GROUP + lane) as u32;
                        taken += usize::from(filter.may_hold(Probe::of_hash(hash)));
                    }
                    kept += taken;
                }
                kept
            },
        );
        // The last group ends with words that are left over.
        self.kept = kept - passed[..kept].iter().rev().take_while(|&&it| it as usize >= count).count();
    }

    /// The k-mers that the index may have, each with its number, in order.
    #[inline(always)]
    pub(crate) fn passed(&self) -> impl Iterator<Item = (usize, Probe)> + Clone {
        let numbers = self.passed[..self.kept].iter().map(|&number| number as usize);
        numbers.map(|number| (number, Probe::of_hash(self.words[number])))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::index::{AnyIndex, Sampling, Suffixes};
    use crate::seq::Alphabet;
    use crate::testing::{Case, back_ends, cases};

    proptest! {
        #![proptest_config(cases(60))]

        #[test]
        fn many_kmers_get_the_answers_that_each_gets_alone(case in Case::of(&[Alphabet::Dna], 400), counts: [u8; 3]) {
            let index: AnyIndex = case.any_index(Some(Sampling::for_min_len(24).unwrap()));
            let Suffixes::Sampled(array) = index.suffixes() else { unreachable!() };
            for back_end in back_ends() {
                let mut prober = Prober { back_end, ..Prober::new() };
                for (count, filtering) in counts.into_iter().zip([Filtering::On, Filtering::Off, Filtering::On]) {
                    let words = Vec::from_iter((0..count.into()).map(|at| array.text.word(at)));
                    prober.ask(&array, filtering, words.len(), |own| own.copy_from_slice(&words));
                    let alone = words.iter().map(|&word| array.probe(word)).enumerate();
                    let alone = alone.filter(|it| filtering == Filtering::Off || array.may_hold(it.1));
                    prop_assert!(prober.passed().map(|it| (it.0, it.1.hash())).eq(alone.map(|it| (it.0, it.1.hash()))));
                }
            }
        }
    }
}
