//! The strategies that find a whole new forest once the edge set has the batch: from scratch, or
//! through DP_Kruskal's filters, of which only those that the batch touches are read again.

use spinney_base::{Edge, Result};
use spinney_kernels::msf::dp_kruskal::RootsPerFilter;
use spinney_kernels::primitives::edge_order::NameRanks;

use super::strategy::{ForestRepair, RepairStrategy};
use crate::algorithm::Algorithm;
use crate::runtime::{Budget, per_vertex};
use crate::solve::FilterPipeline;

pub struct Recompute;

impl RepairStrategy for Recompute {
    fn algorithm(&self) -> Algorithm {
        Algorithm::Recompute
    }

    fn lighten(&mut self, _: &mut ForestRepair<'_>, _: Edge) -> Result<bool> {
        Ok(false)
    }

    fn after_deletes(&mut self, _: &mut ForestRepair<'_>, _: &[Edge]) -> Result<()> {
        Ok(())
    }

    fn mends_after_deletes(&self) -> bool {
        false
    }

    fn after_inserts(&mut self, repair: &mut ForestRepair<'_>, _: &[Edge]) -> Result<()> {
        repair.recompute("spanning forest")
    }
}

pub struct DpKruskal {
    algorithm: Algorithm,
    roots: RootsPerFilter,
    /// The filters, from the first batch on.
    pipeline: Option<FilterPipeline>,
}

impl DpKruskal {
    pub fn new(algorithm: Algorithm, roots: RootsPerFilter) -> Self {
        DpKruskal {
            algorithm,
            roots,
            pipeline: None,
        }
    }

    fn invalidate(&mut self, edges: &[Edge]) {
        if let Some(pipeline) = &mut self.pipeline {
            for edge in edges {
                pipeline.invalidate(edge.u.min(edge.v));
            }
        }
    }
}

impl RepairStrategy for DpKruskal {
    fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    fn require_memory(&self, budget: Budget, vertices: u32) -> Result<()> {
        budget.require(
            vertices,
            per_vertex::ADOPTION,
            &format!("{}'s copy", self.algorithm),
        )
    }

    fn lighten(&mut self, _: &mut ForestRepair<'_>, _: Edge) -> Result<bool> {
        Ok(false)
    }

    fn after_deletes(&mut self, _: &mut ForestRepair<'_>, deleted: &[Edge]) -> Result<()> {
        self.invalidate(deleted);
        Ok(())
    }

    fn mends_after_deletes(&self) -> bool {
        false
    }

    fn after_inserts(&mut self, repair: &mut ForestRepair<'_>, inserted: &[Edge]) -> Result<()> {
        self.invalidate(inserted);
        repair
            .budget
            .require(repair.vertices(), per_vertex::ADOPTION, "a new forest")?;
        let graph = repair.edges.graph("spanning forest");
        let pipeline = match self.pipeline.take() {
            Some(pipeline) if pipeline.still_suits(&graph) => pipeline,
            _ => FilterPipeline::new(self.roots, &graph, Some(repair.context.folder.scratch()?)),
        };
        let ranks = repair.names.ranks()?;
        let ranks = NameRanks::new(ranks.as_deref());
        let forest = self
            .pipeline
            .insert(pipeline)
            .run(&graph, ranks, repair.budget)?
            .forest;
        repair.adopt(forest, ranks)
    }
}
