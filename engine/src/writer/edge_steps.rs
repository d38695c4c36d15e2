//! The order in which a batch's edges reach the edge set, the forest and the blocks.
//!
//! An edge whose weight changes is taken out and put back, unless it is in the forest and gets lighter.
//! Cuts are mended first, over the old edges alone, because only then is the rest of the forest known
//! to be minimal. Inserts follow, and need no edge but their own. The blocks do not depend on the
//! forest, so they take each of the two steps beside it. Small components that lose edges are read before
//! either, and both then mend them with no search.

use spinney_base::{Edge, Result};
use spinney_kernels::biconnectivity::inserts::Inserts;
use spinney_kernels::small::{Deletes, SmallComponents, SmallLimits};
use spinney_storage::multiset::Copies;

use super::live_blocks::{ChangingBlocks, LiveBlocks};
use super::net_changes::NetChanges;
use super::policy::{self, side_by_side};
use super::repair::{ForestRepair, RepairStrategy};
use crate::algorithm::Algorithm;
use crate::runtime::claims;
use crate::version::StoredNameOrder;

/// One batch's net changes, and the forest that takes them.
pub struct EdgeSteps<'a> {
    pub net: &'a NetChanges,
    pub strategy: &'a mut dyn RepairStrategy,
    pub repair: ForestRepair<'a>,
    /// The memory for finding the forest again, if it comes to that.
    pub fallback_bytes: u64,
}

/// The edges that leave the edge set, by how the results are mended.
pub struct DeletesByRepair {
    all: Deletes,
    small: SmallComponents,
    /// Those outside the small components.
    searched: Deletes,
}

impl EdgeSteps<'_> {
    /// The first steps, which use every thread.
    pub fn begin(&mut self) -> Result<DeletesByRepair> {
        let all = Deletes {
            edges: [&self.net.deleted[..], &self.lighten()?].concat(),
            for_good: self.net.deleted.len(),
        };
        let (small, searched) = self.read_small_components(&all)?;
        Ok(DeletesByRepair {
            all,
            small,
            searched,
        })
    }

    /// The other steps. The forest and the blocks each take mostly one thread.
    pub fn finish(
        mut self,
        deletes: DeletesByRepair,
        live_blocks: &mut LiveBlocks,
        copies: Option<&Copies>,
    ) -> Result<()> {
        let net = self.net;
        // Inserts into the blocks are planned by the components, once the deletes are mended.
        if !self.strategy.mends_after_deletes() && !net.inserted.is_empty() {
            live_blocks.current = None;
        }
        let blocks = live_blocks.begin_batch(net, deletes.searched.deleted(), &mut self.repair)?;
        let blocks = self.delete(&deletes, blocks)?;
        drop((deletes.small, deletes.searched));

        let reinserted = deletes.all.reinserted();
        let inserted = [reinserted, &net.inserted].concat();
        let Some(blocks) = blocks else {
            return self.insert_into_forest(&inserted);
        };
        let components = &self.repair.forest.components().groups;
        let inserts = Inserts::new(&net.inserted, reinserted, components)?;
        let bytes = self.repair.budget().grant(claims::CYCLES);
        let (in_forest, in_blocks) = side_by_side(
            inserted.len() >= policy::LEAST_SHARED_REPAIRS,
            || self.insert_into_forest(&inserted),
            || blocks.insert(&inserts, net, copies, bytes),
        );
        if let Some(blocks) = in_forest.and(in_blocks)? {
            live_blocks.end_batch(blocks, &self.repair);
        }
        Ok(())
    }

    /// Lowers the costs that can change in place, and returns the other updated edges.
    fn lighten(&mut self) -> Result<Vec<Edge>> {
        let mut lightened = Vec::new();
        let mut reinserted = Vec::new();
        for update in &self.net.updated {
            if update.is_lighter && self.strategy.lighten(&mut self.repair, update.edge)? {
                lightened.push(update.edge);
            } else {
                reinserted.push(update.edge);
            }
        }
        self.repair.edges.set_costs(&lightened);
        self.repair.forest.note_edges(&lightened, true);
        Ok(reinserted)
    }

    /// Reads the small components that lose edges, and returns the other deletes too.
    fn read_small_components(&mut self, deletes: &Deletes) -> Result<(SmallComponents, Deletes)> {
        let count = deletes.edges.len();
        if count == 0 || !self.strategy.solves_small_components(&self.repair, count) {
            return Ok((SmallComponents::default(), deletes.clone()));
        }
        let budget = self.repair.budget();
        let ForestRepair {
            context,
            edges,
            forest,
            ..
        } = &mut self.repair;
        let spare = budget.free().checked_sub(self.fallback_bytes);
        let limits = SmallLimits {
            vertices: context.tuning().small_component,
            bytes: budget
                .grant(claims::SMALL_COMPONENTS)
                .min(spare.unwrap_or(u64::MAX)),
        };
        let graph = edges.both_directions(budget)?;
        SmallComponents::read(deletes, &forest.components().groups, &graph, limits)
    }

    /// Deletes edges. Returns the blocks unless they had to be given up.
    fn delete(
        &mut self,
        deletes: &DeletesByRepair,
        blocks: Option<ChangingBlocks>,
    ) -> Result<Option<ChangingBlocks>> {
        let memory = self.repair.memory;
        let _small = memory.reserve_bytes(claims::SMALL_COMPONENTS.holder, deletes.small.bytes());
        let budget = memory.budget();
        let searches = claims::BLOCK_SEARCHES.at_most(budget.free_beside(self.fallback_bytes));
        // The other strategies may need any memory that they were promised.
        let is_auto = self.strategy.algorithm() == Algorithm::Auto;
        let (mended, blocks) = match blocks {
            None => (self.delete_from_forest(deletes), Ok(None)),
            Some(blocks) if deletes.all.edges.is_empty() => {
                (self.delete_from_forest(deletes), Ok(Some(blocks)))
            }
            Some(blocks) if budget.grant(searches) >= policy::LEAST_SEARCH_BYTES && is_auto => {
                let searches = memory.reserve(searches);
                let is_few = deletes.all.edges.len() < policy::LEAST_SHARED_REPAIRS;
                side_by_side(
                    !is_few || !deletes.searched.edges.is_empty(),
                    || self.delete_from_forest(deletes),
                    || blocks.delete(&deletes.small, searches.bytes()),
                )
            }
            Some(blocks) => {
                let blocks = blocks.delete(&deletes.small, budget.free());
                (self.delete_from_forest(deletes), blocks)
            }
        };
        mended.and(blocks)
    }

    fn delete_from_forest(&mut self, deletes: &DeletesByRepair) -> Result<()> {
        let repair = &mut self.repair;
        (deletes.small).mend_forest(repair.forest, &StoredNameOrder(repair.names))?;
        self.strategy
            .before_deletes(repair, &deletes.searched.edges)?;
        repair.edges.delete(&deletes.all.edges);
        repair.forest.note_edges(&deletes.all.edges, false);
        self.strategy.after_deletes(repair, &deletes.searched.edges)
    }

    fn insert_into_forest(&mut self, inserted: &[Edge]) -> Result<()> {
        self.repair.edges.insert(inserted);
        self.repair.forest.note_edges(inserted, true);
        self.strategy.after_inserts(&mut self.repair, inserted)
    }
}
