//! From the windows of factors to the rows of their minimizers.
//!
//! A look-up serves both strands, so only a query's forward pattern is seeded. Most variants of a factor end at the
//! filter, or have the same minimizer as others, which is then looked up once.

use std::ops::Range;

use super::variants::{VariantLister, Window};
use super::{WindowCutter, WindowFactor};
use crate::error::Result;
use crate::index::{Flank, GapMinimizers, Probe, SampleLookup, SampledArray, is_reversed};
use crate::matching::find::Pattern;
use crate::matching::find::seeds::MAX_SEED;
use crate::seq::{Alphabet, PADDING, Packed};
use crate::sys::cpu::accelerated;

/// The words of the longest window that an index can have.
const MAX_WORDS: usize = 5;
/// The words of variants that the filter is asked about together.
const FILTERED_AT_ONCE: usize = 256;
/// The most variants that are kept for one look-up, beyond those of the last filtering.
const KEPT: usize = 4096;

/// Where a minimizer comes from.
#[derive(Debug, Clone, Copy)]
pub(crate) struct KmerOrigin {
    /// A forward pattern, and the offset in it that the k-mer has unless there are gaps in the factor.
    pub(crate) pattern: usize,
    pub(crate) offset: usize,
    /// Whether it is the reverse complement of its canonical form. So is an occurrence on the forward strand.
    pub(crate) is_reversed: bool,
}

/// A minimizer, and where it may occur.
pub(crate) struct KmerSeed {
    pub(crate) origin: KmerOrigin,
    pub(crate) rows: Range<usize>,
    /// Entries of the [`GapMinimizers`].
    pub(crate) beside_gaps: Range<usize>,
}

/// A minimizer that waits to be looked up.
struct Request {
    origin: KmerOrigin,
    probe: Probe,
    /// One of these is beside each occurrence that matters.
    flanks: Range<usize>,
    has_errors: bool,
}

/// A variant that has passed the filter. Those with the same minimizer sort together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Survivor {
    /// Of the minimizer in the window.
    offset: usize,
    /// The start of its longer flank.
    flank: u64,
}

/// Seeds that wait to be looked up in a compact index.
pub(crate) struct WindowSeeds<'a> {
    pub(crate) array: SampledArray<'a>,
    cutter: WindowCutter,
    /// Present once a factor has had errors.
    pub(crate) gaps: Option<&'a GapMinimizers>,
    /// The variants of the factor at hand: unfiltered, with their minimizers, and those that passed.
    variants: Vec<u64>,
    minimizers: Vec<(usize, Probe)>,
    survivors: Vec<Survivor>,
    requests: Vec<Request>,
    /// Where each flank lies in `words`.
    flanks: Vec<Range<usize>>,
    words: Vec<u64>,
    lookup: SampleLookup,
    groups: Vec<Range<usize>>,
    /// The seeds whose rows are still a whole large group, and the flank of each.
    narrowed: Vec<usize>,
    searches: Vec<(Range<usize>, Flank)>,
    seeds: Vec<KmerSeed>,
}

