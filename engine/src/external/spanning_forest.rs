//! The spanning forest of a graph whose components need not fit in memory. With weights it is the minimum one.
//!
//! The edges are sorted once, and are then swept through the ranges of vertices, from the highest down, as in
//! "Engineering an External Memory Minimum Spanning Tree Algorithm". A range takes 4 bytes a vertex. Where all
//! vertices are one range, this is Kruskal's algorithm.

use bytemuck::{Pod, Zeroable};
use spinney_base::edge::{ends, undirected};
use spinney_base::{Edge, Result};
use spinney_kernels::components::range_contraction::Fate;
use spinney_storage::edges::EdgeSet;
use spinney_storage::scratch::{Scratch, Spool, merge_all, sort};

use super::columns::concatenate;
use super::name_order::SpooledNameOrder;
use super::range_sweep::RangeSweep;
use super::thinning::{RoundOrder, Rounds};
use crate::runtime::Workspace;

/// An edge between two ranks in name order. The derived order is from best to worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub struct OrderedEdge {
    pub cost: u64,
    /// The smaller end first.
    pub key: u64,
}

impl OrderedEdge {
    #[inline]
    pub fn new([u, v]: [u32; 2], cost: u64) -> OrderedEdge {
        OrderedEdge {
            cost,
            key: undirected(u, v),
        }
    }

    #[inline]
    pub fn ends(&self) -> [u32; 2] {
        ends(self.key).into()
    }
}

/// An edge, and the vertices that its ends have been contracted into.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub struct MovedEdge {
    pub edge: OrderedEdge,
    pub ends: [u32; 2],
}

impl From<OrderedEdge> for MovedEdge {
    #[inline]
    fn from(edge: OrderedEdge) -> MovedEdge {
        let ends = edge.ends();
        MovedEdge { edge, ends }
    }
}

/// A forest that has no roots yet.
pub struct SpooledEdges {
    /// Its edges, in no order.
    pub edges: Spool<OrderedEdge>,
    /// Each vertex's label.
    pub labels: Spool<u32>,
}

/// The forest of a graph. Ties and labels go by `order`.
pub fn find(
    work: &Workspace<'_>,
    graph: &EdgeSet,
    order: &SpooledNameOrder,
) -> Result<SpooledEdges> {
    let scratch = &work.scratch;
    let is_weighted = graph.weighting.weighted();
    let round_order = match is_weighted {
        true => RoundOrder::ByCost,
        false => RoundOrder::ByHash,
    };
    let mut rounds = Rounds::new(work, graph, round_order)?;
    let mut forest = scratch.spool(&[])?;
    loop {
        let round = rounds.next(|Edge { u, v, cost }| OrderedEdge::new([u, v], cost))?;
        let ranked = renumbered(round, order, SpooledNameOrder::ranks_of)?;
        let mut edges = concatenate(scratch, [forest, ranked])?;
        if is_weighted {
            edges = sort(scratch, edges)?;
        }
        let found = sweep(scratch, graph.vertices, edges, is_weighted)?;
        let labels = order.by_vertex(found.labels)?;
        if rounds.are_done() {
            return Ok(SpooledEdges {
                edges: renumbered(found.edges, order, SpooledNameOrder::vertices_at)?,
                labels: order.vertices_at(labels)?,
            });
        }
        forest = found.edges;
        rounds.skip_giant(labels)?;
    }
}

/// Some edges with their ends turned from vertices into ranks, or back.
fn renumbered(
    edges: Spool<OrderedEdge>,
    order: &SpooledNameOrder,
    turn: fn(&SpooledNameOrder, Spool<u32>) -> Result<Spool<u32>>,
) -> Result<Spool<OrderedEdge>> {
    if order.is_by_index() {
        return Ok(edges);
    }
    let ends = edges.clone().map(|_, edge| Ok(edge.ends()))?;
    let mut ends = turn(order, ends.flatten())?.into_reader();
    edges.map(|_, edge| Ok(OrderedEdge::new([ends.take()?, ends.take()?], edge.cost)))
}

/// A spanning forest of some edges. It is the minimum one if they `are_sorted`.
pub fn sweep(
    scratch: &Scratch,
    vertices: u32,
    edges: Spool<OrderedEdge>,
    are_sorted: bool,
) -> Result<SpooledEdges> {
    let mut sweep = RangeSweep::new(scratch, vertices.into());
    let mut forest = scratch.writer();
    // For each lower range, a run of edges from each range above it.
    let mut waiting = vec![Vec::new(); sweep.ranges_below()];
    let mut first_edges = Some(edges);
    let mut later_edges = scratch.spool::<MovedEdge>(&[])?;
    loop {
        let ranges = sweep.ranges;
        let mut passed_on = scratch.writers(sweep.ranges_below());
        let mut settle = |edge: OrderedEdge, fate| match fate {
            Fate::Joins => forest.push(edge),
            Fate::ClosesCycle => Ok(()),
            Fate::PassedOn(ends @ [larger, _]) => {
                passed_on[ranges.of::<u32>(larger)].push(MovedEdge { edge, ends })
            }
        };
        let sets = &mut sweep.current;
        match first_edges.take() {
            Some(edges) => edges.for_each_chunk(|edges| {
                sets.contract_in_order(edges, OrderedEdge::ends, |&edge, fate| settle(edge, fate))
            })?,
            None => later_edges.for_each_chunk(|edges| {
                sets.contract_in_order(
                    edges,
                    |moved| moved.ends,
                    |moved, fate| settle(moved.edge, fate),
                )
            })?,
        }
        for (runs, run) in waiting.iter_mut().zip(passed_on) {
            runs.push(run.finish()?);
        }
        let Some(runs) = waiting.pop() else {
            return Ok(SpooledEdges {
                edges: forest.finish()?,
                labels: sweep.into_labels()?,
            });
        };
        later_edges = sweep.descend(|| match are_sorted {
            true => merge_all(scratch, runs),
            false => concatenate(scratch, runs),
        })?;
    }
}
