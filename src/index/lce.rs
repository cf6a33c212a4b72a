//! Longest common extensions in constant time: a suffix array, its LCP array and range minima.

use libsais::SuffixArrayConstruction;

use crate::error::{Error, ErrorKind, Result};
use crate::seq::Alphabet;
use crate::util::units::count;

/// The rows under one entry of the sparse table. Scanning this many is quicker than a cache miss.
const BLOCK: usize = 32;
/// Most extensions are shorter than this, and are found by looking.
const GLANCE: usize = 8;

/// Tells in constant time how far two suffixes of a string agree.
///
/// The answer is the least entry of the LCP array (Kasai et al., 2001) between the two suffixes'
/// rows, from a sparse table over blocks of rows (Bender and Farach-Colton, 2000). It takes about
/// 13 bytes a letter. To compare two strings, join them with a letter that neither holds.
///
/// ```
/// use sufflow::{Alphabet, Lce};
///
/// let lce = Lce::new(b"GATTACAGATTANA", Alphabet::Dna)?;
/// assert_eq!(lce.extension(0, 7), 5);
/// assert_eq!(lce.extension(7, 7), 5); // N does not even match itself
/// # Ok::<(), sufflow::Error>(())
/// ```
#[derive(Clone)]
pub struct Lce {
    /// 0 matches nothing. The last [`GLANCE`] are 0, and are not part of the string.
    codes: Vec<u16>,
    rows: Vec<u32>,
    /// For each row, how far it agrees with the one before.
    lcp: Vec<u32>,
    /// At each level, the least `lcp` in 2 to that power blocks, from each block on.
    minima: Vec<Vec<u32>>,
    /// Where each run of unknown letters starts, and the end.
    stops: Vec<u32>,
}

impl Lce {
    /// The most letters.
    pub(crate) const MAX_LEN: usize = i32::MAX as usize;

    /// Prepares for questions about `letters`. It fails if there are 2³¹ or more.
    pub fn new(letters: &[u8], alphabet: Alphabet) -> Result<Self> {
        Self::of_codes(letters.iter().map(|&letter| Self::code(alphabet.encode(letter))).collect())
    }

    /// How many letters match from `i` on and from `j` on. An unknown letter matches nothing, and
    /// nor does a position at or past the end.
    #[inline]
    pub fn extension(&self, i: usize, j: usize) -> usize {
        if i.max(j) >= self.rows.len() {
            return 0;
        }
        let mut glanced = self.codes[i..i + GLANCE].iter().zip(&self.codes[j..j + GLANCE]);
        match glanced.position(|(one, other)| one != other || *one == 0) {
            Some(agreed) => agreed,
            None if i == j => self.known_from(i),
            None => self.between(self.row(i).min(self.row(j)), self.row(i).max(self.row(j))),
        }
    }

    /// What stands for a symbol, or for an unknown letter, in [`of_codes`](Self::of_codes).
    #[inline]
    pub(crate) fn code(symbol: Option<u8>) -> u16 {
        symbol.map_or(0, |symbol| u16::from(symbol) + 1)
    }

