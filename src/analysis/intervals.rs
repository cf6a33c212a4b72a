//! The one bottom-up walk over LCP intervals, which are the inner nodes of the suffix tree
//! (Abouelhoda, Kurtz and Ohlebusch, 2004).

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::lcp::{Suffix, for_each_suffix};
use super::spill_stack::SpillStack;
use crate::error::Result;
use crate::index::Index;
use crate::util::progress::Reporter;

/// The rows that share a prefix of `depth` bases, and no longer one.
pub(super) struct LcpInterval {
    pub(super) depth: usize,
    pub(super) rows: Range<usize>,
}

/// What is gathered on the way up. Children come from left to right, and before their parent.
pub(super) trait IntervalVisitor {
    /// What is known of a subtree.
    type Node: Pod;

    fn leaf(&mut self, row: usize, suffix: Suffix) -> Self::Node;

    /// Adds a child to a node that had at least one.
    fn adopt(parent: &mut Self::Node, child: &Self::Node);

    /// A node has all its children. Returns what it is as a child.
    fn close(&mut self, interval: LcpInterval, node: Self::Node) -> Result<Self::Node>;
}

/// An interval whose end is not known yet.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct OpenInterval {
    depth: usize,
    first_row: usize,
}

/// Visits the intervals of at least `min_depth` and their leaves. With 0 that is every leaf.
pub(super) fn walk<V: IntervalVisitor>(
    index: &Index,
    min_depth: usize,
    task: &str,
    progress: Reporter,
    visitor: &mut V,
) -> Result<()> {
    let mut walk =
        IntervalWalk { open: SpillStack::new(index.sizes()), nodes: SpillStack::new(index.sizes()), visitor };
    let (mut waiting, mut row) = (None, 0);
    for_each_suffix(index, task, progress, |next| {
        if let Some(suffix) = waiting.replace(next) {
            if next.lcp >= min_depth || walk.open.len() > 0 {
                walk.step(row, suffix, (next.lcp >= min_depth).then_some(next.lcp))?;
            }
            row += 1;
        }
        Ok(())
    })?;
    let last = waiting.filter(|_| min_depth == 0 || walk.open.len() > 0);
    last.map_or(Ok(()), |suffix| walk.step(row, suffix, None))
}

struct IntervalWalk<'a, V: IntervalVisitor> {
    open: SpillStack<OpenInterval>,
    nodes: SpillStack<V::Node>,
    visitor: &'a mut V,
}

impl<V: IntervalVisitor> IntervalWalk<'_, V> {
    /// Takes a row that has `shared` bases in common with the next; `None` if that is too few to matter.
    fn step(&mut self, row: usize, suffix: Suffix, shared: Option<usize>) -> Result<()> {
        let (mut child, mut first_row) = (self.visitor.leaf(row, suffix), row);
        while let Some(open) = self.open.pop_if(|open| Some(open.depth) > shared)?
            && let Some(mut node) = self.nodes.pop_if(|_| true)?
        {
            V::adopt(&mut node, &child);
            first_row = open.first_row;
            child = self.visitor.close(LcpInterval { depth: open.depth, rows: first_row..row + 1 }, node)?;
        }
        match (shared, self.open.last(), self.nodes.last()) {
            (Some(depth), Some(open), Some(node)) if open.depth == depth => V::adopt(node, &child),
            (Some(depth), parent, _) => {
                debug_assert!(parent.is_none_or(|parent| parent.depth < depth), "open intervals nest");
                self.open.push(OpenInterval { depth, first_row })?;
                self.nodes.push(child)?;
            }
            (None, ..) => {}
        }
        Ok(())
    }
}
