//! The order in which a batch's edges reach the edge set, the forest and the blocks.
//!
//! An edge whose weight changes is taken out and put back, unless it is in the forest and gets lighter.
//! Cuts are mended first, over the old edges alone, because only then is the rest of the forest known
//! to be minimal. Inserts follow, and need no edge but their own. The blocks do not depend on the
//! forest, so they take each of the two steps beside it.

use spinney_base::{Edge, Result};
use spinney_kernels::biconnectivity::inserts::Inserts;
use spinney_storage::multiset::Copies;

use super::live_blocks::{ChangingBlocks, LiveBlocks};
use super::net_changes::NetChanges;
use super::repair::{ForestRepair, RepairStrategy};
use crate::algorithm::Algorithm;
use crate::runtime::per_vertex;

/// One batch's net changes, and the forest that takes them.
pub struct EdgeSteps<'a> {
    pub net: &'a NetChanges,
    pub strategy: &'a mut dyn RepairStrategy,
    pub repair: ForestRepair<'a>,
}

impl EdgeSteps<'_> {
    pub fn apply(mut self, live_blocks: &mut LiveBlocks, copies: Option<&Copies>) -> Result<()> {
        let net = self.net;
        let reinserted = self.lighten()?;
        // Inserts into the blocks are planned by the components, once the deletes are mended.
        if !self.strategy.mends_after_deletes() && !net.inserted.is_empty() {
            live_blocks.current = None;
        }
        let blocks = live_blocks.begin_batch(net, &mut self.repair)?;
        let blocks = self.delete(&[&net.deleted[..], &reinserted].concat(), blocks)?;

        let inserted = [&reinserted[..], &net.inserted].concat();
        let Some(mut blocks) = blocks else {
            return self.insert_into_forest(&inserted);
        };
        let components = &self.repair.forest.components().groups;
        let inserts = Inserts::plan(&net.inserted, &reinserted, components)?;
        let (in_forest, in_blocks) = rayon::join(
            || self.insert_into_forest(&inserted),
            || blocks.insert(&inserts, net, copies),
        );
        in_forest.and(in_blocks)?;
        live_blocks.end_batch(blocks, &self.repair);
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

    /// Deletes edges. Returns the blocks unless they had to be given up.
    fn delete(
        &mut self,
        deleted: &[Edge],
        blocks: Option<ChangingBlocks>,
    ) -> Result<Option<ChangingBlocks>> {
        let Some(blocks) = blocks else {
            return self.delete_from_forest(deleted).map(|()| None);
        };
        let net = self.net;
        let budget = self.repair.budget;
        let (mended, blocks) = if blocks.needs_search() && self.can_halve_memory() {
            let half = budget.free() / 2;
            self.repair.budget = budget.less(half);
            rayon::join(
                || self.delete_from_forest(deleted),
                || blocks.delete(net, half),
            )
        } else {
            let blocks = blocks.delete(net, budget.free());
            (self.delete_from_forest(deleted), blocks)
        };
        self.repair.budget = budget;
        mended.and(blocks)
    }

    /// Whether half the memory does for any repair of the forest.
    fn can_halve_memory(&self) -> bool {
        self.strategy.algorithm() == Algorithm::Auto
            && self.repair.holds_vertices(2 * per_vertex::BORUVKA)
    }

    fn delete_from_forest(&mut self, deleted: &[Edge]) -> Result<()> {
        self.strategy.before_deletes(&mut self.repair, deleted)?;
        self.repair.edges.delete(deleted);
        self.repair.forest.note_edges(deleted, false);
        self.strategy.after_deletes(&mut self.repair, deleted)
    }

    fn insert_into_forest(&mut self, inserted: &[Edge]) -> Result<()> {
        self.repair.edges.insert(inserted);
        self.repair.forest.note_edges(inserted, true);
        self.strategy.after_inserts(&mut self.repair, inserted)
    }
}
