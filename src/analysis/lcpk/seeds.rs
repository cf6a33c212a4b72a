//! Every position where a substring of a query may occur with at most k mismatches.
//!
//! The substring is cut into [factors](pigeonhole), and every variant of each is looked up.

use std::collections::HashMap;
use std::ops::{ControlFlow, Range};

use crate::error::Result;
use crate::index::build::{Limits, index_text};
use crate::index::{Index, Lookup, LookupRequest, Want};
use crate::matching::find::pigeonhole;
use crate::matching::find::pigeonhole::{CostModel, Factor, MAX_ERRORS};
use crate::seq::{Alphabet, PADDING, Packed, TextBuilder};

/// The candidates whose text is prefetched before any is checked.
const AHEAD: usize = 64;

/// What is known of an index beforehand.
pub(super) struct SubstringSeeder {
    k: usize,
    suffixes: usize,
    per_word: usize,
    /// The symbols that occur, and the chance that two are equal.
    symbols: Vec<u8>,
    chance: f64,
    costs: CostModel,
    patches: Option<Patches>,
}

/// An index's suffixes end at unknown bases, but a factor with errors may run over some. This
/// holds their surroundings, with a base in their stead, and where in the text each came from.
struct Patches {
    index: Index,
    origins: Vec<usize>,
}

/// One thread's working memory.
#[derive(Default)]
pub(super) struct Scratch {
    lookup: Lookup,
    plans: HashMap<usize, Vec<Factor>>,
    variants: Vec<u64>,
    requests: Vec<LookupRequest>,
    positions: Vec<usize>,
}

impl SubstringSeeder {
    pub(super) fn new(index: &Index, k: usize, limits: Limits) -> Result<Self> {
        let (text, suffixes) = (index.text(), index.rows().len());
        let mut counts = [0usize; 256];
        match text.alphabet() {
            Alphabet::Dna => counts[..4].fill(1),
            _ => text
                .gaps()
                .between(0..text.len())
                .flatten()
                .for_each(|at| counts[usize::from(text.packed().symbol(at))] += 1),
        }
        let total = counts.iter().sum::<usize>().max(1) as f64;
        let chance = counts.iter().map(|&count| (count as f64 / total).powi(2)).sum::<f64>().min(0.5);
        let symbols: Vec<u8> = (0..=u8::MAX).filter(|&symbol| counts[usize::from(symbol)] > 0).collect();
        let patches = if k > 0 { Patches::new(index, k, limits)? } else { None };
        let per_word = text.packed().per_word();
        let costs = CostModel {
            text_len: suffixes as f64,
            rarity: CostModel::rarity(1.0 / chance),
            verify: 20.0,
            errors_per_position: symbols.len().saturating_sub(1) as f64,
            max_variant_len: per_word,
            max_variants: 1e5,
        };
        Ok(Self { k, suffixes, per_word, symbols, chance, costs, patches })
    }

    /// The shortest substring that a few positions at most match by chance, on that many strands.
    pub(super) fn rare_len(&self, strands: usize) -> usize {
        let expected = |len: usize| {
            let weight = (1.0 - self.chance) / self.chance.max(f64::MIN_POSITIVE);
            (strands * self.suffixes) as f64
                * self.chance.powi(len as i32)
                * pigeonhole::variants(len, self.k, weight)
        };
        (self.k + 1..8 * (self.k + 8)).find(|&len| expected(len) <= 4.0).unwrap_or(8 * (self.k + 8))
    }

    /// A rough forecast for one substring on one strand.
    pub(super) fn seconds(&self, len: usize) -> f64 {
        1e-9 * self.plan(len).0
    }

