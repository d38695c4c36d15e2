//! Replacement edges for a minimum spanning forest, by Prim's algorithm from both ends of each cut.
//!
//! The lightest edge out of the vertices reached is either a tree edge or the replacement, since an edge
//! within one side is heavier than the tree path between its ends. So a side reads only the rows that
//! lie behind edges lighter than the replacement, however large it is, and needs no test of which side
//! a vertex is on. The sides advance by doubling quotas, and the first to finish decides.

use hashbrown::HashMap;
use spinney_base::edge::undirected;
use spinney_base::{Edge, Result, StateColumn, error};

use super::prim_side::{PrimOutcome, PrimSide, SearchGraph};
use crate::primitives::edge_order::NameOrder;
use crate::primitives::forest::reversed;
use crate::primitives::stored_forest::StoredForest;
use crate::rooting::dynamic_forest::DynamicForest;
use crate::rooting::neighbours::{Neighbours, ROW_WORK};
use crate::rooting::pieces::CutComponent;
use crate::rooting::relabel;

/// The work that a search may do in its first turn.
const FIRST_QUOTA: u64 = 32 * ROW_WORK;

/// What a search may spend.
#[derive(Clone, Copy)]
pub struct SearchLimits {
    /// The work of repairing all the cuts in another way.
    pub work: u64,
    /// The edges that it may hold in memory.
    pub held_edges: usize,
}

/// Takes `cuts` out of a minimum spanning forest one at a time and mends it, for as long as that
/// promises to stay within the limits. They are among the `deleted` edges, all of which `graph` still
/// has. Returns the work to expect of a cut. The cuts that it left are still in the forest.
pub fn replace<G: Neighbours>(
    dynamic: &mut DynamicForest<impl StateColumn>,
    cuts: &[Edge],
    deleted: &[Edge],
    graph: &G,
    names: &impl NameOrder,
    limits: SearchLimits,
) -> Result<u64> {
    let deleted = deleted
        .iter()
        .map(|edge| undirected(edge.u, edge.v))
        .collect();
    let search_graph = SearchGraph {
        rows: graph,
        names,
        deleted,
    };
    let mut reader = graph.lasting_reader();
    // For each component that has split, a vertex that is still in it.
    let mut remaining = HashMap::new();
    let mut spent = WorkSpent::default();
    for cut in cuts {
        let old = tree_edge(dynamic.forest(), cut)?;
        dynamic.drop_edge(old.u)?;
        let mut sides = CutSides {
            below: PrimSide::new(old.u),
            above: PrimSide::new(old.v),
        };
        let finish = sides.race(dynamic.forest(), &search_graph, &mut reader, limits)?;
        spent.add(sides.below.work() + sides.above.work());
        match finish {
            // Either way it is the lower tree that is turned over.
            Finish::Below(PrimOutcome::Replaced(edge)) => dynamic.add_edge(edge)?,
            Finish::Above(PrimOutcome::Replaced(edge)) => dynamic.add_edge(reversed(edge))?,
            Finish::Below(PrimOutcome::Exhausted) => {
                let component = split_off(dynamic, old.u, &sides.below, names)?;
                remaining.insert(component, old.v);
            }
            Finish::Above(PrimOutcome::Exhausted) => {
                let component = split_off(dynamic, old.u, &sides.above, names)?;
                remaining.insert(component, old.u);
            }
            Finish::OverLimits => {
                dynamic.add_edge(old)?;
                break;
            }
        }
        if spent.should_stop(cuts.len() as u64, limits.work) {
            break;
        }
    }
    graph.give_back(reader);
    let split = remaining
        .into_iter()
        .map(|(component, member)| CutComponent { component, member })
        .collect();
    relabel::by_walk_or_scan(dynamic, split, graph, names)?;
    // A search that was stopped must not look cheap enough to be tried again at once.
    let is_complete = spent.cuts == cuts.len() as u64;
    Ok(if is_complete {
        spent.usual()
    } else {
        2 * spent.total / spent.cuts.max(1)
    })
}

/// An edge as the forest has it: from child to parent, with its stored cost.
fn tree_edge(forest: &StoredForest<impl StateColumn>, edge: &Edge) -> Result<Edge> {
    let Some(child) = forest.child(edge.u, edge.v)? else {
        return Err(error::inconsistent("a tree edge is lost"));
    };
    let parent = if child == edge.u { edge.v } else { edge.u };
    Ok(Edge {
        u: child,
        v: parent,
        cost: forest.cost(child)?,
    })
}

/// Moves the vertices of an exhausted side out of `v`'s component, and returns that component.
fn split_off(
    dynamic: &mut DynamicForest<impl StateColumn>,
    v: u32,
    side: &PrimSide<'_>,
    names: &impl NameOrder,
) -> Result<u32> {
    let components = dynamic.components_mut();
    let component = components.groups.of(v)?;
    components.split(component, &side.reached(), names)?;
    Ok(component)
}

/// The searches from the two ends of a cut edge.
struct CutSides<'n> {
    /// From the child.
    below: PrimSide<'n>,
    /// From the parent.
    above: PrimSide<'n>,
}

/// The side that finishes first, with its outcome.
enum Finish {
    Below(PrimOutcome),
    Above(PrimOutcome),
    OverLimits,
}

impl<'n> CutSides<'n> {
    /// Advances the sides in turn until one finishes or both pass the limits.
    fn race<G: Neighbours>(
        &mut self,
        forest: &StoredForest<impl StateColumn>,
        graph: &SearchGraph<'n, G, impl NameOrder>,
        reader: &mut G::Reader,
        limits: SearchLimits,
    ) -> Result<Finish> {
        let most_work = limits.work / 2;
        let most_held = limits.held_edges / 4;
        let mut quota = FIRST_QUOTA.min(most_work);
        loop {
            if let Some(outcome) = self
                .below
                .advance(forest, graph, reader, quota, most_held)?
            {
                return Ok(Finish::Below(outcome));
            }
            // The side nearer the root is more often the large one.
            if let Some(outcome) =
                self.above
                    .advance(forest, graph, reader, quota / 2, most_held)?
            {
                return Ok(Finish::Above(outcome));
            }
            let both_full = self.below.held() >= most_held && self.above.held() >= most_held;
            if quota == most_work || both_full {
                return Ok(Finish::OverLimits);
            }
            quota = quota.saturating_mul(2).min(most_work);
        }
    }
}

/// The work of the cuts so far.
#[derive(Default)]
struct WorkSpent {
    cuts: u64,
    total: u64,
    largest: u64,
}

impl WorkSpent {
    fn add(&mut self, work: u64) {
        self.cuts += 1;
        self.total += work;
        self.largest = self.largest.max(work);
    }

    /// The mean work of a cut without the largest. The work has a heavy tail, so the largest says little
    /// about the next.
    fn usual(&self) -> u64 {
        (self.total - self.largest) / self.cuts.max(1)
    }

    /// Whether it is better to stop, with `cuts` to make in all.
    fn should_stop(&self, cuts: u64, limit: u64) -> bool {
        self.total > limit
            || self.total > limit / 8 && self.usual().saturating_mul(cuts - self.cuts) > limit
    }
}
