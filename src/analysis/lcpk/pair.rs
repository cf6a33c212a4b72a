//! LCP_k between two sequences in memory, by the table or by the recursion, and what each would cost.

use super::side::{BestMatch, Profiles, Side};
use super::{LongestMatch, recursion, table};
use crate::analysis::Location;
use crate::analysis::members::Members;
use crate::error::{Error, Result};
use crate::index::Lce;
use crate::seq::Strands;
use crate::util::sizes::Sizes;
use crate::util::units::count;

/// A method that compares two sequences in memory, both ways at once.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::analysis) enum PairMethod {
    Table,
    Recursion,
}

/// LCP_k between two members.
#[derive(Clone, Copy)]
pub(in crate::analysis) struct MemberPair<'a> {
    pub(in crate::analysis) members: &'a Members,
    pub(in crate::analysis) pair: [usize; 2],
    pub(in crate::analysis) k: usize,
    pub(in crate::analysis) strands: Strands,
    pub(in crate::analysis) sizes: &'static Sizes,
}

impl MemberPair<'_> {
    pub(in crate::analysis) fn quicker(self) -> PairMethod {
        if self.seconds(PairMethod::Table) <= self.seconds(PairMethod::Recursion) {
            PairMethod::Table
        } else {
            PairMethod::Recursion
        }
    }

    /// A rough forecast, for one thread.
    pub(in crate::analysis) fn seconds(self, method: PairMethod) -> f64 {
        let [x, y] = self.positions();
        match method {
            PairMethod::Table => table::seconds(x, y, self.k),
            PairMethod::Recursion => recursion::seconds(x + y, self.k),
        }
    }

    /// The bytes that it takes; `None` if the members are too long for it.
    pub(in crate::analysis) fn memory(self, method: PairMethod) -> Option<usize> {
        let positions: usize = self.positions().iter().sum();
        let each = if method == PairMethod::Table { 20 } else { recursion::bytes_per_position(self.k) };
        (positions <= Lce::MAX_LEN).then_some(each * positions)
    }

    /// The sum of the lengths of the first member against the second, and the other way round.
    pub(in crate::analysis) fn sums(self, method: PairMethod) -> Result<[f64; 2]> {
        let (y, profiles) = self.profiles(method)?;
        let x_sum: u64 = profiles.x.iter().map(|best| u64::from(best.len)).sum();
        Ok([x_sum as f64, y.forward_lengths(&profiles.y).map(u64::from).sum::<u64>() as f64])
    }

    /// The matches of the first member, which has one record, in the second, which has one too.
    pub(in crate::analysis) fn matches(self, method: PairMethod) -> Result<Vec<LongestMatch>> {
        let (y, profiles) = self.profiles(method)?;
        let longest = |&BestMatch { len, position }: &BestMatch| {
            let (strand, start) = y.stranded.origin(position as usize, len as usize);
            LongestMatch {
                len: len as usize,
                place: (len > 0).then_some((Location { record: 0, start }, strand)),
            }
        };
        Ok(profiles.x.iter().take(self.members.bases(self.pair[0])).map(longest).collect())
    }

    fn profiles(self, method: PairMethod) -> Result<(Side, Profiles)> {
        if self.memory(method).is_none() {
            let limit = count(Lce::MAX_LEN);
            return Err(Error::input(format_args!(
                "two sequences and their strands exceed this method's limit of {limit} bases"
            )));
        }
        let Members { text, catalog, .. } = self.members;
        let side = |member, strands| Side::new(text, catalog, self.members.records(member), strands);
        let (x, y) = (side(self.pair[0], Strands::Forward), side(self.pair[1], self.strands));
        let profiles = match method {
            PairMethod::Table => table::compare(&x, &y, self.k),
            PairMethod::Recursion => recursion::compare(&x, &y, self.k, self.sizes.large_subtree)?,
        };
        Ok((y, profiles))
    }

    fn positions(self) -> [usize; 2] {
        let [x, y] = self.pair.map(|member| self.members.span(member).len());
        [x, y * self.members.text.alphabet().strands(self.strands).len()]
    }
}
