//! The blocks of a graph whose components need not fit in memory, given a spanning forest in preorder.
//!
//! As in "Provably Fast and Space-Efficient Parallel Biconnectivity", the blocks are the components of a *skeleton*: the
//! cross edges, and the tree edges whose subtree reaches outside the parent's. In preorder one scan finds the latter.
//! The edges that the rounds of `thinning` keep have the blocks of the whole graph, so they are its certificate.

use bytemuck::{Pod, Zeroable};
use spinney_base::{BiconnectivityCounts, NONE, Result};
use spinney_kernels::biconnectivity::block_cut_forest::BlockColumns;
use spinney_kernels::biconnectivity::certificate;
use spinney_kernels::primitives::groups::GroupColumns;
use spinney_storage::edges::EdgeSet;
use spinney_storage::scratch::{Scratch, Spool, SpoolWriter, Stack, gather, scatter};

use super::columns::{concatenate, count_each};
use super::components::ExternalComponents;
use super::groups::groups_with;
use super::results::SpooledBlocks;
use super::thinning::{RoundOrder, Rounds};
use super::tour::{self, TreeVertex};
use crate::runtime::Workspace;

/// A rooted forest, by vertex and in preorder.
pub struct PreorderedForest {
    parents: Spool<u32>,
    /// For each vertex, its number in preorder and the largest in its subtree.
    intervals: Spool<[u32; 2]>,
    /// The pairs of the same largest number and the parent, in preorder. A root's parent is [`NONE`].
    in_preorder: Spool<[u32; 2]>,
    /// Whether each vertex's index is its number.
    is_placed: bool,
}

impl PreorderedForest {
    /// The forest of these vertices, which are in the order of their indexes.
    pub fn new(scratch: &Scratch, by_vertex: Spool<TreeVertex>) -> Result<Self> {
        let (mut parents, mut intervals) = (scratch.writer(), scratch.writer());
        let mut is_placed = true;
        by_vertex.clone().for_each(|_, own| {
            is_placed &= own.vertex == own.first;
            parents.push(own.parent)?;
            intervals.push([own.first, own.last])
        })?;
        let cell = |own: &TreeVertex| {
            [
                own.last,
                if own.parent == own.vertex {
                    NONE
                } else {
                    own.parent
                },
            ]
        };
        let count = by_vertex.len();
        let in_preorder = match is_placed {
            true => by_vertex.map(|_, own| Ok(cell(&own)))?,
            false => scatter(
                scratch,
                by_vertex,
                count,
                [0; 2],
                |own| own.first,
                |to, own| *to = cell(own),
            )?,
        };
        Ok(PreorderedForest {
            parents: parents.finish()?,
            intervals: intervals.finish()?,
            in_preorder,
            is_placed,
        })
    }

    /// The forest that [`tour::root`] gave.
    pub fn of_tour(scratch: &Scratch, vertices: Spool<TreeVertex>) -> Result<Self> {
        PreorderedForest::new(scratch, tour::arrange(scratch, vertices, |own| own.vertex)?)
    }

    /// Those of some edges that are not its own.
    fn others(&self, scratch: &Scratch, edges: Spool<[u32; 2]>) -> Result<Spool<[u32; 2]>> {
        let targets = edges.clone().map(|_, [_, v]| Ok(v))?;
        let mut target_parents = gather(scratch, &self.parents, targets)?.into_reader();
        // The edges come in the order of their sources, so those are looked up by a scan.
        let mut parents = self.parents.clone().into_reader();
        edges.filter_map(|_, [u, v]| {
            while self.parents.len() - parents.remaining() < u.into() {
                parents.take()?;
            }
            Ok((target_parents.take()? != u && parents.peek()? != v).then_some([u, v]))
        })
    }
}

/// The blocks of a graph.
pub fn find(
    work: &Workspace<'_>,
    graph: &EdgeSet,
    forest: &PreorderedForest,
) -> Result<SpooledBlocks> {
    let scratch = &work.scratch;
    let mut rounds = Rounds::new(work, graph, RoundOrder::ByHash)?;
    let mut kept = scratch.spool(&[])?;
    let groups = loop {
        let round = forest.others(scratch, rounds.next(|edge| [edge.u, edge.v])?)?;
        kept = concatenate(scratch, [kept, round])?;
        let groups = block_groups(scratch, forest, kept.clone())?;
        if rounds.are_done() {
            break groups;
        }
        rounds.skip_giant(groups.member.map(|_, member| Ok(member.wrapping_sub(1)))?)?;
    };
    let headed = count_each(scratch, groups.representative.clone(), forest.parents.len())?;
    let mut members = groups.member.clone().into_reader();
    let degree = headed.map(|_, headed| Ok(headed + u32::from(members.take()? != 0)))?;
    Ok(SpooledBlocks {
        counts: count(groups.size.clone(), degree.clone())?,
        columns: BlockColumns {
            groups,
            degree,
            signatures: signatures(scratch, forest.parents.clone(), kept)?,
        },
    })
}

