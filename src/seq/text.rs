//! The text of a reference: its records, one after another, packed.

use std::ops::Range;
use std::sync::LazyLock;

use bytes::Bytes;

use super::pack::{extend_runs, pack};
use super::{Alphabet, Catalog, Census, Gaps, OddLetters, PADDING, Packed};
use crate::sys::memory::zeroed_huge;

/// Packed symbols, and the gaps among them. The last position is always a gap.
pub(crate) struct Text {
    alphabet: Alphabet,
    words: Bytes,
    len: usize,
    gaps: Gaps,
}

impl Text {
    /// `words` must be aligned for `u64`.
    pub(crate) fn new(alphabet: Alphabet, words: Bytes, len: usize, gaps: Vec<Range<usize>>) -> Self {
        Self { alphabet, words, len, gaps: Gaps::new(gaps, len) }
    }

    /// One record without a header. All its unknown bases become N.
    pub(crate) fn of_dna(bases: &[u8]) -> Self {
        let (mut words, mut gaps) = (Vec::with_capacity(bases.len() / 32 + 1 + PADDING), Vec::new());
        pack(Alphabet::Dna, bases, &mut words, &mut gaps);
        words.resize(bases.len() / 32 + 1 + PADDING, 0);
        extend_runs(&mut gaps, bases.len()..bases.len() + 1);
        Self::new(Alphabet::Dna, Self::storage(words), bases.len() + 1, gaps)
    }

    /// The bytes that `len` packed positions take.
    pub(crate) fn packed_size(alphabet: Alphabet, len: usize) -> usize {
        8 * ((len << alphabet.log_bits()).div_ceil(64) + PADDING)
    }

    /// Wraps words so that they can be the storage of a text.
    pub(crate) fn storage(words: Vec<u64>) -> Bytes {
        struct Words(Vec<u64>);
        impl AsRef<[u8]> for Words {
            fn as_ref(&self) -> &[u8] {
                bytemuck::cast_slice(&self.0)
            }
        }
        Bytes::from_owner(Words(words))
    }

    #[inline(always)]
    pub(crate) fn alphabet(&self) -> Alphabet {
        self.alphabet
    }

    /// The number of positions, gaps included.
    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// The number of known bases, which is the number of suffixes.
    pub(crate) fn known(&self) -> usize {
        self.len - self.gaps.runs().iter().map(Range::len).sum::<usize>()
    }

    #[inline(always)]
    pub(crate) fn packed(&self) -> Packed<'_> {
        Packed::new(bytemuck::cast_slice(&self.words), self.alphabet)
    }

    #[inline(always)]
    pub(crate) fn gaps(&self) -> &Gaps {
        &self.gaps
    }

    pub(crate) fn census(&self, catalog: &Catalog) -> Census {
        Census {
            text_len: self.len,
            known: self.known(),
            gap_runs: self.gaps.runs().len(),
            ..Census::of_catalog(catalog)
        }
    }

    /// The symbol at a position; `None` in a gap.
    #[inline]
    pub(crate) fn symbol(&self, position: usize) -> Option<u8> {
        (self.gaps.known_after(position) > 0).then(|| self.packed().symbol(position))
    }

    /// The bases of some positions, in upper case for DNA and protein, with N for a gap.
    pub(crate) fn bases(&self, range: Range<usize>) -> Vec<u8> {
        static FOUR_BASES: LazyLock<[[u8; 4]; 256]> = LazyLock::new(|| {
            std::array::from_fn(|byte| [6, 4, 2, 0].map(|shift| Alphabet::Dna.decode((byte >> shift) as u8)))
        });
        let (packed, four_bases) = (self.packed(), &*FOUR_BASES);
        let mut bases = Vec::with_capacity(range.len() + packed.per_word());
        for bytes in range.clone().step_by(packed.per_word()).map(|start| packed.word(start).to_be_bytes()) {
            match self.alphabet {
                Alphabet::Dna => bases.extend(bytes.map(|byte| four_bases[usize::from(byte)]).as_flattened()),
                _ => bases.extend(bytes),
            }
        }
        bases.truncate(range.len());
        for gap in self.gaps.within(range.clone()) {
            bases[gap.start - range.start..gap.end - range.start].fill(b'N');
        }
        bases
    }

    /// The same, but with the unknown bases other than N as they were in the FASTA.
    pub(crate) fn bases_as_read(&self, catalog: &Catalog, range: Range<usize>) -> Vec<u8> {
        let mut bases = self.bases(range.clone());
        if !catalog.odd_letters.is_empty() {
            for position in self.gaps.within(range.clone()).flatten() {
                bases[position - range.start] = catalog.unknown_base(position);
            }
        }
        bases
    }
}

