//! What a cut leaves that is no sequence to keep: the edge of a gap, or the poly-G after an adapter.

use std::ops::Range;

use crate::seq::Alphabet;

/// GenBank refuses an end that has more unknown bases than these, among its first so many.
const MOST_UNKNOWN: [(usize, usize); 3] = [(0, 1), (5, 10), (15, 50)];
/// A piece of at least so many bases is one run if so many percent of them are the same.
const SHORTEST_RUN: usize = 30;
const RUN: usize = 80;

/// A piece without the ends that are rich in unknown bases.
pub(super) fn without_gaps_at_ends(bases: &[u8], mut piece: Range<usize>) -> Range<usize> {
    let is_unknown = |base: &u8| {
        Alphabet::Dna.encode(*base).is_none() && !b"RYSWKMBDHV".contains(&base.to_ascii_uppercase())
    };
    let is_refused = |own: &[u8], is_start: bool| {
        MOST_UNKNOWN.iter().any(|&(most, len)| {
            let end =
                if is_start { &own[..len.min(own.len())] } else { &own[own.len().saturating_sub(len)..] };
            end.iter().filter(|base| is_unknown(base)).count() > most
        })
    };
    for is_start in [true, false] {
        while is_refused(&bases[piece.clone()], is_start) {
            match is_start {
                true => piece.start += 1 + bases[piece.clone()].iter().position(is_unknown).unwrap_or(0),
                false => {
                    piece.end = piece.start + bases[piece.clone()].iter().rposition(is_unknown).unwrap_or(0)
                }
            }
        }
    }
    piece
}

pub(super) fn is_one_run(piece: &[u8]) -> bool {
    let is_run = |letter: &u8| {
        piece
            .iter()
            .filter(|base| !base.eq_ignore_ascii_case(letter))
            .nth(piece.len() * (100 - RUN) / 100)
            .is_none()
    };
    piece.len() >= SHORTEST_RUN && b"ACGT".iter().any(is_run)
}
