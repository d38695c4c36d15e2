//! A stored rooted forest that keeps its components and its weight in step as edges change.
//!
//! Repair follows Algorithm 1 of "Fully Dynamic Rooted Spanning Tree on GPU": cut the deleted tree
//! edges, find oriented replacement edges between the pieces, and reverse one path in each piece. This
//! module has the first and the last step, which cost what they touch. Replacement edges come from
//! [`super::local_search`], [`super::replacement_pass`] or [`super::fragments`], and with weights also
//! from [`crate::msf`].

use hashbrown::HashSet;
use spinney_base::{Edge, ExactSum, PREFETCHED_UPDATES, Result, StateColumn, Weighting};

use super::fragments::Fragments;
use super::pieces::{CutComponent, Piece, PieceLink, Pieces, Reconnection};
use crate::components::labels;
use crate::components::record_counts::RecordCounts;
use crate::components::stored::StoredComponents;
use crate::primitives::edge_order::{NameOrder, NameRanks};
use crate::primitives::filter::{self, ends_of};
use crate::primitives::forest::{RootedForest, reversed};
use crate::primitives::groups::GroupColumns;
use crate::primitives::pointer_jumping;
use crate::primitives::stored_forest::{ForestColumns, StoredForest};
use crate::primitives::vertex_marks::VertexMarks;

/// A spanning forest with its components and weight. It is the minimum one if there are weights.
pub struct DynamicForest<C> {
    forest: StoredForest<C>,
    components: StoredComponents<C>,
    total: ExactSum,
    weighting: Weighting,
    /// See [`Self::with_marks`].
    marks: VertexMarks,
    /// An index that follows every change, until it has had too many.
    fragments: Option<Fragments>,
}

impl<C: StateColumn> DynamicForest<C> {
    /// Joins the parts. `total` is the forest's weight, and `weighting` says what its costs stand for.
    pub fn new(
        forest: StoredForest<C>,
        components: StoredComponents<C>,
        total: ExactSum,
        weighting: Weighting,
    ) -> Self {
        DynamicForest {
            forest,
            components,
            total,
            weighting,
            marks: VertexMarks::default(),
            fragments: None,
        }
    }

    /// The forest.
    pub fn forest(&self) -> &StoredForest<C> {
        &self.forest
    }

    /// Its trees' vertices.
    pub fn components(&self) -> &StoredComponents<C> {
        &self.components
    }

    /// The forest and its components, to be read and no longer changed.
    pub fn into_parts(self) -> (StoredForest<C>, StoredComponents<C>) {
        (self.forest, self.components)
    }

    /// Its weight.
    pub fn total(&self) -> &ExactSum {
        &self.total
    }

    /// The forest's columns, for storage to take their changes.
    pub fn forest_columns_mut(&mut self) -> ForestColumns<&mut C> {
        self.forest.columns_mut()
    }

    /// The components' columns, for storage to take their changes.
    pub fn component_columns_mut(&mut self) -> GroupColumns<&mut C> {
        self.components.groups.columns_mut()
    }

    /// The components' counts of records, for storage to take their changes or to replace them.
    pub fn records_mut(&mut self) -> &mut Option<RecordCounts<C>> {
        &mut self.components.records
    }

    /// Goes on from other columns that hold the same forest and components, such as a new checkpoint's.
    /// The counts of records are lost, since the groups may be numbered anew.
    pub fn replace_columns(&mut self, forest: ForestColumns<C>, components: GroupColumns<C>) {
        self.forest = StoredForest::new(forest, self.forest.is_weighted());
        self.components = StoredComponents::new(components, self.components.counts());
    }

    /// What its costs stand for.
    pub fn weighting(&self) -> Weighting {
        self.weighting
    }

    /// Its fragments, if it has them.
    pub fn fragments(&self) -> Option<&Fragments> {
        self.fragments.as_ref()
    }

    pub(super) fn fragments_mut(&mut self) -> Option<&mut Fragments> {
        self.fragments.as_mut()
    }

    /// Takes fragments that were made of it just now. From then on the caller must report each change
    /// of the graph's edges to [`Self::note_edges`].
    pub fn keep_fragments(&mut self, fragments: Fragments) {
        self.fragments = Some(fragments);
    }

    /// Takes note that the graph has set these edges, or else lost them. The forest stays as it is.
    pub fn note_edges(&mut self, edges: &[Edge], is_present: bool) {
        self.follow(edges.len(), |it| it.set_edges(edges, is_present));
    }

