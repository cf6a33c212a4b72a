//! LCP_k by the recursive method of ALFRED (Thankachan et al.).
//!
//! Two suffixes have their next mismatch at a node of the trie of a sorted set. So at each node, the
//! suffixes below it lose their common prefix and one more base, and are sorted into a new set
//! with one mismatch less. With none left, a suffix's best partner is its nearest from the other side.
//!
//! A pair whose previous bases match is just the tail of a longer one. Where few pairs are left
//! without those, as in small subtrees and in tandem arrays, they are compared directly.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

use super::side::{BestMatch, Profiles, Side};
use crate::error::Result;
use crate::index::Lce;

/// A rough forecast for sides of `positions` together: a suffix is in a set for each way to spread
/// up to k mismatches over the levels of the trie that are not compared directly.
pub(super) fn seconds(positions: usize, k: usize) -> f64 {
    let levels = (f64::log2(positions as f64) / 2.0 - 1.5).max(1.0);
    let sets = (1..=k).fold(1.0, |sets, spent| sets * (levels + spent as f64) / spent as f64);
    positions as f64 * sets * 1e-7
}

pub(super) fn bytes_per_position(k: usize) -> usize {
    50 + 16 * k
}

pub(super) fn compare(x: &Side, y: &Side, k: usize, large_subtree: usize) -> Result<Profiles> {
    let (split, len) = (x.codes.len(), x.codes.len() + y.codes.len());
    let lce = Lce::of_codes([&x.codes[..], &y.codes[..]].concat())?;
    let mut ends = vec![0u64; len.div_ceil(64)];
    let record_ends =
        x.records.iter().map(|record| record.end).chain(y.records.iter().map(|record| split + record.end));
    record_ends.for_each(|end| ends[end / 64] |= 1 << (end % 64));
    let solver =
        RecursionSolver { lce, large_subtree, ends, best: (0..len).map(|_| AtomicU64::new(0)).collect() };

    let mut items = vec![Item::default(); len];
    let lefts = [0].iter().chain(&x.codes).chain(&y.codes);
    for (position, &left) in (0..len).zip(lefts) {
        let row = solver.lce.row(position);
        items[row] = Item { row: row as u32, cursor: position as u32, left, in_y: position >= split };
    }
    items.retain(|item| !solver.is_end(item.cursor as usize));
    solver.solve(&items, 0, k);
    drop(items);

    let mut best =
        solver.best.into_iter().map(AtomicU64::into_inner).scan(BestMatch::default(), |before, packed| {
            let own = BestMatch {
                len: (packed >> 32) as u32,
                position: (!packed as u32).saturating_sub(split as u32),
            };
            let tail =
                BestMatch { len: before.len.saturating_sub(1), position: before.position.wrapping_add(1) };
            *before = if own.len >= tail.len { own } else { tail };
            Some(*before)
        });
    Ok(Profiles { x: best.by_ref().take(split).collect(), y: best.map(|best| best.len).collect() })
}

/// A suffix that has lost a prefix. In one set, all have lost as many bases.
#[derive(Clone, Copy, Default)]
struct Item {
    /// The row and the start of what is left.
    row: u32,
    cursor: u32,
    /// The code of the base before the whole suffix.
    left: u16,
    in_y: bool,
}

/// Sorted items that agree, but for some mismatches, in the `lost` bases.
#[derive(Clone, Copy)]
struct Set<'a> {
    items: &'a [Item],
    /// How far each agrees with the one before.
    lcp: &'a [u32],
    lost: usize,
    /// The mismatches that are still allowed.
    k: usize,
}

/// The items below a node of a set's trie, and the nodes above it.
struct Subtree {
    items: Range<usize>,
    ancestors: usize,
}

struct RecursionSolver {
    lce: Lce,
    /// Subtrees of this many suffixes are shared out among the threads.
    large_subtree: usize,
    /// A bit for each position just after a record.
    ends: Vec<u64>,
    /// For each position a length, then its partner inverted: the order of the offers does not matter.
    best: Vec<AtomicU64>,
}

impl RecursionSolver {
    fn solve(&self, items: &[Item], lost: usize, k: usize) {
        let agreed = |pair: &[Item]| match pair[1].row - pair[0].row {
            ..16 => self.lce.between(pair[0].row as usize, pair[1].row as usize),
            _ => self.lce.extension(pair[0].cursor as usize, pair[1].cursor as usize),
        };
        let lcp: Vec<u32> = [0].into_iter().chain(items.windows(2).map(|pair| agreed(pair) as u32)).collect();
        let set = Set { items, lcp: &lcp, lost, k };
        if k == 0 {
            return self.offer_nearest(set);
        }
        // A node is done before its children start, so the sets under way hold no item twice.
        let mut large = vec![Subtree { items: 0..items.len(), ancestors: 0 }];
        while !large.is_empty() {
            large = match large.len() {
                1 => large.into_iter().flat_map(|subtree| self.descend(set, subtree)).collect(),
                _ => large.into_par_iter().flat_map_iter(|subtree| self.descend(set, subtree)).collect(),
            };
        }
    }