    pub(crate) fn of_codes(mut codes: Vec<u16>) -> Result<Self> {
        let len = codes.len();
        if len > Self::MAX_LEN {
            let (len, limit) = (count(len), count(Self::MAX_LEN));
            return Err(Error::input(format_args!("{len} letters are more than the limit of {limit}")));
        }
        let order = sort_suffixes(&codes)?;
        codes.reserve_exact(GLANCE);
        codes.extend([0; GLANCE]);
        let mut rows = vec![0u32; len];
        order.iter().zip(0..).for_each(|(&position, row)| rows[position as usize] = row);

        let (mut lcp, mut agreed) = (vec![0; len], 0);
        for (position, &row) in rows.iter().enumerate() {
            let Some(before) = row.checked_sub(1).map(|row| order[row as usize] as usize) else {
                agreed = 0;
                continue;
            };
            while codes[position + agreed] == codes[before + agreed] && codes[position + agreed] != 0 {
                agreed += 1;
            }
            lcp[row as usize] = agreed as u32;
            agreed = agreed.saturating_sub(1);
        }
        drop(order);

        let mut minima = vec![lcp.chunks(BLOCK).map(least).collect::<Vec<_>>()];
        while let Some(last) = minima.last().filter(|last| last.len() > 1 << (minima.len() - 1)) {
            let halves = last.iter().zip(&last[1 << (minima.len() - 1)..]);
            minima.push(halves.map(|(&first, &second)| first.min(second)).collect());
        }
        let unknown = (0..len).filter(|&at| codes[at] == 0 && (at == 0 || codes[at - 1] != 0));
        let stops = unknown.chain([len]).map(|at| at as u32).collect();
        Ok(Self { codes, rows, lcp, minima, stops })
    }

    /// The row of the suffix array that holds the suffix at `position`.
    #[inline]
    pub(crate) fn row(&self, position: usize) -> usize {
        self.rows[position] as usize
    }

    /// How far the suffixes of two rows agree. `first` must be less than `last`.
    #[inline]
    pub(crate) fn between(&self, first: usize, last: usize) -> usize {
        let (start, end) = (first + 1, last + 1);
        if end - start <= 2 * BLOCK {
            return least(&self.lcp[start..end]) as usize;
        }
        let (from, to) = (start.div_ceil(BLOCK), end / BLOCK);
        let level = (to - from).ilog2();
        let blocks = &self.minima[level as usize];
        let edges = least(&self.lcp[start..start + BLOCK]).min(least(&self.lcp[end - BLOCK..end]));
        edges.min(blocks[from]).min(blocks[to - (1 << level)]) as usize
    }

    /// The known letters from the known letter at `position` on.
    fn known_from(&self, position: usize) -> usize {
        self.stops[self.stops.partition_point(|&stop| (stop as usize) < position)] as usize - position
    }
}

impl std::fmt::Debug for Lce {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Lce").field("len", &self.rows.len()).finish_non_exhaustive()
    }
}

#[inline]
fn least(values: &[u32]) -> u32 {
    values.iter().fold(u32::MAX, |least, &value| least.min(value))
}

fn sort_suffixes(codes: &[u16]) -> Result<Vec<i32>> {
    // Sorting bytes is faster, and needs far fewer buckets.
    let sorted = match codes.iter().map(|&code| u8::try_from(code)).collect::<Result<Vec<u8>, _>>() {
        Ok(bytes) => {
            let sorting = SuffixArrayConstruction::for_text(&bytes).in_owned_buffer32();
            sorting.single_threaded().run().map(|sorted| sorted.into_vec())
        }
        Err(_) => {
            let sorting = SuffixArrayConstruction::for_text(codes).in_owned_buffer32();
            sorting.single_threaded().run().map(|sorted| sorted.into_vec())
        }
    };
    sorted.map_err(|error| Error::new(ErrorKind::Resource, format_args!("cannot sort suffixes: {error:?}")))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{Case, Random, cases};

    proptest! {
        #![proptest_config(cases(200))]

        #[test]
        fn extensions_are_those_of_comparing_letters(case in Case::any()) {
            let letters = case.records.concat();
            let (lce, mut random) = (Lce::new(&letters, case.alphabet)?, Random(1));
            let from = |position: usize| letters.iter().skip(position);
            for i in 0..letters.len() + 2 {
                for j in [i, i + 1, i + 2, i + 21, random.below(letters.len() + 2), usize::MAX] {
                    let agreed = from(i).zip(from(j)).take_while(|&(&one, &other)| case.matches(one, other));
                    prop_assert_eq!(lce.extension(i, j), agreed.count(), "{} and {}", i, j);
                }
            }
        }
    }
}