/// The counts of blocks that have these `sizes`, among vertices that are in so many blocks each.
pub fn count(sizes: Spool<u32>, degrees: Spool<u32>) -> Result<BiconnectivityCounts> {
    let mut counts = BiconnectivityCounts::default();
    sizes.for_each(|_, size| {
        counts.blocks += u32::from(size > 0);
        counts.bridges += u32::from(size == 1);
        Ok(())
    })?;
    degrees.for_each(|_, degree| {
        counts.cut_vertices += u32::from(degree > 1);
        Ok(())
    })?;
    Ok(counts)
}

/// A group for each block of a forest with some more edges, which may repeat its own.
pub fn block_groups(
    scratch: &Scratch,
    forest: &PreorderedForest,
    edges: Spool<[u32; 2]>,
) -> Result<GroupColumns<Spool<u32>>> {
    let vertices = forest.parents.len();
    // From here on a vertex goes by its number in preorder.
    let mut skeleton = scratch.writer();
    let mut arcs = scratch.writer();
    let mut intervals = gather(scratch, &forest.intervals, edges.flatten())?.into_reader();
    while intervals.remaining() > 0 {
        let (a, b) = (intervals.take()?, intervals.take()?);
        let ([early, early_last], [late, _]) = (a.min(b), a.max(b));
        arcs.push([late, early])?;
        if late > early_last {
            arcs.push([early, late])?;
            skeleton.push([early, late])?;
        }
    }
    let widen = |[low, high]: &mut [u32; 2], &[_, to]: &[u32; 2]| {
        (*low, *high) = (to.min(*low), to.max(*high))
    };
    let reaches = scatter(
        scratch,
        arcs.finish()?,
        vertices,
        [NONE, 0],
        |&[from, _]| from,
        widen,
    )?;
    add_plain_edges(scratch, forest, reaches, &mut skeleton)?;
    let labels = ExternalComponents::labels(scratch, vertices, skeleton.finish()?.flatten())?;
    // A label is its block's first vertex in preorder, and so a child of the head. A root is in no group.
    let heads = forest
        .in_preorder
        .clone()
        .map(|_, [_, parent]| Ok(parent))?;
    let (mut groups, _) = groups_with(scratch, labels, heads)?;
    if !forest.is_placed {
        let numbers = forest.intervals.clone().map(|_, [first, _]| Ok(first))?;
        groups.member = gather(scratch, &groups.member, numbers)?;
    }
    Ok(groups)
}

/// A vertex on the way from the root, and the numbers that its subtree has reached so far.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct OpenSubtree {
    first: u32,
    last: u32,
    low: u32,
    high: u32,
}

/// Adds the tree edges whose subtree reaches outside the parent's. `reaches` has the lowest and the highest number that
/// each vertex's own edges reach.
fn add_plain_edges(
    scratch: &Scratch,
    forest: &PreorderedForest,
    reaches: Spool<[u32; 2]>,
    skeleton: &mut SpoolWriter<[u32; 2]>,
) -> Result<()> {
    let mut reaches = reaches.into_reader();
    let mut open = Stack::new(scratch);
    forest.in_preorder.clone().for_each(|number, [last, _]| {
        let (first, [low, high]) = (number as u32, reaches.take()?);
        open.push(OpenSubtree {
            first,
            last,
            low,
            high,
        })?;
        while let Some(child) = open.pop_if(|subtree| subtree.last == first)?
            && let Some(parent) = open.last_mut()
        {
            if child.low < parent.first || child.high > parent.last {
                skeleton.push([parent.first, child.first])?;
            }
            parent.low = parent.low.min(child.low);
            parent.high = parent.high.max(child.high);
        }
        Ok(())
    })
}

/// The filters of a certificate. A tree edge is filed under its child, and any other under the end that has fewer of
/// those, so that a hub's filter does not fill up.
fn signatures(
    scratch: &Scratch,
    parents: Spool<u32>,
    others: Spool<[u32; 2]>,
) -> Result<Spool<u32>> {
    let ends = others.clone().flatten();
    let degrees = count_each(scratch, ends.clone(), parents.len())?;
    let mut degrees = gather(scratch, &degrees, ends)?.into_reader();
    let filed = others.map(|_, [u, v]| {
        Ok(if degrees.take()? <= degrees.take()? {
            [u, v]
        } else {
            [v, u]
        })
    })?;
    let add = |filter: &mut u32, &[_, other]: &[u32; 2]| *filter |= certificate::signature(other);
    let mut filters =
        scatter(scratch, filed, parents.len(), 0, |&[owner, _]| owner, add)?.into_reader();
    parents.map(|v, parent| {
        let own = if v == u64::from(parent) {
            0
        } else {
            certificate::signature(parent)
        };
        Ok(own | filters.take()?)
    })
}
