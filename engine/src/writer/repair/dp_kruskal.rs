//! The strategy of "DP_Kruskal: a concurrent algorithm to maintain dynamically minimum spanning trees":
//! a batch's updates go down a pipeline of filters, and then a request for the forest.

use std::sync::Arc;

use spinney_base::{Edge, Result};
use spinney_kernels::msf::dp_kruskal::RootsPerFilter;
use spinney_kernels::primitives::edge_order::NameRanks;
use spinney_kernels::primitives::forest::SpanningForest;

use super::strategy::{ForestRepair, RepairStrategy};
use crate::algorithm::Algorithm;
use crate::runtime::Budget;
use crate::solve::FilterPipeline;

pub struct DpKruskal {
    algorithm: Algorithm,
    roots: RootsPerFilter,
    /// The filters, from the first batch on.
    pipeline: Option<FilterPipeline>,
    /// Their last answer, which the stored forest equals.
    answer: Option<Vec<Edge>>,
}

impl DpKruskal {
    pub fn new(algorithm: Algorithm, roots: RootsPerFilter) -> Self {
        DpKruskal {
            algorithm,
            roots,
            pipeline: None,
            answer: None,
        }
    }
}

impl RepairStrategy for DpKruskal {
    fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    fn require_memory(&self, budget: Budget, vertices: u32) -> Result<()> {
        match self.pipeline {
            Some(_) => Ok(()),
            None => FilterPipeline::require_memory(budget, vertices),
        }
    }

    fn lighten(&mut self, _: &mut ForestRepair<'_>, _: Edge) -> Result<bool> {
        Ok(false)
    }

    fn after_deletes(&mut self, _: &mut ForestRepair<'_>, deleted: &[Edge]) -> Result<()> {
        (self.pipeline.as_mut()).map_or(Ok(()), |pipeline| pipeline.delete(deleted))
    }

    fn mends_after_deletes(&self) -> bool {
        false
    }

    fn after_inserts(&mut self, repair: &mut ForestRepair<'_>, inserted: &[Edge]) -> Result<()> {
        let graph = repair.edges.graph("spanning forest");
        let pipeline = match self.pipeline.take().filter(|it| it.still_suits(&graph)) {
            Some(mut pipeline) => pipeline.insert(inserted).map(|()| pipeline)?,
            None => {
                self.answer = None;
                FilterPipeline::start(self.roots, &graph, repair.memory, true)?
            }
        };
        let ranks = repair.names.ranks()?.map(Arc::new);
        let answer = self
            .pipeline
            .insert(pipeline)
            .request(&graph, ranks.clone())?;
        if self.answer.take().is_none_or(|old| old != answer) {
            let forest = SpanningForest::from_edges(repair.vertices(), &answer).forest;
            repair.adopt(
                forest,
                NameRanks::new(ranks.as_ref().map(|ranks| &ranks[..])),
            )?;
        }
        self.answer = Some(answer);
        Ok(())
    }
}