/// Packs records as their bases arrive, never holding more than a few lines unpacked.
pub(crate) struct TextBuilder {
    alphabet: Alphabet,
    words: Vec<u64>,
    /// Bases and separators that are not packed yet.
    waiting: Vec<u8>,
    len: usize,
    gaps: Vec<Range<usize>>,
    catalog: Catalog,
}

impl TextBuilder {
    const PACK_AT: usize = 1 << 15;

    pub(crate) fn new(alphabet: Alphabet) -> Self {
        let (words, waiting, gaps) = Default::default();
        Self { alphabet, words, waiting, len: 0, gaps, catalog: Catalog::default() }
    }

    /// With huge pages for about `bytes` of packed bases, which spares a page fault for every 16,384 of them.
    pub(crate) fn with_room(alphabet: Alphabet, bytes: usize) -> Self {
        let mut words = zeroed_huge(bytes / 8);
        words.clear();
        Self { words, ..Self::new(alphabet) }
    }

    /// What it holds so far, with every position taken for known.
    pub(crate) fn census(&self) -> Census {
        Census::of_bare_text(self.len, self.gaps.len()).plus(Census::of_catalog(&self.catalog))
    }

    /// The positions so far.
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    pub(crate) fn begin_record(&mut self, header: &[u8]) {
        self.catalog.headers.extend_from_slice(header);
        self.catalog.header_ends.push(self.catalog.headers.len());
    }

    pub(crate) fn push_bases(&mut self, bases: &[u8]) {
        for portion in bases.chunks(Self::PACK_AT) {
            self.waiting.extend_from_slice(portion);
            self.len += portion.len();
            if self.waiting.len() >= Self::PACK_AT {
                self.pack_waiting(self.waiting.len() / 32 * 32);
            }
        }
    }

    /// Takes the bases of [`Text::of_dna`]. Only those that share a word with others are unpacked.
    pub(crate) fn push_packed(&mut self, bases: &Text) {
        let len = bases.len() - 1;
        let start = len.min(self.len.next_multiple_of(32) - self.len);
        let whole = start..len - (len - start) % 32;
        self.push_bases(&bases.bases(0..whole.start));
        if !whole.is_empty() {
            self.pack_waiting(self.waiting.len());
            let (packed, offset) = (bases.packed(), self.len - whole.start);
            self.words.extend((0..whole.len() / 32).map(|word| packed.word(start + 32 * word)));
            for gap in bases.gaps().within(whole.clone()) {
                extend_runs(&mut self.gaps, offset + gap.start..offset + gap.end);
            }
            self.len += whole.len();
        }
        self.push_bases(&bases.bases(whole.end..len));
    }

    pub(crate) fn end_record(&mut self) {
        if self.alphabet == Alphabet::Dna {
            self.push_bases(b"N");
        } else {
            extend_runs(&mut self.gaps, self.len..self.len + 1);
            self.push_bases(&[0]);
        }
        self.catalog.ends.push(self.len);
    }

    /// Ends a record that was not begun, as its header was not known yet.
    pub(crate) fn end_record_as(&mut self, header: &[u8]) {
        self.begin_record(header);
        self.end_record();
    }

    pub(crate) fn finish(mut self) -> (Text, Catalog) {
        self.pack_waiting(self.waiting.len());
        self.words.extend([0; PADDING]);
        self.words.shrink_to_fit();
        (Text::new(self.alphabet, Text::storage(self.words), self.len, self.gaps), self.catalog)
    }

    fn pack_waiting(&mut self, count: usize) {
        let start = self.len - self.waiting.len();
        let old_runs = self.gaps.len().saturating_sub(1);
        pack(self.alphabet, &self.waiting[..count], &mut self.words, &mut self.gaps);
        if self.alphabet == Alphabet::Dna {
            for position in self.gaps[old_runs..].iter().flat_map(|run| run.start.max(start)..run.end) {
                let base = self.waiting[position - start].to_ascii_uppercase();
                if base != b'N' {
                    note_odd_letter(&mut self.catalog.odd_letters, position as u64, base.into());
                }
            }
        }
        self.waiting.drain(..count);
    }
}

fn note_odd_letter(runs: &mut Vec<OddLetters>, start: u64, base: u32) {
    match runs.last_mut() {
        Some(run) if run.base == base && run.start + u64::from(run.len) == start && run.len < u32::MAX => {
            run.len += 1
        }
        _ => runs.push(OddLetters { start, len: 1, base }),
    }
}