impl<'a> WindowSeeds<'a> {
    pub(crate) fn new(array: SampledArray<'a>, edits: bool) -> Self {
        let (variants, minimizers, survivors, requests, flanks, words) = Default::default();
        let (lookup, groups, narrowed, searches, seeds) = Default::default();
        let cutter = WindowCutter { span: array.sampling.scheme.span(), edits };
        Self {
            array,
            cutter,
            gaps: None,
            variants,
            minimizers,
            survivors,
            requests,
            flanks,
            words,
            lookup,
            groups,
            narrowed,
            searches,
            seeds,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.flanks.len()
    }

    /// Adds the seeds of a factor of the pattern `number`. If they are very many, `verify` is called to take some.
    pub(crate) fn add(
        &mut self,
        number: usize,
        pattern: &Pattern<'_>,
        factor: &WindowFactor,
        verify: impl FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let range = factor.range.start..factor.range.end.min(factor.range.start + MAX_SEED);
        if factor.max_errors() == 0
            && (pattern.is_plain() || pattern.accepts_one_base_throughout(range.clone()))
        {
            accelerated(
                #[inline(always)]
                || self.add_exact(number, pattern, range),
            );
            Ok(())
        } else if self.cutter.span <= 32 {
            self.add_variants::<1>(number, pattern, factor, verify)
        } else {
            self.add_variants::<MAX_WORDS>(number, pattern, factor, verify)
        }
    }

    #[inline(always)]
    fn add_exact(&mut self, number: usize, pattern: &Pattern<'_>, range: Range<usize>) {
        let (packed, scheme) = (pattern.packed, self.array.sampling.scheme);
        let within = pattern.start + range.start..pattern.start + range.end;
        let offset = scheme.minimizer_of(packed, within.start);
        let flank = Flank::longer(within.start + offset, scheme.kmer, &within);
        let kmer = packed.word(within.start + offset);
        let origin = KmerOrigin {
            pattern: number,
            offset: range.start + offset,
            is_reversed: is_reversed(kmer, scheme.kmer),
        };
        let flanks = self.flanks.len()..self.flanks.len() + 1;
        self.requests.push(Request { origin, probe: self.array.probe(kmer), flanks, has_errors: false });
        self.flanks.push(32 * self.words.len()..32 * self.words.len() + flank.len);
        self.words.extend((0..flank.len.div_ceil(32)).map(|word| flank.word(packed, 32 * word)));
    }

    fn add_variants<const WORDS: usize>(
        &mut self,
        number: usize,
        pattern: &Pattern<'_>,
        factor: &WindowFactor,
        mut verify: impl FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let cutter = self.cutter;
        let visit = |window: Window<WORDS>| {
            self.variants.extend(window);
            if self.variants.len() >= FILTERED_AT_ONCE {
                self.keep_passing(WORDS);
                if self.survivors.len() >= KEPT {
                    self.request_survivors(number, factor);
                    verify(self)?;
                }
            }
            Ok(())
        };
        VariantLister { cutter, pattern, factor, visit }.list()?;
        self.keep_passing(WORDS);
        self.request_survivors(number, factor);
        Ok(())
    }

    /// Keeps the variants, of so many `words` each, whose minimizers the reference may have.
    #[inline(never)]
    fn keep_passing(&mut self, words: usize) {
        let Self { array, gaps, variants, minimizers, survivors, .. } = self;
        let (scheme, count) = (array.sampling.scheme, variants.len() / words);
        variants.extend([0; PADDING]);
        accelerated(
            #[inline(always)]
            || {
                let packed = Packed::new(variants, Alphabet::Dna);
                minimizers.resize(count, Default::default());
                for (variant, minimizer) in minimizers.iter_mut().enumerate() {
                    minimizer.0 = scheme.minimizer_of(packed, 32 * words * variant);
                }
                for (variant, (offset, probe)) in minimizers.iter_mut().enumerate() {
                    *probe = array.probe(packed.word(32 * words * variant + *offset));
                    array.prefetch_filter(*probe);
                }
                for (variant, &(offset, probe)) in minimizers.iter().enumerate() {
                    if array.may_hold(probe) || gaps.is_some_and(|gaps| gaps.may_hold(probe)) {
                        let start = 32 * words * variant;
                        let flank =
                            Flank::longer(start + offset, scheme.kmer, &(start..start + scheme.span()));
                        survivors.push(Survivor {
                            offset,
                            flank: flank.word(packed, 0) & packed.first(flank.len),
                        });
                    }
                }
            },
        );
        variants.clear();
    }

    fn request_survivors(&mut self, number: usize, factor: &WindowFactor) {
        let (kmer, span) = (self.array.sampling.scheme.kmer, self.cutter.span);
        self.survivors.sort_unstable();
        self.survivors.dedup();
        let same_kmer = |one: &Survivor, other: &Survivor| {
            one.offset == other.offset && (one.flank ^ other.flank) >> (64 - 2 * kmer) == 0
        };
        for survivors in self.survivors.chunk_by(same_kmer) {
            let Survivor { offset, flank: first } = survivors[0];
            let flank = Flank::longer(offset, kmer, &(0..span));
            let is_reversed = is_reversed(first, kmer) != flank.is_reverse();
            self.requests.push(Request {
                origin: KmerOrigin { pattern: number, offset: factor.range.start + offset, is_reversed },
                probe: self.array.probe(first),
                flanks: self.flanks.len()..self.flanks.len() + survivors.len(),
                has_errors: factor.max_errors() > 0,
            });
            for survivor in survivors {
                self.flanks.push(32 * self.words.len()..32 * self.words.len() + flank.len.min(32));
                self.words.push(survivor.flank);
            }
        }
        self.survivors.clear();
    }

    /// Takes all that waits, and returns where each minimizer may occur with one of its flanks.
    pub(crate) fn look_up(&mut self) -> &[KmerSeed] {
        let Self { array, gaps, requests, flanks, words, lookup, groups, narrowed, searches, seeds, .. } =
            self;
        SampleLookup::find_groups_of(array, requests.iter().map(|request| request.probe), groups);
        seeds.clear();
        for (request, group) in requests.drain(..).zip(groups.iter()) {
            let Request { origin, probe, flanks: own, has_errors } = request;
            let beside_gaps = gaps.filter(|_| has_errors).map_or(0..0, |gaps| gaps.entries_of(probe));
            let mut rows = array.once(group);
            // Narrowing a large group to one flank costs about as much as verifying a small one.
            if rows.len() > own.len() * array.sampling.small_group {
                for flank in &flanks[own] {
                    narrowed.push(seeds.len());
                    searches.push((
                        group.clone(),
                        Flank::new(flank.start, array.sampling.scheme.kmer, false, flank),
                    ));
                    seeds.push(KmerSeed { origin, rows: 0..0, beside_gaps: 0..0 });
                }
                rows = 0..0;
            }
            if !rows.is_empty() || !beside_gaps.is_empty() {
                seeds.push(KmerSeed { origin, rows, beside_gaps });
            }
        }
        words.extend([0; PADDING]);
        lookup.narrow(array, Packed::new(words, Alphabet::Dna), searches.drain(..));
        narrowed.drain(..).zip(lookup.narrowed()).for_each(|(seed, rows)| seeds[seed].rows = rows);
        flanks.clear();
        words.clear();
        seeds
    }
}