    /// Tells the fragments of so many changes, or gives them up.
    #[inline]
    fn follow(&mut self, changes: usize, tell: impl FnOnce(&mut Fragments)) {
        match &mut self.fragments {
            Some(fragments) if fragments.has_room_for(changes) => tell(fragments),
            Some(_) => self.fragments = None,
            None => {}
        }
    }

    /// Adds a vertex with no edge.
    pub fn add_vertex(&mut self, is_key: bool) -> Result<()> {
        self.follow(1, Fragments::add_vertex);
        self.forest.add_vertex()?;
        self.components.add_vertex(is_key)
    }

    /// Lowers an edge's cost if it is in the forest, where it then stays. Returns whether it is.
    pub fn lighten(&mut self, edge: Edge) -> Result<bool> {
        let Some(child) = self.forest.child(edge.u, edge.v)? else {
            return Ok(false);
        };
        self.total
            .add(self.weighting.weight(self.forest.cost(child)?), -1);
        self.total.add(self.weighting.weight(edge.cost), 1);
        self.forest.set_cost(child, edge.cost)?;
        Ok(true)
    }

    /// Takes over a forest that was found some other way, and its components.
    pub fn adopt(&mut self, forest: RootedForest, ranks: NameRanks<'_>) -> Result<()> {
        self.fragments = None;
        self.forest.adopt(&forest)?;
        self.total = forest.weigh(self.weighting);
        drop(forest.cost);
        let label = labels::labels_by_root(&pointer_jumping::to_roots(forest.parent), ranks);
        self.components.adopt(&label)
    }

    /// Restates every cost in another weighting.
    pub fn reweight(&mut self, weighting: Weighting) -> Result<()> {
        self.fragments = None;
        self.total = ExactSum::default();
        for v in 0..self.forest.vertex_count() {
            let cost = weighting.convert(self.weighting, self.forest.cost(v)?);
            self.forest.set_cost(v, cost)?;
            if self.forest.parent(v)? != v {
                self.total.add(weighting.weight(cost), 1);
            }
        }
        self.weighting = weighting;
        Ok(())
    }

    /// Those of the edges that are in the forest.
    pub fn among_forest(&self, edges: &[Edge]) -> Result<Vec<Edge>> {
        let prefetch = |some: &[Edge]| self.forest.columns().parent.prefetch_all(&ends_of(some));
        filter::passing(edges, prefetch, |edge| {
            Ok(self.forest.child(edge.u, edge.v)?.is_some())
        })
    }

    /// Cuts those of the edges that are in the forest. The components are stale until the pieces have
    /// been rejoined, or a new forest adopted.
    pub fn cut(&mut self, edges: &[Edge]) -> Result<Pieces> {
        let mut pieces = Vec::new();
        let mut touched = HashSet::new();
        for edge in self.among_forest(edges)? {
            let Some(child) = self.forest.child(edge.u, edge.v)? else {
                continue;
            };
            let component = self.components.groups.of(child)?;
            if touched.insert(component) {
                let root = self.forest.climb(child, |_| {})?;
                pieces.push(Piece {
                    root,
                    component,
                    has_old_root: true,
                });
            }
            pieces.push(Piece {
                root: child,
                component,
                has_old_root: false,
            });
            self.drop_edge(child)?;
        }
        Ok(Pieces::new(pieces))
    }

    /// Adds the new edges that join two trees, and returns the rest, which close cycles. Without weights
    /// that is the whole of an insert; with weights see [`crate::msf::cycle_breaking`].
    pub fn link_trees(&mut self, edges: &[Edge], names: &impl NameOrder) -> Result<Vec<Edge>> {
        let mut closing = Vec::new();
        for some in edges.chunks(PREFETCHED_UPDATES) {
            let components = self.components.groups.groups_of(&ends_of(some))?;
            let (pairs, _) = components.as_chunks::<2>();
            self.prefetch_links(some, pairs, names)?;
            for (&edge, &[a, b]) in some.iter().zip(pairs) {
                if a == b || !self.link(edge, [a, b], names)? {
                    closing.push(edge);
                }
            }
        }
        Ok(closing)
    }