    /// Does a node and its small descendants, and returns its large children.
    fn descend(&self, set: Set<'_>, top: Subtree) -> Vec<Subtree> {
        let (mut small, mut large, mut scratch) = (vec![top], Vec::new(), Vec::new());
        while let Some(Subtree { items: range, ancestors }) = small.pop() {
            let items = &set.items[range.clone()];
            let pairs = diverse_pairs(items);
            if pairs == 0 {
                continue;
            }
            let lcp = &set.lcp[range.start + 1..range.end];
            let depth = lcp.iter().copied().min().unwrap_or(0);
            // Comparing pairs directly may cost as much as this trie has cost so far, which bounds the work in
            // a deep one.
            if pairs <= items.len() * (4 + ancestors / 2) * set.k {
                self.compare_directly(set, items, depth as usize, &mut scratch);
                continue;
            }
            self.pass_mismatch(set, items, depth as usize, &mut scratch);
            let mut start = range.start;
            for end in (range.start + 1..=range.end).filter(|&end| end == range.end || set.lcp[end] == depth)
            {
                let child =
                    Subtree { items: std::mem::replace(&mut start, end)..end, ancestors: ancestors + 1 };
                match child.items.len() {
                    1 => {}
                    len if len < self.large_subtree => small.push(child),
                    _ => large.push(child),
                }
            }
        }
        large
    }

    /// Moves a node's items past the base at which they branch, and solves them as a set.
    fn pass_mismatch(&self, set: Set<'_>, items: &[Item], depth: usize, moved: &mut Vec<Item>) {
        moved.clear();
        moved.reserve_exact(items.len());
        let mut ended = [None; 2];
        for item in items {
            let cursor = item.cursor as usize + depth + 1;
            match self.is_end(cursor - 1) {
                true => ended[usize::from(item.in_y)] = Some(item),
                false => {
                    moved.push(Item { row: self.lce.row(cursor) as u32, cursor: cursor as u32, ..*item })
                }
            }
        }
        if ended.iter().any(Option::is_some) {
            let some = [false, true].map(|in_y| items.iter().find(|item| item.in_y == in_y));
            for item in items {
                let partners = if self.is_end(item.cursor as usize + depth) { some } else { ended };
                partners[usize::from(!item.in_y)].inspect(|partner| self.offer(set, item, partner, depth));
            }
        }
        // Each child's items are in order still, and a stable sort merges such runs.
        moved.sort_by_key(|item| item.row);
        self.solve(moved, set.lost + depth + 1, set.k - 1);
    }

    fn compare_directly(&self, set: Set<'_>, items: &[Item], depth: usize, ys: &mut Vec<Item>) {
        ys.clear();
        ys.extend(items.iter().filter(|item| item.in_y));
        ys.sort_unstable_by_key(|item| item.left);
        for x in items.iter().filter(|item| !item.in_y) {
            let before = ys.partition_point(|y| y.left < x.left);
            let after = ys.partition_point(|y| y.left <= x.left && x.left > 0);
            for y in ys[..before].iter().chain(&ys[after..]) {
                let (i, j, mut len) = (x.cursor as usize, y.cursor as usize, depth);
                for spent in 0..=set.k {
                    len += self.lce.extension(i + len, j + len);
                    if spent == set.k || self.is_end(i + len) || self.is_end(j + len) {
                        break;
                    }
                    len += 1;
                }
                self.offer(set, x, y, len);
                self.offer(set, y, x, len);
            }
        }
    }

    /// Offers each item the nearest one from the other side, in either direction.
    fn offer_nearest(&self, set: Set<'_>) {
        let len = set.items.len();
        self.sweep(set, (1..len).map(|item| (item - 1, item, set.lcp[item])));
        self.sweep(set, (1..len).rev().map(|item| (item, item - 1, set.lcp[item])));
    }

    /// Takes steps from one item to its neighbour, each with their LCP.
    #[inline(always)]
    fn sweep(&self, set: Set<'_>, steps: impl Iterator<Item = (usize, usize, u32)>) {
        let (mut partner, mut agreed) = (usize::MAX, 0);
        for (from, to, lcp) in steps {
            let crossed = set.items[from].in_y != set.items[to].in_y;
            (partner, agreed) = if crossed { (from, lcp) } else { (partner, agreed.min(lcp)) };
            if let Some(partner) = set.items.get(partner) {
                self.offer(set, &set.items[to], partner, agreed as usize);
            }
        }
    }

    #[inline(always)]
    fn offer(&self, set: Set<'_>, item: &Item, partner: &Item, agreed: usize) {
        let offer = ((set.lost + agreed) as u64) << 32 | u64::from(!(partner.cursor - set.lost as u32));
        let best = &self.best[item.cursor as usize - set.lost];
        if offer > best.load(Relaxed) {
            best.fetch_max(offer, Relaxed);
        }
    }

    #[inline(always)]
    fn is_end(&self, position: usize) -> bool {
        self.ends[position / 64] >> (position % 64) & 1 == 1
    }
}

/// The pairs from different sides whose previous bases differ. Codes that share a class make this
/// an estimate, which is 0 only if there is none.
fn diverse_pairs(items: &[Item]) -> usize {
    let mut counts = [[0u32; 32]; 2];
    let mut exact = true;
    for item in items {
        counts[usize::from(item.in_y)][usize::from(item.left) % 32] += 1;
        exact &= item.left / 32 == items[0].left / 32;
    }
    let [xs, ys] = counts.map(|side| side.iter().sum::<u32>() as usize);
    let alike: usize = (1..32).map(|class| counts[0][class] as usize * counts[1][class] as usize).sum();
    (xs * ys - alike).max(usize::from(!exact && xs * ys > 0))
}