    /// Passes on positions at which a substring of more than k bases of `patterns` may start in the
    /// text: all at which it does, perhaps several times.
    #[inline(always)]
    pub(super) fn for_each_occurrence(
        &self,
        index: &Index,
        patterns: Packed<'_>,
        substring: Range<usize>,
        scratch: &mut Scratch,
        mut visit: impl FnMut(usize) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let Scratch { lookup, plans, variants, requests, positions } = scratch;
        if plans.len() > 1000 {
            plans.clear();
        }
        let text = index.text().packed();
        for Factor { range: offsets, errors } in
            plans.entry(substring.len()).or_insert_with(|| self.plan(substring.len()).1).iter()
        {
            let factor = substring.start + offsets.start..substring.start + offsets.end;
            requests.clear();
            variants.clear();
            let words = if *errors == 0 {
                requests.push(LookupRequest::whole(factor, Want::Candidates));
                patterns
            } else {
                self.list_variants(patterns, patterns.word(factor.start), 0..factor.len(), *errors, variants);
                let starts = (0..variants.len()).map(|word| word * self.per_word);
                requests.extend(
                    starts.map(|start| LookupRequest::whole(start..start + factor.len(), Want::Candidates)),
                );
                variants.extend([0; PADDING]);
                Packed::new(variants, index.alphabet())
            };
            let mut check = |positions: &mut Vec<usize>| {
                positions
                    .drain(..)
                    .filter_map(|position| position.checked_sub(offsets.start))
                    .try_for_each(&mut visit)
            };
            positions.clear();
            for row in lookup.run(index, words, requests).iter().flat_map(|found| found.rows.clone()) {
                positions.push(index.rows().position(row));
                text.prefetch(positions[positions.len() - 1].saturating_sub(offsets.start));
                if positions.len() == AHEAD {
                    check(positions)?;
                }
            }
            if let Some(Patches { index, origins }) = self.patches.as_ref().filter(|_| *errors > 0) {
                for row in lookup.run(index, words, requests).iter().flat_map(|found| found.rows.clone()) {
                    let (patch, offset) = index.catalog().locate(index.rows().position(row));
                    positions.push(origins[patch] + offset);
                }
            }
            check(positions)?;
        }
        ControlFlow::Continue(())
    }

    /// Adds `word`, and those that differ from it at up to `errors` of some offsets.
    fn list_variants(
        &self,
        packed: Packed<'_>,
        word: u64,
        offsets: Range<usize>,
        errors: usize,
        words: &mut Vec<u64>,
    ) {
        words.push(word);
        for offset in offsets.clone().filter(|_| errors > 0) {
            let (shift, bits) = (64 - packed.bits(offset + 1), packed.first(1) >> packed.bits(offset));
            let others = self.symbols.iter().map(|&symbol| word & !bits | u64::from(symbol) << shift);
            for other in others.filter(|&other| other != word) {
                match errors {
                    1 => words.push(other),
                    _ => self.list_variants(packed, other, offset + 1..offsets.end, errors - 1, words),
                }
            }
        }
    }

    /// The cheapest factors of a substring, and their cost in nanoseconds.
    fn plan(&self, len: usize) -> (f64, Vec<Factor>) {
        let plan = self.costs.cheapest((len, self.k), None, (MAX_ERRORS, 0.0), f64::INFINITY);
        plan.expect("a substring of more than k symbols holds k + 1 exact factors")
    }
}

impl Patches {
    fn new(index: &Index, k: usize, limits: Limits) -> Result<Option<Self>> {
        let (text, catalog) = (index.text(), index.catalog());
        // A match holds a known base and at most k others, and a factor with errors fits in a word.
        let reach = k + text.packed().per_word();
        let mut patches: Vec<Range<usize>> = Vec::new();
        for record in (0..catalog.len()).map(|record| catalog.span(record)) {
            for edge in text.gaps().within(record.clone()).flat_map(|run| [run.start, run.end]) {
                let patch = edge.saturating_sub(reach).max(record.start)..record.end.min(edge + reach);
                match patches.last_mut() {
                    Some(last) if last.end >= patch.start => last.end = patch.end,
                    _ => patches.push(patch),
                }
            }
        }
        patches.retain(|patch| !patch.is_empty());
        if patches.is_empty() {
            return Ok(None);
        }
        let (mut builder, mut bases) = (TextBuilder::new(Alphabet::Dna), Vec::new());
        for patch in &patches {
            bases.clear();
            bases.extend(text.bases_as_read(catalog, patch.clone()));
            bases
                .iter_mut()
                .filter(|base| Alphabet::Dna.encode(**base).is_none())
                .for_each(|base| *base = b'A');
            builder.begin_record(b"");
            builder.push_bases(&bases);
            builder.end_record();
        }
        let (text, catalog) = builder.finish();
        let index = index_text("the unknown bases' surroundings".into(), text, catalog, limits)?;
        Ok(Some(Self { index, origins: patches.into_iter().map(|patch| patch.start).collect() }))
    }
}
