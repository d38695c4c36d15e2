//! A graph's rooted forest and its components, where a component need not fit in memory.

use bytemuck::{Pod, Zeroable};
use spinney_base::{ExactSum, Result, Weighting};
use spinney_kernels::primitives::stored_forest::ForestColumns;
use spinney_storage::edges::EdgeSet;
use spinney_storage::scratch::{Scratch, Spool, gather, scatter};

use super::groups::groups_of_labels;
use super::name_order::SpooledNameOrder;
use super::results::SpooledForest;
use super::spanning_forest::{self, SpooledEdges};
use super::tour::{self, TreeVertex};
use crate::runtime::Workspace;

/// A vertex, and the cost of the edge to its parent.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct CostedVertex {
    own: TreeVertex,
    cost: u64,
}

/// A forest whose roots are its components' labels.
pub struct RootedSpools {
    scratch: Scratch,
    /// In no order, until they are arranged.
    vertices: Spool<CostedVertex>,
    labels: Spool<u32>,
    weighting: Weighting,
    total: ExactSum,
}

/// The same with its vertices in the order of their indexes.
pub struct ArrangedForest(RootedSpools);

impl RootedSpools {
    /// The spanning forest of a graph, which is the minimum one if it has weights.
    pub fn find(work: &Workspace<'_>, graph: &EdgeSet, order: &SpooledNameOrder) -> Result<Self> {
        let scratch = &work.scratch;
        let SpooledEdges { edges, labels } = work.phase("sweeping ranges", || {
            spanning_forest::find(work, graph, order)
        })?;
        work.phase("ranking the tour", || {
            let roots = tour::fixed_points(labels.clone())?;
            let ends = edges.clone().map(|_, edge| Ok(edge.ends()))?;
            let rooted = tour::root(scratch, roots, ends)?;
            let mut total = ExactSum::default();
            let mut edges = edges.into_reader();
            let vertices = rooted.map(|_, own| {
                // Roots borrow a real cost, because a column packs best when its values are close.
                let cost = if edges.remaining() > 0 {
                    edges.peek()?.cost
                } else {
                    0
                };
                if own.parent != own.vertex {
                    total.add(graph.weighting.weight(edges.take()?.cost), 1);
                }
                Ok(CostedVertex { own, cost })
            })?;
            Ok(RootedSpools {
                scratch: scratch.clone(),
                vertices,
                labels,
                weighting: graph.weighting,
                total,
            })
        })
    }

    fn arranged_by(mut self, number: impl Fn(&CostedVertex) -> u32) -> Result<Self> {
        let count = self.vertices.len();
        let place = |cell: &mut CostedVertex, &own: &CostedVertex| *cell = own;
        self.vertices = scatter(
            &self.scratch,
            self.vertices,
            count,
            CostedVertex::zeroed(),
            number,
            place,
        )?;
        Ok(self)
    }

    /// Keeps the vertices' indexes.
    pub fn by_index(self) -> Result<ArrangedForest> {
        self.arranged_by(|it| it.own.vertex).map(ArrangedForest)
    }

    /// Makes each vertex's number in preorder its index. `renumber` is given each new vertex's old index, and returns each
    /// old vertex's new one.
    pub fn in_preorder(
        self,
        renumber: impl FnOnce(Spool<u32>) -> Result<Spool<u32>>,
    ) -> Result<ArrangedForest> {
        let mut forest = self.arranged_by(|it| it.own.first)?;
        let scratch = &forest.scratch;
        let new_of_old = renumber(forest.vertices.clone().map(|_, it| Ok(it.own.vertex))?)?;
        let old_parents = forest.vertices.clone().map(|_, it| Ok(it.own.parent))?;
        let mut parents = gather(scratch, &new_of_old, old_parents)?.into_reader();
        let mut labels = scratch.writer();
        let mut root = 0;
        forest.vertices = forest.vertices.map(|_, mut it| {
            (it.own.vertex, it.own.parent) = (it.own.first, parents.take()?);
            if it.own.parent == it.own.vertex {
                root = it.own.vertex;
            }
            labels.push(root).map(|()| it)
        })?;
        forest.labels = labels.finish()?;
        Ok(ArrangedForest(forest))
    }
}

impl ArrangedForest {
    /// Its vertices.
    pub fn vertices(&self) -> Result<Spool<TreeVertex>> {
        self.0.vertices.clone().map(|_, it| Ok(it.own))
    }

    /// It and its components, as they are stored.
    pub fn into_columns(self) -> Result<SpooledForest> {
        let RootedSpools {
            scratch,
            vertices,
            labels,
            weighting,
            total,
        } = self.0;
        let [mut parent, mut cost_low, mut cost_high] = [(); 3].map(|()| scratch.writer());
        vertices.for_each(|_, CostedVertex { own, cost }| {
            if weighting.weighted() {
                cost_low.push(cost as u32)?;
                cost_high.push((cost >> 32) as u32)?;
            }
            parent.push(own.parent)
        })?;
        let (components, counts) = groups_of_labels(&scratch, labels)?;
        Ok(SpooledForest {
            forest: ForestColumns::from_array([
                parent.finish()?,
                cost_low.finish()?,
                cost_high.finish()?,
            ]),
            components,
            counts,
            total,
        })
    }
}
