//! The suffix tree with its isomorphic subtrees merged (Gusfield, 1997, section 7.7).
//!
//! Two subtrees are isomorphic when their strings end at the same positions, and two sets of end
//! positions are either nested or disjoint. So a set is known by its least position and its size.

use std::collections::HashMap;
use std::ops::Range;

use super::Location;
use super::budget::{MemoryNeed, library_limits};
use super::intervals::{IntervalVisitor, LcpInterval, walk};
use super::lcp::Suffix;
use crate::error::Result;
use crate::index::Index;
use crate::index::build::Limits;
use crate::seq::{Alphabet, Queries};

/// A directed acyclic graph whose paths from the root spell every substring of the forward strand.
///
/// It is the suffix tree with isomorphic subtrees merged, which leaves a node for each maximal
/// repeat, the root, and one sink for all leaves. Each record ends in a terminator of its own, and
/// so does each stretch of known letters before an unknown one. One walk over the suffix array builds it.
///
/// ```
/// use sufflow::analysis::SubstringGraph;
/// use sufflow::{Alphabet, Index};
///
/// let index = Index::from_records([("s", "xyxaxaxa")], Alphabet::Text)?;
/// let graph = SubstringGraph::new(&index)?;
/// assert_eq!((graph.nodes(), graph.edges()), (5, 10));
/// assert!(graph.contains(b"yxax") && !graph.contains(b"xx"));
/// let starts: Vec<usize> = graph.locate(b"axa").iter().map(|place| place.start).collect();
/// assert_eq!(starts, [3, 5]);
/// # Ok::<(), sufflow::Error>(())
/// ```
pub struct SubstringGraph<'a> {
    index: &'a Index,
    /// For each node, its part of `edges`, by label. The root is the first and the sink the last.
    nodes: Vec<Range<usize>>,
    edges: Vec<Edge>,
}

/// An edge that leads to the sink has a terminator after its label.
#[derive(Clone)]
pub(crate) struct Edge {
    /// Positions of the text.
    pub(crate) label: Range<usize>,
    pub(crate) target: usize,
}

/// The sink's number while there are still nodes to come.
const SINK: usize = usize::MAX;

impl<'a> SubstringGraph<'a> {
    /// Builds the graph, in time linear in the text.
    pub fn new(index: &'a Index) -> Result<Self> {
        Self::within(index, library_limits())
    }

    /// The number of nodes, with the root and the sink.
    pub fn nodes(&self) -> usize {
        self.nodes.len()
    }

    /// The number of edges.
    pub fn edges(&self) -> usize {
        self.edges.len()
    }

    /// Whether a string occurs, in time linear in its length. The empty string does not.
    pub fn contains(&self, pattern: &[u8]) -> bool {
        self.follow(pattern).is_some()
    }

    /// Where a string occurs, in order. Each occurrence is a path from the end of the string to the sink.
    pub fn locate(&self, pattern: &[u8]) -> Vec<Location> {
        let (mut paths, mut occurrences) = (Vec::from_iter(self.follow(pattern)), Vec::new());
        while let Some((edge, before)) = paths.pop() {
            if edge.target == self.sink() {
                occurrences.push(Location::of(self.index.catalog(), edge.label.start.saturating_sub(before)));
            }
            paths.extend(self.edges_from(edge.target).iter().map(|next| (next, before + edge.label.len())));
        }
        occurrences.sort_unstable();
        occurrences
    }

    /// A tree has up to two edges and one inner node a letter, and a node is also in a hash table.
    pub(crate) fn need(alphabet: Alphabet) -> MemoryNeed {
        MemoryNeed::new("graph", alphabet).per_base(160)
    }

