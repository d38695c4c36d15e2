//! Checks from spools that a forest is the minimum one, by Borůvka's algorithm.
//!
//! Each round contracts every vertex along its best forest edge. The forest is the minimum one if no other edge is ever
//! better than that at either of its ends.

use bytemuck::{Pod, Zeroable};
use spinney_base::{NONE, Result};
use spinney_storage::scratch::{Scratch, Spool, Value, gather, scatter};

use super::totals::require;
use crate::external::spanning_forest::{MovedEdge, OrderedEdge};
use crate::external::{ExternalComponents, groups_of_labels};

/// A vertex's best forest edge, and one other vertex: first that edge's other end, and then the one that it becomes.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed(4))]
struct Choice {
    best: OrderedEdge,
    vertex: u32,
}

impl Value for Choice {}

const NO_CHOICE: Choice = Choice {
    best: OrderedEdge {
        cost: u64::MAX,
        key: u64::MAX,
    },
    vertex: NONE,
};

/// Each of the `others` must have its ends in one tree of the `forest`.
pub fn check(
    scratch: &Scratch,
    mut vertices: u64,
    mut forest: Spool<MovedEdge>,
    mut others: Spool<MovedEdge>,
) -> Result<()> {
    while !others.is_empty() {
        let arcs = forest
            .clone()
            .map(|_, moved @ MovedEdge { edge, ends: [u, v] }| {
                Ok([moved, MovedEdge { edge, ends: [v, u] }])
            })?;
        let choose = |choice: &mut Choice, arc: &MovedEdge| {
            if arc.edge < { choice.best } {
                (choice.best, choice.vertex) = (arc.edge, arc.ends[1]);
            }
        };
        let choices = scatter(
            scratch,
            arcs.flatten(),
            vertices,
            NO_CHOICE,
            |arc| arc.ends[0],
            choose,
        )?;
        let chosen = (choices.clone())
            .filter_map(|v, it| Ok((it.vertex != NONE).then_some([v as u32, it.vertex])))?;
        let labels = ExternalComponents::labels(scratch, vertices, chosen.flatten())?;
        let (groups, counts) = groups_of_labels(scratch, labels)?;
        let numbers = groups.member.map(|_, member| Ok(member - 1))?;
        vertices = counts.count.into();

        let mut new_vertices = numbers.clone().into_reader();
        let choices = choices.map(|_, it| {
            Ok(Choice {
                vertex: new_vertices.take()?,
                ..it
            })
        })?;
        let mut at_ends = gather(scratch, &choices, ends_of(others.clone())?)?.into_reader();
        others = others.filter_map(|_, MovedEdge { edge, .. }| {
            let (a, b) = (at_ends.take()?, at_ends.take()?);
            require(
                { a.best }.max(b.best) < edge,
                "a better edge is left out of the MSF",
            )?;
            Ok(unless_loop(edge, [a.vertex, b.vertex]))
        })?;
        let mut ends = gather(scratch, &numbers, ends_of(forest.clone())?)?.into_reader();
        forest = forest
            .filter_map(|_, moved| Ok(unless_loop(moved.edge, [ends.take()?, ends.take()?])))?;
    }
    Ok(())
}

fn ends_of(edges: Spool<MovedEdge>) -> Result<Spool<u32>> {
    Ok(edges.map(|_, moved| Ok(moved.ends))?.flatten())
}

fn unless_loop(edge: OrderedEdge, ends: [u32; 2]) -> Option<MovedEdge> {
    (ends[0] != ends[1]).then_some(MovedEdge { edge, ends })
}
