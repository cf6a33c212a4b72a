//! The longest substrings common to k of K members, for every k (Gusfield, 1997, section 7.6).

use bytemuck::{Pod, Zeroable};

use super::CommonSubstring;
use super::streamed::of_two;
use crate::analysis::Location;
use crate::analysis::intervals::{IntervalVisitor, LcpInterval, walk};
use crate::analysis::lcp::Suffix;
use crate::analysis::members::Members;
use crate::analysis::stranded::{Stranded, sort};
use crate::error::Result;
use crate::index::build::Limits;
use crate::seq::{Strand, Strands};

/// Passes on the first longest string for each k that has one, or `all` of them.
pub(crate) fn for_each_common(
    members: &Members,
    strands: Strands,
    all: bool,
    limits: Limits,
    emit: &mut dyn FnMut(CommonSubstring) -> Result<()>,
) -> Result<()> {
    if members.len() == 2 {
        let mut pairs = of_two(members, strands, limits)?.into_iter().take(if all { usize::MAX } else { 1 });
        return pairs.try_for_each(|pair| emit(CommonSubstring { k: 2, first: pair.first, len: pair.len }));
    }
    let Members { text, catalog, .. } = members;
    let spare = super::need(text.alphabet(), strands).check(text, catalog, limits)?;
    let stranded = Stranded::new(text, strands);
    let index = sort(stranded.copy(text), spare, limits)?;
    let longest = vec![Longest::default(); members.len() + 2];
    let mut finder = CommonFinder { members, stranded, all, recent: Recent::new(members.len()), longest };
    walk(&index, 1, "common substrings", limits.progress, &mut finder)?;

    // From exactly k members to at least k: each k also takes the strings of the next as long as its own.
    let mut longest = finder.longest;
    let mut next_as_long = vec![0; longest.len()];
    for k in (2..=members.len()).rev() {
        let Longest { len, occurrences } = &longest[k + 1];
        let (len, first, has_own) = (*len, occurrences.first().copied(), !occurrences.is_empty());
        if len > longest[k].len {
            longest[k] = Longest { len, occurrences: Vec::new() };
        }
        match first {
            _ if len < longest[k].len => {}
            Some(first) if !all => longest[k].add(len, first, false),
            _ => next_as_long[k] = if has_own { k + 1 } else { next_as_long[k + 1] },
        }
    }
    for k in 2..=members.len() {
        let chain = std::iter::successors(Some(k), |&k| Some(next_as_long[k]).filter(|&next| next > 0));
        let mut occurrences: Vec<usize> = chain.flat_map(|k| &longest[k].occurrences).copied().collect();
        occurrences.sort_unstable();
        for occurrence in occurrences {
            emit(CommonSubstring { k, first: Location::of(catalog, occurrence), len: longest[k].len })?;
        }
    }
    Ok(())
}

/// The longest strings yet, by their first occurrences.
#[derive(Clone, Default)]
struct Longest {
    len: usize,
    occurrences: Vec<usize>,
}

impl Longest {
    fn add(&mut self, len: usize, occurrence: usize, all: bool) {
        if len > self.len {
            self.len = len;
            self.occurrences.clear();
        }
        match self.occurrences.first_mut() {
            _ if len < self.len => {}
            Some(first) if !all => *first = occurrence.min(*first),
            _ => self.occurrences.push(occurrence),
        }
    }
}

struct CommonFinder<'a> {
    members: &'a Members,
    stranded: Stranded,
    all: bool,
    recent: Recent,
    /// For each number of members, among the strings in exactly that many.
    longest: Vec<Longest>,
}

/// The least and the greatest position of a subtree.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Extremes {
    least: usize,
    greatest: usize,
}

impl IntervalVisitor for CommonFinder<'_> {
    type Node = Extremes;

    fn leaf(&mut self, row: usize, Suffix { position, .. }: Suffix) -> Extremes {
        self.recent.note(self.members.at(self.stranded.origin(position, 1).1), row);
        Extremes { least: position, greatest: position }
    }

    fn adopt(parent: &mut Extremes, child: &Extremes) {
        parent.least = parent.least.min(child.least);
        parent.greatest = parent.greatest.max(child.greatest);
    }

    fn close(&mut self, LcpInterval { depth, rows }: LcpInterval, node: Extremes) -> Result<Extremes> {
        // Of a string and its reverse complement, the one that comes first in the text stands for both.
        if let (Strand::Forward, first) = self.stranded.origin(node.least, depth)
            && first <= self.stranded.origin(node.greatest, depth).1
        {
            self.longest[self.recent.since(rows.start)].add(depth, first, self.all);
        }
        Ok(node)
    }
}

/// Each member's latest row. The members of an interval that ends here are those seen since its start.
struct Recent {
    /// Rows in ascending order, each with its member. A row is outdated once its member has a later one.
    rows: Vec<(usize, usize)>,
    /// For each member, its index in `rows`.
    latest: Vec<Option<usize>>,
    /// A Fenwick tree that counts the entries of `rows` that are up to date, from the last one back.
    counts: Vec<i32>,
}

impl Recent {
    fn new(members: usize) -> Self {
        Self { rows: Vec::new(), latest: vec![None; members], counts: vec![0; 2 * members + 1] }
    }

    fn note(&mut self, member: usize, row: usize) {
        if self.rows.len() + 1 == self.counts.len() {
            let mut occurrence = 0..;
            self.rows.retain(|&(_, member)| self.latest[member] == occurrence.next());
            self.counts.fill(0);
            for occurrence in 0..self.rows.len() {
                self.latest[self.rows[occurrence].1] = Some(occurrence);
                self.count(occurrence, 1);
            }
        }
        if let Some(outdated) = self.latest[member].replace(self.rows.len()) {
            self.count(outdated, -1);
        }
        self.count(self.rows.len(), 1);
        self.rows.push((row, member));
    }

    fn count(&mut self, occurrence: usize, change: i32) {
        let mut node = occurrence + 1;
        while node > 0 {
            self.counts[node] += change;
            node &= node - 1;
        }
    }

    fn since(&self, first_row: usize) -> usize {
        let (mut node, mut members) = (self.rows.partition_point(|&(row, _)| row < first_row) + 1, 0);
        while node <= self.rows.len() {
            members += self.counts[node];
            node += 1 << node.trailing_zeros();
        }
        members as usize
    }
}