    pub(crate) fn within(index: &'a Index, limits: Limits) -> Result<Self> {
        let (text, catalog) = (index.text(), index.catalog());
        Self::need(index.alphabet()).check(text, catalog, limits)?;
        let graph = Self { index, nodes: Vec::from([Range::default()]), edges: Vec::new() };
        let mut builder = GraphBuilder { graph, subtrees: Vec::new(), known: HashMap::new() };
        // The suffixes that are only a terminator have no rows.
        let stretch_ends = text.gaps().between(0..text.len()).map(|stretch| stretch.end);
        let mut terminators: Vec<usize> =
            catalog.ends.iter().map(|end| end - 1).chain(stretch_ends).collect();
        terminators.sort_unstable();
        terminators.dedup();
        builder.subtrees.extend(terminators.into_iter().map(|first| FinishedSubtree {
            first,
            depth: 0,
            node: SINK,
        }));
        walk(index, 0, "graph", limits.progress, &mut builder)?;

        let GraphBuilder { mut graph, subtrees, .. } = builder;
        graph.nodes[0] = graph.add_edges(0, &subtrees);
        graph.nodes.push(0..0);
        let sink = graph.sink();
        graph.edges.iter_mut().for_each(|edge| edge.target = edge.target.min(sink));
        Ok(graph)
    }

    pub(crate) fn index(&self) -> &Index {
        self.index
    }

    pub(crate) fn sink(&self) -> usize {
        self.nodes.len() - 1
    }

    pub(crate) fn edges_from(&self, node: usize) -> &[Edge] {
        &self.edges[self.nodes[node].clone()]
    }

    fn add_edges(&mut self, depth: usize, children: &[FinishedSubtree]) -> Range<usize> {
        let edge = |child: &FinishedSubtree| Edge {
            label: child.first + depth..child.first + child.depth,
            target: child.node,
        };
        self.edges.extend(children.iter().map(edge));
        self.edges.len() - children.len()..self.edges.len()
    }

    /// The edge on which a pattern ends, and the letters before that edge.
    fn follow(&self, pattern: &[u8]) -> Option<(&Edge, usize)> {
        let (text, packed) = (self.index.text().packed(), Queries::of(self.index.alphabet(), [pattern]));
        if pattern.is_empty() || !packed.unknown(0).is_empty() {
            return None;
        }
        let (mut node, mut done) = (0, 0);
        loop {
            let (edges, next) = (self.edges_from(node), Some(packed.packed().symbol(done)));
            let initial = |edge: &Edge| (!edge.label.is_empty()).then(|| text.symbol(edge.label.start));
            let edge = edges.get(edges.partition_point(|edge| initial(edge) < next))?;
            let wanted = edge.label.len().min(pattern.len() - done);
            if text.common_prefix(edge.label.start, packed.packed(), done, wanted) < wanted {
                return None;
            }
            if done + wanted == pattern.len() {
                return Some((edge, done));
            }
            (node, done) = (edge.target, done + wanted);
        }
    }
}

impl std::fmt::Debug for SubstringGraph<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = formatter.debug_struct("SubstringGraph");
        fields.field("nodes", &self.nodes()).field("edges", &self.edges()).finish_non_exhaustive()
    }
}

/// A finished subtree: the first occurrence and the length of its string, and its node in the graph.
struct FinishedSubtree {
    first: usize,
    depth: usize,
    node: usize,
}

struct GraphBuilder<'a> {
    graph: SubstringGraph<'a>,
    /// The children of the open intervals.
    subtrees: Vec<FinishedSubtree>,
    /// The node for each least end position and number of leaves.
    known: HashMap<(usize, usize), usize>,
}

impl IntervalVisitor for GraphBuilder<'_> {
    /// The number of children.
    type Node = usize;

    fn leaf(&mut self, _: usize, suffix: Suffix) -> usize {
        self.subtrees.push(FinishedSubtree { first: suffix.position, depth: suffix.len, node: SINK });
        1
    }

    fn adopt(parent: &mut usize, _: &usize) {
        *parent += 1;
    }

    fn close(&mut self, LcpInterval { depth, rows }: LcpInterval, children: usize) -> Result<usize> {
        if depth > 0 {
            let from = self.subtrees.len() - children;
            let children = &self.subtrees[from..];
            let first = children.iter().map(|child| child.first).min().unwrap_or(0);
            let node = *self.known.entry((first + depth, rows.len())).or_insert_with(|| {
                let edges = self.graph.add_edges(depth, children);
                self.graph.nodes.push(edges);
                self.graph.nodes.len() - 1
            });
            self.subtrees.truncate(from);
            self.subtrees.push(FinishedSubtree { first, depth, node });
        }
        Ok(1)
    }
}
