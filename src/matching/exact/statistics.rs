//! Matching statistics (Chang and Lawler, 1994), read off the super-maximal matches.

use super::smems::{Smem, SmemOptions};
use crate::matching::ExactMatch;
use crate::seq::{Strand, Strands};

/// What [`statistics`] needs its matches found with.
pub(crate) fn smem_options(strands: Strands) -> SmemOptions {
    SmemOptions::new(1, strands)
}

/// For each position of a query of `len` bases, a longest match that starts there; it is empty
/// where there is none. That is the rest of the last super-maximal match to start at or before it.
#[inline]
pub(crate) fn statistics(smems: impl Iterator<Item = Smem>, len: usize) -> impl Iterator<Item = ExactMatch> {
    each_position(smems.map(|smem| smem.exact), len)
}

/// For each of `len` positions, the rest of the last match to start at or before it.
#[inline]
pub(crate) fn each_position(
    matches: impl Iterator<Item = ExactMatch>,
    len: usize,
) -> impl Iterator<Item = ExactMatch> {
    let mut smems = matches.peekable();
    let mut current = ExactMatch { start: 0, len: 0, position: 0, strand: Strand::Forward };
    (0..len).map(move |start| {
        if let Some(next) = smems.next_if(|next| next.start <= start) {
            current = next;
        }
        // On the reverse strand a later start in the query is an earlier end in the text.
        let passed = if current.strand == Strand::Forward { start - current.start } else { 0 };
        ExactMatch {
            start,
            len: current.end().saturating_sub(start),
            position: current.position + passed,
            strand: current.strand,
        }
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::matching::exact::naive;
    use crate::matching::exact::smems::SmemFinder;
    use crate::testing::{Case, cases, oriented};

    proptest! {
        #![proptest_config(cases(200))]

        #[test]
        fn each_position_gets_its_longest_match_and_a_place_of_it(case in Case::any()) {
            let (index, queries) = (case.index(), case.packed_queries());
            let mut finder = SmemFinder::new(&index, smem_options(Strands::Both));
            let mut smems = finder.search(&queries);
            for (number, query) in case.queries.iter().enumerate() {
                let all = naive::mems(&case, query, 1, Strands::Both);
                for found in statistics(smems.of(number), query.len()) {
                    let end = all.iter().filter(|mem| mem.stretch().contains(&found.start)).map(ExactMatch::end).max();
                    prop_assert_eq!(found.end(), end.unwrap_or(found.start));
                    for (offset, base) in oriented(&query[found.stretch()], found.strand).into_iter().enumerate() {
                        prop_assert_eq!(index.text().symbol(found.position + offset), case.alphabet.encode(base));
                    }
                }
            }
        }
    }
}
