//! The strategy of "MST in Incremental Graphs Through Tree Contractions": inserts go through a
//! rake-and-compress tree of the whole forest. The paper has no deletes, so those are as in `auto`.

use spinney_base::{Edge, Result};
use spinney_kernels::msf::cycle_breaking::{self, PathFinding};
use spinney_kernels::msf::rc_tree::Marking;
use spinney_kernels::primitives::edge_order::NameRanks;

use super::adaptive::Adaptive;
use super::strategy::{ForestRepair, RepairStrategy};
use crate::algorithm::Algorithm;
use crate::runtime::{Budget, per_vertex};
use crate::version::StoredNameOrder;

/// From this many edges a vertex, the paper marks by levels. Below, it marks iteratively.
const DENSE_EDGES_PER_VERTEX: u64 = 4;

#[derive(Default)]
pub struct RcTreeInserts {
    deletes: Adaptive,
}

impl RepairStrategy for RcTreeInserts {
    fn algorithm(&self) -> Algorithm {
        Algorithm::RcTree
    }

    fn require_memory(&self, budget: Budget, vertices: u32) -> Result<()> {
        budget.require(vertices, per_vertex::RC_TREE, "rc-tree's copy")
    }

    fn before_deletes(&mut self, repair: &mut ForestRepair<'_>, deleted: &[Edge]) -> Result<()> {
        self.deletes.before_deletes(repair, deleted)
    }

    fn after_deletes(&mut self, repair: &mut ForestRepair<'_>, deleted: &[Edge]) -> Result<()> {
        self.deletes.after_deletes(repair, deleted)
    }

    fn after_inserts(&mut self, repair: &mut ForestRepair<'_>, inserted: &[Edge]) -> Result<()> {
        if inserted.is_empty() {
            return Ok(());
        }
        let vertices = repair.vertices();
        repair
            .budget()
            .require(vertices, per_vertex::RC_TREE, "the rake-and-compress tree")?;
        let is_dense = repair.edges.count() >= DENSE_EDGES_PER_VERTEX * u64::from(vertices);
        let ranks = repair.names.ranks()?;
        let finding = PathFinding::Contraction {
            marking: if is_dense {
                Marking::LevelWise
            } else {
                Marking::Iterative
            },
            ranks: NameRanks::new(ranks.as_deref()),
        };
        cycle_breaking::insert(
            repair.forest,
            inserted,
            &StoredNameOrder(repair.names),
            finding,
        )
        .map(drop)
    }
}
