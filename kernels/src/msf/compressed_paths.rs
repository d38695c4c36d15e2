//! The cycles that new edges close in a forest, with each unbranched chain reduced to its heaviest edge.

use rayon::prelude::*;
use spinney_base::array::grain;
use spinney_base::{Edge, NONE, Result, StateColumn};

use super::path_marking::{self, MarkedPaths, PREFETCH_DISTANCE};
use super::rc_tree::{RcTree, Skeleton};
use crate::primitives::edge_order::NameOrder;
use crate::primitives::stored_forest::StoredForest;
use crate::primitives::vertex_marks::VertexMarks;

/// A small forest that stands for the paths between the new edges' ends, with those edges.
pub struct CompressedPaths {
    /// The number of nodes.
    pub nodes: u32,
    pub links: Vec<PathLink>,
    /// Each tree's highest node.
    pub tops: Vec<u32>,
}

/// A new edge or a chain of tree edges between two nodes.
#[derive(Clone, Copy)]
pub struct PathLink {
    pub from: u32,
    pub to: u32,
    /// The new edge, or the chain's heaviest edge from child to parent.
    pub edge: Edge,
    pub is_new: bool,
}

impl CompressedPaths {
    /// The paths that some edges close, from a rake-and-compress tree of the whole forest.
    pub fn by_contraction(tree: &RcTree<'_>, edges: &[Edge]) -> Self {
        let Skeleton { numbers, above } =
            tree.skeleton(edges.iter().flat_map(|edge| [edge.u, edge.v]));
        let mut links = Vec::with_capacity(edges.len() + above.len());
        for &edge in edges {
            links.push(PathLink {
                from: numbers[&edge.u],
                to: numbers[&edge.v],
                edge,
                is_new: true,
            });
        }
        let mut tops = Vec::new();
        for (path, from) in above.iter().zip(0..) {
            match path {
                Some(path) => links.push(PathLink {
                    from,
                    to: path.to,
                    edge: path.heaviest,
                    is_new: false,
                }),
                None => tops.push(from),
            }
        }
        CompressedPaths {
            nodes: above.len() as u32,
            links,
            tops,
        }
    }

    /// The paths that some edges close, by climbing from their ends. `marks` and `most_nodes` are as
    /// for [`path_marking::mark_paths`].
    pub fn by_climbing(
        forest: &StoredForest<impl StateColumn>,
        marks: &mut VertexMarks,
        edges: &[Edge],
        names: &impl NameOrder,
        most_nodes: usize,
    ) -> Result<Option<Self>> {
        let Some(paths) = path_marking::mark_paths(forest, marks, edges, most_nodes)? else {
            return Ok(None);
        };
        let mut links = chains(forest, &paths, names)?;
        let MarkedPaths {
            nodes, edge_ends, ..
        } = paths;
        links.extend(
            edges
                .iter()
                .zip(edge_ends)
                .map(|(&edge, [from, to])| PathLink {
                    from,
                    to,
                    edge,
                    is_new: true,
                }),
        );
        let tops = (0..nodes.len() as u32)
            .filter(|&node| nodes[node as usize].up == NONE)
            .collect();
        Ok(Some(CompressedPaths {
            nodes: nodes.len() as u32,
            links,
            tops,
        }))
    }
}

/// The chain from each joint up to the next.
fn chains(
    forest: &StoredForest<impl StateColumn>,
    paths: &MarkedPaths,
    names: &impl NameOrder,
) -> Result<Vec<PathLink>> {
    let nodes = &paths.nodes;
    let job = grain().div_ceil(4);
    let mut costs = vec![0; nodes.len()];
    (costs.par_chunks_mut(job).zip(nodes.par_chunks(job))).try_for_each(|(costs, nodes)| {
        for (i, (cost, node)) in costs.iter_mut().zip(nodes).enumerate() {
            if let Some(later) = nodes.get(i + PREFETCH_DISTANCE) {
                forest.prefetch_cost(later.vertex);
            }
            *cost = forest.cost(node.vertex)?;
        }
        Result::<()>::Ok(())
    })?;

    let mut links = Vec::new();
    // For each climber, the chain that it has begun.
    let mut begun: Vec<Option<PathLink>> = vec![None; paths.climbers as usize];
    for ((node, cost), from) in nodes.iter().zip(costs).zip(0..) {
        let Some(above) = nodes.get(node.up as usize) else {
            continue;
        };
        let step = Edge {
            u: node.vertex,
            v: above.vertex,
            cost,
        };
        let slot = &mut begun[node.climber as usize];
        let chain = slot.get_or_insert(PathLink {
            from,
            to: node.up,
            edge: step,
            is_new: false,
        });
        if chain.from != from && names.before(&chain.edge, &step)? {
            chain.edge = step;
        }
        if above.is_joint {
            chain.to = node.up;
            links.extend(slot.take());
        }
    }
    Ok(links)
}
