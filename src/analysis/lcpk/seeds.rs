//! Every place where a window of a query may occur with at most k mismatches.
//!
//! The window is cut into pieces, each allowed so many errors that one more in every piece would
//! exceed k. Every spelling of a piece within its errors is looked up.

use std::collections::HashMap;
use std::ops::{ControlFlow, Range};

use crate::analysis::members::spell;
use crate::error::Result;
use crate::index::build::{Limits, index_text};
use crate::index::{Index, Lookup, Request, Want};
use crate::seq::{Alphabet, PADDING, Packed, TextBuilder};

/// Rough nanoseconds for looking a spelling up, and for checking one of its places.
const LOOKUP: f64 = 50.0;
const CHECK: f64 = 20.0;
const MOST_ERRORS: usize = 4;
const MOST_SPELLINGS: f64 = 1e5;
/// The places whose text is prefetched before any is checked.
const AHEAD: usize = 64;

#[derive(Clone)]
struct Piece {
    offsets: Range<usize>,
    errors: usize,
}

/// What is known of an index beforehand.
pub(super) struct Seeding {
    k: usize,
    suffixes: usize,
    per_word: usize,
    /// The symbols that occur, and the chance that two are equal.
    symbols: Vec<u8>,
    chance: f64,
    patches: Option<Patches>,
}

/// An index's suffixes end at unknown letters, but a piece with errors may run over some. This
/// holds their surroundings, with a base in their stead, and where in the text each came from.
struct Patches {
    index: Index,
    origins: Vec<usize>,
}

/// One thread's working memory.
#[derive(Default)]
pub(super) struct Scratch {
    lookup: Lookup,
    plans: HashMap<usize, Vec<Piece>>,
    spellings: Vec<u64>,
    requests: Vec<Request>,
    positions: Vec<usize>,
}

impl Seeding {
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
        let symbols = (0..=u8::MAX).filter(|&symbol| counts[usize::from(symbol)] > 0).collect();
        let patches = if k > 0 { Patches::new(index, k, limits)? } else { None };
        Ok(Self { k, suffixes, per_word: text.packed().per_word(), symbols, chance, patches })
    }

    /// The shortest window that a few places at most match by chance, on that many strands.
    pub(super) fn rare_len(&self, strands: usize) -> usize {
        let expected = |len: usize| {
            let weight = (1.0 - self.chance) / self.chance.max(f64::MIN_POSITIVE);
            (strands * self.suffixes) as f64 * self.chance.powi(len as i32) * neighbours(len, self.k, weight)
        };
        (self.k + 1..8 * (self.k + 8)).find(|&len| expected(len) <= 4.0).unwrap_or(8 * (self.k + 8))
    }

    /// A rough forecast for one window on one strand.
    pub(super) fn seconds(&self, len: usize) -> f64 {
        1e-9 * self.cost(&self.plan(len))
    }

    /// Passes on positions at which a window of more than k letters of `patterns` may start in the
    /// text: all at which it does, perhaps several times.
    #[inline(always)]
    pub(super) fn for_each_place(
        &self,
        index: &Index,
        patterns: Packed<'_>,
        window: Range<usize>,
        scratch: &mut Scratch,
        mut visit: impl FnMut(usize) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let Scratch { lookup, plans, spellings, requests, positions } = scratch;
        if plans.len() > 1000 {
            plans.clear();
        }
        let text = index.text().packed();
        for Piece { offsets, errors } in
            plans.entry(window.len()).or_insert_with(|| self.plan(window.len())).iter()
        {
            let piece = window.start + offsets.start..window.start + offsets.end;
            requests.clear();
            spellings.clear();
            let words = if *errors == 0 {
                requests.push(Request::whole(piece, Want::Candidates));
                patterns
            } else {
                self.respell(patterns, patterns.word(piece.start), 0..piece.len(), *errors, spellings);
                let starts = (0..spellings.len()).map(|word| word * self.per_word);
                requests
                    .extend(starts.map(|start| Request::whole(start..start + piece.len(), Want::Candidates)));
                spellings.extend([0; PADDING]);
                Packed::new(spellings, index.alphabet())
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
    fn respell(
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
                    _ => self.respell(packed, other, offset + 1..offsets.end, errors - 1, words),
                }
            }
        }
    }

    /// The cheapest way that is tried to cut up a window.
    fn plan(&self, len: usize) -> Vec<Piece> {
        let counts = ((self.k + 1).div_ceil(MOST_ERRORS + 1)..=self.k + 1).rev();
        let plans = counts.flat_map(|count| (0..4).filter_map(move |bonus| self.cut(len, count, bonus)));
        plans.min_by(|one, other| self.cost(one).total_cmp(&self.cost(other))).unwrap_or_default()
    }

    /// Cuts a window into `count` pieces. Those with an error more than the rest get `bonus` letters more.
    fn cut(&self, len: usize, count: usize, bonus: usize) -> Option<Vec<Piece>> {
        let (errors, with_more) = ((self.k + 1) / count - 1, (self.k + 1) % count);
        let (even, mut end) = (len.checked_sub(bonus * with_more)?, 0);
        let piece = |number: usize| {
            let (start, more) = (end, usize::from(number < with_more));
            end += even / count + usize::from(number < even % count) + more * bonus;
            let shortened = |len| Piece { offsets: start..start + len, errors: errors + more };
            if errors + more == 0 {
                return (end > start).then(|| shortened(end - start));
            }
            let lens = (errors + more + 1..=self.per_word.min(end - start)).map(shortened);
            let affordable = lens.filter(|piece| self.spellings(piece) <= MOST_SPELLINGS);
            affordable.min_by(|one, other| self.piece_cost(one).total_cmp(&self.piece_cost(other)))
        };
        (0..count).map(piece).collect()
    }

    fn cost(&self, pieces: &[Piece]) -> f64 {
        pieces.iter().map(|piece| self.piece_cost(piece)).sum()
    }

    fn piece_cost(&self, piece: &Piece) -> f64 {
        let places = self.suffixes as f64 * self.chance.powi(piece.offsets.len().min(64) as i32);
        self.spellings(piece) * (LOOKUP + CHECK * places)
    }

    fn spellings(&self, piece: &Piece) -> f64 {
        neighbours(piece.offsets.len(), piece.errors, self.symbols.len().saturating_sub(1) as f64)
    }
}

/// The strings within `errors` of one of `len` letters, if each letter has that many `others`.
fn neighbours(len: usize, errors: usize, others: f64) -> f64 {
    let terms = (0..errors.min(len)).scan(1.0, |term, spent| {
        *term *= (len - spent) as f64 / (spent + 1) as f64 * others;
        Some(*term)
    });
    1.0 + terms.sum::<f64>()
}

impl Patches {
    fn new(index: &Index, k: usize, limits: Limits) -> Result<Option<Self>> {
        let (text, catalog) = (index.text(), index.catalog());
        // A match holds a known letter and at most k others, and a piece with errors fits in a word.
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
        let (mut builder, mut letters) = (TextBuilder::new(Alphabet::Dna), Vec::new());
        for patch in &patches {
            letters.clear();
            spell(text, catalog, patch.clone(), &mut letters);
            letters
                .iter_mut()
                .filter(|letter| Alphabet::Dna.encode(**letter).is_none())
                .for_each(|letter| *letter = b'A');
            builder.begin_record(b"");
            builder.push_letters(&letters);
            builder.end_record();
        }
        let (text, catalog) = builder.finish();
        let index = index_text("the unknown letters' surroundings".into(), text, catalog, limits)?;
        Ok(Some(Self { index, origins: patches.into_iter().map(|patch| patch.start).collect() }))
    }
}
