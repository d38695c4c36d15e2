//! The four strategies of "Fully Dynamic Rooted Spanning Tree on GPU", for graphs without weights.
//! Each takes the whole forest in hand for every batch.

use spinney_base::{Array, Edge, EdgeBuf, Result};
use spinney_kernels::pass::Reversal;
use spinney_kernels::pass::{EdgeSource, InMemoryEdges};
use spinney_kernels::primitives::edge_order::NameRanks;
use spinney_kernels::primitives::forest::RootedForest;
use spinney_kernels::rooting::oriented_replacement::{self, JoinMethod};

use super::strategy::{ForestRepair, RepairStrategy};
use crate::algorithm::Algorithm;
use crate::runtime::{Budget, per_vertex};

/// An edge of a supergraph, in its hash table and in the lists made from that.
const SUPERGRAPH_BYTES_PER_EDGE: u64 = 112;
/// The parents and representatives that a join holds beside its path reversal.
const JOIN_BYTES_PER_VERTEX: u64 = 24;

pub struct OrientedReplacement {
    pub algorithm: Algorithm,
    pub method: JoinMethod,
}

impl RepairStrategy for OrientedReplacement {
    fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    fn require_memory(&self, budget: Budget, vertices: u32) -> Result<()> {
        self.array_bytes(budget, vertices).map(drop)
    }

    fn after_deletes(&mut self, repair: &mut ForestRepair<'_>, deleted: &[Edge]) -> Result<()> {
        if repair.forest.cut(deleted)?.cuts() > 0 {
            let parent = self.join(repair, &repair.edges.graph("replacement edges"))?;
            adopt(repair, parent)?;
        }
        Ok(())
    }

    fn after_inserts(&mut self, repair: &mut ForestRepair<'_>, inserted: &[Edge]) -> Result<()> {
        if inserted.is_empty() {
            return Ok(());
        }
        let inserted: EdgeBuf = inserted.iter().copied().collect();
        let edges = InMemoryEdges {
            vertices: repair.vertices(),
            edges: inserted.batch(),
            batch_edges: 1 << 12,
            device: repair.context.device(),
        };
        let parent = self.join(repair, &edges)?;
        adopt(repair, parent)
    }
}

impl OrientedReplacement {
    /// The memory of the arrays over the vertices, unless those do not fit.
    fn array_bytes(&self, budget: Budget, vertices: u32) -> Result<u64> {
        let reversal = self.method.reversal;
        let each =
            per_vertex::ADOPTION.max(JOIN_BYTES_PER_VERTEX + reversal.bytes_per_vertex(vertices));
        let what = match reversal {
            Reversal::Broadcast => "broadcasting, which keeps log n ancestors for each",
            Reversal::EulerTour => "the Euler tour",
        };
        budget.require(vertices, each, what)?;
        Ok(each * u64::from(vertices))
    }

    /// The parents of the forest once its trees are joined by some of these edges.
    fn join(&self, repair: &ForestRepair<'_>, edges: &impl EdgeSource) -> Result<Array<u32>> {
        let bytes = self.array_bytes(repair.budget(), repair.vertices())?;
        let _arrays = repair.memory.reserve_bytes("a join's arrays", bytes);
        let budget = repair.budget();
        let admit = |edges: usize| {
            let what = format_args!("a supergraph of up to {edges} edges (hs-et builds none)");
            budget.require_bytes(edges as u64 * SUPERGRAPH_BYTES_PER_EDGE, what)
        };
        oriented_replacement::join(
            repair.forest.forest().parents()?,
            edges,
            self.method,
            &admit,
        )
    }
}

fn adopt(repair: &mut ForestRepair<'_>, parent: Array<u32>) -> Result<()> {
    let ranks = repair.names.ranks()?;
    let forest = RootedForest {
        parent,
        cost: Array::default(),
    };
    repair
        .forest
        .adopt(forest, NameRanks::new(ranks.as_deref()))
}
