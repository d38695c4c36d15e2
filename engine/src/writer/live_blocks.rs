//! The newest version's blocks, which follow each batch for as long as that is cheaper than a pass.

use spinney_base::edge::{ends, undirected};
use spinney_base::{Edge, Result};
use spinney_kernels::biconnectivity::block_cut_forest::BlockCutForest;
use spinney_kernels::biconnectivity::inserts::Inserts;
use spinney_kernels::biconnectivity::splitting::{Deletion, SplitLimits};
use spinney_storage::multiset::{Copies, MultisetCursor};
use spinney_storage::state::PagedColumn;

use super::net_changes::{DoubledEdge, NetChanges};
use super::repair::ForestRepair;
use crate::runtime::per_vertex;
use crate::version::VersionBlocks;

/// The measured cost of finding and storing all blocks, in the unit of a search's work.
const PASS_WORK_PER_EDGE: u64 = 4;
const PASS_WORK_PER_VERTEX: u64 = 32;
const PASS_WORK_FIXED: u64 = 1 << 22;
/// Finding them slice by slice takes about this many times as long.
const SLICED_PASS_FACTOR: u64 = 4;
/// Searches are cheap if so many batches' together cost no more than a pass.
const CHEAP_BATCHES_PER_PASS: u64 = 8;

pub struct LiveBlocks {
    /// `None` from a batch that was too costly until the next pass.
    pub current: Option<VersionBlocks>,
    /// The work that searches have done beyond what is cheap, since the blocks were last asked for.
    /// Once that comes to a pass, one pass at the end of the log is the better way.
    excess_work: u64,
}

/// Blocks that have taken a batch's deletes. Their count of doubled bridges leaves out its own edges.
pub struct HalfApplied {
    blocks: VersionBlocks,
    new_bridges: Vec<[u32; 2]>,
    inserts: Inserts,
}

impl HalfApplied {
    /// Applies the inserts, which needs neither the edges nor the forest.
    pub fn finish(self, net: &NetChanges, copies: Option<&Copies>) -> Result<VersionBlocks> {
        let mut blocks = self.blocks;
        let mut merged = Vec::new();
        let keep = |ends: [u32; 2]| merged.extend(copies.map(|_| ends));
        blocks.forest.insert(&self.inserts, keep)?;
        if let Some(copies) = copies {
            let own = count_bridges(&blocks.forest, net, |edge| edge.after)?;
            let gained = own + count_doubled(&self.new_bridges, net, copies)?;
            let lost = count_doubled(&merged, net, copies)?;
            blocks.doubled_bridges =
                (blocks.doubled_bridges.wrapping_add(gained)).wrapping_sub(lost);
        }
        Ok(blocks)
    }
}

impl LiveBlocks {
    pub fn new(current: Option<VersionBlocks>) -> LiveBlocks {
        LiveBlocks {
            current,
            excess_work: 0,
        }
    }

    /// Records that the blocks are wanted at this version, so the searches so far have saved a pass.
    pub fn mark_wanted(&mut self) {
        self.excess_work = 0;
    }

    /// Applies a batch's deletes, or gives the blocks up if a pass is cheaper. The edge set lacks the
    /// batch's deleted and inserted edges. The forest also lacks the `reinserted` ones, and must be
    /// mended if there are inserts.
    pub fn begin_batch(
        &mut self,
        net: &NetChanges,
        reinserted: &[Edge],
        repair: &mut ForestRepair<'_>,
    ) -> Result<Option<HalfApplied>> {
        let Some(mut blocks) = self.current.take() else {
            return Ok(None);
        };
        let own_doubled = count_bridges(&blocks.forest, net, |edge| edge.before)?;
        blocks.doubled_bridges = blocks.doubled_bridges.wrapping_sub(own_doubled);
        let Some(new_bridges) = self.delete(&mut blocks.forest, &net.deleted, repair)? else {
            return Ok(None);
        };
        let components = &repair.forest.components().groups;
        Ok(Some(HalfApplied {
            blocks,
            new_bridges,
            inserts: Inserts::plan(&net.inserted, reinserted, components)?,
        }))
    }

    /// Deletes edges, and returns the bridges that this makes. `None` leaves the blocks unusable.
    fn delete(
        &mut self,
        blocks: &mut BlockCutForest<PagedColumn>,
        edges: &[Edge],
        repair: &mut ForestRepair<'_>,
    ) -> Result<Option<Vec<[u32; 2]>>> {
        let pass = pass_work(repair);
        let excess = self.excess_work;
        self.excess_work = excess.saturating_sub(pass / CHEAP_BATCHES_PER_PASS);
        let deletion = Deletion::begin(blocks, edges)?;
        if deletion.least_work() == 0 {
            return Ok(Some(Vec::new()));
        }
        let search_budget = repair.context.tuning().search_budget;
        let limits = SplitLimits {
            work: search_budget.unwrap_or(pass.saturating_sub(excess)),
            bytes: repair.budget.free(),
        };
        if deletion.least_work() > limits.work || !repair.edges.can_search() {
            return Ok(None);
        }
        let graph = repair.edges.both_directions(repair.budget)?;
        let Some(splits) = deletion.finish(blocks, &graph, limits)? else {
            return Ok(None);
        };
        self.excess_work = (excess + splits.work).saturating_sub(pass / CHEAP_BATCHES_PER_PASS);
        Ok(Some(splits.new_bridges))
    }
}

/// The work of finding all blocks from scratch.
fn pass_work(repair: &ForestRepair<'_>) -> u64 {
    let work = PASS_WORK_FIXED
        + PASS_WORK_PER_EDGE * repair.edges.count()
        + PASS_WORK_PER_VERTEX * u64::from(repair.vertices());
    if repair.holds_vertices(per_vertex::BLOCKS) {
        work
    } else {
        work * SLICED_PASS_FACTOR
    }
}

/// The number of bridges among those of a batch's doubled edges that `counts` accepts.
fn count_bridges(
    blocks: &BlockCutForest<PagedColumn>,
    net: &NetChanges,
    counts: impl Fn(&DoubledEdge) -> bool,
) -> Result<u32> {
    let mut bridges = 0;
    for edge in net.doubled.iter().filter(|edge| counts(edge)) {
        let (u, v) = ends(edge.key);
        bridges += u32::from(blocks.is_bridge(u, v)?);
    }
    Ok(bridges)
}

/// The number of some edges that have an extra copy, and are not the batch's own.
fn count_doubled(edges: &[[u32; 2]], net: &NetChanges, copies: &Copies) -> Result<u32> {
    let mut cursor = MultisetCursor::default();
    let mut doubled = 0;
    for key in edges.iter().map(|&[u, v]| undirected(u, v)) {
        let own = net.doubled.binary_search_by_key(&key, |edge| edge.key);
        doubled += u32::from(own.is_err() && cursor.has(copies, key)?);
    }
    Ok(doubled)
}
