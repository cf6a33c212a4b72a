//! A batch of queries, packed on both strands.

use std::ops::Range;

use super::pack::pack;
use super::{Alphabet, PADDING, Packed, Strand, gaps, reverse_complement_word};
use crate::sys::cpu::accelerated;

/// Queries one after another in one packed buffer, followed for DNA by its reverse complement.
/// The buffers are kept from one batch to the next.
#[derive(Default)]
pub(crate) struct Queries {
    alphabet: Alphabet,
    words: Vec<u64>,
    /// Where each query lies in the buffer.
    spans: Vec<Range<usize>>,
    /// The runs of unknown bases, as positions in the buffer.
    unknown: Vec<Range<usize>>,
    /// For each query, where its runs end in `unknown`.
    unknown_ends: Vec<usize>,
    /// The positions of both strands together.
    both_strands: usize,
}

impl Queries {
    pub(crate) fn of<'a>(alphabet: Alphabet, sequences: impl IntoIterator<Item = &'a [u8]>) -> Self {
        let mut queries = Self::default();
        queries.refill(alphabet, sequences);
        queries
    }

    /// Replaces the batch.
    pub(crate) fn refill<'a>(&mut self, alphabet: Alphabet, sequences: impl IntoIterator<Item = &'a [u8]>) {
        const KEEP_WORDS: usize = 1 << 20;
        self.alphabet = alphabet;
        self.words.clear();
        self.words.shrink_to(KEEP_WORDS);
        self.spans.clear();
        self.unknown.clear();
        self.unknown_ends.clear();
        let per_word = self.packed().per_word();
        for bases in sequences {
            // The spare word keeps a run of unknown bases from joining the previous query's.
            if self.unknown.last().is_some_and(|run| run.end == self.words.len() * per_word) {
                self.words.push(0);
            }
            let start = self.words.len() * per_word;
            pack(alphabet, bases, &mut self.words, &mut self.unknown);
            self.spans.push(start..start + bases.len());
            self.unknown_ends.push(self.unknown.len());
        }
        self.complete();
    }

    /// Replaces the batch by one of DNA, with each query or its reverse complement, whichever sorts first. `is_turned`
    /// gets which it was. The queries keep their spans.
    pub(crate) fn refill_canonically(&mut self, given: &Self, is_turned: &mut Vec<bool>) {
        let packed = given.packed();
        self.alphabet = given.alphabet;
        self.spans.clone_from(&given.spans);
        self.unknown.clone_from(&given.unknown);
        self.unknown_ends.clone_from(&given.unknown_ends);
        self.words.clear();
        self.words.extend_from_slice(&given.words[..given.both_strands / 64]);
        is_turned.clear();
        for (query, span) in given.spans.iter().enumerate() {
            let (own, unknown) = (span.start / 32..span.end.div_ceil(32), given.unknown(query));
            let (words, other) =
                (&mut self.words[own.clone()], given.on(Strand::Reverse, span.clone()).start);
            for (done, word) in (0..).step_by(32).zip(words.iter_mut()) {
                *word = packed.word(other + done) & packed.first(span.len() - done);
            }
            let runs = &mut self.unknown[given.unknown_ends[query] - unknown.len()..][..unknown.len()];
            for (turned, run) in runs.iter_mut().zip(unknown.iter().rev()) {
                *turned = span.start + span.end - run.end..span.start + span.end - run.start;
                // Unknown bases are packed as A.
                for offset in turned.start - span.start..turned.end - span.start {
                    words[offset / 32] &= !(3 << (62 - 2 * (offset % 32)));
                }
            }
            let ends = |run: &Range<usize>| (run.start, run.end);
            let order = words[..].cmp(&given.words[own.clone()]);
            is_turned.push(order.then_with(|| runs.iter().map(ends).cmp(unknown.iter().map(ends))).is_lt());
            if !is_turned[query] {
                words.copy_from_slice(&given.words[own]);
                runs.clone_from_slice(unknown);
            }
        }
        self.complete();
    }

    /// Writes a batch of DNA as words, for [`restore`](Self::restore).
    pub(crate) fn store(&self, words: &mut Vec<u64>) {
        words.clear();
        words.extend([self.len() as u64, self.unknown.len() as u64]);
        let read = |(span, &end): (&Range<usize>, &usize)| [span.start as u64, span.end as u64, end as u64];
        words.extend(self.spans.iter().zip(&self.unknown_ends).flat_map(read));
        words.extend(self.unknown.iter().flat_map(|run| [run.start as u64, run.end as u64]));
        words.extend(&self.words[..self.both_strands / 64]);
    }

    /// Replaces the batch by one that was stored.
    pub(crate) fn restore(&mut self, words: &[u64]) {
        self.refill(Alphabet::Dna, []);
        let (reads, rest) = words[2..].split_at(3 * words[0] as usize);
        let (runs, forward) = rest.split_at(2 * words[1] as usize);
        for &[start, end, unknown_end] in reads.as_chunks().0 {
            self.spans.push(start as usize..end as usize);
            self.unknown_ends.push(unknown_end as usize);
        }
        self.unknown.extend(runs.as_chunks().0.iter().map(|&[start, end]| start as usize..end as usize));
        self.words.clear();
        self.words.extend_from_slice(forward);
        self.complete();
    }

    /// Adds the other strand and the padding.
    fn complete(&mut self) {
        let per_word = self.packed().per_word();
        if self.alphabet == Alphabet::Dna {
            let forward = self.words.len();
            self.words.reserve_exact(forward + PADDING);
            self.words.extend_from_within(..);
            accelerated(
                #[inline(always)]
                || {
                    let (forward, reverse) = self.words.split_at_mut(forward);
                    for (reverse, &forward) in reverse.iter_mut().zip(forward.iter().rev()) {
                        *reverse = reverse_complement_word(forward);
                    }
                },
            );
        }
        self.both_strands = self.words.len() * per_word;
        self.words.extend([0; PADDING]);
    }

    pub(crate) fn alphabet(&self) -> Alphabet {
        self.alphabet
    }

    pub(crate) fn len(&self) -> usize {
        self.spans.len()
    }

    #[inline(always)]
    pub(crate) fn packed(&self) -> Packed<'_> {
        Packed::new(&self.words, self.alphabet)
    }

    /// Where a query's forward strand lies in the buffer.
    #[inline(always)]
    pub(crate) fn span(&self, query: usize) -> Range<usize> {
        self.spans[query].clone()
    }

    /// Where a stretch of the forward strand lies as read on `strand`. This is its own inverse.
    #[inline(always)]
    pub(crate) fn on(&self, strand: Strand, stretch: Range<usize>) -> Range<usize> {
        match strand {
            Strand::Forward => stretch,
            Strand::Reverse => self.both_strands - stretch.end..self.both_strands - stretch.start,
        }
    }

    /// A query's runs of unknown bases, as positions in the buffer.
    #[inline(always)]
    pub(crate) fn unknown(&self, query: usize) -> &[Range<usize>] {
        let start = query.checked_sub(1).map_or(0, |before| self.unknown_ends[before]);
        &self.unknown[start..self.unknown_ends[query]]
    }

    /// A query's runs of known bases, as positions in the buffer.
    #[inline]
    pub(crate) fn known(&self, query: usize) -> impl Iterator<Item = Range<usize>> {
        gaps::between(self.unknown(query), self.span(query))
    }

    /// Those of them that have a base in `range`.
    pub(crate) fn known_beside(
        &self,
        query: usize,
        range: Range<usize>,
    ) -> impl Iterator<Item = Range<usize>> {
        let (unknown, span) = (self.unknown(query), self.span(query));
        let (before, after) = unknown.split_at(unknown.partition_point(|run| run.start <= range.start));
        let start = before.last().map_or(span.start, |run| run.end);
        gaps::between(after, start..span.end).take_while(move |run| run.start.max(range.start) < range.end)
    }

    /// Whether a query has `len` known bases in a row, as any exact match of that length needs.
    #[inline]
    pub(crate) fn has_known_run(&self, query: usize, len: usize) -> bool {
        self.spans[query].len() >= len
            && (self.unknown(query).is_empty() || self.known(query).any(|run| run.len() >= len))
    }

    /// Whether no query has an unknown base or fewer than `len`, as in most batches.
    pub(crate) fn are_known_and_at_least(&self, len: usize) -> bool {
        self.unknown.is_empty()
            && self.spans.iter().fold(true, |all, span| all & (span.end - span.start >= len))
    }

    /// The length of the longest query.
    pub(crate) fn longest(&self) -> usize {
        self.spans.iter().map(Range::len).max().unwrap_or(0)
    }
}