    /// Starts loading what it takes to link by those of some edges whose ends lie in two components.
    fn prefetch_links(
        &self,
        edges: &[Edge],
        components: &[[u32; 2]],
        names: &impl NameOrder,
    ) -> Result<()> {
        let (mut ends, mut apart) = (Vec::new(), Vec::new());
        for (edge, &pair) in edges.iter().zip(components) {
            if pair[0] != pair[1] {
                ends.extend([edge.u, edge.v]);
                apart.push(pair);
            }
        }
        if apart.is_empty() {
            return Ok(());
        }
        self.forest.prefetch_all(&ends);
        self.components.prefetch_merges(&apart, names)
    }

    /// Adds an edge, unless the components that its ends were in have merged since.
    fn link(&mut self, edge: Edge, [a, b]: [u32; 2], names: &impl NameOrder) -> Result<bool> {
        let groups = &self.components.groups;
        let (a, b) = (groups.resolve(a)?, groups.resolve(b)?);
        if a == b {
            return Ok(false);
        }
        // The smaller tree is the one turned over, which bounds the reversals by n log n in all.
        let from_small = if groups.size(a)? <= groups.size(b)? {
            edge
        } else {
            reversed(edge)
        };
        self.add_edge(from_small)?;
        self.components.merge(a, b, names)?;
        Ok(true)
    }

    /// Drops the edge from `child` to its parent, leaving the components to the caller.
    pub(crate) fn drop_edge(&mut self, child: u32) -> Result<()> {
        let edge = Edge {
            u: child,
            v: self.forest.parent(child)?,
            cost: self.forest.cost(child)?,
        };
        self.total.add(self.weighting.weight(edge.cost), -1);
        self.follow(1, |fragments| fragments.cut(&edge));
        self.forest.cut(child)
    }

    /// Hangs the tree of `edge.u` under `edge.v`, leaving the components to the caller.
    pub(crate) fn add_edge(&mut self, edge: Edge) -> Result<()> {
        self.total.add(self.weighting.weight(edge.cost), 1);
        self.follow(1, |fragments| fragments.link(&edge));
        self.forest.graft(edge)
    }

    /// The components, for a repair to split and relabel, or for storage to watch their changes.
    pub fn components_mut(&mut self) -> &mut StoredComponents<C> {
        &mut self.components
    }

    /// Lends the forest with a zero for each vertex, which `step` must leave zero. The cells are kept
    /// between batches, so that a small batch does not pay for all vertices.
    pub(crate) fn with_marks<T>(
        &mut self,
        step: impl FnOnce(&StoredForest<C>, &mut VertexMarks) -> T,
    ) -> T {
        self.marks.cover(self.forest.vertex_count());
        step(&self.forest, &mut self.marks)
    }

    /// Joins and splits the pieces as planned. Returns the components that were cut, to be relabelled.
    pub(super) fn reconnect(
        &mut self,
        pieces: &Pieces,
        plan: Reconnection,
        names: &impl NameOrder,
    ) -> Result<Vec<CutComponent>> {
        self.graft_all(pieces.count(), &plan.links, plan.anchors)?;
        for split in &plan.splits {
            self.components
                .split(split.component, &split.vertices, names)?;
        }
        let remaining = plan.remaining.iter().map(|&number| pieces.get(number));
        Ok(remaining
            .map(|piece| CutComponent {
                component: piece.component,
                member: piece.root,
            })
            .collect())
    }

    /// Orients a forest of links away from the anchors, and hangs each piece by its link.
    pub(crate) fn graft_all(
        &mut self,
        piece_count: u32,
        links: &[PieceLink],
        anchors: Vec<u32>,
    ) -> Result<()> {
        debug_assert!(
            links
                .iter()
                .all(|link| link.from.max(link.to) < piece_count)
        );
        let mut arcs: Vec<PieceLink> = links
            .iter()
            .flat_map(|&link| [link, link.flipped()])
            .collect();
        arcs.sort_unstable_by_key(|arc| arc.to);
        let mut placed = vec![false; piece_count as usize];
        for &piece in &anchors {
            placed[piece as usize] = true;
        }
        let mut stack = anchors;
        while let Some(piece) = stack.pop() {
            let first = arcs.partition_point(|arc| arc.to < piece);
            for arc in arcs[first..].iter().take_while(|arc| arc.to == piece) {
                if !placed[arc.from as usize] {
                    placed[arc.from as usize] = true;
                    self.add_edge(arc.edge)?;
                    stack.push(arc.from);
                }
            }
        }
        Ok(())
    }
}
