//! A longest common substring of every pair of members, in one pass over their suffix array.
//!
//! A row can only improve on a pair with the latest row of the other member. The members are kept
//! from the most recently seen back, and are tried until the LCP is too short to improve on anything.

use super::streamed::of_two;
use crate::analysis::lcp::{Suffix, for_each_suffix};
use crate::analysis::members::Members;
use crate::analysis::stranded::{Stranded, sort};
use crate::analysis::{Location, MaximalPair};
use crate::error::Result;
use crate::index::build::Limits;
use crate::seq::Strands;

const NONE: usize = usize::MAX;

/// A member's latest row, in the list from the newest back.
#[derive(Clone, Copy)]
struct Latest {
    position: usize,
    newer: usize,
    older: usize,
    /// How far it agrees with the newer one.
    lcp: usize,
    /// A lower bound on its longest match with each member that has a known base.
    floor: usize,
    /// The members that it has tried since `floor` was worked out.
    tries: usize,
}

/// Passes on each pair of members, and what they share if anything.
pub(crate) fn for_each_pairwise(
    members: &Members,
    strands: Strands,
    limits: Limits,
    emit: &mut dyn FnMut([usize; 2], Option<MaximalPair>) -> Result<()>,
) -> Result<()> {
    let (Members { text, catalog, .. }, count) = (members, members.len());
    if count == 2 {
        return emit([0, 1], of_two(members, strands, limits)?.first().copied());
    }
    let need = super::need(text.alphabet(), strands).plus(2 * size_of::<usize>() * count * count);
    let stranded = Stranded::new(text, strands);
    let spare = need.check(text, catalog, limits)?;
    let index = sort(stranded.copy(text), spare, limits)?;
    let known: Vec<usize> =
        (0..count).filter(|&member| text.gaps().between(members.span(member)).next().is_some()).collect();

    // For each member and each other one, their longest string yet and its occurrence in the former.
    let (mut lens, mut occurrences) = (vec![0; count * count], vec![0; count * count]);
    let unseen = Latest { position: 0, newer: NONE, older: NONE, lcp: 0, floor: 0, tries: 0 };
    let (mut list, mut newest) = (vec![unseen; count], NONE);
    for_each_suffix(&index, "common substrings", limits.progress, |Suffix { position, lcp, .. }| {
        let member = members.at(stranded.origin(position, 1).1);
        if let Some(newest) = list.get_mut(newest) {
            newest.lcp = lcp;
        }
        let (mut own, mut other, mut shared) = (list[member], newest, lcp);
        while other != NONE && other != member {
            shared = shared.min(list[other].lcp);
            if shared <= own.floor {
                break;
            }
            if shared > lens[member * count + other] {
                for (cell, occurrence) in
                    [(member * count + other, position), (other * count + member, list[other].position)]
                {
                    (lens[cell], occurrences[cell]) = (shared, occurrence);
                }
            }
            (other, own.tries) = (list[other].older, own.tries + 1);
        }
        if own.tries >= count {
            let others = known.iter().filter(|&&other| other != member);
            (own.floor, own.tries) = (others.map(|other| lens[member * count + other]).min().unwrap_or(0), 0);
        }
        if let Some(older) = list.get_mut(own.older) {
            (older.newer, older.lcp) = (own.newer, older.lcp.min(own.lcp));
        }
        if let Some(newer) = list.get_mut(own.newer) {
            newer.older = own.older;
        }
        let older = if newest == member { own.older } else { newest };
        if let Some(older) = list.get_mut(older) {
            older.newer = member;
        }
        (list[member], newest) = (Latest { position, newer: NONE, older, ..own }, member);
        Ok(())
    })?;

    for (one, other) in (0..count).flat_map(|one| (one + 1..count).map(move |other| (one, other))) {
        let len = lens[one * count + other];
        let pair = (len > 0).then(|| {
            let [(flipped, first), (strand, second)] = [one * count + other, other * count + one]
                .map(|cell| stranded.origin(occurrences[cell], len));
            let [first, second] = [first, second].map(|position| Location::of(catalog, position));
            MaximalPair { first, second, len, strand: super::relative(flipped, strand) }
        });
        emit([one, other], pair)?;
    }
    Ok(())
}
